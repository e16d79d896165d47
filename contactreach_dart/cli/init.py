"""``contactreach init``: write a scenario for a URDF, ready to plan."""

from __future__ import annotations

import argparse
import json
import logging
import os
import shlex
from dataclasses import replace
from pathlib import Path

from ..atomic import write_text
from ..errors import InputError
from ..model.urdf import load_description
from ..starter.guess import guess_scenario
from ..starter.notes import CHECK
from ..starter.writing import robot_spec, scenario_text
from .robot_file import add_robot_file

log = logging.getLogger(__name__)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's arguments."""
    add_robot_file(parser)
    parser.add_argument("--out", type=Path, metavar="FILE", help="a new file (default: the URDF's name with .yaml)")


def run(args: argparse.Namespace) -> int:
    """Write the scenario, and say what was guessed."""
    description = load_description(args.urdf, Path.cwd(), {}, dict(args.arguments))
    name = Path(description.file or "").name.removesuffix(".xacro")
    out: Path = args.out or Path(f"{Path(name).stem}.yaml")
    if os.path.lexists(out):
        raise InputError("is there already", "Remove it, or name a new file with --out.", str(out))
    if description.warnings:
        log.info("The URDF has %d warnings, which 'contactreach inspect' lists.", len(description.warnings))
    spec = replace(robot_spec(description, out.absolute().parent), arguments=dict(args.arguments))
    starter = guess_scenario(description, spec)
    write_text(out, scenario_text(starter))
    guesses = [note for notes in starter.notes.values() for note in notes]
    if args.json:
        print(json.dumps({"scenario": str(out), "guesses": guesses, "warnings": description.warnings}, indent=2))
    else:
        doubts_last = sorted(guesses, key=lambda note: note.startswith(CHECK))
        print(*doubts_last, f"Wrote {out}. Next: contactreach plan {shlex.quote(str(out))}", sep="\n")
    return 0

"""The ``contactreach`` command. Each subcommand is a module with ``add_arguments`` and ``run``."""

from __future__ import annotations

import argparse
import importlib
import logging
import os
import sys
from collections.abc import Sequence

from .. import __version__
from ..errors import ContactReachError, NoPlanError

CLOSED_PIPE = 141  # a shell's status for a command whose reader has gone, as after "| head"
COMMANDS = {
    "plan": "plan a scenario, replay it in DART and write the plan folder",
    "replay": "simulate a saved plan again; view it, or test its contact forces",
    "reach": "show where the output can rest, and where it can be over time",
    "inspect": "show what the planner sees in a URDF",
    "init": "write a scenario for a URDF, ready to plan",
    "export": "write a saved plan as NumPy arrays or a rosbag2",
    "sweep": "plan and replay every combination of some scenario values",
}


def main(argv: Sequence[str] | None = None) -> int:
    """Run one subcommand and return its exit status."""
    try:
        try:
            return _run(list(sys.argv[1:] if argv is None else argv))
        finally:
            if sys.stdout:
                sys.stdout.flush()  # here, and not at the interpreter's exit, where a closed pipe cannot be caught
    except BrokenPipeError:
        with open(os.devnull, "wb") as sink:
            os.dup2(sink.fileno(), sys.stdout.fileno())
        return CLOSED_PIPE


def _run(words: list[str]) -> int:
    parser = argparse.ArgumentParser(prog="contactreach", description="Plan motions that keep a robot's footing.")
    parser.add_argument("--version", action="version", version=f"%(prog)s {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, job in COMMANDS.items():
        commands.add_parser(name, help=job, description=job, allow_abbrev=False)
    if not words or words[0] not in COMMANDS:
        parser.parse_args(words)  # which prints the help, the version or what is wrong, and exits
        parser.error("the command must come first")
    command, module = commands.choices[words[0]], importlib.import_module(f".{words[0]}", __name__)
    module.add_arguments(command)
    command.add_argument("--json", action="store_true", help="print the result as JSON")
    command.add_argument("--debug", action="store_true", help="show tracebacks and the solver's steps")
    args = command.parse_intermixed_args(words[1:])  # NAME:=VALUE may also follow a flag
    log, progress = logging.getLogger("contactreach_dart"), logging.StreamHandler(sys.stderr)
    log.addHandler(progress)
    log.setLevel(logging.DEBUG if args.debug else logging.INFO)
    try:
        return int(module.run(args))
    except (Exception, KeyboardInterrupt) as error:
        if args.debug or isinstance(error, BrokenPipeError):
            raise
        message, status = _explain(error)
        print(f"contactreach: {message}", file=sys.stderr)
        return status
    finally:
        log.removeHandler(progress)


def _explain(error: BaseException) -> tuple[str, int]:
    if isinstance(error, ContactReachError):
        return str(error), 1 if isinstance(error, NoPlanError) else 2
    if isinstance(error, KeyboardInterrupt):
        return "interrupted", 130
    if isinstance(error, MemoryError):
        return "out of memory. Lower planner.samples, planner.cells or planner.duration.", 2
    if isinstance(error, OSError):
        return str(error), 2
    return f"internal error ({type(error).__name__}: {error}). Run again with --debug, and please report it.", 1

"""``contactreach plan``: plan a scenario, replay it in DART and write the plan folder."""

from __future__ import annotations

import argparse
import json
import shlex
import sys
from pathlib import Path
from typing import TYPE_CHECKING

from ..errors import Diagnosis, InputError
from ..scenario import load_scenario
from ..scenario.changes import parse_changes
from .replay import replay_figures

if TYPE_CHECKING:
    from ..planning.plan import Plan
    from ..simulation.result import Replay


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("scenario", metavar="SCENARIO", help="a YAML file, or the name of a bundled one, such as draco")
    parser.add_argument("--out", metavar="DIR", help="the plan folder (default: out/ and the scenario's name)")
    parser.add_argument("--seed", metavar="N", type=int, help="the seed of every random draw (default: 0)")
    change = "change a value, such as contacts.sole.friction=0.6; null removes a key; may be repeated"
    parser.add_argument("--set", metavar="KEY=VALUE", action="append", default=[], help=change)
    parser.add_argument("--viewer", action="store_true", help="play the replay in the DART viewer")


def run(args: argparse.Namespace) -> int:
    changes = parse_changes(args.set)
    if args.seed is not None:
        changes.add("planner.seed", args.seed, "--seed")
    scenario = load_scenario(args.scenario, changes)
    if args.out == "":
        raise InputError("is empty", "Name a folder; '.' is the current one.", "--out")
    folder = Path(args.out).expanduser() if args.out else Path("out", Path(scenario.file or "plan").stem)
    if args.viewer:
        from ..simulation import viewer

        viewer.require_display()

    from .. import workflow  # only now, so that a mistake in the scenario is reported at once

    outcome = workflow.run(scenario, folder)
    if outcome.refusal is not None:
        print(_refusal(outcome.refusal.diagnosis), file=sys.stderr)
    elif outcome.reason:
        print(f"contactreach: the replay failed: {outcome.reason}", file=sys.stderr)
    if args.json:
        print(json.dumps({**outcome.summary, "folder": str(folder)}, indent=2), flush=True)
    elif outcome.plan and outcome.replay:
        print(_result(outcome.plan, outcome.replay, outcome.summary["timings"]["total"], folder), flush=True)
    else:
        print(f"No plan. The report shows why: {folder / 'report.html'}")
    if args.viewer and outcome.plan and outcome.replay:
        viewer.show(outcome.plan, outcome.replay)
    return 0 if outcome.replay and outcome.replay.passed else 1


def _refusal(diagnosis: Diagnosis) -> str:
    """The reason, and each piece of advice with the arguments that follow it."""
    from ..results.report.refusal import set_flags

    lines = [f"contactreach: no plan ({diagnosis.verdict.replace('_', ' ')}): {diagnosis.reason}"]
    for advice in diagnosis.advice:
        lines.append(f"  {advice.text}")
        if advice.changes:
            lines.append(f"    {set_flags(advice.changes)}")
    return "\n".join(lines)


def _result(plan: Plan, replay: Replay, seconds: float, folder: Path) -> str:
    verdict = "Validated in DART" if replay.passed else "Planned, but the replay failed"
    lines = [f"{verdict}: a motion of {plan.duration:.3f} s, in {seconds:.1f} s.", *replay_figures(replay)]
    if plan.steps:
        lines.append(f"  steps        {len(plan.steps)}, listed in {folder / 'summary.json'}")
    if warnings := len(plan.robot.warnings):
        lines.append(f"  warnings     {warnings} about the URDF, listed in {folder / 'summary.json'}")
    lines.append(f"  report       {folder / 'report.html'}")
    watched = f"./{folder}" if str(folder).startswith("-") else str(folder)
    lines.append(f"  watch it     {shlex.join(['contactreach', 'replay', watched, '--viewer'])}")
    return "\n".join(lines)

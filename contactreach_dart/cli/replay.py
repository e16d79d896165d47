"""``contactreach replay``: simulate a saved plan again; view it, or test its contact forces."""

from __future__ import annotations

import argparse
import contextlib
import dataclasses
import json
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..errors import InputError

if TYPE_CHECKING:
    from ..planning.plan import Plan
    from ..simulation.result import Replay
    from ..simulation.robustness import Robustness


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", metavar="DIR", type=_path, help="a plan folder")
    parser.add_argument("--viewer", action="store_true", help="play the replay in the DART viewer")
    parser.add_argument(
        "--record", metavar="FILE", type=_path, help="draw the motion as FILE.gif, or a still as FILE.png"
    )
    parser.add_argument("--open-loop", action="store_true", help="apply the planned torques with no feedback")
    parser.add_argument("--urdf", metavar="FILE", help="simulate this model of the robot in place of the plan's")
    parser.add_argument("--save-baseline", metavar="FILE", type=_path, help="store the simulated contact forces")
    parser.add_argument("--baseline", metavar="FILE", type=_path, help="compare the contact forces with stored ones")
    disturbed = "also replay this many times with other masses and friction, and a push"
    parser.add_argument("--robustness", metavar="RUNS", type=int, help=disturbed)
    parser.add_argument("--seed", metavar="N", type=int, help="the seed of those changes (default: 0)")
    parser.add_argument("--workers", metavar="N", type=int, help="make those runs on this many local Dask workers")
    parser.add_argument("--scheduler", metavar="ADDRESS", help="make those runs on a Dask cluster")


def run(args: argparse.Namespace) -> int:
    from ..results import baseline
    from ..results.folder import load_plan
    from ..results.summary import replay_summary
    from ..simulation import viewer
    from ..simulation.mechanism import robot_weight
    from ..simulation.replay import replay, robot_for
    from ..simulation.robustness import check_draws, robustness

    if args.robustness is not None:
        check_draws(args.robustness, args.seed or 0)
    for flag in ("seed", "workers", "scheduler"):
        if args.robustness is None and getattr(args, flag) is not None:
            raise InputError("is only for disturbed runs", "Add --robustness RUNS, or leave it out.", field=f"--{flag}")
    plan = load_plan(args.folder)
    robot = robot_for(plan, args.urdf)
    if args.baseline or args.save_baseline:
        baseline.check_has_contacts(plan)
    stored = baseline.load_baseline(args.baseline) if args.baseline else None
    if args.save_baseline:
        baseline.check_replaceable(args.save_baseline)
    if args.viewer or args.record:
        viewer.require_display()

    result = replay(plan, args.open_loop, robot)
    differences = baseline.differences(stored, plan, result) if stored else []
    passed = result.passed and not differences
    report: dict[str, Any] = {
        "passed": passed,
        "reason": " ".join([*differences, result.reason]).strip(),
        **replay_summary(result),
        "notes": result.notes,
    }
    report["replay"]["passed"] = result.passed
    lines = _figures(plan, result)
    if not result.passed:
        print(f"contactreach: the replay failed: {result.reason}", file=sys.stderr)
    if stored:
        report["baseline"] = {"file": str(args.baseline), "differences": differences}
        lines.append(f"  baseline     {'differs from' if differences else 'matches'} {args.baseline}")
    if differences:
        print(f"contactreach: {baseline.describe(args.baseline, differences)}", file=sys.stderr)
    if args.save_baseline:
        if passed:
            baseline.save_baseline(args.save_baseline, result, robot_weight(plan, robot))
        report["saved_baseline"] = str(args.save_baseline) if passed else None
        lines.append(f"  baseline     {f'saved to {args.save_baseline}' if passed else 'not saved: a check failed'}")
    if args.robustness is not None:
        with _mapper(args.workers, args.scheduler) as mapper:
            study = robustness(plan, args.robustness, args.seed or 0, robot, args.open_loop, mapper)
        report["robustness"] = {"success": study.success, **dataclasses.asdict(study)}
        lines += _robustness(plan, study)
    print(json.dumps(report, indent=2) if args.json else "\n".join(lines), flush=True)
    shown = dataclasses.replace(plan, robot=robot)
    if args.record:
        viewer.show(shown, result, args.record)
    if args.viewer:
        viewer.show(shown, result)
    return 0 if passed else 1


def _path(text: str) -> Path:
    """An empty name, as an unset shell variable gives, must not pass for no name."""
    if not text:
        raise argparse.ArgumentTypeError("the name is empty")
    return Path(text).expanduser()


def _mapper(workers: int | None, scheduler: str | None) -> contextlib.AbstractContextManager[Any]:
    if workers is None and scheduler is None:
        return contextlib.nullcontext(map)
    from ..sweep.engine import open_engine

    return open_engine(workers, scheduler)


def _figures(plan: Plan, result: Replay) -> list[str]:
    verdict = "Replayed in DART" if result.passed else "The replay failed"
    return [f"{verdict}: a motion of {plan.duration:.3f} s.", *replay_figures(result)]


def replay_figures(result: Replay) -> list[str]:
    """A replay's errors and notes, a line each."""
    forces = [
        f"  force error  {result.force_rms:.3%} of the weight RMS, {result.force_peak:.3%} at the peak",
        f"  slip         {1e3 * result.slip:.3f} mm",
    ]
    lines = [*(forces if result.wrenches else []), f"  goal error   {1e3 * result.goal_error:.3f} mm"]
    if own := result.own_feet:
        lines.append(
            f"  own feet     {'holds' if own.passed else 'fails'}, {1e3 * own.goal_error:.1f} mm from the plan"
        )
    return lines + [f"  note         {note}" for note in result.notes]


def _robustness(plan: Plan, study: Robustness) -> list[str]:
    kept, reached = sum(run.kept_contact for run in study.runs), sum(run.reached_goal for run in study.runs)
    lines = [
        f"  robustness   {study.success:.0%} of {len(study.runs)} disturbed runs succeeded: "
        f"{kept} kept contact, {reached} reached the goal"
    ]
    for contact in plan.scenario.contacts:
        needed = study.friction_needed[contact.name]
        lines.append(f"  friction     '{contact.name}' needs at least {needed:.3f}, and has {contact.friction:g}")
    if kept < len(study.runs):
        lines.append("  for more     plan again with a larger planner.margin, or a longer planner.duration")
    return lines

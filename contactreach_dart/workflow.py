"""From a scenario to a plan folder: plan, replay, report, write."""

from __future__ import annotations

import contextlib
import dataclasses
import json
import logging
import os
import time
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from .errors import NoPlanError
from .planning.plan import Plan
from .results.destination import REPORT, SUMMARY, check_destination, write_folder
from .results.folder import plan_files
from .results.summary import summarise_plan, summarise_refusal
from .scenario import Scenario
from .scenario.names import check_urdf
from .simulation.result import Replay

WIDER_MARGINS = (0.3, 0.2)  # the first for which there is a plan gets a second chance in the replay

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Outcome:
    """How a run ended: with a plan and its replay, or with a refusal. ``summary`` is what summary.json holds."""

    summary: dict[str, Any]
    plan: Plan | None = None
    replay: Replay | None = None
    refusal: NoPlanError | None = None

    @property
    def status(self) -> str:
        """``validated``, ``replay_failed`` or ``no_plan``."""
        return str(self.summary["status"])

    @property
    def reason(self) -> str:
        """Why it is not validated; empty if it is."""
        return str(self.summary["reason"])


class _Stopwatch:
    """Seconds by step, and since it was made."""

    def __init__(self) -> None:
        self.began = time.perf_counter()
        self.steps: dict[str, float] = {}

    @contextlib.contextmanager
    def step(self, name: str) -> Iterator[None]:
        began = time.perf_counter()
        try:
            yield
        finally:
            self.steps[name] = self.steps.get(name, 0.0) + time.perf_counter() - began

    def timings(self) -> dict[str, float]:
        return {**self.steps, "total": time.perf_counter() - self.began}


def run(scenario: Scenario, folder: Path | None = None) -> Outcome:
    """Plan and replay a scenario, and write the plan folder if one is given. Having no plan is not an error."""
    check_urdf(scenario)
    if folder is not None:
        check_destination(folder)

    from .planning.planner import Planner
    from .task.feet import check_feet

    watch, warnings = _Stopwatch(), tuple[str, ...]()
    try:
        with watch.step("load"):
            planner = Planner(scenario)
        warnings = planner.robot.description.warnings
        with watch.step("plan"):
            plan = planner.plan()
    except NoPlanError as refusal:
        outcome = Outcome(summarise_refusal(refusal, warnings), refusal=refusal)
    else:
        outcome, robot = _validate(plan, watch), planner.robot
        chosen = scenario.contacts and scenario.planner.margin is None
        if outcome.reason and chosen and not check_feet(robot.posed(robot.home), scenario):
            outcome = _with_more_margin(scenario, outcome.reason, watch) or outcome
    _finish(scenario, outcome, folder, watch)
    return outcome


def _with_more_margin(scenario: Scenario, reason: str, watch: _Stopwatch) -> Outcome | None:
    """After a failed replay, a plan that stays farther inside its cones and passes, if the time budget allows one."""
    from .planning.planner import Planner

    for margin in WIDER_MARGINS:
        if (left := scenario.planner.time_budget - watch.steps["plan"]) <= 0:
            break
        log.info("The replay failed; planning again with a margin of %g", margin)
        wider = dataclasses.replace(scenario, planner=dataclasses.replace(scenario.planner, margin=margin))
        hurried = dataclasses.replace(wider, planner=dataclasses.replace(wider.planner, time_budget=left))
        try:
            with watch.step("plan"):
                plan = dataclasses.replace(Planner(hurried).plan(), scenario=wider)
        except NoPlanError:
            continue
        plan.evidence.notes.append(
            f"This plan has planner.margin {margin:g}. The first one failed its replay: {reason}"
        )
        outcome = _validate(plan, watch)
        return None if outcome.reason else outcome
    return None


def save_plan(plan: Plan, folder: str | os.PathLike[str]) -> None:
    """Replay a plan and write its folder, with the controller's gains."""
    check_destination(Path(folder))
    watch = _Stopwatch()
    outcome = _validate(plan, watch)
    _finish(plan.scenario, outcome, Path(folder), watch)
    if outcome.reason:
        log.warning("The plan in %s fails its replay: %s", folder, outcome.reason)


def _validate(plan: Plan, watch: _Stopwatch) -> Outcome:
    from .simulation.controller import default_gains
    from .simulation.replay import replay

    log.info("Replaying %.3f s of motion in DART", plan.duration)
    with watch.step("replay"):
        plan = dataclasses.replace(plan, gains={**default_gains(plan), **plan.gains})
        result = replay(plan)
    return Outcome(summarise_plan(plan, result), plan, result)


def _finish(scenario: Scenario, outcome: Outcome, folder: Path | None, watch: _Stopwatch) -> None:
    """Complete the summary's timings, and write the folder."""
    if folder is None:
        outcome.summary["timings"] |= watch.timings()
        return
    with watch.step("report"):
        texts = {REPORT: _report(scenario, outcome)}
    with watch.step("folder"):
        texts |= plan_files(outcome.plan, folder) if outcome.plan else {}
    outcome.summary["timings"] |= watch.timings()
    write_folder(folder, {**texts, SUMMARY: json.dumps(outcome.summary, indent=2, allow_nan=False) + "\n"})


def _report(scenario: Scenario, outcome: Outcome) -> str:
    from .results.report import render_plan, render_refusal

    if outcome.refusal is not None:
        return render_refusal(scenario, outcome.refusal)
    assert outcome.plan is not None and outcome.replay is not None
    return render_plan(outcome.plan, outcome.replay)

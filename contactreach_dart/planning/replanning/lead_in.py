"""Following the earlier plan through a landing that is too near for a new motion to change anything about it."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from ...scenario.spec import Scenario
from ..plan import STEP, Plan
from .state import RobotState, row_at, state_at

BEFORE, AFTER = 0.012, 0.006  # s around a landing in which no new motion begins
COLUMNS = ("base", "position", "velocity", "effort", "coupling", "output")


def past_landing(state: RobotState, scenario: Scenario) -> RobotState | None:
    """The state just after a landing, for one that is exactly on a plan for the same scene and next to that landing."""
    if not isinstance(state, RobotState) or (plan := state.plan) is None:
        return None
    landings = [
        stay.start for stay in plan.footholds if stay.start and -BEFORE < state.time - stay.start < AFTER - STEP
    ]
    if not landings or replace(plan.scenario, goal=scenario.goal, via=scenario.via) != scenario:
        return None
    planned = state_at(plan, state.time)
    same = (np.array_equal(getattr(state, key), getattr(planned, key)) for key in ("position", "velocity", "base"))
    return state_at(plan, landings[0] + AFTER) if all(same) else None


def led_in(state: RobotState, later: RobotState, rest: Plan) -> Plan:
    """The rows of a state's plan up to a later state, and then a plan that begins there."""
    assert state.plan is not None
    old, rows = state.plan, slice(row_at(state.plan, state.time), row_at(state.plan, later.time))
    lead = (rows.stop - rows.start) * STEP

    def joined(first: Any, second: Any) -> Any:
        return np.concatenate([first[rows], second])

    landed = {stay.contact: stay for stay in old.footholds if state.time + STEP / 2 < stay.start < later.time}
    done = sum(0 < stay.start <= later.time for stay in old.footholds)
    counts = np.cumsum([len(step.move) for step in old.steps])
    steps = [replace(old.steps[int(np.searchsorted(counts, done))], duration=None)] if landed else []
    footholds = [replace(stay, start=stay.start and stay.start + lead, end=stay.end + lead) for stay in rest.footholds]
    footholds = [
        replace(landed[stay.contact], start=lead - AFTER, end=stay.end)
        if stay.contact in landed and not stay.start
        else stay
        for stay in footholds
    ]
    return replace(
        rest,
        time=np.arange(rows.stop - rows.start + len(rest.time)) * STEP,
        **{key: joined(getattr(old, key), getattr(rest, key)) for key in COLUMNS if getattr(old, key) is not None},
        wrenches={name: joined(old.wrenches[name], own) for name, own in rest.wrenches.items()},
        touching={name: joined(old.touching[name], own) for name, own in rest.touching.items()},
        margins=tuple(replace(margin, time=margin.time + lead) for margin in rest.margins),
        footholds=tuple(sorted(footholds, key=lambda stay: stay.start)),
        steps=(*steps, *rest.steps),
    )

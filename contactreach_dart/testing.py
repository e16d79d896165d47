"""Assertions for regression tests of plans and their contact forces. They need no particular test runner."""

from __future__ import annotations

import math
import os

from .errors import InputError
from .planning.plan import Plan
from .results import baseline as baselines
from .simulation.mechanism import robot_weight
from .simulation.replay import Model, replay, robot_for
from .simulation.result import Replay

__all__ = ["assert_forces_match", "assert_replay_passes"]


def assert_replay_passes(plan: Plan, robot: Model = None) -> Replay:
    """Replay a plan, on another URDF of its robot if one is given, and fail with the reason if it does not pass."""
    __tracebackhide__ = True
    result = replay(plan, robot=robot)
    if not result.passed:
        raise AssertionError(f"The replay failed: {result.reason}")
    return result


def assert_forces_match(
    plan: Plan,
    baseline: str | os.PathLike[str],
    robot: Model = None,
    tolerance: float = baselines.TOLERANCE,
    update: bool = False,
) -> Replay:
    """Replay a plan, and fail unless it passes with the contact forces in the ``baseline`` file.

    Args:
        robot: Another URDF of the plan's robot, to simulate in its place.
        tolerance: The difference allowed, as a share of the robot's weight.
        update: Store the forces of a replay that passes, and compare nothing.
    """
    __tracebackhide__ = True
    if not 0 < tolerance < math.inf:
        raise InputError(f"{tolerance} is no share of the weight", "Give a positive number.", field="tolerance")
    baselines.check_has_contacts(plan)
    robot = robot_for(plan, robot)
    if update:
        result = assert_replay_passes(plan, robot)
        baselines.save_baseline(baseline, result, robot_weight(plan, robot))
        return result
    stored = baselines.load_baseline(baseline)
    result = replay(plan, robot=robot)
    found = baselines.differences(stored, plan, result, tolerance)
    failures = [baselines.describe(os.fspath(baseline), found)] if found else []
    if not result.passed:
        failures.append(f"The replay failed: {result.reason}")
    if failures:
        raise AssertionError("\n".join(failures))
    return result

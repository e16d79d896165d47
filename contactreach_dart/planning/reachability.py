"""The reachability analysis from end to end: rest, propagate, stretch."""

from __future__ import annotations

import logging
import math
from collections.abc import Sequence
from numbers import Real
from typing import Any

import numpy as np

from ..arrays import Array, Skeleton
from ..errors import Advice, Diagnosis, InputError, NoPlanError
from ..scenario.spec import Scenario
from ..task.custom import Constraint
from ..task.scene import Scene
from .budget import Budget, OutOfTimeError
from .planner import Planner
from .reach.frontier import outline
from .reach.propagation import propagate_boundary
from .reach.resting import resting_poses
from .reach.result import Reach, ReachedStates, RestingPoses
from .reach.states import States, join_states
from .reach.stepping import Stepper
from .reach.stretching import stretch

DEFAULT_HORIZON = 0.2  # s
SHORTEST_HORIZON, LONGEST_HORIZON = 0.001, 2.0  # s
LEAST_STEPS = 20
LONGEST_STEP = 0.02  # s
# The work of each stage falls as the inputs get more: (the count for one input, the least, the most).
DRAWS = (5000, 150, 1200)  # at each step
STRETCHED = (240, 8, 64)  # motions, for LEAST_STEPS steps
MOVES = (30_000, 900, 8000)  # of the walk over resting poses
CUT_SHORT = "The time ran out in the last stage, so the sets may be smaller than usual. Raise planner.time_budget."

log = logging.getLogger(__name__)


def reach(
    scenario: Scenario,
    horizon: float = DEFAULT_HORIZON,
    skeleton: Skeleton | None = None,
    constraints: Sequence[Constraint] = (),
) -> Reach:
    """Find where a scenario's output can rest, and where it can be after each step of a horizon. The goal is not used.

    Args:
        scenario: The robot, its contacts and its surroundings.
        horizon: In s, from 0.001 to 2.
        skeleton: As for `Planner`, and so are ``constraints``.

    Raises:
        InputError: The scenario does not fit the robot, or the horizon is out of range.
        NoPlanError: The start cannot be held, or ``planner.time_budget`` ran out before the last stage.
    """
    check_horizon(horizon, "horizon")
    planner = Planner(scenario, skeleton, constraints)
    robot, scene, settings = planner.robot, planner.scene, planner.scene.settings
    if (held := planner.in_place.held) is None:
        planner.plan()  # raises the refusal, with its diagnosis and advice
        raise AssertionError("the planner held a start that cannot be held")
    steps = max(LEAST_STEPS, math.ceil(round(horizon / LONGEST_STEP, 6)))
    stepper = Stepper(scene, horizon / steps, settings.margin or 0.0)
    budget = Budget(settings.time_budget * steps / LEAST_STEPS)
    try:
        log.info("Finding the poses that can be held")
        rng = np.random.default_rng([settings.seed, 2])
        poses, margins = resting_poses(
            scene, planner.in_place.statics, held[0], stepper.margin, _count(scene, MOVES), rng, budget
        )
        layers = reachable_layers(stepper, stepper.start(held[0]), steps, budget)
    except OutOfTimeError:
        reason = f"The analysis did not finish within the time budget of {budget.seconds:g} s."
        advice = Advice("Allow more time, or shorten the horizon.", {"planner.time_budget": 4 * settings.time_budget})
        raise NoPlanError(
            Diagnosis("gave_up", "time_budget", "planner.time_budget", None, "", reason, (advice,))
        ) from None
    warnings = (*robot.description.warnings, *scene.collision.warnings)
    if budget.remaining < 0:
        log.warning(CUT_SHORT)
        warnings += (CUT_SHORT,)
    time = np.linspace(0, horizon, steps + 1).round(12)
    reached = _tabulate(scene, layers, time)
    size = np.maximum.accumulate([outline(reached.output[reached.time <= now]).measure for now in time])
    resting = RestingPoses(scene.outputs(poses), margins, robot.base_poses(poses), robot.joint_positions(poses))
    return Reach(scene.scenario, robot.joints.names, time, size, resting, reached, warnings)


def check_horizon(horizon: Any, name: str) -> None:
    """Raise an InputError, which calls the horizon by that name, unless it is a time within the limits."""
    if (
        isinstance(horizon, bool)
        or not isinstance(horizon, Real)
        or not SHORTEST_HORIZON <= float(horizon) <= LONGEST_HORIZON
    ):
        remedy = "Over a longer time, the region where the output can rest says more."
        problem = f"{horizon!r} is not a time from {SHORTEST_HORIZON:g} to {LONGEST_HORIZON:g} s"
        raise InputError(
            problem, remedy if isinstance(horizon, Real) and float(horizon) > LONGEST_HORIZON else "", field=name
        )


def reachable_layers(stepper: Stepper, start: States, steps: int, budget: Budget) -> list[States]:
    """The start and the states after each step: the boundary's, and those of its stretched witnesses."""
    scene, settings, layers = stepper.scene, stepper.scene.settings, [start]
    draws = settings.input_samples or _count(scene, DRAWS)
    log.info("Propagating %d steps of %d inputs", steps, draws)
    for layer in propagate_boundary(stepper, start, steps, draws, np.random.default_rng([settings.seed, 3])):
        budget.check()
        layers.append(layer)
    count = max(_count(scene, STRETCHED) * LEAST_STEPS // max(steps, LEAST_STEPS), STRETCHED[1])
    log.info("Stretching %d motions", count)
    try:
        return stretch(stepper, layers, steps, count, budget)
    except OutOfTimeError:
        return layers


def _count(scene: Scene, rule: tuple[int, int, int]) -> int:
    return min(max(rule[0] // (scene.manifold.size + scene.dynamics.internal_size), rule[1]), rule[2])


def _tabulate(scene: Scene, layers: list[States], time: Array) -> ReachedStates:
    robot = scene.robot
    states, joints, counts = join_states(layers), robot.joints, [len(layer) for layer in layers]
    step = np.repeat(np.arange(len(layers)), counts)
    parent = states.parent + np.cumsum([0, *counts])[step - 1]
    parent[0] = -1
    effort = np.zeros((len(states), 3, len(joints.names)))
    effort[:, :, joints.drive_joints[joints.motors]] = states.effort
    pose = robot.base_poses(states.q), robot.joint_positions(states.q)
    return ReachedStates(time[step], parent, states.output, *pose, states.v @ joints.map.T, effort)

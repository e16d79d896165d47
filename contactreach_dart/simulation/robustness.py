"""Replaying a plan on robots and supports that differ from its own, and under pushes."""

from __future__ import annotations

import functools
import itertools
import logging
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from numbers import Integral

import dartpy as dart
import numpy as np

from ..errors import InputError
from ..gravity import GRAVITY
from ..model.description import RobotDescription
from ..model.urdf.quiet import quiet
from ..planning.plan import Plan
from .checks.contacts import footing_faults
from .checks.goals import goal_faults
from .mechanism import shapeless_skeleton
from .pressure import friction_needed
from .replay import Model, robot_for
from .rollout import Push, Simulation
from .stances import planned_stances

log = logging.getLogger(__name__)

MASS_CHANGE = 0.05  # share, either way, for each link: about what a URDF exported from CAD is wrong by
FRICTION_CHANGE = 0.2  # share, either way, for each contact
PUSH = 0.03  # share of the robot's weight, at most
PUSH_TIME = 0.1  # s
MOST_RUNS = 10_000


@dataclass(frozen=True)
class Run:
    """One disturbed replay. ``reason`` says when and where it failed, and is empty if it did not."""

    kept_contact: bool
    reached_goal: bool
    reason: str


@dataclass(frozen=True)
class Robustness:
    """How a plan fared when disturbed.

    Attributes:
        runs: In the order in which they were drawn.
        friction_needed: By contact, the lowest coefficient whose cone holds all of the planned wrenches.
    """

    runs: tuple[Run, ...]
    friction_needed: dict[str, float]

    @property
    def success(self) -> float:
        """The share of the runs that kept every contact and reached the goal."""
        return sum(run.kept_contact and run.reached_goal for run in self.runs) / len(self.runs)


def robustness(
    plan: Plan,
    runs: int = 20,
    seed: int = 0,
    robot: Model = None,
    open_loop: bool = False,
    mapper: Callable[[Callable[[int], Run], range], Iterable[Run]] = map,
) -> Robustness:
    """Replay a plan ``runs`` times, each with other masses and friction and one push. The controller is not told.

    Args:
        robot: Another URDF of the plan's robot, to disturb in its place.
        mapper: Like ``map``, for running them elsewhere. What it is given can be pickled, and the result is the same.
    """
    check_draws(runs, seed)
    robot = robot_for(plan, robot)
    done: list[Run] = []
    for run in mapper(functools.partial(_disturbed_run, plan, robot, open_loop, seed), range(runs)):
        done.append(run)
        log.info("Run %d of %d: %s", len(done), runs, run.reason or "kept contact and reached the goal")
    return Robustness(tuple(done), lowest_friction(plan))


def check_draws(runs: int, seed: int) -> None:
    """Refuse a number of runs or a seed that cannot be used."""
    if not isinstance(runs, Integral) or not 1 <= runs <= MOST_RUNS:
        raise InputError(f"cannot make {runs} robustness runs", f"Give a whole number from 1 to {MOST_RUNS}.")
    if not isinstance(seed, Integral) or seed < 0:
        raise InputError(f"{seed} is no seed", "Give a whole number of 0 or more.")


def lowest_friction(plan: Plan) -> dict[str, float]:
    """By contact, the least coefficient μ that bears the planned shear and, on a rectangle, the yaw moment.

    With half-sizes X and Y, the yaw rows of the wrench cone (Caron, Pham and Nakamura 2015) are, for all signs s, a, b:
    s τz + a Y fx + b X fy ≤ μ ((X + Y) fz - s a τx - s b τy).
    """
    lowest = dict.fromkeys(plan.wrenches, 0.0)
    for stance in planned_stances(plan):
        contact, axes = stance.contact, stance.frame[:3, :3]
        wrenches = plan.wrenches[contact.name][stance.rows]
        needs = [friction_needed(wrenches, axes)]
        if contact.size is not None:
            (fx, fy, fz), (tx, ty, tz) = (wrenches[:, :3] @ axes).T, (wrenches[:, 3:] @ axes).T
            x, y = np.array(contact.size) / 2
            for s, a, b in itertools.product((1, -1), repeat=3):
                grip = (x + y) * fz - s * a * tx - s * b * ty
                needs.append((s * tz + a * y * fx + b * x * fy) / np.where(grip > 0, grip, np.nan))
        lowest[contact.name] = float(np.nanmax(np.where(np.isnan(needs[0]), 0.0, needs), initial=lowest[contact.name]))
    return lowest


def _disturbed_run(plan: Plan, robot: RobotDescription, open_loop: bool, seed: int, index: int) -> Run:
    random = np.random.default_rng([seed, index])
    skeleton = shapeless_skeleton(robot, plan.base is not None)
    friction = {c.name: c.friction * (1 + FRICTION_CHANGE * random.uniform(-1, 1)) for c in plan.scenario.contacts}
    moving = [body for body in skeleton.getBodyNodes() if body.getNumDependentGenCoords()]
    heaviest = max(moving, key=lambda body: body.getMass())
    heading, start = random.uniform(0, 2 * np.pi), random.uniform() * max(plan.duration - PUSH_TIME, 0.0)
    force = random.uniform(0, PUSH) * GRAVITY * skeleton.getMass() * np.array([np.cos(heading), np.sin(heading), 0.0])
    with quiet():  # DART warns of each inertia that no real body has, and many a URDF has some
        for body in moving:
            scale, inertia = 1 + MASS_CHANGE * random.uniform(-1, 1), body.getInertia()
            if mass := inertia.getMass():
                body.setInertia(dart.dynamics.Inertia(scale * mass, inertia.getLocalCOM(), scale * inertia.getMoment()))
    push = Push(heaviest.getName(), force, start, start + PUSH_TIME)
    simulation = Simulation(plan, skeleton, open_loop, friction, push)
    rollout = simulation.rollout(simulation.run())
    footing, goal = list(footing_faults(plan, rollout)), list(goal_faults(plan, rollout))
    return Run(not footing, not goal and not rollout.stopped, str(min(footing or goal, default="")))

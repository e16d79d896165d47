"""One instant of a robot, in the user's terms."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from ...arrays import Array
from ...errors import InputError
from ..plan import STEP, Plan, base_velocity

ByJoint = Array | Sequence[float] | Mapping[str, float]


@dataclass(frozen=True, eq=False)
class RobotState:
    """Where a plan can begin. What is left out is inferred: a robot stands still, on the contacts that it should have.

    Values by joint are in the order of ``Plan.joint_names``, or are given by name.

    Attributes:
        base: A floating base's x, y, z, qx, qy, qz, qw in the world.
        base_velocity: Its linear and then its angular velocity, in world axes.
        touching: The names of the contacts that are on a support.
        wrenches: As in `Plan`.
        plan: The one that the robot is following, and ``time`` how far it has come, in s. It tells which steps are
            under way and which vias are still ahead.
    """

    position: ByJoint
    velocity: ByJoint | None = None
    effort: ByJoint | None = None
    base: Array | Sequence[float] | None = None
    base_velocity: Array | Sequence[float] | None = None
    touching: Collection[str] | None = None
    wrenches: Mapping[str, Array] | None = None
    plan: Plan | None = field(default=None, repr=False)
    time: float = 0.0


def row_at(plan: Plan, time: float) -> int:
    """The row nearest to a time; after the plan's end, its last."""
    if not time >= 0:
        raise InputError(
            f"{time!r} is not a time of the plan", f"Give 0 to {plan.duration:g} s, or more.", field="time"
        )
    return round(min(time, plan.duration) / STEP)


def state_at(plan: Plan, time: float) -> RobotState:
    """The state of a plan's row."""
    row = row_at(plan, time)
    return RobotState(
        position=plan.position[row].copy(),
        velocity=plan.velocity[row].copy(),
        effort=plan.effort[row].copy(),
        base=None if plan.base is None else plan.base[row].copy(),
        base_velocity=None if plan.base is None else base_velocity(plan, np.array([row]))[0],
        touching=frozenset(name for name, rows in plan.touching.items() if rows[row]),
        wrenches={name: rows[row].copy() for name, rows in plan.wrenches.items()},
        plan=plan,
        time=float(plan.time[row]),
    )

"""A motion that has passed the check at 1 kHz."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np
from scipy.spatial.transform import Rotation

from ..arrays import Array, Indices, Mask
from ..evidence import Evidence
from ..model.description import RobotDescription
from ..scenario.spec import Scenario, Step
from ..task.custom import Constraint

STEP = 1e-3  # s between rows
FITTED_ROWS = 5  # through which a polynomial gives the base's velocity


@dataclass(frozen=True)
class Margin:
    """How near a plan comes to one constraint.

    Attributes:
        constraint: Its kind: ``position``, ``velocity``, ``effort``, ``power``, ``friction``, ``tipping``, ``yaw``,
            ``load``, ``balance``, ``drift``, ``goal``, ``keep_out``, ``collision`` or ``custom``.
        subject: The joint, contact, region or pair that it belongs to.
        slack: What is left at the worst row, in ``unit``; below zero, it is broken.
        time: Of that row, in s.
    """

    constraint: str
    subject: str
    slack: float
    unit: str
    time: float


@dataclass(frozen=True, eq=False)
class Foothold:
    """One stay of a contact on a support, from the time ``start`` to ``end``.

    Attributes:
        frame: The (4, 4) transform from the support to the world. Its z points into the robot, and its origin is the
            contact's centre at ``start``; a ball's support is its radius lower.
    """

    contact: str
    start: float
    end: float
    frame: Array


@dataclass(frozen=True, eq=False)
class Plan:
    """A motion with a row every millisecond.

    Attributes:
        scenario: The task, with the goal that was planned for.
        robot: The model that was planned with.
        joint_names: Every movable joint, in the order of the columns below.
        time: (rows,).
        base: A floating base's x, y, z, qx, qy, qz, qw in the world, (rows, 7); None for a fixed base.
        position: (rows, joints).
        velocity: (rows, joints).
        effort: Motor torques or forces, with what damping and friction take, (rows, joints). Zero at passive and
            mimic joints; a locked joint's motor holds it.
        coupling: What its transmission applies to each mimic joint, (rows, joints); zero at other joints. The
            leader's effort includes it, times the multiplier.
        wrenches: By contact, the force and then the moment of the support on the robot, in world axes about the
            contact's centre, (rows, 6).
        output: (rows, output axes).
        margins: The worst slack of every constraint.
        evidence: What the stages found.
        gains: The tracking controller's (stiffness, damping) by joint name; if empty, they follow from the inertia.
        touching: By contact, the rows in which it is on a support. Its wrench is zero in the others.
        footholds: Each stay of each contact, in order of time. A plan in which no contact moves needs none.
        steps: Those taken, with every place and duration given.
        constraints: The user's own, which a replay checks too. They are code, so they are neither saved nor pickled.
    """

    scenario: Scenario
    robot: RobotDescription = field(repr=False)
    joint_names: tuple[str, ...]
    time: Array
    base: Array | None
    position: Array
    velocity: Array
    effort: Array
    coupling: Array
    wrenches: dict[str, Array]
    output: Array
    margins: tuple[Margin, ...]
    evidence: Evidence = field(repr=False)
    gains: dict[str, tuple[float, float]] = field(default_factory=dict)
    touching: dict[str, Mask] = field(default_factory=dict)
    footholds: tuple[Foothold, ...] = ()
    steps: tuple[Step, ...] = ()
    constraints: tuple[Constraint, ...] = field(default=(), repr=False)

    def __post_init__(self) -> None:
        """A contact that ``touching`` leaves out, in all rows or in the last ones, stays as it is."""
        rows, given = np.arange(len(self.time)), self.touching
        touching = {c.name: np.take(given.get(c.name, [c.touching]), rows, mode="clip") for c in self.scenario.contacts}
        object.__setattr__(self, "touching", touching)

    def __getstate__(self) -> dict[str, object]:
        return vars(self) | {"constraints": ()}

    @property
    def duration(self) -> float:
        """In s."""
        return float(self.time[-1])


def base_velocity(plan: Plan, rows: Indices) -> Array:
    """A floating base's linear and then angular velocity in world axes at some rows, from the poses around each."""
    assert plan.base is not None
    count = min(FITTED_ROWS, len(plan.time))
    near = np.clip(rows - count // 2, 0, len(plan.time) - count)[:, None] + np.arange(count)
    poses, origins = plan.base[near.ravel()], plan.base[rows.repeat(count)]
    turns = Rotation.from_quat(poses[:, 3:]) * Rotation.from_quat(origins[:, 3:]).inv()
    moves = np.hstack([poses[:, :3] - origins[:, :3], turns.as_rotvec()]).reshape(-1, count, 6)
    powers = (near - rows[:, None])[:, :, None].astype(float) ** np.arange(count)
    return np.asarray(np.linalg.solve(powers, moves)[:, 1] / STEP)

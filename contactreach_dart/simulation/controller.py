"""Feed-forward plus a tracking controller, for any DART world."""

from __future__ import annotations

import math

import dartpy as dart
import numpy as np

from ..arrays import Array, Mask, Skeleton
from ..errors import InputError, suggest
from ..model.limits import joint_limits
from ..model.pose import movable_joints
from ..planning.plan import STEP, Plan
from .drives import Drives, anchor_inertia, default_gains, holding_efforts
from .mechanism import damping_coefficients, stacked_jacobian
from .placement import Levelling, Placing, Shift
from .stances import planned_stances, support_normals, takes_steps

__all__ = ["TrackingController", "default_gains"]

ROUNDING = 0.01  # share of a row by which a world's clock may miss the plan's first or last
REFRESH = 0.02  # s for which one mass matrix serves
MOBILITY_SAFETY = 2.0  # the feedback stays stable if the robot is this much lighter than it seemed
SQUEEZE_GAIN = 0.05  # share of the gains left for errors that only a contact's creep can cause
STILL_SPEED = 0.02  # m/s; a contact that moves faster has let go, and the full gains would make it rattle
STEPPING_STILL_SPEED = 0.1  # m/s; the same in a plan with steps, where even a sound landing rocks a foot a little
SETTLING = 0.02  # s that a contact must be still again before it counts as holding


class TrackingController:
    """Drives a skeleton along a plan with joint torques, which are clipped to their limits.

    The torque is the plan's plus K (q* - q) + D (v* - v), with K and D from ``plan.gains`` or else scaled by inertia.
    The errors are those predicted for the end of the time step h, so the feedback is divided by 1 + (h D + h² K) W,
    where W is the inverse inertia that the drives meet. That keeps it stable at any time step and on a foot that
    lifts. Before the plan's start and after its end, the pose is held. If a jolt leaves a flat foot at a tilt, q*
    turns its ankle to keep the rest of the robot upright. In a plan with steps, q* also steers each swinging foot to
    its planned place in the world, by the measured pose of the base.

    A controller keeps nothing in the skeleton or the world, so that of a new plan can take over between two steps.

    Args:
        skeleton: Has the plan's joints and contact links, by name. Its other joints are left alone.
        open_loop: Apply the plan's torques alone; transmissions still keep mimic joints with their leaders.
    """

    def __init__(self, plan: Plan, skeleton: Skeleton, open_loop: bool = False) -> None:
        self._plan, self._skeleton = plan, skeleton
        self._drives = drives = Drives(plan, skeleton)
        joints = movable_joints(skeleton)
        forced = np.array([joints[n].getActuatorType() == dart.dynamics.ActuatorType.FORCE for n in drives.names], bool)
        for name, unfit in zip(drives.names, drives.is_motor & ~forced, strict=True):
            if unfit:
                raise InputError(f"joint '{name}' takes no torque", "Set its actuator type to FORCE.")
        limits = dict(zip(joints, joint_limits(skeleton, plan.scenario.robot).effort, strict=True))
        self._limit = np.where(drives.is_motor, [limits[name] for name in drives.names], np.inf)
        # A mimic joint from DART's own loader takes no torque: DART keeps it with its leader.
        self._stiffness, self._damping = _gains(plan, drives.names).T * (forced & ~(drives.is_motor & open_loop))
        self._reference = _Reference(plan, drives)
        self._untouched = ~drives.action.any(axis=1)
        self._to_columns = np.eye(len(plan.joint_names))[:, drives.columns] * drives.is_motor
        contacts = plan.scenario.contacts
        self._anchors = anchor_inertia(skeleton, len(contacts))
        self._joint_damping = np.diag(damping_coefficients(skeleton))
        self._reach = np.array([[1.0] * 3 + [max(c.size or (0.0,))] * 3 for c in contacts]).reshape(-1, 1)
        self._moved_at = np.full(len(contacts), -math.inf)
        self._still_speed = STEPPING_STILL_SPEED if takes_steps(plan) else STILL_SPEED
        self._watched = np.zeros((0, skeleton.getNumDofs()))
        self._feedback = np.zeros((len(drives.names), 2 * len(drives.names)))
        self._passed_on: Array | None = None
        self._placement: Shift | None = None
        self._shift = np.zeros(2 * len(drives.names))
        self._tuned_at, self._step = -math.inf, 0.0

    def apply(self, time: float) -> Array:
        """Set the joint forces for the step that begins ``time`` seconds into the plan. Call it before every step.

        Returns:
            The motors' efforts, in the order of ``plan.joint_names``.
        """
        if not math.isfinite(time):
            raise InputError(f"the time is {time}", "Pass the seconds since the plan's start.")
        skeleton, action = self._skeleton, self._drives.action
        step, velocities = skeleton.getTimeStep(), skeleton.getVelocities()
        fresh = step == self._step and 0 <= time - self._tuned_at < REFRESH
        if not fresh or max(map(abs, (self._watched @ velocities).tolist()), default=0.0) > self._still_speed:
            self._tune(time, step, velocities)
        feed_forward, state = self._reference.at(time, step)
        errors = state + self._shift - (np.array([skeleton.getPositions(), velocities]) @ action).ravel()
        efforts = np.minimum(np.maximum(feed_forward + self._feedback @ errors, -self._limit), self._limit)
        if self._passed_on is not None:
            efforts += self._passed_on @ (efforts - feed_forward)
        skeleton.setForces(skeleton.getForces() * self._untouched + action @ efforts)
        applied: Array = self._to_columns @ efforts
        return applied

    def _tune(self, time: float, step: float, velocities: Array) -> None:
        """Fit the feedback to the time step, the pose and the contacts that hold."""
        contacts, action = self._plan.scenario.contacts, self._drives.action
        if self._placement is None or time < self._tuned_at:
            plan, skeleton = self._plan, self._skeleton
            source = Placing(plan, skeleton, self._drives) if takes_steps(plan) else Levelling(plan, skeleton)
            self._placement, self._tuned_at = Shift(source, skeleton, len(contacts)), -math.inf
            self._moved_at[:] = -math.inf
        elapsed, self._tuned_at, self._step = time - self._tuned_at, time, step
        jacobian = stacked_jacobian(self._skeleton, contacts, self._reference.normals(time))
        speeds = np.abs(self._reach * jacobian @ velocities).reshape(-1, 6).max(axis=1)
        self._moved_at[speeds > self._still_speed] = time
        still = (time - self._moved_at > SETTLING) & self._reference.down(time - SETTLING, time + REFRESH)
        shift = self._placement.update(time, elapsed, still & np.isfinite(self._moved_at), jacobian)
        self._shift[: action.shape[1]] = shift @ action * self._drives.is_motor
        holding = np.repeat(still, 6)
        self._watched = (self._reach * jacobian)[holding]
        inertia = self._skeleton.getMassMatrix() + jacobian.T * (self._anchors * holding) @ jacobian
        inertia += step * self._joint_damping  # DART damps joints implicitly
        mobility = MOBILITY_SAFETY * action.T @ np.linalg.solve(inertia, action)
        if (geared := ~self._drives.is_motor).any():
            # Like gears, transmissions pass on their share of whatever the motors add to the plan or fail to give.
            within = mobility * np.outer(geared, geared)
            self._passed_on = np.zeros_like(mobility)
            self._passed_on[geared] = -np.linalg.solve(mobility[np.ix_(geared, geared)], mobility[geared] * ~geared)
            mobility = within + (mobility + mobility @ self._passed_on) * np.outer(~geared, ~geared)
        # Legs that squeeze the ground between them would turn the least creep of a foot into a large force.
        yielding = np.eye(len(mobility)) - (1 - math.sqrt(SQUEEZE_GAIN)) * self._drives.squeezing(jacobian[holding])
        stiffness = yielding * self._stiffness @ yielding
        damping = yielding * self._damping @ yielding + step * stiffness
        self._feedback = np.linalg.solve(
            np.eye(len(mobility)) + step * damping @ mobility, np.hstack([stiffness, damping])
        )


class _Reference:
    """What the plan asks of the drives at any time: straight lines between its rows, and rest outside them."""

    def __init__(self, plan: Plan, drives: Drives) -> None:
        self._plan, self._count = plan, len(drives.names)
        self._efforts = drives.planned_efforts(plan)
        self._positions, self._velocities = plan.position @ drives.joint_action, plan.velocity @ drives.joint_action
        self._tables: dict[float, tuple[Array, Array]] = {}
        self._holding: dict[int, Array] = {}
        self._touching = np.reshape(list(plan.touching.values()), (-1, len(plan.time))).astype(bool)
        self._normals = support_normals(plan, planned_stances(plan)) if takes_steps(plan) else None

    def down(self, begin: float, end: float) -> Mask:
        """The contacts that are on their supports for the whole of some time."""
        return np.asarray(self._touching[:, self._row(begin) : self._row(end) + 1].all(axis=1))

    def normals(self, time: float) -> Array | None:
        """Of the contacts' supports, if balls roll on them."""
        return None if self._normals is None else self._normals[self._row(time)]

    def at(self, time: float, step: float) -> tuple[Array, Array]:
        """The feed-forward efforts, and the positions followed by the velocities."""
        place = time / STEP
        if -ROUNDING < place < len(self._efforts) - 1 + ROUNDING:
            table, slopes = self._tables.get(step) or self._tabulate(step)
            row = int(place)
            values = table[row] + (place - row) * slopes[row]
        else:
            row = 0 if time < 0 else -1
            if row not in self._holding:
                efforts = holding_efforts(self._plan, row, self.normals(time))
                self._holding[row] = np.concatenate([efforts, self._positions[row], np.zeros(self._count)])
            values = self._holding[row]
        return values[: self._count], values[self._count :]

    def _row(self, time: float) -> int:
        return min(max(round(time / STEP), 0), len(self._efforts) - 1)

    def _tabulate(self, step: float) -> tuple[Array, Array]:
        """DART's velocity is the mean over the step before, so it is held against the plan's half a step back."""
        time, lagged = self._plan.time, np.empty_like(self._velocities)
        for drive, velocity in enumerate(self._velocities.T):
            lagged[:, drive] = np.interp(time - step / 2, time, velocity)
        table = np.hstack([self._efforts, self._positions, lagged])
        self._tables = {step: (table, np.diff(table, axis=0, append=table[-1:]))}
        return self._tables[step]


def _gains(plan: Plan, names: list[str]) -> Array:
    """(drives, 2): the saved gains, and defaults where there are none."""
    for name, pair in plan.gains.items():
        if name not in plan.joint_names:
            raise InputError(f"the plan has no joint '{name}'", suggest(name, plan.joint_names), field="gains")
        if len(pair) != 2 or not all(0 <= gain < math.inf for gain in pair):
            raise InputError(
                f"{pair} are no gains", "Give a stiffness and a damping of 0 or more.", field=f"gains.{name}"
            )
    gains = plan.gains if all(name in plan.gains for name in names) else default_gains(plan) | plan.gains
    return np.array([gains[name] for name in names], float).reshape(-1, 2)

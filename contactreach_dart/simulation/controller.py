"""Feed-forward plus a tracking controller, for any DART world."""

from __future__ import annotations

import math

import dartpy as dart
import numpy as np

from ..arrays import Array, Skeleton
from ..errors import InputError, suggest
from ..model.limits import joint_limits
from ..model.pose import movable_joints
from ..planning.plan import STEP, Plan
from .drives import Drives, anchor_inertia, default_gains, holding_efforts
from .mechanism import stacked_jacobian

__all__ = ["TrackingController", "default_gains"]

REFRESH = 0.01  # s for which one mass matrix serves
MOBILITY_SAFETY = 2.0  # the feedback stays stable if the robot is this much lighter than it seemed
STILL_SPEED = 0.05  # m/s; a contact that moves faster has let go
SETTLING = 0.02  # s that a contact must be still again before it counts as holding


class TrackingController:
    """Drives a skeleton along a plan with joint torques, which are clipped to their limits.

    The torque is the plan's plus K (q* - q) + D (v* - v), with K and D from ``plan.gains`` or else scaled by inertia.
    The errors are those predicted for the end of the time step h, so the feedback is divided by 1 + (h D + h² K) W,
    where W is the inverse inertia that the drives meet. That keeps it stable at any time step and on a foot that
    lifts. Before the plan's start and after its end, the pose is held.

    Args:
        skeleton: Has the plan's joints and contact links, by name. Its other joints are left alone.
        open_loop: Apply the plan's torques alone; transmissions still keep mimic joints with their leaders.
    """

    def __init__(self, plan: Plan, skeleton: Skeleton, open_loop: bool = False) -> None:
        self._plan, self._skeleton = plan, skeleton
        self._drives = drives = Drives(plan, skeleton)
        joints = movable_joints(skeleton)
        for name, is_motor in zip(drives.names, drives.is_motor, strict=True):
            if is_motor and joints[name].getActuatorType() != dart.dynamics.ActuatorType.FORCE:
                raise InputError(f"joint '{name}' takes no torque", "Set its actuator type to FORCE.")
        limits = dict(zip(joints, joint_limits(skeleton, plan.scenario.robot).effort, strict=True))
        self._limit = np.where(drives.is_motor, [limits[name] for name in drives.names], np.inf)
        self._stiffness, self._damping = _gains(plan, drives.names).T * ~(drives.is_motor & open_loop)
        self._efforts = drives.planned_efforts(plan)
        self._positions, self._velocities = plan.position @ drives.joint_action, plan.velocity @ drives.joint_action
        self._holding: dict[int, Array] = {}
        self._untouched = ~drives.action.any(axis=1)
        contacts = plan.scenario.contacts
        self._links = [(skeleton.getBodyNode(c.link), np.array(c.position), c.size) for c in contacts]
        self._anchors = anchor_inertia(skeleton, len(contacts))
        self._moved_at = [-math.inf] * len(contacts)
        self._feedback = np.zeros((len(drives.names), 2 * len(drives.names)))
        self._tuned_at, self._tuned_for = -math.inf, (0.0, [True] * len(contacts))

    def apply(self, time: float) -> Array:
        """Set the joint forces for the step that begins ``time`` seconds into the plan. Call it before every step.

        Returns:
            The motors' efforts, in the order of ``plan.joint_names``.
        """
        if not math.isfinite(time):
            raise InputError(f"the time is {time}", "Pass the seconds since the plan's start.")
        skeleton, drives = self._skeleton, self._drives
        step = skeleton.getTimeStep()
        self._tune(time, step)
        # DART's velocity is the mean over the step before, so it belongs half a step back.
        errors = np.concatenate(
            [
                _sample(self._positions, time) - skeleton.getPositions() @ drives.action,
                self._velocity(time - step / 2) - skeleton.getVelocities() @ drives.action,
            ]
        )
        efforts = np.minimum(np.maximum(self._feed_forward(time) + self._feedback @ errors, -self._limit), self._limit)
        skeleton.setForces(skeleton.getForces() * self._untouched + drives.action @ efforts)
        applied = np.zeros(len(self._plan.joint_names))
        applied[drives.columns] = efforts * drives.is_motor
        return applied

    def _velocity(self, time: float) -> Array | float:
        return _sample(self._velocities, time) if 0 <= time <= self._plan.duration else 0.0

    def _feed_forward(self, time: float) -> Array:
        if -STEP / 100 < time < self._plan.duration + STEP / 100:
            return _sample(self._efforts, time)
        row = 0 if time < 0 else -1
        if row not in self._holding:
            self._holding[row] = holding_efforts(self._plan, row)
        return self._holding[row]

    def _tune(self, time: float, step: float) -> None:
        """Fit the feedback to the time step, the pose and the contacts that hold."""
        if time < self._tuned_at:
            self._tuned_at, self._moved_at = -math.inf, [-math.inf] * len(self._links)
        for index, (link, offset, size) in enumerate(self._links):
            speed = math.hypot(*link.getLinearVelocity(offset).tolist())
            if size is not None:
                speed += max(size) * math.hypot(*link.getAngularVelocity().tolist())
            if speed > STILL_SPEED:
                self._moved_at[index] = time
        holding = [time - moved > SETTLING for moved in self._moved_at]
        if time - self._tuned_at < REFRESH and (step, holding) == self._tuned_for:
            return
        self._tuned_at, self._tuned_for = time, (step, holding)
        jacobian, action = stacked_jacobian(self._skeleton, self._plan.scenario.contacts), self._drives.action
        inertia = self._skeleton.getMassMatrix() + jacobian.T * (self._anchors * np.repeat(holding, 6)) @ jacobian
        mobility = MOBILITY_SAFETY * action.T @ np.linalg.solve(inertia, action)
        damping = self._damping + step * self._stiffness
        self._feedback = np.linalg.solve(
            np.eye(len(damping)) + step * damping[:, None] * mobility,
            np.hstack([np.diag(self._stiffness), np.diag(damping)]),
        )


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


def _sample(table: Array, time: float) -> Array:
    """A table's row at any time: straight lines between rows, and the nearest row outside them."""
    place = max(time / STEP, 0.0)
    row = int(place)
    sample: Array = table[-1] if row >= len(table) - 1 else table[row] + (place - row) * (table[row + 1] - table[row])
    return sample

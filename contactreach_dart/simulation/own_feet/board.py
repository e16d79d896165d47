"""A plain motor board: the planned effort and a stiff PD at each joint, with no knowledge of the base or the feet."""

from __future__ import annotations

import numpy as np

from ...arrays import Array, Skeleton
from ...gravity import GRAVITY
from ...model.limits import joint_limits
from ...model.pose import movable_joints
from ...model.robot import SLIP_SPEED
from ...planning.plan import STEP, Plan

STIFFNESS = 6.0  # of every motor, in the robot's weight times its size per rad: about what a real robot's servos give
DAMPING_TIME = 0.1  # s; damping over stiffness. With a third of it, a walking biped sways until it falls
MOBILITY_SAFETY = 1.5  # the feedback stays stable if the robot becomes twice as light as it last seemed
REFRESH = 0.05  # s for which one mass matrix serves


def stiffness(skeleton: Skeleton, size: float) -> float:
    """Of a turning joint, in N m per rad."""
    return float(STIFFNESS * GRAVITY * skeleton.getMass() * size)


class MotorBoard:
    """Drives every joint that is not passive, a mimic joint too, as if its PD ran far faster than the simulation.

    Such gains need an implicit step, and DART's own ignores contacts. So the feedback u follows from the errors that
    the last step's acceleration foretells: u = K e + D (2 e' - last e' - h W (u - last u)), where W is the inverse
    inertia of the free robot. That is stable on and off the ground, and gives the whole gains against a steady load.

    The joints' damping and Coulomb friction are taken from DART, which overstates them in light joints, and act against
    the planned velocity. What they do to an error is nothing beside these gains.
    """

    def __init__(self, plan: Plan, skeleton: Skeleton, size: float) -> None:
        spec, joints = plan.scenario.robot, movable_joints(skeleton)
        names = [name for name in plan.joint_names if name not in spec.passive]
        columns, motors = [plan.joint_names.index(name) for name in names], [joints[name] for name in names]
        limits = dict(zip(joints, joint_limits(skeleton, spec).effort, strict=True))
        self._skeleton, self._indices = skeleton, np.array([joint.getIndexInSkeleton(0) for joint in motors], np.intp)
        self._limit = np.array([np.inf if name in plan.robot.mimics else limits[name] for name in names])
        levers = np.array([size if joint.getType() == "PrismaticJoint" else 1.0 for joint in motors])
        self._stiffness, velocity = stiffness(skeleton, size) / levers**2, plan.velocity[:, columns]
        losses = velocity * [joint.getDampingCoefficient(0) for joint in motors]
        losses += np.tanh(velocity / SLIP_SPEED) * [joint.getCoulombFriction(0) for joint in motors]
        for joint in motors:
            joint.setDampingCoefficient(0, 0.0)
            joint.setCoulombFriction(0, 0.0)
        self._table = np.stack([plan.effort[:, columns], losses, plan.position[:, columns], velocity], axis=1)
        self._feedback, self._lagging = np.zeros((2, len(names)))
        self._forces, self._response, self._tuned_at = np.zeros(skeleton.getNumDofs()), np.eye(len(names)), -np.inf

    def apply(self, time: float) -> None:
        """Set the joint forces for the step that begins at a time. Outside the plan, its first or last row holds."""
        skeleton, indices, step = self._skeleton, self._indices, self._skeleton.getTimeStep()
        damping = self._stiffness * (DAMPING_TIME + step)
        if time - self._tuned_at > REFRESH:
            mobility = MOBILITY_SAFETY * np.linalg.inv(skeleton.getMassMatrix())[np.ix_(indices, indices)]
            self._response = np.linalg.inv(np.eye(len(indices)) + step * damping[:, None] * mobility)
            self._tuned_at = time
        effort, losses, position, _ = self._at(time)
        # DART's velocity is the mean over the step before.
        lagging = self._at(time - step / 2)[3] - skeleton.getVelocities()[indices]
        wanted = self._stiffness * (position - skeleton.getPositions()[indices]) + damping * (
            2 * lagging - self._lagging
        )
        unclipped = effort + self._feedback + self._response @ (wanted - self._feedback)
        applied = np.minimum(np.maximum(unclipped, -self._limit), self._limit)
        self._feedback, self._lagging, self._forces[indices] = applied - effort, lagging, applied - losses
        skeleton.setForces(self._forces)

    def _at(self, time: float) -> Array:
        place = min(max(time / STEP, 0.0), len(self._table) - 1.0)
        row = round(place)
        if abs(place - row) < 1e-6:
            return np.asarray(self._table[row])
        before, after = self._table[int(place) : int(place) + 2]
        return np.asarray(before + (place - int(place)) * (after - before))

"""What can push on a plan's robot: a motor at each driven joint, and a transmission to each mimic joint."""

from __future__ import annotations

import numpy as np

from ..arrays import Array, Skeleton
from ..gravity import GRAVITY
from ..planning.plan import Plan
from .mechanism import (
    damping_coefficients,
    gyration_radius,
    joint_indices,
    planned_coordinates,
    shapeless_skeleton,
    spread_rows,
    stacked_jacobian,
)

MOTOR_BANDWIDTH = 30.0  # rad/s; well above the rate at which a standing robot topples
LOCK_BANDWIDTH = 120.0  # rad/s; a locked joint has no motion of its own to follow
TRANSMISSION_BANDWIDTH = 1000.0  # rad/s; as rigid as a step of 1 ms allows
GRAVITY_MARGIN = 10.0  # times that a joint is stiffer than gravity is on what it carries
SQUEEZE_LEVER = 1e-3  # m; with less, motors cannot squeeze along that direction
SINGULAR = 1e-6  # a singular value below this is rounding
GAIN_POSES = 5  # along the plan, over which a joint's inertia is averaged


class Drives:
    """The drives of a plan, in one skeleton's coordinates.

    Attributes:
        names: The joint of each drive.
        columns: That joint's column in the plan.
        is_motor: False for a transmission.
        action: B, (degrees of freedom, drives): efforts u give the joint forces B u, and B' q is what they act along.
            A transmission pushes its mimic joint and reacts on the leader.
    """

    def __init__(self, plan: Plan, skeleton: Skeleton) -> None:
        mimics, passive = plan.robot.mimics, plan.scenario.robot.passive
        index = dict(zip(plan.joint_names, joint_indices(plan, skeleton), strict=True))
        self.names = [name for name in plan.joint_names if name in mimics or name not in passive]
        self.columns = np.array([plan.joint_names.index(name) for name in self.names], np.intp)
        self.indices = np.array([index[name] for name in self.names], np.intp)
        self.is_motor = np.array([name not in mimics for name in self.names], bool)
        self.action = np.zeros((skeleton.getNumDofs(), len(self.names)))
        for drive, name in enumerate(self.names):
            self.action[index[name], drive] = 1.0
            if name in mimics:
                self.action[index[mimics[name].leader], drive] = -mimics[name].multiplier
        self.joint_action = self.action[list(index.values())]
        self.to_efforts = np.linalg.pinv(self.action)
        self.undriven = np.eye(len(self.action)) - self.action @ self.to_efforts

    def squeezing(self, jacobian: Array) -> Array:
        """Keeps the part of the motors' efforts that contacts with this Jacobian take up without any motion."""
        wrenches = null_space(self.undriven @ jacobian.T)
        efforts = (self.to_efforts @ jacobian.T @ wrenches) * self.is_motor[:, None]
        square = efforts @ efforts.T
        return np.asarray(np.linalg.solve(square + SQUEEZE_LEVER**2 * np.eye(len(square)), square))

    def planned_efforts(self, plan: Plan) -> Array:
        """(rows, drives)."""
        return np.where(self.is_motor, plan.effort[:, self.columns], plan.coupling[:, self.columns])


def null_space(matrix: Array) -> Array:
    """Its columns span what a matrix of lengths and ratios sends to zero."""
    sizes, directions = np.linalg.eigh(matrix.T @ matrix)
    return np.asarray(directions[:, sizes < SINGULAR**2])


def anchor_inertia(skeleton: Skeleton, contacts: int) -> Array:
    """The robot's own mass and moment of inertia, for each row of the stacked contact Jacobian."""
    return np.tile(np.repeat([1.0, gyration_radius(skeleton) ** 2], 3), contacts) * float(skeleton.getMass())


def default_gains(plan: Plan) -> dict[str, tuple[float, float]]:
    """Critically damped (stiffness, damping) by joint name, scaled by the inertia that each joint moves.

    That inertia is taken with the other driven joints still, the base and passive joints free, and each contact as
    heavy as the whole robot: an ankle carries the body, not the foot.
    """
    skeleton = shapeless_skeleton(plan.robot, plan.base is not None)
    drives, contacts = Drives(plan, skeleton), plan.scenario.contacts
    along = np.eye(skeleton.getNumDofs())
    along[drives.indices] = drives.action.T
    motions = np.linalg.inv(along)
    inertias = []
    for coordinates in planned_coordinates(plan, skeleton, spread_rows(len(plan.time), GAIN_POSES)):
        skeleton.setPositions(coordinates)
        jacobian = stacked_jacobian(skeleton, contacts)
        anchored = skeleton.getMassMatrix() + jacobian.T * anchor_inertia(skeleton, len(contacts)) @ jacobian
        mobility = np.linalg.inv(motions.T @ anchored @ motions)[np.ix_(drives.indices, drives.indices)]
        inertias.append(np.diag(np.linalg.inv(mobility)))
    locked = [name in plan.scenario.robot.locked for name in drives.names]
    bandwidths = np.where(drives.is_motor, np.where(locked, LOCK_BANDWIDTH, MOTOR_BANDWIDTH), TRANSMISSION_BANDWIDTH)
    inertia, drag = np.mean(inertias, axis=0), (damping_coefficients(skeleton) @ motions**2)[drives.indices]
    # A finger's own damping can outweigh its inertia, and a short one topples faster than the bandwidth.
    toppling = GRAVITY * _carried_moments(skeleton)[drives.indices]
    stiffness = np.maximum((inertia * bandwidths + drag) * bandwidths, GRAVITY_MARGIN * toppling)
    gains = zip(stiffness.tolist(), (2 * np.sqrt(stiffness * inertia)).tolist(), strict=True)
    return dict(zip(drives.names, gains, strict=True))


def holding_efforts(plan: Plan, row: int, normals: Array | None) -> Array:
    """The drives' efforts that hold a row's pose at rest, with contact wrenches nearest to that row's.

    Args:
        normals: As for `stacked_jacobian`.
    """
    skeleton = shapeless_skeleton(plan.robot, plan.base is not None)
    skeleton.setPositions(planned_coordinates(plan, skeleton, np.array([row]))[0])
    contacts, drives = plan.scenario.contacts, Drives(plan, skeleton)
    touching = np.repeat([plan.touching[contact.name][row] for contact in contacts], 6)
    support = stacked_jacobian(skeleton, contacts, normals).T * touching
    wrenches = np.array([plan.wrenches[contact.name][row] for contact in contacts]).ravel()
    load = skeleton.getGravityForces() - support @ wrenches
    directions, sizes, wrench_directions = np.linalg.svd(drives.undriven @ support, full_matrices=False)
    kept = sizes > SINGULAR
    change = wrench_directions[kept].T @ (directions[:, kept].T @ load / sizes[kept])
    efforts: Array = drives.to_efforts @ (load - support @ change)
    return efforts


def _carried_moments(skeleton: Skeleton) -> Array:
    """For each coordinate, the mass that it carries times the distance from its joint to their centre, in kg m."""
    bodies = skeleton.getBodyNodes()
    totals = np.array([[*(body.getMass() * body.getCOM()), body.getMass()] for body in bodies])
    moments = np.zeros(skeleton.getNumDofs())
    for body in reversed(bodies):
        total, joint = totals[body.getIndexInSkeleton()], body.getParentJoint()
        if parent := body.getParentBodyNode():
            totals[parent.getIndexInSkeleton()] += total
        if joint.getType() == "RevoluteJoint":
            origin = body.getWorldTransform().translation()
            moments[joint.getIndexInSkeleton(0)] = np.linalg.norm(total[:3] - total[3] * origin)
    return moments

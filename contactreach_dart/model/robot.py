"""A robot: its skeleton, and the dynamics traced from it. It knows no contact, goal or obstacle."""

from __future__ import annotations

from functools import cached_property

import casadi as ca
import numpy as np
from scipy.spatial.transform import Rotation

from ..arrays import Array, Skeleton
from ..gravity import GRAVITY
from ..scenario.spec import ZERO, Output, RobotSpec, Start, Vector
from .description import RobotDescription
from .frames import Frame
from .joints import read_joints
from .kernel import Kernel
from .pose import base_coordinates, placement, set_start
from .trace import Trace, constant
from .tree import read_tree

SLIP_SPEED = 1e-3  # rad/s or m/s; Coulomb friction is taken as friction * tanh(v / SLIP_SPEED)
PASSIVE_SLIP_SPEED = 2e-2  # the same where no motor makes up for it, and the optimiser must follow it
LEAST_LENGTH = 0.05  # m
LIGHT_LINK = 1e-4  # of the mass; lighter links are markers or virtual joints, and say nothing of the robot's size


class Robot:
    """The model that every stage shares. `trace` explains the coordinates q, and `Joints` the drives.

    Args:
        home: The pose that fixes the locked joints, and from which the base's turn counts. The skeleton is left in it.

    Attributes:
        home: That pose's coordinates.
        weight: In N.
        length: The robot's size in m, from which the defaults scale.
        unit: Of each coordinate: 1 for an angle, ``length`` for a distance.
        rigid_load: M(q) a + bias(q, v) along the axes.
        losses: What damping, and the friction in passive joints, add to that.
    """

    def __init__(self, description: RobotDescription, skeleton: Skeleton, spec: RobotSpec, home: Start) -> None:
        self.description, self.skeleton = description, skeleton
        set_start(skeleton, home, description.mimics)
        self.joints = joints = read_joints(skeleton, spec, description)
        self.base_rotation = placement(ZERO, home.base_rpy)[:3, :3] if joints.base_axes else None
        base = [*home.base_position, *ZERO][: joints.base_axes]
        self.home = np.concatenate([base, joints.start[joints.coordinates]])
        self.trace = trace = Trace(read_tree(skeleton), self.base_rotation, joints.map, joints.offset)
        self.weight = GRAVITY * sum(body.mass for body in trace.tree.bodies[1:])
        heavy = [node for node in skeleton.getBodyNodes() if node.getMass() > LIGHT_LINK * skeleton.getMass()]
        points = [point for node in heavy for point in (node.getCOM(), node.getWorldTransform().translation())]
        self.length = max(float(np.linalg.norm(np.ptp(points, axis=0))), LEAST_LENGTH)
        sliding = np.concatenate([np.arange(joints.base_axes) < 3, joints.sliding[joints.coordinates]])
        self.unit = np.where(sliding, self.length, 1.0)
        self.rigid_load = trace.inverse_dynamics()
        friction = constant(joints.friction * joints.passive) * ca.tanh(trace.joint_velocity / PASSIVE_SLIP_SPEED)
        self.losses = ca.vertcat(ca.SX(joints.base_axes, 1), constant(joints.damping) * trace.joint_velocity + friction)
        self._frames: dict[tuple[str | None, Vector], Frame] = {}

    @property
    def notes(self) -> list[str]:
        """What the user should know of how the robot was modelled."""
        seized = [self.joints.names[index] for index in np.flatnonzero(self.joints.seized)]
        return [f"Joint '{name}' is held still: its friction is no less than its effort limit." for name in seized]

    def frame(self, link: str | None, position: Vector = ZERO) -> Frame:
        """A point of a link or, with no link, the centre of mass."""
        if (link, position) not in self._frames:
            self._frames[link, position] = Frame(self.trace, link, position)
        return self._frames[link, position]

    def points(self, point: Output, poses: Array) -> Array:
        """Where a point is in each pose, (poses, its axes)."""
        return self.frame(point.link, point.position).position(poses)[0][:, point.axes]

    def transforms(self, poses: Array) -> Array:
        """Each link's [R | p] in the world, (poses, links, 3, 4)."""
        return self._transforms(poses)[0].reshape(len(poses), len(self.trace.tree.links), 3, 4)

    def joint_positions(self, poses: Array) -> Array:
        """(poses, joints)."""
        return poses @ self.joints.map.T + self.joints.offset

    def base_poses(self, poses: Array) -> Array | None:
        """A floating base's position and quaternion (x, y, z, w), (poses, 7)."""
        if self.base_rotation is None:
            return None
        return np.hstack([poses[:, :3], Rotation.from_mrp(poses[:, 3:6] / 4).as_quat() @ self._after_base_rotation])

    @cached_property
    def _after_base_rotation(self) -> Array:
        """The matrix that multiplies quaternions by ``base_rotation``, far faster than `Rotation` does."""
        return np.asarray((Rotation.from_quat(np.eye(4)) * Rotation.from_matrix(self.base_rotation)).as_quat())

    def posed(self, pose: Array) -> Skeleton:
        """The skeleton, put in a pose."""
        base: Array = np.zeros(0)
        if (bases := self.base_poses(pose[None])) is not None:
            transform = np.eye(4)
            transform[:3, :3], transform[:3, 3] = Rotation.from_quat(bases[0, 3:]).as_matrix(), pose[:3]
            base = base_coordinates(self.skeleton, transform)
        self.skeleton.setPositions(np.concatenate([base, self.joint_positions(pose)]))
        return self.skeleton

    @cached_property
    def _transforms(self) -> Kernel:
        frames = [ca.horzcat(*self.trace.frame(link)) for link in self.trace.tree.links]
        return Kernel([self.trace.q], matrices=[ca.vertcat(*frames)])

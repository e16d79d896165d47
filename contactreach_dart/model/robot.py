"""A scenario's robot: its skeleton, and the dynamics traced from it."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property

import casadi as ca
import numpy as np
from scipy.spatial.transform import Rotation

from ..arrays import Array, Skeleton
from ..gravity import GRAVITY
from ..scenario.names import check_urdf
from ..scenario.spec import ZERO, Scenario
from .agreement import check_against_dart
from .collision import CollisionModel
from .constraints import ConstraintRows
from .contacts import ContactSet, column_space
from .custom import Constraint
from .joints import read_joints
from .kernel import Kernel
from .pose import placement, set_start, support_frame
from .skeleton import build_skeleton
from .start import check_start
from .trace import Trace, constant
from .tree import read_tree
from .urdf import describe_skeleton, load_description

SLIP_SPEED = 1e-3  # rad/s or m/s; Coulomb friction is taken as friction * tanh(v / SLIP_SPEED)
PASSIVE_SLIP_SPEED = 2e-2  # the same where no motor makes up for it, and the optimiser must follow it
LEAST_LENGTH = 0.05  # m
LARGEST_PATCH = 10.0  # robot lengths; a larger contact was given in centimetres or millimetres
LIGHT_LINK = 1e-4  # of the mass; lighter links are markers or virtual joints, and say nothing of the robot's size


class Robot:
    """The model that every stage shares. `trace` explains the coordinates, `Joints` the drives.

    Attributes:
        start: The start's coordinates.
        weight: In N.
        length: The robot's size in m, from which the defaults scale.
        unit: Of each coordinate: 1 for an angle, ``length`` for a distance.
        output: y(q).
        axis_load: M a + bias + damping - J' F along the axes, in q, v, a and f.
        drive_load: The same on the drives: a motor's effort, and zero for a drive without one.
        balancing: Columns that span the scaled wrenches which balance the drives without a motor.
        internal: Columns that span the rest: contacts pressing against each other, at the motors' choice.
        underactuated: Whether some drive can be balanced by neither a motor nor the contacts.
    """

    def __init__(self, scenario: Scenario, skeleton: Skeleton | None = None, custom: Sequence[Constraint] = ()) -> None:
        self.scenario, spec = scenario, scenario.robot
        if skeleton is None:
            check_urdf(scenario)
            self.description = load_description(spec.urdf, scenario.folder, spec.packages)
        else:
            self.description = describe_skeleton(skeleton)
        self.skeleton = build_skeleton(self.description, spec.floating)
        check_start(scenario, self.skeleton, self.description)
        set_start(self.skeleton, scenario.start, self.description.mimics)
        self.joints = joints = read_joints(self.skeleton, spec, self.description)
        self.base_rotation = placement(ZERO, scenario.start.base_rpy)[:3, :3] if joints.base_axes else None
        base = [*scenario.start.base_position, *ZERO][: joints.base_axes]
        self.start = np.concatenate([base, joints.start[joints.coordinates]])
        if not len(self.start):
            raise scenario.error("robot", "nothing can move", "Unlock a joint, or let the base float.")
        self.trace = trace = Trace(read_tree(self.skeleton), self.base_rotation, joints.map, joints.offset)
        self.weight = GRAVITY * sum(body.mass for body in trace.tree.bodies[1:])
        self.length = self._measure()
        for contact in scenario.contacts:
            if contact.size and max(contact.size) > LARGEST_PATCH * self.length:
                problem = f"{max(contact.size):g} m is far too large for a robot of {self.length:.2g} m"
                raise scenario.error(f"contacts.{contact.name}.size", problem, "Give the size in metres.")
        sliding = np.concatenate([np.arange(joints.base_axes) < 3, joints.sliding[joints.coordinates]])
        self.unit = np.where(sliding, self.length, 1.0)

        if scenario.output.link is None:
            point = trace.center_of_mass()
        else:
            point = trace.frame(scenario.output.link, placement(scenario.output.position, ZERO))[1]
        self.output = point[list(scenario.output.axes)]
        self.contacts = ContactSet(scenario.contacts, self.skeleton, trace, joints, self.start, self.weight)
        self.rigid_load = trace.inverse_dynamics()
        self.axis_load = self.rigid_load + self._losses() - self.contacts.loads @ self.contacts.wrench
        self.drive_load = constant(joints.transmission) @ self.axis_load
        self._split_wrenches()
        self.rows = ConstraintRows(self, custom)
        self.collision = CollisionModel(self.skeleton, scenario, self.description)
        check_against_dart(self)

    @property
    def notes(self) -> list[str]:
        """What the user should know of how the robot was modelled."""
        seized = [self.joints.names[index] for index in np.flatnonzero(self.joints.seized)]
        return [f"Joint '{name}' is held still: its friction is no less than its effort limit." for name in seized]

    def outputs(self, poses: Array) -> Array:
        """The output of each pose, (rows, output axes)."""
        return self._outputs(poses)[0]

    def drift(self, poses: Array) -> Array:
        """The largest error of each contact, in m or rad, (rows, contacts)."""
        return self._drift(poses)[0]

    def transforms(self, poses: Array) -> Array:
        """Each link's [R | p] in the world, (rows, links, 3, 4)."""
        return self._transforms(poses)[0].reshape(len(poses), len(self.trace.tree.links), 3, 4)

    def axis_loads(self, q: Array, v: Array, a: Array, wrench: Array) -> Array:
        """``axis_load`` for rows of numbers."""
        return self._axis_loads(q, v, a, wrench)[0]

    def joint_positions(self, poses: Array) -> Array:
        """(rows, joints)."""
        return poses @ self.joints.map.T + self.joints.offset

    def base_poses(self, poses: Array) -> Array | None:
        """A floating base's position and quaternion (x, y, z, w), (rows, 7)."""
        if self.base_rotation is None:
            return None
        turned = Rotation.from_mrp(poses[:, 3:6] / 4) * Rotation.from_matrix(self.base_rotation)
        return np.hstack([poses[:, :3], turned.as_quat()])

    @cached_property
    def _outputs(self) -> Kernel:
        return Kernel([self.trace.q], [self.output])

    @cached_property
    def _axis_loads(self) -> Kernel:
        return Kernel([self.trace.q, self.trace.v, self.trace.a, self.contacts.wrench], [self.axis_load])

    @cached_property
    def _drift(self) -> Kernel:
        errors = [ca.mmax(ca.fabs(error)) for error in self.contacts.errors.values()]
        return Kernel([self.trace.q], [ca.vertcat(ca.SX(0, 1), *errors)])

    @cached_property
    def _transforms(self) -> Kernel:
        frames = [ca.horzcat(*self.trace.frame(link)) for link in self.trace.tree.links]
        return Kernel([self.trace.q], matrices=[ca.vertcat(*frames)])

    def _measure(self) -> float:
        nodes = [self.skeleton.getBodyNode(index) for index in range(self.skeleton.getNumBodyNodes())]
        heavy = [node for node in nodes if node.getMass() > LIGHT_LINK * self.skeleton.getMass()]
        points = [point for node in heavy for point in (node.getCOM(), node.getWorldTransform().translation())]
        points += [support_frame(self.skeleton, contact)[:3, 3] for contact in self.scenario.contacts]
        return max(float(np.linalg.norm(np.ptp(points, axis=0))), LEAST_LENGTH)

    def _losses(self) -> ca.SX:
        joints, velocity = self.joints, self.trace.joint_velocity
        friction = constant(joints.friction * joints.passive) * ca.tanh(velocity / PASSIVE_SLIP_SPEED)
        return ca.vertcat(ca.SX(joints.base_axes, 1), constant(joints.damping) * velocity + friction)

    def _split_wrenches(self) -> None:
        unpowered = self.joints.transmission[~self.joints.motors]
        carried = unpowered @ Kernel([self.trace.q], matrices=[self.contacts.loads])(self.start[None])[0][0]
        self.balancing = column_space(carried.T / self.weight)
        self.internal = column_space(np.eye(len(self.balancing)) - self.balancing @ self.balancing.T)
        self.underactuated = self.balancing.shape[1] < len(unpowered)

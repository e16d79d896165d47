"""The set of active contacts: what holds them in place, and which wrenches they can carry."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import casadi as ca
import numpy as np

from ..arrays import Array
from ..model.joints import Joints
from ..model.kernel import Kernel
from ..model.pose import placement, support_frame
from ..model.robot import Robot
from ..model.trace import constant, rotation_to_turn
from ..scenario.spec import Contact

RANK_TOLERANCE = 1e-6  # singular values below this share of the largest belong to directions that do not exist
SURE_RANK = 1e-4  # the same at a probe, which stops as far as sqrt(HELD) from a double root
UNMOVED = 1e-3  # rad or m, RMS over the probes
PROBES = 8  # poses near the start in which ranks are read, so that a singular start does not hide a direction
PROBE_SPREAD = 0.3  # rad or m
PROBE_STEPS = 30  # of Newton's method, to bring a probe back onto the contacts
HELD = 1e-10  # m or rad; the residual of a probe that has come back


@dataclass(frozen=True)
class Support:
    """One contact and what it rests on.

    Attributes:
        frame: The (4, 4) transform from the support to the world.
        basis: The wrench in the world is ``basis @ f[columns]``, in N and N m, for the scaled wrench f.
        slide: The one direction in the support's plane that can carry a force, if there is but one.
        jacobian: Of the contact's centre along the axes, linear and then angular.
    """

    contact: Contact
    frame: Array
    basis: Array
    columns: slice
    slide: Array | None
    jacobian: ca.SX


class ContactSet:
    """Contacts that stay where a ``pose`` of the robot puts them.

    Attributes:
        residual: c(q), with independent rows; zero while every contact is in place.
        wrench: The symbol f: every wrench in the directions that the mechanism can move its contact in, with forces
            in units of the robot's weight.
        axis_load: M a + bias + losses - J' F along the axes, in q, v, a and f.
        drive_load: The same on the drives: a motor's effort, and zero for a drive without one.
        balancing: Columns that span the f which balance the drives without a motor.
        internal: Columns that span the rest: contacts that squeeze against each other, at the motors' choice.
        underactuated: Whether some drive can be balanced by neither a motor nor the contacts.
        probes: Poses near the given one that keep the contacts; it is the first.
    """

    def __init__(self, robot: Robot, contacts: Sequence[Contact], pose: Array) -> None:
        self.robot, self.pose = robot, pose
        trace, joints, skeleton, errors = robot.trace, robot.joints, robot.posed(pose), []
        jacobians = []
        for contact in contacts:
            frame = support_frame(skeleton, contact)
            rotation, center = trace.frame(contact.link, placement(contact.position, contact.rpy))
            turn = rotation_to_turn(rotation @ constant(frame[:3, :3].T)) if contact.size else ca.SX(0, 1)
            errors.append(ca.vertcat(center - frame[:3, 3], turn))
            jacobians.append(trace.link_jacobian(contact.link, center))
        error = ca.vertcat(ca.SX(0, 1), *errors)
        self._drift = Kernel([trace.q], [ca.vertcat(ca.SX(0, 1), *(ca.mmax(ca.fabs(each)) for each in errors))])
        measure = Kernel([trace.q], [error], [ca.jacobian(error, trace.q), *jacobians])
        self.probes = _probe(measure, joints, pose, PROBES)
        _, derivatives, *sampled = measure(self.probes)
        ranks = np.linalg.matrix_rank(derivatives, rtol=SURE_RANK) if derivatives.size else np.zeros(1, int)
        self.residual = error
        if ranks.max() < error.numel():
            center, (left, _, right) = self.probes[ranks.argmax()], np.linalg.svd(derivatives[ranks.argmax()])
            visited = _probe(measure, joints, pose, PROBES * len(pose)) - center
            stuck = constant(_unvisited(right[ranks.max() :], visited)) @ (trace.q - pose)
            self.residual = ca.vertcat(constant(column_space(left[:, : ranks.max()]).T) @ error, stuck)

        self.supports: list[Support] = []
        size = 0
        for contact, jacobian, values in zip(contacts, jacobians, sampled, strict=True):
            frame, rows = support_frame(skeleton, contact), 6 if contact.size else 3
            directions = np.pad(column_space(np.hstack(list(values[:, :rows]))), ((0, 6 - rows), (0, 0)))
            lever = np.mean(contact.size or 0.0) / 2  # makes a moment cost as much as the shift of load it stands for
            forces = directions[:3] @ directions[:3].T
            scale = np.where(np.linalg.norm(directions[:3], axis=0) > RANK_TOLERANCE, 1.0, lever)
            tangents = column_space(frame[:3, :2].T @ forces)
            columns = slice(size, size := size + directions.shape[1])
            slide = tangents[:, 0] if tangents.shape[1] == 1 else None
            self.supports.append(Support(contact, frame, robot.weight * directions * scale, columns, slide, jacobian))
        self.wrench = ca.SX.sym("f", size)
        loads = ca.horzcat(ca.SX(trace.axes, 0), *(s.jacobian.T @ constant(s.basis) for s in self.supports))
        self.axis_load = robot.rigid_load + robot.losses - loads @ self.wrench
        self.drive_load = constant(joints.transmission) @ self.axis_load
        carried = joints.transmission[~joints.motors] @ Kernel([trace.q], matrices=[loads])(pose[None])[0][0]
        self.balancing = column_space(carried.T / robot.weight)
        self.internal = column_space(np.eye(size) - self.balancing @ self.balancing.T)
        self.underactuated = self.balancing.shape[1] < len(carried)

    def drift(self, poses: Array) -> Array:
        """The largest error of each contact, in m or rad, (poses, contacts)."""
        return self._drift(poses)[0]

    @cached_property
    def axis_loads(self) -> Kernel:
        """Given q, v, a and f, ``axis_load``."""
        trace = self.robot.trace
        return Kernel([trace.q, trace.v, trace.a, self.wrench], [self.axis_load])

    def wrenches(self, scaled: Array) -> dict[str, Array]:
        """Each contact's force and moment in the world, (instants, 6), for scaled wrenches (instants, size)."""
        return {support.contact.name: scaled[:, support.columns] @ support.basis.T for support in self.supports}


def column_space(matrix: Array) -> Array:
    """An orthonormal basis of a matrix's range: coordinate axes, if they span it."""
    if not matrix.size:
        return np.zeros((len(matrix), 0))
    vectors, values, _ = np.linalg.svd(matrix, full_matrices=False)
    basis: Array = vectors[:, values > RANK_TOLERANCE * max(values[0], 1.0)]
    spanned = np.sum(basis**2, axis=1) > 1 - RANK_TOLERANCE**2
    return np.eye(len(matrix))[:, spanned] if spanned.sum() == basis.shape[1] else basis


def _unvisited(directions: Array, offsets: Array) -> Array:
    """Of the directions that the contacts allow to first order, those in which no probe has moved.

    An overconstrained chain has some: a quadruped with planar legs cannot yaw, though its Jacobian says that it can.
    """
    if not len(directions) or len(offsets) < 2 * len(directions):
        return directions[:0]
    _, spreads, axes = np.linalg.svd(offsets @ directions.T, full_matrices=False)
    return np.asarray(axes[spreads < UNMOVED * np.sqrt(len(offsets))] @ directions)


def _probe(measure: Kernel, joints: Joints, start: Array, count: int) -> Array:
    lower, upper = (np.full(len(start), bound) for bound in (-np.inf, np.inf))
    lower[joints.base_axes :] = joints.limits.lower[joints.coordinates]
    upper[joints.base_axes :] = joints.limits.upper[joints.coordinates]
    poses = start + PROBE_SPREAD * np.random.default_rng(0).standard_normal((count, len(start)))
    poses = poses.clip(lower, upper)
    for _ in range(PROBE_STEPS):
        error, derivatives, *_ = measure(poses)
        held = np.abs(error).max(1, initial=0) < HELD
        if held.all():
            break
        poses = poses - np.matvec(np.linalg.pinv(derivatives, rtol=RANK_TOLERANCE), error).clip(
            -PROBE_SPREAD, PROBE_SPREAD
        )
    return np.vstack([start, poses[held]])

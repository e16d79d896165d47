"""A robot's contacts: what holds them in place, and which wrenches they can carry."""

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
from ..model.trace import constant, rotation_to_turn, turn_to_rotation
from ..scenario.spec import Contact

RANK_TOLERANCE = 1e-6  # singular values below this share of the largest belong to directions that do not exist
SURE_RANK = 1e-4  # the same at a probe, which stops as far as sqrt(HELD) from a double root
UNMOVED = 1e-3  # rad or m, RMS over the probes
PROBES = 8  # poses near the start in which ranks are read, so that a singular start does not hide a direction
PROBE_SPREAD = 0.3  # rad or m
PROBE_STEPS = 30  # of Newton's method, to bring a probe back onto the contacts
UNCARRIED = 1e-5  # share of the weight per unit of f; with less, the contacts cannot balance a direction
TRAVEL_UNIT = 0.3  # robot lengths to a unit of p; moving a foot that far turns its leg's joints by about a radian
HELD = 1e-10  # m or rad; the residual of a probe that has come back


@dataclass(frozen=True)
class Support:
    """One contact and what it rests on.

    Attributes:
        frame: The (4, 4) transform from the support to the world, in the pose that the set was made in.
        basis: The wrench in the support's frame is ``basis @ f[columns]``, in N and N m, for the scaled wrench f.
        slide: The one direction in the support's plane that can carry a force, if there is but one.
        wrench: The same in the world and about the contact's centre, as an expression.
        share: How much of its load the contact may carry: 0 in the air, and rising to 1 after it lands.
        travel: A movable contact's displacement in m and its turn are ``travel @ p[places]``, (6, its places).
    """

    contact: Contact
    frame: Array
    basis: Array
    columns: slice
    slide: Array | None
    wrench: ca.SX
    share: ca.SX
    travel: Array
    places: slice

    @cached_property
    def to_places(self) -> Array:
        """The inverse of ``travel``."""
        return np.linalg.pinv(self.travel)


class ContactSet:
    """Contacts that stay where a ``pose`` of the robot puts them or, if they are ``movable``, follow places p.

    A movable contact is held at its place in the air too, so that one set of coordinates serves every phase. Only its
    wrench knows whether it is on a support.

    Attributes:
        places: The symbol p: how far each movable contact has moved and turned from the pose.
        support: The symbol for each movable contact's support normal and its share, four numbers each.
        residual: c(q, p), with independent rows; zero while every contact is in place.
        independent: Whether each contact can be placed whatever the others do.
        wrench: The symbol f: every wrench in the directions that the mechanism can move its contact in, with forces
            in units of the robot's weight.
        axis_load: M a + bias + losses - J' F along the axes, in q, v, a, f and the support.
        drive_load: The same on the drives: a motor's effort, and zero for a drive without one.
        imbalance: Its part on the drives without a motor, in weights and robot lengths, with its derivative ``carried``
            by f.
        internal: Columns that span the f with which contacts squeeze against each other, at the motors' choice. For
            movable contacts that changes from phase to phase, so they span every f.
        underactuated: Whether some drive may be balanced by neither a motor nor the contacts.
        probes: Poses near the given one that keep the contacts; it is the first.
    """

    def __init__(self, robot: Robot, contacts: Sequence[Contact], pose: Array, movable: bool = False) -> None:
        self.robot, self.pose, self.movable = robot, pose, movable
        trace, joints, skeleton = robot.trace, robot.joints, robot.posed(pose)
        frames = [support_frame(skeleton, contact) for contact in contacts]
        placed = [trace.frame(contact.link, placement(contact.position, contact.rpy)) for contact in contacts]
        jacobians = [trace.link_jacobian(c.link, center) for c, (_, center) in zip(contacts, placed, strict=True)]
        errors = [_error(contact, frame, *now) for contact, frame, now in zip(contacts, frames, placed, strict=True)]
        error = ca.vertcat(ca.SX(0, 1), *errors)
        measure = Kernel([trace.q], [error], [ca.jacobian(error, trace.q), *jacobians])
        self._drift = Kernel([trace.q], [ca.vertcat(ca.SX(0, 1), *(ca.mmax(ca.fabs(each)) for each in errors))])
        self.probes = _probe(measure, joints, pose, PROBES)
        _, derivatives, *sampled = measure(self.probes)
        ranks = np.linalg.matrix_rank(derivatives, rtol=SURE_RANK) if derivatives.size else np.zeros(1, int)

        directions = [_directions(contact, values) for contact, values in zip(contacts, sampled, strict=True)]
        ends = np.cumsum([0, *(each.shape[1] for each in directions)]).tolist()
        self.wrench, self.places = ca.SX.sym("f", ends[-1]), ca.SX.sym("p", ends[-1] * movable)
        self.support, self.independent = ca.SX.sym("support", 4 * len(contacts) * movable), ranks.max() == ends[-1]
        self.supports = [
            self._support(
                index, contact, frames[index], placed[index][0], directions[index], slice(*ends[index : index + 2])
            )
            for index, contact in enumerate(contacts)
        ]
        self.residual = error
        if movable:
            self.residual = ca.vertcat(
                *(self._moved_error(s, *now) for s, now in zip(self.supports, placed, strict=True))
            )
        elif ranks.max() < error.numel():
            center, (left, _, right) = self.probes[ranks.argmax()], np.linalg.svd(derivatives[ranks.argmax()])
            visited = _probe(measure, joints, pose, PROBES * len(pose)) - center
            stuck = constant(_unvisited(right[ranks.max() :], visited)) @ (trace.q - pose)
            self.residual = ca.vertcat(constant(column_space(left[:, : ranks.max()]).T) @ error, stuck)

        applied = (jacobian.T @ support.wrench for jacobian, support in zip(jacobians, self.supports, strict=True))
        self.axis_load = robot.rigid_load + robot.losses - sum(applied, ca.SX(trace.axes, 1))
        self.drive_load = constant(joints.transmission) @ self.axis_load
        unpowered = np.flatnonzero(~joints.motors)
        sliding = np.concatenate(
            [np.arange(joints.base_axes) < 3, joints.sliding[joints.drive_joints[joints.base_axes :]]]
        )
        self.imbalance_scale = 1 / (robot.weight * np.where(sliding, 1.0, robot.length)[unpowered])
        self.imbalance = constant(self.imbalance_scale) * self.drive_load[unpowered.tolist(), 0]
        self.carried = ca.jacobian(self.imbalance, self.wrench)
        self._carried = Kernel([trace.q, self.support], matrices=[self.carried])
        balancing = column_space(self._carried(pose[None], self.standing())[0][0].T)
        self.internal = np.eye(ends[-1]) if movable else column_space(np.eye(ends[-1]) - balancing @ balancing.T)
        self.underactuated = bool(len(unpowered)) and (movable or balancing.shape[1] < len(unpowered))

    def standing(self) -> Array:
        """The value of ``support`` with every contact on its first support."""
        return np.array([[*each.frame[:3, 2], 1.0] for each in self.supports if self.movable]).ravel()

    def shares(self, support: Array) -> Array:
        """For values of ``support``, the share of each entry of f."""
        counts = [each.basis.shape[1] for each in self.supports]
        return support[..., 3::4].repeat(counts, -1) if self.movable else np.ones(sum(counts))

    def unbalanced(self, poses: Array, support: Array) -> list[Array]:
        """For each pose, rows that span the directions of ``imbalance`` which the contacts cannot carry."""
        carried = self._carried(poses, support)[0] * (self.shares(support) > 0)[..., None, :]
        sizes, directions = np.linalg.eigh(carried @ carried.mT)
        return [vectors.T[values < UNCARRIED**2] for values, vectors in zip(sizes, directions, strict=True)]

    def drift(self, poses: Array) -> Array:
        """The largest error of each contact from where the set was made, in m or rad, (poses, contacts)."""
        return self._drift(poses)[0]

    @cached_property
    def axis_loads(self) -> Kernel:
        """Given q, v, a, f and the support, ``axis_load``."""
        trace = self.robot.trace
        return Kernel([trace.q, trace.v, trace.a, self.wrench, self.support], [self.axis_load])

    def wrenches(self, poses: Array, scaled: Array, support: Array) -> dict[str, Array]:
        """Each contact's force and moment in the world, (instants, 6), for scaled wrenches (instants, size)."""
        names = (each.contact.name for each in self.supports)
        return dict(zip(names, self._wrenches(poses, scaled, support), strict=True))

    @cached_property
    def _wrenches(self) -> Kernel:
        return Kernel([self.robot.trace.q, self.wrench, self.support], [each.wrench for each in self.supports])

    def _support(
        self, index: int, contact: Contact, frame: Array, rotation: ca.SX, directions: Array, columns: slice
    ) -> Support:
        lever = np.mean(contact.size or 0.0) / 2  # makes a moment cost as much as the shift of load it stands for
        forces = np.linalg.norm(directions[:3], axis=0) > RANK_TOLERANCE
        basis = np.kron(np.eye(2), frame[:3, :3].T) @ directions * self.robot.weight * np.where(forces, 1.0, lever)
        tangents = column_space(frame[:3, :2].T @ directions[:3] @ directions[:3].T)
        slide, local = tangents[:, 0] if tangents.shape[1] == 1 else None, constant(basis) @ self.wrench[columns, 0]
        if not self.movable:
            wrench = constant(np.kron(np.eye(2), frame[:3, :3]) @ basis) @ self.wrench[columns, 0]
            return Support(contact, frame, basis, columns, slide, wrench, ca.SX(1), directions[:, :0], slice(0))
        normal, share = self.support[4 * index : 4 * index + 3], self.support[4 * index + 3]
        rotation = rotation if contact.size else _tilt(frame[:3, 2], normal) @ constant(frame[:3, :3])
        force = rotation @ local[:3]
        wrench = ca.vertcat(force, rotation @ local[3:] - (contact.radius or 0.0) * ca.cross(normal, force))
        travel = directions * np.where(forces, TRAVEL_UNIT * self.robot.length, 1.0)
        return Support(contact, frame, basis, columns, slide, wrench, share, travel, columns)

    def _moved_error(self, support: Support, rotation: ca.SX, center: ca.SX) -> ca.SX:
        moved = constant(support.travel) @ self.places[support.places]
        turn = rotation_to_turn(
            rotation @ constant(support.frame[:3, :3].T) @ turn_to_rotation(ca.densify(moved[3:])).T
        )
        error = ca.vertcat(center - support.frame[:3, 3] - moved[:3], turn if support.contact.size else ca.SX(3, 1))
        return constant((support.travel / np.linalg.norm(support.travel, axis=0)).T) @ error


def _error(contact: Contact, frame: Array, rotation: ca.SX, center: ca.SX) -> ca.SX:
    """A contact's displacement from a frame and, for a rectangle, its turn."""
    turn = rotation_to_turn(rotation @ constant(frame[:3, :3].T)) if contact.size else ca.SX(0, 1)
    return ca.vertcat(center - frame[:3, 3], turn)


def _directions(contact: Contact, jacobians: Array) -> Array:
    """Columns that span the twists which some Jacobians, (poses, 6, axes), can give a contact."""
    rows = 6 if contact.size else 3
    return np.pad(column_space(np.hstack(list(jacobians[:, :rows]))), ((0, 6 - rows), (0, 0)))


def _tilt(before: Array, after: ca.SX) -> ca.SX:
    """The least rotation that takes one unit vector to another."""
    cross = ca.skew(ca.cross(ca.SX(before), after))
    return ca.SX.eye(3) + cross + cross @ cross / ca.fmax(1 + ca.dot(ca.SX(before), after), 1e-12)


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

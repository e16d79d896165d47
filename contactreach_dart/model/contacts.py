"""The set of active contacts: what holds them in place, and which wrenches they can carry."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import casadi as ca
import numpy as np

from ..arrays import Array, Skeleton
from ..scenario.spec import Contact
from .joints import Joints
from .kernel import Kernel
from .pose import placement, support_frame
from .trace import Trace, constant, rotation_to_turn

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
    """Contacts that stay where the start pose puts them.

    Attributes:
        residual: c(q), with independent rows; zero while every contact is in place.
        errors: By contact, its displacement and, for a rectangle, its turn.
        wrench: The symbol f: every wrench in the directions that the mechanism can move its contact in, with forces
            in units of the robot's weight.
        loads: What f applies along the axes is ``loads @ f``.
        probes: Poses near the start that keep the contacts; the start is the first.
    """

    def __init__(
        self, contacts: Sequence[Contact], skeleton: Skeleton, trace: Trace, joints: Joints, start: Array, weight: float
    ) -> None:
        self.errors: dict[str, ca.SX] = {}
        jacobians = []
        for contact in contacts:
            frame = support_frame(skeleton, contact)
            rotation, center = trace.frame(contact.link, placement(contact.position, contact.rpy))
            turn = rotation_to_turn(rotation @ constant(frame[:3, :3].T)) if contact.size else ca.SX(0, 1)
            self.errors[contact.name] = ca.vertcat(center - frame[:3, 3], turn)
            jacobians.append(trace.twists(center, trace.tree.chain(trace.tree.links[contact.link].body)))
        error = ca.vertcat(ca.SX(0, 1), *self.errors.values())
        measure = Kernel([trace.q], [error], [ca.jacobian(error, trace.q), *jacobians])
        self.probes = _probe(measure, joints, start, PROBES)
        _, slopes, *sampled = measure(self.probes)
        ranks = np.linalg.matrix_rank(slopes, rtol=SURE_RANK) if slopes.size else np.zeros(1, int)
        self.residual = error
        if ranks.max() < error.numel():
            center, (left, _, right) = self.probes[ranks.argmax()], np.linalg.svd(slopes[ranks.argmax()])
            visited = _probe(measure, joints, start, PROBES * len(start)) - center
            stuck = constant(_unvisited(right[ranks.max() :], visited)) @ (trace.q - start)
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
            self.supports.append(Support(contact, frame, weight * directions * scale, columns, slide, jacobian))
        self.wrench = ca.SX.sym("f", size)
        self.loads = ca.horzcat(ca.SX(trace.axes, 0), *(s.jacobian.T @ constant(s.basis) for s in self.supports))

    def wrenches(self, scaled: Array) -> dict[str, Array]:
        """Each contact's force and moment in the world, (rows, 6), for scaled wrenches (rows, size)."""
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
        error, slopes, *_ = measure(poses)
        held = np.abs(error).max(1, initial=0) < HELD
        if held.all():
            break
        poses = poses - np.matvec(np.linalg.pinv(slopes, rtol=RANK_TOLERANCE), error).clip(-PROBE_SPREAD, PROBE_SPREAD)
    return np.vstack([start, poses[held]])

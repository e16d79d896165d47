"""Motions that keep every contact, in coordinates that are free of constraints.

A pose is q = q0 + N z + R w(z): z is free, and Newton's method finds the w that closes the contacts. Velocities and
accelerations follow exactly, so a foot cannot drift. The places p of movable contacts are the last entries of z, and
x = (q, p).
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import casadi as ca
import numpy as np
import scipy.linalg
from scipy.interpolate import CubicSpline

from ..arrays import Array, Indices, Mask
from ..gravity import GRAVITY
from ..model.kernel import Kernel
from ..model.trace import constant
from .contacts import ContactSet
from .places import places_of
from .poses import Poses

CLOSED = 1e-11  # m or rad; differenced twice at 1 kHz, this is still no acceleration to speak of
NEWTON_STEPS = 20
NEWTON_REACH = 0.5  # rad; a longer step could jump to another branch, such as a knee bent backwards
COARSE_SPACING = 10  # rows of a motion; a cubic through poses so far apart is one Newton step from those between
COARSE_WORK = 50_000  # rows times the size of R, from which that saves time
BASE_COMPLIANCE = 100.0  # the base, and not the joints, gives way to close fixed contacts; for movable ones the reverse
INERTIA_COST = 20.0  # weighs moving the robot's mass against turning a joint, so that light limbs move first
SINGULAR = 3e-3  # a pose is singular if its contact Jacobian is conditioned worse than this, and than poses nearby
STILL = 1e-4  # of z per second
DAMPING = 1e-14  # keeps an exactly singular pose from raising


@dataclass(frozen=True)
class State:
    """One instant in the manifold's terms: z, its velocity and acceleration, the internal wrench, and the pose q."""

    z: Array
    dz: Array
    ddz: Array
    internal: Array
    q: Array

    @property
    def moves(self) -> bool:
        """Whether it has any velocity or acceleration to speak of."""
        return bool(np.abs(self.dz).max() > STILL or np.abs(self.ddz).max() > 100 * STILL)


class Manifold:
    """The poses of a robot that keep its contacts.

    Args:
        visited: Poses that a motion with movable contacts will pass. R is chosen to close the contacts in all of them.

    Attributes:
        size: Of z, of which ``body_size`` entries come before the places. A unit of those costs the same in every
            direction.
        compliance: How far each coordinate moves, relative to the others, when a least step closes the contacts.
        singular: Whether the contacts' Jacobian loses rank at q0, as it does with straight knees.
    """

    def __init__(self, contacts: ContactSet, visited: Array | None = None) -> None:
        self.contacts, self.robot, places = contacts, contacts.robot, contacts.places.numel()
        robot, joints, trace = self.robot, self.robot.joints, self.robot.trace
        self.x = ca.vertcat(trace.q, contacts.places)
        self.v, self.a = (ca.vertcat(each, ca.SX.sym("p_rate", places)) for each in (trace.v, trace.a))
        self._jacobian = ca.jacobian(contacts.residual, self.x)
        self._jacobians = Kernel([self.x], matrices=[self._jacobian])
        unpowered = np.isin(joints.coordinates, joints.drive_joints[~joints.motors])
        unpowered = np.concatenate([np.ones(joints.base_axes, bool), unpowered])
        self.compliance = robot.unit * np.where(unpowered, BASE_COMPLIANCE ** (-1 if places else 1), 1.0)
        jacobian, self.singular = self._regular_jacobian()
        closing = self._closing_directions(jacobian[None] if visited is None else self._by_q(visited), unpowered)
        free = scipy.linalg.null_space(jacobian) if len(jacobian) else np.eye(len(robot.home))
        free = free @ np.linalg.inv(np.linalg.cholesky(free.T @ self._metric() @ free)).T
        self.body_size, self.size = free.shape[1], free.shape[1] + places
        self._to_free = np.linalg.inv(np.hstack([free, closing]))[: self.body_size]
        if places:  # the feet move too, so a step of z had better leave the legs' joints as they are
            free -= closing @ np.linalg.lstsq(closing, free)[0]
        self._free = scipy.linalg.block_diag(free, np.eye(places))
        self._closing = np.pad(closing, ((0, places), (0, 0)))

    def coordinates(self, q: Array) -> Array:
        """The z of poses."""
        body = (q - self.contacts.pose) @ self._to_free.T
        return np.concatenate([body, places_of(self.contacts, q)], axis=-1) if self.contacts.movable else body

    def at_rest(self, q: Array, internal: Array | None = None) -> State:
        """The state of a pose that is held with an internal wrench, or else with none."""
        internal = np.zeros(self.contacts.internal.shape[1]) if internal is None else internal
        return State(self.coordinates(q), np.zeros(self.size), np.zeros(self.size), internal, q)

    def poses(self, q: Array, progress: Array | None = None) -> Poses:
        """The poses of coordinates that keep the contacts already."""
        x = np.hstack([q, places_of(self.contacts, q)]) if self.contacts.movable else q
        return Poses(self.robot, x, np.ones(len(q), bool), lambda: self._linearise(x), progress)

    def lift(self, z: Array, near: Array | None = None, progress: Array | None = None) -> Poses:
        """The poses at z, on the branch of the poses ``near``, or else of q0."""
        q, count = self.contacts.pose if near is None else near, len(self.robot.home)
        q = (
            q
            + (z[:, : self.body_size] - (q - self.contacts.pose) @ self._to_free.T)
            @ self._free[:count, : self.body_size].T
        )
        x, closed = np.hstack([q, z[:, self.body_size :]]), np.ones(len(z), bool)
        pending: Indices | slice = slice(None)
        for _ in range(NEWTON_STEPS * bool(self._closing.size)):
            x[pending], error = self._newton(x[pending])
            closed[pending] = error[:, 0] <= CLOSED
            if not len(pending := np.flatnonzero(~closed)):
                break
        if not closed.all():  # an exactly singular step leaves no number; later stages may still read the pose
            x[~np.isfinite(x).all(1), :count] = self.contacts.pose
        return Poses(self.robot, x, closed, lambda: self._linearise(x), progress)

    def follow(self, z: Array, near: Array, progress: Array) -> Poses:
        """`lift` for the many, evenly spaced rows of a motion. A few are lifted first, to guess the others from."""
        if len(z) > COARSE_SPACING and len(z) * self._closing.size > COARSE_WORK:
            rows = np.linspace(0, len(z) - 1, len(z) // COARSE_SPACING + 1).round().astype(np.intp)
            if (coarse := self.lift(z[rows], near[rows])).closed.all():
                near = CubicSpline(rows, coarse.q)(np.arange(len(z)))
        return self.lift(z, near, progress)

    def rates(self, poses: Poses, dz: Array, ddz: Array) -> list[Array]:
        """The velocity and acceleration of x for those of z."""
        return self._rates(poses.x, dz, ddz)

    def tangent_rates(self, poses: Poses, v: Array, a: Array) -> tuple[Array, Array]:
        """The first and second time derivative of dq/dz, for the velocity and acceleration of x."""
        (correction, tangent), count = poses.linear, len(self.robot.home)
        jacobian_dot, jacobian_ddot = self._jacobian_rates(poses.x, v, a)
        first = -correction @ (jacobian_dot @ tangent)
        return first[:, :count], -correction[:, :count] @ (jacobian_ddot @ tangent + 2 * jacobian_dot @ first)

    def _linearise(self, x: Array) -> tuple[Array, ...]:
        (jacobian,) = self._jacobians(x)
        correction = self._closing @ np.linalg.inv(jacobian @ self._closing + DAMPING * np.eye(jacobian.shape[1]))
        return correction, self._free - correction @ (jacobian @ self._free)

    def _by_q(self, q: Array) -> Array:
        """The contacts' Jacobian by q in some poses."""
        return self._jacobians(self.poses(q).x)[0][:, :, : q.shape[1]]

    def _regular_jacobian(self) -> tuple[Array, bool]:
        """The contacts' Jacobian at q0 or, if that is singular, nearby; and whether it is."""
        if not (jacobians := self._by_q(self.contacts.probes)).size:
            return jacobians[0], False
        values = np.linalg.svd(jacobians * self.robot.unit, compute_uv=False)
        conditions = values[:, -1] / values[:, 0]
        singular = bool(conditions[0] < min(SINGULAR, conditions.max() / 4))
        return jacobians[conditions.argmax() if singular else 0], singular

    def _closing_directions(self, jacobians: Array, unpowered: Mask) -> Array:
        """R: the directions in which the least steps close the contacts, in the mean over some Jacobians."""
        compliance, rows = self.compliance, jacobians.shape[1]
        if self.contacts.movable and (np.linalg.matrix_rank(jacobians[:, :, ~unpowered], rtol=1e-6) == rows).all():
            compliance = compliance * ~unpowered  # the coordinates then mean the same wherever the robot has walked
        spans = np.hstack(list(np.linalg.qr((jacobians * compliance).mT)[0]))
        closing = compliance[:, None] * (
            np.linalg.svd(spans, full_matrices=False)[0][:, :rows] if len(jacobians) > 1 else spans
        )
        return np.asarray(closing / np.linalg.norm(closing, axis=0))

    def _metric(self) -> Array:
        robot, trace, still = self.robot, self.robot.trace, 0 * self.robot.home
        mass = ca.jacobian(trace.axis_velocity, trace.v).T @ ca.jacobian(robot.rigid_load, trace.a)
        ((at_rest,),) = Kernel([trace.q, trace.v, trace.a], matrices=[mass])(self.contacts.pose[None], still, still)
        # A URDF's placeholder inertias can exceed the mass times the squared length by far.
        inertia = max(robot.weight / GRAVITY * robot.length**2, (np.diag(at_rest) * robot.unit**2).max())
        return np.asarray(np.diag(robot.unit**-2.0) + INERTIA_COST * at_rest / inertia)

    @cached_property
    def _factors(self) -> list[ca.SX]:
        return list(
            ca.qr(ca.densify(self._jacobian @ constant(self._closing) + DAMPING * ca.SX.eye(len(self._closing.T))))
        )

    def _corrected(self, residual: ca.SX) -> ca.SX:
        """Trace the change of x along R that undoes a residual, to first order."""
        if not residual.numel():
            return ca.SX(len(self._closing), 1)
        orthogonal, triangular = self._factors
        return constant(self._closing) @ ca.solve(triangular, orthogonal.T @ residual)

    @cached_property
    def _newton(self) -> Kernel:
        """Given x, the same after one step, and the size of the residual there."""
        residual, count = self.contacts.residual, len(self.robot.home)
        step = self._corrected(residual)
        after = self.x - step / ca.fmax(ca.mmax(ca.fabs(step[:count] / self.robot.unit)) / NEWTON_REACH, 1)
        return Kernel([self.x], [after, ca.sum1(ca.fabs(ca.substitute(residual, self.x, after)))])

    @cached_property
    def _rates(self) -> Kernel:
        dz, ddz = ca.SX.sym("dz", self.size), ca.SX.sym("ddz", self.size)
        v, a = constant(self._free) @ dz, constant(self._free) @ ddz
        v = ca.densify(v - self._corrected(self._jacobian @ v))
        bias = ca.jtimes(ca.jtimes(self.contacts.residual, self.x, self.v), self.x, self.v)
        a = a - self._corrected(self._jacobian @ a + ca.substitute(bias, self.v, v))
        return Kernel([self.x, dz, ddz], [v, a])

    @cached_property
    def _jacobian_rates(self) -> Kernel:
        rates = [self._jacobian]
        for _ in range(2):
            rate = ca.jtimes(ca.vec(rates[-1]), ca.vertcat(self.x, self.v), ca.vertcat(self.v, self.a))
            rates.append(ca.reshape(rate, self._jacobian.shape))
        return Kernel([self.x, self.v, self.a], matrices=rates[1:])

"""Motions that keep every contact, in coordinates that are free of constraints.

A pose is q = start + N z + R w(z): z is free, N spans the motions that the contacts allow at the start, and Newton's
method finds the w that closes the contacts. Velocities and accelerations follow exactly, so a foot cannot drift. The
wrenches are those that balance the drives without a motor, plus a free internal part.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import casadi as ca
import numpy as np
import scipy.linalg

from ..arrays import Array, Indices, Mask
from ..gravity import GRAVITY
from .kernel import Kernel
from .robot import Robot
from .trace import constant

CLOSED = 1e-11  # m or rad; differenced twice at 1 kHz, this is still no acceleration to speak of
NEWTON_STEPS = 20
NEWTON_REACH = 0.5  # rad; a longer step could jump to another branch, such as a knee bent backwards
UNPOWERED_COST = 1e-4  # so that the base, and not the joints, gives way to close the contacts
INERTIA_COST = 20.0  # weighs moving the robot's mass against turning a joint, so that light limbs move first
SINGULAR = 3e-3  # a start is singular if its contact Jacobian is conditioned worse than this, and than poses nearby
DAMPING = 1e-14  # keeps an exactly singular pose from raising


@dataclass(frozen=True)
class Poses:
    """Poses on the contacts, a row each. Their slopes, which only an optimiser's step needs, are computed on demand.

    Attributes:
        q: The coordinates.
        closed: Where Newton's method converged.
        linearise: Computes `correction`, `tangent` and `output_jacobian`.
    """

    q: Array
    closed: Mask
    output: Array
    linearise: Callable[[], tuple[Array, ...]]

    @property
    def correction(self) -> Array:
        """The change of q, at fixed z, for a unit change of the contact residual."""
        return self._linear[0]

    @property
    def tangent(self) -> Array:
        """dq/dz."""
        return self._linear[1]

    @property
    def output_jacobian(self) -> Array:
        """The output's derivative by z."""
        return self._linear[2]

    def take(self, rows: Indices | slice) -> Poses:
        """Some of the rows."""
        return Poses(self.q[rows], self.closed[rows], self.output[rows], lambda: tuple(x[rows] for x in self._linear))

    @cached_property
    def _linear(self) -> tuple[Array, ...]:
        return self.linearise()


@dataclass(frozen=True)
class Instants:
    """States with the inputs that go with them, a row each.

    Attributes:
        wrench: Scaled, as in `ContactSet`.
        load: On each drive; a motor's effort.
        rows: The constraints' values.
    """

    poses: Poses
    v: Array
    a: Array
    wrench: Array
    load: Array
    rows: Array
    margin: float


class Manifold:
    """The poses of a robot that keep its contacts.

    Attributes:
        size: Of z. A unit of z costs the same in every direction.
        internal_size: Of the internal wrench.
        mobility: The square root of each coordinate's readiness to give way.
    """

    def __init__(self, robot: Robot) -> None:
        self.robot, trace, joints = robot, robot.trace, robot.joints
        self._jacobian = ca.jacobian(robot.contacts.residual, trace.q)
        self._jacobians = Kernel([trace.q], matrices=[self._jacobian, ca.jacobian(robot.output, trace.q)])
        unpowered = np.isin(joints.coordinates, joints.drive_joints[~joints.motors])
        unpowered = np.concatenate([np.ones(joints.base_axes, bool), unpowered])
        self.mobility = robot.unit / np.sqrt(np.where(unpowered, UNPOWERED_COST, 1.0))
        jacobian, self.singular_start = self._regular_jacobian()
        self._closing = self.mobility[:, None] * np.linalg.qr((jacobian * self.mobility).T)[0]
        self._closing /= np.linalg.norm(self._closing, axis=0)
        free = scipy.linalg.null_space(jacobian) if len(jacobian) else np.eye(len(robot.start))
        self.size, self.internal_size = free.shape[1], robot.internal.shape[1]
        if not self.size:
            raise robot.scenario.error("contacts", "they leave nothing free to move", "Remove one, or unlock a joint.")
        self._free = free @ np.linalg.inv(np.linalg.cholesky(free.T @ self._metric() @ free)).T
        self._to_free = np.linalg.inv(np.hstack([self._free, self._closing]))[: self.size]

    def coordinates(self, q: Array) -> Array:
        """The z of poses."""
        return (q - self.robot.start) @ self._to_free.T

    def lift(self, z: Array, near: Array | None = None) -> Poses:
        """The poses at z, on the branch of the poses ``near``, or else of the start."""
        q = self.robot.start if near is None else near
        q, closed = q + (z - self.coordinates(q)) @ self._free.T, np.ones(len(z), bool)
        rows: Indices | slice = slice(None)
        for _ in range(NEWTON_STEPS * bool(self._closing.size)):
            q[rows], error = self._newton(q[rows])
            closed[rows] = error[:, 0] <= CLOSED
            if not len(rows := np.flatnonzero(~closed)):
                break
        if not closed.all():  # an exactly singular step leaves no number; later stages may still read the pose
            q[~np.isfinite(q).all(1)] = self.robot.start
        return Poses(q, closed, self.robot.outputs(q), lambda: self._linearise(q))

    def instants(self, poses: Poses, rate: Array, change: Array, internal: Array, margin: float) -> Instants:
        """Inverse dynamics at poses, for the first and second derivative of z and an internal wrench."""
        v, a = self._rates(poses.q, rate, change)
        wrench, load, rows = self._inverse_dynamics(poses.q, v, a, internal, np.array([margin]))
        return Instants(poses, v, a, wrench, load, rows, margin)

    def rows(self, at: Instants, margin: float) -> Array:
        """The constraints' values with another margin."""
        return self._rows(at.poses.q, at.v, at.wrench, at.load, np.array([margin]))[0]

    def slopes(self, at: Instants) -> Array:
        """The Jacobian of the constraint rows by z, its two derivatives and the internal wrench, side by side."""
        robot, tangent, correction = self.robot, at.poses.tangent, at.poses.correction
        arguments = (at.poses.q, at.v, at.a, at.wrench, at.load, np.array([at.margin]))
        jacobian_rate, jacobian_change, by_q, by_v, mass, by_wrench, rows = self._derivatives(*arguments)
        tangent_rate = -correction @ (jacobian_rate @ tangent)
        tangent_change = -correction @ (jacobian_change @ tangent + 2 * jacobian_rate @ tangent_rate)
        load = np.concatenate(
            [
                by_q @ tangent + by_v @ tangent_rate + mass @ tangent_change,
                by_v @ tangent + 2 * mass @ tangent_rate,
                mass @ tangent,
                by_wrench @ robot.internal,
            ],
            axis=2,
        )
        balancing, unpowered = by_wrench @ robot.balancing, ~robot.joints.motors
        carried = balancing[:, unpowered]
        shift = -np.linalg.solve(carried.mT @ carried, carried.mT @ load[:, unpowered])
        wrench = robot.balancing @ shift
        wrench[:, :, 3 * self.size :] += robot.internal
        count, size = len(robot.start), self.size
        slopes: Array = rows[:, :, 2 * count :] @ np.concatenate([load + balancing @ shift, wrench], axis=1)
        slopes[:, :, :size] += rows[:, :, : 2 * count] @ np.concatenate([tangent, tangent_rate], axis=1)
        slopes[:, :, size : 2 * size] += rows[:, :, count : 2 * count] @ tangent
        return slopes

    def _linearise(self, q: Array) -> tuple[Array, ...]:
        jacobian, output_jacobian = self._jacobians(q)
        correction = self._closing @ np.linalg.inv(jacobian @ self._closing + DAMPING * np.eye(jacobian.shape[1]))
        tangent = self._free - correction @ (jacobian @ self._free)
        return correction, tangent, output_jacobian @ tangent

    @cached_property
    def _factors(self) -> tuple[ca.SX, ca.SX]:
        square = ca.densify(self._jacobian @ constant(self._closing) + DAMPING * ca.SX.eye(self._jacobian.shape[0]))
        orthogonal, triangular = ca.qr(square)
        return orthogonal, triangular

    def _corrected(self, residual: ca.SX) -> ca.SX:
        """Trace ``correction @ residual``."""
        if not residual.numel():
            return ca.SX(len(self._closing), 1)
        orthogonal, triangular = self._factors
        return constant(self._closing) @ ca.solve(triangular, orthogonal.T @ residual)

    @cached_property
    def _newton(self) -> Kernel:
        """Given q, the pose after one step, and the size of the residual there."""
        q, residual = self.robot.trace.q, self.robot.contacts.residual
        step = self._corrected(residual)
        after = q - step / ca.fmax(ca.mmax(ca.fabs(step / self.robot.unit)) / NEWTON_REACH, 1)
        return Kernel([q], [after, ca.sum1(ca.fabs(ca.substitute(residual, q, after)))])

    def _regular_jacobian(self) -> tuple[Array, bool]:
        """The contacts' Jacobian at the start or, if that is singular, nearby; and whether it is."""
        jacobians = self._jacobians(self.robot.contacts.probes)[0]
        if not jacobians.size:
            return jacobians[0], False
        values = np.linalg.svd(jacobians * self.robot.unit, compute_uv=False)
        conditions = values[:, -1] / values[:, 0]
        singular = bool(conditions[0] < min(SINGULAR, conditions.max() / 4))
        return jacobians[conditions.argmax() if singular else 0], singular

    def _metric(self) -> Array:
        robot, trace = self.robot, self.robot.trace
        mass = ca.jacobian(trace.axis_velocity, trace.v).T @ ca.jacobian(robot.rigid_load, trace.a)
        at_start = Kernel([trace.q, trace.v, trace.a], matrices=[mass])(
            robot.start[None], 0 * robot.start, 0 * robot.start
        )
        inertia = robot.weight / GRAVITY * robot.length**2
        return np.asarray(np.diag(robot.unit**-2.0) + INERTIA_COST * at_start[0][0] / inertia)

    @cached_property
    def _rows(self) -> Kernel:
        trace, rows = self.robot.trace, self.robot.rows
        return Kernel([trace.q, trace.v, self.robot.contacts.wrench, rows.load, rows.margin], [rows.values])

    @cached_property
    def _rates(self) -> Kernel:
        """Given q and the two derivatives of z, those of q."""
        trace, rate, change = self.robot.trace, ca.SX.sym("rate", self.size), ca.SX.sym("change", self.size)
        v, a = constant(self._free) @ rate, constant(self._free) @ change
        v = ca.densify(v - self._corrected(self._jacobian @ v))
        bias = ca.jtimes(ca.jtimes(self.robot.contacts.residual, trace.q, trace.v), trace.q, trace.v)
        a = a - self._corrected(self._jacobian @ a + ca.substitute(bias, trace.v, v))
        return Kernel([trace.q, rate, change], [v, a])

    @cached_property
    def _inverse_dynamics(self) -> Kernel:
        robot, trace, rows, symbol = self.robot, self.robot.trace, self.robot.rows, self.robot.contacts.wrench
        internal = ca.SX.sym("internal", self.internal_size)
        wrench = ca.densify(constant(robot.internal) @ internal)
        if robot.balancing.shape[1]:
            unpowered = robot.drive_load[np.flatnonzero(~robot.joints.motors).tolist()]
            carried = ca.jacobian(unpowered, symbol) @ constant(robot.balancing)
            left = ca.substitute(unpowered, symbol, wrench)
            wrench = wrench - constant(robot.balancing) @ symmetric_solver(carried.T @ carried)(carried.T @ left)
        load = ca.substitute(robot.drive_load, symbol, wrench)
        values = ca.substitute(rows.values, ca.vertcat(symbol, rows.load), ca.vertcat(wrench, load))
        return Kernel([trace.q, trace.v, trace.a, internal, rows.margin], [wrench, load, values])

    @cached_property
    def _derivatives(self) -> Kernel:
        robot, trace, rows, wrench = self.robot, self.robot.trace, self.robot.rows, self.robot.contacts.wrench
        jacobian_rate = trace.rate(self._jacobian)
        matrices = [
            jacobian_rate,
            trace.rate(jacobian_rate),
            *(ca.jacobian(robot.drive_load, symbol) for symbol in (trace.q, trace.v, trace.a, wrench)),
            ca.jacobian(rows.values, ca.vertcat(trace.q, trace.v, rows.load, wrench)),
        ]
        return Kernel([trace.q, trace.v, trace.a, wrench, rows.load, rows.margin], matrices=matrices)


def symmetric_solver(matrix: ca.SX) -> Callable[[ca.SX], ca.SX]:
    """Trace the factors of a positive definite matrix, and return what traces a solution with them."""
    factors = ca.ldl(ca.tril2symm(ca.tril(matrix)), False)
    return lambda right: ca.ldl_solve(ca.densify(right), *factors)

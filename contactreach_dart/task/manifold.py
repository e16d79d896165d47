"""Motions that keep every contact, in coordinates that are free of constraints.

A pose is q = q0 + N z + R w(z): z is free, N spans the motions that the contacts allow at q0, and Newton's method finds
the w that closes the contacts. Velocities and accelerations follow exactly, so a foot cannot drift. The wrenches are
those that balance the drives without a motor, plus a free internal part.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import casadi as ca
import numpy as np
import scipy.linalg

from ..arrays import Array, Indices, Mask
from ..gravity import GRAVITY
from ..model.kernel import Kernel
from ..model.trace import constant, symmetric_solver
from .constraints import LIMIT, Inequalities
from .limits import Limits
from .poses import Poses

CLOSED = 1e-11  # m or rad; differenced twice at 1 kHz, this is still no acceleration to speak of
NEWTON_STEPS = 20
NEWTON_REACH = 0.5  # rad; a longer step could jump to another branch, such as a knee bent backwards
UNPOWERED_COST = 1e-4  # so that the base, and not the joints, gives way to close the contacts
INERTIA_COST = 20.0  # weighs moving the robot's mass against turning a joint, so that light limbs move first
SINGULAR = 3e-3  # a pose is singular if its contact Jacobian is conditioned worse than this, and than poses nearby
DAMPING = 1e-14  # keeps an exactly singular pose from raising


@dataclass(frozen=True)
class State:
    """One instant in the manifold's terms: z, its velocity and acceleration, the internal wrench, and the pose q."""

    z: Array
    dz: Array
    ddz: Array
    internal: Array
    q: Array


@dataclass(frozen=True)
class Instants:
    """A batch of states with their inverse dynamics.

    Attributes:
        wrench: Scaled, as in `ContactSet`.
        load: On each drive: a motor's effort, or what is left unbalanced.
        limits: The values of `Limits`, with ``margin`` kept free.
    """

    poses: Poses
    v: Array
    a: Array
    wrench: Array
    load: Array
    limits: Array
    margin: float


class Manifold:
    """The poses of a robot that keep its contacts.

    Attributes:
        size: Of z. A unit of z costs the same in every direction.
        internal_size: Of the internal wrench.
        compliance: How far each coordinate moves, relative to the others, when a least step closes the contacts.
        singular: Whether the contacts' Jacobian loses rank at q0, as it does with straight knees.
    """

    def __init__(self, limits: Limits) -> None:
        self.limits, self.contacts, self.robot = limits, limits.contacts, limits.contacts.robot
        robot, joints = self.robot, self.robot.joints
        self._jacobian = ca.jacobian(self.contacts.residual, robot.trace.q)
        self._jacobians = Kernel([robot.trace.q], matrices=[self._jacobian])
        unpowered = np.isin(joints.coordinates, joints.drive_joints[~joints.motors])
        unpowered = np.concatenate([np.ones(joints.base_axes, bool), unpowered])
        self.compliance = robot.unit / np.sqrt(np.where(unpowered, UNPOWERED_COST, 1.0))
        jacobian, self.singular = self._regular_jacobian()
        self._closing = self.compliance[:, None] * np.linalg.qr((jacobian * self.compliance).T)[0]
        self._closing /= np.linalg.norm(self._closing, axis=0)
        free = scipy.linalg.null_space(jacobian) if len(jacobian) else np.eye(len(robot.home))
        self.size, self.internal_size = free.shape[1], self.contacts.internal.shape[1]
        self._free = free @ np.linalg.inv(np.linalg.cholesky(free.T @ self._metric() @ free)).T
        self._to_free = np.linalg.inv(np.hstack([self._free, self._closing]))[: self.size]

    def coordinates(self, q: Array) -> Array:
        """The z of poses."""
        return (q - self.contacts.pose) @ self._to_free.T

    def at_rest(self, q: Array, internal: Array | None = None) -> State:
        """The state of a pose that is held with an internal wrench, or else with none."""
        still, internal = np.zeros(self.size), np.zeros(self.internal_size) if internal is None else internal
        return State(self.coordinates(q), still, still, internal, q)

    def poses(self, q: Array, closed: Mask | None = None) -> Poses:
        """The poses of coordinates that keep the contacts already."""
        return Poses(self.robot, q, np.ones(len(q), bool) if closed is None else closed, lambda: self._linearise(q))

    def lift(self, z: Array, near: Array | None = None) -> Poses:
        """The poses at z, on the branch of the poses ``near``, or else of q0."""
        q = self.contacts.pose if near is None else near
        q, closed = q + (z - self.coordinates(q)) @ self._free.T, np.ones(len(z), bool)
        pending: Indices | slice = slice(None)
        for _ in range(NEWTON_STEPS * bool(self._closing.size)):
            q[pending], error = self._newton(q[pending])
            closed[pending] = error[:, 0] <= CLOSED
            if not len(pending := np.flatnonzero(~closed)):
                break
        if not closed.all():  # an exactly singular step leaves no number; later stages may still read the pose
            q[~np.isfinite(q).all(1)] = self.contacts.pose
        return self.poses(q, closed)

    def instants(self, poses: Poses, dz: Array, ddz: Array, internal: Array, margin: float) -> Instants:
        """Inverse dynamics at poses, for the velocity and acceleration of z and an internal wrench."""
        v, a = self._rates(poses.q, dz, ddz)
        wrench, load, limits = self._inverse_dynamics(poses.q, v, a, internal, np.full(3, margin))
        return Instants(poses, v, a, wrench, load, limits, margin)

    def resting(self, poses: Poses, internal: Array, margin: float) -> Instants:
        """`instants` with no velocity and no acceleration."""
        return self.instants(poses, np.zeros(self.size), np.zeros(self.size), internal, margin)

    def inequalities(self, at: Instants, backoff: Array | float = 0.0) -> Inequalities:
        """Every limit at every instant, tightened by ``backoff``."""
        instant, key = np.indices(at.limits.shape).reshape(2, -1)
        values, width = (at.limits + backoff).ravel(), 3 * self.size + self.internal_size
        return Inequalities(
            LIMIT, instant, key, values, lambda: self.jacobian(at).reshape(-1, width), self.limits.labels.__getitem__
        )

    def jacobian(self, at: Instants) -> Array:
        """The limits' derivatives by z, its velocity, its acceleration and the internal wrench, side by side."""
        contacts, tangent, correction = self.contacts, at.poses.tangent, at.poses.correction
        arguments = (at.poses.q, at.v, at.a, at.wrench, at.load, np.full(3, at.margin))
        jacobian_dot, jacobian_ddot, by_q, by_v, mass, by_wrench, limits = self._derivatives(*arguments)
        tangent_dot = -correction @ (jacobian_dot @ tangent)
        tangent_ddot = -correction @ (jacobian_ddot @ tangent + 2 * jacobian_dot @ tangent_dot)
        load = np.concatenate(
            [
                by_q @ tangent + by_v @ tangent_dot + mass @ tangent_ddot,
                by_v @ tangent + 2 * mass @ tangent_dot,
                mass @ tangent,
                by_wrench @ contacts.internal,
            ],
            axis=2,
        )
        balancing, unpowered = by_wrench @ contacts.balancing, ~self.robot.joints.motors
        carried = balancing[:, unpowered]
        shift = -np.linalg.solve(carried.mT @ carried, carried.mT @ load[:, unpowered])
        wrench = contacts.balancing @ shift
        wrench[:, :, 3 * self.size :] += contacts.internal
        count, size = len(self.robot.home), self.size
        jacobian: Array = limits[:, :, 2 * count :] @ np.concatenate([load + balancing @ shift, wrench], axis=1)
        jacobian[:, :, :size] += limits[:, :, : 2 * count] @ np.concatenate([tangent, tangent_dot], axis=1)
        jacobian[:, :, size : 2 * size] += limits[:, :, count : 2 * count] @ tangent
        return jacobian

    def _linearise(self, q: Array) -> tuple[Array, ...]:
        (jacobian,) = self._jacobians(q)
        correction = self._closing @ np.linalg.inv(jacobian @ self._closing + DAMPING * np.eye(jacobian.shape[1]))
        return correction, self._free - correction @ (jacobian @ self._free)

    @cached_property
    def _factors(self) -> list[ca.SX]:
        return list(
            ca.qr(ca.densify(self._jacobian @ constant(self._closing) + DAMPING * ca.SX.eye(len(self._closing.T))))
        )

    def _corrected(self, residual: ca.SX) -> ca.SX:
        """Trace ``correction @ residual``."""
        if not residual.numel():
            return ca.SX(len(self._closing), 1)
        orthogonal, triangular = self._factors
        return constant(self._closing) @ ca.solve(triangular, orthogonal.T @ residual)

    @cached_property
    def _newton(self) -> Kernel:
        """Given q, the pose after one step, and the size of the residual there."""
        q, residual = self.robot.trace.q, self.contacts.residual
        step = self._corrected(residual)
        after = q - step / ca.fmax(ca.mmax(ca.fabs(step / self.robot.unit)) / NEWTON_REACH, 1)
        return Kernel([q], [after, ca.sum1(ca.fabs(ca.substitute(residual, q, after)))])

    def _regular_jacobian(self) -> tuple[Array, bool]:
        """The contacts' Jacobian at q0 or, if that is singular, nearby; and whether it is."""
        (jacobians,) = self._jacobians(self.contacts.probes)
        if not jacobians.size:
            return jacobians[0], False
        values = np.linalg.svd(jacobians * self.robot.unit, compute_uv=False)
        conditions = values[:, -1] / values[:, 0]
        singular = bool(conditions[0] < min(SINGULAR, conditions.max() / 4))
        return jacobians[conditions.argmax() if singular else 0], singular

    def _metric(self) -> Array:
        robot, trace, still = self.robot, self.robot.trace, 0 * self.robot.home
        mass = ca.jacobian(trace.axis_velocity, trace.v).T @ ca.jacobian(robot.rigid_load, trace.a)
        ((at_rest,),) = Kernel([trace.q, trace.v, trace.a], matrices=[mass])(self.contacts.pose[None], still, still)
        # A URDF's placeholder inertias can exceed the mass times the squared length by far.
        inertia = max(robot.weight / GRAVITY * robot.length**2, (np.diag(at_rest) * robot.unit**2).max())
        return np.asarray(np.diag(robot.unit**-2.0) + INERTIA_COST * at_rest / inertia)

    @cached_property
    def _rates(self) -> Kernel:
        """Given q and the velocity and acceleration of z, those of q."""
        trace, dz, ddz = self.robot.trace, ca.SX.sym("dz", self.size), ca.SX.sym("ddz", self.size)
        v, a = constant(self._free) @ dz, constant(self._free) @ ddz
        v = ca.densify(v - self._corrected(self._jacobian @ v))
        bias = ca.jtimes(ca.jtimes(self.contacts.residual, trace.q, trace.v), trace.q, trace.v)
        a = a - self._corrected(self._jacobian @ a + ca.substitute(bias, trace.v, v))
        return Kernel([trace.q, dz, ddz], [v, a])

    @cached_property
    def _inverse_dynamics(self) -> Kernel:
        contacts, trace, limits = self.contacts, self.robot.trace, self.limits
        internal = ca.SX.sym("internal", self.internal_size)
        wrench = ca.densify(constant(contacts.internal) @ internal)
        if contacts.balancing.shape[1]:
            unpowered = contacts.drive_load[np.flatnonzero(~self.robot.joints.motors).tolist()]
            carried = ca.jacobian(unpowered, contacts.wrench) @ constant(contacts.balancing)
            left = ca.substitute(unpowered, contacts.wrench, wrench)
            wrench = wrench - constant(contacts.balancing) @ symmetric_solver(carried.T @ carried)(carried.T @ left)
        load = ca.substitute(contacts.drive_load, contacts.wrench, wrench)
        values = ca.substitute(limits.values, ca.vertcat(contacts.wrench, limits.load), ca.vertcat(wrench, load))
        return Kernel([trace.q, trace.v, trace.a, internal, limits.margins], [wrench, load, values])

    @cached_property
    def _derivatives(self) -> Kernel:
        contacts, trace, limits = self.contacts, self.robot.trace, self.limits
        jacobian_dot = trace.rate(self._jacobian)
        matrices = [
            jacobian_dot,
            trace.rate(jacobian_dot),
            *(ca.jacobian(contacts.drive_load, symbol) for symbol in (trace.q, trace.v, trace.a, contacts.wrench)),
            ca.jacobian(limits.values, ca.vertcat(trace.q, trace.v, limits.load, contacts.wrench)),
        ]
        return Kernel([trace.q, trace.v, trace.a, contacts.wrench, limits.load, limits.margins], matrices=matrices)

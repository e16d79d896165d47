"""Inverse dynamics on the manifold: the wrenches and efforts of any motion z(t), and their derivatives.

With A the derivative of the imbalance by the scaled wrench f, and S each contact's share, the wrench is

    f = S (g - A' m),    (A S A' + e I) m = imbalance(S g)

for a free internal wrench g. It is the nearest to S g that balances the drives without a motor. As a share fades to
zero so does that contact's wrench, which keeps the efforts continuous through lift-off and landing. What the contacts
cannot carry, as in flight, is left over as e m, and a program must make it vanish.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import casadi as ca
import numpy as np

from ..arrays import Array
from ..model.kernel import Kernel
from ..model.trace import constant, symmetric_solver
from .constraints import LIMIT, Inequalities, Product
from .limits import Limits
from .manifold import Manifold
from .poses import Poses

MULTIPLIED_OUT = 1000  # the most inequalities whose whole Jacobian is computed
DAMPING = 1e-10  # e; one round of refinement takes its bias out of the directions that the contacts carry


@dataclass(frozen=True)
class Derivatives:
    """Each by z, its velocity, its acceleration and the internal wrench, side by side.

    Attributes:
        inner: Of q, v, the ``load`` and the ``wrench``, one under the other; ``outer`` is that of the limits by those.
    """

    outer: Array
    inner: Array
    wrench: Array
    load: Array

    @cached_property
    def limits(self) -> Array:
        """Their product."""
        return self.outer @ self.inner


@dataclass(frozen=True)
class Instants:
    """A batch of states with their inverse dynamics.

    Attributes:
        v: The velocity of q, and ``a`` its acceleration.
        wrench: Scaled, as in `ContactSet`, and so is ``support``.
        load: On each drive: a motor's effort, or what is left unbalanced.
        limits: The values of `Limits`, with some margin kept free.
    """

    poses: Poses
    v: Array
    a: Array
    wrench: Array
    support: Array
    load: Array
    limits: Array
    derive: Callable[[], Derivatives]

    @cached_property
    def by_state(self) -> Derivatives:
        """Computed on first use."""
        return self.derive()


class Dynamics:
    """Of a robot on a manifold, within some limits. ``internal_size`` is that of the internal wrench."""

    def __init__(self, manifold: Manifold, limits: Limits) -> None:
        self._manifold, self._limits, self._contacts = manifold, limits, manifold.contacts
        self.internal_size = self._contacts.internal.shape[1]
        self._multipliers = ca.SX.sym("m", self._contacts.imbalance.numel())

    def instants(
        self, poses: Poses, dz: Array, ddz: Array, internal: Array, margin: float, support: Array | None = None
    ) -> Instants:
        """At poses, for the velocity and acceleration of z and an internal wrench; by default on the first supports."""
        support, count = self._contacts.standing() if support is None else support, poses.q.shape[1]
        rates, margins = self._manifold.rates(poses, dz, ddz), np.full(3, margin)
        v, a = (np.ascontiguousarray(rate[:, :count]) for rate in rates)
        wrench, load, limits, multipliers = self._inverse_dynamics(poses.q, v, a, internal, support, margins)

        def derive() -> Derivatives:
            matrices = self._derivatives(poses.q, v, a, wrench, multipliers, support)
            inner = self._chain(poses.tangent, *self._manifold.tangent_rates(poses, *rates), support, matrices)
            outer, drives = self._limits.derivatives(poses.q, v, wrench, load, support, margins), load.shape[1]
            return Derivatives(outer, inner, inner[:, 2 * count + drives :], inner[:, 2 * count : 2 * count + drives])

        return Instants(poses, v, a, wrench, support, load, limits, derive)

    def resting(self, poses: Poses, internal: Array, margin: float, support: Array | None = None) -> Instants:
        """`instants` with no velocity and no acceleration."""
        still = np.zeros(self._manifold.size)
        return self.instants(poses, still, still, internal, margin, support)

    def inequalities(self, at: Instants, backoff: Array | float = 0.0, scale: Array | float = 1.0) -> Inequalities:
        """The limits at every instant, times ``scale`` and tightened by ``backoff``. A scale of 0 leaves one out."""
        scale = np.broadcast_to(scale, at.limits.shape)
        instant, key = np.nonzero(scale)

        def jacobian() -> Array | Product:
            if len(instant) > MULTIPLIED_OUT:
                return Product(at.by_state.outer, at.by_state.inner, instant, key, scale[instant, key])
            return at.by_state.limits[instant, key] * scale[instant, key, None]

        return Inequalities(
            LIMIT, instant, key, (scale * at.limits + backoff)[instant, key], jacobian, self._limits.labels.__getitem__
        )

    def _chain(self, tangent: Array, first: Array, second: Array, support: Array, matrices: list[Array]) -> Array:
        """`Derivatives.inner`. ``first`` and ``second`` are the tangent's time derivatives."""
        contacts, (count, size), unpowered = self._contacts, tangent.shape[1:], ~self._contacts.robot.joints.motors
        by_q, by_v, mass, by_wrench, bending = matrices
        inner = np.zeros((len(tangent), 2 * count + sum(by_wrench.shape[1:]), 3 * size + self.internal_size))
        q, v, load, wrench = np.split(inner, np.cumsum([count, count, by_wrench.shape[1]]), axis=1)
        q[:, :, :size], v[:, :, :size], v[:, :, size : 2 * size] = tangent, first, tangent
        load[:, :, :size] = by_q @ tangent + by_v @ first + mass @ second
        load[:, :, size : 2 * size] = by_v @ tangent + 2 * mass @ first
        load[:, :, 2 * size : 3 * size] = mass @ tangent
        shares = contacts.shares(support)[..., None]
        wrench[:, :, :size], wrench[:, :, 3 * size :] = -shares * (bending @ tangent), shares * contacts.internal
        carried = contacts.imbalance_scale[:, None] * by_wrench[:, unpowered]
        spread = shares * carried.mT
        gram = carried @ spread + DAMPING * np.eye(carried.shape[1])
        imbalance = contacts.imbalance_scale[:, None] * load[:, unpowered] + carried @ wrench
        wrench -= np.linalg.solve(gram, spread.mT).mT @ imbalance
        load += by_wrench @ wrench
        return inner

    @cached_property
    def _inverse_dynamics(self) -> Kernel:
        contacts, trace, limits = self._contacts, self._contacts.robot.trace, self._limits
        internal = ca.SX.sym("internal", self.internal_size)
        shares = ca.diag(ca.vertcat(ca.SX(0, 1), *(ca.repmat(s.share, s.basis.shape[1]) for s in contacts.supports)))
        wrench = ca.densify(shares @ constant(contacts.internal) @ internal)
        multipliers = ca.SX.zeros(self._multipliers.shape)
        if contacts.carried.numel():
            spread, left = shares @ contacts.carried.T, ca.substitute(contacts.imbalance, contacts.wrench, wrench)
            solve = symmetric_solver(ca.densify(contacts.carried @ spread + DAMPING * ca.SX.eye(left.numel())))
            multipliers = solve(left)
            wrench = wrench - spread @ (multipliers + solve(DAMPING * multipliers))
        load = ca.substitute(contacts.drive_load, contacts.wrench, wrench)
        values = ca.substitute(limits.values, ca.vertcat(contacts.wrench, limits.load), ca.vertcat(wrench, load))
        return Kernel(
            [trace.q, trace.v, trace.a, internal, contacts.support, limits.margins], [wrench, load, values, multipliers]
        )

    @cached_property
    def _derivatives(self) -> Kernel:
        contacts, trace = self._contacts, self._contacts.robot.trace
        matrices = [
            *(ca.jacobian(contacts.drive_load, symbol) for symbol in (trace.q, trace.v, trace.a, contacts.wrench)),
            ca.jacobian(contacts.carried.T @ self._multipliers, trace.q),
        ]
        return Kernel([trace.q, trace.v, trace.a, contacts.wrench, self._multipliers, contacts.support], [], matrices)

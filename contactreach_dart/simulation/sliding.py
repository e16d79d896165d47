"""Coulomb friction in robots with light, damped joints, which DART gets wrong.

DART damps a joint implicitly, as if its inertia M were M + h D over a step h, and then applies friction as an impulse
on M alone. Friction is thus 1 + h D / M times too strong, which is hundreds of times in a finger, and friction in the
arm shakes the finger loose. So friction is applied as a plain force instead. DART's own stays on in joints that stick,
where it stops what little motion that force leaves.
"""

from __future__ import annotations

import numpy as np
import quadprog

from ..arrays import Skeleton
from ..planning.plan import Plan
from .mechanism import damping_coefficients, stacked_jacobian, stacked_wrenches

OVERSTATED = 0.25  # h D / M up to which feedback makes up for it
REFRESH_STEPS = 20  # for which one mass matrix serves
AT_LIMIT = 1 - 1e-9  # share of its friction at which a joint slides


class SlidingFriction:
    """Takes over from DART in such a robot, except at joints that move a contact: those need DART's solver."""

    def __init__(self, plan: Plan, skeleton: Skeleton, step: float) -> None:
        self._skeleton, self._damping = skeleton, damping_coefficients(skeleton)
        self._contacts = contacts = plan.scenario.contacts
        self._wrenches = stacked_wrenches(plan)
        friction = np.array([dof.getCoulombFriction() for dof in skeleton.getDofs()])
        overstated = (step * self._damping * np.diag(np.linalg.inv(skeleton.getMassMatrix())) > OVERSTATED).any()
        self._indices = np.flatnonzero(overstated & (friction > 0) & ~stacked_jacobian(skeleton, contacts).any(axis=0))
        self._friction = friction[self._indices]
        count = len(self._indices)
        self._box = np.hstack([np.eye(count), -np.eye(count)]), -np.tile(self._friction, 2)
        self._sliding, self._response = np.zeros(count, bool), np.eye(count)
        self._supported = np.zeros((count, 6 * len(contacts)))
        self._step, self._age = 0.0, 0

    def apply(self, row: int) -> None:
        """Add friction to the forces that are set for the next step.

        The planned wrenches of ``row`` stand in for the contacts in foreseeing which joints will stick.
        """
        skeleton, indices = self._skeleton, self._indices
        if not len(indices):
            return
        step, self._age = skeleton.getTimeStep(), self._age + 1
        if step != self._step or self._age > REFRESH_STEPS:
            self._step, self._age = step, 0
            inertia = skeleton.getMassMatrix() + step * np.diag(self._damping)
            mobility = np.linalg.inv(inertia)[indices]
            self._response = mobility[:, indices]
            self._supported = mobility @ stacked_jacobian(skeleton, self._contacts).T
        skeleton.computeForwardDynamics()
        unhindered = (skeleton.getVelocities() / step + skeleton.getAccelerations())[indices]
        unhindered += self._supported @ self._wrenches[row]
        # Friction takes as much kinetic energy as its bounds allow.
        resisting = quadprog.solve_qp(self._response.copy(), -unhindered, *self._box)[0]
        sliding = np.abs(resisting) >= AT_LIMIT * self._friction
        for changed in np.flatnonzero(sliding != self._sliding):
            skeleton.getDof(indices[changed]).setCoulombFriction(0.0 if sliding[changed] else self._friction[changed])
        self._sliding = sliding
        forces = skeleton.getForces()
        forces[indices] += resisting
        skeleton.setForces(forces)

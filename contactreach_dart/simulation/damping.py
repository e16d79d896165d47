"""Damping in the joints that move a contact, which DART gets wrong.

DART damps the speed that a joint would gain over a step with no contact, and only then lets the contact stop it. A
light foot under a large torque is so damped for a motion that it never makes, which costs percents of the weight.
"""

from __future__ import annotations

import numpy as np

from ..arrays import Array, Skeleton
from ..gravity import GRAVITY
from ..planning.plan import STEP, Plan
from .mechanism import damping_coefficients, gyration_radius, stacked_jacobian, stacked_wrenches

NOTICEABLE = 0.01  # share of the robot's weight times its size; less false damping than this is left to DART


def leg_damping(plan: Plan, skeleton: Skeleton) -> tuple[Array, float]:
    """The damping of those joints, zero at others, and the fastest rate in 1/s at which it slows a lifted leg.

    Where the foot is the root link, the legs are known by how hard the contacts' wrenches would accelerate them.
    """
    damping, jacobian = damping_coefficients(skeleton), stacked_jacobian(skeleton, plan.scenario.contacts)
    accelerations = np.linalg.solve(skeleton.getMassMatrix(), jacobian.T) @ stacked_wrenches(plan).T
    noticeable = NOTICEABLE * GRAVITY * skeleton.getMass() * gyration_radius(skeleton)
    damping *= jacobian.any(axis=0) | (damping * STEP * np.abs(accelerations).max(axis=1) > noticeable)
    root = np.diag(np.sqrt(damping))
    return damping, float(np.linalg.eigvalsh(root @ np.linalg.solve(skeleton.getMassMatrix(), root)).max())


class LegDamping:
    """Takes as much of that damping from DART as is stable at this step, and applies it to the true speeds."""

    def __init__(self, plan: Plan, skeleton: Skeleton, step: float) -> None:
        damping, rate = leg_damping(plan, skeleton)
        self._skeleton, self._damping, self._acts = skeleton, damping / max(step * rate, 1.0), rate > 0
        for dof, taken in zip(skeleton.getDofs(), self._damping, strict=True):
            dof.setDampingCoefficient(dof.getDampingCoefficient() - taken)

    def apply(self) -> None:
        """Add the damping to the forces that are set for the next step."""
        if self._acts:
            self._skeleton.setForces(self._skeleton.getForces() - self._damping * self._skeleton.getVelocities())

"""Keeping the robot upright on a flat foot that has tilted.

When DART drops a foot's contacts for one step, the ankle's torque spins the light foot into the floor, and there it
stays. Joints that went on tracking the plan would lean the whole robot by as much.
"""

from __future__ import annotations

import numpy as np

from ..arrays import Array, Mask, Skeleton
from ..model.pose import support_frame
from ..scenario.spec import Contact

IGNORED_TILT = 2e-3  # rad; more than a foot creeps on a sound support
LARGEST_TILT = 0.3  # rad; beyond it the foot stands on its edge, or the robot is falling
LAG = 0.05  # s; slow enough that a rocking foot is not chased
RANK_TOLERANCE = 1e-8  # of the contacts' mobility, which a planar robot lacks in some directions


class Levelling:
    """Follows how far each rectangle has tilted since the skeleton stood as it does now."""

    def __init__(self, contacts: tuple[Contact, ...], skeleton: Skeleton) -> None:
        self._contacts, self._skeleton = contacts, skeleton
        self._level = self._normals()
        self._tilts = np.zeros_like(self._level)

    def shift(self, elapsed: float, landed: Mask, jacobian: Array) -> Array:
        """The change of the coordinates that tilts the feet so, and moves the least mass.

        Args:
            elapsed: Seconds since the last call.
            landed: The contacts that let go and are still again. A foot that slowly tips over is not followed.
            jacobian: The stacked one, linear rows first.
        """
        tilts = np.cross(self._level, self._normals())
        sizes = np.linalg.norm(tilts, axis=1)
        tilts[sizes < IGNORED_TILT] = 0
        taken = landed & (sizes < LARGEST_TILT)
        self._tilts[taken] += min(elapsed / LAG, 1.0) * (tilts - self._tilts)[taken]
        if not self._tilts.any():
            return np.zeros(jacobian.shape[1])
        motions = np.linalg.solve(self._skeleton.getMassMatrix(), jacobian.T)
        wanted = np.pad(self._tilts, ((0, 0), (3, 0))).ravel()
        return np.asarray(motions @ np.linalg.lstsq(jacobian @ motions, wanted, RANK_TOLERANCE)[0])

    def _normals(self) -> Array:
        """A point contact's is fixed in the world, so it never tilts."""
        return np.array([support_frame(self._skeleton, contact)[:3, 2] for contact in self._contacts]).reshape(-1, 3)

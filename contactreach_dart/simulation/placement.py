"""Shifting the planned joint positions, for feet that are not quite where the plan has them.

Joints that went on tracking the plan would move the whole robot by as much as a foot is off, and every step would add
its error to the last. So the shift takes up the offset of each foot that is down, which brings the body back to the
plan, and it takes the body's error off each foot in the air, which lands that foot on its planned place.
"""

from __future__ import annotations

import numpy as np
from scipy.spatial.transform import Rotation

from ..arrays import Array, Mask, Skeleton
from ..model.pose import support_frame
from ..planning.plan import STEP, Plan
from .drives import Drives
from .mechanism import free_joint_velocities, joint_indices

IGNORED_TILT = 2e-3  # rad; more than a foot creeps on a sound support
LARGEST_TILT = 0.3  # rad; beyond it the foot stands on its edge, or the robot is falling
LARGEST_OFFSET = 0.03  # m; a robot that is farther from its plan needs a new one
LAG = 0.05  # s; slow enough that a rocking foot is not chased
RANK_TOLERANCE = 1e-8  # of the contacts' mobility, which a planar robot lacks in some directions


class Levelling:
    """For a plan without steps: follows how far each rectangle has tilted since the skeleton stood as it does now.

    When DART drops a foot's contacts for one step, the ankle's torque spins the light foot into the floor, and there it
    stays.
    """

    def __init__(self, plan: Plan, skeleton: Skeleton) -> None:
        self._skeleton, self._contacts = skeleton, plan.scenario.contacts
        self._level = self._normals(np.ones(len(self._contacts), bool))

    def offsets(self, time: float, landed: Mask, jacobian: Array) -> Array:
        """Each contact's displacement and turn that the shift is to make, (contacts, 6); NaN leaves one as it is.

        Args:
            landed: The contacts that let go and are still again. A foot that slowly tips over is not followed.
        """
        offsets = np.full((len(landed), 6), np.nan)
        if landed.any():
            tilts = np.cross(self._level[landed], self._normals(landed))
            tilts[np.linalg.norm(tilts, axis=1) < IGNORED_TILT] = 0
            offsets[landed] = np.pad(tilts, ((0, 0), (3, 0)))
        return offsets

    def _normals(self, which: Mask) -> Array:
        """A point contact's is fixed in the world, so it never tilts."""
        frames = [support_frame(self._skeleton, self._contacts[index]) for index in np.flatnonzero(which)]
        return np.reshape([frame[:3, 2] for frame in frames], (-1, 3))


class Placing:
    """For a plan with steps: compares the measured pose, in the world, with the planned one."""

    def __init__(self, plan: Plan, skeleton: Skeleton, drives: Drives) -> None:
        self._plan, self._skeleton, self._indices = plan, skeleton, joint_indices(plan, skeleton)
        self._undriven = ~drives.action.any(axis=1)

    def offsets(self, time: float, landed: Mask, jacobian: Array) -> Array:
        """As for `Levelling`."""
        plan, skeleton = self._plan, self._skeleton
        place = min(max(time / STEP, 0.0), len(plan.time) - 1.0)
        row = min(int(place), len(plan.time) - 2)
        weights, errors = np.array([row + 1 - place, place - row]), np.zeros(skeleton.getNumDofs())
        errors[self._indices] = skeleton.getPositions()[self._indices] - weights @ plan.position[row : row + 2]
        if plan.base is not None:
            root, planned = skeleton.getBodyNode(0).getWorldTransform(), plan.base[row : row + 2]
            turns = Rotation.from_matrix(root.rotation()) * Rotation.from_quat(planned[:, 3:]).inv()
            twist = weights @ np.hstack([turns.as_rotvec(), root.translation() - planned[:, :3]])
            errors[:6] = free_joint_velocities(skeleton, twist)
        down = np.repeat([mask[round(place)] for mask in plan.touching.values()], 6)
        return np.where(down, jacobian @ errors, -jacobian @ (errors * self._undriven)).reshape(-1, 6)


class Shift:
    """Follows the offsets with a lag, and finds the change of the coordinates that makes them."""

    def __init__(self, source: Levelling | Placing, skeleton: Skeleton, contacts: int) -> None:
        self._source, self._skeleton, self._offsets = source, skeleton, np.zeros((contacts, 6))

    def update(self, time: float, elapsed: float, landed: Mask, jacobian: Array) -> Array:
        """The change that moves the least mass, ``elapsed`` seconds after the last call."""
        offsets = self._source.offsets(time, landed, jacobian)
        taken = (np.linalg.norm(offsets.reshape(-1, 2, 3), axis=2) < [LARGEST_OFFSET, LARGEST_TILT]).all(axis=1)
        self._offsets[taken] += min(elapsed / LAG, 1.0) * (offsets - self._offsets)[taken]
        if not self._offsets.any():
            return np.zeros(jacobian.shape[1])
        motions = np.linalg.solve(self._skeleton.getMassMatrix(), jacobian.T)
        return np.asarray(motions @ np.linalg.lstsq(jacobian @ motions, self._offsets.ravel(), RANK_TOLERANCE)[0])

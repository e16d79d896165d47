"""Wrenches from DART's contacts, in the plan's convention."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..arrays import Array, Skeleton
from ..model.pose import support_frame
from ..planning.plan import Plan
from ..scenario.spec import Contact
from .mechanism import contact_jacobian, joint_indices, rigid_group
from .world import World, pad_name

RANK_TOLERANCE = 1e-6  # share of a Jacobian's largest singular value below which a direction cannot move


def range_projector(jacobian: Array) -> Array:
    """Keeps the part of a wrench that does work on some motion of the mechanism."""
    directions, sizes, _ = np.linalg.svd(jacobian, full_matrices=False)
    felt = directions[:, sizes > RANK_TOLERANCE * sizes.max(initial=0.0)]
    projector: Array = felt @ felt.T
    projector[np.abs(projector) < RANK_TOLERANCE**2] = 0.0
    return projector


class ContactGauge:
    """Records the world's contact forces step by step, and sums them by the plan's contact."""

    def __init__(self, contacts: tuple[Contact, ...], skeleton: Skeleton, world: World) -> None:
        self._world, self._readings = world, 0
        self._touches: list[tuple[int, int, float]] = []
        self._vectors: list[tuple[Array, Array]] = []
        groups = [rigid_group(skeleton.getBodyNode(contact.link)) for contact in contacts]
        pads = [pad_name(contact) for contact in contacts]
        # Holding the shapes keeps their Python objects, so that they can be found by identity.
        self._shapes: dict[Any, int] = {}
        candidates: list[list[bool]] = []
        for body in skeleton.getBodyNodes():
            owners = [pad == body.getName() for pad in pads]
            if not any(owners):
                owners = [group == rigid_group(body) for group in groups]
            if any(owners):
                self._shapes |= dict.fromkeys(body.getShapeNodes(), len(candidates))
                candidates.append(owners)
        self._candidates = np.array(candidates, bool)

    def record(self) -> None:
        """Take a reading of the step just made. DART gives the force on the first of the two shapes."""
        for touch in self._world.getLastCollisionResult().getContacts():
            body, sign = self._shapes.get(touch.collisionObject1.getShapeFrame()), 1.0
            if body is None:
                body, sign = self._shapes.get(touch.collisionObject2.getShapeFrame()), -1.0
            if body is not None:
                self._touches.append((self._readings, body, sign))
                self._vectors.append((touch.point.copy(), touch.force.copy()))
        self._readings += 1

    def wrenches(self, centers: Array) -> Array:
        """Force, then moment about ``centers`` (readings, contacts, 3), in world axes, (readings, contacts, 6)."""
        totals = np.zeros((*centers.shape[:2], 6))
        if self._touches:
            reading, body, sign = np.array(self._touches, np.intp).T
            points, forces = np.array(self._vectors).transpose(1, 0, 2)
            levers = points[:, None] - centers[reading]
            owner = np.where(self._candidates[body], np.linalg.norm(levers, axis=2), np.inf).argmin(axis=1)
            moments = np.cross(levers[np.arange(len(owner)), owner], forces)
            np.add.at(totals, (reading, owner), sign[:, None] * np.hstack([forces, moments]))
        return totals


def read_wrenches(plan: Plan, skeleton: Skeleton, world: World) -> dict[str, Array]:
    """By contact, the wrench that the world's last step applied, as in ``Plan.wrenches``, (6,).

    A force counts if it acts on the contact's pad, its link or a link welded to that; where several contacts share
    those, it counts for the nearest.
    """
    joint_indices(plan, skeleton)
    contacts = plan.scenario.contacts
    gauge = ContactGauge(contacts, skeleton, world)
    gauge.record()
    centers = np.array([support_frame(skeleton, contact)[:3, 3] for contact in contacts]).reshape(1, -1, 3)
    return {
        contact.name: range_projector(contact_jacobian(skeleton, contact)) @ wrench
        for contact, wrench in zip(contacts, gauge.wrenches(centers)[0], strict=True)
    }

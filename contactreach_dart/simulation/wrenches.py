"""Wrenches from DART's contacts, in the plan's convention."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..arrays import Array, Skeleton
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
    """Sums the world's last contact forces by the plan's contact."""

    def __init__(self, contacts: tuple[Contact, ...], skeleton: Skeleton, world: World) -> None:
        self._skeleton, self._world = skeleton, world
        self._links = [skeleton.getBodyNode(contact.link) for contact in contacts]
        self._offsets = [np.array(contact.position) for contact in contacts]
        groups = [rigid_group(link) for link in self._links]
        pads = {pad_name(contact): [index] for index, contact in enumerate(contacts)}
        # Holding the shapes keeps their Python objects, so that they can be found by identity.
        self._owners: dict[Any, list[int]] = {
            shape: pads.get(body.getName()) or [i for i, group in enumerate(groups) if group == rigid_group(body)]
            for body in skeleton.getBodyNodes()
            for shape in body.getShapeNodes()
        }

    def read(self) -> Array:
        """Force, then moment about the contact's centre, on the robot in world axes, (contacts, 6)."""
        centers = [link.getWorldTransform().multiply(at) for link, at in zip(self._links, self._offsets, strict=True)]
        totals = [[0.0] * 6 for _ in centers]
        for touch in self._world.getLastCollisionResult().getContacts():
            for sign, side in ((1.0, touch.collisionObject1), (-1.0, touch.collisionObject2)):
                owners = self._owners.get(side.getShapeFrame())
                if not owners:
                    continue
                point = touch.point
                owner = owners[0] if len(owners) == 1 else min(owners, key=lambda i: np.linalg.norm(point - centers[i]))
                (x, y, z), (fx, fy, fz) = (point - centers[owner]).tolist(), touch.force.tolist()
                wrench = (fx, fy, fz, y * fz - z * fy, z * fx - x * fz, x * fy - y * fx)
                totals[owner] = [total + sign * part for total, part in zip(totals[owner], wrench, strict=True)]
        return np.array(totals).reshape(-1, 6)


def read_wrenches(plan: Plan, skeleton: Skeleton, world: World) -> dict[str, Array]:
    """By contact, the wrench that the world's last step applied, as in ``Plan.wrenches``, (6,).

    A force counts if it acts on the contact's pad, its link or a link welded to that; where several contacts share
    those, it counts for the nearest.
    """
    joint_indices(plan, skeleton)
    contacts = plan.scenario.contacts
    return {
        contact.name: range_projector(contact_jacobian(skeleton, contact)) @ wrench
        for contact, wrench in zip(contacts, ContactGauge(contacts, skeleton, world).read(), strict=True)
    }

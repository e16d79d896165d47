"""Wrenches from DART's contacts, in the plan's convention, and the part of them that rigid bodies leave open."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from ..arrays import Array, Skeleton
from ..model.pose import support_frame
from ..planning.plan import Plan
from ..scenario.spec import Contact
from .mechanism import joint_indices, rigid_group, stacked_jacobian
from .pads import pad_name
from .stances import takes_steps
from .world import World

RANK_TOLERANCE = 1e-6  # share of a Jacobian's largest singular value below which a direction cannot move


def projectors(plan: Plan, skeleton: Skeleton, poses: Array) -> Iterator[tuple[Array, Array]]:
    """For each pose, two projectors of the stacked wrenches, (6 contacts, 6 contacts).

    The first keeps what a plan gives of each wrench: the directions in which that contact can move, and the moment of a
    rolling ball. The second keeps the part with which contacts squeeze one rigid body. No motion feels that part, so
    any amount of it is as true as another.
    """
    contacts = plan.scenario.contacts
    own = np.kron(np.eye(len(contacts)), np.ones((6, 6))).astype(bool)
    rolls = np.diag(np.ravel([np.repeat([0.0, bool(c.radius) and takes_steps(plan)], 3) for c in contacts]))
    for pose in poses:
        skeleton.setPositions(pose)
        jacobian = stacked_jacobian(skeleton, contacts)
        felt = each = _range_projector(jacobian)
        if np.abs(felt[~own]).max(initial=0.0) > RANK_TOLERANCE:
            each = np.zeros_like(felt)
            each[own] = np.ravel([_range_projector(rows) for rows in np.split(jacobian, len(contacts))])
        yield each + rolls, each - felt


def read_wrenches(plan: Plan, skeleton: Skeleton, world: World) -> dict[str, Array]:
    """By contact, the wrench that the world's last step applied, as in ``Plan.wrenches``, (6,).

    A force counts if it acts on the contact's pad, its link or a link welded to that; where several contacts share
    those, it counts for the nearest.
    """
    joint_indices(plan, skeleton)
    if not (contacts := plan.scenario.contacts):
        return {}
    centers, owners = np.array([support_frame(skeleton, c)[:3, 3] for c in contacts]), _owners(contacts, skeleton)
    wrenches = np.zeros((len(contacts), 6))
    for touch in world.getLastCollisionResult().getContacts():
        # DART gives the force on the first of the two shapes.
        for sign, side in ((1.0, touch.collisionObject1), (-1.0, touch.collisionObject2)):
            if candidates := owners.get(side.getShapeFrame()):
                owner = candidates[np.linalg.norm(touch.point - centers[candidates], axis=1).argmin()]
                wrenches[owner] += sign * np.append(touch.force, np.cross(touch.point - centers[owner], touch.force))
                break
    given, _ = next(projectors(plan, skeleton, skeleton.getPositions()[None]))
    return dict(zip((contact.name for contact in contacts), (given @ wrenches.ravel()).reshape(-1, 6), strict=True))


def _owners(contacts: tuple[Contact, ...], skeleton: Skeleton) -> dict[Any, list[int]]:
    """By shape, the contacts for which a force on it may count."""
    groups = [rigid_group(skeleton.getBodyNode(contact.link)) for contact in contacts]
    owners: dict[Any, list[int]] = {}
    for body in (body for body in skeleton.getBodyNodes() if body.getNumShapeNodes()):
        padded = [index for index, contact in enumerate(contacts) if pad_name(contact) == body.getName()]
        welded = [index for index, group in enumerate(groups) if group == rigid_group(body)]
        owners |= dict.fromkeys(body.getShapeNodes(), padded or welded)
    return owners


def _range_projector(jacobian: Array) -> Array:
    """Keeps the part of a wrench that does work on some motion of the mechanism."""
    directions, sizes, _ = np.linalg.svd(jacobian, full_matrices=False)
    felt = directions[:, sizes > RANK_TOLERANCE * sizes.max(initial=0.0)]
    projector: Array = felt @ felt.T
    projector[np.abs(projector) < RANK_TOLERANCE**2] = 0.0
    return projector

"""Whether a shape went into the ground, and how deep a foot may be in what it walks on."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from ...arrays import Array, Skeleton
from ...model.pose import placement
from ...planning.plan import Plan
from ...scenario.spec import ZERO
from ...task.collision.obstacles import find_ground
from ..hulls import lowest_heights, shapes_with
from ..mechanism import start_skeleton
from ..stances import Stance, takes_steps
from ..track import Track
from .bounds import TRACKING, Fault, first_above

FOOT_CLEARANCE = 0.02  # m; a foot this near the ground may dip into it as it turns about its contact point
FOOT_DIP = 5e-3  # m that a stepping foot may dip into what it walks on, since a contact is not its exact shape
SOLE_HEIGHT = 2e-3  # m; a shape that starts nearer to the plane of a support is part of a foot, as a toe is


@dataclass(frozen=True)
class FootShape:
    """A shape that stands on the supports of the contact with some index, and how deep it may be in them, in m."""

    contact: int
    dip: float


def locked_joints(plan: Plan) -> set[str]:
    """With the joints that mimic them."""
    locked = set(plan.scenario.robot.locked)
    return locked | {name for name, rule in plan.robot.mimics.items() if rule.leader in locked}


def foot_shapes(plan: Plan, track: Track, stances: list[Stance]) -> dict[Any, FootShape]:
    """By shape node. One whose contact lies deep inside it may dip by that much more."""
    skeleton, contacts, found = track.skeleton, plan.scenario.contacts, {}
    firsts = {stance.contact: stance for stance in reversed(stances) if stance.first < len(track.coordinates)}
    for contact, stance in firsts.items():
        for node in shapes_with(skeleton, contact.link, locked_joints(plan)):
            transform = track.take(slice(stance.first, stance.first + 1)).transform(node.getBodyNodePtr().getName())
            sunk = -lowest_heights(node, transform, stance.surface, 0.0)[0]
            found[node] = FootShape(contacts.index(contact), FOOT_DIP + (sunk if sunk > FOOT_DIP else 0.0))
    starting = [stance for stance in firsts.values() if stance.first == 0]
    for body, transform in track.take(slice(1)).links():
        for node, stance in ((node, stance) for node in body.getShapeNodes() for stance in starting):
            if node not in found and abs(lowest_heights(node, transform, stance.surface, SOLE_HEIGHT)[0]) < SOLE_HEIGHT:
                found[node] = FootShape(contacts.index(stance.contact), FOOT_DIP)
    return found


def ground_faults(plan: Plan, track: Track, rows: list[int], feet: dict[Any, FootShape]) -> Iterator[Fault]:
    """Links that went into the ground at some of a track's rows, or deeper into it than they started."""
    if (height := find_ground(start_skeleton(plan), plan.scenario)) is None:
        return
    ground, pivots = placement((0.0, 0.0, height), ZERO), _pivots(plan, track.skeleton)
    near = max(FOOT_CLEARANCE, 2 * (plan.scenario.planner.clearance or 0.0))
    for body, transforms in track.take(rows).links():
        for node in body.getShapeNodes():
            depths: Array = -lowest_heights(node, transforms, ground, near if node in pivots else 0.0)
            allowed = max(max(depths[0], 0.0) + TRACKING, feet[node].dip if node in feet else 0.0)
            if depths.max() > allowed and not (node in pivots and depths[0] > -near):
                amount = f"{depths.max() * 1e3:.1f} mm ({allowed * 1e3:.1f} mm is allowed)"
                yield Fault(rows[first_above(depths, allowed)], f"link '{body.getName()}' hit the ground, by {amount}")
                break


def _pivots(plan: Plan, skeleton: Skeleton) -> set[Any]:
    """The shapes that turn about a contact which stays where it is."""
    contacts = [] if takes_steps(plan) else [c for c in plan.scenario.contacts if plan.touching[c.name].any()]
    return {node for contact in contacts for node in shapes_with(skeleton, contact.link, locked_joints(plan))}

"""When and where each of a plan's contacts is on a support."""

from __future__ import annotations

import itertools
from dataclasses import dataclass

import numpy as np

from ..arrays import Array, Mask
from ..model.pose import support_frame, surface_frame
from ..planning.plan import STEP, Plan
from ..scenario.spec import Contact
from ..task.places import footprint
from .mechanism import planned_coordinates, shapeless_skeleton


@dataclass(frozen=True, eq=False)
class Stance:
    """A contact is down from the row ``first`` until just before the row ``end``.

    Attributes:
        frame: The (4, 4) transform from the support to the world, with the contact's centre as its origin.
        granted: Whether the scenario says that a support is there, by its start pose or by a step that gives the
            place. Any other stance needs the ground or the terrain.
    """

    contact: Contact
    first: int
    end: int
    frame: Array
    granted: bool

    @property
    def rows(self) -> slice:
        """Those of the plan."""
        return slice(self.first, self.end)

    @property
    def surface(self) -> Array:
        """The frame on the support itself, which is under a ball's centre."""
        return surface_frame(self.frame, self.contact)


def takes_steps(plan: Plan) -> bool:
    """Whether any contact lifts or lands. Balls roll in such a plan, and keep their centres still in any other."""
    return bool(plan.footholds) or any(mask.any() and not mask.all() for mask in plan.touching.values())


def runs(mask: Mask) -> list[tuple[int, int]]:
    """The first row of each run of true rows, and the row after its last."""
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False))
    return [(first, end) for first, end in edges.reshape(-1, 2).tolist()]


def planned_stances(plan: Plan) -> list[Stance]:
    """Contact by contact, in order of time. One that the plan has no foothold for is where the planned pose has it."""
    skeleton, stances = shapeless_skeleton(plan.robot, plan.base is not None), []
    for contact in plan.scenario.contacts:
        footholds = {max(round(f.start / STEP), 0): f.frame for f in plan.footholds if f.contact == contact.name}
        landings = [step.move[contact.name] for step in plan.scenario.steps if contact.name in step.move]
        spans = runs(plan.touching[contact.name])
        # A plan that begins on the way has only the last of the scenario's landings.
        for left, (first, end) in zip(range(len(spans), 0, -1), spans, strict=True):
            given = left <= len(landings) and bool(landings[-left].position or landings[-left].offset)
            if (frame := footholds.get(first)) is None:
                skeleton.setPositions(planned_coordinates(plan, skeleton, np.array([first]))[0])
                frame = support_frame(skeleton, contact)
            stances.append(Stance(contact, first, end, frame, first == 0 or (given and first in footholds)))
    return stances


def support_normals(plan: Plan, stances: list[Stance]) -> Array:
    """In each row, the normal of each contact's support, (rows, contacts, 3). In the air it is the nearer one's."""
    contacts = plan.scenario.contacts
    normals = np.tile(np.reshape([contact.normal for contact in contacts], (-1, 3)), (len(plan.time), 1, 1))
    for index, contact in enumerate(contacts):
        own = [stance for stance in stances if stance.contact == contact]
        middles = [(before.end + after.first) // 2 for before, after in itertools.pairwise(own)]
        for stance, first, end in zip(own, [0, *middles], [*middles, len(plan.time)], strict=False):
            normals[first:end, index] = stance.frame[:3, 2]
    return normals


def sole_points(stance: Stance, rim: float = 0.0) -> Array:
    """The corners of what a stance covers of its support, widened by a rim, in the world, (4, 3)."""
    size = np.add(stance.contact.size or (0.0, 0.0), 2 * rim)
    corners = footprint(Contact("", "", 0.0, size=(size[0], size[1])))
    return np.asarray(corners @ stance.frame[:3, :3].T + stance.surface[:3, 3])

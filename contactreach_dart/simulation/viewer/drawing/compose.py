"""The whole drawing of a plan, and of a task that has none."""

from __future__ import annotations

import functools
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from .... import palette
from ....arrays import Array, Indices
from ....errors import NoPlanError
from ....gravity import GRAVITY
from ....model.urdf import scenario_description
from ....planning.plan import Plan
from ....scenario.spec import Contact, Output, Scenario
from ....task.collision.obstacles import find_ground
from ...mechanism import spread_rows
from ...result import Replay
from . import faults, strokes
from .camera import TRAVEL_ROWS, Shot, facing_angles, steady_way, walking_angles
from .contacts import ContactGlyph, foothold_item
from .goals import (
    CENTRE_OF_MASS,
    Target,
    goal_items,
    level_items,
    plan_targets,
    point_item,
    scenario_targets,
    target_place,
)
from .items import Animation, Carrier, Drawing, Item, Lines, Track
from .poses import Linkage, LinkPoses
from .robot import GHOST, SOLID, RobotFigure, payload_items, see_through
from .search import search_items
from .supports import Supports, given_places, plan_footholds
from .surroundings import floor_item, region_items, solid_items

MARK = 0.012  # of the robot's size: the radius of a marker
PATH_ROWS = 10  # from one corner of the path to the next
MOST_CORNERS = 1500  # of the path; a longer one has them farther apart
FRAMED_POSES = 16  # of the motion, all of which the camera holds
WALKS = 0.25  # of its size; a robot that goes farther is seen from the side
FOLLOWED = 2.0  # of its size; the camera travels with a robot that goes farther
SURROUNDINGS = 1.35  # times the robot's own extent is what a travelling camera holds


class _Stage:
    """What the drawings of a plan and of a refusal share, from the robot in its ``start`` pose."""

    def __init__(self, scenario: Scenario, start: LinkPoses) -> None:
        self.scenario, self.figure, self.start = scenario, RobotFigure(start.linkage), start
        self.standing = self.figure.extent(start)[0]
        self.size = float(np.linalg.norm(np.ptp(self.standing, axis=0))) or 1.0
        self.mark, self.anchor = MARK * self.size, start.place(scenario.output)[0]

    def items(
        self, targets: Sequence[Target], footholds: Sequence[tuple[Contact, Array]], visited: Array
    ) -> list[Item]:
        """The robot, its surroundings and its task. The floor reaches beyond the points ``visited``."""
        scenario, mark = self.scenario, self.mark
        ground = find_ground(self.start.skeleton(), scenario)
        floor = floor_item(visited, self.standing[:, 2].min() if ground is None else ground, self.size)
        return [
            *see_through(self.figure.items, scenario.output.link if scenario.keep_out else None),
            *([] if ground is None and scenario.terrain else [floor]),
            *solid_items(scenario),
            *(foothold_item(contact, frame, self.size) for contact, frame in footholds),
            *region_items(scenario, self.anchor, mark),
            *payload_items(scenario.robot.payloads, mark),
            *level_items(scenario, self.start, mark),
            *goal_items(targets, self.figure.tree, mark),
        ]

    def tracks(self, poses: LinkPoses) -> dict[Carrier, Track]:
        """The carriers of the robot in some poses."""
        tracks = self.figure.tracks(poses)
        if self.scenario.output.link is None:
            frames = np.tile(np.eye(4), (len(poses.root), 1, 1))
            frames[:, :3, 3] = poses.place(self.scenario.output)
            tracks[CENTRE_OF_MASS] = Track.rigid(frames)
        return tracks

    def angles(self, heading: Array, interest: Array) -> tuple[float, float]:
        """From the side of a robot that goes far along ``heading``; otherwise from that of the points of interest."""
        if np.linalg.norm(heading[:2]) > WALKS * self.size:
            return walking_angles(heading)
        middle = (self.standing[:, 1].min() + self.standing[:, 1].max()) / 2
        return facing_angles(self.scenario.output.axes, bool(interest[:, 1].mean() > middle + self.mark))


def draw_plan(
    plan: Plan, replay: Replay | None = None, travelling: bool = True, linkage: Linkage | None = None
) -> Drawing:
    """A plan's motion and forces, or those of its ``replay``. A failed replay has the planned pose beside it.

    Args:
        travelling: Whether the camera may follow a long walk, in place of holding all of it.
        linkage: That of the plan's robot, if the caller has it already.
    """
    scenario, rows = plan.scenario, len(plan.time)
    linkage = linkage or Linkage.of(plan)
    planned = functools.partial(linkage.planned, plan)
    stage = _Stage(scenario, linkage.start(scenario))
    figure = stage.figure
    targets, footholds = plan_targets(plan, stage.start), plan_footholds(plan, linkage)
    path = planned(spread_rows(rows, min(rows // PATH_ROWS + 2, MOST_CORNERS))).place(scenario.output)
    contacts, weight = {contact.name: contact for contact in scenario.contacts}, GRAVITY * linkage.skeleton.getMass()
    glyphs = {
        contact: ContactGlyph(
            contact, Supports.of(name, footholds), (replay or plan).wrenches[name], weight, weight / len(contacts)
        )
        for name, contact in contacts.items()
    }
    shown = planned if replay is None else _simulated(replay, stage.start)

    def animate(rows: Indices) -> dict[Carrier, Track]:
        tracks = stage.tracks(shown(rows))
        for contact, glyph in glyphs.items():
            tracks |= glyph.tracks(rows, tracks[SOLID, contact.link].frames)
        return tracks

    items = [
        *stage.items(targets, [(contacts[stay.contact], stay.frame) for stay in footholds], path),
        *search_items(plan.evidence, scenario.output.axes, path, stage.mark),
        Item("planned path", palette.BLUE, Lines(strokes.path(path))),
        point_item(scenario.output, "planned path", palette.BLUE, stage.mark),
        *(item for glyph in glyphs.values() for item in glyph.items(stage.size)),
    ]
    animations: list[Animation] = [animate]
    if replay is not None and not replay.passed:
        items += figure.ghost()
        animations.append(lambda rows: figure.tracks(planned(rows), GHOST))
    places = np.vstack([path, *(target_place(target, targets, figure.tree) for target in targets)])
    shot = _shot(plan, stage, planned, places, travelling)
    return Drawing(items, shot, rows, animations, figure.parents(SOLID) | figure.parents(GHOST))


def draw_refusal(scenario: Scenario, refusal: NoPlanError) -> Drawing:
    """The robot at its start among its task, with what is at fault and the places that the advice proposes.

    Raises:
        ContactReachError: If the robot cannot be read.
    """
    robot = replace(scenario_description(scenario), payloads=scenario.robot.payloads)
    stage = _Stage(scenario, Linkage(robot, scenario.robot.floating).start(scenario))
    figure = stage.figure
    targets, footholds = scenario_targets(scenario, stage.start), given_places(scenario, stage.start)
    asked = {target.part.name: target_place(target, targets, figure.tree) for target in targets}
    asked |= {key: frame[:3, 3] for key, (_, frame) in footholds.items()}
    places, axes = np.array([stage.anchor, *asked.values()]), scenario.output.axes
    items = [
        *stage.items(targets, list(footholds.values()), places),
        *(search_items(refusal.evidence, axes, stage.anchor[None], stage.mark) if refusal.evidence else ()),
        *faults.fault_items(
            refusal.diagnosis, faults.named_places(scenario, figure.tree, stage.start) | asked, stage.mark
        ),
        *faults.advice_items(refusal.diagnosis, axes, stage.anchor, stage.mark),
    ]
    farthest = places[np.linalg.norm(places - stage.anchor, axis=1).argmax()]
    heading = (farthest - stage.anchor) * bool(scenario.steps or scenario.gait)
    shot = Shot(np.vstack([stage.standing, places]), stage.angles(heading, places))
    return Drawing(items, shot, animations=[lambda _: stage.tracks(stage.start)], parents=figure.parents(SOLID))


def _simulated(replay: Replay, start: LinkPoses) -> Callable[[Indices], LinkPoses]:
    """A replay's poses by row. After it has stopped or diverged, the robot stays in its last pose."""
    sound = np.append(np.isfinite(replay.coordinates).all(1), False).argmin()
    coordinates = replay.coordinates[:sound] if sound else np.array([start.skeleton().getPositions()])
    return lambda rows: start.linkage.simulated(coordinates.take(rows, axis=0, mode="clip"))


def _shot(plan: Plan, stage: _Stage, planned: Callable[[Indices], LinkPoses], places: Array, may_travel: bool) -> Shot:
    """It goes by the plan, so a robot that a failed replay flings away leaves the picture."""
    rows = spread_rows(len(plan.time), FRAMED_POSES)
    extents = stage.figure.extent(planned(rows))
    body = planned(np.arange(0, len(plan.time), TRAVEL_ROWS)).place(Output(None))
    heading = body[np.linalg.norm(body - body[0], axis=1).argmax()] - body[0]
    shot = Shot(np.vstack([*extents, places]), stage.angles(heading, places))
    if not may_travel or np.linalg.norm(heading) <= FOLLOWED * stage.size:
        return shot
    shot = replace(shot, way=steady_way(body))
    points = (extents - shot.travel(rows)[:, None]).reshape(-1, 3)
    return replace(shot, points=points.mean(0) + SURROUNDINGS * (points - points.mean(0)))

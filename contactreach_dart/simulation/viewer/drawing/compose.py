"""The whole drawing of a plan, and of a task that has none."""

from __future__ import annotations

import functools
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from .... import palette
from ....arrays import Array, Indices, Skeleton
from ....errors import NoPlanError
from ....gravity import GRAVITY
from ....model.description import RobotDescription
from ....model.pose import set_start
from ....model.urdf import scenario_description
from ....planning.plan import Plan
from ....scenario.spec import Contact, Output, Scenario
from ....task.collision.obstacles import find_ground
from ...mechanism import shapeless_skeleton, spread_rows, start_skeleton
from ...result import Replay
from ...stances import planned_stances
from ...track import Track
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
from .items import Animation, Carrier, Drawing, Item, Lines, Placement
from .poses import place_of, planned_poses, present_pose
from .robot import GHOST, SOLID, RobotFigure, payload_items, see_through
from .search import search_items
from .supports import Supports, given_places
from .surroundings import floor_item, region_items, solid_items

MARK = 0.012  # of the robot's size: the radius of a marker
PATH_ROWS = 10  # from one corner of the path to the next
MOST_CORNERS = 1500  # of the path; a longer one has them farther apart
FRAMED_POSES = 16  # of the motion, all of which the camera holds
WALKS = 0.25  # of its size; a robot that goes farther is seen from the side
FOLLOWED = 2.0  # of its size; the camera travels with a robot that goes farther
SURROUNDINGS = 1.35  # times the robot's own extent is what a travelling camera holds


class _Stage:
    """What the drawings of a plan and of a refusal share, from a ``skeleton`` in the start pose."""

    def __init__(self, scenario: Scenario, robot: RobotDescription, skeleton: Skeleton) -> None:
        self.scenario, self.figure, self.start = scenario, RobotFigure(robot), present_pose(skeleton)
        self.standing = self.figure.extent(self.start)[0]
        self.size = float(np.linalg.norm(np.ptp(self.standing, axis=0))) or 1.0
        self.mark, self.anchor = MARK * self.size, place_of(scenario.output, self.start)[0]

    def items(
        self, targets: Sequence[Target], footholds: Sequence[tuple[Contact, Array]], visited: Array
    ) -> list[Item]:
        """The robot, its surroundings and its task. The floor reaches beyond the points ``visited``."""
        scenario, mark = self.scenario, self.mark
        ground = find_ground(self.start.skeleton, scenario)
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

    def placements(self, poses: Track) -> dict[Carrier, Placement]:
        """The carriers of the robot in some poses."""
        placements = self.figure.placements(poses)
        if self.scenario.output.link is None:
            frames = np.tile(np.eye(4), (len(poses.coordinates), 1, 1))
            frames[:, :3, 3] = place_of(self.scenario.output, poses)
            placements[CENTRE_OF_MASS] = Placement.rigid(frames)
        return placements

    def angles(self, heading: Array, interest: Array) -> tuple[float, float]:
        """From the side of a robot that goes far along ``heading``; otherwise from that of the points of interest."""
        if np.linalg.norm(heading[:2]) > WALKS * self.size:
            return walking_angles(heading)
        middle = (self.standing[:, 1].min() + self.standing[:, 1].max()) / 2
        return facing_angles(self.scenario.output.axes, bool(interest[:, 1].mean() > middle + self.mark))


def draw_plan(plan: Plan, replay: Replay | None = None, travelling: bool = True) -> Drawing:
    """A plan's motion and forces, or those of its ``replay``. A failed replay has the planned pose beside it.

    Args:
        travelling: Whether the camera may follow a long walk, in place of holding all of it.
    """
    scenario, rows = plan.scenario, len(plan.time)
    skeleton = start_skeleton(plan)
    stage, planned = _Stage(scenario, plan.robot, skeleton), functools.partial(planned_poses, plan, skeleton)
    figure = stage.figure
    targets, stances = plan_targets(plan, stage.start), planned_stances(plan)
    path = place_of(scenario.output, planned(spread_rows(rows, min(rows // PATH_ROWS + 2, MOST_CORNERS))))
    contacts, weight = scenario.contacts, GRAVITY * skeleton.getMass()
    glyphs = {
        contact: ContactGlyph(
            contact,
            Supports.of(contact, stances),
            (replay or plan).wrenches[contact.name],
            weight,
            weight / len(contacts),
        )
        for contact in contacts
    }
    shown = planned if replay is None else _simulated(replay, stage.start)

    def animate(rows: Indices) -> dict[Carrier, Placement]:
        placements = stage.placements(shown(rows))
        for contact, glyph in glyphs.items():
            placements |= glyph.placements(rows, placements[SOLID, contact.link].frames)
        return placements

    items = [
        *stage.items(targets, [(stance.contact, stance.frame) for stance in stances], path),
        *search_items(plan.evidence, scenario.output.axes, path, stage.mark),
        Item("planned path", palette.BLUE, Lines(strokes.path(path))),
        point_item(scenario.output, "planned path", palette.BLUE, stage.mark),
        *(item for glyph in glyphs.values() for item in glyph.items(stage.size)),
    ]
    animations: list[Animation] = [animate]
    if replay is not None and not replay.passed:
        items += figure.ghost()
        animations.append(lambda rows: figure.placements(planned(rows), GHOST))
    places = np.vstack([path, *(target_place(target, targets, figure.tree) for target in targets)])
    shot = _shot(plan, stage, planned, places, travelling)
    return Drawing(items, shot, rows, animations, figure.parents(SOLID) | figure.parents(GHOST))


def draw_refusal(scenario: Scenario, refusal: NoPlanError) -> Drawing:
    """The robot at its start among its task, with what is at fault and the places that the advice proposes.

    Raises:
        ContactReachError: If the robot cannot be read.
    """
    robot = replace(scenario_description(scenario), payloads=scenario.robot.payloads)
    skeleton = shapeless_skeleton(robot, scenario.robot.floating)
    set_start(skeleton, scenario.start, robot.mimics)
    stage = _Stage(scenario, robot, skeleton)
    figure = stage.figure
    targets, footholds = scenario_targets(scenario, stage.start), given_places(scenario, skeleton)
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
    return Drawing(items, shot, animations=[lambda _: stage.placements(stage.start)], parents=figure.parents(SOLID))


def _simulated(replay: Replay, start: Track) -> Callable[[Indices], Track]:
    """A replay's poses by row. After it has stopped or diverged, the robot stays in its last pose."""
    sound = np.append(np.isfinite(replay.coordinates).all(1), False).argmin()
    coordinates = replay.coordinates[:sound] if sound else start.coordinates
    return lambda rows: Track(start.skeleton, coordinates.take(rows, axis=0, mode="clip"))


def _shot(plan: Plan, stage: _Stage, planned: Callable[[Indices], Track], places: Array, may_travel: bool) -> Shot:
    """It goes by the plan, so a robot that a failed replay flings away leaves the picture."""
    rows = spread_rows(len(plan.time), FRAMED_POSES)
    extents = stage.figure.extent(planned(rows))
    body = place_of(Output(None), planned(np.arange(0, len(plan.time), TRAVEL_ROWS)))
    heading = body[np.linalg.norm(body - body[0], axis=1).argmax()] - body[0]
    shot = Shot(np.vstack([*extents, places]), stage.angles(heading, places))
    if not may_travel or np.linalg.norm(heading) <= FOLLOWED * stage.size:
        return shot
    shot = replace(shot, way=steady_way(body))
    points = (extents - shot.travel(rows)[:, None]).reshape(-1, 3)
    return replace(shot, points=points.mean(0) + SURROUNDINGS * (points - points.mean(0)))

"""The parts of the goal and the vias. A bold mark is the target, and a thin one on the robot has to meet it."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.spatial.transform import Rotation

from .... import palette
from ....arrays import Array
from ....model.pose import normal_frame, placement
from ....model.urdf.tree import Joint, Tree
from ....planning.plan import STEP, Plan
from ....scenario.spec import Output, Scenario
from ....task.goals import Goal, JointGoal, PointGoal, RotationGoal, read_goal
from ...track import Track
from . import strokes
from .items import Carrier, Item, Lines, Text
from .poses import in_world, place_of, planned_poses
from .robot import SOLID

CENTRE_OF_MASS = ("centre of mass", "")
AXIS = 5.0  # marker radii: the length of an orientation's axes and of a joint's pointer
AXIS_COLOURS = (palette.RED, palette.GREEN, palette.BLUE)  # of x, y and z, as in RViz
BOLD, THIN = 3.0, 1.0  # pixels


@dataclass(frozen=True, eq=False)
class Target:
    """One part of the goal or via ``key``, the plan's ``row`` at which it is met, and the ``pose`` there."""

    key: str
    part: Goal
    row: int
    pose: Track


def scenario_targets(scenario: Scenario, start: Track) -> list[Target]:
    """Every part in order, with the start in place of the pose that meets it."""
    goals = scenario.goals.items()
    return [Target(key, part, 0, start) for key, goal in goals for part in read_goal(key, goal, scenario.output, start)]


def plan_targets(plan: Plan, start: Track) -> list[Target]:
    """Every part in order. The plan's margins tell when each is met."""
    times = {margin.subject: margin.time for margin in plan.margins if margin.constraint == "goal"}
    targets = []
    for target in scenario_targets(plan.scenario, start):
        row = min(round(times.get(target.part.name, plan.duration) / STEP), len(plan.time) - 1)
        targets.append(Target(target.key, target.part, row, planned_poses(plan, start.skeleton, [row])))
    return targets


def target_place(target: Target, targets: Sequence[Target], tree: Tree) -> Array:
    """Where a part is drawn in the world. An orientation is drawn at the position that its link must have."""
    part = target.part
    if isinstance(part, PointGoal):
        return in_world(part.target, part.point.axes, place_of(part.point, target.pose)[0])
    if point := _point_of(target, targets):
        return target_place(point, targets, tree)
    link = part.link if isinstance(part, RotationGoal) else _joint(tree, part).child
    return np.asarray(place_of(Output(link), target.pose)[0])


def goal_style(key: str) -> tuple[str, str]:
    """The label and the colour of the goal or via at a key."""
    return ("goal", palette.RED) if key == "goal" else ("via", palette.ORANGE)


def goal_items(targets: Sequence[Target], tree: Tree, mark: float) -> Iterator[Item]:
    """The marks of every part, and if there are vias, the name of each. ``mark`` is a marker's radius in m."""
    places: dict[str, Array] = {}
    for target in targets:
        part, place = target.part, target_place(target, targets, tree)
        label, colour = goal_style(target.key)
        if isinstance(part, PointGoal):
            yield Item(label, colour, Lines(strokes.diamond(place, mark)))
            yield point_item(part.point, label, colour, mark)
        elif isinstance(part, RotationGoal):
            point = _point_of(target, targets)
            on_link = np.array(point.part.point.position if point and isinstance(point.part, PointGoal) else (0, 0, 0))
            yield from _axes(place, AXIS * mark * part.target.T, BOLD, None)
            yield from _axes(on_link, AXIS * mark * np.eye(3), THIN, (SOLID, part.link))
        else:
            yield from _dial(_joint(tree, part), float(part.target[0]), label, colour, AXIS * mark)
        places.setdefault(target.key, place)
    if len(places) > 1:
        yield from _names(places, mark)


def point_item(point: Output, label: str, colour: str, mark: float) -> Item:
    """A dot that moves with a point of the robot."""
    centre, carrier = (point.position, (SOLID, point.link)) if point.link else ((0.0, 0.0, 0.0), CENTRE_OF_MASS)
    return Item(label, colour, Lines(strokes.ball(np.array(centre), mark / 3), BOLD), carrier)


def level_items(scenario: Scenario, start: Track, mark: float) -> Iterator[Item]:
    """On each link that is kept level, a disc that was horizontal at the start."""
    for link in scenario.keep_level:
        level = start.rotation(link)[0]
        disc = strokes.ring(np.zeros(3), AXIS * mark, level[:2])
        upright = strokes.between(np.zeros(3), AXIS * mark * level[2])
        yield Item("kept level", palette.PINK, Lines(np.vstack([disc, upright])), (SOLID, link))


def _names(places: dict[str, Array], mark: float) -> Iterator[Item]:
    """Goals so near each other that their names would overlap share one text."""
    groups: dict[str, list[str]] = {}
    for key, place in places.items():
        first = next((other for other in groups if np.linalg.norm(places[other] - place) < AXIS * mark), key)
        groups.setdefault(first, []).append(key)
    for first, keys in groups.items():
        yield Item(*goal_style(first), Text(", ".join(keys), places[first], AXIS * mark))


def _point_of(target: Target, targets: Sequence[Target]) -> Target | None:
    """The position that the same goal asks of an orientation's link."""
    link = target.part.link if isinstance(target.part, RotationGoal) else ""
    siblings = (other for other in targets if other.key == target.key)
    return next((each for each in siblings if isinstance(each.part, PointGoal) and each.part.point.link == link), None)


def _joint(tree: Tree, part: Goal) -> Joint:
    assert isinstance(part, JointGoal)
    return next(joint for joint in tree.joints if joint.name == part.joint)


def _axes(origin: Array, axes: Array, width: float, carrier: Carrier | None) -> Iterator[Item]:
    for axis, colour in zip(axes, AXIS_COLOURS, strict=True):
        yield Item("orientation", colour, Lines(strokes.between(origin, origin + axis), width), carrier)


def _dial(joint: Joint, position: float, label: str, colour: str, radius: float) -> Iterator[Item]:
    """A ring with a pointer on the parent link, where the joint's ``position`` puts the one on the child."""
    across, frame = normal_frame(joint.axis).T[:2], placement(joint.origin.xyz, joint.origin.rpy)
    pointer, moved = strokes.between(np.zeros(3), radius * across[0]), position * np.array(joint.axis)
    dial = np.vstack([pointer, strokes.ring(np.zeros(3), radius / 2, across)])
    dial = dial + moved if joint.kind == "prismatic" else dial @ Rotation.from_rotvec(moved).as_matrix().T
    yield Item(label, colour, Lines(dial @ frame[:3, :3].T + frame[:3, 3], BOLD), (SOLID, joint.parent))
    yield Item(label, colour, Lines(pointer, THIN), (SOLID, joint.child))

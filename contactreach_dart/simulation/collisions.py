"""Checking a simulated motion on the true collision shapes, with DART's FCL detector."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from typing import Any

import dartpy as dart

from ..arrays import Array, Skeleton
from ..model.description import RobotDescription
from ..model.skeleton import build_skeleton
from ..scenario.spec import Scenario
from .mechanism import rigid_group
from .scenery import ground_solid, obstacle_solids
from .verdict import TRACKING, Fault

ROWS_PER_QUERY = 5  # a link at 2 m/s moves 1 cm in that time, less than its own thickness
FOOT_CLEARANCE = 0.02  # m; a foot this near the ground may dip into it as it turns about its contact point
MOST_PAIRS = 10**6  # DART stops looking after this many

Pair = frozenset[Any]  # two shapes that touch


def collision_faults(scenario: Scenario, robot: RobotDescription, coordinates: Array) -> Iterator[Fault]:
    """Links that hit an obstacle, the ground or each other.

    Links that a joint connects may touch, and so may shapes of the robot that touch at the start. A shape that is on
    the ground at the start may stay there. A link that carries a contact, or is fixed to the world, may rest on what
    it touches at the start.
    """
    skeleton = build_skeleton(robot, scenario.robot.floating)
    if not skeleton.getNumShapeNodes():
        return
    poses = [*range(0, len(coordinates) - 1, ROWS_PER_QUERY), len(coordinates) - 1]
    solids = obstacle_solids(scenario, skeleton, coordinates[poses])
    skeleton.setPositions(coordinates[0])
    if ground := ground_solid(scenario, skeleton):
        solids[ground] = "the ground"
    names = {shape: f"link '{body.getName()}'" for body in skeleton.getBodyNodes() for shape in body.getShapeNodes()}
    resting = _resting_shapes(scenario, skeleton)
    scene = _Scene(skeleton, list(solids), scenario.robot.self_collision)
    spared = {pair for pair in scene.touching() if pair & resting or pair.issubset(names)}
    spared |= _whole_obstacles(spared, solids)
    if ground:
        x, y, height = ground.getRelativeTransform().translation()
        for rise, shapes in (
            (max(FOOT_CLEARANCE, 2 * (scenario.planner.clearance or 0.0)), resting),
            (TRACKING, names),
        ):
            ground.setRelativeTranslation([x, y, height + rise])
            spared |= {pair for pair in scene.touching() if ground in pair and not pair.isdisjoint(shapes)}
        ground.setRelativeTranslation([x, y, height - TRACKING])
    scene.skip(spared)
    told = set()
    for row in poses:
        skeleton.setPositions(coordinates[row])
        for pair in scene.touching() - spared:
            first, second = sorted((shape in solids, solids.get(shape) or names[shape]) for shape in pair)
            if (text := f"{first[1]} hit {second[1]}") not in told:
                told.add(text)
                yield Fault(row, text)


def _whole_obstacles(spared: set[Pair], solids: dict[Any, str]) -> set[Pair]:
    """The pairs of each shape with all the balls of a cloud, if it is spared one of them."""
    rests = {
        (shape, solids[solid]) for pair in spared for shape, solid in itertools.permutations(pair) if solid in solids
    }
    return {frozenset((shape, solid)) for shape, on in rests for solid, name in solids.items() if name == on}


def _resting_shapes(scenario: Scenario, skeleton: Skeleton) -> set[Any]:
    locked = scenario.robot.locked
    groups = {rigid_group(skeleton.getBodyNode(contact.link), locked) for contact in scenario.contacts}
    if not scenario.robot.floating:
        groups.add(0)
    bodies = [body for body in skeleton.getBodyNodes() if rigid_group(body, locked) in groups]
    return {shape for body in bodies for shape in body.getShapeNodes()}


class _Scene:
    """The robot's shapes and the solids around it."""

    def __init__(self, skeleton: Skeleton, solids: list[Any], self_collision: bool) -> None:
        detector = dart.collision.FCLCollisionDetector()
        detector.setPrimitiveShapeType(detector.PRIMITIVE)
        self._solids, self._self_collision = solids, self_collision
        self._robot, self._scenery = detector.createCollisionGroup(), detector.createCollisionGroup()
        self._robot.addShapeFramesOf(skeleton)
        for solid in solids:
            self._scenery.addShapeFrame(solid)
        skeleton.enableSelfCollisionCheck()
        skeleton.enableAdjacentBodyCheck()
        self._filter = dart.collision.BodyNodeCollisionFilter()
        bodies = [body for body in skeleton.getBodyNodes() if body.getNumShapeNodes()]
        family = {body: _group_and_parent(body) for body in bodies}
        for first, second in itertools.combinations(bodies, 2):
            if family[first][0] in family[second] or family[second][0] in family[first]:
                self._filter.addBodyNodePairToBlackList(first, second)
        # Without contact points, DART drops most of the pairs that it finds from its result.
        self._against_itself = dart.collision.CollisionOption(True, MOST_PAIRS, self._filter)
        self._against_scenery = dart.collision.CollisionOption(True, MOST_PAIRS, None)
        self._against_itself.maxNumContactsPerPair = self._against_scenery.maxNumContactsPerPair = 1

    def touching(self) -> set[Pair]:
        """The pairs that touch in the skeleton's present pose."""
        result = dart.collision.CollisionResult()
        if self._solids:
            self._robot.collide(self._scenery, self._against_scenery, result)
        pairs = _pairs(result)
        if self._self_collision:
            result = dart.collision.CollisionResult()
            self._robot.collide(self._against_itself, result)
            pairs |= _pairs(result)
        return pairs

    def skip(self, spared: set[Pair]) -> None:
        """Save the queries between links of which every pair of shapes is spared."""
        for pair in spared:
            if all(shape.isShapeNode() for shape in pair):
                first, second = (shape.getBodyNodePtr() for shape in pair)
                if spared.issuperset(map(frozenset, itertools.product(first.getShapeNodes(), second.getShapeNodes()))):
                    self._filter.addBodyNodePairToBlackList(first, second)


def _pairs(result: Any) -> set[Pair]:
    return {
        frozenset((touch.collisionObject1.getShapeFrame(), touch.collisionObject2.getShapeFrame()))
        for touch in result.getContacts()
    }


def _group_and_parent(body: Any) -> tuple[int, int]:
    """A link's rigid group, and the one that its moving joint hangs from."""
    group = rigid_group(body)
    parent = body.getSkeleton().getBodyNode(group).getParentBodyNode()
    return group, group if parent is None else rigid_group(parent)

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

ROWS_PER_QUERY = 4  # a link at 2 m/s moves 8 mm in that time, less than its own thickness
MOST_PAIRS = 10**6  # DART stops looking after this many

Pair = frozenset[Any]  # two shapes that touch


def collision_faults(scenario: Scenario, robot: RobotDescription, coordinates: Array) -> Iterator[Fault]:
    """Links that hit an obstacle, the ground or each other.

    Links that a joint connects may touch, and so may shapes of the robot that touch at the start. A shape that is on
    the ground at the start may stay there, and a link that carries a contact may rest on what it touches then.
    """
    skeleton = build_skeleton(robot, scenario.robot.floating)
    if not skeleton.getNumShapeNodes():
        return
    poses = [*range(0, len(coordinates) - 1, ROWS_PER_QUERY), len(coordinates) - 1]
    solids = obstacle_solids(scenario, skeleton, coordinates[poses])
    skeleton.setPositions(coordinates[0])
    names = {shape: f"link '{body.getName()}'" for body in skeleton.getBodyNodes() for shape in body.getShapeNodes()}
    carriers = {rigid_group(skeleton.getBodyNode(contact.link)) for contact in scenario.contacts}
    resting = {shape for shape in names if rigid_group(shape.getBodyNodePtr()) in carriers}
    ground = ground_solid(scenario, skeleton)
    scene = _Scene(skeleton, [*solids, *([ground] if ground else [])], scenario.robot.self_collision)
    spared = {pair for pair in scene.touching() if pair.issubset(names)}
    for pair in scene.within(TRACKING):
        if ground in pair or pair & resting:
            spared.add(pair)
    if ground:
        ground.setTranslation(ground.getWorldTransform().translation() - [0.0, 0.0, TRACKING])
        solids[ground] = "the ground"
    scene.skip(spared)
    told = set()
    for row in poses:
        skeleton.setPositions(coordinates[row])
        for pair in scene.touching() - spared:
            first, second = sorted((shape in solids, solids.get(shape) or names[shape]) for shape in pair)
            if (text := f"{first[1]} hit {second[1]}") not in told:
                told.add(text)
                yield Fault(row, text)


class _Scene:
    """The robot's shapes and the solids around it."""

    def __init__(self, skeleton: Skeleton, solids: list[Any], self_collision: bool) -> None:
        detector = dart.collision.FCLCollisionDetector()
        detector.setPrimitiveShapeType(detector.PRIMITIVE)
        self._skeleton, self._solids, self._self_collision = skeleton, solids, self_collision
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
        self._against_itself = dart.collision.CollisionOption(False, MOST_PAIRS, self._filter)
        self._against_scenery = dart.collision.CollisionOption(False, MOST_PAIRS, None)
        self._against_itself.maxNumContactsPerPair = self._against_scenery.maxNumContactsPerPair = 1

    def touching(self) -> set[Pair]:
        """The pairs that touch in the skeleton's present pose."""
        pairs = self._on_scenery()
        if self._self_collision:
            result = dart.collision.CollisionResult()
            self._robot.collide(self._against_itself, result)
            pairs |= _pairs(result)
        return pairs

    def within(self, distance: float) -> set[Pair]:
        """The pairs of a shape and a solid that touch if the solid moves so far along a world axis."""
        pairs = self._on_scenery()
        places = [solid.getWorldTransform().translation() for solid in self._solids]
        for axis, shift in [*itertools.product(range(3), (distance, -distance)), (0, 0.0)]:
            for solid, place in zip(self._solids, places, strict=True):
                solid.setTranslation(place + [shift * (axis == other) for other in range(3)])
            pairs |= self._on_scenery()
        return pairs

    def skip(self, spared: set[Pair]) -> None:
        """Save the queries between links of which every pair of shapes is spared."""
        for pair in spared:
            if all(shape.isShapeNode() for shape in pair):
                first, second = (shape.getBodyNodePtr() for shape in pair)
                if spared.issuperset(map(frozenset, itertools.product(first.getShapeNodes(), second.getShapeNodes()))):
                    self._filter.addBodyNodePairToBlackList(first, second)

    def _on_scenery(self) -> set[Pair]:
        result = dart.collision.CollisionResult()
        if self._solids:
            self._robot.collide(self._scenery, self._against_scenery, result)
        return _pairs(result)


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

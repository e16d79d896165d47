"""Checking a simulated motion on the true collision shapes, with DART's FCL detector."""

from __future__ import annotations

import itertools
from collections.abc import Collection, Iterator
from typing import Any

import dartpy as dart
import numpy as np
from scipy.spatial.transform import Rotation

from ...arrays import Array, Skeleton
from ...planning.plan import Plan
from ..hulls import shapes_with
from ..mechanism import rigid_group
from ..scenery import obstacle_solids
from ..stances import planned_stances, support_normals, takes_steps
from ..track import Track
from .bounds import Fault
from .ground import FootShape, foot_shapes, ground_faults, locked_joints

ROWS_PER_QUERY = 5  # a link at 2 m/s moves 1 cm in that time, less than its own thickness
MOST_PAIRS = 10**6  # DART stops looking after this many

Pair = frozenset[Any]  # two shapes that touch


def collision_faults(plan: Plan, skeleton: Skeleton, coordinates: Array) -> Iterator[Fault]:
    """Links of a skeleton with shapes that hit an obstacle, the terrain, the ground or each other.

    Links that a joint connects may touch, and so may shapes of the robot that touch at the start. A link that carries a
    contact, or is fixed to the world, may rest on what it touches at the start. A stepping foot may dip a little into
    whatever it walks on.
    """
    if not skeleton.getNumShapeNodes():
        return
    rows, track = [*range(0, len(coordinates) - 1, ROWS_PER_QUERY), len(coordinates) - 1], Track(skeleton, coordinates)
    stances = planned_stances(plan) if takes_steps(plan) else []
    feet = foot_shapes(plan, track, stances)
    yield from ground_faults(plan, track, rows, feet)
    yield from _link_faults(plan, track, rows, feet)
    if feet and plan.scenario.terrain:
        yield from _foot_faults(plan, track.take(rows), rows, feet, support_normals(plan, stances)[rows])


def _link_faults(plan: Plan, track: Track, rows: list[int], feet: Collection[Any]) -> Iterator[Fault]:
    """Of every pair but a stepping foot and the terrain."""
    scenario, skeleton, poses = plan.scenario, track.skeleton, track.coordinates[rows]
    solids = obstacle_solids(scenario, skeleton, poses)
    names = {shape: f"link '{body.getName()}'" for body in skeleton.getBodyNodes() for shape in body.getShapeNodes()}
    terrain = set(list(scenario.solids)[len(scenario.obstacles) :])
    scene = _Scene()
    scene.watch(names, [solid for solid, name in solids.items() if name not in terrain])
    scene.watch([s for s in names if s not in feet], [solid for solid, name in solids.items() if name in terrain])
    if scenario.robot.self_collision:
        scene.watch_links(skeleton)
    links = [contact.link for contact in scenario.contacts if plan.touching[contact.name][0]]
    links += [] if scenario.robot.floating else [skeleton.getBodyNode(0).getName()]
    resting = {shape for link in links for shape in shapes_with(skeleton, link, locked_joints(plan))}
    skeleton.setPositions(poses[0])
    spared = {pair for pair in scene.touching() if pair & resting or pair.issubset(names)}
    scene.spare(spared | _whole_obstacles(spared, solids))
    return scene.hits(skeleton, poses, rows, names, solids)


def _foot_faults(
    plan: Plan, track: Track, rows: list[int], feet: dict[Any, FootShape], normals: Array
) -> Iterator[Fault]:
    """Copies of the feet are held against the terrain, each lifted from its support by as much as it may dip."""
    scenario, copies, names = plan.scenario, dart.dynamics.Skeleton("feet"), {}
    poses, lifts = np.zeros((len(rows), len(feet), 6)), np.zeros((len(rows), len(feet), 6))
    for index, (node, foot) in enumerate(feet.items()):
        (joint, body), link = copies.createFreeJointAndBodyNodePair(), node.getBodyNodePtr().getName()
        joint.setName(str(index))
        body.setName(str(index))
        names[copy := body.createShapeNode(node.getShape())] = f"link '{link}'"
        copy.createCollisionAspect()
        frames, lifts[:, index, 3:] = (
            track.transform(link) @ node.getRelativeTransform().matrix(),
            normals[:, foot.contact],
        )
        poses[:, index] = np.hstack([Rotation.from_matrix(frames[:, :3, :3]).as_rotvec(), frames[:, :3, 3]])
        poses[:, index] += foot.dip * lifts[:, index]
    lifted, scene = poses.reshape(len(rows), -1), _Scene()
    scene.watch(names, solids := obstacle_solids(scenario, copies, lifted, terrain_only=True))
    return scene.hits(copies, lifted, rows, names, solids)


def _whole_obstacles(spared: set[Pair], solids: dict[Any, str]) -> set[Pair]:
    """The pairs of each shape with all the balls of a cloud, if it is spared one of them."""
    rests = {
        (shape, solids[solid]) for pair in spared for shape, solid in itertools.permutations(pair) if solid in solids
    }
    return {frozenset((shape, solid)) for shape, on in rests for solid, name in solids.items() if name == on}


class _Scene:
    """Groups of shapes that should not touch."""

    def __init__(self) -> None:
        self._detector = dart.collision.FCLCollisionDetector()
        self._detector.setPrimitiveShapeType(self._detector.PRIMITIVE)
        self._filter = dart.collision.BodyNodeCollisionFilter()
        self._queries: list[tuple[Any, ...]] = []
        self._spared: set[Pair] = set()

    def watch(self, shapes: Collection[Any], solids: Collection[Any]) -> None:
        """Hold some shapes against some solids."""
        if shapes and solids:
            self._queries.append((self._group(shapes), self._group(solids), _option(None)))

    def watch_links(self, skeleton: Skeleton) -> None:
        """Hold a skeleton's links against each other, unless one joint connects them."""
        skeleton.enableSelfCollisionCheck()
        skeleton.enableAdjacentBodyCheck()
        bodies = [body for body in skeleton.getBodyNodes() if body.getNumShapeNodes()]
        family = {body: _group_and_parent(body) for body in bodies}
        for first, second in itertools.combinations(bodies, 2):
            if family[first][0] in family[second] or family[second][0] in family[first]:
                self._filter.addBodyNodePairToBlackList(first, second)
        shapes = [shape for body in bodies for shape in body.getShapeNodes()]
        self._queries.append((self._group(shapes), _option(self._filter)))

    def spare(self, spared: set[Pair]) -> None:
        """Let some pairs touch, and save the queries between links of which every pair of shapes may."""
        self._spared = spared
        for pair in spared:
            if all(shape.isShapeNode() for shape in pair):
                first, second = (shape.getBodyNodePtr() for shape in pair)
                if spared.issuperset(map(frozenset, itertools.product(first.getShapeNodes(), second.getShapeNodes()))):
                    self._filter.addBodyNodePairToBlackList(first, second)

    def touching(self) -> set[Pair]:
        """The pairs that touch where the shapes are now."""
        pairs = set()
        for group, *against in self._queries:
            group.collide(*against, result := dart.collision.CollisionResult())
            for touch in result.getContacts():
                pairs.add(frozenset((touch.collisionObject1.getShapeFrame(), touch.collisionObject2.getShapeFrame())))
        return pairs

    def hits(
        self, skeleton: Skeleton, poses: Array, rows: list[int], links: dict[Any, str], solids: dict[Any, str]
    ) -> Iterator[Fault]:
        """The first touch between any two things, by their names, as a skeleton goes through the poses of some rows."""
        told = set()
        for row, pose in zip(rows, poses, strict=True):
            skeleton.setPositions(pose)
            for pair in self.touching() - self._spared:
                first, second = sorted((shape in solids, solids.get(shape) or links[shape]) for shape in pair)
                if (text := f"{first[1]} hit {second[1]}") not in told:
                    told.add(text)
                    yield Fault(row, text)

    def _group(self, shapes: Collection[Any]) -> Any:
        group = self._detector.createCollisionGroup()
        for shape in shapes:
            group.addShapeFrame(shape)
        return group


def _option(ignored: Any) -> Any:
    """Without contact points, DART drops most of the pairs that it finds from its result."""
    option = dart.collision.CollisionOption(True, MOST_PAIRS, ignored)
    option.maxNumContactsPerPair = 1
    return option


def _group_and_parent(body: Any) -> tuple[int, int]:
    """A link's rigid group, and the one that its moving joint hangs from."""
    group = rigid_group(body)
    parent = body.getSkeleton().getBodyNode(group).getParentBodyNode()
    return group, group if parent is None else rigid_group(parent)

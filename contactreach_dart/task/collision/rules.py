"""Which pairs of solids are kept apart, and by how much."""

from __future__ import annotations

import itertools
from collections.abc import Sequence

import numpy as np

from ...arrays import Array, Skeleton
from ...model.collision.bounds import Bounds
from ...model.collision.pairs import TOUCHING, Pair, Placement, to_coal
from ...model.collision.pieces import Wrap
from ...model.collision.solids import WORLD, Solid, sphere
from ...model.collision.tighten import Cutter
from ...model.description import RobotDescription
from ...model.pose import placement, support_frame, surface_frame
from ...scenario.spec import ZERO, Scenario
from .obstacles import Barrier

OBSTACLE_CLEARANCE = 0.005  # share of the robot's size; several times the tracking error of a replay
SELF_CLEARANCE = 0.002  # less, because links are built to pass each other closely
ROOM = 1.1  # a pair keeps its whole clearance if it starts this many clearances apart
CLOSE_START = 0.6  # share of its distance at the start that a closer pair must keep
DOUBTFUL = 2.0  # clearances within which hulls at the start are compared with the true shapes
TIGHT = 0.6  # share of the true distance at the start that the pieces must then show
FOOT_HEIGHT = 2e-3  # m; a solid that is nearer to the plane of a sole is part of that foot
FOOT_DIP = 1.5e-3  # m by which a foot may dip further into what it steps on, since a real one is not its exact shape
SUNK = 3e-3  # m; a foot that starts deeper in its support has its contact inside it
RESTING_DIP = 5e-5  # m by which any other solid that starts on the ground may sink
FOOT_REACH = 0.05  # share of the robot's size around a point contact that counts as its foot


class Rules:
    """The robot at its start.

    Attributes:
        size: The diagonal of the box around the robot, in m.
        bodies: For each link, the first of those that it cannot move against; ``WORLD`` if it cannot move at all.
    """

    def __init__(
        self,
        skeleton: Skeleton,
        scenario: Scenario,
        description: RobotDescription,
        solids: Sequence[Solid],
        stepping: bool = False,
    ) -> None:
        self.scenario, self.solids = scenario, solids
        self.warnings: list[str] = []
        links = [skeleton.getBodyNode(index) for index in range(skeleton.getNumBodyNodes())]
        self.start = np.array([link.getWorldTransform().matrix()[:3] for link in links])
        self._cutter = Cutter(self.start)
        self.size = _size(self.start, solids)
        self._parents = [
            parent.getIndexInSkeleton() if (parent := link.getParentBodyNode()) else WORLD for link in links
        ]
        joints = [link.getParentJoint() for link in links]
        self._welded = self._join([joint.getNumDofs() == 0 for joint in joints])
        locked = set(scenario.robot.locked)
        locked |= {name for name, mimic in description.mimics.items() if mimic.leader in locked}
        bodies = self._join([joint.getNumDofs() == 0 or joint.getName() in locked for joint in joints])
        contacts = [
            (bodies[skeleton.getBodyNode(c.link).getIndexInSkeleton()], c) for c in scenario.contacts if c.touching
        ]
        held = {body for body, contact in contacts if contact.size is not None and not stepping}
        self.bodies = [WORLD if body in held else body for body in bodies]
        self._feet = [(body, support_frame(skeleton, c)[:3, 3]) for body, c in contacts if c.size is None]

        self._stepping = stepping
        # For each contact: its body, whether it is on its support, and that support's frame.
        self._soles = [
            (
                bodies[skeleton.getBodyNode(c.link).getIndexInSkeleton()],
                c.touching,
                surface_frame(support_frame(skeleton, c), c),
            )
            for c in scenario.contacts
        ]

    def pairs(self, barriers: Sequence[Barrier], ground: Solid | None) -> list[Pair]:
        """The pairs to keep apart, each with a positive gap at the start. Those with the ground come last."""
        given = self.scenario.planner.clearance
        from_world, from_links = (
            max(share * self.size if given is None else given, TOUCHING)
            for share in (OBSTACLE_CLEARANCE, SELF_CLEARANCE)
        )
        moving = [solid for solid in self.solids if self.bodies[solid.link] != WORLD]
        pairs = [Pair(solid, barrier.solid, from_world) for barrier in barriers for solid in moving]
        if self.scenario.robot.self_collision:
            pairs += [Pair(a, b, from_links) for a, b in itertools.combinations(self.solids, 2) if self._apart(a, b)]
        if ground:
            pairs += [Pair(solid, ground, from_world) for solid in moving]
        stood_on = (
            [pair for pair in pairs if pair.b.is_ground or pair.b.name.startswith("terrain")] if self._stepping else []
        )
        walking = {solid: self._walking_clearance(solid, from_world) for solid in moving if stood_on}
        for pair in stood_on:
            pair.clearance = walking[pair.a]
        pairs = [pair for pair in pairs if pair.clearance > -np.inf]
        limits = DOUBTFUL * np.array([pair.clearance for pair in pairs])[:, None]
        settled = [[pair] for pair in pairs]
        for close in Bounds(pairs).candidates(self.start[None], limits):
            for index, frame in zip(close.pair, close.frame, strict=True):
                settled[index] = self._settle(pairs[index], to_coal(frame), barriers)
        pairs = [part for parts in settled for part in parts]
        for index, pair in enumerate(pairs):
            pair.index = index
        return pairs

    def _walking_clearance(self, solid: Solid, usual: float) -> float:
        """What a solid keeps from whatever the robot walks on: no more than its height over the soles allows.

        A foot may touch, so its clearance is negative. It is minus infinity for one that is left unchecked, because its
        contact lies inside its shape.
        """
        frame, own = solid.frame(self.start), [sole for sole in self._soles if sole[0] == self.bodies[solid.link]]
        heights = []
        for _, touching, sole in own or [sole for sole in self._soles if sole[1]]:
            height = (frame[:, 3] - sole[:3, 3]) @ sole[:3, 2] - solid.whole.reach(-sole[None, :3, 2] @ frame[:, :3])[0]
            heights += [height if touching else -np.inf] if own or height > 0 else []
        height = min(heights, default=np.inf)
        if height >= FOOT_HEIGHT:
            return min(usual, CLOSE_START * height)
        return min(height, 0.0) - FOOT_DIP if height > -SUNK else -np.inf

    def _join(self, rigid: Sequence[bool]) -> list[int]:
        """For each link, the one nearest the root that it reaches across rigid joints."""

        def head(link: int) -> int:
            while link != WORLD and rigid[link]:
                link = self._parents[link]
            return link

        return [head(link) for link in range(len(rigid))]

    def _apart(self, a: Solid, b: Solid) -> bool:
        """Whether two solids can move against each other, with more than one joint between them."""
        first, second = self._welded[a.link], self._welded[b.link]
        neighbours = self._above(first) == second or self._above(second) == first
        return not neighbours and self.bodies[a.link] != self.bodies[b.link]

    def _above(self, head: int) -> int:
        parent = WORLD if head == WORLD else self._parents[head]
        return WORLD if parent == WORLD else self._welded[parent]

    def _settle(self, pair: Pair, at: Placement, barriers: Sequence[Barrier]) -> list[Pair]:
        """What stands for a pair so that it has room at the start: itself, its parts, or nothing if it is exempt."""
        if pair.clearance < 0:
            return [pair]
        doubtful = DOUBTFUL * pair.clearance
        shown = min((hit.distance for hit in pair.closest(at, doubtful)), default=doubtful)
        parts = [pair]
        if pair.b.is_ground:
            if shown < ROOM * pair.clearance and self._is_foot(pair.a):
                return []
            if shown <= TOUCHING:
                self.warnings.append(
                    f"The {pair.a.name} touches the ground at the start, so it is only kept from sinking deeper."
                )
                pair.clearance = shown - RESTING_DIP
                return [pair]
        else:
            barrier = None if pair.b.obstacle is None else barriers[pair.b.obstacle]
            distance = pair.true_distance(at, doubtful / TIGHT) if shown < doubtful else doubtful
            if distance <= TOUCHING or (barrier and barrier.within(self._point_of(pair.a), 0.0)[0]):
                if barrier and not self._is_foot(pair.a, barrier):
                    remedy = "Move the obstacle, or change the start pose."
                    raise self.scenario.error(pair.b.name, f"{pair.a.name} touches it at the start", remedy)
                return []
            if shown < TIGHT * distance:
                parts = self._cutter.tighten(pair, TIGHT * distance)
                hits = [hit for part in parts for hit in part.closest(part.placement(self.start), doubtful)]
                shown = min((hit.distance for hit in hits), default=doubtful)
        if shown < ROOM * pair.clearance:
            for part in parts:
                part.clearance = CLOSE_START * shown
        return parts

    def _is_foot(self, solid: Solid, resting_on: Barrier | None = None) -> bool:
        """Whether a solid is at a point contact of its own body, and that contact on the barrier if one is given."""
        reach = FOOT_REACH * self.size
        for body, point in self._feet:
            if body == self.bodies[solid.link] and (resting_on is None or resting_on.within(point[None], reach)[0]):
                around = Pair(solid, sphere(reach).placed(placement(tuple(point), ZERO), WORLD, "the contact"))
                if around.violated(around.placement(self.start)):
                    return True
        return False

    def _point_of(self, solid: Solid) -> Array:
        """A point of the true shape in the world, (1, 3)."""
        local, frame = (
            solid.whole.parts[0, :1] if isinstance(solid.whole, Wrap) else np.zeros((1, 3)),
            solid.frame(self.start),
        )
        return np.asarray(local @ frame[:, :3].T + frame[:, 3])


def _size(transforms: Array, solids: Sequence[Solid]) -> float:
    """A robot with no shapes is measured by its links' origins, and a single point counts as 1 m."""
    corners = []
    for solid in solids:
        frame = solid.frame(transforms)
        reach = np.abs(frame[:, :3]) @ solid.half_size
        corners += [frame[:, 3] - reach, frame[:, 3] + reach]
    return float(np.linalg.norm(np.ptp(corners or transforms[:, :, 3], axis=0))) or 1.0

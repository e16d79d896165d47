"""Which pairs of solids are kept apart, and by how much."""

from __future__ import annotations

import itertools
from collections.abc import Sequence

import coal
import numpy as np

from ...arrays import Array, Skeleton
from ...scenario.spec import ZERO, Scenario
from ..description import RobotDescription
from ..pose import placement, support_frame
from .bounds import Bounds
from .obstacles import Barrier
from .pairs import TOUCHING, Pair, to_coal
from .solids import WORLD, Solid, primitive

OBSTACLE_CLEARANCE = 0.005  # share of the robot's size; several times the tracking error of a replay
SELF_CLEARANCE = 0.002  # less, because links are built to pass each other closely
ROOM = 1.1  # a pair keeps its whole clearance if it starts this many clearances apart
CLOSE_START = 0.6  # share of its distance at the start that a closer pair must keep
DOUBTFUL = 2.0  # clearances within which hulls at the start are compared with the true shapes
TIGHT = 0.6  # share of the true distance at the start that the pieces must then show
FOOT_REACH = 0.05  # share of the robot's size around a point contact that counts as its foot


class Rules:
    """The robot at its start.

    Attributes:
        size: The diagonal of the box around the robot, in m.
        bodies: For each link, the first of those that it cannot move against; ``WORLD`` if it cannot move at all.
    """

    def __init__(
        self, skeleton: Skeleton, scenario: Scenario, description: RobotDescription, solids: Sequence[Solid]
    ) -> None:
        self.scenario, self.solids = scenario, solids
        self.warnings: list[str] = []
        links = [skeleton.getBodyNode(index) for index in range(skeleton.getNumBodyNodes())]
        self.start = np.array([link.getWorldTransform().matrix()[:3] for link in links])
        self.size = _size(self.start, solids)
        self._parents = [
            parent.getIndexInSkeleton() if (parent := link.getParentBodyNode()) else WORLD for link in links
        ]
        joints = [link.getParentJoint() for link in links]
        self._welded = self._join([joint.getNumDofs() == 0 for joint in joints])
        locked = set(scenario.robot.locked)
        locked |= {name for name, mimic in description.mimics.items() if mimic.leader in locked}
        bodies = self._join([joint.getNumDofs() == 0 or joint.getName() in locked for joint in joints])
        contacts = [(bodies[skeleton.getBodyNode(c.link).getIndexInSkeleton()], c) for c in scenario.contacts]
        held = {body for body, contact in contacts if contact.size is not None}
        self.bodies = [WORLD if body in held else body for body in bodies]
        self._feet = [(body, support_frame(skeleton, c)[:3, 3]) for body, c in contacts if c.size is None]

    def pairs(self, barriers: Sequence[Barrier], ground: Solid | None) -> list[Pair]:
        """The pairs to keep apart, each with a positive gap at the start."""
        given = self.scenario.planner.clearance
        from_world, from_links = (
            max(share * self.size if given is None else given, TOUCHING)
            for share in (OBSTACLE_CLEARANCE, SELF_CLEARANCE)
        )
        world = [barrier.solid for barrier in barriers] + ([ground] if ground else [])
        moving = [solid for solid in self.solids if self.bodies[solid.link] != WORLD]
        pairs = [Pair(solid, other, from_world) for other in world for solid in moving]
        if self.scenario.robot.self_collision:
            pairs += [Pair(a, b, from_links) for a, b in itertools.combinations(self.solids, 2) if self._apart(a, b)]
        limits = DOUBTFUL * np.array([pair.clearance for pair in pairs])[:, None]
        exempt = set()
        for close in Bounds(pairs).candidates(self.start[None], limits):
            for index, frame_a, frame_b in zip(close.pair, close.frame_a, close.frame_b, strict=True):
                if not self._settle(pairs[index], frame_a, frame_b, barriers):
                    exempt.add(index)
        pairs = [pair for index, pair in enumerate(pairs) if index not in exempt]
        for index, pair in enumerate(pairs):
            pair.index = index
        return pairs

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

    def _settle(self, pair: Pair, frame_a: Array, frame_b: Array, barriers: Sequence[Barrier]) -> bool:
        """Give a pair room at the start, or say that it is exempt."""
        at_a, at_b, doubtful = to_coal(frame_a), to_coal(frame_b), DOUBTFUL * pair.clearance
        hits = pair.closest(at_a, at_b, doubtful)
        if pair.b.link == WORLD and pair.b.obstacle is None:
            distance = hits[0].distance if hits else doubtful
            if distance < ROOM * pair.clearance and self._is_foot(pair.a, frame_a):
                return False
            if distance <= TOUCHING:
                self.warnings.append(f"{pair.a.name} touches the ground at the start, so it is not kept above it.")
                return False
        else:
            barrier = None if pair.b.obstacle is None else barriers[pair.b.obstacle]
            distance = pair.true_distance(at_a, at_b, doubtful / TIGHT) if hits else doubtful
            if distance <= TOUCHING or (barrier and barrier.within(_point_of(pair.a, frame_a), 0.0)[0]):
                if barrier and not self._is_foot(pair.a, frame_a, barrier):
                    remedy = "Move the obstacle, or change the start pose."
                    raise self.scenario.error(pair.b.name, f"{pair.a.name} touches it at the start", remedy)
                return False
            if hits and hits[0].distance < TIGHT * distance:
                pair.tighten(at_a, at_b, TIGHT * distance)
                hits = pair.closest(at_a, at_b, doubtful)
        if hits and hits[0].distance < ROOM * pair.clearance:
            pair.clearance = CLOSE_START * hits[0].distance
        return True

    def _is_foot(self, solid: Solid, frame: Array, resting_on: Barrier | None = None) -> bool:
        """Whether a solid is at a point contact of its own body, and that contact on the barrier if one is given."""
        reach = FOOT_REACH * self.size
        around = Pair(solid, primitive(coal.Sphere(reach)))
        return any(
            body == self.bodies[solid.link]
            and around.between_hulls(to_coal(frame), to_coal(placement(point, ZERO))).distance < 0
            and (resting_on is None or resting_on.within(point[None], reach)[0])
            for body, point in self._feet
        )


def _point_of(solid: Solid, frame: Array) -> Array:
    """A point of the true shape in the world, (1, 3)."""
    local = getattr(solid.whole, "parts", np.zeros(3)).reshape(-1, 3)[:1]
    return np.asarray(local @ frame[:, :3].T + frame[:, 3])


def _size(transforms: Array, solids: Sequence[Solid]) -> float:
    """A robot with no shapes is measured by its links' origins, and a single point counts as 1 m."""
    corners = []
    for solid in solids:
        frame = transforms[solid.link] @ solid.transform_solid_to_link
        reach = np.abs(frame[:, :3]) @ solid.half_size
        corners += [frame[:, 3] - reach, frame[:, 3] + reach]
    return float(np.linalg.norm(np.ptp(corners or transforms[:, :, 3], axis=0))) or 1.0

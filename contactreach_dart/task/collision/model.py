"""The collision model that the planner asks."""

from __future__ import annotations

import itertools

import numpy as np

from ...arrays import Array, Mask, Skeleton
from ...errors import InputError
from ...model.collision.bounds import Bounds
from ...model.collision.pairs import Pair, to_coal
from ...model.collision.proximities import NOTHING, Entry, Proximities, gather
from ...model.collision.solids import WORLD, link_solids
from ...model.collision.sweep import sweep
from ...model.description import RobotDescription
from ...scenario.spec import Scenario
from .obstacles import build_barriers, find_ground, ground_solid
from .rules import OBSTACLE_CLEARANCE, Rules

HUGE = 50.0  # robot sizes; an obstacle from a file that is larger is likely to be in the wrong unit
CLOSEST_KEPT = 3  # pieces for each two bodies: enough to rest one face on another


class CollisionModel:
    """Distances from a robot's links to each other, to the obstacles and to the ground.

    The skeleton must be in its start pose, and is not kept. Every query takes ``transforms``, (rows, links, 3, 4):
    the [R | p] in the world of each of the skeleton's body nodes. Meshes are replaced by convex pieces that hold
    them, so what is free here is free for the true shapes. With ``stepping``, feet may leave their supports and land.

    Attributes:
        has_obstacles: Whether the scenario has any, or terrain; the ground is not one.
        ground_height: In m, or None if there is no ground.
        warnings: What is not kept clear, as sentences.
    """

    def __init__(
        self, skeleton: Skeleton, scenario: Scenario, description: RobotDescription, stepping: bool = False
    ) -> None:
        solids, unread = link_solids(skeleton)
        self.has_obstacles = bool(scenario.solids)
        self.ground_height = find_ground(skeleton, scenario)
        missing = _missing_meshes({**description.missing_collision_meshes, **unread}, scenario, description)
        if self.has_obstacles and not solids:
            missing.append("The robot has no collision shapes, so its links are not kept from the obstacles.")
        rules = Rules(skeleton, scenario, description, solids, stepping)
        tolerance = OBSTACLE_CLEARANCE * rules.size
        self._barriers = build_barriers(scenario, tolerance)
        self._solids, self._obstacles = solids, self._barriers[: len(scenario.obstacles)]
        missing += [
            f"{name} is {extent:.3g} m across. If its file is in millimetres, convert it or give a scale."
            for barrier, (name, obstacle) in zip(self._barriers, scenario.solids.items(), strict=True)
            if hasattr(obstacle, "file") and (extent := 2 * barrier.solid.half_size.max()) > HUGE * rules.size
        ]
        ground = None if self.ground_height is None else ground_solid(self.ground_height)
        self._pairs = rules.pairs(self._barriers, ground)
        self.warnings = tuple(dict.fromkeys([*missing, *rules.warnings]))
        self._bounds = Bounds(self._pairs)
        self._aloft = Bounds([pair for pair in self._pairs if not pair.b.is_ground])
        self._clearances = np.array([pair.clearance for pair in self._pairs])
        self._with_obstacle = np.array([pair.b.obstacle is not None for pair in self._pairs], bool)
        sides = [
            (rules.bodies[pair.a.link], pair.b.name if pair.b.link == WORLD else rules.bodies[pair.b.link])
            for pair in self._pairs
        ]
        groups = {side: index for index, side in enumerate(dict.fromkeys(sides))}
        self._groups = np.array([groups[side] for side in sides], np.intp)

    def near(self, transforms: Array, within: float, between_links: float | None = None) -> Proximities:
        """The pieces whose gap is below ``within``, by row: the closest few between each two rigid bodies.

        ``between_links`` replaces ``within`` for the pairs without an obstacle: a humanoid has dozens within 5 cm.
        """
        ranges = np.where(self._with_obstacle, within, within if between_links is None else between_links)
        entries: list[Entry] = []
        for close in self._bounds.candidates(transforms, (self._clearances + ranges)[:, None]):
            least, group = close.distance - self._clearances[close.pair], self._groups[close.pair]
            order = np.lexsort((least, group, close.row))
            found: dict[tuple[int, int], list[Entry]] = {}
            columns = (column[order].tolist() for column in (close.row, group, close.pair, least))
            for index, row, bodies, number, bound in zip(order.tolist(), *columns, strict=True):
                kept = found.setdefault((row, bodies), [])
                limit = ranges[number] if len(kept) < CLOSEST_KEPT else _gap(kept[-1])
                if bound < limit:
                    pair = self._pairs[number]
                    if hits := pair.closest(to_coal(close.frame[index]), limit + pair.clearance, CLOSEST_KEPT):
                        kept[:] = sorted(kept + [(row, pair, hit) for hit in hits], key=_gap)[:CLOSEST_KEPT]
            entries += [entry for kept in found.values() for entry in kept]
        return gather(entries, transforms, len(self._pairs)) if entries else NOTHING

    def free(self, transforms: Array) -> Mask:
        """For each row, whether no gap is negative."""
        free: Mask = np.isfinite(np.einsum("nlij->n", transforms))
        for pair in self._pairs:
            if pair.b.is_ground:
                free &= ~_too_low(pair, transforms, self.ground_height or 0.0)
        rows = np.flatnonzero(free)
        for close in self._aloft.candidates(transforms[rows], self._clearances[: self._aloft.count, None]):
            order = np.argsort(close.distance)  # the likeliest first, to leave a row early
            columns = (column.tolist() for column in (order, rows[close.row[order]], close.pair[order]))
            for index, row, number in zip(*columns, strict=True):
                if free[row] and self._pairs[number].violated(to_coal(close.frame[index])):
                    free[row] = False
        return free

    def sweep(self, transforms: Array) -> Proximities:
        """The worst entry of each run of rows in which a pair is closer than half its clearance; none if all is clear.

        The rows are those of a motion, in order. Gaps, ``smallest_gap`` too, are measured from half the clearance.
        """
        return sweep(self._pairs, self._bounds, transforms)

    def describe(self, pair: int) -> str:
        """The two sides of a pair, such as "link 'forearm' and obstacles[0]"."""
        solids = self._pairs[pair % len(self._pairs)]
        return f"{solids.a.name} and {solids.b.name}"

    def obstacle_of(self, pair: int) -> int | None:
        """The index of a pair's obstacle, or None if it is between links or with the ground."""
        return self._pairs[pair % len(self._pairs)].b.obstacle

    def corners(self, transforms: Array) -> Array:
        """Those of a box around each of the links' solids, for one row of transforms, (corners, 3)."""
        signs = np.array(list(itertools.product((-1, 1), repeat=3)))
        boxes = [(solid.frame(transforms), solid.half_size) for solid in self._solids]
        return np.vstack([np.zeros((0, 3)), *(signs * half @ frame[:, :3].T + frame[:, 3] for frame, half in boxes)])

    def obstructs(self, points: Array, radius: float) -> Mask:
        """Which of (n, 3) points lie within ``radius`` of an obstacle. The terrain and the ground do not count."""
        return np.any([np.zeros(len(points), bool), *(each.within(points, radius) for each in self._obstacles)], axis=0)

    def nearest_obstacle(self, point: Array, size: float) -> str | None:
        """The name of the obstacle that a ball around a point meets first as it grows to a few times a size."""
        meeting = (
            (each for each in self._obstacles if each.within(point[None], r)[0]) for r in size * np.linspace(0, 3, 16)
        )
        return next((each.solid.name for barriers in meeting for each in barriers), None)

    def solid_at(self, point: Array, depth: float) -> str | None:
        """The name of a solid that holds a point and the points at ``depth`` from it along each axis."""
        around = point + depth * np.vstack([np.eye(3), -np.eye(3)])
        if self.ground_height is not None and point[2] < self.ground_height - depth:
            return "the ground"
        return next((barrier.solid.name for barrier in self._barriers if barrier.within(around, 0.0).all()), None)

    def blocks(self, points: Array, radius: float) -> Mask:
        """Which of (n, 3) points lie within ``radius`` of an obstacle, or under the ground."""
        blocked: Mask = points[:, 2] < (-np.inf if self.ground_height is None else self.ground_height)
        for barrier in self._barriers:
            blocked |= barrier.within(points, radius)
        return blocked


def _gap(entry: Entry) -> float:
    return entry[2].distance - entry[1].clearance


def _too_low(pair: Pair, transforms: Array, ground_height: float) -> Mask:
    """The rows in which a solid is within its clearance of the ground."""
    upward = transforms[:, pair.a.link, 2] @ pair.a.transform_solid_to_link
    room = upward[:, 3] - ground_height - pair.clearance
    low: Mask = np.abs(upward[:, :3]) @ pair.a.half_size > room
    if low.any():
        low[low] = pair.a.whole.reach(-upward[low, :3]) > room[low]
    return low


def _missing_meshes(files: dict[str, str], scenario: Scenario, description: RobotDescription) -> list[str]:
    """Warnings for the collision meshes that cannot be read. With obstacles they are needed, so it is an error."""
    if not files:
        return []
    link, file = next(iter(files.items()))
    others = f" (nor can those of {len(files) - 1} more)" if len(files) > 1 else ""
    problem = f"collision mesh '{file}' of link '{link}' cannot be read{others}"
    if scenario.solids:
        remedy = "It is needed to avoid the obstacles: mend the path, or give its package under robot.packages."
        raise InputError(f"the {problem}", remedy, description.file)
    return [f"The {problem}, so collisions with it are not checked."]

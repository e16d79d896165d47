"""The narrow phase: distances between the pieces of two solids, by coal's GJK and EPA."""

from __future__ import annotations

import heapq
import math
from typing import Any, NamedTuple

import coal
import numpy as np

from ...arrays import Array
from .pieces import Piece, Wrap
from .solids import Solid

Placement = Any  # coal.Transform3s
TOUCHING = 1e-5  # m: ten times the tolerance of GJK, so a greater distance is surely one
LINK_PIECES = 16  # most into which a mesh is cut to free the start; what still overlaps uses its triangles


def to_coal(frame: Array) -> Placement:
    """The placement of an [R | p]."""
    return coal.Transform3s(frame[:3, :3], frame[:3, 3])


class Hit(NamedTuple):
    """The signed distance between two pieces, their nearest points, and the unit normal from b to a.

    ``pieces`` numbers the two among those of their solids; it is 0 for the whole solids.
    """

    distance: float
    pieces: int
    point_a: Array
    point_b: Array
    normal: Array


class Pair:
    """Two solids that must stay ``clearance`` apart. ``a`` belongs to a link.

    Its distance is the least between its final pieces: those of an obstacle that are not loose, and the whole
    hull of a link unless ``tighten`` has cut it.
    """

    def __init__(self, a: Solid, b: Solid, clearance: float = 0.0) -> None:
        self.a, self.b, self.clearance, self.index = a, b, clearance, 0
        self._cuts: dict[tuple[Piece, Piece], list[tuple[Piece, Piece]]] = {}
        self._by_triangles: set[tuple[Piece, Piece]] = set()
        self._request, self._result = coal.DistanceRequest(), coal.DistanceResult()

    @property
    def convex(self) -> bool:
        """Whether the distance is that between the whole solids' hulls."""
        return not (self._cuts or self._by_triangles or self.b.whole.loose)

    def closest(self, at_a: Placement, at_b: Placement, limit: float = math.inf, count: int = 1) -> list[Hit]:
        """Up to ``count`` pairs of final pieces that are closer than ``limit``, the closest first."""
        hits: list[Hit] = []
        queue: list[tuple[float, int, Hit | None, list[tuple[Piece, Piece]]]] = []
        opened = [(self.a.whole, self.b.whole)]
        while True:
            for a, b in opened:
                distance = self._measure(a, at_a, b, at_b)
                if distance >= limit:
                    continue
                if parts := self._parts(a, b):
                    heapq.heappush(queue, (distance, _number(a, b), None, parts))
                elif (final := self._final_hit(distance, a, at_a, b, at_b)).distance < limit:
                    heapq.heappush(queue, (final.distance, final.pieces, final, []))
            if not queue:
                return hits
            _, _, hit, opened = heapq.heappop(queue)
            if hit is not None:
                hits.append(hit)
                if len(hits) == count:
                    return hits

    def violated(self, at_a: Placement, at_b: Placement) -> bool:
        """Whether any two final pieces are closer than the clearance."""
        stack = [(self.a.whole, self.b.whole)]
        while stack:
            a, b = stack.pop()
            distance = self._measure(a, at_a, b, at_b)
            if distance >= self.clearance:
                continue
            if parts := self._parts(a, b):
                stack += parts
            elif (a, b) not in self._by_triangles or self._measure(a.surface, at_a, b.surface, at_b) < self.clearance:
                return True
        return False

    def between_hulls(self, at_a: Placement, at_b: Placement) -> Hit:
        """The hit between the whole solids' hulls, which is never farther than any between their pieces."""
        a, b = self.a.whole, self.b.whole
        return self._hit(self._measure(a, at_a, b, at_b), a, b)

    def true_distance(self, at_a: Placement, at_b: Placement, limit: float) -> float:
        """The distance between the true shapes, or ``limit`` if that is less. A mesh is only its surface."""
        stack = [self.b.whole]
        while stack and limit > TOUCHING:
            b = stack.pop()
            if self._measure(self.a.whole, at_a, b, at_b) >= limit:
                continue
            if isinstance(b, Wrap) and b.is_cloud and b.halves:
                stack += b.halves
            else:
                limit = min(limit, self._measure(self.a.whole.surface, at_a, b.surface, at_b))
        return limit

    def tighten(self, at_a: Placement, at_b: Placement, distance: float) -> None:
        """Cut the pieces that are closer than ``distance`` here, which must be less than the true distance."""
        stack = [(self.a.whole, self.b.whole)]
        while stack:
            a, b = stack.pop()
            if self._measure(a, at_a, b, at_b) >= distance:
                continue
            if not b.loose:
                if max(_size_to_cut(a), _size_to_cut(b)) == 0:
                    self._by_triangles.add((a, b))
                elif _size_to_cut(a) > _size_to_cut(b):
                    self._cuts[a, b] = [(half, b) for half in a.halves]
                else:
                    self._cuts[a, b] = [(a, half) for half in b.halves]
            stack += self._parts(a, b)

    def _parts(self, a: Piece, b: Piece) -> list[tuple[Piece, Piece]]:
        return [(a, half) for half in b.halves] if b.loose else self._cuts.get((a, b), [])

    def _measure(self, a: Piece, at_a: Placement, b: Piece, at_b: Placement) -> float:
        self._result.clear()
        distance: float = coal.distance(a.geometry, at_a, b.geometry, at_b, self._request, self._result)
        return distance - a.radius - b.radius

    def _hit(self, distance: float, a: Piece, b: Piece) -> Hit:
        """The hit of the last measurement."""
        normal, point_a, point_b = -self._result.normal, *self._nearest_points()
        if a.radius or b.radius:
            point_a, point_b = point_a - a.radius * normal, point_b + b.radius * normal
        return Hit(distance, _number(a, b), point_a, point_b, normal)

    def _final_hit(self, distance: float, a: Piece, at_a: Placement, b: Piece, at_b: Placement) -> Hit:
        """The hit of the pieces just measured. Triangles that cross have no depth, so their hulls' is taken."""
        hit = self._hit(distance, a, b)
        if (a, b) in self._by_triangles and (distance := self._measure(a.surface, at_a, b.surface, at_b)) > 0:
            point_a, point_b = self._nearest_points()
            normal = (point_a - point_b) / np.linalg.norm(point_a - point_b)  # coal leaves that of two meshes unset
            return Hit(distance, hit.pieces, point_a, point_b + b.surface.radius * normal, normal)
        return hit

    def _nearest_points(self) -> tuple[Array, Array]:
        return self._result.getNearestPoint1(), self._result.getNearestPoint2()


def _number(a: Piece, b: Piece) -> int:
    return a.number - 1 + 2 * LINK_PIECES * (b.number - 1)


def _size_to_cut(piece: Piece) -> float:
    """The size of a piece that may be cut further, or 0."""
    if isinstance(piece, Wrap) and (piece.is_cloud or piece.number < LINK_PIECES) and piece.halves:
        return piece.size
    return 0.0

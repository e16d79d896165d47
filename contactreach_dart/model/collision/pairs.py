"""The narrow phase: distances between the pieces of two solids, by coal's GJK and EPA."""

from __future__ import annotations

import heapq
import math
from typing import Any, NamedTuple

import coal
import numpy as np

from ...arrays import Array
from .interrupts import allow_interrupt
from .pieces import Piece, Wrap
from .solids import Solid

Placement = Any  # coal.Transform3s: of a pair's first solid, in the frame of its second
TOUCHING = 1e-5  # m: ten times the tolerance of GJK, so a greater distance is surely one
TRIANGLES_WITHIN = 1.2  # clearances; above 1, so that an optimiser is never stopped by the hulls alone
IDENTITY = coal.Transform3s()
REQUEST = coal.DistanceRequest()


def relative(frame_a: Array, frame_b: Array) -> Array:
    """Frames a in frames b, all (..., 3, 4)."""
    shifted = frame_a.copy()
    shifted[..., 3] -= frame_b[..., 3]
    return np.swapaxes(frame_b[..., :3], -1, -2) @ shifted


def to_coal(frame: Array) -> Placement:
    """The placement of an [R | p]."""
    return coal.Transform3s(frame[:, :3], frame[:, 3])


class Hit(NamedTuple):
    """A signed distance, the number of b's piece, the nearest point of a, and the unit normal from a to b.

    The vectors are in b's frame. The nearest point of b is ``point + distance * normal``.
    """

    distance: float
    piece: int
    point: Array
    normal: Array


class Pair:
    """Two solids that must stay ``clearance`` apart. ``a`` belongs to a link.

    The distance is the least from a's hull to the pieces of b that are not loose. With ``by_triangles``, hulls
    that come near the clearance give way to the true surfaces, which are a hundred times slower.
    """

    def __init__(self, a: Solid, b: Solid, clearance: float = 0.0) -> None:
        self.a, self.b, self.clearance = a, b, clearance
        self.index, self.by_triangles = 0, False
        self._result = coal.DistanceResult()

    @property
    def convex(self) -> bool:
        """Whether the distance is that between the two hulls."""
        return not (self.by_triangles or self.b.whole.loose)

    def placement(self, transforms: Array) -> Placement:
        """Where a is, given one row of link transforms."""
        return to_coal(relative(self.a.frame(transforms), self.b.frame(transforms)))

    def closest(self, at: Placement, limit: float = math.inf, count: int = 1) -> list[Hit]:
        """Up to ``count`` pieces that are closer than ``limit``, the closest first."""
        hits: list[Hit] = []
        queue: list[tuple[float, int, Piece | Hit]] = []
        opened: tuple[Piece, ...] = (self.b.whole,)
        while len(hits) < count:
            for piece in opened:
                distance = self._measure(self.a.whole, at, piece)
                if distance >= limit:
                    continue
                if piece.loose or (piece.bulky and self._needs_triangles(distance)):
                    heapq.heappush(queue, (distance, piece.number, piece))
                elif (hit := self._final_hit(distance, at, piece)).distance < limit:
                    heapq.heappush(queue, (hit.distance, piece.number, hit))
            if not queue:
                break
            nearest = heapq.heappop(queue)[2]
            opened = nearest.halves if isinstance(nearest, Piece) else ()
            if isinstance(nearest, Hit):
                hits.append(nearest)
        return hits

    def violated(self, at: Placement) -> bool:
        """Whether any piece is closer than the clearance."""
        a, stack = self.a.whole, [self.b.whole]
        while stack:
            piece = stack.pop()
            if self._measure(a, at, piece) >= self.clearance:
                continue
            if piece.loose or (piece.bulky and self.by_triangles):
                stack += piece.halves
            elif not self.by_triangles or self._surfaces_meet(a.surface, at, piece.surface):
                return True
        return False

    def between_hulls(self, at: Placement) -> Hit:
        """The hit between the two hulls, which is never farther than any piece."""
        return self._hit(self._measure(self.a.whole, at, self.b.whole), self.b.whole)

    def true_distance(self, at: Placement, limit: float) -> float:
        """The distance between the true shapes, or ``limit`` if that is less. A mesh is only its surface."""
        queue = [(-math.inf, 1, self.b.whole)]
        while queue and limit > TOUCHING:
            bound, _, piece = heapq.heappop(queue)
            if bound >= limit or self._measure(self.a.whole, at, piece) >= limit:
                continue
            distance = self._measure(self.a.whole.surface, at, piece.surface)
            if distance < limit and (piece.bulky or (isinstance(piece, Wrap) and piece.is_cloud)) and piece.halves:
                # Among pieces that all touch, the deepest comes first, so that one true contact ends the search.
                for half in piece.halves:
                    heapq.heappush(queue, (max(distance, 0.0), -half.number, half))
            else:
                limit = min(limit, distance)
        return limit

    def _needs_triangles(self, distance: float) -> bool:
        return self.by_triangles and distance < TRIANGLES_WITHIN * self.clearance

    def _measure(self, a: Piece, at: Placement, b: Piece) -> float:
        allow_interrupt()
        self._result.clear()
        distance: float = coal.distance(a.geometry, at, b.geometry, IDENTITY, REQUEST, self._result)
        return distance - a.radius - b.radius

    def _surfaces_meet(self, a: Piece, at: Placement, b: Piece) -> bool:
        request = coal.CollisionRequest()
        request.security_margin = self.clearance + a.radius + b.radius
        return bool(coal.collide(a.geometry, at, b.geometry, IDENTITY, request, coal.CollisionResult()))

    def _hit(self, distance: float, piece: Piece) -> Hit:
        """The hit of the last measurement."""
        point, normal = self._result.getNearestPoint1(), self._result.normal.copy()
        if self.a.whole.radius:
            point = point + self.a.whole.radius * normal
        return Hit(distance, piece.number, point, normal)

    def _final_hit(self, distance: float, at: Placement, piece: Piece) -> Hit:
        """The hit of the piece just measured. Triangles that cross have no depth, so that of their hulls is taken."""
        hit = self._hit(distance, piece)
        if not self._needs_triangles(distance):
            return hit
        if (distance := self._measure(self.a.whole.surface, at, piece.surface)) > 0:
            point = self._result.getNearestPoint1()
            across = self._result.getNearestPoint2() - point  # coal leaves the normal between two meshes unset
            normal = across / np.linalg.norm(across)
            return Hit(distance, piece.number, point + self.a.whole.surface.radius * normal, normal)
        return hit

"""Taking apart solids whose hulls are much closer at the start than their true shapes."""

from __future__ import annotations

from dataclasses import replace

from ...arrays import Array
from .pairs import Pair
from .pieces import Wrap
from .solids import WORLD, Solid, wrap_triangles

MOST_PARTS = 64  # of one pair; more would slow every query
SMALLEST_PART = 2.0  # in clearances; cutting a smaller part gains next to nothing


class Cutter:
    """Cuts solids, each only once, so that pairs share the parts. ``start`` holds the links' transforms."""

    def __init__(self, start: Array) -> None:
        self._start = start
        self._halves: dict[Solid, list[Solid]] = {}

    def tighten(self, pair: Pair, distance: float) -> list[Pair]:
        """Pairs of parts that stand for a pair, and whose hulls are ``distance`` apart if few cuts can do that.

        The cuts suit the start alone, so the parts fall back on their triangles wherever their hulls come close.
        """
        done: list[Pair] = []
        waiting = [pair]
        while waiting:
            part = waiting.pop(0)
            allowed = len(done) + len(waiting) < MOST_PARTS
            if part.closest(part.placement(self._start), distance) and (halves := self._cut(part, allowed)):
                waiting += halves
            else:
                part.by_triangles = True
                done.append(part)
        return done

    def _cut(self, pair: Pair, allowed: bool) -> list[Pair]:
        """Halve the larger side. A cloud has no triangles to fall back on, so it is cut for as long as it takes."""
        a, b = pair.a.whole, pair.b.whole
        size_a, size_b = (piece.size if isinstance(piece, Wrap) else 0.0 for piece in (a, b))
        allowed &= max(size_a, size_b) > SMALLEST_PART * pair.clearance
        if allowed and size_a > size_b and not b.loose:
            return [Pair(half, pair.b, pair.clearance) for half in self._split(pair.a)]
        if allowed or b.loose or (isinstance(b, Wrap) and b.is_cloud):
            return [Pair(pair.a, half, pair.clearance) for half in self._split(pair.b)]
        return []

    def _split(self, solid: Solid) -> list[Solid]:
        if solid not in self._halves:
            self._halves[solid] = [
                replace(solid, whole=half)
                if solid.link == WORLD
                else wrap_triangles(half.parts).placed(solid.transform_solid_to_link, solid.link, solid.name)
                for half in solid.whole.halves
            ]
        return self._halves[solid]

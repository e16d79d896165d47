"""The upper pieces of a large mesh or cloud, whose cost is linear in the number of its triangles or points.

The true hull of a dense, curved surface has nearly every point as a corner. So such a piece is bounded by a few
planes instead: their directions come from a sample, and each is then pushed out until it holds every part.
"""

from __future__ import annotations

from functools import cached_property

import numpy as np
from scipy.spatial import ConvexHull, HalfspaceIntersection, QhullError

from ...arrays import Array
from .cutting import cut_by_count, sample_of
from .interrupts import allow_interrupt
from .pieces import THICKNESS, Reaches, Wrap, convex_hull

MOST_EXACT = 2000  # triangles or points of a piece that gets its true hull
MOST_CLIPPED = 20_000  # triangles of a piece that is cut along a plane; more are only sorted to its two sides
DIRECTIONS = 96  # in which the sample's outermost points are taken; a ball's bound is then 2% too wide
BATCH = 4096  # points projected at once, so that the products stay in the cache

_HEIGHTS, _TURNS = (np.arange(DIRECTIONS) + 0.5) * 2 / DIRECTIONS - 1, np.arange(DIRECTIONS) * np.pi * (3 - 5**0.5)
_SPREAD = np.column_stack([*(np.sqrt(1 - _HEIGHTS**2) * [np.cos(_TURNS), np.sin(_TURNS)]), _HEIGHTS])
_BOX = np.concatenate([np.eye(3), -np.eye(3)])


def wrap(parts: Array, ball: float, reaches: Reaches | None, tolerance: float, number: int = 1) -> Wrap:
    """The piece of an obstacle's triangles or points. The arguments are those of `Wrap`."""
    return (Bulk if len(parts) > MOST_EXACT else Wrap)(parts, ball, reaches, tolerance, number)


class Bulk(Wrap):
    """A piece with too many parts for a true hull or surface. It gives its parts up to its halves."""

    bulky = True

    @cached_property
    def hull(self) -> ConvexHull:
        """A box if the piece is hollow anyway, and else the planes of the sample's hull as well."""
        center, to_unit = self._unit_frame
        normals = _BOX
        if not self._is_hollow:
            facets = ConvexHull((self._inner.points - center) @ to_unit, qhull_options="QJ").equations[:, :3]
            normals = np.unique(np.concatenate([_BOX, facets]).round(4) + 0.0, axis=0)
        directions = normals @ to_unit.T
        limits = _support(self.parts.reshape(-1, 3), directions) - directions @ center
        planes = np.column_stack([normals, -limits - THICKNESS * np.linalg.norm(directions, axis=1)])
        try:
            corners = HalfspaceIntersection(planes, np.zeros(3), qhull_options="Q12").intersections
        except QhullError:  # nearly parallel planes; the box holds the parts too
            corners = HalfspaceIntersection(planes[np.abs(normals).sum(axis=1) == 1], np.zeros(3)).intersections
        return convex_hull(corners @ np.linalg.inv(to_unit) + center)

    @cached_property
    def size(self) -> float:
        """The diagonal of the box around its hull, in m."""
        return float(np.linalg.norm(np.ptp(self.hull.points, axis=0)))

    @cached_property
    def loose(self) -> bool:
        return self.size > self.tolerance and (self._is_hollow or not self._is_tight(self.hull))

    @cached_property
    def halves(self) -> tuple[Wrap, ...]:
        _ = self.hull  # while the parts are here
        clipped = () if self.is_cloud or len(self.parts) > MOST_CLIPPED else self._sides()
        # Clipping long, thin triangles can multiply them without end.
        is_progress = clipped and max(map(len, clipped)) < len(self.parts)
        sides = clipped if is_progress else cut_by_count(self.parts)
        self.parts = self.parts[:1].copy()  # or every level of the tree would hold a copy of the whole
        return tuple(
            wrap(parts, self.ball, self.reaches, self.tolerance, 2 * self.number + side)
            for side, parts in enumerate(sides)
        )

    @cached_property
    def surface(self) -> Wrap:
        """Its own hull: the true triangles are those of its halves."""
        return self

    @cached_property
    def _inner(self) -> ConvexHull:
        """The hull of a sample's outermost points, which lies within the true one."""
        points = sample_of(self.parts.reshape(-1, 3))
        directions = np.concatenate([_BOX, np.concatenate([_BOX, _SPREAD]) @ _to_unit(points).T])
        return convex_hull(points[np.unique((directions @ points.T).argmax(axis=1))])

    @cached_property
    def _unit_frame(self) -> tuple[Array, Array]:
        """A point well inside, and the map under which the piece is about as wide in every direction."""
        return self._inner.points.mean(axis=0), _to_unit(self._inner.points)

    @cached_property
    def _is_hollow(self) -> bool:
        return not self._is_tight(self._inner)


def _to_unit(points: Array) -> Array:
    """The (3, 3) matrix whose columns are the principal axes of some points, each over their extent along it."""
    centered = points - points.mean(axis=0)
    axes = np.linalg.eigh(centered.T @ centered)[1]
    return np.asarray(axes / np.maximum(np.ptp(axes.T @ centered.T, axis=1), THICKNESS))


def _support(points: Array, directions: Array) -> Array:
    """The greatest product of each direction with any point."""
    greatest = np.full(len(directions), -np.inf)
    for start in range(0, len(points), BATCH):
        allow_interrupt()
        np.maximum(greatest, (directions @ points[start : start + BATCH].T).max(axis=1), out=greatest)
    return greatest

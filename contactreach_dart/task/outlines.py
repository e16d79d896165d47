"""Polygons seen from above.

Every overlay is snap-rounded to a grid. In plain floating point, GEOS can silently drop a polygon from a union.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import shapely
from scipy.spatial import Delaunay, QhullError

from ..arrays import Array, Indices

GRID = 1e-6  # m
THINNED = 5e-3  # m; one point in a square of this side is enough to outline a cloud
GAP_RADIUS = (0.01, 0.04)  # m; an empty circle in a cloud is never a hole if it is smaller, and always if it is larger


def union(shapes: Sequence[shapely.Geometry] | np.ndarray) -> shapely.Geometry:
    """The area that any of some shapes covers."""
    return _areas(shapely.union_all([_areas(shape) for shape in shapes], grid_size=GRID))


def difference(shape: shapely.Geometry, taken: shapely.Geometry) -> shapely.Geometry:
    """The area of one shape that is outside another."""
    return _areas(shapely.difference(_areas(shape), _areas(taken), grid_size=GRID))


def intersection(first: shapely.Geometry, second: shapely.Geometry) -> shapely.Geometry:
    """The area that two shapes share."""
    return _areas(shapely.intersection(_areas(first), _areas(second), grid_size=GRID))


def _areas(shape: shapely.Geometry) -> shapely.Geometry:
    """Without the lines and points to which slivers collapse, and which an overlay refuses beside polygons."""
    if isinstance(shape, shapely.Polygon | shapely.MultiPolygon):
        return shape
    return shapely.MultiPolygon([part for part in shapely.get_parts(shapely.get_parts(shape)) if part.area])


def shadow(triangles: Array) -> shapely.Geometry:
    """Where more of some triangles, (n, 3, 2 or 3), face up than down. The edges that they share cancel first."""
    corners = np.round(triangles[..., :2] / GRID) @ [1, 1j]
    begins, ends = corners.ravel(), np.roll(corners, 1, axis=1).ravel()
    edges = np.sort(np.column_stack([begins, ends]), axis=1)
    first, same = distinct_rows(edges.view(float))
    edges = edges[first][np.bincount(same, 1.0 * (begins < ends) - (begins > ends)) != 0]
    lines = shapely.union_all(shapely.linestrings(GRID * edges.view(float).reshape(-1, 2, 2)), grid_size=GRID)
    cells = shapely.get_parts(shapely.polygonize([lines]))
    # Moved a little, since the middle of a symmetric cell lies on an edge between two triangles.
    probes = shapely.points(shapely.get_coordinates(shapely.point_on_surface(cells)) + GRID * np.array([0.27, 0.1]))
    cell, over = shapely.STRtree(shapely.polygons(triangles[..., :2])).query(probes, "intersects")
    facing = np.sign(((corners[:, 1] - corners[:, 0]).conj() * (corners[:, 2] - corners[:, 0])).imag)
    return union(cells[np.bincount(cell, facing[over], len(cells)) > 0])


def alpha_shape(points: Array) -> shapely.Geometry:
    """The area that some points, (n, 2), fill. A gap that is too wide for their spacing is a hole or a notch."""
    if len(points) < 3:
        return shapely.Polygon()
    points = points[distinct_rows(np.floor(points / THINNED))[0]]
    try:
        triangles = points[Delaunay(points - points[0]).simplices]
    except QhullError:  # all on a line
        return shapely.Polygon()
    sides = (triangles - np.roll(triangles, 1, axis=1)) @ [1, 1j]
    radii = np.abs(sides).prod(1) / np.maximum(2 * np.abs((sides[:, 0].conj() * sides[:, 1]).imag), 1e-30)
    # Among points strewn at random, about one circumcircle in a million is larger than the first of these.
    median, high = np.quantile(radii, [0.5, 0.9])
    widest = np.clip(max(high + 3.5 * (high - median), 1.5 * high), *GAP_RADIUS)
    return difference(shapely.multipoints(points).convex_hull, shadow(triangles[radii > widest]))


def around_points(points: Array, radius: float) -> shapely.Geometry:
    """An area that holds a disc around each point, (n, 2): a rectangle for each run of them along x."""
    rows = np.floor(points[:, 1] / THINNED)
    order = np.lexsort((points[:, 0], rows))
    points, rows = points[order], rows[order]
    apart = np.diff(points[:, 0], prepend=-np.inf) > 2 * radius + THINNED
    starts = np.flatnonzero(apart | (np.diff(rows, prepend=-np.inf) > 0))
    lower, upper = np.minimum.reduceat(points, starts) - radius, np.maximum.reduceat(points, starts) + radius
    return union(shapely.box(*lower.T, *upper.T))


def distinct_rows(rows: Array) -> tuple[Indices, Indices]:
    """Where each distinct row first is, and which of them each row is. It is many times faster than `np.unique`."""
    order = np.lexsort(rows.T)
    is_new = np.ones(len(rows), bool)
    is_new[1:] = (rows[order[1:]] != rows[order[:-1]]).any(1)
    which = np.empty(len(rows), np.intp)
    which[order] = np.cumsum(is_new) - 1
    return order[is_new], which

"""From vertices and polygons to triangles."""

from __future__ import annotations

import numpy as np

from ...arrays import Array, Indices
from ...errors import InputError
from .refusals import check_limit, damaged
from .rows import ranges

SLIVER = 1e-6  # share of a polygon's area that a fan may cover twice: what rounding makes of a straight corner
BESIDE = 0.01  # share of a mesh's size by which a line or a lone point may stand out from the box around its faces


def triangulate(vertices: Array, corners: Array | Indices, sides: Indices) -> Array:
    """The triangles, (n, 3, 3), that cover some polygons and face the same way.

    Args:
        corners: The indices into ``vertices`` of all the polygons, one after another.
        sides: The number of corners of each polygon.
    """
    if (sides < 3).any():
        raise damaged("a face has fewer than three corners")
    if not ((corners >= 0) & (corners < len(vertices))).all():
        raise damaged(f"a face names a vertex that is not among its {len(vertices):,}")
    check_limit(len(corners) - 2 * len(sides), "triangles")
    indices = corners.astype(np.intp, copy=False)
    if (sides == 3).all():
        return vertices[indices.reshape(-1, 3)]
    firsts, counts = np.cumsum(sides) - sides, sides - 2
    seconds = ranges(firsts + 1, counts)
    triangles = vertices[indices[np.column_stack([np.repeat(firsts, counts), seconds, seconds + 1])]]

    # A fan around the first corner is right unless one of its triangles is turned over, as in a concave polygon.
    fans = np.cumsum(counts) - counts
    normals = np.cross(triangles[:, 1] - triangles[:, 0], triangles[:, 2] - triangles[:, 0])
    overall = np.add.reduceat(normals, fans)
    least = np.minimum.reduceat(np.einsum("nx,nx->n", normals, np.repeat(overall, counts, axis=0)), fans)
    kept = np.ones(len(triangles), bool)
    for face in np.flatnonzero(least < -SLIVER * np.einsum("nx,nx->n", overall, overall)):
        outline = vertices[indices[firsts[face] : firsts[face] + sides[face]]]
        if sides[face] == 4:  # the other diagonal
            triangles[fans[face] : fans[face] + 2] = outline[[[1, 2, 3], [1, 3, 0]]]
        elif len(exact := _concave(outline, overall[face])):
            kept[fans[face] + len(exact) : fans[face] + counts[face]] = False
            triangles[fans[face] : fans[face] + len(exact)] = exact
    return triangles[kept]


def check_faceless(triangles: Array, points: Array) -> None:
    """Refuse the ``points`` of lines and lone vertices if they are a shape of their own, and not edges or leftovers."""
    if len(triangles) and len(points):
        lower, upper = triangles.min(axis=(0, 1)), triangles.max(axis=(0, 1))
        if np.maximum(lower - points, points - upper).max() > BESIDE * (upper - lower).max():
            problem = "has lines or points beyond its faces, so it is cut short or they would be left out"
            raise InputError(problem, "Export it again, with faces alone.")


def _concave(outline: Array, normal: Array) -> Array:
    """Triangles within an outline, no more than its fan has; none if it crosses itself, when the fan covers it."""
    import shapely

    upright = int(np.abs(normal).argmax())
    flat = outline[:, [(upright + 1) % 3, (upright + 2) % 3]]
    corner_at = {tuple(point): index for index, point in enumerate(flat.tolist())}
    area = shapely.Polygon(flat).buffer(0)  # which opens the seam that joins a hole to the rim
    rings = shapely.get_coordinates(shapely.constrained_delaunay_triangles(area)).reshape(-1, 4, 2)[:, :3]
    corners = [corner_at.get(tuple(point), -1) for point in rings.reshape(-1, 2).tolist()]
    if -1 in corners or len(rings) > len(outline) - 2:
        return np.zeros((0, 3, 3))
    triangles = outline[corners].reshape(-1, 3, 3)
    turned = np.cross(triangles[:, 1] - triangles[:, 0], triangles[:, 2] - triangles[:, 0]) @ normal < 0
    triangles[turned] = triangles[turned, ::-1]
    return triangles

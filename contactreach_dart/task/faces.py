"""The flat upward faces of the ground and the terrain, and the parts of them that no solid covers."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import shapely
from scipy.spatial import ConvexHull

from ..arrays import Array
from ..model.pose import placement
from ..scenario.spec import ZERO, Box, Cylinder, Mesh, Points, Scenario, Sphere
from .outlines import THINNED, around_points, difference, intersection, shadow, union
from .planes import STEEPEST
from .scans import Face, Scan, coplanar_triangles, placed_parts, read_scan

__all__ = ["GROUND", "STANDS_OUT", "STEEPEST", "Face", "extent", "standable_faces"]

GROUND, GROUND_HALF = "the ground", 1e4  # its name, and half its width in m
STANDS_OUT = 2e-3  # m over a face from which another solid covers it
ROUND_SIDES = 24  # of the prism that stands for a cylinder, and around the polyhedron that stands for a ball
SMALL = 0.02  # m; a triangle that is no wider from above is taken as discs around its corners, which is faster
UNSEEN = 0.5  # m; a narrower gap between the faces of a cloud is taken to be solid, as where a stair hid the next
RAGGED = 0.02  # m beside those faces that are taken to be solid too, since their edges lie beyond the last points


def standable_faces(scenario: Scenario, ground: float | None, headroom: float) -> list[Face]:
    """The faces, each without the part that is inside a solid, or over which one is lower than ``headroom``."""
    faces, solids = [], list[_Convex | _Irregular]()
    if ground is not None:
        outline = shapely.box(-GROUND_HALF, -GROUND_HALF, GROUND_HALF, GROUND_HALF)
        faces.append(Face(GROUND, np.array([0.0, 0.0, 1.0]), ground, outline, outline, outline))
    for index, (name, solid) in enumerate(scenario.solids.items()):
        is_terrain = index >= len(scenario.obstacles)
        if not isinstance(solid, Mesh | Points):
            solids.append(_Convex(triangles := _triangles(solid)))
            for plane in coplanar_triangles(triangles) if is_terrain and not isinstance(solid, Sphere) else ():
                outline = shapely.multipoints(triangles[plane.members, :, :2].reshape(-1, 2)).convex_hull
                faces.append(Face(name, plane.normal, plane.offset, outline, outline, outline))
        else:
            solids.append(_Irregular(scan := read_scan(scenario, name, solid)))
            faces += scan.faces
    tree = shapely.STRtree([solid.bounds for solid in solids])
    for index, face in enumerate(faces):
        covers = [cover for near in sorted(tree.query(face.outline)) for cover in solids[near].covers(face, headroom)]
        faces[index] = replace(face, free=difference(face.outline, union(covers)))
    return [face for face in faces if not face.free.is_empty]


def extent(scenario: Scenario) -> list[Array]:
    """The lowest and the highest corner of a box around each solid, seen from above."""
    parts = (
        placed_parts(scenario, name, solid) if isinstance(solid, Mesh | Points) else _triangles(solid)
        for name, solid in scenario.solids.items()
    )
    return [bound(each.reshape(-1, 3)[:, :2], axis=0) for each in parts for bound in (np.min, np.max)]


class _Convex:
    """A solid that is the hull of some triangles."""

    def __init__(self, triangles: Array) -> None:
        self._triangles, self.bounds = triangles, shapely.multipoints(triangles.reshape(-1, 3)[:, :2]).envelope

    def covers(self, face: Face, headroom: float) -> Iterator[shapely.Geometry]:
        """Its part between just over a face and the headroom, seen from above."""
        corners = _between(_over(face, self._triangles), headroom).reshape(-1, 3)[:, :2]
        yield shapely.multipoints(corners).convex_hull


class _Irregular:
    """A mesh or a cloud."""

    def __init__(self, scan: Scan) -> None:
        self._scan, self._faces = scan, shapely.STRtree([face.extent for face in scan.faces])
        corners = scan.parts.reshape(len(scan.parts), -1, 3)[..., :2]
        self._lower, self._upper = corners.min(1) - scan.ball - SMALL, corners.max(1) + scan.ball + SMALL
        self.bounds = shapely.box(*self._lower.min(0), *self._upper.max(0))

    def covers(self, face: Face, headroom: float) -> Iterator[shapely.Geometry]:
        """Its parts between just over a face and the headroom, and where the face is inside it, seen from above."""
        scan, (lower, upper) = self._scan, np.reshape(face.outline.bounds, (2, 2))
        near = ((self._lower <= upper) & (self._upper >= lower)).all(1)
        parts, is_rough = _over(face, scan.parts[near]), scan.owners[near] < 0
        others = [scan.faces[index] for index in sorted(self._faces.query(face.outline))]
        yield from (_part(other, face, STANDS_OUT, headroom) for other in others if other is not face)
        if parts.ndim == 2:
            in_the_way = (parts[:, 2] + scan.ball > STANDS_OUT) & (parts[:, 2] - scan.ball < headroom)
            yield around_points(parts[in_the_way & is_rough, :2], scan.ball)
            if face not in scan.faces:
                # A cloud has no inside. All that is under its faces is solid, unless it has a floor there too.
                high = union([_part(other, face, STANDS_OUT, np.inf) for other in others])
                floor = union([_part(other, face, -np.inf, STANDS_OUT) for other in others])
                closed = high.buffer(UNSEEN / 2, quad_segs=2).buffer(RAGGED - UNSEEN / 2, join_style="mitre")
                yield difference(union([high, closed]), floor)
            return
        low = _between(parts[is_rough], headroom)[..., :2]
        widths = np.linalg.norm(low - np.roll(low, 1, axis=1), axis=2).max(1)
        small = widths < SMALL
        yield around_points(low[small].reshape(-1, 2), max(widths[small].max(initial=0.0) / 3**0.5, THINNED / 2))
        yield from shapely.buffer(shapely.convex_hull(shapely.multipoints(low[~small])), STANDS_OUT, quad_segs=1)
        # From inside a closed mesh or under a height field, the way up leaves the solid more often than it enters.
        yield shadow(_above(parts, headroom))


def _over(face: Face, points: Array) -> Array:
    """Points, (..., 3), with their height over a face's plane as their z."""
    return np.concatenate([points[..., :2], (points[..., 2] - face.height(points))[..., None]], axis=-1)


def _part(face: Face, base: Face, low: float, high: float) -> shapely.Geometry:
    """The part of a face that is between two heights over the plane of another."""
    corners = shapely.get_coordinates(face.extent.envelope)
    triangles = _over(base, np.column_stack([corners, face.height(corners)])[[[0, 1, 2], [2, 3, 0]]])
    corners = _between(triangles, high, low).reshape(-1, 3)[:, :2]
    return intersection(face.extent, shapely.multipoints(corners).convex_hull)


def _between(triangles: Array, high: float, low: float = STANDS_OUT) -> Array:
    """The parts of some triangles between two levels of z."""
    mirror = np.array([1.0, 1.0, -1.0])
    return np.asarray(_above(_above(triangles, low) * mirror, -high) * mirror)


def _above(triangles: Array, level: float) -> Array:
    """The parts of some triangles over a level of z, as triangles that face the same way."""
    is_above = triangles[..., 2] > level
    counts = is_above.sum(1)
    cut = np.flatnonzero((counts == 1) | (counts == 2))
    is_tip = counts[cut] == 1
    # The corner that is alone on its side comes first.
    alone = (is_above[cut] == is_tip[:, None]).argmax(1)
    a, b, c = (triangles[cut, (alone + turn) % 3] for turn in range(3))
    ab, ac = (a + (end - a) * (level - a[:, 2:]) / (end - a)[:, 2:] for end in (b, c))
    tips, stumps = np.stack([a, ab, ac], 1), np.stack([ab, b, c, ab, c, ac], 1)
    return np.concatenate([triangles[counts == 3], tips[is_tip], stumps[~is_tip].reshape(-1, 3, 3)])


def _triangles(solid: Box | Cylinder | Sphere) -> Array:
    """In the world, (n, 3, 3), with their normals outward."""
    around = np.arange(ROUND_SIDES) * 2 * np.pi / ROUND_SIDES
    ring = np.column_stack([np.cos(around), np.sin(around), 0 * around])
    if isinstance(solid, Box):
        corners = np.array(list(itertools.product((-0.5, 0.5), repeat=3))) * solid.size
    elif isinstance(solid, Cylinder):
        corners = np.vstack([solid.radius * ring + [0, 0, end * solid.length / 2] for end in (-1, 1)])
    else:
        corners = solid.radius * np.vstack([ring * np.cos(a) + [0, 0, np.sin(a)] for a in np.linspace(-1.5, 1.5, 9)])
    hull = ConvexHull(corners)
    local = corners[hull.simplices]
    inward = np.vecdot(np.cross(local[:, 1] - local[:, 0], local[:, 2] - local[:, 0]), hull.equations[:, :3]) < 0
    local[inward] = local[inward, ::-1]
    transform = placement(solid.center, getattr(solid, "rpy", ZERO))
    return np.asarray(local @ transform[:3, :3].T + transform[:3, 3])

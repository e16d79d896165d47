"""The flat upward faces of the ground and the terrain, as polygons seen from above."""

from __future__ import annotations

import itertools
from dataclasses import dataclass, replace

import numpy as np
import shapely
from scipy.spatial import ConvexHull

from ..arrays import Array
from ..model.collision.files import read_points, read_triangles
from ..model.pose import placement
from ..scenario.spec import ZERO, Box, Cylinder, Mesh, Obstacle, Points, Scenario, Sphere

STEEPEST = 0.75  # rad; no foot is put on a steeper face
GROUND_HALF = 1e4  # m
STANDS_OUT = 2e-3  # m over a face from which another solid covers it
ROUND_SIDES = 24  # of the prism that stands for a cylinder, and around the polyhedron that stands for a ball


@dataclass(frozen=True, eq=False)
class Face:
    """A polygon in the plane ``normal . x = offset``.

    Attributes:
        name: That of its solid.
        outline: Seen from above, and ``free`` is the part that no other solid covers.
        scanned: Whether it was found in a mesh or a cloud, and is not the face of a box or the ground.
    """

    name: str
    normal: Array
    offset: float
    outline: shapely.Geometry
    free: shapely.Geometry
    scanned: bool = False

    def height(self, points: Array) -> Array:
        """The plane's, under points whose first two coordinates are x and y."""
        return np.asarray((self.offset - points[..., :2] @ self.normal[:2]) / self.normal[2])


def standable_faces(scenario: Scenario, ground: float | None, headroom: float) -> list[Face]:
    """The faces, each without the part over which a solid is lower than ``headroom``."""
    faces, surfaces = [], {name: _surface(scenario, name, solid) for name, solid in scenario.solids.items()}
    if ground is not None:
        outline = shapely.box(-GROUND_HALF, -GROUND_HALF, GROUND_HALF, GROUND_HALF)
        faces.append(Face("the ground", np.array([0.0, 0.0, 1.0]), ground, outline, outline))
    for name, solid in list(scenario.solids.items())[len(scenario.obstacles) :]:
        faces += (
            [] if isinstance(solid, Sphere | Points) else flat_faces(name, surfaces[name], not isinstance(solid, Box))
        )
    convex = {name for name, solid in scenario.solids.items() if not isinstance(solid, Mesh | Points)}
    for index, face in enumerate(faces):
        covers = [_cover(face, surface, headroom, name in convex) for name, surface in surfaces.items()]
        faces[index] = replace(face, free=face.outline.difference(shapely.union_all(covers)))
    return [face for face in faces if not face.free.is_empty]


def flat_faces(name: str, triangles: Array, scanned: bool) -> list[Face]:
    """The upward triangles of a surface, joined wherever they lie in one plane."""
    normals = np.cross(triangles[:, 1] - triangles[:, 0], triangles[:, 2] - triangles[:, 0])
    normals /= np.maximum(np.linalg.norm(normals, axis=1, keepdims=True), 1e-300)
    upward = normals[:, 2] > np.cos(STEEPEST)
    planes = np.column_stack([normals, np.vecdot(normals, triangles[:, 0])])[upward]
    _, first, groups = np.unique(planes.round(4), axis=0, return_index=True, return_inverse=True)
    outlines = (
        shapely.union_all(shapely.polygons(triangles[upward][groups == group, :, :2]), grid_size=1e-7)
        for group in range(len(first))
    )
    return [
        Face(name, plane[:3], plane[3], outline, outline, scanned)
        for plane, outline in zip(planes[first], outlines, strict=True)
    ]


def _surface(scenario: Scenario, name: str, solid: Obstacle) -> Array:
    """A solid's triangles in the world, (n, 3, 3), with their normals outward; for a cloud its points, (n, 1, 3)."""
    if isinstance(solid, Mesh | Points):
        local = (
            read_triangles(scenario, name, solid)
            if isinstance(solid, Mesh)
            else read_points(scenario, name, solid)[:, None]
        )
    else:
        around = np.arange(ROUND_SIDES) * 2 * np.pi / ROUND_SIDES
        ring = np.column_stack([np.cos(around), np.sin(around), 0 * around])
        if isinstance(solid, Box):
            corners = np.array(list(itertools.product((-0.5, 0.5), repeat=3))) * solid.size
        elif isinstance(solid, Cylinder):
            corners = np.vstack([solid.radius * ring + [0, 0, end * solid.length / 2] for end in (-1, 1)])
        else:
            corners = solid.radius * np.vstack(
                [ring * np.cos(a) + [0, 0, np.sin(a)] for a in np.linspace(-1.5, 1.5, 9)]
            )
        hull = ConvexHull(corners)
        local = corners[hull.simplices]
        inward = np.vecdot(np.cross(local[:, 1] - local[:, 0], local[:, 2] - local[:, 0]), hull.equations[:, :3]) < 0
        local[inward] = local[inward, ::-1]
    transform = placement(solid.center, getattr(solid, "rpy", ZERO))
    return np.asarray(local @ transform[:3, :3].T + transform[:3, 3])


def _cover(face: Face, surface: Array, headroom: float, convex: bool) -> shapely.Geometry:
    """What a surface covers of a face, seen from above: its parts between just over the face and the headroom."""
    heights = surface[..., 2] - face.height(surface)
    low, high = heights.min(1) < headroom, heights.max(1) > STANDS_OUT
    if not (low.any() and high.any()):
        return shapely.Polygon()
    surface, heights = surface[low & high], heights[low & high]
    ahead, beyond = np.roll(surface, 1, axis=1), np.roll(heights, 1, axis=1)
    points, inside = [surface], [(heights >= STANDS_OUT) & (heights <= headroom)]
    for level in (STANDS_OUT, headroom):
        inside.append((heights - level) * (beyond - level) < 0)
        share = np.divide(level - heights, beyond - heights, out=np.zeros(heights.shape), where=inside[-1])
        points.append(surface + share[..., None] * (ahead - surface))
    kept = np.hstack(inside)
    corners = np.hstack(points)[kept][:, :2]
    if convex:
        return shapely.multipoints(corners).convex_hull
    return shapely.union_all(
        shapely.buffer(
            shapely.convex_hull(shapely.multipoints(corners, indices=np.nonzero(kept)[0])), STANDS_OUT, quad_segs=1
        )
    )


def extent(scenario: Scenario) -> list[Array]:
    """The lowest and the highest corner of a box around each solid, seen from above."""
    points = (_surface(scenario, name, solid).reshape(-1, 3)[:, :2] for name, solid in scenario.solids.items())
    return [corner for each in points for corner in (each.min(0), each.max(0))]

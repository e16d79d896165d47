"""A mesh or a cloud of the terrain: its flat faces, and its shape with the noise taken off them.

The planner and the replays all use this one shape, so a foot that stands on a face touches it and is not inside it.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import shapely
from scipy.spatial import cKDTree

from ..arrays import Array, Indices, Mask
from ..model.collision.files import obstacle_file, read_points, read_triangles
from ..model.meshes.reading import file_version
from ..model.pose import placement
from ..scenario.spec import Mesh, Points, Scenario
from .outlines import GAP_RADIUS, alpha_shape, distinct_rows, shadow, union
from .planes import FLAT, NOISIEST, STEEPEST, Plane, find_planes, measure_noise

NARROWEST = 0.04  # m; a face of a mesh or a cloud holds a disc of this diameter
COPLANAR = 2e-5  # m; more than the rounding of a mesh file's numbers
ALIKE = 1e-3  # rad and m within which the planes of two triangles are compared more closely
EDGE_DOUBT = 3.0  # standard deviations of the noise by which a face's edge may be wrong
KEPT = 8  # scans, for the next caller


@dataclass(frozen=True, eq=False)
class Face:
    """A polygon in the plane ``normal . x = offset``.

    Attributes:
        name: That of its solid.
        outline: What is surely part of it, seen from above, and ``extent`` is all that may be. Noise sets them apart.
        free: The part of the outline that no solid covers.
    """

    name: str
    normal: Array
    offset: float
    outline: shapely.Geometry
    extent: shapely.Geometry
    free: shapely.Geometry

    def height(self, points: Array) -> Array:
        """The plane's, under points whose first two coordinates are x and y."""
        return np.asarray((self.offset - points[..., :2] @ self.normal[:2]) / self.normal[2])


@dataclass(frozen=True, eq=False)
class Scan:
    """In the world. A face's triangles lie in its plane, and the balls of a cloud touch that plane from below.

    Attributes:
        parts: Triangles, (n, 3, 3), or the centres of balls of radius ``ball``, (n, 3).
        owners: For each part, the index of its face, or -1 for one that is as the file has it.
        noise: Its standard deviation, in m.
    """

    faces: list[Face]
    parts: Array
    ball: float
    owners: Indices
    noise: float


_kept: dict[tuple[object, ...], Scan] = {}  # the least recently used first


def read_scan(scenario: Scenario, name: str, solid: Mesh | Points) -> Scan:
    """A solid of the terrain is refused if it has no face. An obstacle has none, and keeps its noise."""
    if not name.startswith("terrain"):
        parts = placed_parts(scenario, name, solid)
        return Scan([], parts, solid.radius if isinstance(solid, Points) else 0.0, np.full(len(parts), -1), 0.0)
    key = (name, solid, file_version(obstacle_file(scenario, name, solid)))
    if (scan := _kept.pop(key, None)) is None:
        parts = placed_parts(scenario, name, solid)
        scan = _from_mesh(name, parts) if isinstance(solid, Mesh) else _from_cloud(name, parts, solid.radius)
    if not scan.faces:
        problem = (
            f"'{solid.file}' has no flat face to stand on: none is {NARROWEST * 100:g} cm wide and within "
            f"{np.degrees(STEEPEST):.0f} degrees of level"
        )
        raise scenario.error(
            name, problem, f"{_remedy(solid, scan)} If it is not to be stood on, move it to 'obstacles'."
        )
    _kept[key] = scan
    for old in list(_kept)[: -max(KEPT, len(scenario.terrain))]:
        _kept.pop(old, None)
    return scan


def placed_parts(scenario: Scenario, name: str, solid: Mesh | Points) -> Array:
    """The triangles or the points of a file in the world, with their noise."""
    parts = read_triangles(scenario, name, solid) if isinstance(solid, Mesh) else read_points(scenario, name, solid)
    transform = placement(solid.center, solid.rpy)
    return np.asarray((parts.reshape(-1, 3) @ transform[:3, :3].T + transform[:3, 3]).reshape(parts.shape))


def cut_between_faces(parts: Array, owners: Indices) -> list[Mask]:
    """Up to two sets of a scan's parts: those of no face and the others, or else each half of the faces."""
    first = owners < 0
    if not first.any():
        faces, some = np.unique(owners, return_index=True)
        places = parts[some].reshape(len(some), -1)[:, :3]
        order = np.argsort(places[:, np.ptp(places, axis=0).argmax()], kind="stable")
        first = np.isin(owners, faces[order[: len(faces) // 2]])
    return [side for side in (first, ~first) if side.any()]


def _remedy(solid: Mesh | Points, scan: Scan) -> str:
    size = " by ".join(f"{side:.3g}" for side in np.ptp(scan.parts.reshape(-1, 3), axis=0))
    checks = [f"it is in metres (it measures {size})", "z is up"]
    if isinstance(solid, Mesh):
        checks.append("its triangles face outward")
    else:
        checks.append(f"its points are less than {GAP_RADIUS[1] * 100:g} cm apart")
    if scan.noise > NOISIEST:
        checks.append(f"its noise is under {NOISIEST * 1e3:g} mm (it seems to be {scan.noise * 1e3:.0f} mm)")
    return f"Check that {', that '.join(checks[:-1])} and that {checks[-1]}."


def _from_cloud(name: str, points: Array, radius: float) -> Scan:
    faces, owners, noise = list[Face](), np.full(len(points), -1), measure_noise(points)
    for plane in find_planes(points, noise):
        on_plane = _projected(points[plane.members], plane)
        surely = np.abs(points[plane.members] @ plane.normal - plane.offset) < FLAT + EDGE_DOUBT * noise
        if face := _face(name, plane, alpha_shape(on_plane[surely, :2]), noise):
            points[plane.members], owners[plane.members] = on_plane - radius * plane.normal, len(faces)
            faces.append(face)
    return Scan(faces, points, radius, owners, noise)


def _from_mesh(name: str, triangles: Array) -> Scan:
    """Triangles that lie in one plane give a face as they are. Planes are then fitted to the vertices of the others."""
    faces, owners = list[Face](), np.full(len(triangles), -1)
    for plane in coplanar_triangles(triangles, NARROWEST**2 / 2):
        if face := _face(name, plane, shadow(triangles[plane.members]), 0.0):
            owners[plane.members] = len(faces)
            faces.append(face)
    if not (_normals(triangles[owners < 0])[0][:, 2] > np.cos(STEEPEST)).any():
        return Scan(faces, triangles, 0.0, owners, 0.0)
    first, corners = distinct_rows(triangles.reshape(-1, 3))
    vertices, corners = triangles.reshape(-1, 3)[first], corners.reshape(-1, 3)
    loose = np.setdiff1d(corners, corners[owners >= 0])
    planes = find_planes(vertices[loose], noise := measure_noise(vertices[loose]))
    on = np.full(len(vertices), -1)
    for index, plane in enumerate(planes):
        on[loose[plane.members]] = index
    on = np.where(np.ptp(on[corners], axis=1) == 0, on[corners[:, 0]], -1)
    for index, plane in enumerate(planes):
        if face := _face(name, plane, shadow(_projected(triangles[on == index], plane)), noise):
            vertices[loose[plane.members]] = _projected(vertices[loose[plane.members]], plane)
            owners[on == index] = len(faces)
            faces.append(face)
    return Scan(faces, vertices[corners], 0.0, owners, noise)


def coplanar_triangles(triangles: Array, least_area: float = 0.0) -> Iterator[Plane]:
    """The upward triangles, (n, 3, 3), by the plane that they lie in. Planes with too little area are left out."""
    normals, areas = _normals(triangles)
    if not len(upward := np.flatnonzero(normals[:, 2] > np.cos(STEEPEST))):
        return
    normals, areas, middles = normals[upward], areas[upward], triangles[upward].mean(1)
    planes = np.column_stack([normals, np.vecdot(normals, middles - middles.mean(0))])
    groups, tree = distinct_rows(np.round(planes / ALIKE))[1], cKDTree(planes, balanced_tree=False)
    is_free, on_curve = np.ones(len(upward), bool), np.zeros(len(upward), bool)
    seeds = np.flatnonzero(np.bincount(groups, areas)[groups] >= least_area)
    for seed in seeds[np.argsort(-areas[seeds], kind="stable")]:
        if not is_free[seed] or (on_curve[seed] and areas[seed] < least_area):
            continue
        near = np.array(tree.query_ball_point(planes[seed], 2 * ALIKE))
        near = near[is_free[near]]
        # The mean normal is the better one where a file's rounding tilts small triangles.
        normal, corners = areas[near] @ normals[near], triangles[upward[near]] - middles[seed]
        normal /= np.linalg.norm(normal)
        if np.abs(corners @ normal).max() > COPLANAR:
            on_curve[near], normal = True, normals[seed]
            near = near[(np.abs(corners @ normal).max(1) < COPLANAR) & (areas[seed] >= least_area)]
        is_free[near] = False
        if len(near) and areas[near].sum() >= least_area:
            yield Plane(normal, float(normal @ middles[seed]), upward[near])


def _normals(triangles: Array) -> tuple[Array, Array]:
    """The triangles' unit normals, and their areas."""
    normals = np.cross(triangles[:, 1] - triangles[:, 0], triangles[:, 2] - triangles[:, 0])
    lengths = np.linalg.norm(normals, axis=1)
    return normals / np.maximum(lengths, 1e-300)[:, None], lengths / 2


def _projected(points: Array, plane: Plane) -> Array:
    return np.asarray(points - (points @ plane.normal - plane.offset)[..., None] * plane.normal)


def _face(name: str, plane: Plane, seen: shapely.Geometry, noise: float) -> Face | None:
    """The face of which some area was seen, or None if it is too narrow."""
    outline = extent = seen
    if (doubt := EDGE_DOUBT * noise) > COPLANAR:
        outline = seen.buffer(-doubt, quad_segs=2)
        # Without the notches that noise makes, so that the distance to it is smooth.
        extent = union([seen.buffer(NARROWEST, quad_segs=2).buffer(noise - NARROWEST).simplify(noise), outline])
    if outline.buffer(-NARROWEST / 2, quad_segs=2).is_empty:
        return None
    return Face(name, plane.normal, plane.offset, outline, extent, outline)

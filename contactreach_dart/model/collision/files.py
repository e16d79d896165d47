"""Mesh and point-cloud obstacles, through Open3D. It takes a second or two to import, so only these functions do."""

from __future__ import annotations

from typing import Any

import numpy as np

from ...arrays import Array, Mask
from ...errors import InputError, PrerequisiteError
from ...scenario.paths import resolve
from ...scenario.spec import Mesh, Points, Scenario
from .pieces import Reaches

OCCUPANCY_RAYS = 3  # they vote, since one that grazes an edge miscounts its crossings


def read_triangles(scenario: Scenario, name: str, mesh: Mesh) -> Array:
    """A mesh obstacle's scaled triangles, (n, 3, 3)."""
    key = f"{name}.mesh.file"
    read = _read(scenario, key, mesh.file, "read_triangle_mesh")
    vertices, faces = np.asarray(read.vertices), np.asarray(read.triangles)
    if not len(faces) or faces.min() < 0 or faces.max() >= len(vertices) or not np.isfinite(vertices).all():
        remedy = "Give a whole STL, OBJ, PLY, OFF or glTF mesh; a file of points alone belongs under 'points'."
        raise scenario.error(key, f"no triangles can be read from '{mesh.file}'", remedy)
    mirrored = np.prod(mesh.scale) < 0
    return np.asarray(vertices[faces[:, ::-1] if mirrored else faces] * mesh.scale)


def read_points(scenario: Scenario, name: str, cloud: Points) -> Array:
    """A cloud's points, (n, 3), without those that a depth camera marks as not finite."""
    key = f"{name}.points.file"
    points = np.asarray(_read(scenario, key, cloud.file, "read_point_cloud").points)
    points = points[np.isfinite(points).all(axis=1)]
    if not len(points):
        raise scenario.error(key, f"no points can be read from '{cloud.file}'", "Give a PLY, PCD, XYZ or PTS file.")
    return points


def mesh_reaches(triangles: Array) -> Reaches:
    """A test of points against a mesh. One that is closed, with faces that look outward, has an inside."""
    open3d = _open3d()
    vertices, faces = np.unique(triangles.reshape(-1, 3).astype(np.float32), axis=0, return_inverse=True)
    faces = faces.reshape(-1, 3)
    scene = open3d.t.geometry.RaycastingScene()
    scene.add_triangles(open3d.core.Tensor(vertices), open3d.core.Tensor(faces.astype(np.uint32)))
    starts, ends = faces.ravel(), np.roll(faces, 1, axis=1).ravel()
    closed = np.array_equal(np.sort(starts * len(vertices) + ends), np.sort(ends * len(vertices) + starts))
    filled = closed and np.linalg.det(triangles).sum() > 0

    def reaches(points: Array, limit: float) -> Mask:
        query = open3d.core.Tensor(points.astype(np.float32))
        close: Mask = scene.compute_distance(query).numpy() <= limit
        if filled:
            close |= scene.compute_occupancy(query, nsamples=OCCUPANCY_RAYS).numpy() > 0
        return close

    return reaches


def _read(scenario: Scenario, key: str, file: str, reader: str) -> Any:
    try:
        path = resolve(file, scenario.folder, scenario.robot.packages)
    except InputError as error:
        raise scenario.error(key, error.problem, error.remedy) from error
    if not path.is_file():
        raise scenario.error(
            key,
            f"there is no file '{path}'",
            "Put it there; a path starts at the folder of the scenario, or of a saved plan.",
        )
    open3d = _open3d()
    try:
        with open3d.utility.VerbosityContextManager(open3d.utility.VerbosityLevel.Error):  # it warns on stdout
            return getattr(open3d.io, reader)(str(path))
    except (RuntimeError, ValueError, IndexError, MemoryError) as error:
        raise scenario.error(key, f"'{file}' is damaged", "Export it again.") from error


def _open3d() -> Any:
    try:
        import open3d
    except ImportError as error:
        raise PrerequisiteError(
            f"Mesh and point-cloud obstacles need Open3D ({error}). Install open3d-cpu, or else open3d."
        ) from error
    return open3d

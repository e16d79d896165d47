"""The files of a scenario's mesh and point-cloud obstacles."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path

import numpy as np

from ...arrays import Array
from ...errors import InputError
from ...scenario.paths import resolve
from ...scenario.spec import Mesh, Points, Scenario, Vector
from ..meshes import check_file, read_cloud, read_mesh


def read_triangles(scenario: Scenario, name: str, mesh: Mesh) -> Array:
    """A mesh obstacle's scaled triangles, (n, 3, 3), read-only."""
    return scaled(_read(scenario, name, mesh, read_mesh), mesh.scale)


def read_points(scenario: Scenario, name: str, cloud: Points) -> Array:
    """A cloud's points, (n, 3), read-only, without those that a depth camera marks as not finite."""
    return _read(scenario, name, cloud, read_cloud)


def obstacle_file(scenario: Scenario, name: str, obstacle: Mesh | Points) -> Path:
    """Where an obstacle's file is. One that is absent, empty or too large is refused."""
    try:
        path = resolve(obstacle.file, scenario.folder, scenario.robot.packages)
    except InputError as error:
        raise scenario.error(_key(name, obstacle), error.problem, error.remedy) from None
    if not path.is_file():
        remedy = "Put it there; a path starts at the folder of the scenario, or of a saved plan."
        raise scenario.error(_key(name, obstacle), f"there is no file '{path}'", remedy)
    try:
        check_file(path)
    except InputError as error:
        raise _refusal(scenario, name, obstacle, error) from None
    return path


def scaled(triangles: Array, scale: Vector) -> Array:
    """Triangles stretched along each axis. They still face outward if that mirrors them."""
    if all(factor == 1 for factor in scale):
        return triangles
    return (triangles[:, ::-1] if np.prod(scale) < 0 else triangles) * np.array(scale)


def _read(scenario: Scenario, name: str, obstacle: Mesh | Points, read: Callable[[Path], Array]) -> Array:
    path = obstacle_file(scenario, name, obstacle)
    try:
        return read(path)
    except InputError as error:
        raise _refusal(scenario, name, obstacle, error) from None


def _key(name: str, obstacle: Mesh | Points) -> str:
    return f"{name}.{'mesh' if isinstance(obstacle, Mesh) else 'points'}.file"


def _refusal(scenario: Scenario, name: str, obstacle: Mesh | Points, error: InputError) -> InputError:
    return scenario.error(_key(name, obstacle), f"'{obstacle.file}' {error.problem}", error.remedy)

"""A scenario's obstacles and ground as DART shapes."""

from __future__ import annotations

from functools import partial
from typing import Any

import dartpy as dart
import numpy as np

from ..arrays import Array, Skeleton
from ..model.pose import placement
from ..model.urdf.shapes import triangle_mesh
from ..scenario.spec import ZERO, Box, Cylinder, Mesh, Points, Scenario, Sphere, Vector
from ..task.collision.obstacles import find_ground
from ..task.scans import read_scan
from .box_tree import Solid, touched_parts

GROUND_SIZE = 40.0  # m; beyond the reach of a robot that keeps its footing
MOST_WHOLE = 20_000  # triangles of a mesh that DART is given whole, which takes it a fifth of a second


def ground_solid(scenario: Scenario, skeleton: Skeleton) -> Solid | None:
    """A cube under a skeleton in its start pose, with the ground as its top. FCL is ten times slower on a plane."""
    height = find_ground(skeleton, scenario)
    if height is None:
        return None
    return _solid(dart.dynamics.BoxShape([GROUND_SIZE] * 3), (*skeleton.getCOM()[:2], height - GROUND_SIZE / 2))


def obstacle_solids(
    scenario: Scenario, skeleton: Skeleton, poses: Array, terrain_only: bool = False
) -> dict[Solid, str]:
    """The obstacles' solids and names.

    Of a cloud or a large mesh, only enough is made to show each touch of the skeleton in its ``poses``. Without
    poses a mesh is whole, and a cloud has no solids. The faces of the terrain are without their noise.
    """
    solids: dict[Solid, str] = {}
    for name, obstacle in list(scenario.solids.items())[len(scenario.obstacles) if terrain_only else 0 :]:
        if isinstance(obstacle, Mesh | Points):
            made = _from_file(scenario, name, obstacle, skeleton, poses)
        else:
            made = [_solid(_primitive(obstacle), obstacle.center, getattr(obstacle, "rpy", ZERO))]
        solids |= dict.fromkeys(made, name)
    return solids


def _primitive(obstacle: Box | Sphere | Cylinder) -> Any:
    if isinstance(obstacle, Box):
        return dart.dynamics.BoxShape(np.array(obstacle.size))
    if isinstance(obstacle, Sphere):
        return dart.dynamics.SphereShape(obstacle.radius)
    return dart.dynamics.CylinderShape(obstacle.radius, obstacle.length)


def _from_file(scenario: Scenario, name: str, obstacle: Mesh | Points, skeleton: Skeleton, poses: Array) -> list[Solid]:
    scan = read_scan(scenario, name, obstacle)
    solids_of = partial(_balls, dart.dynamics.SphereShape(scan.ball)) if isinstance(obstacle, Points) else _surface
    if isinstance(obstacle, Points) or (len(poses) and len(scan.parts) > MOST_WHOLE):
        return solids_of(touched_parts(scan, solids_of, skeleton, poses))
    return solids_of(scan.parts)


def _balls(ball: Any, centers: Array) -> list[Solid]:
    return [_solid(ball, center) for center in centers]


def _surface(triangles: Array) -> list[Solid]:
    """One solid, or none if no triangle has an area. Its frame is near them, since DART keeps only seven digits."""
    shape = triangle_mesh(triangles - triangles[0, 0]) if len(triangles) else None
    return [_solid(shape, triangles[0, 0])] if shape else []


def _solid(shape: Any, center: Vector, rpy: Vector = ZERO) -> Solid:
    frame = dart.dynamics.SimpleFrame()
    frame.setShape(shape)
    if any(rpy):
        frame.setRelativeRotation(placement(center, rpy)[:3, :3])
    frame.setRelativeTranslation(center)
    return frame

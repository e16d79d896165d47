"""A scenario's obstacles and ground as DART shapes."""

from __future__ import annotations

from typing import Any

import dartpy as dart
import numpy as np

from ..arrays import Array, Skeleton
from ..model.collision.files import read_points, read_triangles
from ..model.pose import placement
from ..model.urdf.shapes import triangle_mesh
from ..scenario.spec import ZERO, Box, Cylinder, Mesh, Points, Scenario, Sphere, Vector
from ..task.collision.obstacles import find_ground

Solid = Any  # dartpy.dynamics.SimpleFrame

GROUND_SIZE = 40.0  # m; beyond the reach of a robot that keeps its footing


def ground_solid(scenario: Scenario, skeleton: Skeleton) -> Solid | None:
    """A cube under a skeleton in its start pose, with the ground as its top. FCL is ten times slower on a plane."""
    height = find_ground(skeleton, scenario)
    if height is None:
        return None
    return _solid(dart.dynamics.BoxShape([GROUND_SIZE] * 3), (*skeleton.getCOM()[:2], height - GROUND_SIZE / 2))


def obstacle_solids(scenario: Scenario, skeleton: Skeleton, poses: Array) -> dict[Solid, str]:
    """The obstacles' solids and names. Of a point cloud, only the balls near the skeleton's ``poses`` are made."""
    solids: dict[Solid, str] = {}
    for name, obstacle in scenario.solids.items():
        if isinstance(obstacle, Points):
            transform = placement(obstacle.center, obstacle.rpy)
            points = read_points(scenario, name, obstacle) @ transform[:3, :3].T + transform[:3, 3]
            ball = dart.dynamics.SphereShape(obstacle.radius)
            made = [_solid(ball, point) for point in _points_near(points, obstacle.radius, skeleton, poses)]
        else:
            made = [_solid(_shape(scenario, name, obstacle), obstacle.center, getattr(obstacle, "rpy", ZERO))]
        solids |= dict.fromkeys(made, name)
    return solids


def _shape(scenario: Scenario, name: str, obstacle: Box | Sphere | Cylinder | Mesh) -> Any:
    if isinstance(obstacle, Box):
        return dart.dynamics.BoxShape(np.array(obstacle.size))
    if isinstance(obstacle, Sphere):
        return dart.dynamics.SphereShape(obstacle.radius)
    if isinstance(obstacle, Cylinder):
        return dart.dynamics.CylinderShape(obstacle.radius, obstacle.length)
    shape = triangle_mesh(read_triangles(scenario, name, obstacle))
    if shape is None:
        raise scenario.error(f"{name}.mesh.file", "DART cannot use this mesh", "Export it again.")
    return shape


def _points_near(points: Array, radius: float, skeleton: Skeleton, poses: Array) -> Array:
    """The points that come within ``radius`` of some shape's bounding box."""
    from scipy.spatial import cKDTree

    tree, near = cKDTree(points), np.zeros(len(points), bool)
    nodes = [skeleton.getShapeNode(index) for index in range(skeleton.getNumShapeNodes())]
    boxes = [node.getShape().getBoundingBox() for node in nodes]
    centers = np.array([(box.getMax() + box.getMin()) / 2 for box in boxes])
    halves = np.array([np.abs(box.getMax() - box.getMin()) / 2 + radius for box in boxes])
    for pose in poses:
        skeleton.setPositions(pose)
        frames = np.array([node.getWorldTransform().matrix()[:3].copy() for node in nodes])
        places = np.einsum("sij,sj->si", frames[:, :, :3], centers) + frames[:, :, 3]
        around = tree.query_ball_point(places, np.linalg.norm(halves, axis=1))
        for found, frame, place, half in zip(around, frames, places, halves, strict=True):
            if found:
                near[found] |= (np.abs((points[found] - place) @ frame[:, :3]) <= half).all(axis=1)
    return points[near]


def _solid(shape: Any, center: Vector, rpy: Vector = ZERO) -> Solid:
    frame = dart.dynamics.SimpleFrame()
    frame.setShape(shape)
    if any(rpy):
        frame.setRelativeRotation(placement(center, rpy)[:3, :3])
    frame.setRelativeTranslation(center)
    return frame

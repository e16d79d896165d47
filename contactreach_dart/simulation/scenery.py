"""A scenario's obstacles and ground as DART shapes."""

from __future__ import annotations

from typing import Any

import dartpy as dart
import numpy as np

from ..arrays import Array, Skeleton
from ..model.pose import placement, support_frame
from ..scenario.spec import ZERO, Box, Cylinder, Scenario, Sphere, Vector

GROUND_SIZE = 100.0  # m; the ground is a cube under the robot
FACING_UP = 0.5  # least upward part of the normal of a contact that stands on the ground


def ground_solid(scenario: Scenario, skeleton: Skeleton) -> Any:
    """The ground under a skeleton in its start pose, or None if there is none."""
    height = scenario.ground
    if isinstance(height, bool):
        frames = [support_frame(skeleton, contact) for contact in scenario.contacts]
        heights = [frame[2, 3] for frame in frames if frame[2, 2] > FACING_UP]
        if not (height and heights):
            return None
        height = min(heights)
    return _solid(dart.dynamics.BoxShape([GROUND_SIZE] * 3), (*skeleton.getCOM()[:2], height - GROUND_SIZE / 2))


def obstacle_solids(scenario: Scenario, skeleton: Skeleton, coordinates: Array) -> dict[Any, str]:
    """The obstacles' shapes and names. Of a point cloud, only the balls near the skeleton's poses are made."""
    solids = {}
    for index, obstacle in enumerate(scenario.obstacles):
        if isinstance(obstacle, Box):
            made = [_solid(dart.dynamics.BoxShape(np.array(obstacle.size)), obstacle.center, obstacle.rpy)]
        elif isinstance(obstacle, Sphere):
            made = [_solid(dart.dynamics.SphereShape(obstacle.radius), obstacle.center)]
        elif isinstance(obstacle, Cylinder):
            made = [
                _solid(dart.dynamics.CylinderShape(obstacle.radius, obstacle.length), obstacle.center, obstacle.rpy)
            ]
        else:
            raise NotImplementedError
        solids |= dict.fromkeys(made, f"obstacles[{index}]")
    return solids


def _solid(shape: Any, center: Vector, rpy: Vector = ZERO) -> Any:
    frame = dart.dynamics.SimpleFrame()
    frame.setShape(shape)
    frame.setRelativeTransform(dart.math.Isometry3(placement(center, rpy)))
    return frame

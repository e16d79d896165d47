"""The convex hulls of a robot's collision shapes, as balls in the frames of their links."""

from __future__ import annotations

import itertools
from collections.abc import Collection
from typing import Any

import numpy as np
from scipy.spatial import ConvexHull, QhullError

from ..arrays import Array, Skeleton
from ..model.meshes import read_mesh
from ..model.urdf.shapes import mesh_file
from .mechanism import rigid_group

ROUND_POINTS = 96  # on each rim of a cylinder, which they miss by a two-thousandth of its radius
NUMBERS_AT_ONCE = 2**20  # heights of points that are in memory together


def hull_balls(node: Any) -> Array:
    """The centres and radii of balls whose hull is that of a shape, (balls, 4). Only a sphere's has a radius."""
    shape, radius = node.getShape(), 0.0
    points: Array
    if shape.getType() == "SphereShape":
        points, radius = np.zeros((1, 3)), shape.getRadius()
    elif shape.getType() == "CylinderShape":
        around = np.arange(ROUND_POINTS) * 2 * np.pi / ROUND_POINTS
        rim = shape.getRadius() * np.column_stack([np.cos(around), np.sin(around), 0 * around])
        points = np.vstack([rim + np.array([0.0, 0.0, end * shape.getHeight() / 2]) for end in (-1, 1)])
    elif shape.getType() == "MeshShape":
        points = _outermost(read_mesh(mesh_file(shape)).reshape(-1, 3) * shape.getScale())
    else:
        points = _box_corners(shape)
    return _in_link(node, points, radius)


def lowest_heights(node: Any, transforms: Array, plane: Array, below: float) -> Array:
    """How high a shape's lowest point is over a plane, for each of its link's (4, 4) transforms to the world.

    Args:
        plane: Its (4, 4) frame, with z up.
        below: A height above this may be given too low, but still above it.
    """
    upward = plane[:3, 2] @ transforms[:, :3]
    upward[:, 3] -= plane[:3, 2] @ plane[:3, 3]
    heights = _lowest(_in_link(node, _box_corners(node.getShape()), 0.0), upward)
    if (near := heights <= below).any():
        heights[near] = _lowest(hull_balls(node), upward[near])
    return heights


def shapes_with(skeleton: Skeleton, link: str, locked: Collection[str] = ()) -> list[Any]:
    """The shape nodes of a link, and of those that are joined to it by welded and ``locked`` joints."""
    group = rigid_group(skeleton.getBodyNode(link), locked)
    bodies = (body for body in skeleton.getBodyNodes() if body.getNumShapeNodes())
    return [node for body in bodies if rigid_group(body, locked) == group for node in body.getShapeNodes()]


def _lowest(balls: Array, upward: Array) -> Array:
    chunks = np.array_split(upward, 1 + len(upward) * len(balls) // NUMBERS_AT_ONCE)
    return np.concatenate([(rows[:, :3] @ balls[:, :3].T - balls[:, 3]).min(axis=1) + rows[:, 3] for rows in chunks])


def _box_corners(shape: Any) -> Array:
    bounds = shape.getBoundingBox()
    return np.array(list(itertools.product(*zip(bounds.getMin(), bounds.getMax(), strict=True))))


def _outermost(points: Array) -> Array:
    try:
        return np.asarray(points[ConvexHull(points).vertices])
    except QhullError:  # a flat mesh has no hull
        return np.unique(points, axis=0)


def _in_link(node: Any, points: Array, radius: float) -> Array:
    transform = node.getRelativeTransform()
    return np.column_stack([points @ transform.rotation().T + transform.translation(), np.full(len(points), radius)])

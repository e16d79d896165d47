"""The solids of the world: a scenario's obstacles, and the ground."""

from __future__ import annotations

from dataclasses import dataclass

import coal
import numpy as np

from ...arrays import Array, Mask, Skeleton
from ...model.collision.bulk import wrap
from ...model.collision.files import read_points, read_triangles
from ...model.collision.pieces import Piece, Reaches
from ...model.collision.reaches import cloud_reaches, mesh_reaches
from ...model.collision.solids import WORLD, Solid, box, cylinder, fit_box, sphere
from ...model.pose import placement, support_frame, surface_frame
from ...scenario.spec import ZERO, Box, Cylinder, Mesh, Obstacle, Points, Scenario, Sphere

FACING_UP = 0.5  # least upward part of a support's normal: anything steeper than 60 degrees is a wall
GROUND_REACH = 1e4  # m, the half size of the box that stands for the ground in the broad phase


@dataclass(frozen=True)
class Barrier:
    """An obstacle's solid, and a test of points in its frame against its true shape."""

    solid: Solid
    reaches: Reaches

    def within(self, points: Array, radius: float) -> Mask:
        """Which points of the world are no farther from it than ``radius``."""
        transform = self.solid.transform_solid_to_link
        local = (points - transform[:3, 3]) @ transform[:3, :3]
        inside: Mask = np.all(np.abs(local) <= self.solid.half_size + radius, axis=1)
        if inside.any():
            inside[inside] = self.reaches(local[inside], radius)
        return inside


def build_barriers(scenario: Scenario, tolerance: float) -> list[Barrier]:
    """The obstacles and then the terrain, whose convex pieces stand out from them by about ``tolerance`` at most."""
    return [_barrier(scenario, index, *entry, tolerance) for index, entry in enumerate(scenario.solids.items())]


def _barrier(scenario: Scenario, index: int, name: str, obstacle: Obstacle, tolerance: float) -> Barrier:
    if isinstance(obstacle, Mesh | Points):
        shape = _from_file(scenario, name, obstacle, tolerance)
    else:
        shape = _from_sizes(obstacle)
    transform = placement(obstacle.center, getattr(obstacle, "rpy", ZERO))
    return Barrier(shape.solid.placed(transform, WORLD, name, index), shape.reaches)


def _from_sizes(obstacle: Box | Sphere | Cylinder) -> Barrier:
    if isinstance(obstacle, Box):
        solid = box(obstacle.size)
        return Barrier(solid, lambda points, limit: _outside(np.abs(points) - solid.half_size) <= limit)
    radius = obstacle.radius
    if isinstance(obstacle, Sphere):
        return Barrier(sphere(radius), lambda points, limit: np.linalg.norm(points, axis=1) <= radius + limit)

    def reaches(points: Array, limit: float) -> Mask:
        polar = np.column_stack([np.hypot(points[:, 0], points[:, 1]), np.abs(points[:, 2])])
        return _outside(polar - [radius, obstacle.length / 2]) <= limit

    return Barrier(cylinder(radius, obstacle.length), reaches)


def _outside(excess: Array) -> Array:
    distance: Array = np.linalg.norm(np.maximum(excess, 0.0), axis=1)
    return distance


def _from_file(scenario: Scenario, name: str, obstacle: Mesh | Points, tolerance: float) -> Barrier:
    if isinstance(obstacle, Mesh):
        parts, half_size, transform = fit_box(read_triangles(scenario, name, obstacle))
        reaches, ball = mesh_reaches(parts), 0.0
    else:
        parts, half_size, transform = fit_box(read_points(scenario, name, obstacle))
        reaches, ball = cloud_reaches(parts, obstacle.radius), obstacle.radius
    return Barrier(Solid(wrap(parts, ball, reaches, tolerance), half_size + ball, transform), reaches)


def find_ground(skeleton: Skeleton, scenario: Scenario) -> float | None:
    """The ground's height, with the skeleton in its start pose."""
    if not isinstance(scenario.ground, bool):
        return float(scenario.ground)
    contacts = [contact for contact in scenario.contacts if contact.touching and scenario.ground]
    frames = [surface_frame(support_frame(skeleton, contact), contact) for contact in contacts]
    return min((float(frame[2, 3]) for frame in frames if frame[2, 2] > FACING_UP), default=None)


def ground_solid(height: float) -> Solid:
    """All that is below a height."""
    below = Piece(coal.Halfspace(np.array([0.0, 0.0, 1.0]), GROUND_REACH))
    return Solid(below, np.full(3, GROUND_REACH), placement((0, 0, height - GROUND_REACH), ZERO), name="the ground")

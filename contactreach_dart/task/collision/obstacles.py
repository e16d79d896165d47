"""The solids of the world: a scenario's obstacles, and the ground."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import coal
import numpy as np

from ...arrays import Array, Indices, Mask, Skeleton
from ...model.collision.bulk import Bulk, wrap
from ...model.collision.files import read_points, read_triangles
from ...model.collision.pieces import Piece, Reaches, Wrap
from ...model.collision.reaches import cloud_reaches, mesh_reaches
from ...model.collision.solids import WORLD, Solid, box, cylinder, fit_box, sphere
from ...model.pose import placement, support_frame, surface_frame
from ...scenario.spec import ZERO, Box, Cylinder, Mesh, Obstacle, Points, Scenario, Sphere
from ..outlines import GAP_RADIUS
from ..planes import FLAT
from ..scans import Scan, cut_between_faces, read_scan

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
    if isinstance(obstacle, Mesh | Points) and index >= len(scenario.obstacles):
        shape = _from_scan(read_scan(scenario, name, obstacle), tolerance)
        return Barrier(shape.solid.placed(np.eye(4), WORLD, name, index), shape.reaches)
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


def _from_scan(scan: Scan, tolerance: float) -> Barrier:
    parts, half_size, transform = fit_box(scan.parts)
    reaches = cloud_reaches(parts, scan.ball) if parts.ndim == 2 else mesh_reaches(parts)
    if parts.ndim == 3:  # the hull of a mesh's walls may lie over its faces, where a foot must reach
        tolerance = min(tolerance, FLAT + 3 * scan.noise)
    whole = _ByFace(parts, scan.owners, scan.ball, reaches, tolerance)
    return Barrier(Solid(whole, half_size + scan.ball, transform), reaches)


class _ByFace(Bulk):
    """A piece of a scan that is cut between its faces first. The hull of a face alone never stands out of its plane."""

    def __init__(
        self, parts: Array, owners: Indices, ball: float, reaches: Reaches, tolerance: float, number: int = 1
    ) -> None:
        super().__init__(parts, ball, reaches, tolerance, number)
        self._owners, self._reaches = owners, reaches

    loose = _is_hollow = True  # type: ignore[assignment]

    @cached_property
    def halves(self) -> tuple[Wrap, ...]:
        sides = cut_between_faces(self.parts, self._owners)
        return tuple(self._piece(chosen, 2 * self.number + side) for side, chosen in enumerate(sides))

    def _piece(self, chosen: Mask, number: int) -> Wrap:
        parts, owners = self.parts[chosen], self._owners[chosen]
        if np.ptp(owners):
            return _ByFace(parts, owners, self.ball, self._reaches, self.tolerance, number)
        bridged = GAP_RADIUS[1] if self.is_cloud and owners[0] >= 0 else 0.0  # a face is solid between its points
        return wrap(parts, self.ball, self._reaches, self.tolerance + bridged, number)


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

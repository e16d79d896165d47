"""A scenario's obstacles and terrain, as solids to draw."""

from __future__ import annotations

import itertools
import logging

import numpy as np

from ...arrays import Array
from ...errors import ContactReachError
from ...model.pose import placement
from ...scenario.spec import ZERO, Box, Cylinder, Mesh, Obstacle, Scenario, Sphere
from .silhouette import CIRCLE, Solid

GRAINS = 120  # cells along the longest side of a mesh or a point cloud
BALL_GRAINS = 8  # the most cells along the radius of a point's ball
SURFACE_POINTS = 150_000  # spread over a mesh: several to each of those cells

log = logging.getLogger(__name__)


def obstacle_solids(scenario: Scenario) -> list[Solid]:
    """Each obstacle in the world. One whose file cannot be read is left out, with a warning."""
    solids = []
    for index, (name, obstacle) in enumerate(scenario.solids.items()):
        try:
            solid = _in_own_frame(scenario, name, obstacle)
        except ContactReachError as error:
            log.warning("An obstacle is not drawn: %s", error)
            continue
        transform = placement(obstacle.center, getattr(obstacle, "rpy", ZERO))
        points = solid.points @ transform[:3, :3].T + transform[:3, 3]
        solids.append(Solid(points, solid.radius, solid.grain, is_terrain=index >= len(scenario.obstacles)))
    return solids


def _in_own_frame(scenario: Scenario, name: str, obstacle: Obstacle) -> Solid:
    if isinstance(obstacle, Box):
        return Solid(np.array(list(itertools.product((-0.5, 0.5), repeat=3))) * obstacle.size)
    if isinstance(obstacle, Sphere):
        return Solid(np.zeros((1, 3)), obstacle.radius)
    if isinstance(obstacle, Cylinder):
        rims = itertools.product(obstacle.radius * CIRCLE, (-obstacle.length / 2, obstacle.length / 2))
        return Solid(np.array([(x, y, z) for (x, y), z in rims]))
    from ...model.collision.files import read_points, read_triangles

    if isinstance(obstacle, Mesh):
        points, radius = _surface_points(read_triangles(scenario, name, obstacle)), 0.0
    else:
        points, radius = read_points(scenario, name, obstacle), obstacle.radius
    return Solid(points, radius, max(float(np.ptp(points, axis=0).max()) / GRAINS, radius / BALL_GRAINS) or 1.0)


def _surface_points(triangles: Array) -> Array:
    """The corners, and points spread evenly over the faces."""
    sides = triangles[:, 1:] - triangles[:, :1]
    area_so_far = np.linalg.norm(np.cross(sides[:, 0], sides[:, 1]), axis=1).cumsum()
    faces = np.searchsorted(area_so_far, np.linspace(0.0, area_so_far[-1], SURFACE_POINTS))
    weights = np.random.default_rng(0).dirichlet(np.ones(3), SURFACE_POINTS)
    return np.concatenate([triangles.reshape(-1, 3), np.einsum("pc,pcx->px", weights, triangles[faces])])

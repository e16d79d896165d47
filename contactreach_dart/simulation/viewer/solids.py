"""The solid part of the scene: the robot, its supports, the obstacles and the floor."""

from __future__ import annotations

import itertools
import logging
from typing import Any

import dartpy as dart
import numpy as np

from ... import palette
from ...arrays import Array, Skeleton
from ...errors import ContactReachError
from ...model.pose import placement
from ...model.skeleton import build_skeleton
from ...model.urdf.meshes import load_mesh
from ...planning.plan import Plan
from ...scenario.paths import resolve
from ...scenario.spec import ZERO, Box, Contact, Cylinder, Mesh, Obstacle, Scenario, Sphere
from ..world import World
from .sketch import rgba

SUPPORT_RIM = 0.015  # of the robot's size, around each contact
SLAB = 0.008  # of the robot's size: the thickness of a support
FLOOR_SQUARES = 16  # along each side; an even number
MOST_POINTS = 5000  # of a cloud; DART makes a node of each

log = logging.getLogger(__name__)


def add_solid(world: World, shape: Any, transform: Array, colour: Array) -> None:
    """Put a shape into the world, at a (4, 4) transform."""
    name = f"solid {world.getNumSimpleFrames()}"
    frame = dart.dynamics.SimpleFrame(dart.dynamics.Frame.World(), name, dart.math.Isometry3(transform))
    frame.setShape(shape)
    frame.createVisualAspect().setRGBA(colour)
    world.addSimpleFrame(frame)


def visible_robot(plan: Plan) -> Skeleton:
    """The robot with its visual shapes. A link that has none shows its collision shapes."""
    skeleton = build_skeleton(plan.robot, plan.base is not None, visuals=True)
    for body in skeleton.getBodyNodes():
        if not any(node.hasVisualAspect() for node in body.getShapeNodes()):
            for node in body.getShapeNodes():
                node.createVisualAspect().setRGBA(rgba(palette.GREY))
    return skeleton


def robot_extent(skeleton: Skeleton) -> Array:
    """Points that span the robot in its present pose: the corners of each shape's box, and each link's centre."""
    points = [body.getCOM()[None] for body in skeleton.getBodyNodes() if body.getMass() > 0]
    for node in (node for body in skeleton.getBodyNodes() for node in body.getShapeNodes() if node.hasVisualAspect()):
        box, transform = node.getShape().getBoundingBox(), node.getWorldTransform().matrix()
        corners = np.array(list(itertools.product(*zip(box.getMin(), box.getMax(), strict=True))))
        points.append(corners @ transform[:3, :3].T + transform[:3, 3])
    return np.concatenate(points)


def add_support(world: World, contact: Contact, frame: Array, size: float) -> None:
    """A slab under a contact. ``frame`` is its support's, and ``size`` the robot's."""
    edges = np.array([*np.add(contact.size or (2 * SUPPORT_RIM * size,) * 2, 2 * SUPPORT_RIM * size), SLAB * size])
    below = placement((0.0, 0.0, -edges[2] / 2), ZERO)
    add_solid(world, dart.dynamics.BoxShape(edges), frame @ below, rgba(palette.MUTED))


def add_floor(world: World, centre: Array, size: float) -> None:
    """A grid around a point, a little below it so that the supports stand out."""
    places, grid = np.linspace(-size, size, FLOOR_SQUARES + 1), dart.dynamics.LineSegmentShape(1.0)
    zigzag = [(place, side * (-1) ** index) for index, place in enumerate(places) for side in (-size, size)]
    for x, y in [*zigzag, *((-y, -x) for x, y in zigzag)]:  # one unbroken line, as DART joins each vertex to the last
        grid.addVertex((x, y, 0.0))
    add_solid(world, grid, placement(tuple(centre - (0, 0, SLAB * size)), ZERO), rgba("#c9d0d8"))


def add_obstacles(world: World, scenario: Scenario) -> None:
    """Each obstacle, translucent so that it hides nothing. One whose file cannot be read is left out."""
    for index, obstacle in enumerate(scenario.obstacles):
        try:
            shape = _obstacle_shape(scenario, index, obstacle)
        except ContactReachError as error:
            log.warning("An obstacle is not drawn: %s", error)
            continue
        add_solid(world, shape, placement(obstacle.center, getattr(obstacle, "rpy", ZERO)), rgba("#b08d63", 0.75))


def _obstacle_shape(scenario: Scenario, index: int, obstacle: Obstacle) -> Any:
    if isinstance(obstacle, Box):
        return dart.dynamics.BoxShape(np.array(obstacle.size))
    if isinstance(obstacle, Sphere):
        return dart.dynamics.SphereShape(obstacle.radius)
    if isinstance(obstacle, Cylinder):
        return dart.dynamics.CylinderShape(obstacle.radius, obstacle.length)
    if isinstance(obstacle, Mesh):
        mesh = load_mesh(resolve(obstacle.file, scenario.folder, scenario.robot.packages), obstacle.scale)
        if mesh is None:
            raise scenario.error(f"obstacles[{index}].mesh.file", f"DART cannot read '{obstacle.file}'", "")
        mesh.setColorMode(dart.dynamics.MeshShape.ColorMode.SHAPE_COLOR)
        return mesh
    from ...model.collision.files import read_points

    points, cloud = read_points(scenario, index, obstacle), dart.dynamics.PointCloudShape(2 * obstacle.radius)
    cloud.addPoint(list(np.random.default_rng(0).permutation(points)[:MOST_POINTS]))
    return cloud

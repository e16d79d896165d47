"""The solid part of the scene: the robot, its supports, the obstacles and the floor."""

from __future__ import annotations

import itertools
from typing import Any

import dartpy as dart
import numpy as np

from ... import palette
from ...arrays import Array, Skeleton
from ...model.collision.files import read_points
from ...model.pose import placement
from ...model.skeleton import build_skeleton
from ...planning.plan import Plan
from ...scenario.spec import ZERO, Contact, Points, Scenario
from ..scenery import obstacle_solids
from ..world import World
from .sketch import rgba

SUPPORT_RIM = 0.015  # of the robot's size, around each contact
SLAB = 0.008  # of the robot's size: the thickness of a support
FLOOR_SQUARES = 16  # along each side; an even number
STICK_WIDTH = 6.0  # pixels
GHOST = 0.3  # the opacity of a link that would hide the path
MOST_POINTS = 5000  # of a cloud; DART makes a node of each


def add_solid(world: World, shape: Any, transform: Array, colour: Array) -> None:
    """Put a shape into the world, at a (4, 4) transform."""
    name = f"solid {world.getNumSimpleFrames()}"
    frame = dart.dynamics.SimpleFrame(dart.dynamics.Frame.World(), name, dart.math.Isometry3(transform))
    frame.setShape(shape)
    frame.createVisualAspect().setRGBA(colour)
    world.addSimpleFrame(frame)


def visible_robot(plan: Plan) -> Skeleton:
    """The robot with its visual shapes. A link that has none shows its collision shapes, and a bare robot sticks."""
    skeleton = build_skeleton(plan.robot, plan.base is not None, visuals=True)
    for body in skeleton.getBodyNodes():
        if not any(node.hasVisualAspect() for node in body.getShapeNodes()):
            for node in body.getShapeNodes():
                node.createVisualAspect().setRGBA(rgba(palette.GREY))
    if not _visuals(skeleton.getBodyNodes()):
        _add_sticks(skeleton)
    for node in _visuals(skeleton.getBodyNodes()):
        shape = node.getShape()
        # DART would prefer the colour in an STL file's header, which exporters often leave nearly transparent.
        if isinstance(shape, dart.dynamics.MeshShape) and shape.getMeshPath().lower().endswith(".stl"):
            shape.setColorMode(dart.dynamics.MeshShape.ColorMode.SHAPE_COLOR)
    return skeleton


def extent(bodies: list[Any]) -> Array:
    """Points that span some links in their present pose: the corners of each shape's box, and their centres."""
    points = [body.getCOM()[None] for body in bodies if body.getMass() > 0] or [bodies[0].getCOM()[None]]
    for node in _visuals(bodies):
        box, transform = node.getShape().getBoundingBox(), node.getWorldTransform().matrix()
        corners = np.array(list(itertools.product(*zip(box.getMin(), box.getMax(), strict=True))))
        points.append(corners @ transform[:3, :3].T + transform[:3, 3])
    return np.concatenate(points)


def unveil_path(link: Any, path: Array) -> None:
    """Make the output's link translucent if it is large enough to hold the path."""
    if np.linalg.norm(np.ptp(extent([link]), axis=0)) > np.linalg.norm(np.ptp(path, axis=0)):
        for node in _visuals([link]):
            node.getVisualAspect().setAlpha(GHOST)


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


def add_obstacles(world: World, scenario: Scenario, skeleton: Skeleton) -> None:
    """The solids that the replay checks, and each point cloud as a whole; translucent, so that they hide nothing."""
    colour = rgba(palette.BROWN, 0.75)
    for solid in obstacle_solids(scenario, skeleton, np.empty((0, skeleton.getNumDofs()))):
        if isinstance(shape := solid.getShape(), dart.dynamics.MeshShape):
            shape.setColorMode(dart.dynamics.MeshShape.ColorMode.SHAPE_COLOR)
        add_solid(world, shape, solid.getWorldTransform().matrix(), colour)
    for name, obstacle in scenario.solids.items():
        if isinstance(obstacle, Points):
            cloud, points = dart.dynamics.PointCloudShape(2 * obstacle.radius), read_points(scenario, name, obstacle)
            cloud.addPoint(list(np.random.default_rng(0).permutation(points)[:MOST_POINTS]))
            add_solid(world, cloud, placement(obstacle.center, obstacle.rpy), colour)


def _add_sticks(skeleton: Skeleton) -> None:
    """Lines from each link's origin to its centre of mass and to the joints that it carries."""
    for body in skeleton.getBodyNodes():
        joints = [body.getChildJoint(index) for index in range(body.getNumChildJoints())]
        for end in [body.getLocalCOM(), *(joint.getTransformFromParentBodyNode().translation() for joint in joints)]:
            stick = dart.dynamics.LineSegmentShape(np.zeros(3), end, STICK_WIDTH)
            body.createShapeNode(stick).createVisualAspect().setRGBA(rgba(palette.MUTED))


def _visuals(bodies: list[Any]) -> list[Any]:
    return [node for body in bodies for node in body.getShapeNodes() if node.hasVisualAspect()]

"""What stands around the robot: terrain, obstacles, the floor and keep-out regions."""

from __future__ import annotations

import logging
from collections.abc import Iterator

import numpy as np

from .... import palette
from ....arrays import Array
from ....errors import InputError
from ....model.collision.files import obstacle_file, read_points
from ....model.pose import placement
from ....scenario.spec import ZERO, Box, Cylinder, Mesh, Obstacle, Points, Scenario, Sphere
from . import strokes
from .items import Item, Lines, Solid
from .meshes import LightMesh, light_mesh
from .poses import in_world

SCENE_TRIANGLES = 200_000  # shared evenly by the mesh files of the obstacles and the terrain
SCENE_POINTS = 100_000  # the same for the points of clouds
LEAST_SHARE = 500  # triangles or points that a file gets, however many files there are
FLOOR_SQUARES = 8  # to the robot's size
MOST_RULES = 200  # along each side of the floor; a larger floor has larger squares
SHEET_DEPTH = 0.05  # of a marker's radius: how thick a region of a plane is drawn
SLAB_BREADTH = 8.0  # the same for how broad a region of a line is

log = logging.getLogger(__name__)


def solid_items(scenario: Scenario) -> Iterator[Item]:
    """The terrain, and the obstacles, which are translucent. One whose file cannot be read is left out."""
    files = len({solid.file for solid in scenario.solids.values() if isinstance(solid, Mesh | Points)})
    for index, (name, obstacle) in enumerate(scenario.solids.items()):
        try:
            solid = _solid(scenario, name, obstacle, files)
        except InputError as error:
            log.warning("%s is not drawn: %s", name, error)
            continue
        is_terrain = index >= len(scenario.obstacles)
        yield (
            Item("terrain", palette.STONE, solid) if is_terrain else Item("obstacle", palette.BROWN, solid, None, 0.75)
        )


def floor_item(points: Array, height: float, size: float) -> Item:
    """A level grid that reaches the robot's ``size`` beyond some points."""
    low, high = points[:, :2].min(0) - size, points[:, :2].max(0) + size
    square = max(size / FLOOR_SQUARES, (high - low).max() / MOST_RULES)
    xs, ys = (np.arange(start, end + square, square) for start, end in zip(low, high, strict=True))
    nodes = np.stack(np.broadcast_arrays(xs[:, None], ys, height), -1)
    # In short pieces, since some renderers drop the whole of a line that reaches behind the camera.
    rules = [strokes.path(np.vstack([rule[:-1:FLOOR_SQUARES], rule[-1]])) for rule in (*nodes, *nodes.swapaxes(0, 1))]
    return Item("", palette.RULE, Lines(np.vstack(rules), 1.0, on_top=False))


def region_items(scenario: Scenario, anchor: Array, mark: float) -> Iterator[Item]:
    """The keep-out regions, through the point ``anchor`` in the axes that the output lacks."""
    axes = scenario.output.axes
    breadth = np.full(3, mark * (SLAB_BREADTH if len(axes) == 1 else SHEET_DEPTH))
    for region in scenario.keep_out:
        extent = np.array(region.size if isinstance(region, Box) else [2 * region.radius] * len(axes))
        centre, size = in_world(np.array(region.center), axes, anchor), in_world(extent, axes, breadth)
        square = isinstance(region, Box) or len(axes) == 1
        solid = Solid("box" if square else "sphere", tuple(size), placement(tuple(centre), ZERO))
        edges = strokes.box(centre, size) if square else strokes.ball(centre, extent[0] / 2, axes)
        yield Item("keep out", palette.RED, solid, opacity=0.45)
        yield Item("keep out", palette.RED, Lines(edges))


def _solid(scenario: Scenario, name: str, obstacle: Obstacle, files: int) -> Solid:
    frame = placement(obstacle.center, getattr(obstacle, "rpy", ZERO))
    if isinstance(obstacle, Box):
        return Solid("box", obstacle.size, frame)
    if isinstance(obstacle, Mesh):
        mesh = light_mesh(obstacle_file(scenario, name, obstacle), max(SCENE_TRIANGLES // files, LEAST_SHARE))
        return Solid("mesh", obstacle.scale, frame, mesh)
    diameter = 2 * obstacle.radius
    if isinstance(obstacle, Cylinder):
        return Solid("cylinder", (diameter, diameter, obstacle.length), frame)
    if isinstance(obstacle, Sphere):
        return Solid("sphere", (diameter,) * 3, frame)
    points = read_points(scenario, name, obstacle)
    kept = min(len(points), max(SCENE_POINTS // files, LEAST_SHARE))
    chosen = np.random.default_rng(0).choice(len(points), kept, replace=False)
    return Solid("cloud", (diameter,) * 3, frame, LightMesh(points[chosen], np.empty((0, 3), np.intp)))

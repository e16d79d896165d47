"""Output space in the world: keep-out regions, reachable set, route, planned path and goal."""

from __future__ import annotations

import dartpy as dart
import numpy as np

from ... import palette
from ...arrays import Array, Skeleton
from ...model.pose import placement
from ...planning.plan import Plan
from ...scenario.spec import ZERO, Box, Output
from ..mechanism import spread_rows
from ..world import World
from .sketch import Sketch, rgba
from .solids import add_solid

PATH_CORNERS = 300
MOST_STATES = 1500  # of the reachable set; more would hide the robot
SHEET_DEPTH = 0.05  # of a marker's radius: how thick a region of a plane is drawn
SLAB_BREADTH = 8.0  # the same for how broad a region of a line is


def output_point(skeleton: Skeleton, output: Output) -> Array:
    """Where the output is in the skeleton's present pose, in all three axes."""
    if output.link is None:
        return np.array(skeleton.getCOM())
    return np.array(skeleton.getBodyNode(output.link).getWorldTransform().multiply(output.position))


def in_world(outputs: Array, axes: tuple[int, ...], anchor: Array) -> Array:
    """Outputs, (..., axes), as points, (..., 3), which take their other coordinates from ``anchor``."""
    points = np.tile(anchor, (*outputs.shape[:-1], 1))
    points[..., list(axes)] = outputs
    return points


def draw_task(sketch: Sketch, world: World, plan: Plan, anchor: Array, mark: float) -> dict[str, str]:
    """Draw all that does not move, and return the colour of each thing that there was to draw.

    ``anchor`` is the output point at the start, and ``mark`` a marker's radius in m.
    """
    axes, evidence = plan.scenario.output.axes, plan.evidence
    legend: dict[str, str] = {}
    if evidence.reach_outputs is not None and len(evidence.reach_outputs):
        rows = spread_rows(len(evidence.reach_outputs), MOST_STATES)
        states, tick = in_world(evidence.reach_outputs[rows], axes, anchor), np.array([0.0, 0.0, mark / 6])
        sketch.segments(states - tick, states + tick, legend.setdefault("reachable set", palette.SKY))
    for region in plan.scenario.keep_out:
        breadth = np.full(3, mark * (SLAB_BREADTH if len(axes) == 1 else SHEET_DEPTH))
        size = np.array(region.size if isinstance(region, Box) else [2 * region.radius] * len(axes))
        centre, size = in_world(np.array(region.center), axes, anchor), in_world(size, axes, breadth)
        colour, square = legend.setdefault("keep out", palette.RED), isinstance(region, Box) or len(axes) == 1
        shape = dart.dynamics.BoxShape(size) if square else dart.dynamics.EllipsoidShape(size)
        add_solid(world, shape, placement(tuple(centre), ZERO), rgba(colour, 0.45))
        if square:
            sketch.box(centre, size, colour)
        else:
            sketch.ball(centre, size[axes[0]] / 2, colour, axes)
    if evidence.route is not None and len(evidence.route):
        sketch.path(in_world(evidence.route, axes, anchor), legend.setdefault("route", palette.PURPLE))
    path = in_world(plan.output[spread_rows(len(plan.output), PATH_CORNERS)], axes, anchor)
    sketch.path(path, legend.setdefault("planned path", palette.BLUE))
    sketch.diamond(in_world(evidence.goal, axes, anchor), mark, legend.setdefault("goal", palette.RED))
    return legend

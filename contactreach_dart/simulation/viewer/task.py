"""Output space in the world: keep-out regions, reachable set, route, planned path and goal."""

from __future__ import annotations

import numpy as np

from ... import palette
from ...arrays import Array, Skeleton
from ...planning.plan import Plan
from ...scenario.spec import Box, Output
from ..mechanism import spread_rows
from .sketch import Sketch

PATH_CORNERS = 300
MOST_STATES = 1500  # of the reachable set; more would hide the robot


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


def draw_task(sketch: Sketch, plan: Plan, anchor: Array, mark: float) -> None:
    """All that does not move. ``anchor`` is the output point at the start, and ``mark`` a marker's radius in m."""
    axes, evidence = plan.scenario.output.axes, plan.evidence
    if evidence.reach_outputs is not None and len(evidence.reach_outputs):
        rows = spread_rows(len(evidence.reach_outputs), MOST_STATES)
        states, tick = in_world(evidence.reach_outputs[rows], axes, anchor), np.array([0.0, 0.0, mark / 10])
        sketch.segments(states - tick, states + tick, palette.SKY)
    for region in plan.scenario.keep_out:
        centre = in_world(np.array(region.center), axes, anchor)
        if len(axes) == 1:
            length = region.size[0] if isinstance(region, Box) else 2 * region.radius
            sketch.box(centre, in_world(np.array([length]), axes, np.full(3, 4 * mark)), palette.RED)
        elif isinstance(region, Box):
            sketch.box(centre, in_world(np.array(region.size), axes, np.zeros(3)), palette.RED)
        elif len(axes) == 2:
            sketch.ring(centre, region.radius, np.eye(3)[list(axes)], palette.RED)
        else:
            sketch.ball(centre, region.radius, palette.RED)
    if evidence.route is not None:
        sketch.path(in_world(evidence.route, axes, anchor), palette.PURPLE)
    sketch.path(in_world(plan.output[spread_rows(len(plan.output), PATH_CORNERS)], axes, anchor), palette.BLUE)
    sketch.diamond(in_world(evidence.goal, axes, anchor), mark, palette.RED)

"""All constraints on a batch of instants as one list of scaled rows, g <= 0, with their slopes."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import casadi as ca
import numpy as np

from ..arrays import Array, Indices
from ..model.constraints import Label
from ..model.kernel import Kernel
from ..model.manifold import Instants, Manifold, Poses
from .regions import Regions

GOAL, KEEP_OUT, COLLISION, INSTANT = range(4)  # the families of rows
DISTANCE_SCALE = 0.25  # robot lengths to one unit of a distance's row
REGION_RANGE = 0.3  # robot lengths; farther keep-out regions get no row
NEAREST_REGIONS = 6  # nor do any but this many at each instant
OBSTACLE_RANGE = 0.04  # the same between a link and an obstacle, whose distances cost far more
LINK_RANGE = 0.01  # and for the ground and other links, of which dozens are always within a few centimetres
REGION_CLEARANCE = 0.004  # robot lengths; covers the corner that a path cuts between two instants


@dataclass(frozen=True)
class Rows:
    """Constraints at some of a batch's instants.

    Attributes:
        point: The instant of each row.
        key: Which constraint of its family it is.
        slopes: Computes the derivatives by z, or else by z, its two derivatives and the internal wrench.
    """

    family: int
    point: Indices
    key: Indices
    values: Array
    slopes: Callable[[], Array]


class Scene:
    """A robot among its keep-out regions and obstacles."""

    def __init__(self, manifold: Manifold) -> None:
        self.manifold, self.robot = manifold, manifold.robot
        self.regions = Regions(self.robot.scenario.keep_out, self.robot.output.numel())
        self._collision_ranges = OBSTACLE_RANGE * self.robot.length, LINK_RANGE * self.robot.length
        self._start_slacks: dict[tuple[float, ...], Array] = {}
        self.distance_scale = DISTANCE_SCALE * self.robot.length

    def clearances(self, ends: Array) -> Array:
        """What to keep from each region on the way between some outputs: less, where one of them is nearer."""
        return np.minimum(REGION_CLEARANCE * self.robot.length, self.regions.distances(ends).min(0).clip(0) / 2)

    def start_slack(self, internal: Array, margin: float) -> Array:
        """What each constraint on an instant leaves at the start."""
        if (key := (margin, *internal)) not in self._start_slacks:
            rest = np.zeros((1, self.manifold.size))
            at = self.manifold.instants(self.manifold.lift(rest), rest, rest, internal[None], margin)
            self._start_slacks[key] = (-at.rows).clip(0)
        return self._start_slacks[key]

    def goal_rows(self, poses: Poses, goal: Array, tolerance: float) -> Rows:
        """The last pose's output lies in the cube inside the ball of ``tolerance`` around the goal."""
        error, count = poses.output[-1] - goal, 2 * len(goal)
        values = (np.concatenate([error, -error]) - tolerance / np.sqrt(len(goal))) / self.distance_scale

        def slopes() -> Array:
            return np.vstack([poses.output_jacobian[-1], -poses.output_jacobian[-1]]) / self.distance_scale

        return Rows(GOAL, np.full(count, len(poses.q) - 1), np.arange(count), values, slopes)

    def keep_out_rows(self, poses: Poses, clearances: Array) -> Rows:
        """Each pose's output keeps its clearance from each region."""
        outputs = poses.output
        distances = self.regions.distances(outputs)
        near = distances < REGION_RANGE * self.robot.length
        if len(self.regions) > NEAREST_REGIONS:
            near &= distances <= np.partition(distances, NEAREST_REGIONS - 1)[:, NEAREST_REGIONS - 1, None]
        point, region = np.nonzero(near)

        def slopes() -> Array:
            normals = self.regions.normals(outputs[point], region)
            return -np.vecmat(normals, poses.output_jacobian[point]) / self.distance_scale

        return Rows(KEEP_OUT, point, region, (clearances - distances)[point, region] / self.distance_scale, slopes)

    def collision_rows(self, poses: Poses) -> Rows:
        """Links keep their clearance from obstacles, the ground and each other."""
        near = self.robot.collision.near(self.robot.transforms(poses.q), *self._collision_ranges)

        def slopes() -> Array:
            if not len(near):
                return np.zeros((0, self.manifold.size))
            twists, axes_by_q = self._twists(poses.q)
            line = np.hstack([near.normal, np.cross(near.point_a, near.normal)])
            by_axis = np.vecmat(line, twists[near.row]) * (self._carries[near.link_a] - self._carries[near.link_b])
            return -np.vecmat(by_axis, (axes_by_q @ poses.tangent)[near.row]) / self.distance_scale

        return Rows(COLLISION, near.row, near.pair, -near.gap / self.distance_scale, slopes)

    def instant_rows(self, at: Instants, backoff: Array | float = 0.0) -> Rows:
        """Limits, cones and the user's constraints, tightened by ``backoff``."""
        point, key = np.indices(at.rows.shape).reshape(2, -1)
        width = 3 * self.manifold.size + self.manifold.internal_size
        return Rows(
            INSTANT, point, key, (at.rows + backoff).ravel(), lambda: self.manifold.slopes(at).reshape(-1, width)
        )

    def label(self, family: int, key: int) -> Label:
        """What a row constrains."""
        if family == INSTANT:
            return self.robot.rows.labels[key]
        if family == COLLISION:
            return Label("collision", self.robot.collision.describe(key), "m", self.distance_scale)
        if family == KEEP_OUT:
            return Label("keep_out", f"keep_out[{key}]", "m", self.distance_scale)
        return Label("goal", "goal", "m", self.distance_scale)

    @cached_property
    def _twists(self) -> Kernel:
        trace = self.robot.trace
        twists = trace.twists(ca.SX(3, 1), range(1, len(trace.tree.bodies)))
        return Kernel([trace.q], matrices=[twists, ca.jacobian(trace.axis_velocity, trace.v)])

    @cached_property
    def _carries(self) -> Array:
        """1 where an axis moves a link, (links + 1, axes). The last row is the world's."""
        trace = self.robot.trace
        carries = np.zeros((len(trace.tree.links) + 1, trace.axes))
        for row, link in zip(carries, trace.tree.links.values(), strict=False):
            for body in (trace.tree.bodies[index] for index in trace.tree.chain(link.body)):
                row[slice(6) if body.kind == "free" else trace.base_axes + body.joint] = 1
        return carries

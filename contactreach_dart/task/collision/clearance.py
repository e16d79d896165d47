"""The path constraint that keeps links clear of obstacles, the ground and each other."""

from __future__ import annotations

from functools import cached_property

import casadi as ca
import numpy as np

from ...arrays import Array, Mask
from ...model.kernel import Kernel
from ...model.robot import Robot
from ..constraints import CLEARANCE, DISTANCE_SCALE, Check, Inequalities, Label
from ..poses import Poses
from .model import CollisionModel

OBSTACLE_RANGE = 0.04  # robot lengths; a link that is farther from an obstacle gets no inequality
LINK_RANGE = 0.01  # the same for the ground and other links, of which dozens are always within a few centimetres


class Clearance:
    """See `PathConstraint`."""

    kind = "collision"

    def __init__(self, robot: Robot, model: CollisionModel, density: int) -> None:
        self.density = density
        self._robot, self._model, self._scale = robot, model, DISTANCE_SCALE * robot.length

    def inequalities(self, poses: Poses) -> Inequalities:
        robot = self._robot
        near = self._model.near(robot.transforms(poses.q), OBSTACLE_RANGE * robot.length, LINK_RANGE * robot.length)

        def jacobian() -> Array:
            if not len(near):
                return np.zeros((0, 0))
            twists, axes_by_q = self._twists(poses.q)
            line = np.hstack([near.normal, np.cross(near.point_a, near.normal)])
            by_axis = np.vecmat(line, twists[near.row]) * (self._carries[near.link_a] - self._carries[near.link_b])
            return -np.vecmat(by_axis, (axes_by_q @ poses.tangent)[near.row]) / self._scale

        return Inequalities(CLEARANCE, near.row, near.pair, -near.gap / self._scale, jacobian, self._label)

    def allows(self, poses: Poses) -> Mask:
        return self._model.free(self._robot.transforms(poses.q))

    def check(self, poses: Poses) -> Check:
        found = self._model.sweep(self._robot.transforms(poses.q))
        if found.closest_pair is None:
            return Check([], found.row)
        return Check([(self._label(found.closest_pair), found.smallest_gap, found.closest_row or 0)], found.row)

    def _label(self, pair: int) -> Label:
        return Label(self.kind, self._model.describe(pair), "m", self._scale)

    @cached_property
    def _twists(self) -> Kernel:
        """Given q, each axis's twist about the world's origin, and the axes' velocities by those of q."""
        trace = self._robot.trace
        twists = trace.twists(ca.SX(3, 1), range(1, len(trace.tree.bodies)))
        return Kernel([trace.q], matrices=[twists, ca.jacobian(trace.axis_velocity, trace.v)])

    @cached_property
    def _carries(self) -> Array:
        """1 where an axis moves a link, (links + 1, axes). The last entry is the world's."""
        trace = self._robot.trace
        carries = np.zeros((len(trace.tree.links) + 1, trace.axes))
        for row, link in zip(carries, trace.tree.links.values(), strict=False):
            for body in (trace.tree.bodies[index] for index in trace.tree.chain(link.body)):
                row[slice(6) if body.kind == "free" else trace.base_axes + body.joint] = 1
        return carries

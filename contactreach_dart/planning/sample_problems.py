"""The quadratic programs that a sample goes through (the paper's section 3.1)."""

from __future__ import annotations

from functools import cached_property

import casadi as ca
import numpy as np

from ..arrays import Array
from ..gravity import GRAVITY
from ..model.kernel import Kernel
from ..model.manifold import Manifold
from ..model.trace import constant
from .batched_qp import TracedQP
from .plan import STEP

INTERIOR = 0.01  # share of a joint's range or speed limit that projection keeps clear
WRENCH_SCALE = 0.05  # weights; small, so that the feasibility QP first tries to stand as at the start


class SampleProblems:
    """Projection, feasibility and holding, each traced on first use.

    Attributes:
        lower: With ``upper`` and ``speed``, the bounds on the coordinates and their rates that projection aims for.
    """

    def __init__(self, manifold: Manifold) -> None:
        self.manifold, self.robot = manifold, manifold.robot
        joints, limits = self.robot.joints, self.robot.joints.limits
        self.lower, self.upper, self.speed = (np.full(len(self.robot.start), x) for x in (-np.inf, np.inf, np.inf))
        for joint, column in zip(*np.nonzero(joints.map), strict=True):
            gear = joints.map[joint, column]
            low, high = np.sort((np.array([limits.lower[joint], limits.upper[joint]]) - joints.offset[joint]) / gear)
            room = INTERIOR * min(high - low, 2 * np.pi)
            self.lower[column], self.upper[column] = (
                max(self.lower[column], low + room),
                min(self.upper[column], high - room),
            )
            self.speed[column] = min(self.speed[column], (1 - INTERIOR) * limits.velocity[joint] / abs(gear))
        self._jacobian = ca.jacobian(self.robot.contacts.residual, self.robot.trace.q)

    @cached_property
    def position(self) -> TracedQP:
        """Given q, the least step ``mobility * x`` that closes the linearised contacts within the joint limits."""
        q = self.robot.trace.q
        return self._projection([q], q, self.robot.contacts.residual, self.lower, self.upper)

    @cached_property
    def velocity(self) -> TracedQP:
        """Given q and v, the least step ``mobility * x`` that stills the contacts within the speed limits."""
        trace = self.robot.trace
        return self._projection([trace.q, trace.v], trace.v, self._jacobian @ trace.v, -self.speed, self.speed)

    @cached_property
    def output_motion(self) -> Kernel:
        """Given q and v, the output and its velocity."""
        trace = self.robot.trace
        return Kernel([trace.q, trace.v], [self.robot.output, trace.rate(self.robot.output)])

    @cached_property
    def feasibility(self) -> TracedQP:
        """Given q, v and a wrench to stay near, an acceleration and wrench that meet every constraint for a step."""
        robot, trace, wrench = self.robot, self.robot.trace, self.robot.contacts.wrench
        x, near = ca.SX.sym("x", len(robot.start) + wrench.numel()), ca.SX.sym("near", wrench.numel())
        acceleration = x[: len(robot.start), 0] * (robot.unit * GRAVITY / robot.length)
        kept = trace.rate(trace.rate(robot.contacts.residual)) * robot.length / GRAVITY
        balance, rows = self._instant(0.0)
        following = ca.vertcat(trace.q + STEP * trace.v + STEP**2 / 2 * trace.a, trace.v + STEP * trace.a)
        limited = np.flatnonzero(robot.rows.of_kind("position", "velocity")[~robot.rows.of_kind("balance")]).tolist()
        rows[limited] = ca.substitute(rows[limited], ca.vertcat(trace.q, trace.v), following)
        inputs = [acceleration, near + WRENCH_SCALE * x[len(robot.start) :, 0]]
        parts = ca.substitute([ca.vertcat(kept, balance), rows], [trace.a, wrench], inputs)
        return TracedQP([trace.q, trace.v, near], x, *parts)

    @cached_property
    def holding(self) -> TracedQP:
        """Given q and a margin, the least scaled wrench that holds the pose at rest."""
        trace, margin = self.robot.trace, self.robot.rows.margin
        rest = [ca.SX.zeros(trace.v.shape)] * 2
        parts = ca.substitute(list(self._instant(margin)), [trace.v, trace.a], rest)
        return TracedQP([trace.q, margin], self.robot.contacts.wrench, *parts)

    def _instant(self, margin: ca.SX | float) -> tuple[ca.SX, ca.SX]:
        robot, rows = self.robot, self.robot.rows
        values = rows.values[np.flatnonzero(~rows.of_kind("balance")).tolist(), 0]
        values = ca.substitute([values], [rows.load, rows.margin], [robot.drive_load, ca.SX(margin)])[0]
        return robot.drive_load[np.flatnonzero(~robot.joints.motors).tolist(), 0] / robot.weight, values

    def _projection(self, parameters: list[ca.SX], value: ca.SX, error: ca.SX, lower: Array, upper: Array) -> TracedQP:
        x = ca.SX.sym("x", value.numel())
        step = constant(self.manifold.mobility) * x
        bounds = [
            sign * (value[index] + step[index] - end)
            for sign, ends in ((-1, lower), (1, upper))
            for index, end in enumerate(ends)
            if np.isfinite(end)
        ]
        return TracedQP(parameters, x, error + self._jacobian @ step, ca.vertcat(ca.SX(0, 1), *bounds))

"""The quadratic programs that a sample goes through (the paper's section 3.1)."""

from __future__ import annotations

from functools import cached_property

import casadi as ca
import numpy as np

from ...arrays import Array
from ...gravity import GRAVITY
from ...model.kernel import Kernel
from ...model.trace import constant
from ...task.scene import Scene
from ..plan import STEP
from ..solvers.batched_qp import TracedQP
from ..statics.solver import Statics

INTERIOR = 0.01  # share of a joint's range or speed limit that projection keeps clear
WRENCH_SCALE = 0.05  # weights; small, so that the feasibility QP first tries to stand as at the start


class SampleProblems:
    """Projection and feasibility, each traced on first use.

    Attributes:
        lower: With ``upper`` and ``speed``, the bounds on the coordinates and their rates that projection aims for.
    """

    def __init__(self, scene: Scene, statics: Statics) -> None:
        self.scene, self.statics, self.robot = scene, statics, scene.robot
        joints, limits = self.robot.joints, self.robot.joints.limits
        self.lower, self.upper, self.speed = (np.full(len(self.robot.home), x) for x in (-np.inf, np.inf, np.inf))
        for joint, column in zip(*np.nonzero(joints.map), strict=True):
            gear = joints.map[joint, column]
            low, high = np.sort((np.array([limits.lower[joint], limits.upper[joint]]) - joints.offset[joint]) / gear)
            room = INTERIOR * min(high - low, 2 * np.pi)
            self.lower[column] = max(self.lower[column], low + room)
            self.upper[column] = min(self.upper[column], high - room)
            self.speed[column] = min(self.speed[column], (1 - INTERIOR) * limits.velocity[joint] / abs(gear))
        self._jacobian = ca.jacobian(self.scene.contacts.residual, self.robot.trace.q)

    @cached_property
    def position(self) -> TracedQP:
        """Given q, the least step ``compliance * x`` that closes the linearised contacts within the joint limits."""
        q = self.robot.trace.q
        return self._projection([q], q, self.scene.contacts.residual, self.lower, self.upper)

    @cached_property
    def velocity(self) -> TracedQP:
        """Given q and v, the least step ``compliance * x`` that stills the contacts within the speed limits."""
        trace = self.robot.trace
        return self._projection([trace.q, trace.v], trace.v, self._jacobian @ trace.v, -self.speed, self.speed)

    @cached_property
    def output_motion(self) -> Kernel:
        """Given q and v, the output and its velocity."""
        trace, output = self.robot.trace, self.scene.output_expression
        return Kernel([trace.q, trace.v], [output, trace.rate(output)])

    @cached_property
    def feasibility(self) -> TracedQP:
        """Given q, v and a wrench to stay near, an acceleration and wrench that meet every constraint for a step."""
        robot, trace, wrench = self.robot, self.robot.trace, self.scene.contacts.wrench
        x, near = ca.SX.sym("x", len(robot.home) + wrench.numel()), ca.SX.sym("near", wrench.numel())
        acceleration = x[: len(robot.home), 0] * (robot.unit * GRAVITY / robot.length)
        kept = trace.rate(trace.rate(self.scene.contacts.residual)) * robot.length / GRAVITY
        limits = self.scene.limits
        balance, rows = limits.with_load(self.scene.contacts.drive_load)
        following = ca.vertcat(trace.q + STEP * trace.v + STEP**2 / 2 * trace.a, trace.v + STEP * trace.a)
        limited = np.flatnonzero(limits.of_kind("position", "velocity")[~limits.of_kind("balance")]).tolist()
        rows[limited] = ca.substitute(rows[limited], ca.vertcat(trace.q, trace.v), following)
        inputs = [acceleration, near + WRENCH_SCALE * x[len(robot.home) :, 0]]
        parts = ca.substitute(
            [ca.vertcat(kept, balance), rows], [trace.a, wrench, limits.margins], [*inputs, ca.SX.zeros(3)]
        )
        return TracedQP([trace.q, trace.v, near], x, *parts)

    def _projection(self, parameters: list[ca.SX], value: ca.SX, error: ca.SX, lower: Array, upper: Array) -> TracedQP:
        x = ca.SX.sym("x", value.numel())
        step = constant(self.scene.manifold.compliance) * x
        bounds = [
            sign * (value[index] + step[index] - end)
            for sign, ends in ((-1, lower), (1, upper))
            for index, end in enumerate(ends)
            if np.isfinite(end)
        ]
        return TracedQP(parameters, x, error + self._jacobian @ step, ca.vertcat(ca.SX(0, 1), *bounds))

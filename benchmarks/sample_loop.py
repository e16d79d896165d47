"""The paper's sampling, one state at a time, with DART for the dynamics and quadprog for each QP.

It is written for a planar leg on one sole. Whatever does not depend on the sample is built once, outside the loop.
"""

from __future__ import annotations

import math

import numpy as np
import quadprog

from contactreach_dart.arrays import Array
from contactreach_dart.model.skeleton import build_skeleton
from contactreach_dart.planning.plan import STEP
from contactreach_dart.planning.sampling.problems import SampleProblems
from contactreach_dart.planning.sampling.states import PROJECTED, PROJECTION_STEPS, Samples, reflect

PLANAR = np.array([3, 5, 1])  # x, z and pitch among the rows of DART's Jacobians, which are angular and then linear
PASSIVE = 3  # the first coordinates have no motor
WRENCH_COST = 0.01  # per N^2, against 1 per (rad/s^2)^2


class SampleLoop:
    """Projection, the feasibility QP, holding and the output, under the same limits as the planner's."""

    def __init__(self, problems: SampleProblems) -> None:
        robot, limits = problems.robot, problems.robot.joints.limits
        (contact,), size = problems.scene.scenario.contacts, len(robot.home)
        self._problems, self._limits, self._skeleton = problems, limits, build_skeleton(robot.description, False)
        self._foot, self._centre = self._skeleton.getBodyNode(contact.link), np.array(contact.position)
        self._offset, self._slowest = contact.position, -problems.speed
        self._body = self._skeleton.getBodyNode(problems.scene.scenario.output.link)
        self._skeleton.setPositions(robot.home)
        self._support = self._sole()
        self._inverse_factor, self._zero = np.diag(problems.scene.manifold.compliance), np.zeros(size)
        self._steps = np.vstack([np.zeros((3, size)), np.eye(size), -np.eye(size)])
        mu, half = contact.friction, contact.size[0] / 2
        self._cone = np.array([[1, mu, 0], [-1, mu, 0], [0, half, 1], [0, half, -1]])
        self._cost = np.diag(np.r_[np.ones(size), np.full(3, WRENCH_COST)])
        self._pull = self._cost @ np.r_[self._zero, 0, robot.weight, 0]
        # Rows: contact (3), passive joints (3), efforts from below and above, accelerations likewise, the cone.
        self._rows = np.zeros((3 + 2 * size - PASSIVE + 2 * size + 4, size + 3))
        self._rows[-4 - 2 * size : -4, :size], self._rows[-4:, size:] = self._steps[3:], self._cone
        self._effort = np.r_[np.zeros(PASSIVE), limits.effort[PASSIVE:]]

    def run(self, positions: Array, velocities: Array) -> Samples:
        """What `sample_states` makes of these draws."""
        problems, kept, projected = self._problems, [], 0
        positions = reflect(positions, problems.lower, problems.upper)
        for q, v in zip(positions, reflect(velocities, -problems.speed, problems.speed), strict=True):
            try:
                q, v, jacobian = self._project(q, v)
                projected += 1
                self._test(q, v, jacobian)
            except ValueError:  # how quadprog reports inconsistent constraints
                continue
            output = self._body.getWorldTransform().translation()[::2]
            kept.append((q, v, output, self._body.getLinearVelocity()[::2], self._holdable(jacobian)))
        return Samples(len(positions), projected, *map(np.array, zip(*kept, strict=True)))

    def _sole(self) -> Array:
        (cos, _, sin, x), _, (*_, z), _ = self._foot.getWorldTransform().matrix().tolist()
        ahead, _, above = self._offset
        return np.array([x + cos * ahead + sin * above, z + cos * above - sin * ahead, math.atan2(sin, cos)])

    def _project(self, q: Array, v: Array) -> tuple[Array, Array, Array]:
        problems = self._problems
        for _ in range(PROJECTION_STEPS + 1):
            self._skeleton.setPositions(q)
            error = self._sole() - self._support
            jacobian = self._foot.getWorldJacobian(self._centre).take(PLANAR, 0)
            if max(map(abs, error.tolist())) <= PROJECTED:
                return q, v + self._step(jacobian, jacobian @ v, v, self._slowest, problems.speed), jacobian
            q = q + self._step(jacobian, error, q, problems.lower, problems.upper)
        raise ValueError("the projection did not converge")

    def _step(self, jacobian: Array, error: Array, value: Array, lower: Array, upper: Array) -> Array:
        self._steps[:3] = jacobian
        levels = np.concatenate([-error, lower - value, value - upper])
        return quadprog.solve_qp(self._inverse_factor, self._zero, self._steps.T, levels, 3, True)[0]

    def _test(self, q: Array, v: Array, jacobian: Array) -> None:
        skeleton, limits, rows, size = self._skeleton, self._limits, self._rows, len(q)
        skeleton.setVelocities(v)
        bias, drift = skeleton.getCoriolisAndGravityForces(), self._foot.getLinearAcceleration(self._centre)
        rows[:3, :size] = jacobian
        rows[3 : 3 + size, :size], rows[3 : 3 + size, size:] = skeleton.getMassMatrix(), -jacobian.T
        rows[3 + size : 3 + 2 * size - PASSIVE] = -rows[3 + PASSIVE : 3 + size]
        coasting = q + STEP * v
        least = np.maximum((limits.lower - coasting) * (2 / STEP**2), (-limits.velocity - v) / STEP)
        most = np.minimum((limits.upper - coasting) * (2 / STEP**2), (limits.velocity - v) / STEP)
        efforts = (-self._effort - bias, (bias - self._effort)[PASSIVE:])
        levels = np.concatenate([(-drift[0], -drift[2], 0), *efforts, least, -most, self._zero[:4]])
        quadprog.solve_qp(self._cost, self._pull, rows.T, levels, 3 + PASSIVE)

    def _holdable(self, jacobian: Array) -> bool:
        gravity = self._skeleton.getGravityForces()
        rows = np.concatenate([-jacobian.T, jacobian.T[PASSIVE:], self._cone])
        levels = np.concatenate([-self._effort - gravity, (gravity - self._effort)[PASSIVE:], self._zero[:4]])
        try:
            quadprog.solve_qp(self._cost[-3:, -3:], self._zero[:3], rows.T, levels, PASSIVE)
        except ValueError:
            return False
        return True

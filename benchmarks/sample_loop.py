"""The paper's sampling, one state at a time, with DART for the dynamics and quadprog for each QP.

It is written for a planar leg on one sole, whose output is its first two coordinates. Whatever does not depend on the
sample is built once, outside the loop, and each QP's right-hand side takes a single product.
"""

from __future__ import annotations

import math

import numpy as np
import quadprog
from scipy.linalg import block_diag

from contactreach_dart.arrays import Array
from contactreach_dart.model.skeleton import build_skeleton
from contactreach_dart.planning.plan import STEP
from contactreach_dart.planning.sampling.problems import SampleProblems
from contactreach_dart.planning.sampling.states import PROJECTED, PROJECTION_STEPS, Samples, reflect

PLANAR = np.array([3, 5, 1])  # x, z and pitch among the rows of DART's Jacobians, which are angular and then linear
PASSIVE = 3  # the first coordinates have no motor
WRENCH_COST = 0.01  # per N^2, against 1 per (rad/s^2)^2


class SampleLoop:
    """Projection, the feasibility QP and the test of holding, under the same limits as the planner's."""

    def __init__(self, problems: SampleProblems) -> None:
        robot, limits = problems.robot, problems.robot.joints.limits
        (contact,), size = problems.scene.scenario.contacts, len(robot.home)
        self._problems, self._contact, self._skeleton = problems, contact, build_skeleton(robot.description, False)
        self._foot, self._centre = self._skeleton.getBodyNode(contact.link), np.array(contact.position)
        self._skeleton.setPositions(robot.home)
        self._support, self._effort = self._sole(), limits.effort[PASSIVE:].tolist()
        motors, joints = np.eye(size)[PASSIVE:], slice(PASSIVE, None)
        either_way = np.vstack([motors, -motors])

        # Rows of a projection: the contact (3), and every coordinate's bounds from below and above.
        self._inverse_factor, self._zero = np.diag(problems.scene.manifold.compliance), np.zeros(size)
        self._steps = np.vstack([np.zeros((3, size)), np.eye(size), -np.eye(size)])
        self._bounded = -self._steps
        self._positions = np.r_[0, 0, 0, problems.lower, -problems.upper]
        self._speeds = np.r_[0, 0, 0, -problems.speed, -problems.speed]

        # Rows of the feasibility QP: the contact (3), the passive joints (3), then the efforts, the next positions
        # and the next speeds from below and above, and the cone (4). Its unknowns are the acceleration and the wrench.
        mu, half = contact.friction, contact.size[0] / 2
        cone = np.array([[1, mu, 0], [-1, mu, 0], [0, half, 1], [0, half, -1]])
        self._forces = np.vstack([np.eye(size)[:PASSIVE], either_way])
        self._rows = block_diag(np.vstack([np.zeros((3, size)), self._forces, either_way, either_way]), cone)
        self._dynamics, self._inertia = self._rows[3 : 3 + len(self._forces)], np.zeros((size, size + 3))
        cost = np.r_[np.ones(size), np.full(3, WRENCH_COST)]
        self._inverse_root, self._pull = np.diag(cost**-0.5), cost * np.r_[self._zero, 0, robot.weight, 0]
        coasting = np.kron([[2 / STEP**2, 2 / STEP], [0, 1 / STEP]], either_way)
        # The right-hand side is ``_levels + _by_state @ (the sole's linear acceleration, the bias forces, q, v)``.
        self._by_state = -block_diag([[1, 0, 0], [0, 0, 1], [0, 0, 0]], self._forces, coasting, np.zeros((4, 0)))
        reach = np.r_[limits.lower[joints], -limits.upper[joints]] * 2 / STEP**2
        efforts, speeds = -np.tile(limits.effort[joints], 2), -np.tile(limits.velocity[joints], 2) / STEP
        self._levels = np.r_[np.zeros(3 + PASSIVE), efforts, reach, speeds, np.zeros(4)]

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
            kept.append((q, v, self._holdable(jacobian)))
        q, v, holdable = map(np.array, zip(*kept, strict=True))
        return Samples(len(positions), projected, q, v, q[:, :2], v[:, :2], holdable)

    def _sole(self) -> tuple[float, float, float]:
        (cos, _, sin, x), _, (*_, z), _ = self._foot.getWorldTransform().matrix().tolist()
        ahead, _, above = self._contact.position
        return x + cos * ahead + sin * above, z + cos * above - sin * ahead, math.atan2(sin, cos)

    def _project(self, q: Array, v: Array) -> tuple[Array, Array, Array]:
        x, z, pitch = self._support
        for _ in range(PROJECTION_STEPS + 1):
            self._skeleton.setPositions(q)
            now = self._sole()
            gap = x - now[0], z - now[1], pitch - now[2]
            self._steps[:3] = jacobian = self._foot.getWorldJacobian(self._centre).take(PLANAR, 0)
            if max(map(abs, gap)) <= PROJECTED:
                return q, v + self._step(self._speeds - self._steps.dot(v)), jacobian
            levels = self._positions + self._bounded.dot(q)
            levels[:3] = gap
            q = q + self._step(levels)
        raise ValueError("the projection did not converge")

    def _step(self, levels: Array) -> Array:
        return quadprog.solve_qp(self._inverse_factor, self._zero, self._steps.T, levels, 3, True)[0]

    def _test(self, q: Array, v: Array, jacobian: Array) -> None:
        skeleton, size = self._skeleton, len(q)
        skeleton.setVelocities(v)
        state = (self._foot.getLinearAcceleration(self._centre), skeleton.getCoriolisAndGravityForces(), q, v)
        self._rows[:3, :size] = jacobian
        self._inertia[:, :size], self._inertia[:, size:] = skeleton.getMassMatrix(), -jacobian.T
        self._forces.dot(self._inertia, out=self._dynamics)
        levels = self._levels + self._by_state.dot(np.concatenate(state))
        quadprog.solve_qp(self._inverse_root, self._pull, self._rows.T, levels, 3 + PASSIVE, True)

    def _holdable(self, jacobian: Array) -> bool:
        """The passive joints fix the sole's wrench at rest, so this needs no QP. Its horizontal force is zero."""
        (_, load, moment, *torques), (_, levers, turns) = self._skeleton.getGravityForces().tolist(), jacobian.tolist()
        moment -= levers[2] * load
        motors = zip(torques, levers[PASSIVE:], turns[PASSIVE:], self._effort, strict=True)
        return abs(moment) <= load * self._contact.size[0] / 2 and all(
            abs(torque - lever * load - turn * moment) <= most for torque, lever, turn, most in motors
        )

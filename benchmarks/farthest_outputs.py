"""The peer for reachable sets: how far the output can get along a direction, by optimal control with IPOPT.

It shares the robot's traced dynamics and constraint rows with the product, and nothing else. The contacts are
equations in the full coordinates, the motors' accelerations are held for each step, and the rows hold at both ends
of each step. It ignores collisions and each step's middle, which can only make its set larger.
"""

import casadi as ca
import numpy as np

from contactreach_dart.task.scene import Scene

OPTIONS = {
    "print_time": False,
    "ipopt": {"print_level": 0, "sb": "yes", "tol": 1e-4, "max_iter": 200, "min_refinement_steps": 0},
}
SHARED = {"cse": True}
ACCELERATION = 100.0  # rad/s^2 or m/s^2 to a unit of the unknowns
GAIN = 100.0  # of the cost, so that IPOPT's tolerance is far below a millimetre


class FarthestOutputs:
    """For a robot whose motors fix its pose once its contacts are closed, as Draco's do."""

    def __init__(self, scene: Scene, steps: int) -> None:
        robot, trace, contacts, rows = scene.robot, scene.robot.trace, scene.contacts, scene.limits
        motors, size = np.flatnonzero(robot.joints.motors).tolist(), len(robot.home)
        unpowered = np.flatnonzero(~robot.joints.motors).tolist()
        values = ca.substitute([rows.values], [rows.load, rows.margins], [contacts.drive_load, ca.SX.zeros(3)])[0]
        of_state, slip = rows.of_kind("position", "velocity"), trace.rate(contacts.residual)
        state = ca.Function(
            "state",
            [trace.q, trace.v],
            [ca.vertcat(contacts.residual, slip), values[np.flatnonzero(of_state).tolist()], scene.output_expression],
            SHARED,
        )
        balance = ca.vertcat(trace.rate(slip) / ACCELERATION, contacts.drive_load[unpowered] / robot.weight)
        instant = ca.Function(
            "instant",
            [trace.q, trace.v, trace.a, contacts.wrench],
            [balance, values[np.flatnonzero(~of_state).tolist()]],
            SHARED,
        )
        parameters = ca.SX.sym("parameters", scene.output_expression.numel() + 1)
        direction, step = parameters[:-1], parameters[-1]
        unknowns, guess, zero, negative = [], [], [], []

        def unknown(start: np.ndarray) -> ca.SX:
            unknowns.append(ca.SX.sym("x", len(start)))
            guess.append(start)
            return unknowns[-1]

        q, v = ca.SX(robot.home), ca.SX.zeros(size)
        for _ in range(steps):
            held = ACCELERATION * unknown(np.zeros(len(motors)))
            next_q, next_v = unknown(robot.home), unknown(np.zeros(size))
            zero += [(next_q - q - step * v)[motors] - step**2 / 2 * held, (next_v - v)[motors] - step * held]
            for pose, velocity in ((q, v), (next_q, next_v)):
                a = ca.SX.zeros(size)
                a[motors], a[unpowered] = held, ACCELERATION * unknown(np.zeros(len(unpowered)))
                equal, below = instant(pose, velocity, a, unknown(np.zeros(contacts.wrench.numel())))
                zero.append(equal)
                negative.append(below)
            q, v = next_q, next_v
            equal, below, output = state(q, v)
            zero.append(equal)
            negative.append(below)
        x, equal, below = ca.vertcat(*unknowns), ca.vertcat(*zero), ca.vertcat(*negative)
        problem = {"x": x, "p": parameters, "f": -GAIN * ca.dot(direction, output), "g": ca.vertcat(equal, below)}
        self._solver, self._output = ca.nlpsol("farthest", "ipopt", problem, OPTIONS), ca.Function("y", [x], [output])
        self._lower = np.concatenate([np.zeros(equal.numel()), np.full(below.numel(), -np.inf)])
        self._guess, self._steps = np.concatenate(guess), steps

    def solve(self, horizon: float, directions: np.ndarray) -> np.ndarray:
        """The farthest output along each direction, from rest as the first guess; NaN where IPOPT fails."""
        outputs = np.full(directions.shape, np.nan)
        for output, direction in zip(outputs, directions, strict=True):
            found = self._solver(x0=self._guess, p=[*direction, horizon / self._steps], lbg=self._lower, ubg=0)
            if self._solver.stats()["success"]:
                output[:] = self._output(found["x"]).full().ravel()
        return outputs

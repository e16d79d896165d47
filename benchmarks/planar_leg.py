"""A planar leg on one sole in CasADi, from Lagrange's equations and Pinocchio's reading of the URDF.

It shares no dynamics with the planner. The coordinates are x, z and pitch, which have no motor, and then the joints.
"""

from __future__ import annotations

import casadi as ca
import numpy as np
from reference import ReferenceRobot

from contactreach_dart.arrays import Array
from contactreach_dart.scenario.spec import Scenario

PASSIVE = 3
QUIET_IPOPT = {"print_time": False, "ipopt.print_level": 0, "ipopt.sb": "yes"}
LEAST_SQUARE = 1e-12  # m^2; keeps the distance to a box differentiable inside it


class PlanarLeg:
    """The model, with its limits.

    Attributes:
        output: q -> (x, z).
        sole: q -> (x, z, pitch) of the contact's centre.
        sole_motion: (q, v, a) -> its velocity and acceleration.
        efforts: (q, v, a, wrench) -> what each coordinate needs, with the wrench (fx, fz, ty) in weights.
        cone: Rows with ``cone @ wrench >= 0``.
    """

    def __init__(self, scenario: Scenario) -> None:
        robot = ReferenceRobot(scenario)
        model, ((contact, sole_frame),) = robot.model, robot.contacts.items()
        self.start, self.size, self.weight = robot.start, model.nv, robot.weight
        self.lower, self.upper = model.lowerPositionLimit.copy(), model.upperPositionLimit.copy()
        self.speed, self.effort = model.velocityLimit.copy(), np.r_[np.zeros(PASSIVE), model.effortLimit[PASSIVE:]]
        mu, half = contact.friction, contact.size[0] / 2
        self.cone = np.array([[1, mu, 0], [-1, mu, 0], [0, 1, 1 / half], [0, 1, -1 / half]])

        q, v, a, wrench = (ca.SX.sym("x", size) for size in (self.size, self.size, self.size, 3))
        poses = {PASSIVE: q[:PASSIVE]}  # by joint; the sliders before it weigh next to nothing
        for joint in range(PASSIVE + 1, model.njoints):
            origin = _carried(poses[model.parents[joint]], model.jointPlacements[joint].translation)
            poses[joint] = origin + ca.vertcat(0, 0, q[joint - 1])

        def rate(value: ca.SX) -> ca.SX:
            return ca.jtimes(value, ca.vertcat(q, v), ca.vertcat(v, a))

        output, sole = (
            _carried(poses[model.frames[index].parentJoint], model.frames[index].placement.translation)
            for index in (robot.output, sole_frame)
        )
        efforts = -ca.jtimes(sole, q, self.weight * wrench, True)
        for joint, pose in poses.items():
            body = model.inertias[joint]
            centre, masses = _carried(pose, body.lever), ca.DM([body.mass, body.mass, body.inertia[1, 1]])
            efforts += ca.jtimes(centre, q, masses * (rate(rate(centre)) + ca.DM([0, 9.81, 0])), True)
        options = {"cse": True}
        self.output, self.sole = ca.Function("output", [q], [output[:2]]), ca.Function("sole", [q], [sole], options)
        self.sole_motion = ca.Function("sole_motion", [q, v, a], [rate(sole), rate(rate(sole))], options)
        self.efforts = ca.Function("efforts", [q, v, a, wrench], [efforts], options)


class Program:
    """Collects the variables and constraints of a nonlinear program."""

    def __init__(self) -> None:
        self._parts: dict[str, list] = {name: [] for name in ("x", "lbx", "ubx", "g", "lbg", "ubg")}

    def variable(self, rows: int, columns: int, lower: Array | float = -np.inf, upper: Array | float = np.inf) -> ca.SX:
        """A matrix of unknowns, with the same bounds on each column."""
        symbol = ca.SX.sym("x", rows, columns)
        self._add("x", symbol, lower, upper)
        return symbol

    def require(self, value: ca.SX, lower: Array | float = 0.0, upper: Array | float = 0.0) -> None:
        """Bound each column of an expression; by default it is zero."""
        self._add("g", value, lower, upper)

    def build(self, cost: ca.SX, options: dict, parameters: ca.SX | None = None) -> tuple[ca.Function, dict]:
        """IPOPT, and the bounds to call it with."""
        problem = {"f": cost, **{name: ca.vertcat(*self._parts[name]) for name in "xg"}}
        problem |= {} if parameters is None else {"p": parameters}
        bounds = {name: np.concatenate(parts) for name, parts in self._parts.items() if name not in problem}
        return ca.nlpsol("program", "ipopt", problem, QUIET_IPOPT | options), bounds

    def _add(self, kind: str, value: ca.SX, lower: Array | float, upper: Array | float) -> None:
        self._parts[kind].append(ca.vec(value))
        for side, bound in (("lb", lower), ("ub", upper)):
            self._parts[side + kind].append(np.tile(np.broadcast_to(bound, value.shape[0]), value.shape[1]))


def walls(scenario: Scenario) -> Array:
    """The keep-out boxes, each as its centre and half-sizes, (boxes, 4)."""
    return np.array([[*box.center, *np.array(box.size) / 2] for box in scenario.keep_out]).reshape(-1, 4)


def box_distances(points: ca.SX, box: Array | ca.SX) -> ca.SX:
    """The signed distance from each column to a box."""
    x, z = (ca.fabs(points[axis, :] - box[axis]) - box[2 + axis] for axis in range(2))
    return ca.sqrt(ca.fmax(x, 0) ** 2 + ca.fmax(z, 0) ** 2 + LEAST_SQUARE) + ca.fmin(ca.fmax(x, z), 0)


def depth_in_walls(path: Array, boxes: Array) -> float:
    """How far the deepest of these points, (rows, 2), lies in a box; 0 if none does."""
    return float((boxes[:, 2:] - np.abs(path[:, None] - boxes[:, :2])).min(2).max(initial=0))


def _carried(pose: ca.SX, offset: Array) -> ca.SX:
    cos, sin = ca.cos(pose[2]), ca.sin(pose[2])
    return pose + ca.vertcat(cos * offset[0] + sin * offset[2], cos * offset[2] - sin * offset[0], 0)

"""The shortest motion of a planar leg along a plan's route: IPOPT on the limits themselves, with no margin."""

from __future__ import annotations

from dataclasses import dataclass

import casadi as ca
import numpy as np
from planar_leg import PASSIVE, PlanarLeg, Program, box_distances, depth_in_walls, walls

from contactreach_dart.arrays import Array
from contactreach_dart.planning.plan import Plan
from contactreach_dart.scenario.spec import Scenario

INTERVALS = 40  # of constant joint acceleration, which may jump between them
WALL_CHECKS = 3  # in each interval
ROUNDING = 0.002  # m; the walls' corners are rounded off, which can only shorten the motion
ACCELERATION = 100.0  # rad/s^2; scales the variables
STEADINESS = 1e-5  # s for a mean squared acceleration of 1; picks one motion among the equally short ones
# A small barrier and no push from the bounds keep the first steps near the plan, and so on its route.
OPTIONS = {"ipopt.tol": 1e-5, "ipopt.max_iter": 1000, "ipopt.mu_init": 1e-4, "ipopt.bound_push": 1e-6}


@dataclass(frozen=True)
class Shortest:
    """``same_route`` says that it passes each wall on the plan's side; ``wall_depth`` is in m, at its check points."""

    duration: float
    converged: bool
    same_route: bool
    wall_depth: float


class MinimumTime:
    """A solver for one leg and its number of walls. The joints are the variables; the sole then fixes the base."""

    def __init__(self, scenario: Scenario) -> None:
        leg, program, count = PlanarLeg(scenario), Program(), len(scenario.keep_out)
        joints, (output, demands) = slice(PASSIVE, None), _on_its_sole(leg)
        size, goal, boxes = leg.size - PASSIVE, ca.SX.sym("goal", 2), ca.SX.sym("boxes", 4, count)
        duration, miss = program.variable(1, 1, 0.01), program.variable(2, 1)
        q = program.variable(size, INTERVALS + 1, leg.lower[joints], leg.upper[joints])
        v = program.variable(size, INTERVALS + 1, -leg.speed[joints], leg.speed[joints])
        scaled = program.variable(size, INTERVALS)
        a, step = ACCELERATION * scaled, duration / INTERVALS

        def after(share: float) -> ca.SX:
            return q[:, :-1] + share * step * v[:, :-1] + (share * step) ** 2 / 2 * a

        program.require(q[:, 0], leg.start[joints], leg.start[joints])
        program.require(ca.vertcat(v[:, 0], v[:, -1], output(q[:, -1]) - goal - scenario.goal.tolerance * miss))
        program.require(ca.sumsqr(miss), -np.inf, 1.0)
        program.require(ca.vertcat(q[:, 1:] - after(1), v[:, 1:] - v[:, :-1] - step * a))
        middle, held = (after(0.5), v[:, :-1] + step / 2 * a, a), (q[:, -1], np.zeros(size), np.zeros(size))
        for wrench, efforts in (demands(*middle), demands(*held)):
            program.require(leg.cone @ wrench, upper=np.inf)
            program.require(efforts / leg.effort[joints], -1.0, 1.0)
        poses = ca.vertcat(*(after((check + 1) / WALL_CHECKS) for check in range(WALL_CHECKS)))
        path = output(ca.reshape(poses, size, -1))
        for index in range(count):
            program.require(box_distances(path, boxes[:, index] - [0, 0, ROUNDING, ROUNDING]), ROUNDING, np.inf)
        cost = duration + STEADINESS * ca.sumsqr(scaled) / INTERVALS
        self._solver, self._bounds = program.build(cost, OPTIONS, ca.veccat(goal, boxes))
        self._path = ca.Function("path", [ca.veccat(duration, miss, q, v, scaled)], [path])

    def solve(self, plan: Plan) -> Shortest:
        """Shorten a plan as far as it goes."""
        boxes, times = walls(plan.scenario), np.linspace(0, plan.duration, INTERVALS + 1)
        q, v = (
            np.column_stack([np.interp(times, plan.time, column) for column in values.T[PASSIVE:]])
            for values in (plan.position, plan.velocity)
        )
        scaled = np.diff(v, axis=0) / times[1] / ACCELERATION
        guess = np.concatenate([[plan.duration, 0, 0], q.ravel(), v.ravel(), scaled.ravel()])
        x = self._solver(x0=guess, p=np.r_[plan.evidence.goal, boxes.ravel()], **self._bounds)["x"]
        path = np.vstack([plan.output[0], np.array(self._path(x)).T])
        same = np.abs(_windings(path, boxes) - _windings(plan.output, boxes)).max(initial=0) < np.pi
        return Shortest(float(x[0]), bool(self._solver.stats()["success"]), bool(same), depth_in_walls(path, boxes))


def _on_its_sole(leg: PlanarLeg) -> tuple[ca.Function, ca.Function]:
    """Joints -> the output, and their positions, speeds and accelerations -> the wrench and the motors' efforts."""
    joints, speeds, changes = (ca.SX.sym("joints", leg.size - PASSIVE) for _ in range(3))
    support = leg.sole(leg.start)
    pitch = support[2] - ca.sum1(joints)
    q = ca.vertcat(support[:2] - leg.sole(ca.vertcat(0, 0, pitch, joints))[:2], pitch, joints)
    v = ca.jtimes(q, joints, speeds)
    a = ca.jtimes(v, ca.vertcat(joints, speeds), ca.vertcat(speeds, changes))
    unknown = ca.SX.sym("wrench", 3)
    efforts = leg.efforts(q, v, a, unknown)
    slopes, unsupported = ca.jacobian(efforts, unknown), ca.substitute(efforts, unknown, ca.SX.zeros(3))
    wrench = -ca.solve(slopes[:PASSIVE, :], unsupported[:PASSIVE])
    demands = [wrench, (unsupported + slopes @ wrench)[PASSIVE:]]
    return (
        ca.Function("output", [joints], [leg.output(q)], {"cse": True}),
        ca.Function("demands", [joints, speeds, changes], demands, {"cse": True}),
    )


def _windings(path: Array, boxes: Array) -> Array:
    """The angle that a path sweeps around each box's centre; another route differs by a whole turn."""
    offsets = path[:, None] - boxes[:, :2]
    angles = np.unwrap(np.arctan2(offsets[..., 1], offsets[..., 0]), axis=0)
    return angles[-1] - angles[0]

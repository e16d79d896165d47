"""A maze as a direct transcription in plain CasADi + IPOPT, with no route and hard constraints at the knots."""

from __future__ import annotations

import casadi as ca
import numpy as np
from planar_leg import PlanarLeg, Program, box_distances, walls

from contactreach_dart.arrays import Array
from contactreach_dart.planning.plan import STEP
from contactreach_dart.scenario.spec import Scenario

KNOTS = 40
DURATION = 2.0  # s
CLEARANCE = 0.01  # m at the knots, so that the path between two of them does not clip each corner
STABILISER = (100.0, 20.0)  # Baumgarte's gains on the sole's position and velocity
OPTIONS = {"ipopt.tol": 1e-4, "ipopt.max_iter": 500}


class IpoptPeer:
    """Least acceleration from rest to rest. One solver serves both solves: the first leaves the walls unbounded."""

    def __init__(self, scenario: Scenario) -> None:
        self._leg = leg = PlanarLeg(scenario)
        program, step, boxes = Program(), DURATION / KNOTS, walls(scenario)
        q = program.variable(leg.size, KNOTS + 1, leg.lower, leg.upper)
        v = program.variable(leg.size, KNOTS + 1, -leg.speed, leg.speed)
        a, wrench = program.variable(leg.size, KNOTS), program.variable(3, KNOTS)
        now, goal = (q[:, :-1], v[:, :-1], a), ca.SX.sym("goal", 2)
        program.require(q[:, 0], leg.start, leg.start)
        program.require(ca.vertcat(v[:, 0], v[3:, -1], leg.output(q[:, -1]) - goal))
        program.require(q[:, 1:] - q[:, :-1] - step * v[:, :-1] - step**2 / 2 * a)
        program.require(v[:, 1:] - v[:, :-1] - step * a)
        slip, slide = leg.sole_motion(*now)
        program.require(slide + STABILISER[1] * slip + STABILISER[0] * (leg.sole(now[0]) - leg.sole(leg.start)))
        program.require(leg.efforts(*now, wrench) / leg.weight, -leg.effort / leg.weight, leg.effort / leg.weight)
        program.require(leg.cone @ wrench, upper=np.inf)
        path = leg.output(q[:, 1:-1])
        for box in boxes:
            program.require(box_distances(path, box), CLEARANCE, np.inf)
        self._wall_rows = len(boxes) * path.shape[1]
        self._solver, self._bounds = program.build(step * ca.sumsqr(a), OPTIONS, goal)

    def solve(self, goal: Array) -> tuple[bool, Array]:
        """Whether IPOPT reports success, and its variables: first without the walls, and from there with them."""
        size, without = self._leg.size, self._bounds["lbg"].copy()
        without[len(without) - self._wall_rows :] = -np.inf
        standing = [np.tile(self._leg.start, KNOTS + 1), np.zeros(size * (2 * KNOTS + 1)), np.tile([0, 1, 0], KNOTS)]
        x = self._solver(x0=np.concatenate(standing), p=goal, **self._bounds | {"lbg": without})["x"]
        x = self._solver(x0=x, p=goal, **self._bounds)["x"]
        return bool(self._solver.stats()["success"]), x.full().ravel()

    def path(self, x: Array) -> Array:
        """The output at every millisecond, with the constant acceleration that the transcription assumes."""
        size = self._leg.size
        q, v, a = np.split(x[: size * (3 * KNOTS + 2)].reshape(-1, size), [KNOTS + 1, 2 * KNOTS + 2])
        times = np.arange(0, DURATION / KNOTS, STEP)[:, None, None]
        poses = (q[:-1] + times * v[:-1] + times**2 / 2 * a).swapaxes(0, 1).reshape(-1, size)
        return np.array(self._leg.output(np.vstack([poses, q[-1]]).T)).T

"""The stability margin of a pose: the largest steady push that it withstands from its weakest side, in N.

The push is horizontal and acts on the centre of mass. To withstand it is to keep the pose with every wrench in its cone
and every motor within its limit, the contacts sharing the load as best they can. A robot with no contact cannot fall,
so it is pushed at its output, from above and below too.
"""

from __future__ import annotations

import casadi as ca
import numpy as np

from ...arrays import Array
from ...model.pose import placement
from ...model.robot import Robot
from ...model.trace import constant
from ...scenario.spec import ZERO
from ..batched_qp import TracedQP
from .admissible import MOST_BATCHED

SIDES = 8  # horizontal directions; between two of them the margin can be up to 8% less
STRONGEST = 10.0  # weights; the margin of a pose that nothing limits
WRENCH_UNIT = 100.0  # weights to a unit of the unknowns; so large that the wrenches cost nothing beside the push


class Stability:
    """Margins of one robot's poses, with a share ``margin`` of each cone and limit left unused."""

    def __init__(self, robot: Robot, margin: float) -> None:
        trace, rows, wrench = robot.trace, robot.rows, robot.contacts.wrench
        angles = 2 * np.pi * np.arange(SIDES) / SIDES
        self._weight, self._sides = robot.weight, np.column_stack([np.cos(angles), np.sin(angles), 0 * angles])
        if not robot.contacts.supports:
            self._sides = np.vstack([self._sides, [0, 0, 1], [0, 0, -1]])
        x, side = ca.SX.sym("x", wrench.numel() + 1), ca.SX.sym("side", 3)
        self._one_by_one = robot.internal.shape[1] + 1 > MOST_BATCHED
        push = STRONGEST + x[-1]
        load = (
            robot.drive_load - constant(robot.joints.transmission) @ _pushed_point(robot).T @ side * push * robot.weight
        )
        values = rows.values[np.flatnonzero(~rows.of_kind("balance")).tolist(), 0]
        values = ca.substitute([values], [rows.load, rows.margin], [load, ca.SX(margin)])[0]
        balance = load[np.flatnonzero(~robot.joints.motors).tolist(), 0] / robot.weight
        rest = [ca.SX.zeros(trace.v.shape), ca.SX.zeros(trace.a.shape), WRENCH_UNIT * x[: wrench.numel(), 0]]
        self._problem = TracedQP(
            [trace.q, side], x, *ca.substitute([balance, values], [trace.v, trace.a, wrench], rest)
        )

    def margins(self, q: Array) -> Array:
        """For poses that can be held."""
        least = np.full(len(q), STRONGEST)
        for side in self._sides:
            found = self._problem.solve(q, side, reference=self._one_by_one)
            least = np.minimum(least, np.where(found.solved, STRONGEST + found.x[:, -1], 0.0))
        return np.asarray(self._weight * least.clip(0))


def _pushed_point(robot: Robot) -> ca.SX:
    """The Jacobian, along the axes, of the point that is pushed."""
    trace, output = robot.trace, robot.scenario.output
    if output.link is not None and not robot.contacts.supports:
        point = trace.frame(output.link, placement(output.position, ZERO))[1]
        return trace.twists(point, trace.tree.chain(trace.tree.links[output.link].body))[:3, :]
    jacobian, bodies = ca.SX(3, trace.axes), trace.tree.bodies
    for index, link in {place.body: name for name, place in trace.tree.links.items()}.items():
        if index and bodies[index].mass > 0:
            rotation, origin = trace.frame(link, np.linalg.inv(trace.tree.links[link].transform_to_body).astype(float))
            center = origin + rotation @ constant(bodies[index].first_moment / bodies[index].mass)
            jacobian += bodies[index].mass * trace.twists(center, trace.tree.chain(index))[:3, :]
    return jacobian / sum(body.mass for body in bodies[1:])

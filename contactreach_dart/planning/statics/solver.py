"""The one statics solver: the contact wrenches that hold a pose at rest within every limit.

It is a quadratic program in the scaled wrench f: min |f|^2 such that the drives without a motor are balanced and
`Limits` holds. How well a pose can be held is asked of the same program with one more unknown.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property

import casadi as ca
import numpy as np

from ...arrays import Array, Mask
from ...model.trace import constant
from ...task.limits import Limits
from ..solvers.batched_qp import Solutions, TracedQP

FACTORS = (1e-3, 200.0)  # the least and the most by which `least_factor` scales a limit
BISECTIONS = 16
STRONGEST = 10.0  # weights; the push on a pose that nothing limits
WRENCH_UNIT = 100.0  # weights to a unit of the unknowns; so large that the wrenches cost nothing beside the push


class Statics:
    """Answers for batches of poses on fixed contacts.

    ``margins`` are as in `Limits`: one number, or three, or three for each pose.
    """

    def __init__(self, limits: Limits) -> None:
        self.limits, self._robot = limits, limits.contacts.robot

    def hold(self, q: Array, margins: Array | float = 0.0, reference: bool = False) -> Solutions:
        """The least scaled wrench that holds each pose. With ``reference``, quadprog finds it pose by pose."""
        return self._holding.solve(q, np.broadcast_to(margins, np.shape(margins) or 3), reference=reference)

    def values(self, q: Array, wrench: Array, margins: Array | float = 0.0) -> Array:
        """Those of the limits at rest under some scaled wrenches."""
        still = np.zeros(q.shape[1])
        load = (
            self.limits.contacts.axis_loads(q, still, still, wrench, np.zeros(0))[0] @ self._robot.joints.transmission.T
        )
        return self.limits.evaluate(
            q, still, wrench, load, np.zeros(0), np.broadcast_to(margins, np.shape(margins) or 3)
        )[0]

    def least_factor(self, q: Array, kind: int, margins: Sequence[float] = (0.0, 0.0, 0.0)) -> Array:
        """The factor on one kind of limit at which each pose can just be held; infinite if there is none."""
        (low, high), trial = np.repeat([FACTORS], len(q), 0).T.copy(), np.tile(margins, (len(q), 1))
        trial[:, kind] = 1 - high
        possible = self.hold(q, trial).solved
        for _ in range(BISECTIONS * bool(possible.any())):
            trial[:, kind] = 1 - (middle := np.sqrt(low * high))
            low, high = np.where(self.hold(q, trial).solved, [low, middle], [middle, high])
        return np.where(possible, high, np.inf)

    def strongest_push(self, q: Array, loads: Array, margin: float) -> Array:
        """The most that each pose withstands of some load on the drives, given for a push of one weight; in weights."""
        found = self._yielding.solve(q, np.full(3, margin), loads, self._given(False), np.full(1, STRONGEST))
        return np.where(found.solved, STRONGEST + found.x[:, -1], 0.0).clip(0)

    def least_relief(self, q: Array, loads: Array, margin: float) -> Array:
        """The least multiple of some load on the drives with whose help each pose can be held; infinite if none."""
        found = self._yielding.solve(q, np.full(3, margin), loads, self._given(False), np.zeros(1))
        return np.where(found.solved, found.x[:, -1], np.inf)

    def least_overrun(self, q: Array, soft: Mask) -> Solutions:
        """The scaled wrenches with which the ``soft`` limits are broken the least, and the others hold."""
        found = self._yielding.solve(
            q, np.zeros(3), np.zeros(len(self._robot.joints.motors)), self._given(soft), np.zeros(1)
        )
        return Solutions(WRENCH_UNIT * found.x[:, :-1], found.solved)

    def _given(self, soft: Mask | bool) -> Array:
        return (soft * np.ones(len(self.limits.labels)))[~self.limits.of_kind("balance")]

    def _at_rest(self, wrench: ca.SX, load: ca.SX | float = 0.0) -> list[ca.SX]:
        contacts, trace = self.limits.contacts, self._robot.trace
        still = constant(np.zeros(trace.v.numel()))
        parts = list(self.limits.with_load(contacts.drive_load - load))
        return list(
            ca.substitute(parts, [trace.v, trace.a, contacts.wrench], [ca.densify(still), ca.densify(still), wrench])
        )

    @cached_property
    def _holding(self) -> TracedQP:
        wrench = self.limits.contacts.wrench
        return TracedQP([self._robot.trace.q, self.limits.margins], wrench, *self._at_rest(wrench))

    @cached_property
    def _yielding(self) -> TracedQP:
        """With an unknown s near ``wish``: s times a load acts on the drives, and each limit gives s times ``give``."""
        x, wish = ca.SX.sym("x", self.limits.contacts.wrench.numel() + 1), ca.SX.sym("wish")
        load, give = ca.SX.sym("load", len(self._robot.joints.motors)), ca.SX.sym("give", len(self._given(False)))
        balance, values = self._at_rest(WRENCH_UNIT * x[: x.numel() - 1, 0], load * (wish + x[-1]))
        return TracedQP([self._robot.trace.q, self.limits.margins, load, give, wish], x, balance, values - give * x[-1])

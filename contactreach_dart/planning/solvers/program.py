"""What a solver needs to know of a nonlinear program: min cost(x) subject to values(x) <= 0, or = 0."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np

from ...arrays import Array, Indices, Mask
from ...task.constraints import BALANCE, FAMILIES, Inequalities, Label
from ...task.poses import Poses
from .chain import Chain, Matrix

INSTANT_BITS, PART_BITS = 20, 10  # of a constraint's identity


@dataclass
class Evaluation:
    """A program at one x. Its constraints are those of all ``parts``, end to end.

    Attributes:
        derive: Computes `gradient` and `hessian`.
        poses: At the instants where the constraints are imposed.
    """

    x: Array
    cost: float
    derive: Callable[[], tuple[Array, Matrix]]
    poses: Poses
    parts: list[Inequalities]
    chain: Chain

    def __post_init__(self) -> None:
        self.values = np.concatenate([part.values for part in self.parts])
        self._owners = np.repeat(np.arange(len(self.parts)), [len(part.values) for part in self.parts])
        self.families = np.array([part.family for part in self.parts])[self._owners]
        self.instants = np.concatenate([part.instant for part in self.parts])
        self._keys = np.concatenate([part.key for part in self.parts])

    @property
    def gradient(self) -> Array:
        """Of the cost."""
        return self._derivatives[0]

    @property
    def hessian(self) -> Matrix:
        """A positive definite approximation of the cost's."""
        return self._derivatives[1]

    @cached_property
    def _derivatives(self) -> tuple[Array, Matrix]:
        return self.derive()

    @cached_property
    def violations(self) -> Array:
        """The largest value in each family, or 0; infinite if a contact could not be closed."""
        worst = np.zeros(len(FAMILIES))
        for part in self.parts:
            worst[part.family] = (np.abs(part.values) if part.family == BALANCE else part.values).max(
                initial=worst[part.family]
            )
        return worst if self.poses.closed.all() and np.isfinite(worst).all() else np.full(len(FAMILIES), np.inf)

    @cached_property
    def identities(self) -> Indices:
        """Numbers that name the same constraints at every x, since those on distances come and go with what is near."""
        return np.asarray((((self._keys << PART_BITS) + self._owners) << INSTANT_BITS) + self.instants)

    def label(self, index: int) -> Label:
        """What one of the constraints is on."""
        return self.parts[self._owners[index]].label(int(self._keys[index]))

    def change(self, step: Array) -> Array:
        """The first-order change of all the values for a step of x."""
        return np.asarray(np.vecdot(self._by_state, self.chain.change(step)[self.instants]))

    def jacobian(self, which: Indices) -> Matrix:
        """The derivative of some values by x."""
        return self.chain.jacobian(self.instants[which], self._by_state[which])

    def pattern(self, which: Indices) -> Mask:
        """Where that can be other than zero, at any x."""
        return self.chain.pattern(self.instants[which])

    @cached_property
    def _by_state(self) -> Array:
        by_state, begin = np.zeros((len(self.values), self.chain.width)), 0
        for jacobian in (part.jacobian() for part in self.parts):
            by_state[begin : (begin := begin + len(jacobian)), : jacobian.shape[1]] = jacobian
        return by_state


class Program(Protocol):
    """A nonlinear program with a first guess ``x``."""

    x: Array

    def evaluate(self, x: Array, near: Evaluation | None = None) -> Evaluation:
        """The cost and constraints at x, with the poses on the branch of an earlier evaluation."""


@dataclass(frozen=True)
class Solution:
    """Where a solver ended. Whether that is feasible is read from the constraints, not taken from the solver."""

    at: Evaluation
    tolerance: float
    iterations: int

    @property
    def feasible(self) -> bool:
        """Whether every constraint holds to the tolerance."""
        return bool(self.at.violations.max() <= self.tolerance)

"""What a solver needs to know of a nonlinear program: min cost(x) subject to values(x) <= 0, or = 0."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np

from ...arrays import Array, Indices, Mask
from ...task.constraints import BALANCE, FAMILIES, Inequalities, Label, Product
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
        self._firsts = np.searchsorted(self._owners, np.arange(len(self.parts)))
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
        changes = self.chain.change(step)
        return np.concatenate(
            [
                each.times(changes)
                if isinstance(each, Product)
                else np.vecdot(each, changes[part.instant, : each.shape[1]])
                for part, each in zip(self.parts, self._by_state, strict=True)
            ]
        )

    def jacobian(self, which: Indices) -> Matrix:
        """The derivative of some values by x."""
        by_state, owners = np.zeros((len(which), self.chain.width)), self._owners[which]
        for owner in np.unique(owners).tolist():
            rows = self._by_state[owner][which[owners == owner] - self._firsts[owner]]
            by_state[owners == owner, : rows.shape[1]] = rows
        return self.chain.jacobian(self.instants[which], by_state)

    def pattern(self, which: Indices) -> Mask:
        """Where that can be other than zero, at any x."""
        return self.chain.pattern(self.instants[which])

    @cached_property
    def _by_state(self) -> list[Array | Product]:
        return [part.jacobian() for part in self.parts]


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

    def misses_only(self, family: int) -> bool:
        """Whether the constraints of one family are broken, and no others."""
        return np.flatnonzero(self.at.violations > self.tolerance).tolist() == [family]

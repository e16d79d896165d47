"""A curve's nodes as variables of a program."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...arrays import Array, Indices, Mask
from ...task.phases import Phase
from ..solvers.chain import FIXED, Entries
from .spline import Curve, Spline


def leaders(spline: Spline, phases: Sequence[Phase]) -> Indices:
    """For each node, the earliest node that it equals because the motion is at rest there."""
    own = np.ones(spline.ends[-1], bool)
    for phase, begin, end in zip(phases, spline.ends, spline.ends[1:], strict=False):
        if phase.rests or end == len(own):
            own[end - spline.shared + 1 : end] = False
        if phase.still:
            own[begin:end] = False
    return np.maximum.accumulate(np.arange(len(own)) * own)


class CurveVariables:
    """Numbers the nodes after the start's from the column ``first`` on, and follows them to some instants.

    Args:
        given: The entries of the nodes that keep the guess's values.

    Attributes:
        x: The variables of the guess.
        columns: Those of each phase's nodes, (phases, nodes, dimensions).
    """

    def __init__(
        self, guess: Curve, phases: Sequence[Phase], progress: Array, first: int, given: Mask | bool = False
    ) -> None:
        self.spline = spline = guess.spline
        self._guess, leader, nodes = guess, leaders(spline, phases), np.arange(len(guess.nodes))
        new = ((leader == nodes) & (nodes >= spline.shared))[:, None] & ~np.broadcast_to(given, guess.nodes.shape)
        self._columns = np.where(new, first + np.cumsum(new).reshape(new.shape) - 1, FIXED)[leader]
        self.x, self.columns = guess.nodes[new], self._columns[spline.nodes]
        self._phases, self._basis = spline.phases(progress), spline.basis(progress, spline.shared)

    def curve(self, x: Array, given: Curve | None = None) -> Curve:
        """The curve of a program's variables. Its other nodes are the guess's, or a ``given`` curve's."""
        return Curve(self.spline, np.where(self._columns == FIXED, (given or self._guess).nodes, x[self._columns]))

    def weights(self, durations: Array) -> Array:
        """Of each instant's nodes in the value and its continuous derivatives, (instants, orders, nodes)."""
        return self.spline.weights(self._basis, self._phases, durations)

    def states(self, curve: Curve, weights: Array) -> Array:
        """That value and those derivatives, (instants, orders, dimensions)."""
        return weights @ curve.nodes[self.spline.nodes][self._phases]

    def by_durations(self, curve: Curve, durations: Array, states: Array) -> Array:
        """The states' derivatives by the log durations of their own phase and the one before, along a last axis."""
        spline, phases, orders = self.spline, self._phases, np.arange(float(self.spline.shared))[:, None]
        points = spline.joins(durations, by_ratio=True) @ curve.nodes[spline.nodes[:, : spline.shared]]
        by_ratio = self._basis[:, :, : spline.shared] @ points[phases] * durations[phases, None, None] ** -orders
        return np.stack([by_ratio - orders * states, -by_ratio], axis=-1)


class Quadratic:
    """A cost on a curve: for each phase and dimension, a weight times a matrix's quadratic form in the nodes.

    Args:
        center: The nodes that cost nothing.
        weights: (phases, dimensions), or one for all.
    """

    def __init__(
        self, variables: CurveVariables, matrices: Array, center: Array | float = 0.0, weights: Array | float = 1.0
    ) -> None:
        self._nodes = variables.spline.nodes
        self._columns = variables.columns
        self._matrices = matrices
        self._center = center
        self._weights = np.broadcast_to(weights, self._columns[:, 0].shape)[:, None]

    def value(self, curve: Curve) -> float:
        """At a curve."""
        local = (curve.nodes - self._center)[self._nodes]
        return float(np.sum(local * self._weights * (self._matrices @ local)))

    def derivatives(self, curve: Curve, size: int, factor: float = 1.0) -> tuple[Array, Entries]:
        """The gradient by a program's ``size`` variables and the Hessian, each times a factor."""
        weights, columns = 2 * factor * self._weights, self._columns
        by_nodes = weights * (self._matrices @ (curve.nodes - self._center)[self._nodes])
        hessian = Entries(self._matrices[..., None] * weights[:, None], columns[:, :, None], columns[:, None])
        return np.bincount(columns.ravel() + 1, by_nodes.ravel(), size + 1)[1:].astype(float), hessian

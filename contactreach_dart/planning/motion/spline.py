"""B-splines over a sequence of phases.

Each phase has a clamped spline of its own, and its *progress* runs from k to k + 1. Where two phases meet, the last few
control points of the first also fix the first few of the second, so that as many derivatives are continuous, whatever
the two durations are. The control points that are left are the *nodes*. The first nodes of all are the value and its
time derivatives at the start.
"""

from __future__ import annotations

import functools
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.interpolate import BSpline

from ...arrays import Array, Indices


@dataclass(frozen=True)
class Spline:
    """A spline with some ``spans`` in each phase, of which the value and ``shared - 1`` derivatives are continuous."""

    degree: int
    spans: tuple[int, ...]
    shared: int

    @cached_property
    def ends(self) -> Indices:
        """For the start and for each phase's end, the number of the node after it."""
        return np.cumsum([self.shared, *(spans + self.degree - self.shared for spans in self.spans)])

    @cached_property
    def nodes(self) -> Indices:
        """The nodes of each phase, (phases, the most in any). A shorter phase repeats its last, with no weight."""
        return np.minimum(
            self.ends[:-1, None] - self.shared + np.arange(max(self.spans) + self.degree), self.ends[1:, None] - 1
        )

    def phases(self, progress: Array) -> Indices:
        """The phase of each instant."""
        return np.minimum(progress.astype(np.intp), len(self.spans) - 1)

    def basis(self, progress: Array, orders: int) -> Array:
        """The weights of its phase's control points in each instant's derivatives by the progress."""
        basis, phases = np.zeros((len(progress), orders, self.nodes.shape[1])), self.phases(progress)
        for phase in np.unique(phases).tolist():
            unit, inside = _unit_splines(self.degree, self.spans[phase]), phases == phase
            basis[inside, :, : len(unit.c)] = np.stack([unit(progress[inside] - phase, n) for n in range(orders)], 1)
        return basis

    def collocation(self, phase: int) -> Array:
        """The Greville points of a phase's second derivative, from 0 to 1: one for each of its control points."""
        knots = _unit_splines(self.degree - 2, self.spans[phase]).t
        return np.convolve(knots[1:-1], np.full(self.degree - 2, 1 / (self.degree - 2)), "valid")

    def joins(self, durations: Array, by_ratio: bool = False) -> Array:
        """For each phase, the matrix from its first nodes to its first control points.

        With ``by_ratio``, its derivative by the logarithm of the phase's duration over that of the one before.
        """
        orders, (to_points, to_derivatives) = np.arange(self.shared), self._end_matrices
        powers = (durations / np.append(1.0, durations[:-1]))[:, None] ** orders
        return to_points * (powers * orders if by_ratio else powers)[:, None] @ to_derivatives

    def weights(self, basis: Array, phases: Indices, durations: Array) -> Array:
        """From `basis`, the weights of each instant's `nodes` in its time derivatives."""
        weights = basis * durations[phases, None, None] ** -np.arange(float(basis.shape[1]))[:, None]
        weights[:, :, : self.shared] = weights[:, :, : self.shared] @ self.joins(durations)[phases]
        return weights

    def roughness(self, durations: Array, unit: float, costs: tuple[float, ...], per_span: float = 0.0) -> Array:
        """For each phase, the matrix over its nodes of the integral of the squared value and derivatives.

        Time counts in ``unit`` seconds. ``costs`` weighs the value and the first derivatives, and ``per_span`` the next
        one, over the length of a span.
        """
        matrices = np.zeros((len(self.spans), *[self.nodes.shape[1]] * 2))
        for matrix, spans, duration, join in zip(
            matrices, self.spans, durations / unit, self.joins(durations), strict=True
        ):
            terms, count = enumerate([*costs, per_span * (duration / spans) ** 2]), spans + self.degree
            matrix[:count, :count] = sum(
                cost * duration ** (1 - 2 * n) * _gram(self.degree, spans, n) for n, cost in terms
            )
            matrix[: self.shared] = join.T @ matrix[: self.shared]
            matrix[:, : self.shared] = matrix[:, : self.shared] @ join
        return matrices

    @cached_property
    def _end_matrices(self) -> tuple[Array, Array]:
        first, last = zip(*(_end_weights(self.degree, spans, self.shared) for spans in self.spans), strict=True)
        return np.array(first), np.array([np.eye(self.shared), *last[:-1]])


@dataclass(frozen=True)
class Curve:
    """A spline with values for its nodes, (nodes, dimensions)."""

    spline: Spline
    nodes: Array

    def at(self, progress: Array, durations: Array, orders: int) -> Array:
        """The value and its time derivatives, (orders, instants, dimensions)."""
        spline, phases = self.spline, self.spline.phases(progress)
        values, joins = np.zeros((orders, len(progress), self.nodes.shape[1])), spline.joins(durations)
        for phase in np.unique(phases).tolist() if values.size else ():
            unit, inside = _unit_splines(spline.degree, spline.spans[phase]), phases == phase
            points = self.nodes[spline.nodes[phase, : len(unit.c)]]
            points[: spline.shared] = joins[phase] @ points[: spline.shared]
            piece = BSpline.construct_fast(unit.t, points, spline.degree)
            values[:, inside] = [piece(progress[inside] - phase, n) / durations[phase] ** n for n in range(orders)]
        return values


@functools.cache
def _unit_splines(degree: int, spans: int) -> BSpline:
    knots = np.concatenate([np.zeros(degree), np.linspace(0, 1, spans + 1), np.ones(degree)])
    return BSpline(knots, np.eye(spans + degree), degree)


@functools.cache
def _end_weights(degree: int, spans: int, count: int) -> tuple[Array, Array]:
    """The maps from derivatives to control points at a phase's start, and the other way at its end."""
    ends = np.array([_unit_splines(degree, spans)([0, 1], order) for order in range(count)])
    return np.linalg.inv(ends[:, 0, :count]), ends[:, 1, -count:]


@functools.cache
def _gram(degree: int, spans: int, order: int) -> Array:
    points, shares = np.polynomial.legendre.leggauss(degree + 1)
    values = _unit_splines(degree, spans)(((np.arange(spans)[:, None] + (points + 1) / 2) / spans).ravel(), order)
    return np.asarray(values.T * np.tile(shares / 2 / spans, spans) @ values)

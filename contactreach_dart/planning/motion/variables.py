"""A curve's nodes as variables of a program."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...arrays import Array, Indices
from ..solvers.chain import FIXED, assemble
from .spline import Curve


class CurveVariables:
    """Numbers the nodes after the start's from the column ``first`` on, and follows them to some instants.

    Args:
        rests: The joins at which the curve is at rest, so that their nodes are one. Join k ends phase k - 1.
        stills: The phases in which it stays at the rest that they begin with.

    Attributes:
        x: The variables of the guess.
        columns_at: Those of each instant's nodes, (instants, nodes, dimensions).
    """

    def __init__(
        self, guess: Curve, progress: Array, first: int, rests: Sequence[int] = (), stills: Sequence[int] = ()
    ) -> None:
        self._guess, spline = guess, guess.spline
        new = np.ones(guess.nodes.shape, bool)
        new[: spline.shared] = False
        for join in rests:
            new[spline.ends[join] - spline.shared + 1 : spline.ends[join]] = False
        for phase in stills:
            new[spline.ends[phase] : spline.ends[phase + 1]] = False
        self.x, self._phases = guess.nodes[new], spline.phases(progress)
        self._columns = np.maximum.accumulate(np.where(new, first + np.cumsum(new).reshape(new.shape) - 1, FIXED))
        self._basis, self._nodes = spline.basis(progress, spline.shared), spline.nodes[self._phases]
        self.columns_at: Indices = self._columns[self._nodes]

    def curve(self, x: Array) -> Curve:
        """The curve of a program's variables."""
        return Curve(self._guess.spline, np.where(self._columns == FIXED, self._guess.nodes, x[self._columns]))

    def states(self, curve: Curve, durations: Array) -> tuple[Array, Array]:
        """Its value and continuous derivatives, (instants, orders, dimensions), and the nodes' weights in them."""
        weights = curve.spline.weights(self._basis, self._phases, durations)
        return weights @ curve.nodes[self._nodes], weights

    def by_durations(self, curve: Curve, durations: Array, states: Array) -> tuple[Array, Indices]:
        """The states' derivatives by the log durations of each instant's phase and the one before; and those two."""
        spline, phases, orders = curve.spline, self._phases, np.arange(float(curve.spline.shared))[:, None]
        points = spline.joins(durations, by_ratio=True) @ curve.nodes[spline.nodes[:, : spline.shared]]
        by_ratio = self._basis[:, :, : spline.shared] @ points[phases] * durations[phases, None, None] ** -orders
        both = np.stack([by_ratio - orders * states, -by_ratio], axis=-1)
        return both.reshape(len(states), -1, 2), np.column_stack([phases, phases - 1])

    def quadratic(self, matrices: Array, nodes: Array, size: int) -> tuple[float, Array]:
        """A quadratic form with a matrix over each phase's nodes, and its gradient by ``size`` variables."""
        local = self._guess.spline.nodes
        product = matrices @ nodes[local]
        return float(np.sum(nodes[local] * product)), assemble(
            2 * product, np.zeros(1, np.intp), self._columns[local], (1, size)
        )[0]

    def hessian(self, matrices: Array, size: int) -> Array:
        """The Hessian of that form."""
        columns = self._columns[self._guess.spline.nodes]
        values = np.broadcast_to(2 * matrices[..., None], (*matrices.shape, columns.shape[2]))
        return assemble(values, columns[:, :, None], columns[:, None], (size, size))

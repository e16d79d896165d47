"""The chain rule from a program's variables x to the state of each instant.

A state is z, its velocity, its acceleration and the internal wrench, side by side. Variables are numbered by their
column in x, and ``FIXED`` stands for a value that is given.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from ...arrays import Array, Indices, Mask

FIXED = -1
Matrix = Any  # a NumPy array, or one of SciPy's sparse ones


class Entries(NamedTuple):
    """Values with their rows and columns in a matrix. The three broadcast against each other."""

    values: Array
    rows: Indices
    columns: Indices


class Dependence(NamedTuple):
    """``state[entries] = weights[i] @ x[columns[phase of i]]`` at instant i, to first order.

    Attributes:
        entries: (derivatives, dimensions).
        weights: (instants, derivatives, nodes).
        columns: (phases, nodes, dimensions).
    """

    entries: Indices
    weights: Array
    columns: Indices


@dataclass(frozen=True)
class Chain:
    """How ``size`` variables move states of ``width`` entries, at instants in some ``phases``.

    Attributes:
        banded: Whether its matrices are sparse ones.
    """

    size: int
    width: int
    phases: Indices
    parts: list[Dependence]
    banded: bool = False

    def change(self, step: Array) -> Array:
        """The change of each instant's state for a step of x."""
        change, step = np.zeros((len(self.phases), self.width)), np.append(step, 0.0)
        for part in self.parts:
            change[:, part.entries] += part.weights @ step[part.columns][self.phases]
        return change

    def jacobian(self, instants: Indices, by_state: Array) -> Matrix:
        """The derivatives by x of some functions, each of the state at one instant, given those by that state."""
        entries = Entries(
            self._by_nodes(instants, by_state), np.arange(len(instants))[:, None], self._columns[self.phases[instants]]
        )
        return assemble([entries], (len(instants), self.size), self.banded)

    def least_squares(self, instants: Indices, residuals: Array, by_state: Array) -> tuple[Array, list[Entries]]:
        """The gradient and the Gauss-Newton Hessian of half the squared residuals, (instants, residuals).

        ``by_state`` is their derivative by the first entries of the state.
        """
        count, width = residuals.shape[1], by_state.shape[2]
        if count > width:  # the triangular factor has the same Hessian with fewer rows
            orthogonal, by_state = np.linalg.qr(by_state)
            residuals, count = np.vecmat(residuals, orthogonal), width
        gradient, blocks, phases = np.zeros(self.size), [], self.phases[instants]
        for phase in np.unique(phases).tolist():
            inside, columns = phases == phase, self._columns[phase]
            rows = np.pad(by_state[inside].reshape(-1, width), ((0, 0), (0, self.width - width)))
            rows = self._by_nodes(instants[inside].repeat(count), rows)
            used = (columns != FIXED) & rows.any(0)
            rows, columns = rows[:, used], columns[used]
            gradient += np.bincount(columns, residuals[inside].ravel() @ rows, self.size)
            blocks.append(Entries(rows.T @ rows, columns[:, None], columns))
        return gradient, blocks

    def pattern(self, instants: Indices) -> Mask:
        """The variables that can move each of some instants, whatever x is."""
        moving = [
            part._replace(weights=1.0 * ((part.weights != 0) | (part.entries.shape[1] == 1))) for part in self.parts
        ]
        return (
            Chain(self.size, self.width, self.phases, moving).jacobian(instants, np.ones((len(instants), self.width)))
            > 0
        )

    @cached_property
    def order(self) -> Indices:
        """The variables in the order of the phases in which each has an effect."""
        place = np.arange(len(self._columns))[:, None] + 0 * self._columns
        first, last = np.full(self.size + 1, len(place)), np.zeros(self.size + 1, np.intp)
        np.minimum.at(first, self._columns, place)
        np.maximum.at(last, self._columns, place)
        return np.argsort((first + last)[:-1], kind="stable")

    @cached_property
    def _columns(self) -> Indices:
        return np.hstack([part.columns.reshape(len(part.columns), -1) for part in self.parts])

    def _by_nodes(self, instants: Indices, by_state: Array) -> Array:
        blocks = (part.weights[instants].mT @ by_state[:, part.entries] for part in self.parts)
        return np.hstack([block.reshape(len(instants), block.shape[1] * block.shape[2]) for block in blocks])


def assemble(parts: list[Entries], shape: tuple[int, int], banded: bool = False) -> Matrix:
    """The matrix that sums some entries, leaving out those whose row or column is ``FIXED``."""
    flat = [[each.ravel() for each in np.broadcast_arrays(*part)] for part in parts]
    values, rows, columns = (np.concatenate(each) for each in zip(*flat, strict=True))
    if banded:
        kept = np.flatnonzero((values != 0) & (rows != FIXED) & (columns != FIXED))
        return sparse.csr_array((values[kept], (rows[kept], columns[kept])), shape=shape)
    height, width = shape[0] + 1, shape[1] + 1
    return (
        np.bincount((rows + 1) * width + columns + 1, values, height * width)
        .reshape(height, width)[1:, 1:]
        .astype(float)
    )

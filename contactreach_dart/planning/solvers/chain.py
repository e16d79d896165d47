"""The chain rule from a program's variables x to the state of each instant.

A state is z, its velocity, its acceleration and the internal wrench, side by side. Variables are numbered by their
column in x, and ``FIXED`` stands for a value that is given.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...arrays import Array, Indices, Mask

FIXED = -1


class Dependence(NamedTuple):
    """``state[entries] = weights[i] @ x[columns[i]]`` at instant i, to first order.

    Attributes:
        entries: (derivatives, dimensions).
        weights: (instants, derivatives, nodes).
        columns: (instants, nodes, dimensions).
    """

    entries: Indices
    weights: Array
    columns: Indices


@dataclass(frozen=True)
class Chain:
    """How ``size`` variables move states of ``width`` entries."""

    size: int
    width: int
    parts: list[Dependence]

    def change(self, step: Array) -> Array:
        """The change of each instant's state for a step of x."""
        change, step = np.zeros((len(self.parts[0].weights), self.width)), np.append(step, 0.0)
        for part in self.parts:
            change[:, part.entries] += part.weights @ step[part.columns]
        return change

    def jacobian(self, instants: Indices, by_state: Array) -> Array:
        """The derivatives by x of some functions, each of the state at one instant, given those by that state."""
        return self._gather(instants, [part.weights[instants].mT @ by_state[:, part.entries] for part in self.parts])

    def least_squares(self, instants: Indices, residuals: Array, by_state: Array) -> tuple[Array, Array]:
        """The gradient and the Gauss-Newton Hessian of half the squared residuals, (instants, residuals).

        ``by_state`` is their derivative by the first entries of the state.
        """
        count, width = residuals.shape[1], by_state.shape[2]
        if count > width:  # the triangular factor has the same Hessian with fewer rows
            orthogonal, by_state = np.linalg.qr(by_state)
            residuals, count = np.vecmat(residuals, orthogonal), width
        padded = np.pad(by_state.reshape(-1, width), ((0, 0), (0, self.width - width)))
        jacobian = self.jacobian(instants.repeat(count), padded)
        return residuals.ravel() @ jacobian, jacobian.T @ jacobian

    def pattern(self, instants: Indices) -> Mask:
        """The variables that can move each of some instants, whatever x is."""
        shapes = [(part.weights[instants].any(1), part.entries.shape[1]) for part in self.parts]
        return (
            self._gather(instants, [(moves | (count == 1))[..., None].repeat(count, 2) for moves, count in shapes]) > 0
        )

    def _gather(self, instants: Indices, blocks: list[Array]) -> Array:
        values = np.hstack([block.reshape(len(instants), block.shape[1] * block.shape[2]) for block in blocks])
        columns = np.hstack([part.columns.reshape(len(part.columns), -1)[instants] for part in self.parts])
        return assemble(values, np.arange(len(instants))[:, None], columns, (len(instants), self.size))


def assemble(values: Array, rows: Indices, columns: Indices, shape: tuple[int, int]) -> Array:
    """The matrix that sums the values at their rows and columns, leaving out those that are ``FIXED``."""
    height, width = shape[0] + 1, shape[1] + 1
    places = np.broadcast_to((rows + 1) * width + columns + 1, values.shape)
    return np.bincount(places.ravel(), values.ravel(), height * width).reshape(height, width)[1:, 1:].astype(float)

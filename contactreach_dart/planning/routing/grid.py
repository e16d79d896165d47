"""The grid of output cells, and what the samples say about each (the paper's section 4)."""

from __future__ import annotations

import itertools
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.ndimage import gaussian_filter

from ...arrays import Array, Indices, Mask

TRANSITION_FLOOR = 0.5  # the chance of a move straight across the principal direction of a cell's samples
SAMPLES_POOLED = 6.0  # usable samples that a cell's estimates should rest on; cells pool with neighbours to get them
PRIOR_SAMPLES = 0.5  # imagined samples that cannot move on, so that an empty cell is doubted but not ruled out
LEAST_SHARE = 0.02


@dataclass(frozen=True)
class Grid:
    """Cubic cells, numbered in C order. The outermost layer is a closed rim, so that every move stays inside."""

    origin: Array
    step: float
    shape: tuple[int, ...]

    @classmethod
    def around(cls, lower: Array, upper: Array, cells: int) -> Grid:
        """A grid over a box, with ``cells`` along its longest side."""
        step = float((upper - lower).max()) / cells
        shape = np.floor((upper - lower) / step).astype(int) + 3
        return cls((lower + upper - shape * step) / 2, step, tuple(shape.tolist()))

    @cached_property
    def centers(self) -> Array:
        """(cells, axes)."""
        return np.asarray(self.origin + self.step * (np.indices(self.shape).reshape(len(self.shape), -1).T + 0.5))

    @cached_property
    def inner(self) -> Mask:
        """The cells that are not part of the rim."""
        return np.pad(np.ones([size - 2 for size in self.shape], bool), 1).ravel()

    @cached_property
    def moves(self) -> Indices:
        """The actions: a step to each neighbour, diagonals too, (moves, axes)."""
        return np.array([move for move in itertools.product((-1, 0, 1), repeat=len(self.shape)) if any(move)])

    @cached_property
    def strides(self) -> Indices:
        """What a step along each axis adds to a cell's number."""
        return np.cumprod([1, *self.shape[:0:-1]])[::-1]

    def cells(self, points: Array) -> Indices:
        """The cell of each point; a point outside falls on the rim."""
        indices = np.floor((points - self.origin) / self.step).clip(0, np.array(self.shape) - 1)
        return np.asarray(indices.astype(np.intp) @ self.strides)

    def allowed_moves(self, open_cells: Mask) -> Mask:
        """(cells, moves). A diagonal move needs every cell around it open, so it cuts no corner."""
        allowed = np.empty((len(self.moves), len(open_cells)), bool)
        shifted = {tuple(move): np.roll(open_cells, -move @ self.strides) for move in self.moves}
        for index, move in enumerate(self.moves.tolist()):
            around = set(itertools.product(*({0, part} for part in move))) & shifted.keys()
            allowed[index] = open_cells & np.logical_and.reduce([shifted[corner] for corner in around])
        return allowed.T


@dataclass(frozen=True)
class CellModel:
    """The POMDP's numbers.

    Attributes:
        density: The usable samples around each cell, from 0 for none towards 1 for many; the reward follows it.
        transition: T, the chance that one try at a move succeeds from a state that can move on, (cells, moves).
        mobility: Z, the share of a cell's samples that can move on in each direction, (cells, moves).
    """

    density: Array
    transition: Array
    mobility: Array


def model_cells(grid: Grid, outputs: Array, velocities: Array, usable: Mask) -> CellModel:
    """Estimate rewards, transitions and observations from feasible samples, of which some are usable."""
    cells, size, dimension = grid.cells(outputs), len(grid.centers), len(grid.shape)
    inside = grid.inner[cells]
    cells, outputs, velocities, usable = cells[inside], outputs[inside], velocities[inside], usable[inside]
    crowding = np.bincount(cells[usable], minlength=size)[cells[usable]]
    typical = max(float(np.median(crowding)) - 1 if len(crowding) else 0.0, 0.05)
    width = max((SAMPLES_POOLED / typical) ** (1 / dimension) / np.sqrt(2 * np.pi), 0.5)

    def pooled(where: Mask, weights: Array | None = None) -> Array:
        totals = np.bincount(cells[where], weights, size).reshape(grid.shape).astype(float)
        smooth = gaussian_filter(totals, width, mode="constant", truncate=3.0)
        return np.asarray(smooth.ravel() * (2 * np.pi * width**2) ** (dimension / 2))

    count, points = pooled(usable), (outputs[usable] - grid.origin) / grid.step
    divisor = np.maximum(count, 1e-12)
    means = [pooled(usable, axis) / divisor for axis in points.T]
    covariance = np.empty((size, dimension, dimension))
    for i, j in itertools.combinations_with_replacement(range(dimension), 2):
        moment = pooled(usable, points[:, i] * points[:, j]) / divisor
        covariance[:, i, j] = covariance[:, j, i] = moment - means[i] * means[j]
    density = count / (count + SAMPLES_POOLED)
    directions = grid.moves / np.linalg.norm(grid.moves, axis=1, keepdims=True)
    headings = (velocities @ directions.T > 0).T
    mobility = [pooled(usable & heading) / (pooled(heading) + PRIOR_SAMPLES) for heading in headings]
    return CellModel(density, transitions(covariance, directions), np.maximum(np.transpose(mobility), LEAST_SHARE))


def transitions(covariance: Array, directions: Array) -> Array:
    """T from each cell's principal singular vector V: 1 along it, and lower across it the more the cell is stretched.

    T = 1 - (1 - floor) * anisotropy * (1 - |V . direction|), which does not depend on the sign of V.
    """
    values, vectors = np.linalg.eigh(covariance)
    anisotropy = np.where(values[:, -1] > 1e-9, 1 - values[:, 0].clip(0) / np.maximum(values[:, -1], 1e-9), 0)
    across = 1 - np.abs(vectors[:, :, -1] @ directions.T)
    return np.asarray(1 - (1 - TRANSITION_FLOOR) * anisotropy[:, None] * across)

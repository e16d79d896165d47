"""What a solver needs to know of a nonlinear program: min cost(x) subject to values(x) <= 0."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property
from typing import Protocol

import numpy as np

from ..arrays import Array, Indices, Mask
from ..model.manifold import Poses
from .scene import Rows

FAMILIES = 4
POINT_BITS = 15  # of a row's identity


@dataclass(frozen=True)
class Chain:
    """How the variables x = (free points of z, points of the internal wrench, log duration) move each instant.

    Attributes:
        z: The weights of the free points in z and its two derivatives, (instants, 3, points).
        internal: The weights of the internal wrench's points, (instants, points).
        timing: The derivative of z and its two derivatives by the log duration, (instants, 3 * z, 0 or 1).
    """

    z: Array
    internal: Array
    timing: Array


@dataclass
class Evaluation:
    """A program at one x.

    Attributes:
        cost: With its ``gradient``.
        poses: At the instants where the constraints are imposed.
        parts: The constraints, by family.
    """

    x: Array
    cost: float
    gradient: Array
    poses: Poses
    parts: list[Rows]
    chain: Chain
    values: Array = field(init=False)
    families: Indices = field(init=False)
    points: Indices = field(init=False)
    keys: Indices = field(init=False)

    def __post_init__(self) -> None:
        self.values = np.concatenate([part.values for part in self.parts])
        self.families = np.repeat([part.family for part in self.parts], [len(part.values) for part in self.parts])
        self.points = np.concatenate([part.point for part in self.parts])
        self.keys = np.concatenate([part.key for part in self.parts])

    @cached_property
    def violations(self) -> Array:
        """The largest value in each family, or 0; infinite if a contact could not be closed."""
        worst = np.zeros(FAMILIES)
        for part in self.parts:
            worst[part.family] = part.values.max(initial=worst[part.family])
        return worst if self.poses.closed.all() and np.isfinite(worst).all() else np.full(FAMILIES, np.inf)

    @cached_property
    def identities(self) -> Indices:
        """Numbers that name the same rows at every x, since rows come and go with what is near."""
        return np.asarray(((self.keys * FAMILIES + self.families) << POINT_BITS) + self.points)

    def change(self, step: Array) -> Array:
        """The first-order change of the values for a step of x."""
        chain, size = self.chain, self.poses.tangent.shape[2]
        internal_size = self._slopes.shape[1] - 3 * size
        z, internal, timing = np.split(
            step, np.cumsum([chain.z.shape[2] * size, chain.internal.shape[1] * internal_size])
        )
        moved = (chain.z @ z.reshape(-1, size)).reshape(-1, 3 * size) + chain.timing @ timing
        pressed = chain.internal @ internal.reshape(chain.internal.shape[1], internal_size)
        return np.asarray(np.vecdot(self._slopes, np.hstack([moved, pressed])[self.points]))

    def jacobian(self, rows: Indices) -> Array:
        """Of some rows."""
        chain, size, points, slopes = self.chain, self.poses.tangent.shape[2], self.points[rows], self._slopes[rows]
        by_z = chain.z[points].mT @ slopes[:, : 3 * size].reshape(-1, 3, size)
        by_internal = chain.internal[points, :, None] * slopes[:, None, 3 * size :]
        flat = [block.reshape(len(rows), block.shape[1] * block.shape[2]) for block in (by_z, by_internal)]
        return np.hstack([*flat, np.vecmat(slopes[:, : 3 * size], chain.timing[points])])

    def pattern(self, rows: Indices) -> Mask:
        """Where the Jacobian of some rows can be other than zero, at any x."""
        chain, size, points = self.chain, self.poses.tangent.shape[2], self.points[rows]
        internal_size = self._slopes.shape[1] - 3 * size
        blocks = [(chain.z.any(1), size), (chain.internal != 0, internal_size), (chain.timing.any(1) | True, 1)]
        return np.hstack([np.repeat(np.asarray(block)[points], copies, axis=1) for block, copies in blocks])

    @cached_property
    def _slopes(self) -> Array:
        parts = [part.slopes() for part in self.parts]
        slopes, begin = np.zeros((len(self.values), max(part.shape[1] for part in parts))), 0
        for part in parts:
            slopes[begin : (begin := begin + len(part)), : part.shape[1]] = part
        return slopes


class Program(Protocol):
    """A nonlinear program with a first guess ``x``.

    Attributes:
        whitening: An upper triangular U such that inv(U U') stands for the cost's Hessian.
    """

    x: Array
    whitening: Array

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
        """Whether every row holds to the tolerance."""
        return bool(self.at.violations.max() <= self.tolerance)


def whiten(hessian: Array, copies: int = 1) -> Array:
    """The upper triangular U with inv(U U') = hessian, for ``copies`` interleaved sets of variables."""
    factor, size = np.linalg.inv(np.linalg.cholesky(hessian)).T, len(hessian) * copies
    return (factor[:, None, :, None] * np.eye(copies)[:, None]).reshape(size, size)

"""The one form in which solvers see every constraint, and the interface of a constraint on the path."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np
from scipy import sparse

from ..arrays import Array, Indices, Mask
from .poses import Poses

# The families of constraints, whose violations a solver weighs differently. Those of BALANCE are equalities.
FAMILIES = GOAL, REGION, CLEARANCE, LIMIT, BALANCE = range(5)
DISTANCE_SCALE = 0.25  # robot lengths to one unit of a scaled distance


@dataclass(frozen=True)
class Label:
    """What an inequality constrains. Its value times ``scale`` is its excess in ``unit``."""

    constraint: str
    subject: str
    unit: str
    scale: float


@dataclass(frozen=True)
class Product:
    """A Jacobian whose row i is ``scale[i] * left[instant[i], key[i]] @ right[instant[i]]``.

    A solver needs few of the rows, and the product of all with a step, so a large one is never multiplied out.
    """

    left: Array
    right: Array
    instant: Indices
    key: Indices
    scale: Array

    def __getitem__(self, which: Indices) -> Array:
        instants, inner = self.instant[which], self.right.shape[1]
        factors = self.left[instants, self.key[which]] * self.scale[which, None]
        rows, columns = np.nonzero(factors)
        starts, shape = np.searchsorted(rows, np.arange(len(which) + 1)), (len(which), len(self.right) * inner)
        picked = sparse.csr_array((factors[rows, columns], instants[rows] * inner + columns, starts), shape)
        return np.asarray(picked @ self.right.reshape(shape[1], -1))

    def times(self, changes: Array) -> Array:
        """Each row's product with the change of its instant's state."""
        return np.asarray(
            np.matvec(self.left, np.matvec(self.right, changes[: len(self.right)]))[self.instant, self.key] * self.scale
        )


@dataclass(frozen=True)
class Inequalities:
    """Scaled constraints ``values <= 0``, or ``= 0`` in the family ``BALANCE``, each at one instant of a batch.

    Attributes:
        key: Names the same constraint at every instant, and in every evaluation.
        jacobian: Computes the derivatives by z, or else by z, its two time derivatives and the internal wrench.
        label: Gives the label of a key.
    """

    family: int
    instant: Indices
    key: Indices
    values: Array
    jacobian: Callable[[], Array | Product]
    label: Callable[[int], Label]


class Check(NamedTuple):
    """What a constraint makes of a motion's instants.

    Attributes:
        slacks: For each label, the least slack in its unit and the instant that has it.
        faults: The worst instant of each stretch in which the constraint is broken.
    """

    slacks: list[tuple[Label, float, int]]
    faults: Indices


class PathConstraint(Protocol):
    """A constraint on every pose of a motion. A new kind needs these members, and a place in `Scene.path`.

    Attributes:
        kind: As margins and refusals name it.
        density: At how many instants of each span of the spline the optimiser imposes it: 1, 3 or 9.
    """

    kind: str
    density: int

    def inequalities(self, poses: Poses) -> Inequalities:
        """For the optimiser: with some room for what happens between two instants."""

    def allows(self, poses: Poses) -> Mask:
        """Which of some unrelated poses meet it."""

    def check(self, poses: Poses) -> Check:
        """For the check at 1 kHz, on the poses of a motion in order."""


def check_slacks(labels: Sequence[Label], slacks: Array, excess: Array | None = None) -> Check:
    """The check of some slacks, (instants, labels). ``excess`` decides what is a fault, if that is not ``-slacks``."""
    worst = slacks.argmin(0)
    least = slacks[worst, np.arange(len(labels))]
    excess = np.nan_to_num(-slacks if excess is None else excess, nan=np.inf)
    excess = np.pad(excess[:, excess.max(0) > 0], ((1, 1), (0, 0)))
    peaks = (excess[1:-1] > 0) & (excess[1:-1] > excess[:-2]) & (excess[1:-1] >= excess[2:])
    return Check(list(zip(labels, least.tolist(), worst.tolist(), strict=True)), np.flatnonzero(peaks.any(1)))

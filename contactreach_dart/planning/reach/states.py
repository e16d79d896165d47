"""Reached states, each with the input that leads to it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, fields

import numpy as np

from ...arrays import Array, Indices, Mask


@dataclass(frozen=True)
class States:
    """The states at the end of one step, a row each, in the coordinates of `Manifold`.

    Attributes:
        parent: The row, one step earlier, that each came from.
        dz: The velocity of z.
        ddz: Its acceleration, held for the step, as is the ``internal`` wrench.
        effort: Of each motor at the step's beginning, middle and end, (rows, 3, motors).
    """

    parent: Indices
    z: Array
    dz: Array
    ddz: Array
    internal: Array
    q: Array
    v: Array
    output: Array
    effort: Array

    def __len__(self) -> int:
        return len(self.parent)

    def take(self, rows: Indices | Mask | slice) -> States:
        """Some of the rows."""
        return States(*(getattr(self, field.name)[rows] for field in fields(self)))

    @property
    def bytes_each(self) -> int:
        """The memory that one row takes."""
        return sum(getattr(self, field.name)[:1].nbytes for field in fields(self))


def join_states(parts: Sequence[States]) -> States:
    """All of these rows, in order."""
    return States(*(np.concatenate([getattr(part, field.name) for part in parts]) for field in fields(States)))


def lineage(layers: Sequence[States], rows: Indices) -> list[States]:
    """For some rows of the last layer, their ancestors in every layer, from the start on."""
    line = []
    for layer in layers[::-1]:
        line.append(layer.take(rows))
        rows = line[-1].parent
    return line[::-1]

"""The parts of a drawing: solids, lines and text, each fixed in the world or in a frame that moves."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ....arrays import Array, Indices
from ....scenario.spec import Vector
from .camera import Shot
from .meshes import LightMesh
from .strokes import CUBE

Carrier = tuple[str, str]  # names a frame that moves by its kind and its subject, such as ("force", "left_foot")


class Placement(NamedTuple):
    """A carrier at some rows: its transforms to the world, (rows, 4, 4), and its scales. A scale of 0 hides it."""

    frames: Array
    scales: Array

    @classmethod
    def rigid(cls, frames: Array) -> Placement:
        """One that is always shown at full size."""
        return cls(frames, np.ones(len(frames)))


Animation = Callable[[Indices], Mapping[Carrier, Placement]]


@dataclass(frozen=True, eq=False)
class Solid:
    """A ``box``, ``sphere``, ``cylinder`` along z, ``mesh`` or ``cloud``, placed by a (4, 4) ``frame``.

    Attributes:
        size: The full extent along each axis; for a mesh its scale, and for a cloud the extent of each point's ball.
        mesh: A mesh's triangles, or a cloud's points.
        file: Of a mesh that has colours of its own, for a renderer that can read them.
    """

    kind: str
    size: Vector
    frame: Array
    mesh: LightMesh | None = None
    file: Path | None = None

    def corners(self) -> Array:
        """Those of a box around it, (8, 3), in its carrier's frame."""
        local = CUBE * self.size
        if self.mesh is not None:
            low, high = self.mesh.bounds
            local = np.where(CUBE > 0, high, low) * (self.size if self.kind == "mesh" else 1.0)
        return np.asarray(local @ self.frame[:3, :3].T + self.frame[:3, 3])


@dataclass(frozen=True, eq=False)
class Lines:
    """Segments, (segments, 2, 3), ``width`` pixels wide. Those ``on_top`` stay in sight behind and inside solids."""

    segments: Array
    width: float = 2.0
    on_top: bool = True


@dataclass(frozen=True, eq=False)
class Text:
    """Words that face the camera, centred ``above`` a point by some height in m."""

    text: str
    position: Array
    above: float


@dataclass(frozen=True, eq=False)
class Item:
    """One thing to draw, in the world or in the frame of a ``carrier``. ``label`` names it in the legend, if at all."""

    label: str
    colour: str
    form: Solid | Lines | Text
    carrier: Carrier | None = None
    opacity: float = 1.0


@dataclass(frozen=True, eq=False)
class Drawing:
    """A scene over a number of ``rows``, a millisecond apart.

    Attributes:
        parents: For a carrier that is joined to another, as a link is, that other one.
    """

    items: Sequence[Item]
    shot: Shot
    rows: int = 1
    animations: Sequence[Animation] = ()
    parents: Mapping[Carrier, Carrier] = field(default_factory=dict)

    def placements(self, rows: Indices) -> dict[Carrier, Placement]:
        """Every carrier at some rows, each after its parent."""
        return {carrier: placement for animation in self.animations for carrier, placement in animation(rows).items()}

    @property
    def legend(self) -> dict[str, str]:
        """For each label, the colour of its first item."""
        return {
            label: next(item.colour for item in self.items if item.label == label)
            for label in dict.fromkeys(item.label for item in self.items if item.label)
        }

"""The outlines of solids and of grid cells, seen along a world axis."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...arrays import Array, Mask

_ANGLES = (np.arange(48) + 0.5) * 2 * np.pi / 48
CIRCLE = np.column_stack([np.cos(_ANGLES), np.sin(_ANGLES)])
SQUARE = np.array([(-1.0, -1.0), (1.0, -1.0), (1.0, 1.0), (-1.0, 1.0)])


@dataclass(frozen=True)
class Solid:
    """An obstacle, as far as a picture needs it.

    Attributes:
        points: In the world, (points, 3).
        radius: Of a ball around each point, in m.
        grain: None if the solid is the convex hull of those balls. Otherwise it is the balls alone, and is
            drawn in square cells of this edge, in m.
        is_terrain: Whether it may be stood on.
    """

    points: Array
    radius: float = 0.0
    grain: float | None = None
    is_terrain: bool = False

    def shadow(self, axes: list[int]) -> Array:
        """Polygons, (polygons, corners, 2), that cover it in the plane of two world axes."""
        seen = self.points[:, axes]
        if self.grain is None:
            outline: Array = seen[(seen @ CIRCLE.T).argmax(0)] + self.radius * CIRCLE
            return outline[None]
        reach = round(self.radius / self.grain)
        origin = seen.min(0) - (reach + 0.5) * self.grain
        cells = ((seen - origin) / self.grain).astype(int)
        centres = np.zeros(cells.max(0) + reach + 1, bool)
        centres[tuple(cells.T)] = True
        covered = centres.copy()
        for shift in np.argwhere(np.ones((2 * reach + 1,) * 2)) - reach:
            if np.hypot(*shift) <= self.radius / self.grain:
                covered |= np.roll(centres, shift, (0, 1))
        return cell_outlines(covered) * self.grain + origin


def cell_outlines(chosen: Mask) -> Array:
    """A rectangle, in cells, for each upright run of chosen cells in a plane grid, (runs, 4, 2)."""
    edges = np.argwhere(np.diff(chosen, axis=1, prepend=False, append=False))
    low, high = edges[::2], edges[1::2] + np.array([1, 0])
    return np.where(SQUARE > 0, high[:, None], low[:, None]).astype(float)


def ellipse_outline(shape: Array) -> Array:
    """Points y, (points, 2), with y' inv(shape) y = 1. The shape may be singular."""
    squares, directions = np.linalg.eigh(shape)
    outline: Array = CIRCLE * np.sqrt(squares.clip(0.0)) @ directions.T
    return outline

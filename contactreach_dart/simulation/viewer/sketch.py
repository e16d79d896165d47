"""Lines drawn over the scene, which stay in sight when they lie inside the robot."""

from __future__ import annotations

import itertools

import dartpy as dart
import numpy as np

from ... import palette
from ...arrays import Array

_ANGLES = np.linspace(0.0, 2 * np.pi, 33)
RING = np.column_stack([np.cos(_ANGLES), np.sin(_ANGLES)])
ARROW_HEAD = 0.14  # of an arrow's length


def rgba(colour: str, opacity: float = 1.0) -> Array:
    """A colour as DART takes it."""
    return np.array([*palette.channels(colour), opacity])


class Sketch:
    """Lines of one ``width`` in pixels, and text. ``overlay`` is what the viewer is given."""

    def __init__(self, width: float) -> None:
        self.overlay = dart.gui.osg.DebugOverlay()
        self.overlay.setLineWidth(width)

    def clear(self) -> None:
        """Remove everything."""
        self.overlay.clear()

    def segments(self, starts: Array, ends: Array, colour: str) -> None:
        """A line from each start to its end; either may be a single point."""
        paint = rgba(colour)
        for start, end in zip(*np.broadcast_arrays(np.atleast_2d(starts), ends), strict=True):
            self.overlay.addLine(start, end, paint)

    def path(self, points: Array, colour: str) -> None:
        """A line through the points."""
        self.segments(points[:-1], points[1:], colour)

    def ring(self, centre: Array, radius: float, plane: Array, colour: str) -> None:
        """A circle in the plane of two unit vectors, (2, 3)."""
        self.path(centre + radius * RING @ plane, colour)

    def ball(self, centre: Array, radius: float, colour: str, axes: tuple[int, ...] = (0, 1, 2)) -> None:
        """A ring in the plane of each two of the world's ``axes``."""
        for plane in itertools.combinations(np.eye(3)[list(axes)], 2):
            self.ring(centre, radius, np.array(plane), colour)

    def diamond(self, centre: Array, radius: float, colour: str) -> None:
        """The edges of an octahedron."""
        for first, second in itertools.combinations(radius * np.eye(3), 2):
            self.path(centre + np.array([first, second, -first, -second, first]), colour)

    def box(self, centre: Array, size: Array, colour: str) -> None:
        """The edges of a box along the world's axes."""
        signs = np.array(list(itertools.product((-0.5, 0.5), repeat=3)))
        for axis in range(3):
            starts = centre + signs[signs[:, axis] < 0] * size
            self.segments(starts, starts + size * np.eye(3)[axis], colour)

    def arrow(self, tail: Array, vector: Array, colour: str) -> None:
        """An arrow with four barbs."""
        across = np.linalg.svd(vector[None])[2][1:] * np.linalg.norm(vector) / 3
        barbs = tail + vector + ARROW_HEAD * (np.vstack([across, -across]) - vector)
        self.segments(tail + vector, np.vstack([tail, barbs]), colour)

    def text(self, position: Array, text: str, height: float, colour: str) -> None:
        """Text that faces the camera, centred above a point; ``height`` is in m."""
        self.overlay.addLabel(position, text, rgba(colour), height)

"""Figures made of line segments. Each function returns an array of shape (segments, 2, 3)."""

from __future__ import annotations

import itertools

import numpy as np

from ....arrays import Array

CUBE = np.array(list(itertools.product((-0.5, 0.5), repeat=3)))  # the corners of a unit cube
_ANGLES = np.linspace(0.0, 2 * np.pi, 33)
_CIRCLE = np.column_stack([np.cos(_ANGLES), np.sin(_ANGLES)])
LEVEL = np.eye(3)[:2]  # the plane of x and y
UP = np.eye(3)[2]
ARROW_HEAD = 0.14  # of an arrow's length
CONE_SIDES = 8


def between(starts: Array, ends: Array) -> Array:
    """A line from each start to its end; either may be a single point."""
    return np.stack(np.broadcast_arrays(np.atleast_2d(starts), ends), axis=1).astype(float)


def path(points: Array) -> Array:
    """A line through the points."""
    return between(points[:-1], points[1:])


def ring(centre: Array, radius: float, plane: Array = LEVEL) -> Array:
    """A circle in the plane of two unit vectors, (2, 3)."""
    return path(centre + radius * _CIRCLE @ plane)


def ball(centre: Array, radius: float, axes: tuple[int, ...] = (0, 1, 2)) -> Array:
    """A ring in the plane of each two of the ``axes``."""
    return np.vstack([ring(centre, radius, np.array(two)) for two in itertools.combinations(np.eye(3)[list(axes)], 2)])


def diamond(centre: Array, radius: float) -> Array:
    """The edges of an octahedron."""
    squares = ([a, b, -a, -b, a] for a, b in itertools.combinations(radius * np.eye(3), 2))
    return np.vstack([path(centre + np.array(square)) for square in squares])


def box(centre: Array, size: Array) -> Array:
    """The edges of a box along the axes."""
    starts = [centre + CUBE[CUBE[:, axis] < 0] * size for axis in range(3)]
    return np.vstack([between(start, start + edge) for start, edge in zip(starts, np.diag(size), strict=True)])


def arrow(length: float) -> Array:
    """An arrow from the origin along z, with four barbs."""
    tip = length * UP
    barbs = tip + ARROW_HEAD * (np.vstack([LEVEL, -LEVEL]) * length / 3 - tip)
    return between(tip, np.vstack([np.zeros(3), barbs]))


def cone(side: float, half_angle: float) -> Array:
    """A cone that stands on its tip at the origin and opens along z."""
    rim = ring(side * np.cos(half_angle) * UP, side * np.sin(half_angle))
    return np.vstack([rim, between(np.zeros(3), rim[:: len(rim) // CONE_SIDES, 0])])

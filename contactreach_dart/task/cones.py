"""Contact wrench cones, as rows W with W @ wrench <= 0 for a wrench (force, moment) in the support's frame."""

from __future__ import annotations

import itertools
from typing import Any

import numpy as np
from scipy.spatial import ConvexHull

POINT_SIDES = 12  # of the polygon inside a point contact's round cone; it gives up 3.4% of the friction
CORNER_SIDES = 8  # of the polygon in `fine_rectangle_cone`; it gives up 7.6% at most, and nothing along the axes
AMPLE_GRIP = 0.3  # shear over load that must be left for moving, beyond what standing on the slope takes
FACET_DIGITS = 9  # to which the triangles of one facet agree
Row = tuple[str, list[Any]]  # a kind, and six coefficients: numbers or expressions


def point_cone(friction: Any, slide: np.ndarray | None = None) -> list[Row]:
    """The friction rows of a point contact.

    Args:
        friction: The coefficient.
        slide: The only direction in the support's plane that can carry a force, if there is but one. The whole
            coefficient then holds along it.
    """
    if slide is not None:
        return [("friction", [sign * slide[0], sign * slide[1], -friction, 0, 0, 0]) for sign in (1, -1)]
    return _polygon_rows(friction, POINT_SIDES)


def rectangle_cone(friction: Any, half_length: Any, half_width: Any, slide: np.ndarray | None = None) -> list[Row]:
    """The 16 rows of Caron, Pham and Nakamura (2015), with half-sizes X and Y.

    The corners' round cones are replaced by the squares inside them, mu = friction / sqrt(2)::

        |fx| <= mu fz    |fy| <= mu fz    |tx| <= Y fz    |ty| <= X fz
        -mu (X + Y) fz + |Y fx - mu tx| + |X fy - mu ty| <= tz <= mu (X + Y) fz - |Y fx + mu tx| - |X fy + mu ty|

    With one direction to ``slide`` in, as for a planar robot, no square is needed and mu is the whole coefficient.
    """
    x, y, signs = half_length, half_width, (1, -1)
    if slide is None:
        mu = friction / np.sqrt(2)
        rows: list[Row] = [("friction", [a, b, -mu, 0, 0, 0]) for a, b in ((1, 0), (-1, 0), (0, 1), (0, -1))]
    else:
        mu, rows = friction, point_cone(friction, slide)
    rows += _tipping_rows(x, y)
    rows += [
        ("yaw", [a * y, b * x, -mu * (x + y), side * a * mu, side * b * mu, side])
        for side, a, b in itertools.product(signs, repeat=3)
    ]
    return rows


def squares_suffice(friction: float, least_upright: float) -> bool:
    """Whether `rectangle_cone` leaves ample grip on the steepest support, whose normal has this z component."""
    return least_upright > 0 and bool(friction / np.sqrt(2) >= np.tan(np.arccos(min(least_upright, 1))) + AMPLE_GRIP)


def fine_rectangle_cone(friction: Any, half_length: Any, aspect: float) -> list[Row]:
    """The exact cone of four corners with an octagon each, in some 130 rows. It contains `rectangle_cone`.

    Args:
        aspect: The width over the length.
    """
    x, y = half_length, half_length * aspect
    rows = _polygon_rows(friction, CORNER_SIDES) + _tipping_rows(x, y)
    for fx, fy, tx, ty, tz in _yaw_facets(aspect) * (1 + aspect):
        rows.append(("yaw", [fx * x, fy * x, -friction * (x + y), tx * friction, ty * friction, tz]))
    return rows


def _yaw_facets(aspect: float) -> np.ndarray:
    """Rows a with a @ (fx, fy, tx, ty, tz) <= fz, for unit friction and half-length; only those that involve tz."""
    angles = np.arange(CORNER_SIDES) * 2 * np.pi / CORNER_SIDES
    edges = [
        [fx, fy, y, -x, x * fy - aspect * y * fx]  # tx in half-widths, so that a narrow sole makes no flat hull
        for fx, fy in zip(np.cos(angles), np.sin(angles), strict=True)
        for x, y in itertools.product((1, -1), repeat=2)
    ]
    planes = ConvexHull(edges).equations
    planes = planes[np.unique(planes.round(FACET_DIGITS), axis=0, return_index=True)[1]]
    facets = planes[planes[:, 4].round(FACET_DIGITS) != 0]
    return np.asarray(facets[:, :5] / -facets[:, 5:] / [1, 1, aspect, 1, 1])


def _polygon_rows(friction: Any, sides: int) -> list[Row]:
    inscribed = friction * np.cos(np.pi / sides)
    angles = (np.arange(sides) + 0.5) * 2 * np.pi / sides
    return [("friction", [np.cos(angle), np.sin(angle), -inscribed, 0, 0, 0]) for angle in angles]


def _tipping_rows(x: Any, y: Any) -> list[Row]:
    rows: list[Row] = [("tipping", [0, 0, -y, sign, 0, 0]) for sign in (1, -1)]
    return rows + [("tipping", [0, 0, -x, 0, sign, 0]) for sign in (1, -1)]

"""Contact wrench cones, as rows W with W @ wrench <= 0 for a wrench (force, moment) in the support's frame."""

from __future__ import annotations

import itertools
from typing import Any

import numpy as np

POINT_SIDES = 12  # of the polygon inside a point contact's round cone; it gives up 3.4% of the friction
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
    inscribed = friction * np.cos(np.pi / POINT_SIDES)
    angles = (np.arange(POINT_SIDES) + 0.5) * 2 * np.pi / POINT_SIDES
    return [("friction", [np.cos(angle), np.sin(angle), -inscribed, 0, 0, 0]) for angle in angles]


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
    rows += [("tipping", [0, 0, -y, sign, 0, 0]) for sign in signs]
    rows += [("tipping", [0, 0, -x, 0, sign, 0]) for sign in signs]
    rows += [
        ("yaw", [a * y, b * x, -mu * (x + y), side * a * mu, side * b * mu, side])
        for side, a, b in itertools.product(signs, repeat=3)
    ]
    return rows

"""A contact that lies on a foot's shape, with numbers that are short enough to write in a scenario."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from ...arrays import Array
from ...scenario.spec import ZERO, Contact, Vector
from ..urdf.live import origin_of
from .ball import fit_ball
from .shape import FootShape

LENGTH_DIGITS = 4  # of a length in m
ANGLE_DIGITS = 7  # of an angle in rad, so that a right angle is one
MESH_ROUNDING = 1e-6  # m; mesh files hold single precision, so a side of 0.2 m may measure that much less


def as_rectangle(contact: Contact, frame: Array, size: Array) -> Contact:
    """A contact as the rectangle with a (4, 4) frame in its link. The size is rounded down."""
    length, width = (
        max(math.floor((side + MESH_ROUNDING) * 10**LENGTH_DIGITS), 1) / 10**LENGTH_DIGITS for side in size
    )
    rpy = rounded(origin_of(frame).rpy, ANGLE_DIGITS)
    return replace(contact, position=rounded(frame[:3, 3]), size=(length, width), rpy=rpy, radius=None)


def as_ball(contact: Contact, shape: FootShape, up: Array, axis: Array) -> Contact:
    """A contact as the ball, or the point, that `fit_ball` finds."""
    center, radius = fit_ball(shape, up, np.asarray(axis))
    return replace(contact, position=rounded(center), size=None, rpy=ZERO, radius=round(radius, LENGTH_DIGITS) or None)


def rounded(values: Iterable[float], digits: int = LENGTH_DIGITS) -> Vector:
    """Plain numbers with few digits, and no negative zero."""
    return tuple(round(float(value), digits) + 0.0 for value in values)

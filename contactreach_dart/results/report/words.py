"""Numbers and counts as a reader wants them."""

from __future__ import annotations

import math

from .axis import number

SPACE = "\N{NO-BREAK SPACE}"
NEGLIGIBLE = 1e-9  # in any unit that a report uses, less than this is rounding


def quantity(value: float, unit: str, digits: int = 3) -> str:
    """A value and its unit. Lengths under 0.1 m are given in mm, and a share (unit ``%``) as a percentage."""
    if math.isnan(value):
        return "unknown"
    if abs(value) < NEGLIGIBLE:
        value = 0.0
    if unit == "%":
        return f"{number(100 * value, digits)}%"
    if unit == "m" and abs(value) < 0.1:
        value, unit = 1000 * value, "mm"
    return f"{number(value, digits)} {unit}".strip().replace(" ", SPACE)


def count(how_many: int, thing: str) -> str:
    """Such as ``1 joint`` or ``1,200 samples``."""
    return f"{how_many:,} {thing}{'' if how_many == 1 else 's'}"

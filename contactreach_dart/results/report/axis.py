"""An axis of a chart: its range, and round numbers along it."""

from __future__ import annotations

import functools
import math
from dataclasses import dataclass

PADDING = 0.05  # share of the data's range that is left free at each end
NO_SPAN = 1e-20  # in any unit; data that span less are all zero
RESOLUTION = 1e-4  # a range below this share of its values is rounding noise, and is drawn flat


@dataclass(frozen=True)
class Axis:
    """The values from ``low`` to ``high``, along ``pixels``."""

    low: float
    high: float
    pixels: float

    @classmethod
    def around(cls, low: float, high: float, pixels: float, least_span: float = 0.0) -> Axis:
        """An axis that holds the values from ``low`` to ``high``, with room to spare."""
        middle = (low + high) / 2
        span = max(high - low, least_span, RESOLUTION * abs(middle))
        span = span if span > NO_SPAN else 1.0
        return cls(middle - (0.5 + PADDING) * span, middle + (0.5 + PADDING) * span, pixels)

    @property
    def per_pixel(self) -> float:
        """The step in value from one pixel to the next."""
        return (self.high - self.low) / self.pixels

    def zoomed(self, per_pixel: float) -> Axis:
        """The axis with the same middle, at another scale."""
        middle, half = (self.low + self.high) / 2, per_pixel * self.pixels / 2
        return Axis(middle - half, middle + half, self.pixels)

    def ticks(self, spacing: float) -> list[tuple[float, str]]:
        """The place and label of each round number, about ``spacing`` pixels apart and never fewer than two."""
        wanted = self.per_pixel * min(spacing, self.pixels / 3.2)
        decade = 10.0 ** math.floor(math.log10(wanted))
        step = decade * min((1, 2, 5, 10), key=lambda factor: abs(math.log(factor * decade / wanted)))
        values = [count * step for count in range(math.ceil(self.low / step), math.floor(self.high / step) + 1)]
        return [((value - self.low) / self.per_pixel, number(value, 7)) for value in values]


@functools.lru_cache(1024)  # axes repeat the same few
def number(value: float, digits: int = 3) -> str:
    """A number to ``digits`` significant figures, with a true minus sign and an exponent only at the extremes."""
    if math.isinf(value):
        return "\N{INFINITY}" if value > 0 else "\N{MINUS SIGN}\N{INFINITY}"
    rounded = float(f"{value:.{digits}g}") + 0.0
    return f"{rounded:.7g}".replace("e-0", "e-").replace("e+0", "e").replace("-", "\N{MINUS SIGN}")

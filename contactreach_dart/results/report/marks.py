"""What a chart draws, as compact SVG paths in whole tenths of a pixel."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...arrays import Array
from .markup import Markup, tag

FINE = 10  # path units to a pixel
UNSEEN = 0.25  # pixels; a line that is off by less looks the same
FIRST_CORNERS = 20
REFINEMENTS = 4  # each at most doubles a line's corners
LOST = 6.0  # pixels; corners that are farther from a line before their last refinement do not follow it
NOISE_BINS = 120  # a line that those corners cannot follow is drawn by its extremes in this many stretches

# Outlines around a marker's point, in path units.
SYMBOLS = {
    "circle": "m-40 0a40 40 0 1 0 80 0a40 40 0 1 0-80 0z",
    "diamond": "m0-55l55 55-55 55-55-55z",
    "cross": "m0-18l30-30 18 18-30 30 30 30-18 18-30-30-30 30-18-18 30-30-30-30 18-18z",
}


@dataclass(frozen=True)
class Mark:
    """Points, and how to draw them.

    Attributes:
        kind: ``line``, ``dots``, ``area`` or one of ``SYMBOLS``.
        points: (points, 2), or for areas (polygons, corners, 2).
        width: Of the line, a dot or an area's edge, in pixels.
        fit: Whether the axes must hold it.
    """

    kind: str
    points: Array
    colour: str
    label: str = ""
    width: float = 1.0
    opacity: float = 1.0
    dashed: bool = False
    fit: bool = True

    def draw(self, pixels: Array) -> Markup:
        """The mark, with its points moved to ``pixels``."""
        dashes = "45 40" if self.dashed else None
        stroke: dict[str, str | float | None] = {"stroke": self.colour, "stroke_width": self.width * FINE}
        if self.kind == "area":
            outlines = "".join(f"{_polyline(polygon)}z" for polygon in pixels)
            return tag("path", d=Markup(outlines), fill=self.colour, fill_opacity=self.opacity, **stroke)
        if self.kind == "line":
            finite = np.isfinite(pixels[:, 0] + pixels[:, 1])
            runs = [pixels] if finite.all() else np.split(pixels, np.flatnonzero(np.diff(finite)) + 1)
            path = "".join(_curve(run, self.width) for run in runs if len(run) and np.isfinite(run[0]).all())
            return tag("path", d=Markup(path), stroke_dasharray=dashes, opacity=self.opacity, **stroke)
        pixels = pixels[np.isfinite(pixels).all(1)]
        if self.kind == "dots":
            return tag("path", d=Markup(_dots(pixels)), opacity=self.opacity, **stroke)
        symbols = "".join(f"M{x} {y}{SYMBOLS[self.kind]}" for x, y in _whole(pixels).tolist())
        return tag("path", d=symbols, fill=self.colour, stroke="#fff", stroke_width=FINE)


def _curve(pixels: Array, width: float) -> str:
    """A line's path. One with too many loops to follow, as in the phase portrait of a walk, is dots along it."""
    corners, followed = simplify(pixels)
    if followed or (np.diff(pixels[:, 0]) >= 0).all():
        return _polyline(corners)
    return "M0 0" + _dots(pixels, max(width, 1.0))


def simplify(pixels: Array) -> tuple[Array, bool]:
    """The few corners of a line that look like all of it, and whether they follow each of its turns.

    Its extremes, such as a spike of one row, are kept in any case.
    """
    if len(pixels) <= 2 * FIRST_CORNERS:
        return pixels, True
    rows, points = np.arange(len(pixels)), pixels[:, 0] + 1j * pixels[:, 1]
    kept = np.zeros(len(pixels), bool)
    kept[:: len(pixels) // FIRST_CORNERS] = kept[-1] = True
    for values in pixels.T:
        kept[values.argmin()] = kept[values.argmax()] = True
    for _ in range(REFINEMENTS):
        corners = rows[kept]
        error = np.abs(points - np.interp(rows, corners, points[corners]))
        worst = np.maximum.reduceat(error, corners[:-1])
        if worst.max() <= UNSEEN:
            return pixels[kept], True
        kept[:-1] |= error[:-1] >= np.maximum(worst, UNSEEN).repeat(corners[1:] - corners[:-1])
    stretches = np.minimum(np.arange(-(-len(rows) // NOISE_BINS) * NOISE_BINS), rows[-1]).reshape(NOISE_BINS, -1)
    rough = stretches[error[stretches].max(1) > 4 * UNSEEN]
    for extremes in (pixels[rough].argmin(1), pixels[rough].argmax(1)):
        kept[np.take_along_axis(rough, extremes, 1)] = True
    return pixels[kept], bool(error.max() <= LOST)


def _whole(pixels: Array) -> Array:
    far = 1e6  # pixels; browsers mishandle coordinates much beyond this
    whole: Array = np.rint(np.minimum(np.maximum(pixels, -far), far) * FINE).astype(int)
    return whole


def _polyline(pixels: Array) -> str:
    corners = _whole(pixels)
    steps = " ".join(map(str, (corners[1:] - corners[:-1]).ravel().tolist())).replace(" -", "-")
    return f"M{corners[0, 0]} {corners[0, 1]}l{steps or '0 0'}"


def _dots(pixels: Array, cell: float = 0.5) -> str:
    """Strokes of no length, which round caps turn into dots; one for each ``cell`` of pixels that holds a point."""
    cells = np.rint(pixels[:, 0] / cell) + 1j * np.rint(pixels[:, 1] / cell)
    held = np.unique(cells[np.diff(cells, prepend=np.nan) != 0]) * cell
    steps = np.diff(_whole(np.column_stack([held.real, held.imag])), axis=0, prepend=0)
    return "m%d %dh0" * len(steps) % tuple(steps.ravel().tolist())

"""Small charts, written straight to SVG: a plotting library would take longer over them than planning does."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from ... import palette
from ...arrays import Array
from .axis import Axis, number
from .marks import FINE, Mark
from .markup import Markup, escape, join, tag

LEFT, RIGHT, TOP, BOTTOM = 54, 10, 24, 34  # pixels around the plot, for its title, ticks and labels
LETTER = 6.0  # pixels; the mean width of a letter of the labels
TICK_LETTERS = 5.5  # that fit beside the y axis; longer numbers are set smaller
NAME_ROOM = 160  # pixels that the names along a y axis may take
LEGEND_ROW = 16  # pixels
SHADES = 16  # steps of the colour ramp
FAR = 1e30  # beyond any axis


class Chart:
    """Marks over two axes, drawn in the order in which they are added. All text is escaped.

    A mark with a ``label`` is listed in the legend. The axes hold every mark except those with ``fit=False``.
    Points that are not finite are left out.

    Args:
        size: In pixels; the legend adds to the height.
        equal: Whether both axes have the same scale.
        least_span: Of the x and the y axis, so that noise does not fill the chart.
        x_names: Labels for x = 0, 1, 2... in place of numbers; ``y_names`` are the same for y.
        y_label: None leaves out the y axis.
    """

    def __init__(
        self,
        title: str,
        x_label: str,
        y_label: str | None,
        size: tuple[int, int] = (360, 280),
        equal: bool = False,
        least_span: tuple[float, float] = (0.0, 0.0),
        x_names: Sequence[str] = (),
        y_names: Sequence[str] = (),
    ) -> None:
        self.title, self.x_label, self.y_label, self.size = title, x_label, y_label, size
        self.equal, self.least_span, self.x_names, self.y_names = equal, least_span, x_names, y_names
        self._left = max(LEFT, min(LETTER * max(map(len, y_names), default=0), NAME_ROOM) + 14)
        self.marks: list[Mark] = []
        self._scale: tuple[str, float, float] | None = None

    def line(
        self,
        x: ArrayLike,
        y: ArrayLike,
        colour: str = palette.BLUE,
        label: str = "",
        width: float = 1.6,
        dashed: bool = False,
    ) -> None:
        """A line through the points."""
        self.marks.append(Mark("line", _pairs(x, y), colour, label, width, dashed=dashed))

    def dots(
        self,
        x: ArrayLike,
        y: ArrayLike,
        colour: str = palette.BLUE,
        label: str = "",
        width: float = 3.0,
        opacity: float = 1.0,
    ) -> None:
        """A dot at each point."""
        self.marks.append(Mark("dots", _pairs(x, y), colour, label, width, opacity))

    def shaded_dots(
        self, x: ArrayLike, y: ArrayLike, values: ArrayLike, label: str, width: float = 3.0, low_on_top: bool = False
    ) -> None:
        """Dots coloured by value, with a colour bar. The highest values cover the others, unless ``low_on_top``."""
        values = np.ravel(np.asarray(values, float))
        points, values = _pairs(x, y)[np.isfinite(values)], values[np.isfinite(values)]
        if not len(values):
            return
        self._scale = label, values.min(), values.max()
        shades = np.rint((values - values.min()) / (np.ptp(values) or 1.0) * (SHADES - 1))
        for shade in np.unique(shades)[:: -1 if low_on_top else 1]:
            self.marks.append(Mark("dots", points[shades == shade], palette.ramp(shade / (SHADES - 1)), width=width))

    def marker(self, x: ArrayLike, y: ArrayLike, symbol: str, colour: str, label: str = "") -> None:
        """A ``circle``, ``diamond`` or ``cross`` at each point."""
        self.marks.append(Mark(symbol, _pairs(x, y), colour, label))

    def area(
        self,
        corners: ArrayLike,
        colour: str,
        label: str = "",
        opacity: float = 0.2,
        edge: float = 1.0,
        fit: bool = True,
    ) -> None:
        """A polygon, (corners, 2), or several with equally many corners, (polygons, corners, 2)."""
        polygons = np.array(corners, float, ndmin=3)
        self.marks.append(Mark("area", polygons, colour, label, edge, opacity, fit=fit))

    def forbid(self, axis: int, low: float, high: float, label: str = "") -> None:
        """Shade what lies outside two limits along x (axis 0) or y (1), as far as it is in view."""
        bands = [[(limit, -FAR), (limit, FAR), (end, FAR), (end, -FAR)] for limit, end in ((low, -FAR), (high, FAR))]
        finite = np.array(bands)[np.isfinite([low, high])]
        self.area(finite[..., ::-1] if axis else finite, palette.RED, label, opacity=0.1, fit=False)

    def include(self, x: ArrayLike, y: ArrayLike) -> None:
        """Make the axes hold these points too. A coordinate that is not finite asks nothing of its axis."""
        self.marks.append(Mark("", _pairs(x, y), ""))

    def svg(self) -> Markup:
        """The chart, to put in a page or to save as a file of its own."""
        width, height = self.size
        across, up = self._axes()
        drawn, keys = [], dict[str, Mark]()
        for mark in self.marks:
            if mark.kind and mark.points.size:
                pixels = (mark.points - (across.low, up.high)) / (across.per_pixel, -up.per_pixel)
                if mark.fit or _in_view(pixels, across, up):
                    drawn.append(mark.draw(pixels))
                    keys |= {mark.label: mark} if mark.label else {}
        legend, legend_height = self._legend(list(keys.values()))
        box = f"0 0 {across.pixels * FINE:.0f} {up.pixels * FINE:.0f}"
        return tag(
            "svg",
            tag("title", self.title),
            tag("rect", width="100%", height="100%", fill="#fff"),
            self._frame(across, up),
            tag("svg", *drawn, x=self._left, y=TOP, width=across.pixels, height=up.pixels, viewBox=box, fill="none"),
            legend,
            xmlns="http://www.w3.org/2000/svg",
            viewBox=f"0 0 {width} {height + legend_height}",
            width=width,
            role="img",
            font_family="system-ui,Helvetica,Arial,sans-serif",
            font_size=11,
            fill=palette.MUTED,
            stroke_linecap="round",
            stroke_linejoin="round",
        )

    def _axes(self) -> tuple[Axis, Axis]:
        points = np.concatenate([np.empty((0, 2)), *(mark.points.reshape(-1, 2) for mark in self.marks if mark.fit)])
        lengths, axes = (self.size[0] - self._left - RIGHT, self.size[1] - TOP - BOTTOM), []
        for values, pixels, least_span in zip(points.T, lengths, self.least_span, strict=True):
            finite = values[np.isfinite(values)]
            low, high = (finite.min(), finite.max()) if len(finite) else (0.0, 1.0)
            axes.append(Axis.around(float(low), float(high), pixels, least_span))
        across, up = axes
        if self.x_names:
            across = Axis(-0.5, len(self.x_names) - 0.5, across.pixels)
        if self.y_names:
            up = Axis(-0.5, len(self.y_names) - 0.5, up.pixels)
        if self.equal:
            per_pixel = max(across.per_pixel, up.per_pixel)
            return across.zoomed(per_pixel), up.zoomed(per_pixel)
        return across, up

    def _frame(self, across: Axis, up: Axis) -> Markup:
        """The title, the grid and the labels."""
        left, floor, room = self._left, TOP + up.pixels, across.pixels / max(len(self.x_names), 1)
        named = [((index + 0.5) * room, _shorten(name, room)) for index, name in enumerate(self.x_names)]
        x_ticks = [(left + place, text) for place, text in named or across.ticks(62)]
        lane = up.pixels / max(len(self.y_names), 1)
        named = [((index + 0.5) * lane, _shorten(name, NAME_ROOM)) for index, name in enumerate(self.y_names)]
        y_ticks = [(floor - place, text) for place, text in named or up.ticks(40) if self.y_label is not None]
        grid = [f"M{x:.1f} {TOP}V{floor}" for x, _ in x_ticks]
        grid += [f"M{left} {y:.1f}h{across.pixels}" for y, _ in y_ticks]
        title = _shorten(self.title, across.pixels * 0.88)
        longest = max((len(text) for _, text in y_ticks), default=0)
        small = 11 * TICK_LETTERS / longest if longest > TICK_LETTERS and not named else None
        centred = [
            _labels((x, floor + 14, text) for x, text in x_ticks),
            tag("text", _shorten(self.x_label, across.pixels), x=left + across.pixels / 2, y=floor + 29),
            tag(
                "text", _shorten(self.y_label or "", floor), transform=f"translate(10 {TOP + up.pixels / 2})rotate(-90)"
            ),
        ]
        return join(
            tag("text", title, x=left, y=TOP - 8, font_size=12, font_weight=600, fill=palette.INK),
            tag("path", d="".join(grid), stroke=palette.FAINT),
            tag("path", d=f"M{left} {TOP}V{floor}h{across.pixels}", stroke=palette.GREY, fill="none"),
            tag("g", *centred, text_anchor="middle"),
            tag("g", _labels((left - 5, y + 4, text) for y, text in y_ticks), text_anchor="end", font_size=small),
        )

    def _legend(self, marks: list[Mark]) -> tuple[Markup, int]:
        """The keys under the plot, in as many rows as they need, and their height."""
        room = self.size[0] - self._left
        keys = [_key(mark, room) for mark in marks] + ([_colour_bar(*self._scale)] if self._scale else [])
        placed, x, rows = [], np.inf, 0
        for key, width in keys:
            if x + width > room:
                x, rows = 0.0, rows + 1
            placed.append(
                tag("g", key, transform=f"translate({self._left + x:.0f} {self.size[1] + rows * LEGEND_ROW - 8})")
            )
            x += width + 8
        return join(*placed), rows * LEGEND_ROW


def _pairs(x: ArrayLike, y: ArrayLike) -> Array:
    pairs = np.empty((np.broadcast(x, y).size, 2), order="F")
    pairs[:, 0], pairs[:, 1] = np.ravel(x), np.ravel(y)
    return pairs


def _labels(placed: Iterable[tuple[float, float, str]]) -> Markup:
    return Markup("".join([f'<text x="{x:.0f}" y="{y:.0f}">{escape(text)}</text>' for x, y, text in placed]))


def _in_view(pixels: Array, across: Axis, up: Axis) -> bool:
    """Whether the bounding box of any of the polygons meets the plot."""
    return bool(((pixels.max(-2) > 0) & (pixels.min(-2) < (across.pixels, up.pixels))).all(-1).any())


def _shorten(text: str, pixels: float) -> str:
    """Text cut in the middle to fit, since names differ at their ends."""
    half = max(int(pixels / LETTER) // 2, 1)
    return text if len(text) <= 2 * half + 1 else f"{text[:half]}\N{HORIZONTAL ELLIPSIS}{text[-half:]}"


def _key(mark: Mark, room: float) -> tuple[Markup, float]:
    """A sample of a mark beside its label, and their width."""
    samples = {"line": [(1, 0), (12, 0)], "area": [[(2, -4), (12, -4), (12, 4), (2, 4)]]}
    shown = replace(mark, width=5.0) if mark.kind == "dots" else mark
    sample = shown.draw(np.array(samples.get(mark.kind, [(7, 0)]), float))
    label = _shorten(mark.label, room - 20)
    key = join(tag("g", sample, transform=f"scale({1 / FINE})", fill="none"), tag("text", label, x=18, y=4))
    return key, 18 + LETTER * len(label)


def _colour_bar(label: str, low: float, high: float) -> tuple[Markup, float]:
    before, after, step = f"{label}  {number(low)}", number(high), 4
    start = LETTER * len(before) + 8
    bar = [
        tag("rect", x=start + step * shade, y=-4, width=step + 0.5, height=8, fill=palette.ramp(shade / (SHADES - 1)))
        for shade in range(SHADES)
    ]
    end = start + step * SHADES + 5
    texts = tag("text", before, x=start - 4, y=4, text_anchor="end"), tag("text", after, x=end, y=4)
    return join(*bar, *texts), end + LETTER * len(after)

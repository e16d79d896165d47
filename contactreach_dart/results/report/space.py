"""Pictures of output space, whether it has one, two or three dimensions."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ... import palette
from ...arrays import Array, Mask
from ...scenario.spec import Box, Scenario
from ...simulation.stances import Stance
from .chart import FAR, Chart
from .silhouette import CIRCLE, SQUARE, Solid, cell_outlines, ellipse_outline

SIZE = (360, 320)  # pixels of a view
LEAST_SPAN = 0.02  # m; a view is never so close that it shows only the goal's tolerance
VIEWS = {(0, 2): "from the side", (1, 2): "from the front", (0, 1): "from above"}  # by pair of world axes
SURROUNDINGS = 0.15  # of the extent of a path, on each side of it
MOST_RULED = 100  # cells along an axis; the lines of a finer grid would only pale it
GOLDEN_STEP = 0.6180339887  # its multiples, modulo 1, are evenly spread


class OutputFigure:
    """One figure of output space: ``charts`` holds a chart, or in three dimensions a view along each axis.

    Points are (points, output axes), and the other arguments are those of ``Chart``. In one dimension the
    vertical axis is free: it shows the ``heights`` given with the points, named by ``height_label``; without
    them, dots are spread over it and other marks lie along its middle.
    """

    def __init__(
        self, title: str, scenario: Scenario, height_label: str | None = None, size: tuple[int, int] = SIZE
    ) -> None:
        self.scenario, axes = scenario, scenario.output.axes
        names = [f"{'xyz'[axis]} (m)" for axis in axes]
        self.flat = len(axes) == 1
        if self.flat:
            self.columns = [[0, 0]]
            self.charts = [Chart(title, names[0], height_label, (size[0], 200), least_span=(LEAST_SPAN, 0.0))]
            return
        views = {pair: view for pair, view in VIEWS.items() if set(pair) <= set(axes)}
        self.columns = [[axes.index(axis) for axis in pair] for pair in views]
        titles = [f"{title}, {view}" for view in views.values()] if len(views) > 1 else [title]
        self.charts = [
            Chart(heading, names[across], names[up], size, equal=True, least_span=(LEAST_SPAN, LEAST_SPAN))
            for heading, (across, up) in zip(titles, self.columns, strict=True)
        ]

    def dots(self, points: Array, heights: ArrayLike | None = None, **style: Any) -> None:
        """A dot at each point."""
        for chart, x, y in self._views(points, _spread(points) if heights is None else heights):
            chart.dots(x, y, **style)

    def shaded_dots(self, points: Array, values: Array, label: str, **style: Any) -> None:
        """Dots coloured by value. In one dimension the value is their height too."""
        for chart, x, y in self._views(points, values):
            chart.shaded_dots(x, y, values, label, **style)

    def line(self, points: Array, heights: ArrayLike = 0.0, **style: Any) -> None:
        """A line through the points."""
        for chart, x, y in self._views(points, heights):
            chart.line(x, y, **style)

    def marker(self, point: Array, symbol: str, colour: str, label: str, height: float = 0.0) -> None:
        """One marked point."""
        for chart, x, y in self._views(point[None], height):
            chart.marker(x, y, symbol, colour, label)

    def surround(self, points: Array) -> None:
        """Bring what lies around the points into view."""
        room = SURROUNDINGS * np.ptp(points, axis=0).max()
        for chart, x, y in self._views(np.array([points.min(0) - room, points.max(0) + room]), np.nan):
            chart.include(x, y)

    def ends(self, start: Array, goal: Array, heights: tuple[float, float] = (0.0, 0.0)) -> None:
        """The start as a blue circle and the goal as a red diamond, as in the paper, and the vias in orange.

        Of the goal and the vias, only those that give the output a position are marked.
        """
        self.marker(start, "circle", palette.BLUE, "start", heights[0])
        for key, position in output_targets(self.scenario, start).items():
            if key == "goal":
                self.marker(goal, "diamond", palette.RED, "goal", heights[1])
            elif not self.flat or heights[0] == heights[1]:
                self.marker(position, "diamond", palette.ORANGE, "via", heights[0])

    def footholds(self, stances: Sequence[Stance]) -> None:
        """Where contacts stand: the outline of a rectangle, or a dot."""
        axes = list(self.scenario.output.axes)
        frames = [(stance.contact, stance.surface[axes]) for stance in stances if not self.flat]
        soles = [SQUARE * c.size / 2 @ frame[:, :2].T + frame[:, 3] for c, frame in frames if c.size]
        for chart, columns in zip(self.charts, self.columns, strict=True):
            chart.area(np.reshape(soles, (-1, 4, len(axes)))[..., columns], palette.MUTED, "foothold")
        points = np.reshape([frame[:, 3] for contact, frame in frames if not contact.size], (-1, len(axes)))
        self.dots(points, colour=palette.MUTED, label="foothold", width=4.0)

    def scene(self, solids: Sequence[Solid] = ()) -> None:
        """The keep-out regions and the obstacles and terrain (from ``obstacle_solids``), as far as they are in view."""
        for chart, columns in zip(self.charts, self.columns, strict=True):
            for solid in solids:
                outlines = solid.shadow([self.scenario.output.axes[column] for column in columns])
                label, colour = ("terrain", palette.STONE) if solid.is_terrain else ("obstacle", palette.BROWN)
                chart.area(self._bands(outlines), colour, label, opacity=0.55, edge=0.0, fit=False)
            for region in self.scenario.keep_out:
                if isinstance(region, Box):
                    reach = np.array(region.size)[columns] / 2 * SQUARE
                else:
                    reach = region.radius * CIRCLE
                outline = np.array(region.center)[columns] + reach
                chart.area(self._bands(outline), palette.RED, "keep out", opacity=0.25, fit=False)

    def ellipsoid(self, mean: Array, shape: Array) -> None:
        """The outline of (y - mean)' inv(shape) (y - mean) <= 1."""
        for chart, columns in zip(self.charts, self.columns, strict=True):
            outline = mean[columns] + ellipse_outline(shape[np.ix_(columns, columns)])
            chart.area(self._bands(outline), palette.PURPLE, "ellipsoid", opacity=0.04, edge=1.5, fit=not self.flat)
            chart.include(outline[:, 0], np.nan)

    def cells(self, origin: Array, step: float, chosen: Mask, colour: str, label: str, fit: bool = True) -> None:
        """The chosen cells of a grid. A view shows each cell that has a chosen one in its line of sight."""
        for chart, columns in zip(self.charts, self.columns, strict=True):
            seen = chosen[:, None] if self.flat else np.einsum(chosen, range(chosen.ndim), columns)
            corners = cell_outlines(seen) * step + origin[columns]
            if self.flat:
                corners[..., 1] = SQUARE[:, 1]
                chart.include(np.nan, [-1.0, 1.0])
            chart.area(corners, colour, label, opacity=0.4, edge=0.0, fit=fit)
            for axis, cells in enumerate(seen.shape[: chosen.ndim] if max(seen.shape) <= MOST_RULED else ()):
                rules = [[(edge, -FAR), (edge, FAR)] for edge in origin[columns[axis]] + step * np.arange(1, cells)]
                ends = np.reshape(rules, (-1, 2, 2))
                chart.area(ends[..., ::-1] if axis else ends, "#fff", edge=0.6, fit=False)

    def _views(self, points: Array, heights: ArrayLike) -> Iterator[tuple[Chart, Array, ArrayLike]]:
        for chart, columns in zip(self.charts, self.columns, strict=True):
            yield chart, points[:, columns[0]], heights if self.flat else points[:, columns[1]]

    def _bands(self, outlines: Array) -> Array:
        """The outlines themselves; in one dimension, a band of full height over each."""
        if not self.flat:
            return outlines
        low, high = outlines[..., 0].min(-1, keepdims=True), outlines[..., 0].max(-1, keepdims=True)
        return np.stack(np.broadcast_arrays(np.where(SQUARE[:, 0] > 0, high, low), FAR * SQUARE[:, 1]), -1)


def output_targets(scenario: Scenario, start: Array) -> dict[str, Array]:
    """The output's position at each via and goal that gives it one, by key."""
    placed = {key: goal for key, goal in scenario.goals.items() if goal.position or goal.offset}
    return {key: np.array(goal.position or start + np.array(goal.offset)) for key, goal in placed.items()}


def _spread(points: Array) -> Array:
    return np.arange(len(points)) * GOLDEN_STEP % 1.0 - 0.5

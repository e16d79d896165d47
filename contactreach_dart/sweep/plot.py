"""A sweep's picture: the motion's duration against a varied key, and where there is no plan."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from .. import palette
from ..results.report.chart import Chart
from .case import Result
from .grid import Grid, as_number, label

SIZE = (640, 360)  # pixels
WIDEST = 2400  # pixels
LETTER = 6.5  # pixels for each letter of a value's name
DODGE = 0.018  # of the x axis, between the crosses of different lines, so that none hides another


def draw_sweep(grid: Grid, rows: Sequence[Result]) -> str:
    """An SVG, with the key of most values along x and a line for each combination of the other keys."""
    across = max(grid.values, key=lambda key: len(grid.values[key]))
    others = [key for key in grid.values if key != across and len(grid.values[key]) > 1]
    names = list(dict.fromkeys(map(label, grid.values[across])))
    numbers = {name: number for name in names if (number := as_number(name)) is not None}
    numeric = len(numbers) == len(names)
    places = numbers if numeric else {name: float(index) for index, name in enumerate(names)}
    needed = 0 if numeric else round(len(names) * LETTER * (max(map(len, names)) + 3))
    size = (min(max(SIZE[0], needed), WIDEST), SIZE[1])
    chart = Chart("Duration of each plan", across, "duration (s)", size, x_names=() if numeric else names)
    chart.include(list(places.values()), 0.0)

    lines: dict[str, list[Result]] = {}
    for row in sorted(rows, key=lambda row: places[row[across]]):
        lines.setdefault(", ".join(f"{key} = {row[key]}" for key in others), []).append(row)
    named = 1 < len(lines) <= len(palette.SERIES)
    step = DODGE * float(np.ptp(list(places.values())))
    for index, (name, members) in enumerate(lines.items()):
        colour = palette.SERIES[index] if named else palette.BLUE
        x = np.array([places[row[across]] for row in members])
        y = np.array([row["duration"] if row["status"] == "validated" else np.nan for row in members])
        for run in np.split(np.arange(len(x)), np.flatnonzero(np.isnan(y))):  # no line across a case with no plan
            chart.line(x[run], y[run], colour, name if named else "")
        chart.dots(x, y, colour, "" if named else "validated", width=7)
        failed = x[np.isnan(y)] + (step * (index - (len(lines) - 1) / 2) if named else 0.0)
        chart.marker(failed, 0.0, "cross", colour if named else palette.RED, "no validated plan")
    return str(chart.svg())

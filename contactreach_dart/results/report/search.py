"""What the stages found: samples and ellipsoid, grid and route, and reachable sets."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ... import palette
from ...arrays import Array
from ...evidence import Evidence
from ...scenario.spec import Scenario
from .chart import Chart
from .silhouette import Solid
from .space import SIZE, OutputFigure

Size = tuple[int, int]

MOST_DOTS = 4000  # in one view; more only hide each other
COUNTED = {
    "drawn": "drawn",
    "projected": "projected onto the constraints",
    "feasible": "feasible",
    "holdable": "can be held at rest",
    "free": "touch nothing",
}


def sample_census(evidence: Evidence) -> str:
    """How many samples passed each test, as a sentence."""
    counts = [f"{total:,} {COUNTED.get(test, test)}" for test, total in evidence.sample_counts.items()]
    return f"Sampled states: {', '.join(counts)}." if counts else ""


def samples_figure(
    title: str, scenario: Scenario, evidence: Evidence, solids: Sequence[Solid], size: Size = SIZE
) -> OutputFigure:
    """The start and the goal among the samples and their ellipsoid, as far as there are any."""
    figure = OutputFigure(title, scenario, size=size)
    if evidence.sample_outputs is not None:
        kept = _thinning(evidence.sample_outputs)
        outputs = evidence.sample_outputs[kept]
        usable = np.zeros(len(outputs), bool) if evidence.sample_usable is None else evidence.sample_usable[kept]
        figure.dots(outputs[~usable], colour=palette.GREY, label="feasible", width=2.2, opacity=0.7)
        figure.dots(outputs[usable], colour=palette.GREEN, label="can rest", width=2.2, opacity=0.6)
    figure.scene(solids)
    if evidence.ellipsoid_mean is not None and evidence.ellipsoid_shape is not None:
        figure.ellipsoid(evidence.ellipsoid_mean, evidence.ellipsoid_shape)
    figure.ends(evidence.start, evidence.goal)
    return figure


def route_charts(scenario: Scenario, evidence: Evidence, solids: Sequence[Solid], size: Size = SIZE) -> list[Chart]:
    """The cells that the route could use, and the route; none if neither was made."""
    routed = _holds_any(evidence.route)
    title = "Grid, with no route" if not routed else "Route" if evidence.grid_open is None else "Grid and route"
    figure = OutputFigure(title, scenario, size=size)
    if evidence.grid_open is not None and evidence.grid_origin is not None and evidence.grid_step is not None:
        figure.cells(
            evidence.grid_origin, evidence.grid_step, evidence.grid_open, palette.SKY, "open cells", not routed
        )
    elif not routed:
        return []
    figure.scene(solids)
    if evidence.route is not None and routed:
        figure.surround(evidence.route)
        figure.line(evidence.route, colour=palette.INK, label="route", width=1.2)
        figure.dots(evidence.route, 0.0, colour=palette.INK, width=3.5)
    figure.ends(evidence.start, evidence.goal)
    return figure.charts


def reach_charts(scenario: Scenario, evidence: Evidence, solids: Sequence[Solid], size: Size = SIZE) -> list[Chart]:
    """The reachable sets, coloured by when each state is reached; none if there are none."""
    if evidence.reach_outputs is None or evidence.reach_times is None or not len(evidence.reach_times):
        return []
    figure, kept = OutputFigure("Reachable sets", scenario, "time (s)", size), _thinning(evidence.reach_outputs)
    times = evidence.reach_times[kept]
    figure.shaded_dots(
        evidence.reach_outputs[kept], times, "time (s)", width=4.0 - 2 * len(times) / MOST_DOTS, low_on_top=True
    )
    figure.surround(evidence.reach_outputs)
    figure.scene(solids)
    figure.ends(evidence.start, evidence.goal, (0.0, float(times.max())))
    return figure.charts


def search_charts(scenario: Scenario, evidence: Evidence, solids: Sequence[Solid]) -> list[Chart]:
    """The figures of the stages that ran."""
    sampled = _holds_any(evidence.sample_outputs) or evidence.ellipsoid_mean is not None
    samples = samples_figure("Samples", scenario, evidence, solids).charts if sampled else []
    return samples + route_charts(scenario, evidence, solids) + reach_charts(scenario, evidence, solids)


def _holds_any(points: Array | None) -> bool:
    return points is not None and len(points) > 0


def _thinning(points: Array) -> slice:
    return slice(None, None, 1 + len(points) // (MOST_DOTS + 1))

"""The pictures of a reachability analysis, and the page that holds them."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from .. import palette
from ..planning.reach.frontier import outline
from ..planning.reach.result import Reach
from .report.chart import Chart
from .report.markup import tag
from .report.obstacles import obstacle_solids
from .report.page import banner, folded, gallery, page, section, table
from .report.silhouette import Solid
from .report.space import OutputFigure, output_targets

SIZES = {1: ("length", "m"), 2: ("area", "m²"), 3: ("volume", "m³")}  # by the output's dimension
WIDE = (540, 460)  # pixels of a figure that has only one view
SNAPSHOTS = (0.25, 0.5, 0.75, 1.0)  # shares of the horizon


def figure_names(dimension: int) -> list[str]:
    """The files of the figures, in the order of `draw_reach`."""
    views = ("-side", "-front", "-above") if dimension == 3 else ("",)
    return [f"{name}{view}.svg" for name in ("resting", "reachable") for view in views] + ["growth.svg"]


def draw_reach(result: Reach) -> tuple[str, list[str]]:
    """The page, and its main figures as SVG."""
    solids, dimension = obstacle_solids(result.scenario), result.resting.output.shape[1]
    resting, reachable, growth = _resting(result, solids), _reachable(result, solids), _growth(result)
    kind, unit = SIZES[dimension]
    pushed = "horizontal push on the centre of mass" if result.scenario.contacts else "push on the output"
    failing = "no contact slipping or tipping and " if result.scenario.contacts else ""
    rest_caption = (
        f"At rest, a dot is a held pose, coloured by the steady {pushed} that it resists from its weakest "
        f"side, with {failing}no motor past its limit. Where several poses share a place, the most stable one shows."
    )
    reach_caption = (
        "On the move, a dot ends a motion from the start within every constraint, coloured by the time that it takes. "
        "The robot may be moving too fast there to stop, and it may reach more than was found."
    )
    steps = [_snapshot(result, result.time[round(share * (len(result.time) - 1))], solids) for share in SNAPSHOTS]
    rows = [
        (f"{now:.4g}", f"{(result.reached.time <= now).sum():,}", f"{size:.3g}")
        for now, size in zip(result.time, result.size, strict=True)
    ]
    name = Path(result.scenario.file or "scenario").stem
    html = page(
        f"{name}: reach",
        banner(name, "Where the output can rest and reach", "", True, headline(result)),
        *(
            [
                section("At rest", rest_caption, gallery(resting)),
                section("On the move", reach_caption, gallery(reachable)),
            ]
            if dimension == 3
            else [
                section(
                    "At rest and on the move",
                    f"{rest_caption} {reach_caption}",
                    gallery(resting + reachable, 2),
                )
            ]
        ),
        section(
            "Step by step",
            "What is reached by each time. The outlines, and the sizes taken from them, are estimates.",
            gallery([chart for charts in steps for chart in charts] + [growth], 3),
            folded("Every step", table(("time (s)", "states", f"{kind} ({unit})"), rows)),
        ),
        section("Warnings", "", *(tag("p", warning) for warning in result.warnings)),
    )
    return html, [str(chart.svg()) for chart in (*resting, *reachable, growth)]


def headline(result: Reach) -> list[tuple[str, str]]:
    """The main figures, each with its name."""
    (kind, unit), margin = SIZES[result.resting.output.shape[1]], result.resting.margin
    return [
        (f"{kind} at rest", f"{outline(result.resting.output).measure:.3g} {unit}"),
        ("margin at the start", f"{margin[0]:.3g} N" if margin[0] < 100 else f"{margin[0]:.0f} N"),
        ("best margin", f"{margin.max():.3g} N" if margin.max() < 100 else f"{margin.max():.0f} N"),
        (f"{kind} by {result.time[-1]:g} s", f"{result.size[-1]:.3g} {unit}"),
    ]


def _figure(title: str, result: Reach, height_label: str | None, wide: bool = True) -> OutputFigure:
    if wide and len(result.scenario.output.axes) < 3:
        return OutputFigure(title, result.scenario, height_label, WIDE)
    return OutputFigure(title, result.scenario, height_label)


def _finish(figure: OutputFigure, result: Reach, solids: Sequence[Solid], height: float = 0.0) -> list[Chart]:
    """Add the surroundings, the start, and the goal unless it is so far away that the rest would shrink to nothing."""
    start = result.resting.output[0]
    figure.scene(solids)
    figure.marker(start, "circle", palette.BLUE, "start", height)
    position = output_targets(result.scenario, start).get("goal")
    drawn = figure.charts[0].marks[0].points
    near = 2 * np.ptp(drawn[:, : 1 if figure.flat else 2], axis=0).max()
    if position is not None and np.linalg.norm(position - start) <= near:
        figure.marker(position, "diamond", palette.RED, "goal", height)
    return figure.charts


def _resting(result: Reach, solids: Sequence[Solid]) -> list[Chart]:
    figure, poses = _figure("At rest", result, "margin (N)"), result.resting
    figure.dots(poses.output, poses.margin, width=0.0)
    figure.shaded_dots(poses.output, poses.margin.round(1), "margin (N)", width=7.0)
    return _finish(figure, result, solids, poses.margin[0])


def _reachable(result: Reach, solids: Sequence[Solid]) -> list[Chart]:
    figure, states = _figure("On the move", result, "time (s)"), result.reached
    figure.dots(states.output, states.time, width=0.0)
    figure.shaded_dots(states.output, states.time, "time (s)", width=4.0, low_on_top=True)
    return _finish(figure, result, solids)


def _snapshot(result: Reach, now: float, solids: Sequence[Solid]) -> list[Chart]:
    figure, states = _figure(f"By {now:.3g} s", result, None, wide=False), result.reached
    figure.dots(states.output[np.append(states.output.argmin(0), states.output.argmax(0))], width=0.0)  # the same axes
    points = states.output[states.time <= now]
    figure.dots(points, colour=palette.SKY, width=2.5)
    for chart, columns in zip(figure.charts, figure.columns, strict=True):
        if not figure.flat:
            seen = points[:, columns]
            edges = np.pad(seen[outline(seen).faces], ((0, 0), (0, 1), (0, 0)), constant_values=np.nan)
            chart.line(edges[..., 0], edges[..., 1], palette.INK, width=1.0)
    return _finish(figure, result, solids)


def _growth(result: Reach) -> Chart:
    kind, unit = SIZES[result.resting.output.shape[1]]
    chart = Chart(f"The reachable set's {kind}", "time (s)", f"{kind} ({unit})", (360, 320))
    chart.line(result.time, result.size)
    return chart

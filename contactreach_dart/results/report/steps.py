"""Who touches when, and where each contact lands."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

import numpy as np

from ... import palette
from ...arrays import Array, Mask
from ...planning.plan import STEP, Plan
from ...simulation.result import Replay
from ...simulation.stances import Stance, runs, takes_steps
from ...simulation.viewer.drawing.supports import LOADED
from .axis import number
from .chart import Chart
from .facts import RobotFacts
from .markup import Markup, join
from .motion import TIME
from .page import folded, gallery, section, table
from .silhouette import SQUARE
from .words import count

WIDTH, LANE = 1100, 26  # pixels of the chart, and of each contact in it
STRIP_ROWS = 30_000  # the most in one chart; a longer motion has several
PLANNED, SIMULATED = 0.36, 0.09  # half the height of a bar, in lanes
HEADINGS = ("Contact", "Lands at", "Stays until", "Position (m)", "Normal")


def steps_section(plan: Plan, replay: Replay, facts: RobotFacts) -> Markup:
    """Nothing, if no contact ever lifts or lands."""
    if not takes_steps(plan):
        return join()
    airborne = STEP * np.count_nonzero(~np.any(list(plan.touching.values()), axis=0))
    caption = f"The motion has {count(len(plan.steps), 'step')}" if plan.steps else "Contacts lift or land"
    caption += f", and the robot is in flight for {airborne:.3f} s in all." if airborne else "."
    caption += (
        " A wide bar is a planned stay on a support. A thin one is a time in which the contact bore load in DART."
    )
    landings = [_landing(stance, plan) for stance in sorted(facts.stances, key=lambda each: each.first) if stance.first]
    listed = folded(count(len(landings), "landing"), table(HEADINGS, landings))
    return section("Steps", caption, gallery(_schedule(plan, replay, facts), columns=1), listed)


def _schedule(plan: Plan, replay: Replay, facts: RobotFacts) -> Iterator[Chart]:
    names, rows = list(plan.touching)[::-1], len(plan.time)
    loaded = {name: np.linalg.norm(replay.wrenches[name][:, :3], axis=1) > LOADED * facts.weight for name in names}
    length = math.ceil(rows / math.ceil((rows - 1) / STRIP_ROWS))
    for first in range(0, rows, length):
        chart = Chart("Who touches when", TIME, "", (WIDTH, 58 + LANE * len(names)), y_names=names)
        chart.include([first * STEP, (first + length) * STEP], np.nan)
        for lane, name in enumerate(names):
            planned, simulated = (_spans(mask[name], first, length) for mask in (plan.touching, loaded))
            chart.area(_bars(planned, lane, PLANNED), palette.SKY, "planned", opacity=1.0, edge=0.0)
            chart.area(_bars(simulated, lane, SIMULATED), palette.INK, "simulated", opacity=1.0, edge=0.0)
        yield chart


def _spans(rows: Mask, first: int, length: int) -> Array:
    """The start and the end of each run among some rows, (runs, 2), in s. Gaps of less than a pixel are closed."""
    edges = first + np.array(runs(rows[first : first + length]), int).ravel()
    narrow = 1 + 2 * np.flatnonzero(edges[2::2] - edges[1:-1:2] < length / WIDTH)
    return np.asarray(STEP * np.delete(edges, np.append(narrow, narrow + 1)).reshape(-1, 2))


def _bars(spans: Array, lane: int, half_height: float) -> Array:
    across, up = np.where(SQUARE[:, 0] > 0, spans[:, 1:], spans[:, :1]), lane + half_height * SQUARE[:, 1]
    return np.stack(np.broadcast_arrays(across, up), -1)


def _landing(stance: Stance, plan: Plan) -> Sequence[str]:
    place, normal = (", ".join(number(value, 6) for value in stance.frame[:3, column].round(3)) for column in (3, 2))
    lands, lifts = STEP * stance.first, min(STEP * stance.end, plan.duration)
    return stance.contact.name, f"{lands:.3f} s", f"{lifts:.3f} s", place, normal

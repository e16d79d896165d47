"""Each part of the goal and the vias against its tolerance, and the tilt of the links that are kept level."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...planning.plan import Plan
from ...simulation.mechanism import spread_rows
from ...simulation.result import Replay
from ...simulation.track import Track
from ...simulation.viewer.drawing.goals import Target
from ...simulation.viewer.drawing.poses import planned_poses
from ...task.goals import PointGoal, RotationGoal
from ...task.level import Level
from .axis import number
from .chart import Chart
from .facts import RobotFacts
from .markup import Markup
from .motion import STRIP, TIME, compare
from .page import gallery, section, table
from .words import quantity

HEADINGS = ("Part", "Target", "Met at", "Tolerance", "Planned miss", "Simulated miss")
CAPTION = "Targets are in the world. An orientation is given as roll, pitch and yaw."
TILT_POSES = 1000  # along a chart of tilt


def goals_section(plan: Plan, replay: Replay, facts: RobotFacts) -> Markup:
    """A line for each part, and a chart for each link that is kept level."""
    lines = [_line(target, plan, replay, facts) for target in facts.targets]
    charts = [_tilt(link, plan, replay, facts) for link in plan.scenario.keep_level]
    return section("Goals", CAPTION, table(HEADINGS, lines), gallery(charts))


def _line(target: Target, plan: Plan, replay: Replay, facts: RobotFacts) -> Sequence[str]:
    part, reached = target.part, replay.coordinates[target.row : target.row + 1]
    kind = "position" if isinstance(part, PointGoal) else "orientation" if isinstance(part, RotationGoal) else "joint"
    values = ", ".join(number(value, 4) for value in np.ravel(part.written()))
    sliding = kind == "joint" and any(j.unit == "m" and part.key.endswith(f".{j.name}") for j in facts.joints.values())
    unit, simulated = "m" if sliding else part.unit, "not reached"
    if len(reached) and np.isfinite(reached).all():
        simulated = quantity(part.miss(Track(facts.start.skeleton, reached))[0], unit, 2)
    misses = quantity(part.tolerance, unit), quantity(part.miss(target.pose)[0], unit, 2), simulated
    return part.name, f"{kind} {values} {unit}", f"{plan.time[target.row]:.3f} s", *misses


def _tilt(link: str, plan: Plan, replay: Replay, facts: RobotFacts) -> Chart:
    level, skeleton = Level(link, plan.scenario.keep_level[link], facts.start), facts.start.skeleton
    planned, simulated = (spread_rows(len(motion.time), TILT_POSES) for motion in (plan, replay))
    simulated = simulated[np.isfinite(replay.coordinates[simulated]).all(1)]
    chart = Chart(f"Tilt of {link}", TIME, "rad", STRIP)
    chart.forbid(1, -np.inf, level.angle)
    chart.include(np.nan, [0.0, level.angle])
    compare(
        chart,
        (plan.time[planned], level.tilts(planned_poses(plan, skeleton, planned))),
        (replay.time[simulated], level.tilts(Track(skeleton, replay.coordinates[simulated]))),
    )
    return chart

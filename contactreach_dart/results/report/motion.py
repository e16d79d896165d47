"""The output's path, and each joint's history, phase portrait and effort."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ... import palette
from ...arrays import Array
from ...planning.plan import Plan
from ...simulation.result import Replay
from ...simulation.stances import takes_steps
from ...simulation.viewer.drawing.goals import goal_style
from ...task.goals import PointGoal
from .chart import Chart
from .facts import JointFacts, RobotFacts
from .markup import Markup
from .page import folded, gallery, section
from .silhouette import Solid
from .space import LEAST_SPAN, SIZE, OutputFigure
from .words import count, quantity

JOINTS_SHOWN = 6  # the others are folded away
STRIP = (360, 190)  # pixels of a chart over time
PANORAMA = (1100, 300)  # the same for a view of a long walk
LONG_WALK = 3.0  # times as long along x as it is wide or high
TIME = "time (s)"
NEAR = 1.5  # a limit is brought into view if it lies within this many times the curve's own extent
STILL = 0.01  # rad, m or the same a second; a joint's charts span at least this
LIGHT = 0.1  # N m or N; the same for its effort


def compare(chart: Chart, planned: tuple[Array, Array], simulated: tuple[Array, Array], keys: bool = True) -> None:
    """A planned curve as a wide band, and the simulated one as a thin line that should stay on it."""
    chart.line(*planned, palette.SKY, "planned" if keys else "", width=4.5)
    chart.line(*simulated, palette.INK, "simulated" if keys else "", width=1.0)


def output_section(plan: Plan, replay: Replay, facts: RobotFacts, solids: Sequence[Solid]) -> Markup:
    """The planned and the simulated output, in space and over time."""
    output, evidence = plan.scenario.output, plan.evidence
    stances = facts.stances if takes_steps(plan) else []
    extent = np.ptp([stance.frame[:3, 3] for stance in stances] or [np.zeros(3)], axis=0)
    lengthwise = extent[0] > LONG_WALK * extent[1:].max() and 0 in output.axes and len(output.axes) > 1
    figure = OutputFigure("Path", plan.scenario, TIME, PANORAMA if lengthwise else SIZE)
    figure.scene(solids)
    if not lengthwise:
        figure.surround(plan.output)
    figure.footholds(stances)
    figure.line(plan.output, plan.time, colour=palette.SKY, label="planned", width=4.5)
    figure.line(replay.output, replay.time, colour=palette.INK, label="simulated", width=1.0)
    figure.ends(evidence.start, evidence.goal, (0.0, plan.duration))
    panoramas = [chart for chart in figure.charts if lengthwise and chart.x_label.startswith("x")]
    charts = [] if lengthwise else figure.charts
    for column, axis in enumerate(output.axes):
        size = STRIP if len(output.axes) == 3 or lengthwise else charts[0].size
        chart = Chart(f"Output {'xyz'[axis]}", TIME, f"{'xyz'[axis]} (m)", size, least_span=(0.0, LEAST_SPAN))
        compare(chart, (plan.time, plan.output[:, column]), (replay.time, replay.output[:, column]), keys=False)
        for target in facts.targets:
            if isinstance(target.part, PointGoal) and target.part.point == output:
                chart.marker(plan.time[target.row], target.part.target[column], "diamond", goal_style(target.key)[1])
        charts.append(chart)
    subject = "the centre of mass" if output.link is None else f"a point on the link '{output.link}'"
    outlines = " Solids are seen in outline, so a path in front of one or behind it seems to cross it."
    solid = bool(solids) or (len(output.axes) == 3 and bool(plan.scenario.keep_out))
    return section(
        "Output path", f"The output is {subject}.{outlines if solid else ''}", gallery(panoramas, 1), gallery(charts)
    )


def joints_section(plan: Plan, replay: Replay, facts: RobotFacts) -> Markup:
    """A row of charts for each joint. Of many joints, those that matter most are shown and the others folded."""
    motors = [joint for joint in facts.joints.values() if joint.role == "motor"]
    shown = _leading(plan, motors) or list(facts.joints.values())[:JOINTS_SHOWN]
    others = sorted((joint for joint in facts.joints.values() if joint not in shown), key=lambda j: j.role != "motor")
    caption = "Each motion runs from the circle to the diamond. Red is beyond a limit; a far limit is out of view."
    if len(motors) > len(shown):
        caption += " These are the joints that move farthest or come nearest to a limit."
    return section(
        "Joints",
        caption,
        gallery(chart for joint in shown for chart in _joint_charts(plan, replay, joint, keys=joint is shown[0])),
        folded(
            count(len(others), "more joint"),
            gallery(chart for joint in others for chart in _joint_charts(plan, replay, joint, keys=False)),
        ),
    )


def _leading(plan: Plan, motors: list[JointFacts]) -> list[JointFacts]:
    """Taken in turn from those that move farthest, work hardest and come nearest to a stop; in the robot's order."""
    travel, peak = np.ptp(plan.position, axis=0), np.abs(plan.effort).max(0)
    farthest = sorted(motors, key=lambda joint: -travel[joint.column])
    hardest = sorted(motors, key=lambda joint: -peak[joint.column] / joint.effort)
    lowest, highest = plan.position.min(0), plan.position.max(0)
    room = {j.name: min(lowest[j.column] - j.lower, j.upper - highest[j.column]) for j in motors}
    nearest = sorted(motors, key=lambda joint: (travel[joint.column] < STILL, room[joint.name]))
    leading = list(dict.fromkeys(joint for turn in zip(farthest, hardest, nearest, strict=True) for joint in turn))
    return [joint for joint in motors if joint in leading[:JOINTS_SHOWN]]


def _joint_charts(plan: Plan, replay: Replay, joint: JointFacts, keys: bool) -> list[Chart]:
    position, velocity, effort = (values[:, joint.column] for values in (plan.position, plan.velocity, plan.effort))
    position_label = f"position ({joint.unit})"
    title = joint.name if joint.role == "motor" else f"{joint.name} ({joint.role})"
    history = Chart(title, TIME, position_label, STRIP, least_span=(0.0, STILL))
    _limit(history, 1, position, joint.lower, joint.upper)
    history.line(plan.time, position)

    title = _peak("Speed", velocity, joint.velocity, f"{joint.unit}/s")
    portrait = Chart(title, position_label, f"velocity ({joint.unit}/s)", STRIP, least_span=(STILL, STILL))
    _limit(portrait, 0, position, joint.lower, joint.upper)
    _limit(portrait, 1, velocity, -joint.velocity, joint.velocity)
    portrait.line(position, velocity)
    portrait.marker(position[0], velocity[0], "circle", palette.BLUE)
    portrait.marker(position[-1], velocity[-1], "diamond", palette.RED)

    driven = joint.role in ("motor", "locked")
    title = _peak("Effort", effort, joint.effort, joint.effort_unit) if driven else "No motor"
    load = Chart(title, TIME, f"effort ({joint.effort_unit})", STRIP, least_span=(0.0, LIGHT))
    if driven:
        _limit(load, 1, np.append(effort, 0.0), -joint.effort, joint.effort)
    compare(load, (plan.time, effort), (replay.time, replay.effort[:, joint.column]), keys)
    return [history, portrait, load]


def _peak(name: str, values: Array, limit: float, unit: str) -> str:
    peak = float(np.abs(values).max())
    if np.isinf(limit):
        return f"{name} up to {quantity(round(peak, 4), unit)}, no limit"
    return f"{name} up to {quantity(round(peak, 4), '')} of {quantity(limit, unit)}"


def _limit(chart: Chart, axis: int, values: Array, low: float, high: float) -> None:
    """Shade what is beyond the limits, and bring into view those that would not flatten the curve."""
    least, most = values.min(), values.max()
    reach = NEAR * max(most - least, chart.least_span[axis])
    near = [limit for limit in (low, high) if least - reach <= limit <= most + reach]
    if near:
        chart.forbid(axis, low, high)
        chart.include(*((np.nan, near) if axis else (near, np.nan)))

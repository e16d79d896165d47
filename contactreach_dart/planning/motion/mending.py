"""What to change in a program whose solution has failed the check at 1 kHz, beyond constraining more instants."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...task.limits import BALANCE_TOLERANCE
from ...task.phases import Task
from ...task.scene import Scene
from .motion import Motion, refined
from .spline import Curve
from .verify import Verdict

RIPPLE_AIM = 0.6  # share of the imbalance allowed for which a spline is refined
MOST_REFINED = 3  # times the spans, in one round
SHORTEST_SPAN = 0.004  # s


def finer(scene: Scene, task: Task, motion: Motion, verdict: Verdict) -> Motion:
    """The motion with more spans where its splines cannot follow the dynamics, or a rolling ball, closely enough."""
    table, spline, durations = verdict.table, motion.z.spline, motion.durations
    imbalance = np.abs(table.load[:, ~scene.robot.joints.motors]).max(1, initial=0)
    excess = np.zeros(len(spline.spans))
    np.maximum.at(excess, spline.phases(table.progress), imbalance / (BALANCE_TOLERANCE * scene.robot.weight))
    if excess.max() > 1:
        factors = ((excess / RIPPLE_AIM) ** (1 / (spline.degree - 2))).clip(1, MOST_REFINED)
        spans = np.minimum(np.ceil(factors * spline.spans), np.maximum(durations / SHORTEST_SPAN, spline.spans))
        motion = replace(motion, z=refined(motion.z, durations, task.phases, spans.astype(np.intp)))
    slips = [margin.time for margin in verdict.margins if margin.constraint == "drift" and margin.slack < 0]
    if slips and motion.places and motion.arcs is not None:
        phases = spline.phases(np.interp(slips, table.time, table.progress))
        spans = np.array(motion.places.spline.spans) * (1 + np.isin(np.arange(len(durations)), phases))
        arcs = refined(Curve(motion.places.spline, motion.arcs), durations, task.phases, spans)
        motion = replace(motion, places=refined(motion.places, durations, task.phases, spans), arcs=arcs.nodes)
    return motion


def with_broken(task: Task, aim: Task, verdict: Verdict) -> Task:
    """The aim with any path constraint of the task that it left out, and that turned out to be broken."""
    broken = {margin.constraint for margin in verdict.margins if margin.slack < 0} - {each.kind for each in aim.path}
    missing = [each for each in task.path if each.kind in broken]
    return replace(aim, path=(*aim.path, *missing)) if missing else aim

"""The report of a task that has no plan."""

from __future__ import annotations

import json
import shlex
from collections.abc import Mapping
from pathlib import PurePath
from typing import Any

import numpy as np

from ... import palette
from ...errors import Diagnosis, NoPlanError
from ...evidence import Evidence
from ...scenario.spec import Scenario
from ...simulation.viewer.drawing import draw_refusal
from .margins import NAMES
from .markup import Markup, join, tag
from .obstacles import obstacle_solids
from .page import banner, gallery, page, section
from .run import notes_section, timings_section
from .scene import scene_section
from .search import reach_charts, route_charts, sample_census, samples_figure
from .space import SIZE, output_targets
from .words import quantity

LARGE = (520, 420)  # pixels of a figure that needs only one view
CAUSES = {  # of refusals, beside the kinds of margin
    "conflict": "Parts of a goal conflict",
    "payload": "Payload too heavy",
    "contact": "Link held by a contact",
    "foothold": "No foothold",
    "reach": "Out of reach",
    "gap": "Gap too wide",
    "stair": "Stair too high",
}
TASK = "The robot at its start, with the goals and the footholds that the scenario gives."


def render_refusal(scenario: Scenario, error: NoPlanError) -> str:
    """The whole of report.html: the diagnosis, the advice, and the goal against where the output can be."""
    diagnosis, evidence = error.diagnosis, error.evidence
    name = PurePath(scenario.file or scenario.robot.urdf).name
    verdict = "No plan: ruled out" if diagnosis.verdict == "ruled_out" else "No plan: the search gave up"
    amount = "" if diagnosis.amount is None else quantity(diagnosis.amount, diagnosis.unit)
    kind = (NAMES | CAUSES).get(diagnosis.constraint, diagnosis.constraint.replace("_", " ").capitalize())
    task, script = scene_section("The task", TASK, lambda: draw_refusal(scenario, error))
    figures = [("Constraint", kind), ("At", diagnosis.subject), ("Missed by", amount)]
    parts = [
        banner(name, verdict, _sentence(diagnosis), False, [(label, value) for label, value in figures if value]),
        _advice_section(diagnosis),
        task,
    ]
    if evidence is not None:
        parts += [_region_section(scenario, diagnosis, evidence), notes_section(evidence.notes)]
        parts += [timings_section(evidence.timings)]
    return page(f"{verdict}: {name}", *parts, script=script)


def set_flags(changes: Mapping[str, Any]) -> str:
    """Changes as ``--set`` flags that can be pasted into a POSIX shell. JSON is YAML too."""
    values = (json.dumps(value, ensure_ascii=False, default=lambda array: array.tolist()) for value in changes.values())
    return " ".join(f"--set {shlex.quote(f'{key}={value}')}" for key, value in zip(changes, values, strict=True))


def _sentence(diagnosis: Diagnosis) -> str:
    """The reason with a capital, unless it begins with the user's name for something."""
    reason, named = diagnosis.reason, diagnosis.subject and diagnosis.reason.startswith(diagnosis.subject)
    return reason.capitalize()[:1] + reason[1:] if reason.partition(" ")[0].isalpha() and not named else reason


def _advice_section(diagnosis: Diagnosis) -> Markup:
    items = [
        tag("li", advice.text, tag("pre", set_flags(advice.changes)) if advice.changes else "")
        for advice in diagnosis.advice
    ]
    caption = "To try a change without editing the scenario, add its flags to the same command."
    flagged = any(advice.changes for advice in diagnosis.advice)
    return section("What would help", caption if flagged else "", tag("ul", *items) if items else "")


def _region_section(scenario: Scenario, diagnosis: Diagnosis, evidence: Evidence) -> Markup:
    solids = obstacle_solids(scenario)
    columns, size = (3, SIZE) if len(scenario.output.axes) == 3 else (2, LARGE)
    sampled = evidence.sample_outputs is not None or evidence.ellipsoid_mean is not None
    if not (sampled or (output_targets(scenario, evidence.start) and (scenario.solids or scenario.keep_out))):
        return join()
    figure = samples_figure("Goal and samples" if sampled else "Start and goal", scenario, evidence, solids, size)
    for advice in diagnosis.advice:
        position, offset = advice.changes.get("goal.position"), advice.changes.get("goal.offset")
        if position is not None or offset is not None:
            advised = np.array(position, float) if offset is None else evidence.start + offset
            figure.line(np.array([evidence.goal, advised]), colour=palette.TEAL, width=1.2, dashed=True)
            figure.marker(advised, "diamond", palette.TEAL, "advised goal")
    charts = (
        figure.charts + route_charts(scenario, evidence, solids, size) + reach_charts(scenario, evidence, solids, size)
    )
    title = "The goal against the reachable region" if sampled else "The output's start and goal"
    return section(title, sample_census(evidence), gallery(charts, columns))

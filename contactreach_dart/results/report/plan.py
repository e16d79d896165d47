"""The report of a plan and its replay."""

from __future__ import annotations

from dataclasses import replace
from pathlib import PurePath

from ...planning.plan import Plan
from ...simulation.result import Replay
from ...simulation.viewer.drawing import draw_plan
from ...task.goals import absolute_goal
from .contacts import contacts_section
from .facts import RobotFacts, robot_facts
from .goals import goals_section
from .margins import margins_section
from .markup import Markup
from .motion import joints_section, output_section
from .obstacles import obstacle_solids
from .page import banner, gallery, page, section
from .run import notes_section, timings_section
from .scene import scene_section
from .search import sample_census, search_charts
from .steps import steps_section
from .words import count, quantity

PASSED = "The motion and the contact forces that DART simulated."
FAILED = f"{PASSED} The pale blue robot is the plan. If the simulation stopped early, its robot keeps its last pose."


def render_plan(plan: Plan, replay: Replay) -> str:
    """The whole of report.html."""
    scenario, evidence = plan.scenario, plan.evidence
    facts, solids = robot_facts(plan), obstacle_solids(scenario)
    # The charts count a via's offset from the plan's first row, and a replanned motion begins elsewhere.
    scenario = replace(scenario, via=tuple(absolute_goal(via, scenario.output, facts.start) for via in scenario.via))
    verdict = "Validated" if replay.passed else "Replay failed"
    name = PurePath(scenario.file).name if scenario.file else facts.name
    motion, script = scene_section("Motion", PASSED if replay.passed else FAILED, lambda: draw_plan(plan, replay))
    return page(
        f"{verdict}: {name}",
        _banner(plan, replay, facts, verdict),
        motion,
        steps_section(plan, replay, facts),
        goals_section(plan, replay, facts),
        margins_section(plan, facts),
        output_section(replace(plan, scenario=scenario), replay, facts, solids),
        section("Search", sample_census(evidence), gallery(search_charts(scenario, evidence, solids))),
        joints_section(plan, replay, facts),
        contacts_section(plan, replay, facts),
        notes_section([*evidence.notes, *replay.notes], plan.robot.warnings),
        timings_section(evidence.timings),
        script=script,
    )


def _banner(plan: Plan, replay: Replay, facts: RobotFacts, verdict: str) -> Markup:
    scenario = plan.scenario
    subject = [PurePath(scenario.file).name] if scenario.file else []
    subject += [facts.name, count(len(plan.joint_names), "joint"), count(len(scenario.contacts), "contact")]
    figures = [("Duration", quantity(plan.duration, "s", 4)), ("Goal error", quantity(replay.goal_error, "m", 2))]
    if scenario.contacts:
        figures += [
            ("Slip", quantity(replay.slip, "m", 2)),
            ("RMS force error / weight", quantity(replay.force_rms, "%", 2)),
            ("Peak force error / weight", quantity(replay.force_peak, "%", 2)),
        ]
    passed = "Every constraint holds at every millisecond, and the torques reproduce the motion in DART."
    if own := replay.own_feet:
        outcome = f"{'Holds' if own.passed else 'Fails'}, {quantity(own.goal_error, 'm', 2)} off"
        figures.append(("On its own feet", outcome))
        passed += " It also holds on the URDF's own collision shapes."
    explanation = passed if replay.passed else replay.reason
    return banner(" \N{MIDDLE DOT} ".join(subject), verdict, explanation, replay.passed, figures)

"""The margin of every constraint, a line for each kind, with the tightest first."""

from __future__ import annotations

import math

import numpy as np

from ...planning.plan import Margin, Plan
from ...simulation.mechanism import gyration_radius
from .facts import RobotFacts
from .markup import Markup, tag
from .page import bar, section
from .words import quantity

TIGHT = 0.1  # a share of room below this is highlighted
NAMES = {
    "position": "Joint position",
    "velocity": "Joint speed",
    "effort": "Joint effort",
    "power": "Joint power",
    "friction": "Friction",
    "tipping": "Tipping",
    "yaw": "Twisting",
    "load": "Contact load",
    "balance": "Balance",
    "drift": "Contact drift",
    "goal": "Goal",
    "keep_out": "Keep-out region",
    "collision": "Collision",
    "keep_level": "Kept level",
    "swing": "Swing clearance",
    "custom": "Your constraint",
}
HEADINGS = ("Constraint", "Tightest at", "Margin", "Share of the room left", "", "Time")
CAPTION = (
    "What is left of each constraint at its worst millisecond; open a line for the others of its kind. "
    "Shares are of a joint's limit or half its range, of what an even split of the weight allows a contact, "
    "of a goal's tolerance or the allowed tilt, and for clearances, of the output's path or the robot's size, "
    "whichever is shorter."
)


def margins_section(plan: Plan, facts: RobotFacts) -> Markup:
    """Every one of the plan's margins."""
    path_length = float(np.linalg.norm(np.diff(plan.output, axis=0), axis=1).sum())
    path_length = min(path_length, 2 * gyration_radius(facts.start.skeleton))
    rated = [(margin, margin.slack / _room(margin, plan, facts, path_length)) for margin in plan.margins]
    kinds: dict[str, list[tuple[Margin, float]]] = {}
    for margin, share in sorted(rated, key=_tightness):
        kinds.setdefault(margin.constraint, []).append((margin, share))
    groups = []
    for kind, (first, *rest) in kinds.items():
        name = tag("b", NAMES.get(kind, kind)), tag("small", f" ({1 + len(rest)})" if rest else "")
        summary = tag("summary", tag("span", *name), *_cells(*first), class_="row" if rest else "row alone")
        groups.append(tag("details", summary, *(tag("div", tag("span"), *_cells(*r), class_="row") for r in rest)))
    heading = tag("div", *(tag("span", text) for text in HEADINGS), class_="row heading")
    return section("Margins", CAPTION, tag("div", heading, *groups, class_="margins") if groups else "")


def _tightness(rated: tuple[Margin, float]) -> tuple[bool, float, float]:
    """Broken constraints sort first, and those with no share last."""
    margin, share = rated
    return margin.slack >= 0, math.inf if math.isnan(share) else share, margin.slack


def _cells(margin: Margin, share: float) -> list[Markup]:
    tone = "broken" if margin.slack < 0 else "tight" if share < TIGHT else ""
    gauge = ("", "") if math.isnan(share) else (bar(share, tone), quantity(min(share, 1.0), "%", 2))
    cells = margin.subject, quantity(margin.slack, margin.unit), *gauge, f"{margin.time:.3f} s"
    return [tag("span", cell) for cell in cells]


def _room(margin: Margin, plan: Plan, facts: RobotFacts, path_length: float) -> float:
    """The slack that counts as all of the room, so that margins in different units compare; NaN if none does."""
    rooms = {"keep_out": path_length, "collision": path_length}
    rooms["goal"] = next((t.part.tolerance for t in facts.targets if t.part.name == margin.subject), math.nan)
    rooms["keep_level"] = plan.scenario.keep_level.get(margin.subject.removeprefix("keep_level."), math.nan)
    if joint := facts.joints.get(margin.subject):
        half_range = (joint.upper - joint.lower) / 2
        rooms |= {"position": half_range, "velocity": joint.velocity, "effort": joint.effort, "power": joint.power}
    for contact in plan.scenario.contacts:
        if contact.name == margin.subject:
            load, (length, width) = facts.weight / len(plan.scenario.contacts), contact.size or (0.0, 0.0)
            rooms |= {"load": load, "friction": contact.friction * load, "tipping": min(length, width) / 2 * load}
            rooms["yaw"] = contact.friction * (length + width) / 2 * load
    room = rooms.get(margin.constraint, math.nan)
    return room if 0 < room < math.inf else math.nan

"""Constraints and numbers, as a refusal words them."""

from __future__ import annotations

import math
from collections.abc import Iterable

import numpy as np

from ...task.constraints import BALANCE, GOAL, Label
from ..motion.optimise import Attempt
from ..solvers.program import Evaluation
from ..solvers.sqp import PENALTIES

BROKEN = {
    "position": "joint '{}' is beyond its position limit",
    "velocity": "joint '{}' is over its speed limit",
    "effort": "joint '{}' is over its effort limit",
    "power": "joint '{}' is over its power limit",
    "friction": "the force at contact '{}' is outside its friction cone",
    "tipping": "contact '{}' tips, its moment being too large",
    "yaw": "contact '{}' twists, its moment being too large",
    "load": "contact '{}' would have to pull, its load falling short",
    "balance": "{} is out of balance in a direction that no motor or contact carries",
    "custom": "constraint '{}' is broken",
    "collision": "{} are too close",
    "keep_out": "the output is inside {}",
    "goal": "the tolerance of {} is missed",
    "drift": "contact '{}' slips",
    "swing": "contact '{}' comes too near to the terrain while in the air",
    "keep_level": "the tilt that {} allows is exceeded",
}
ACTIVE = 2e-3  # of a constraint's scale; one with less slack is taken to bind


def broken(label: Label, amount: float) -> str:
    """A clause such as "joint 'knee' is over its effort limit by 3.2 N m"."""
    subject = the(label.subject) if label.constraint == "goal" else label.subject
    return f"{BROKEN[label.constraint].format(subject)} by {amount:.3g} {label.unit}".rstrip()


def worst_index(at: Evaluation) -> int:
    """Of the constraint that a failed solve broke the most."""
    return int(
        np.nan_to_num(np.where(at.families == BALANCE, np.abs(at.values), at.values) * PENALTIES[at.families]).argmax()
    )


def worst_violation(at: Evaluation) -> tuple[Label, float]:
    """The constraint that a failed solve broke the most, and by how much in its own unit."""
    row = worst_index(at)
    label = at.label(row)
    return label, abs(float(at.values[row])) * label.scale


def worst_fault(attempt: Attempt) -> tuple[Label, float, int]:
    """What a failed attempt breaks the most, by how much in its own unit, and in which phase."""
    assert attempt.solution is not None
    at = attempt.solution.at
    if check := attempt.failed:
        margin = min(check.margins, key=lambda each: each.slack)
        progress = np.interp([margin.time], check.table.time, check.table.progress)
        label = Label(margin.constraint, margin.subject, margin.unit, 1.0)
        return label, abs(margin.slack), int(attempt.motion.z.spline.phases(progress)[0])
    instant = at.instants[worst_index(at)] if at.poses.closed.all() else at.poses.closed.argmin()
    return *worst_violation(at), int(at.chain.phases[instant])


def binding(at: Evaluation) -> list[Label]:
    """The constraints other than the goal that bind at a solution, those that bind most often first."""
    rows = np.flatnonzero((at.values > -ACTIVE) & (at.families != GOAL) & (at.families != BALANCE))
    labels = [at.label(row) for row in rows.tolist()]
    return sorted(dict.fromkeys(labels), key=lambda label: -labels.count(label))


def limit_names(labels: list[Label]) -> str:
    """Such as "position of 'knee' and tipping of 'sole'"; at most three."""
    plain = ("collision", "keep_out", "keep_level")
    return listed(x.subject if x.constraint in plain else f"{x.constraint} of '{x.subject}'" for x in labels[:3])


def the(name: str) -> str:
    """The name of a goal's part in a sentence."""
    return "the goal" if name == "goal" else name


def listed(names: Iterable[str]) -> str:
    """Such as "a, b and c"."""
    *most, last = names
    return f"{', '.join(most)} and {last}" if most else last


def rounded_up(value: float) -> float:
    """To three significant digits."""
    places = 2 - math.floor(math.log10(value))
    return round(math.ceil(value * 10**places) / 10**places, places)

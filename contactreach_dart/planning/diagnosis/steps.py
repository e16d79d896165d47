"""Which step fails, why, and what would help."""

from __future__ import annotations

from collections import Counter

import numpy as np

from ...arrays import Array
from ...errors import Advice, Diagnosis
from ...task.constraints import BALANCE, GOAL, Label
from ...task.poses import unconstrained
from ...task.scene import Scene
from ..motion.optimise import Attempt
from ..solvers.program import Evaluation
from ..stepping.stance import contact_misses, stand
from ..stepping.timeline import Timeline, frames_at_joins
from .words import ACTIVE, broken, limit_names, rounded_up, the, worst_fault

REACHED = 0.01  # of the height of the centre of mass: a contact that misses its place by more is out of reach
GOAL_REACHED = 0.02  # robot lengths or rad; the same for a goal, which gives way more
SHORTENINGS = (0.8, 0.6, 0.45, 0.3, 0.2, 0.1, 0.05, 0.02)  # shares of a step that are tried for the advice
CAUSES = {
    "friction": "too little friction",
    "yaw": "too little friction",
    "effort": "too little effort",
    "power": "too little power",
    "velocity": "too little speed",
    "position": "too little range in the joints",
    "tipping": "too small a foot",
    "load": "too little time to shift the weight",
}


def explain_reach(scene: Scene, timeline: Timeline, q: Array) -> Diagnosis | None:
    """The first landing or waypoint that the poses q at the joins cannot meet, if there is one."""
    placed = [frames_at_joins(timeline.schedule, index, np.eye(4)) for index in range(len(timeline.schedule.contacts))]
    frames, down = [each for each, _ in placed], np.array([each for _, each in placed]).T
    misses = contact_misses(scene, q, frames) * down
    for join, phase in enumerate(timeline.phases, 1):
        step = next((step for step, end in timeline.steps if end + 1 == join and step.landings), None)
        if step and misses[join].max() > REACHED * scene.height:
            before, gap = [each[join - 1 : join] for each in frames], float(misses[join].sum())
            tried = [_partly(a, each[join : join + 1]) for a, each in zip(before, frames, strict=True)]
            standing = down[[join] * len(SHORTENINGS)]
            fits = (
                contact_misses(scene, stand(scene, q[join - 1], tried, standing, standing, {}), tried) * standing
            ).max(1) < REACHED * scene.height / 4
            names = [contact.name for contact in timeline.schedule.contacts]
            places = {
                f"{step.key}.move.{name}.position": tried[names.index(name)][int(fits.argmax()), :3, 3]
                .round(3)
                .tolist()
                for name in step.landings
            }
            advice = Advice(
                f"About {SHORTENINGS[int(fits.argmax())]:.0%} of that step is within reach; take more steps for "
                "the rest.",
                places,
            )
            reason = (
                f"{step.key} is out of reach: with the other contacts in place, the limbs fall {gap:.3g} m short of it."
            )
            return Diagnosis("ruled_out", "reach", step.key, gap, "m", reason, (advice,) if fits.any() else ())
        for goal in phase.goals:
            if (
                gap := float(goal.miss(unconstrained(scene.robot, q[join : join + 1]))[0])
            ) > goal.tolerance + GOAL_REACHED * goal.scale(scene.robot.length):
                reached = goal.moved_to(unconstrained(scene.robot, q[join : join + 1]))
                reason = (
                    f"{the(goal.name)} is {gap:.3g} {goal.unit} beyond the robot's reach from where the steps leave "
                    "its contacts."
                )
                advice = Advice(f"Add steps, or bring it to about {reached.written()}.", {goal.key: reached.written()})
                return Diagnosis("ruled_out", "reach", goal.name, gap, goal.unit, reason, (advice,))
    return None


def explain_steps(scene: Scene, timeline: Timeline, attempt: Attempt) -> Diagnosis:
    """The solve failed: the step at which it breaks a constraint the most, and the limits that hold it back there."""
    assert attempt.solution is not None
    at, (label, amount, phase) = attempt.solution.at, worst_fault(attempt)
    index = timeline.step_at(phase)
    if not timeline.steps or (phase == len(timeline.phases) - 1 and label.constraint == "goal"):
        reason = f"no motion was found that ends at rest at the goal; in the best, {broken(label, amount)}."
        return Diagnosis("gave_up", label.constraint, label.subject, amount, label.unit, reason)
    step, own = timeline.steps[index]
    kind = "jump" if not timeline.schedule.touching[own].any() else "step"
    labels = _limiting(at, np.abs(at.chain.phases[at.instants] - own) <= 1)
    if not at.poses.closed.all() or not labels:
        reason = f"no motion was found for {step.key}: the limbs cannot follow it, or it cannot be balanced."
        return Diagnosis("gave_up", "balance", step.key, None, "", reason, _advice(scene, timeline, index, None))
    cause = CAUSES.get(labels[0].constraint, "no room")
    reason = (
        f"no motion was found for {step.key}: there is {cause} for this {kind}. In the best, "
        f"{broken(label, amount)}, held back by {limit_names(labels)}."
    )
    return Diagnosis(
        "gave_up",
        labels[0].constraint,
        step.key,
        amount,
        label.unit,
        reason,
        _advice(scene, timeline, index, labels[0]),
    )


def _limiting(at: Evaluation, among: np.ndarray) -> list[Label]:
    """The limits that bind or are broken among some constraints, those of the kind that does so most first.

    A swing's height binds wherever it begins and ends, so it comes last.
    """
    rows = np.flatnonzero(among & (at.values > -ACTIVE) & (at.families != GOAL) & (at.families != BALANCE))
    counts = Counter(at.label(row) for row in rows.tolist())
    kinds = Counter[str]()
    for row in rows.tolist():
        kinds[at.label(row).constraint] += 1
    return sorted(counts, key=lambda label: (label.constraint == "swing", -kinds[label.constraint], -counts[label]))


def _advice(scene: Scene, timeline: Timeline, index: int, limit: Label | None) -> tuple[Advice, ...]:
    step, own = timeline.steps[index]
    names, advice = [contact.name for contact in timeline.schedule.contacts], []
    if step.duration:
        advice.append(Advice("Let the planner choose that step's duration.", {f"{step.key}.duration": None}))
    if scene.settings.duration:
        advice.append(Advice("Let the planner choose the motion's duration.", {"planner.duration": None}))
    halves = {
        name: frames_at_joins(timeline.schedule, names.index(name), frame)[0][own : own + 2, :3, 3].mean(0)
        for name, frame in step.landings.items()
    }
    if halves:
        changes = {f"{step.key}.move.{name}.position": place.round(3).tolist() for name, place in halves.items()}
        advice.append(Advice("Take a shorter step, and more of them; this halves it.", changes))
    if limit and limit.constraint in ("friction", "yaw"):
        changes = {f"contacts.{c.name}.friction": rounded_up(1.5 * c.friction) for c in timeline.schedule.contacts}
        advice.append(Advice("Or give the contacts more friction.", changes))
    elif limit and limit.constraint in ("effort", "velocity", "power"):
        advice.append(
            Advice(f"Or raise robot.limits.{limit.subject}.{limit.constraint}, and those of the like joints.", {})
        )
    return tuple(advice)


def _partly(before: Array, after: Array) -> Array:
    """A frame with the orientation that it had before, at each share of its way."""
    frames = before.repeat(len(SHORTENINGS), 0)
    frames[:, :3, 3] += np.outer(SHORTENINGS, after[0, :3, 3] - before[0, :3, 3])
    return frames

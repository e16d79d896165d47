"""Which step fails, why, and what would help."""

from __future__ import annotations

from collections import Counter

import numpy as np

from ...arrays import Array, Mask
from ...errors import Advice, Diagnosis
from ...gravity import GRAVITY
from ...task.constraints import BALANCE, GOAL, Label
from ...task.poses import unconstrained
from ...task.scene import Scene
from ..motion.optimise import Attempt
from ..solvers.program import Evaluation
from ..stepping.stance import contact_misses, stand
from ..stepping.timeline import PlacedStep, Timeline, frames_at_joins
from .words import ACTIVE, broken, limit_names, rounded_up, the, worst_fault

REACHED = 0.01  # of the height of the centre of mass: a contact that misses its place by more is out of reach
GOAL_REACHED = 0.02  # robot lengths or rad; the same for a goal, which gives way more
SHORTENINGS = np.geomspace(0.9, 0.02, 12)  # shares of a step that are tried for the advice
ADVISED = 0.5  # of the longest step that the limbs span, which leaves them no room to shift the weight
CONVERGED = 0.05  # share by which a gap may still change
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
    frames, down = np.array([each for each, _ in placed]), np.array([each for _, each in placed]).T
    misses = contact_misses(scene, q, list(frames)) * down
    for join, phase in enumerate(timeline.phases, 1):
        here, standing, pose = list(frames[:, join : join + 1]), down[join : join + 1], q[join : join + 1]
        step = next((step for step, end in timeline.steps if end + 1 == join and step.landings), None)
        if step and misses[join].max() > REACHED * scene.height:
            again = stand(scene, q[join], here, standing, standing, {})
            gap = float((contact_misses(scene, again, here) * standing).sum())
            reason = (
                f"{step.key} is out of reach: with the other contacts in place, the limbs fall {gap:.3g} m short of it."
            )
            advice = _shorter(scene, step, q[join - 1], frames[:, join - 1 : join + 1], down[join])
            if gap > REACHED * scene.height:
                return Diagnosis(_verdict(misses[join].sum(), gap), "reach", step.key, gap, "m", reason, advice)
        for goal in phase.goals:
            allowed = goal.tolerance + GOAL_REACHED * goal.scale(scene.robot.length)
            if (first := goal.miss(unconstrained(scene.robot, pose))[0]) <= allowed:
                continue
            nearest = unconstrained(scene.robot, stand(scene, q[join], here, standing, standing, {0: phase.goals}))
            gap, reached = float(goal.miss(nearest)[0]), goal.moved_to(nearest).written()
            reason = (
                f"{the(goal.name)} is {gap:.3g} {goal.unit} beyond the robot's reach from where the steps leave its "
                "contacts."
            )
            advice = (Advice(f"Add steps, or bring it to about {reached}.", {goal.key: reached}),)
            if gap > allowed:
                return Diagnosis(_verdict(first, gap), "reach", goal.name, gap, goal.unit, reason, advice)
    return None


def _verdict(first: float, second: float) -> str:
    """From the gaps that inverse kinematics leaves, and leaves again when it goes on from there."""
    return "ruled_out" if abs(second - first) < CONVERGED * first else "gave_up"


def _shorter(scene: Scene, step: PlacedStep, near: Array, frames: Array, down: Mask) -> tuple[Advice, ...]:
    """A share of a step that is well within reach. ``frames`` are every contact's before and after it."""

    def partly(shares: Array) -> list[Array]:
        tried = frames[:, :1].repeat(len(shares), 1)
        tried[..., :3, 3] += shares[:, None] * np.diff(frames[..., :3, 3], axis=1)
        return list(tried)

    tried, standing = partly(SHORTENINGS), np.tile(down, (len(SHORTENINGS), 1))
    misses = contact_misses(scene, stand(scene, near, tried, standing, standing, {}), tried) * standing
    if not (fits := misses.max(1) < REACHED * scene.height / 4).any():
        return ()
    share, names = ADVISED * SHORTENINGS[fits.argmax()], [contact.name for contact in scene.scenario.contacts]
    places = dict(zip(names, partly(np.array([share])), strict=True))
    changes = {f"{step.key}.move.{name}.position": places[name][0, :3, 3].round(3).tolist() for name in step.landings}
    return (Advice(f"About {share:.0%} of that step is well within reach; take more steps for the rest.", changes),)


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
        why = "the limbs cannot follow it, or it cannot be balanced"
        if kind == "jump" and (ways := _ways(timeline, index)):
            x, y, rise = np.mean(list(ways.values()), axis=0)
            speed = np.sqrt(GRAVITY * (rise + (length := np.linalg.norm([x, y, rise]))))
            why = f"a jump of {length:.3g} m takes off at about {speed:.2g} m/s or more, and the limbs cannot follow it"
        reason = f"no motion was found for {step.key}: {why}."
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
    step, advice = timeline.steps[index][0], []
    if step.duration:
        advice.append(Advice("Let the planner choose that step's duration.", {f"{step.key}.duration": None}))
    if scene.settings.duration:
        advice.append(Advice("Let the planner choose the motion's duration.", {"planner.duration": None}))
    if ways := _ways(timeline, index):
        share = min(0.5, scene.height / max(float(np.linalg.norm(list(ways.values()), axis=1).max()), scene.height))
        places = {name: step.landings[name][:3, 3] - (1 - share) * way for name, way in ways.items()}
        changes = {f"{step.key}.move.{name}.position": place.round(3).tolist() for name, place in places.items()}
        advice.append(Advice(f"Take shorter steps, and more of them: {share:.0%} of this one, for instance.", changes))
    if limit and limit.constraint in ("friction", "yaw"):
        changes = {f"contacts.{c.name}.friction": rounded_up(1.5 * c.friction) for c in timeline.schedule.contacts}
        advice.append(Advice("Or give the contacts more friction.", changes))
    elif limit and limit.constraint in ("effort", "velocity", "power"):
        advice.append(
            Advice(f"Or raise robot.limits.{limit.subject}.{limit.constraint}, and those of the like joints.", {})
        )
    return tuple(advice)


def _ways(timeline: Timeline, index: int) -> dict[str, Array]:
    """From where each contact of a step last stood to where it lands."""
    (step, own), names = timeline.steps[index], [contact.name for contact in timeline.schedule.contacts]
    return {
        name: frame[:3, 3] - frames_at_joins(timeline.schedule, names.index(name), frame)[0][own, :3, 3]
        for name, frame in step.landings.items()
    }

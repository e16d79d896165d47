"""Why a pose cannot be held, and what effort, friction or patch would hold it."""

from __future__ import annotations

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ...arrays import Array
from ...errors import Advice, Diagnosis
from ...gravity import GRAVITY
from ...model.kernel import Kernel
from ...task.goals import Goal
from ...task.limits import FRICTION, MOTORS, PATCH
from ...task.scene import Scene
from ..budget import Budget
from ..statics.poses import PoseSearch
from ..statics.solver import FACTORS, Statics
from .words import broken, listed, rounded_up

STATIC = ("effort", "power", "friction", "tipping", "yaw", "load", "balance", "custom")  # what holding a pose takes
REMEDIES = {
    MOTORS: ("effort",),
    FRICTION: ("friction", "yaw"),
    PATCH: ("tipping", "yaw"),
}  # the limits that each loosens
HEADROOM = 1.25  # over the need at rest; covers the usual margin and leaves some for moving
FAR_PAST = 1.3  # times the stated need, beyond which advice says why it asks for more
STATIONS = 7  # poses on the way to the goal for which the advice must do as well


class Need(NamedTuple):
    """A limit that could be raised: a joint's effort, a contact's friction, or one ``side`` of its patch."""

    kind: str
    subject: str
    side: int


def explain_start(scene: Scene, statics: Statics, goals: tuple[Goal, ...], budget: Budget) -> Diagnosis:
    """The start cannot be held."""
    start = scene.manifold.at_rest(scene.contacts.pose)
    end, _ = PoseSearch(scene, start, budget).hold(
        replace(scene.task(goals, 0.0), ignored=(*STATIC, "keep_out")), start.q
    )
    return explain_pose(scene, statics, "the start", start.q, end.q)


def explain_pose(scene: Scene, statics: Statics, place: str, pose: Array, end: Array) -> Diagnosis:
    """What keeps a pose from being held, with advice that also does for the way from the start to ``end``."""
    if statics.hold(pose[None]).solved[0]:
        advice = Advice("Let the planner choose the margin.", {"planner.margin": None})
        reason = f"{place} can be held, but not with the planner.margin of {scene.settings.margin or 0:g}."
        return Diagnosis("ruled_out", "margin", "planner.margin", None, "", reason, (advice,))
    found = _short_limit(scene, statics, place, pose, end)
    return _too_heavy(scene, statics, place, np.array([pose, end]), found) or found


def _too_heavy(scene: Scene, statics: Statics, place: str, poses: Array, found: Diagnosis) -> Diagnosis | None:
    """The heaviest payload without which the first pose could be held, and how much of it both poses could carry."""
    robot, trace = scene.robot, scene.robot.trace
    for index, payload in sorted(enumerate(robot.description.payloads), key=lambda entry: -entry[1].mass):
        lifting = trace.link_jacobian(payload.link, robot.frame(payload.link, payload.position).point)[2, :]
        loads = GRAVITY * payload.mass * Kernel([trace.q], [lifting.T])(poses)[0] @ robot.joints.transmission.T
        if (relief := statics.least_relief(poses[:1], loads[:1], 0.0)[0]) <= 1:
            key, most = f"robot.payloads[{index}]", payload.mass * (1 - relief)
            reason = f"{key} is too heavy: {place} can be held with at most {most:.3g} kg on '{payload.link}'. "
            carried = payload.mass * (1 - statics.least_relief(poses, loads, 1 - 1 / HEADROOM).max())
            lighter = (
                [Advice(f"Carry {carried:.2g} kg.", {f"{key}.mass": float(f"{carried:.2g}")})] if carried > 0 else []
            )
            reason += f"With {payload.mass:g} kg, {found.reason.partition(': ')[2]}"
            return Diagnosis("ruled_out", "payload", key, payload.mass - most, "kg", reason, (*lighter, *found.advice))
    return None


def _short_limit(scene: Scene, statics: Statics, place: str, pose: Array, end: Array) -> Diagnosis:
    factor, kind = min((float(statics.least_factor(pose[None], kind)[0]), kind) for kind in REMEDIES)
    if np.isinf(factor):
        return _beyond_remedy(scene, statics, place, pose)
    name, amount, unit, clause = _shortfall(scene, _growths(statics, pose[None], kind, factor))
    way = np.linspace(scene.contacts.pose, end, STATIONS)
    way = scene.manifold.lift(scene.manifold.coordinates(way), way).q
    way_factor = float(statics.least_factor(way, kind).max())
    whole = (way, kind, way_factor) if np.isfinite(way_factor) else (pose[None], kind, factor)
    changes = _changes(scene, _growths(statics, *whole))
    advice = Advice(f"Or raise {listed(f'{key} to {value}' for key, value in changes.items())}.", changes)
    if way_factor > FAR_PAST * factor and np.isfinite(way_factor):
        advice = Advice(
            f"{advice.text} That is more than {place} needs, because the way to the goal needs more.", changes
        )
    if place == "the start":
        advice = Advice(f"Start in another pose. {advice.text}", changes)
    return Diagnosis(
        "ruled_out", REMEDIES[kind][0], name, amount, unit, f"{place} cannot be held: {clause}.", (advice,)
    )


def _growths(statics: Statics, poses: Array, kind: int, factor: float) -> dict[Need, float]:
    """The factor by which each limit that is short, or nearly so, must grow."""
    rows, kinds, loosening = statics.limits, REMEDIES[kind], np.eye(3)[kind]
    wrench, loose = statics.hold(poses, (1 - factor) * loosening).x, rows.of_kind(*kinds)
    given, doubled = (statics.values(poses, wrench, margins) for margins in (0.0, -loosening))
    growth = (1 + given / np.maximum(given - doubled, 1e-12)).max(0).clip(max=factor)
    growth[rows.of_kind("yaw") & (growth > 1)] = factor  # yaw rows are not linear in the factor
    side = (np.cumsum(rows.of_kind("tipping")) - 1) % 4 < 2  # a rectangle's four rows go width, width, length, length
    growths: dict[Need, float] = {}
    for row in sorted(np.flatnonzero(loose & (growth > 1 / HEADROOM)), key=lambda row: growth[row]):
        label = rows.labels[row]
        sides = [int(side[row])] if label.constraint == "tipping" else [0, 1] if kinds[0] == "tipping" else [0]
        growths |= {Need(kinds[0], label.subject, index): float(growth[row]) for index in sides}
    return growths


def _limit(scene: Scene, need: Need) -> float:
    joints = scene.robot.joints
    if need.kind == "effort":
        return float(joints.limits.effort[joints.names.index(need.subject)])
    contact = next(contact for contact in scene.scenario.contacts if contact.name == need.subject)
    return contact.size[need.side] if need.kind == "tipping" and contact.size else contact.friction


def _shortfall(scene: Scene, growths: dict[Need, float]) -> tuple[str, float, str, str]:
    """The neediest subject, the amount missing, its unit, and a clause that says so."""
    need, joints = max(growths, key=growths.__getitem__), scene.robot.joints
    name, given = need.subject, _limit(scene, need)
    needed = growths[need] * given
    if need.kind == "effort":
        unit = "N" if joints.sliding[joints.names.index(name)] else "N m"
        clause = f"joint '{name}' needs an effort of {needed:.3g} {unit}, and its limit is {given:g} {unit}"
        return name, needed - given, unit, clause
    if need.kind == "friction":
        clause = f"contact '{name}' would slip; it needs a friction of {needed:.3g}, and has {given:g}"
        return name, needed - given, "", clause
    beyond = (needed - given) / 2
    return name, beyond, "m", f"contact '{name}' would tip, with its centre of pressure {beyond:.3g} m off the patch"


def _changes(scene: Scene, growths: dict[Need, float]) -> dict[str, Any]:
    changes: dict[str, Any] = {}
    for need, growth in growths.items():
        value = rounded_up(HEADROOM * growth * _limit(scene, need))
        if need.kind == "tipping":
            size = [_limit(scene, need._replace(side=side)) for side in (0, 1)]
            changes.setdefault(f"contacts.{need.subject}.size", size)[need.side] = value
        else:
            changes[f"{'robot.limits' if need.kind == 'effort' else 'contacts'}.{need.subject}.{need.kind}"] = value
    return changes


def _beyond_remedy(scene: Scene, statics: Statics, place: str, pose: Array) -> Diagnosis:
    """No one stronger limit helps: a contact would have to pull, say, or several limits are short at once."""
    rows, stubborn = scene.limits, scene.limits.of_kind("load", "balance", "custom")
    several = statics.hold(pose[None], 1 - FACTORS[1]).solved[0]
    soft = ~rows.of_kind("position", "velocity")
    values = statics.values(pose[None], statics.least_overrun(pose[None], soft).x)[0]
    excess = np.where(soft if several else stubborn, values, -np.inf)
    label = rows.labels[int(excess.argmax())]
    amount = float(excess.max()) * label.scale
    if label.constraint == "balance" and not scene.scenario.contacts and scene.robot.joints.base_axes:
        advice = Advice("Add contacts, or fix the base if this is an arm.", {"start.base": None, "robot.base": "fixed"})
    elif downward := [support.contact.name for support in scene.contacts.supports if support.frame[2, 2] < -0.5]:
        advice = Advice(
            f"The support of '{downward[0]}' faces down: its normal, or its z axis, must point into the robot.", {}
        )
    elif label.constraint == "custom":
        advice = Advice("Loosen that constraint, or choose another pose.", {})
    else:
        advice = Advice("Choose a pose with the centre of mass over the supports, or add a contact.", {})
    reason = f"{place} cannot be held: {broken(label, amount)}."
    return Diagnosis("ruled_out", label.constraint, label.subject, amount, label.unit, reason, (advice,))

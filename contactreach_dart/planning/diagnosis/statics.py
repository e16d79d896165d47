"""Why a pose cannot be held, and what effort, friction or patch would hold it."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from ...arrays import Array, Mask
from ...errors import Advice, Diagnosis
from ..batched_qp import solve_batch
from ..budget import Budget
from ..holding import hold_pose, resting_start, static_rows
from ..scene import Scene
from ..transcription import Target
from .words import broken, listed, rounded_up

STATIC = ("effort", "power", "friction", "tipping", "yaw", "load", "balance", "custom")  # what holding a pose takes
REMEDIES = (("effort",), ("friction", "yaw"), ("tipping", "yaw"))  # the rows that each of these loosens
LARGEST_FACTOR = 200.0  # by which a limit is scaled before that remedy is dropped
BISECTIONS = 14
HEADROOM = 1.25  # over the need at rest; covers the usual margin and leaves some for moving
STATIONS = 7  # poses on the way to the goal for which the advice must do as well


class Need(NamedTuple):
    """A limit that could be raised: a joint's effort, a contact's friction, or one ``side`` of its patch."""

    kind: str
    subject: str
    side: int


def explain_start(scene: Scene, goal: Array, budget: Budget) -> Diagnosis:
    """The start cannot be held."""
    robot = scene.robot
    start = resting_start(scene)
    target = Target(goal, robot.scenario.goal.tolerance, 0.0, np.zeros(len(scene.regions)), ignored=STATIC)
    end, _ = hold_pose(scene, start, target, robot.start, budget)
    return explain_pose(scene, "the start", robot.start, end.q)


def explain_pose(scene: Scene, place: str, pose: Array, end: Array) -> Diagnosis:
    """What keeps a pose from being held, with advice that also does for the way from the start to ``end``."""
    robot, rows = scene.robot, scene.robot.rows
    if _hold(scene, pose[None], np.zeros(len(rows.labels), bool), 1.0) is not None:
        margin = robot.scenario.planner.margin
        advice = Advice("Let the planner choose the margin.", {"planner.margin": None})
        reason = f"{place} can be held, but not with the margin of {margin or 0:g} that planner.margin asks for."
        return Diagnosis("ruled_out", "margin", "planner.margin", None, "", reason, (advice,))
    way = np.linspace(robot.start, end, STATIONS)
    way = scene.manifold.lift(scene.manifold.coordinates(way), way).q
    found = [
        (factor, kinds) for kinds in REMEDIES if (factor := _least_factor(scene, pose[None], rows.of_kind(*kinds)))
    ]
    if not found:
        return _beyond_remedy(scene, place, pose)
    factor, kinds = min(found)
    name, amount, unit, clause = _shortfall(scene, _growths(scene, pose[None], kinds, factor))
    way_factor = _least_factor(scene, way, rows.of_kind(*kinds))
    changes = _changes(scene, _growths(scene, way if way_factor else pose[None], kinds, way_factor or factor))
    advice = Advice(f"Or raise {listed(f'{key} to {value}' for key, value in changes.items())}.", changes)
    if place == "the start":
        advice = Advice(f"Start in another pose. {advice.text}", changes)
    return Diagnosis("ruled_out", kinds[0], name, amount, unit, f"{place} cannot be held: {clause}.", (advice,))


def _hold(scene: Scene, poses: Array, loose: Mask, factor: float) -> Array | None:
    """Internal wrenches that hold all the poses once the loose rows' limits are scaled by a factor."""
    tight, wide = static_rows(scene, poses, 0.0), static_rows(scene, poses, 1 - factor)
    found = solve_batch(np.where(loose[:, None], wide[1], tight[1]), -np.where(loose, wide[0], tight[0]))
    return found.x if found.solved.all() else None


def _least_factor(scene: Scene, poses: Array, loose: Mask) -> float | None:
    low, high = 1.0, LARGEST_FACTOR
    if _hold(scene, poses, loose, high) is None:
        return None
    for _ in range(BISECTIONS):
        middle = float(np.sqrt(low * high))
        low, high = (middle, high) if _hold(scene, poses, loose, middle) is None else (low, middle)
    return high


def _growths(scene: Scene, poses: Array, kinds: tuple[str, ...], factor: float) -> dict[Need, float]:
    """The factor by which each limit that is short, or nearly so, must grow."""
    rows, loose = scene.robot.rows, scene.robot.rows.of_kind(*kinds)
    internal = _hold(scene, poses, loose, factor)
    assert internal is not None
    both = (static_rows(scene, poses, margin) for margin in (0.0, -1.0))
    given, doubled = (values + np.matvec(slopes, internal) for values, slopes in both)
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
    contact = next(contact for contact in scene.robot.scenario.contacts if contact.name == need.subject)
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


def _beyond_remedy(scene: Scene, place: str, pose: Array) -> Diagnosis:
    """No one stronger limit helps: a contact would have to pull, say, or several limits are short at once."""
    rows = scene.robot.rows
    values, slopes = static_rows(scene, pose[None], 0.0)
    stubborn = rows.of_kind("load", "balance", "custom")
    soft = (
        stubborn
        if _hold(scene, pose[None], ~stubborn, LARGEST_FACTOR) is None
        else ~rows.of_kind("position", "velocity")
    )
    overrun = np.full((1, int(soft.sum()), 1), -1e-3)  # dear, next to the internal wrench
    least = solve_batch(np.concatenate([slopes[:, soft], overrun], axis=2), -values[:, soft]).x[0, :-1]
    excess = np.where(soft, values[0] + slopes[0] @ least, -np.inf)
    label = rows.labels[int(excess.argmax())]
    amount = float(excess.max()) * label.scale
    if label.constraint == "balance" and not scene.robot.scenario.contacts and scene.robot.joints.base_axes:
        advice = Advice("Add contacts, or fix the base if this is an arm.", {"start.base": None, "robot.base": "fixed"})
    elif downward := [support.contact.name for support in scene.robot.contacts.supports if support.frame[2, 2] < -0.5]:
        advice = Advice(
            f"The support of '{downward[0]}' faces down: its normal, or its z axis, must point into the robot.", {}
        )
    elif label.constraint == "custom":
        advice = Advice("Loosen that constraint, or choose another pose.", {})
    else:
        advice = Advice("Choose a pose with the centre of mass over the supports, or add a contact.", {})
    reason = f"{place} cannot be held: {broken(label, amount)}."
    return Diagnosis("ruled_out", label.constraint, label.subject, amount, label.unit, reason, (advice,))

"""The outset of a motion that begins in a user's state."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...arrays import Array
from ...errors import Advice, Diagnosis, InputError, NoPlanError
from ...task.manifold import State
from ...task.places import contact_frames
from ...task.scene import Scene
from ..budget import Budget
from ..diagnosis.words import broken
from ..motion.optimise import DEFAULT_MARGIN_KEPT
from ..motion.verify import ROUNDING
from ..statics.poses import MARGINS
from ..stepping.outset import Outset
from .footing import EXACT, settle
from .projection import corrected, fit_state, instant
from .reading import Reading, planned_poses, read_state
from .remainder import Remainder, remainder
from .state import RobotState

FULL_SHARE = 0.5  # of an even split of the weight; a contact with less load is taken to be fading or building
LEAST_SHARE = 1e-3  # of one that has only just landed
MOST_MOVED = 0.06  # rad or robot lengths by which a joint may be corrected
MOST_SLOWED = (0.3, 0.15)  # the same for its velocity: so many rad/s, and this share of the fastest joint's
NOTICED = 1e-3  # rad/s; a velocity that is corrected by less gets no note


def begin_at(scene: Scene, state: RobotState, budget: Budget) -> tuple[Outset, Remainder, list[str]]:
    """The outset nearest to a state that keeps its contacts and its limits, what is ahead, and notes on the changes.

    Raises:
        InputError: The state does not fit the robot, or is far from its supports.
        NoPlanError: It is too far past a limit.
    """
    reading = read_state(scene.robot, scene.scenario, state)
    if not scene.contacts.movable and reading.down != {each.contact.name for each in scene.contacts.supports}:
        remedy = "Without 'steps' or 'gait', the contacts stay as they start."
        raise InputError("other contacts are down than at the scenario's start", remedy, field="start.touching")
    q, supports, off = settle(scene, state, reading)
    support = _support(scene, reading, supports)
    if (fitted := fit_state(scene, reading, q, supports, support)) is None:
        raise InputError("its joints cannot put the contacts on their supports", "Check the pose.", field="start")
    start, margins, notes = _within_limits(scene, reading, fitted, support, budget)
    moved, slowed = _changes(scene, reading, start, support)
    if off > EXACT or slowed > NOTICED or notes:
        notes.append(
            f"The start was projected onto its contacts and limits. It was {1000 * off:.2g} mm off its supports, "
            f"and its joints changed by at most {moved:.2g} rad and {slowed:.2g} rad/s."
        )
    frames = {c.name: contact_frames(scene.robot, c, start.q[None])[0] for c in scene.scenario.contacts} | supports
    ahead = remainder(state.plan, state.time, reading.down) if state.plan else Remainder()
    track = planned_poses(scene.robot, state.plan, state.time, start.q) if state.plan and ahead.steps else None
    return Outset(start.q, frames, reading.down, {}, margins, start, support[3::4], ahead.lifted, track), ahead, notes


def _support(scene: Scene, reading: Reading, supports: dict[str, Array]) -> Array:
    """`ContactSet.support`, with each share in proportion to the contact's load."""
    support = scene.contacts.standing().reshape(-1, 4)
    for own, each in zip(support, scene.contacts.supports, strict=False):
        name, even = each.contact.name, scene.robot.weight / len(support)
        own[:3], own[3] = supports.get(name, each.frame)[:3, 2], name in supports
        if name in supports and name in reading.wrenches:
            own[3] = np.clip(reading.wrenches[name][:3] @ own[:3] / (FULL_SHARE * even), LEAST_SHARE, 1.0)
    return support.ravel()


def _within_limits(
    scene: Scene, reading: Reading, state: State, support: Array, budget: Budget
) -> tuple[State, tuple[float, ...], list[str]]:
    """The state as it is or else corrected, the margins that it leaves, and a note on what was broken."""
    asked = scene.settings.margin
    margins, kept = (MARGINS, DEFAULT_MARGIN_KEPT) if asked is None else ((asked,), 1.0)
    down = np.append(support[3::4] > 0, True)[scene.limits.owners if len(support) else -1]
    poses = scene.manifold.poses(state.q[None])
    blocked = [each.check(poses) for each in scene.path() if not each.allows(poses)[0]]
    worst = np.zeros(0)
    for index, margin in enumerate(margins[: 1 if np.isnan(reading.load).any() else None]):
        worst = instant(scene, state, support, kept * margin).limits[0] * down
        if not blocked and worst.max(initial=0) <= ROUNDING:
            return state, margins[index:], []
    label, amount = min(
        ((label, slack) for check in blocked for label, slack, _ in check.slacks),
        key=lambda each: each[1],
        default=(None, 0.0),
    )
    given = instant(scene, state, support, 0.0).limits[0] * down * _measured(scene, reading)
    if label is None and given.max(initial=0) > ROUNDING:
        label, amount = scene.limits.labels[given.argmax()], -given.max() * scene.limits.labels[given.argmax()].scale
    for index, margin in enumerate(margins):
        nearest, solution = corrected(scene, state, support, margin, budget)
        moved, slowed = _changes(scene, reading, nearest, support)
        fastest = np.abs(reading.v[scene.robot.joints.base_axes :]).max(initial=0)
        if solution.feasible and moved < MOST_MOVED and slowed < MOST_SLOWED[0] + MOST_SLOWED[1] * fastest:
            return nearest, margins[index:], [] if label is None else [f"At the start, {broken(label, -amount)}."]
    label = label or scene.limits.labels[worst.argmax()]
    amount = -amount or float(worst.max() * label.scale)
    reason = f"at the start, {broken(label, amount)}, which is more than a measuring error."
    advice = Advice("Start from an earlier state, or change that limit.", {})
    raise NoPlanError(Diagnosis("ruled_out", label.constraint, label.subject, amount, label.unit, reason, (advice,)))


def _measured(scene: Scene, reading: Reading) -> Array:
    """The limits on which the reading has a say: all of them, or without efforts only those on the joints' motion."""
    return 1.0 * (scene.limits.of_kind("position", "velocity") | ~np.isnan(reading.load).any())


def _changes(scene: Scene, reading: Reading, state: State, support: Array) -> tuple[float, float]:
    """The most by which a joint's position and its velocity differ from a reading's."""
    joints, unit = slice(scene.robot.joints.base_axes, None), scene.robot.unit
    velocity = instant(scene, replace(state, ddz=0 * state.z), support, 0.0).v[0]
    moved, slowed = (np.abs(each / unit)[joints].max(initial=0) for each in (state.q - reading.q, velocity - reading.v))
    return float(moved), float(slowed)

"""A robot's poses on given footholds, before any dynamics."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np

from ...arrays import Array
from ...scenario.spec import Contact, Output
from ...task.goals import Goal, PointGoal
from ...task.places import contact_frames
from ...task.poses import unconstrained
from ...task.scene import Scene
from .keyframes import GOAL, HARD, Wish, balance_wish, carried_along, contact_wishes, solve_keyframes
from .timeline import Timeline, frames_at_joins

RAISED = 0.15  # of the height of the centre of mass: how high a foot is held that stays up
RAISED_WEIGHT = 3.0


def poses_at_joins(scene: Scene, timeline: Timeline, start: Array, held: Sequence[Array] = ()) -> Array:
    """A pose for each join of a timeline, from the pose ``start``.

    Those that are ``held`` at the waypoints may be given.
    """
    robot, schedule = scene.robot, timeline.schedule
    placed = [
        frames_at_joins(schedule, index, contact_frames(robot, contact, start[None])[0])
        for index, contact in enumerate(schedule.contacts)
    ]
    frames, down = [each for each, _ in placed], np.array([each for _, each in placed]).T
    touching = np.pad(schedule.touching, ((1, 1), (0, 0)), mode="edge")
    goals: dict[int | None, Sequence[Goal]] = {
        join: phase.goals for join, phase in enumerate(timeline.phases, 1) if phase.goals
    }
    goals |= {join + 1: goals[join] for join, phase in enumerate(timeline.phases) if phase.still}
    raised = ~down & np.maximum.accumulate(down)
    q = stand(scene, start, frames, down, touching[:-1] & touching[1:], goals, raised)
    q[0] = start
    for join, pose in zip((join for join, phase in enumerate(timeline.phases, 1) if phase.goals), held, strict=False):
        q[join : join + 1 + (join + 1 in goals and timeline.phases[join].still)] = pose
    return q


def stand(
    scene: Scene,
    near: Array,
    frames: Sequence[Array],
    down: np.ndarray,
    loaded: np.ndarray,
    goals: Mapping[int | None, Sequence[Goal]],
    raised: np.ndarray | None = None,
) -> Array:
    """Poses like one ``near``, with the contacts that are ``down`` at some frames, and at some goals.

    Args:
        goals: By the index of the pose that must meet them, or by None for every pose.
        frames: By contact, (poses, 4, 4).
        down: (poses, contacts), as are those that are ``loaded`` and those that are ``raised`` over their frames.
    """
    robot, contacts, rows = scene.robot, scene.scenario.contacts, np.arange(len(down))
    wishes = [
        balance_wish(frames, loaded),
        *(Wish(goal, GOAL * ((rows == row) | (row is None))) for row, parts in goals.items() for goal in parts),
    ]
    for index, (contact, own) in enumerate(zip(contacts, frames, strict=True)):
        wishes += contact_wishes(contact, own, HARD * down[:, index])
        if raised is not None and raised[:, index].any():
            height = PointGoal("", "", own[:, 2:3, 3] + RAISED * scene.height, 0.0, _center(contact, (2,)))
            wishes.append(Wish(height, RAISED_WEIGHT * raised[:, index]))
    feet = np.array([contact.touching for contact in contacts]) & (down | (False if raised is None else raised))
    seeds = carried_along(robot, near, contacts, frames, np.where(feet.any(1, keepdims=True), feet, down))
    return solve_keyframes(robot, scene.posture([goal for parts in goals.values() for goal in parts]), seeds, wishes)


def contact_misses(scene: Scene, q: Array, frames: Sequence[Array]) -> Array:
    """How far each contact is from its frames, (poses, contacts), in m. A turn counts as the arc of a lever."""
    poses, misses = unconstrained(scene.robot, q), []
    for contact, own in zip(scene.scenario.contacts, frames, strict=True):
        wishes = contact_wishes(contact, own, np.ones(len(q)))
        misses.append(
            np.max(
                [wish.goal.miss(poses) * (1.0 if wish.goal.unit == "m" else scene.height / 4) for wish in wishes],
                axis=0,
            )
        )
    return np.transpose(misses)


def _center(contact: Contact, axes: tuple[int, ...] = (0, 1, 2)) -> Output:
    return Output(contact.link, contact.position, axes)

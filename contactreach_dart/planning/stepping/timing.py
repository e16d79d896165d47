"""How long each phase takes, from the robot's size and limits and from what the scenario gives."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...arrays import Array
from ...gravity import GRAVITY
from ...task.manifold import State
from ...task.phases import Phase
from ...task.scene import Scene
from ..plan import STEP
from .timeline import Timeline

# In beats: the time in which the robot would topple.
SWING = 2.4  # of a step in which the other contacts can balance the robot
UNBALANCED_SWING = 1.3  # of one in which they cannot, as in a trot
TRANSFER = 1.1  # between two steps of the first kind
UNBALANCED_TRANSFER = 0.6  # between two of the second
PUSH = 2.5  # before and after a jump
SETTLING = 2.8  # from rest to the first step, and from the last to rest
SHORTEST_FLIGHT = 0.7
SHORTEST = 0.15  # of a phase that is nearly over when a motion begins
FLIGHT_FRICTION = 0.6  # share of the friction with which a jump is launched
FLOWN_SHARE = 0.5  # of a jump's length that the centre of mass covers in the air
SWING_ACCELERATION = 0.5  # g; the most for a contact that is carried through the air
PEAK_SPEED = 2.6  # a joint's, over its mean speed in a phase
BODY_PACE = {"brisk": 3.0, "gentle": 5.0}  # times sqrt(length / g): the time for a unit move of z to a waypoint
GENTLE = 1.3  # times as long, for the phases in which the contacts balance the robot


def nominal_durations(scene: Scene, timeline: Timeline, q: Array, unbalanced: Array, start: State) -> Array:
    """For the poses q at the joins, and the number of directions that each phase leaves ``unbalanced``."""
    robot, schedule, beat, count = scene.robot, timeline.schedule, scene.beat, len(timeline.phases)
    swinging, flying = (
        np.isin(np.arange(count), [phase for _, phase in timeline.steps]),
        np.asarray(~schedule.touching.any(1)),
    )
    durations = np.where(swinging, np.where(unbalanced > 0, UNBALANCED_SWING, SWING), TRANSFER) * beat
    for phase in np.flatnonzero(~swinging).tolist():
        beside = [each for each in (phase - 1, phase + 1) if 0 <= each < count and swinging[each]]
        if flying[beside].any():
            durations[phase] = PUSH * beat
        elif len(beside) < 2 and (phase or not beside or not start.moves):
            durations[phase] = SETTLING * beat
        elif unbalanced[beside].all():
            durations[phase] = UNBALANCED_TRANSFER * beat
    for swing in (swing for swing in schedule.swings if swing.after):
        phase, contact = swing.end - 1, schedule.contacts[swing.contact]
        x, y, rise = np.diff(robot.frame(contact.link, contact.position).position(q[phase : phase + 2])[0], axis=0)[0]
        if flying[phase]:
            along = np.sqrt(2 * FLOWN_SHARE * np.hypot(x, y) / (GRAVITY * min(FLIGHT_FRICTION * contact.friction, 1.0)))
            durations[phase] = max(SHORTEST_FLIGHT * beat, along, 1.2 * np.sqrt(2 * abs(rise) / GRAVITY))
        elif not unbalanced[phase]:
            durations[phase] = max(
                durations[phase], np.sqrt(6 * np.hypot(np.hypot(x, y), 2 * rise) / (SWING_ACCELERATION * GRAVITY))
            )
    travel = np.abs(np.diff(robot.joint_positions(q), axis=0)) / robot.joints.limits.velocity
    durations = np.where(flying, durations, np.maximum(durations, PEAK_SPEED * travel.max(1, initial=0)))
    durations *= np.where((unbalanced == 0) & (scene.settings.pace == "gentle"), GENTLE, 1.0)
    covered = np.linalg.norm(np.diff(scene.manifold.coordinates(q)[:, : scene.manifold.body_size], axis=0), axis=1)
    resting = np.array([bool(phase.goals) for phase in timeline.phases])
    resting[1:] |= resting[:-1] & ~swinging[1:]
    durations = np.maximum(
        durations, resting * BODY_PACE[scene.settings.pace] * np.sqrt(robot.length / GRAVITY * covered)
    )
    for step, phase in ((step, phase) for step, phase in timeline.steps if step.landings):
        for own, seconds in zip((phase - 1, phase), step.usual or (), strict=False):
            if own == phase or (seconds and not swinging[own] and not resting[own]):
                durations[own] = max(seconds, SHORTEST * beat)
    return np.asarray(durations)


def timed_phases(scene: Scene, timeline: Timeline, nominal: Array) -> tuple[Phase, ...]:
    """The phases with their nominal durations, and with those that the steps and the stops give."""
    given = np.array([phase.duration or np.nan for phase in timeline.phases])
    spans = [(timeline.in_the_air(index), step) for index, (step, _) in enumerate(timeline.steps) if step.duration]
    for phases, step in sorted(spans, key=lambda span: len(span[0])):
        shared = share_out(
            np.where(np.isnan(given), nominal, given)[phases], np.isnan(given[phases]), step.duration or 0.0
        )
        if shared is None:
            problem = f"{step.duration:g} s does not fit the other durations that are given while those contacts are up"
            raise scene.scenario.error(f"{step.key}.duration", problem, "Remove it, or make them agree.")
        given[phases] = shared
    given, nominal = (
        np.maximum(np.round(each / STEP), 1) * STEP for each in (given, np.where(np.isnan(given), nominal, given))
    )
    return tuple(
        replace(phase, duration=None if np.isnan(fixed) else float(fixed), nominal=float(usual))
        for phase, fixed, usual in zip(timeline.phases, given, nominal, strict=True)
    )


def share_out(durations: Array, free: np.ndarray, total: float) -> Array | None:
    """Scale the ``free`` durations to whole milliseconds so that all add up to a total; None if they cannot."""
    left = total - durations[~free].sum()
    if not free.any():
        return durations if abs(left) < STEP else None
    if left < 10 * STEP * free.sum():
        return None
    ends = np.round(np.cumsum([0, *durations[free]]) * left / durations[free].sum() / STEP)
    shared = durations.copy()
    shared[free] = np.diff(ends).clip(1) * STEP
    return shared

"""The check at 1 kHz: every constraint on every row of the motion that the user gets."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ...arrays import Array, Indices
from ...task.constraints import Check, Label, check_slacks
from ...task.dynamics import Instants
from ...task.goals import goal_label
from ...task.phases import Task
from ...task.places import contact_frames, rolled
from ...task.poses import unconstrained
from ...task.scene import Scene
from ..plan import STEP, Margin
from .motion import Motion

GLANCES = 32  # instants at which a guess is looked at before it is worth a whole check
CHUNK = 2048  # instants that are checked at once
DRIFT_ALLOWED = 1e-6  # m or rad
ROLLING_ALLOWED = 7e-5  # m that a rolling ball may slip in one stay
LOADED = 0.5  # the share of its load from which a contact's margins are reported
ROUNDING = 1e-10  # of a limit's scale; lets a joint rest exactly on it


@dataclass(frozen=True)
class Table:
    """A motion with a row every millisecond, in the planner's coordinates; `Instants` explains the columns."""

    time: Array
    progress: Array
    q: Array
    v: Array
    a: Array
    wrench: Array
    support: Array
    load: Array


@dataclass(frozen=True)
class Verdict:
    """``faults`` is the progress at which some constraint is broken the most; a motion without any has passed."""

    table: Table
    margins: tuple[Margin, ...]
    faults: Array


def verify(scene: Scene, task: Task, motion: Motion) -> Verdict:
    """Tabulate a motion, with each phase rounded up to whole milliseconds, and check it against a task."""
    steps = np.ceil(motion.durations / STEP - 1e-6).astype(int)
    motion, ends = replace(motion, durations=steps * STEP), np.cumsum([0, *steps])
    progress = np.interp(np.arange(ends[-1] + 1), ends, np.arange(len(ends)))
    columns, checks = [], []
    for begin, end in itertools.pairwise(_chunks(ends)):
        at = instants_of(scene, task, motion, progress[begin:end])
        columns.append((at.poses.q, at.v, at.a, at.wrench, at.support, at.load))
        checks += [(begin, check) for check in _checks(scene, task, at)]
    table = Table(
        np.arange(len(progress)) * STEP, progress, *(np.concatenate(each) for each in zip(*columns, strict=True))
    )
    checks += _drift(scene, task, table.q, ends)
    for phase, end in zip(task.phases, ends[1:].tolist(), strict=True):
        for goal in phase.goals:
            left = goal.tolerance - goal.miss(unconstrained(scene.robot, table.q[end : end + 1]))
            checks.append((end, check_slacks([goal_label(goal, scene.robot.length)], left[:, None])))
    worst: dict[tuple[str, str], Margin] = {}
    for begin, check in checks:
        for label, slack, row in check.slacks:
            if (key := (label.constraint, label.subject)) not in worst or slack < worst[key].slack:
                worst[key] = Margin(*key, slack, label.unit, float(table.time[begin + row]))
    faults = np.unique(np.concatenate([begin + check.faults for begin, check in checks]))
    return Verdict(table, tuple(worst.values()), progress[faults])


def plainly_breaks_a_limit(scene: Scene, task: Task, motion: Motion) -> bool:
    """Whether a few instants already show that a motion cannot pass. It may still fail `verify` if they do not."""
    at = instants_of(scene, task, motion, np.linspace(0, len(motion.durations), GLANCES))
    return bool((at.limits > ROUNDING).any())


def instants_of(scene: Scene, task: Task, motion: Motion, progress: Array) -> Instants:
    """A motion's poses and inverse dynamics at some evenly spaced instants."""
    z, dz, ddz, internal, near = motion.at(progress)
    poses = scene.manifold.follow(z, near, progress)
    return scene.dynamics.instants(poses, dz, ddz, internal, task.margin, task.support(progress))


def _chunks(ends: Indices) -> list[int]:
    """Where the chunks begin, and the end of the last. A phase that fits into one is not split."""
    bounds = [0]
    while bounds[-1] + CHUNK <= ends[-1]:
        whole = ends[(ends > bounds[-1]) & (ends <= bounds[-1] + CHUNK)]
        bounds.append(int(whole[-1]) if len(whole) else bounds[-1] + CHUNK)
    return [*bounds, int(ends[-1]) + 1]


def _checks(scene: Scene, task: Task, at: Instants) -> Iterator[Check]:
    limits = scene.limits
    (values,) = limits.evaluate(at.poses.q, at.v, at.wrench, at.load, at.support, np.zeros(3))
    slacks = -values * [label.scale for label in limits.labels]
    if task.schedule:  # a cone has no slack to speak of while its contact carries next to nothing
        shares = np.pad(at.support[:, 3::4], ((0, 0), (0, 1)), constant_values=1.0)[:, limits.owners]
        slacks[(shares < LOADED) & (slacks >= 0)] = np.inf
    found = check_slacks(limits.labels, slacks, np.where(at.poses.closed[:, None], at.limits - ROUNDING, np.inf))
    yield found._replace(slacks=[each for each in found.slacks if each[1] < np.inf])
    yield from (constraint.check(at.poses) for constraint in task.path)


def _drift(scene: Scene, task: Task, q: Array, ends: Indices) -> Iterator[tuple[int, Check]]:
    """How far each contact is from where it should be while it is down, each with the first row of that stay."""
    if task.schedule is None:
        labels = [Label("drift", support.contact.name, "m", 1.0) for support in scene.contacts.supports]
        yield 0, check_slacks(labels, DRIFT_ALLOWED - scene.contacts.drift(q))
    for stay in task.schedule.stays if task.schedule else ():
        contact, first = scene.contacts.supports[stay.contact].contact, int(ends[stay.first])
        frames = contact_frames(scene.robot, contact, q[first : ends[stay.end] + 1])
        moved = (
            frames[:, :3, 3] - stay.frame[:3, 3] - rolled(frames[:, :3, :3], contact.radius or 0.0, stay.frame[:3, 2])
        )
        drift = np.linalg.norm(moved, axis=1)
        if contact.size:
            drift = np.maximum(drift, np.abs(frames[:, :3, :3] - stay.frame[:3, :3]).max((1, 2)))
        slack = (ROLLING_ALLOWED if contact.radius else DRIFT_ALLOWED) - drift
        yield first, check_slacks([Label("drift", contact.name, "m", 1.0)], slack[:, None])

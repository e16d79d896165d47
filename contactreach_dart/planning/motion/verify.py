"""The check at 1 kHz: every constraint on every row of the motion that the user gets."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ...arrays import Array
from ...task.constraints import Check, Label, check_slacks
from ...task.goals import goal_label
from ...task.manifold import Instants
from ...task.phases import Task
from ...task.scene import Scene
from ..plan import STEP, Margin
from .motion import Motion

CHUNK = 2048  # instants that are checked at once
DRIFT_ALLOWED = 1e-6  # m or rad
ROUNDING = 1e-10  # of a limit's scale; lets a joint rest exactly on it


@dataclass(frozen=True)
class Table:
    """A motion with a row every millisecond, in the planner's coordinates; `Instants` explains the columns."""

    time: Array
    q: Array
    v: Array
    a: Array
    wrench: Array
    load: Array


@dataclass(frozen=True)
class Verdict:
    """``faults`` is the progress at which some constraint is broken the most; a motion without any has passed."""

    table: Table
    margins: tuple[Margin, ...]
    faults: Array


def verify(scene: Scene, task: Task, motion: Motion) -> Verdict:
    """Tabulate a motion, with each phase rounded up to whole milliseconds, and check it against a task."""
    manifold, steps = scene.manifold, np.ceil(motion.durations / STEP - 1e-6).astype(int)
    motion, ends = replace(motion, durations=steps * STEP), np.cumsum([0, *steps])
    progress = np.interp(np.arange(ends[-1] + 1), ends, np.arange(len(ends)))
    columns, checks = [], []
    for begin in range(0, len(progress), CHUNK):
        z, dz, ddz, internal, near = motion.at(progress[begin : begin + CHUNK])
        at = manifold.instants(manifold.lift(z, near), dz, ddz, internal, task.margin)
        columns.append((at.poses.q, at.v, at.a, at.wrench, at.load))
        checks += [(begin, check) for check in _checks(scene, task, at)]
    table = Table(np.arange(len(progress)) * STEP, *(np.concatenate(column) for column in zip(*columns, strict=True)))
    for phase, end in zip(task.phases, ends[1:].tolist(), strict=True):
        for goal in phase.goals:
            left = goal.tolerance - goal.miss(manifold.poses(table.q[end : end + 1]))
            checks.append((end, check_slacks([goal_label(goal, scene.robot.length)], left[:, None])))
    worst: dict[tuple[str, str], Margin] = {}
    for begin, check in checks:
        for label, slack, row in check.slacks:
            if (key := (label.constraint, label.subject)) not in worst or slack < worst[key].slack:
                worst[key] = Margin(*key, slack, label.unit, float(table.time[begin + row]))
    faults = np.unique(np.concatenate([begin + check.faults for begin, check in checks]))
    return Verdict(table, tuple(worst.values()), progress[faults])


def _checks(scene: Scene, task: Task, at: Instants) -> Iterator[Check]:
    limits, (poses, contacts) = scene.limits, (at.poses, scene.contacts)
    (values,) = limits.evaluate(poses.q, at.v, at.wrench, at.load, np.zeros(3))
    yield check_slacks(limits.labels, -values * [label.scale for label in limits.labels], at.limits - ROUNDING)
    drifting = [Label("drift", support.contact.name, "m", 1.0) for support in contacts.supports]
    yield check_slacks(drifting, DRIFT_ALLOWED - contacts.drift(poses.q))
    yield from (constraint.check(poses) for constraint in task.path)

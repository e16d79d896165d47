"""The check at 1 kHz: every constraint on every row of the motion that the user gets."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..arrays import Array
from ..model.manifold import Instants
from .plan import STEP, Margin
from .scene import Scene
from .spline import Motion

CHUNK = 2048  # rows whose Jacobians are in memory at once
DRIFT_ALLOWED = 1e-6  # m or rad
ROUNDING = 1e-10  # of a row's scale; lets a joint rest exactly on its limit


@dataclass(frozen=True)
class Table:
    """A motion with a row every millisecond, in the planner's coordinates; `Instants` explains the columns."""

    time: Array
    q: Array
    v: Array
    a: Array
    wrench: Array
    load: Array
    output: Array


@dataclass(frozen=True)
class Verdict:
    """``faults`` are the phases at which some constraint is broken the most; a motion without any has passed."""

    table: Table
    margins: tuple[Margin, ...]
    faults: Array


def verify(scene: Scene, motion: Motion, goal: Array, tolerance: float, margin: float) -> Verdict:
    """Tabulate a motion, its duration rounded up to whole rows, and check it with ``margin`` kept free."""
    manifold = scene.manifold
    steps = int(np.ceil(motion.duration / STEP - 1e-6))
    time, phases = np.arange(steps + 1) * STEP, np.linspace(0, 1, steps + 1)
    motion = Motion(motion.z, motion.internal, steps * STEP, motion.guide)
    columns, faults, margins = [], [], []
    for begin in range(0, steps + 1, CHUNK):
        chunk = phases[begin : begin + CHUNK]
        z, rate, change, internal = motion.at(chunk)
        poses = manifold.lift(z, motion.guide.at(chunk, motion.guide.q))
        at = manifold.instants(poses, rate, change, internal, margin)
        columns.append((poses.q, at.v, at.a, at.wrench, at.load, poses.output))
        found, rows = _check(scene, at, columns[-1][-1], time[begin:])
        margins += found
        faults.append(chunk[rows])
    table = Table(time, *(np.concatenate(column) for column in zip(*columns, strict=True)))
    margins.append(Margin("goal", "goal", tolerance - float(np.linalg.norm(table.output[-1] - goal)), "m", time[-1]))
    if not margins[-1].slack >= 0:
        faults.append(np.ones(1))
    worst = {(m.constraint, m.subject): m for m in sorted(margins, key=lambda margin: -margin.slack)}
    order = dict.fromkeys((m.constraint, m.subject) for m in margins)
    return Verdict(table, tuple(worst[key] for key in order), np.unique(np.concatenate(faults)))


def _check(scene: Scene, at: Instants, outputs: Array, time: Array) -> tuple[list[Margin], np.ndarray]:
    robot, labels = scene.robot, scene.robot.rows.labels
    drift, distances = robot.drift(at.poses.q), scene.regions.distances(outputs)
    slacks = np.hstack([-scene.manifold.rows(at, 0.0) * [x.scale for x in labels], DRIFT_ALLOWED - drift, distances])
    names = [(label.constraint, label.subject, label.unit) for label in labels]
    names += [("drift", contact.name, "m") for contact in robot.scenario.contacts]
    names += [("keep_out", f"keep_out[{index}]", "m") for index in range(len(scene.regions))]
    rows = slacks.argmin(0)
    least = slacks[rows, np.arange(len(names))].tolist()
    margins = [
        Margin(kind, subject, slack, unit, when)
        for (kind, subject, unit), slack, when in zip(names, least, time[rows].tolist(), strict=True)
    ]
    touching = robot.collision.sweep(robot.transforms(at.poses.q))
    if touching.closest_pair is not None:
        subject = robot.collision.describe(touching.closest_pair)
        margins.append(
            Margin(
                "collision",
                subject,
                float(touching.smallest_gap),
                "m",
                float(time[touching.closest_row or 0]),
            )
        )
    excess = np.nan_to_num(np.hstack([at.rows - ROUNDING, drift - DRIFT_ALLOWED, -distances]), nan=np.inf)
    excess = np.pad(excess[:, excess.max(0) > 0], ((1, 1), (0, 0)))
    peaks = (excess[1:-1] > 0) & (excess[1:-1] > excess[:-2]) & (excess[1:-1] >= excess[2:])
    return margins, np.union1d(np.flatnonzero(peaks.any(1)), touching.row).astype(int)

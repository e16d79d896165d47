"""The instants of a motion at which its program imposes the constraints."""

from __future__ import annotations

import numpy as np

from ...arrays import Array, Indices
from ...task.phases import Task
from ...task.scene import Scene
from ..plan import STEP
from .motion import Motion

DENSITY = 3  # instants in each span at which the limits are imposed; the check at 1 kHz adds more


class Grid:
    """Instants after the start, by their progress. The first ``count`` are in order, and get every limit.

    Attributes:
        ends: Those of the phases.
        posed: Those that stand for the poses in the cost.
        balanced: Those at which what the contacts cannot carry must vanish. There is one for each control point of
            the acceleration, so that the equalities fix it without overconstraining it.
    """

    def __init__(self, scene: Scene, task: Task, guess: Motion, extra: Array) -> None:
        spline, self._extra = guess.z.spline, extra[extra > 0]
        self._spans = spline.spans
        special = [self._regular(DENSITY), self._extra]
        balanced = [
            k + spline.collocation(k) for k in np.flatnonzero(underactuated_phases(scene, task, guess)).tolist()
        ]
        if task.schedule:  # a fading wrench keeps its direction, so the rows next to a lift-off or landing stand for it
            changes = np.diff(task.schedule.touching.astype(int), axis=0)
            special += [1 + np.flatnonzero((changes < 0).any(1)) - STEP / guess.durations[:-1][(changes < 0).any(1)]]
            special += [1 + np.flatnonzero((changes > 0).any(1)) + STEP / guess.durations[1:][(changes > 0).any(1)]]
        ordered = np.unique(_tidy(np.concatenate([*special, *balanced])))
        self._ordered = ordered[ordered > 0]
        finest = self._regular(max([DENSITY, *(constraint.density for constraint in task.path)]))
        self.progress, self.count = np.concatenate([self._ordered, np.setdiff1d(finest, ordered)]), len(self._ordered)
        self.ends = self._find(np.arange(len(spline.spans)) + 1.0)
        self.posed = np.union1d(self._find(self._regular(1)[:: 1 if task.schedule else 2]), self.ends)
        self.balanced = self._find(np.concatenate([np.zeros(0), *balanced]))

    def of_density(self, density: int) -> Indices | slice:
        """Those for a path constraint."""
        if density >= DENSITY:
            return slice(None if density > DENSITY else self.count)
        return self._find(np.concatenate([self._regular(density), self._extra]))

    def _regular(self, density: int) -> Array:
        return _tidy(
            np.concatenate([k + np.linspace(0, 1, spans * density + 1)[1:] for k, spans in enumerate(self._spans)])
        )

    def _find(self, progress: Array) -> Indices:
        return np.flatnonzero(np.isin(self._ordered, _tidy(progress)))


def underactuated_phases(scene: Scene, task: Task, guess: Motion) -> Array:
    """For each phase, in how many directions its contacts cannot balance the robot."""
    if not scene.contacts.underactuated:
        return np.zeros(len(task.phases))
    middles = np.arange(len(task.phases)) + 0.5
    near = guess.guide.at(middles / len(middles), guess.guide.q)
    return np.array([len(rows) for rows in scene.contacts.unbalanced(near, task.support(middles))])


def _tidy(progress: Array) -> Array:
    """So that the same instant, reached by two sums, is one."""
    return progress.round(10)

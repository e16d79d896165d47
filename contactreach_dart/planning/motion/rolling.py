"""Ball feet that roll: while a ball is down, the nodes of its place follow its rotation.

Rolling is not holonomic, so it cannot be eliminated as a contact is. But a ball's radius is small beside its leg, so
the places barely change the rotations that they follow from, and a few rounds between the two settle both.
"""

from __future__ import annotations

import numpy as np

from ...arrays import Array
from ...task.phases import Task
from ...task.places import rolling, turned
from ...task.scene import Scene
from ..solvers.chain import FIXED, Entries, assemble
from .motion import Motion
from .spline import Curve
from .variables import CurveVariables, leaders

SETTLED = (
    2e-5  # m; places that would change by less are left as they are, so that the solver's last steps see them fixed
)
IMMINENT = 0.06  # s; a ball that lands sooner after the start does so with the guess's velocity
SMOOTHING = 1e-7  # ridge on the fit, for nodes that the instants barely determine


class Rolling:
    """For the places at a program's instants, which are in order of ``progress``, from the start of a guess."""

    def __init__(self, scene: Scene, task: Task, places: CurveVariables, progress: Array, guess: Motion) -> None:
        assert task.schedule is not None
        self._scene, self._places, self._start, spline = scene, places, guess.guide.q[0], places.spline
        self._count = len(progress)
        self._stays, leader = [], leaders(spline, task.phases)
        for stay in (stay for stay in task.schedule.stays if task.schedule.contacts[stay.contact].radius):
            instants = np.flatnonzero((progress >= stay.first) & (progress <= stay.end))
            nodes = np.arange(spline.ends[stay.first] - spline.shared, spline.ends[stay.end])
            given = (leader[nodes] == leader[spline.ends[stay.first] - 1]) | (leader[nodes] < spline.shared)
            given[: spline.shared] |= stay.first == 1 and guess.durations[0] < IMMINENT
            slots = np.full(len(leader), FIXED)
            slots[nodes[~given]] = np.unique(leader[nodes[~given]], return_inverse=True)[1]
            self._stays.append((stay, instants, slots, slots[spline.nodes[spline.phases(progress[instants])]]))
        self._fits: tuple[Array, list[Array]] | None = None

    def follow(self, curve: Curve, weights: Array, q: Array) -> Curve | None:
        """The places with the balls rolling as they turn in the poses q; None if they do so already."""
        robot, supports, nodes, worst = self._scene.robot, self._scene.contacts.supports, curve.nodes.copy(), 0.0
        values, poses = self._places.states(curve, weights[:, :1])[:, 0], np.vstack([self._start, q[: self._count]])
        balls = {index: each for index, each in enumerate(supports) if each.contact.radius}
        turns = {index: turned(robot.frame(each.contact.link).rotation(poses)[0]) for index, each in balls.items()}
        for (stay, instants, slots, _), fit in zip(self._stays, self._fitted(weights), strict=True):
            support, turn = supports[stay.contact], turns[stay.contact]
            turn = turn[instants + 1] - turn[instants[0] + 1 if stay.first else 0]
            centers = stay.frame[:3, 3] + turn @ rolling(support.contact.radius or 0.0, stay.frame[:3, 2])
            change = fit @ (
                (centers - support.frame[:3, 3]) @ support.to_places[:, :3].T - values[instants, support.places]
            )
            nodes[slots != FIXED, support.places] += change[slots[slots != FIXED]]
            worst = max(worst, np.abs(change @ support.travel[:3].T).max(initial=0))
        return Curve(curve.spline, nodes) if worst > SETTLED else None

    def _fitted(self, weights: Array) -> list[Array]:
        """For each stay, the matrix from the errors at its instants to the least-squares change of its nodes."""
        if self._fits is None or not np.array_equal(self._fits[0], weights[:, 0]):
            fits = []
            for _, instants, slots, columns in self._stays:
                entries = Entries(weights[instants, 0], np.arange(len(instants))[:, None], columns)
                matrix = assemble([entries], (len(instants), slots.max() + 1))
                fits.append(np.linalg.solve(matrix.T @ matrix + SMOOTHING * np.eye(matrix.shape[1]), matrix.T))
            self._fits = weights[:, 0].copy(), fits
        return self._fits[1]

"""The nonlinear program of a motion (the paper's section 6)."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ...arrays import Array, Indices
from ...task.goals import goal_inequalities
from ...task.phases import Task
from ...task.poses import Poses
from ...task.scene import Scene
from ..solvers.chain import FIXED, Chain, Dependence
from ..solvers.program import Evaluation
from .motion import ROUGHNESS, Motion, Path
from .variables import CurveVariables

CHECKS_PER_SPAN = 3  # instants at which the constraints are imposed; the check at 1 kHz adds more
THIN_CHECKS = 3  # times as many for the thin path constraints
POSED_STRIDE = 6  # of those instants, one in this many stands for the preferences among poses
BACKOFF = 1e-3  # of a limit's scale; room for what happens between two instants
BACKOFF_RAMP = 0.2  # of the first phase; a robot that starts on a limit has this long to move off it
TIMED_WEIGHT = 0.5  # of log roughness, when the duration is given
BRISK_WEIGHT = 0.045  # the same against log duration: twice the roughness must save 3% of the time
LEAST_ROUGHNESS = 0.05  # that of a move of about 0.05 rad; keeps the logarithm tame for tiny moves
SHORTEST = 0.2  # s; the cost stops rewarding haste here, for robots whose limits never would
INTERNAL_COSTS = (0.3, 0.01)  # of the squared change of the internal wrench from the start's, and of its rate
TIMING_CURVATURE = 2.0  # lets one step change the duration by about a half


class MotionProgram:
    """From a guess's start to rest at a task's goals.

    The cost is log(duration) + w log(roughness) + the mean and the last of `Posture`, and every constraint is hard.
    The variables are the free nodes of z and of the internal wrench, and the logarithms of the phases' durations.

    Args:
        timed: Keep the guess's durations.
        extra: The progress of more instants at which to impose every constraint.
    """

    def __init__(self, scene: Scene, task: Task, guess: Motion, timed: bool, extra: Array | None = None) -> None:
        self._scene, self._task, self._guess, self._timed = scene, task, guess, timed
        size, spans, durations = scene.manifold.size, guess.z.spline.spans, guess.durations
        self.progress, self._checked = _instants(spans, any(each.thin for each in task.path), extra)
        self._ends = np.searchsorted(self.progress[: self._checked], np.arange(len(spans)) + 1).tolist()
        stills = [index for index, phase in enumerate(task.phases) if phase.still]
        rests = [*(index + 1 for index, phase in enumerate(task.phases) if phase.rests), len(spans)]
        self._z = CurveVariables(guess.z, self.progress, 0, rests, stills)
        self._internal = CurveVariables(guess.internal, self.progress, first=len(self._z.x))
        count, free = (
            len(self._z.x) + len(self._internal.x),
            np.array([not timed and phase.duration is None for phase in task.phases]),
        )
        self._timing = np.where(free, count + np.cumsum(free) - 1, FIXED)
        self.x = np.concatenate([self._z.x, self._internal.x, np.log(durations[free])])
        self._roughness = guess.z.spline.roughness(durations, guess.duration, *ROUGHNESS)
        self._squeezing = guess.internal.spline.roughness(durations, guess.duration, INTERNAL_COSTS)
        self._shares = durations[free] / durations[free].sum()
        self._shortest = min(SHORTEST, scene.settings.duration or SHORTEST) * np.sqrt(self._shares)
        self._posed = np.union1d(np.arange(self._checked)[POSED_STRIDE - 1 :: POSED_STRIDE], self._ends)
        waits = np.diff(
            np.interp(self.progress[self._posed], np.arange(len(spans) + 1), np.cumsum([0, *durations])), prepend=0
        )
        self._posture = np.sqrt(waits / guess.duration + np.isin(self._posed, self._ends) / len(spans))[:, None]
        self._weight = TIMED_WEIGHT if timed else BRISK_WEIGHT
        self._entries = np.split(np.arange(3 * size + scene.manifold.internal_size), [3 * size])
        z, _, _, internal, q = guess.at(np.zeros(1))
        slack = (-scene.manifold.resting(scene.manifold.lift(z, q), internal, task.margin).limits).clip(0)
        ramp = (self.progress[: self._checked, None] / BACKOFF_RAMP) ** 3
        self._backoff = np.minimum(BACKOFF, slack / 2 + BACKOFF * ramp)

    def motion(self, at: Evaluation) -> Motion:
        """The motion of an evaluation."""
        motion, order = self._motion(at.x), np.argsort(self.progress)
        z, _, _, internal, _ = motion.at(progress := np.append(0, self.progress[order]))
        return replace(motion, guide=Path(progress, z, internal, np.vstack([motion.guide.q[0], at.poses.q[order]])))

    def evaluate(self, x: Array, near: Evaluation | None = None) -> Evaluation:
        """See `Program`."""
        manifold, task, motion, count = self._scene.manifold, self._task, self._motion(x), self._checked
        states, by_z = self._z.states(motion.z, motion.durations)
        internal, by_internal = self._internal.states(motion.internal, motion.durations)
        poses = manifold.lift(states[:, 0], motion.at(self.progress)[-1] if near is None else near.poses.q)
        checked = poses.take(slice(count))
        instants = manifold.instants(checked, states[:count, 1], states[:count, 2], internal[:count, 0], task.margin)
        parts = [
            goal_inequalities(goal, poses, end)
            for phase, end in zip(task.phases, self._ends, strict=True)
            for goal in phase.goals
        ]
        parts += [constraint.inequalities(poses if constraint.thin else checked) for constraint in task.path]
        parts.append(manifold.inequalities(instants, self._backoff))
        chain = [
            Dependence(self._entries[0].reshape(3, -1), by_z, self._z.columns_at),
            Dependence(self._entries[1][None], by_internal, self._internal.columns_at),
        ]
        if not self._timed:
            by_timing, phases = self._z.by_durations(motion.z, motion.durations, states)
            columns: Indices = np.append(self._timing, FIXED)[phases]
            chain.append(Dependence(self._entries[0][:, None], by_timing, columns[..., None]))
        whole = Chain(len(x), sum(map(len, self._entries)), chain)
        return Evaluation(x, *self._cost(motion, poses.take(self._posed), whole), poses, parts, whole)

    def _cost(self, motion: Motion, posed: Poses, chain: Chain) -> tuple[float, Callable[[], tuple[Array, Array]]]:
        size, free, posture = len(self.x), self._timing != FIXED, self._task.posture
        roughness, by_z = self._z.quadratic(self._roughness, motion.z.nodes, size)
        squeeze = motion.internal.nodes - motion.internal.nodes[0]
        cost, by_internal = self._internal.quadratic(self._squeezing, squeeze, size)
        residuals, haste = self._posture * posture.residuals(posed), (self._shortest / motion.durations[free]) ** 2
        cost += self._weight * np.log(roughness + LEAST_ROUGHNESS) + np.sum(residuals**2) / 2
        cost += self._shares @ (np.log(motion.durations[free]) + haste / 2)

        def derive() -> tuple[Array, Array]:
            weight, timing = self._weight / (roughness + LEAST_ROUGHNESS), self._timing[free]
            by_state = self._posture[..., None] * posture.jacobian(posed)
            gradient, hessian = chain.least_squares(self._posed, residuals, by_state)
            gradient += weight * by_z + by_internal
            hessian += self._z.hessian(weight * self._roughness, size) + self._internal.hessian(self._squeezing, size)
            gradient[timing] += self._shares * (1 - haste)
            hessian[timing, timing] += self._shares * TIMING_CURVATURE
            return gradient, hessian

        return float(cost), derive

    def _motion(self, x: Array) -> Motion:
        durations = np.where(self._timing == FIXED, self._guess.durations, np.exp(x[self._timing]))
        return Motion(self._z.curve(x), self._internal.curve(x), durations, self._guess.guide)


def _instants(spans: tuple[int, ...], thin: bool, extra: Array | None) -> tuple[Array, int]:
    """The progress of the instants after the start, and how many of the first of them get every constraint."""
    stride = THIN_CHECKS if thin else 1
    counts = (count * CHECKS_PER_SPAN * stride for count in spans)
    regular = np.concatenate([phase + np.linspace(0, 1, count + 1)[1:] for phase, count in enumerate(counts)])
    checked = np.union1d(regular[stride - 1 :: stride], np.zeros(0) if extra is None else extra[extra > 0])
    return np.concatenate([checked, np.setdiff1d(regular, checked)]), len(checked)

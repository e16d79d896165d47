"""The nonlinear program of a motion (the paper's section 6)."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import block_diag

from ..arrays import Array
from .program import Chain, Evaluation, whiten
from .scene import Scene
from .spline import CLAMPED, Motion, Path, Point, basis, freedom, leading_points, roughness

CHECKS_PER_SPAN = 3  # instants at which the dynamics and the links are constrained; the check at 1 kHz adds more
REGION_CHECKS = 3  # times as many for the keep-out regions, which are cheap and can be thin
BACKOFF = 1e-3  # of a row's scale; room for what happens between two instants
BACKOFF_RAMP = 0.2  # of the motion; a robot that starts on a limit has this long to move off it
SHAPE_WEIGHT = 0.5  # of log roughness, when the duration is given
BRISK_SHAPE_WEIGHT = 0.045  # the same against log duration: twice the roughness must save 3% of the time
LEAST_ROUGHNESS = 0.05  # that of a move of about 0.05 rad; keeps the logarithm tame for tiny moves
SHORTEST = 0.2  # s; the cost stops rewarding haste here, for robots whose limits never would
INTERNAL_WEIGHTS = (0.3, 0.01)  # of the squared change of the internal wrench from the start's, and of its rate
TIMING_CURVATURE = 2.0  # lets one step change the duration by about a half


@dataclass(frozen=True)
class Target:
    """Where the output must end, and how carefully to get there.

    Attributes:
        tolerance: In m.
        margin: The unused share of the cones and limits.
        clearances: From each keep-out region, in m.
        ignored: Kinds of constraint that the search for a pose leaves out, to learn which one is in the way.
    """

    goal: Array
    tolerance: float
    margin: float
    clearances: Array
    ignored: tuple[str, ...] = ()


class MotionProgram:
    """From a point to rest at the target: min log(duration) + w log(roughness), with every constraint hard.

    Args:
        scene: The constraints.
        start: Where the motion begins.
        target: Where it ends.
        guess: The first guess, which also sets the number of spans.
        timed: Keep the guess's duration.
        extra: More phases at which to impose every constraint.
    """

    def __init__(
        self, scene: Scene, start: Point, target: Target, guess: Motion, timed: bool, extra: Array | None = None
    ) -> None:
        self._scene, self._start, self._target, self._guess, self._timed = scene, start, target, guess, timed
        manifold, spans = scene.manifold, guess.spans
        stride = REGION_CHECKS if len(scene.regions) else 1
        regular = np.linspace(0, 1, spans * CHECKS_PER_SPAN * stride + 1)
        extra = np.zeros(0) if extra is None else extra
        # The first instant of a motion that is under way is given, so it is not constrained again.
        checked = np.union1d(regular[stride if start.rate.any() else 0 :: stride], extra)
        # The checked instants come first, and the end is both the last of them and the last of all.
        self.phases = np.concatenate([checked, np.setdiff1d(regular, checked)])
        self.phases = self.phases if self.phases[-1] == 1 else np.append(self.phases, 1.0)
        self._checked = len(checked)
        self._weights = np.stack([basis(spans, self.phases, order) for order in range(3)], axis=1)
        self._free_weights = self._weights @ freedom(spans)
        self._roughness, self._internal_cost = roughness(spans), roughness(spans, INTERNAL_WEIGHTS)
        self._shortest = min(SHORTEST, scene.robot.scenario.planner.duration or SHORTEST)
        self._shape_weight = SHAPE_WEIGHT if timed else BRISK_SHAPE_WEIGHT
        self._backoff = BACKOFF if start.z.any() else self._backoffs(checked)
        timing = [] if timed else [np.log(guess.duration)]
        self.x = np.concatenate([guess.z[CLAMPED : spans + 1].ravel(), guess.internal.ravel(), timing])
        curvature = 2 * self._shape_weight / self._shape(guess.z)[0]
        self.whitening = block_diag(
            whiten(curvature * freedom(spans).T @ self._roughness @ freedom(spans), manifold.size),
            whiten(2 * self._internal_cost, manifold.internal_size),
            np.eye(len(timing)) / np.sqrt(TIMING_CURVATURE),
        )

    def motion(self, at: Evaluation) -> Motion:
        """The motion of an evaluation."""
        motion = self._motion(at.x)
        phases, order = np.unique(self.phases, return_index=True)
        z, _, _, internal = motion.at(phases)
        return replace(motion, guide=Path(phases * motion.duration, z, internal, at.poses.q[order]))

    def evaluate(self, x: Array, near: Evaluation | None = None) -> Evaluation:
        """See `Program`."""
        scene, target, motion, count = self._scene, self._target, self._motion(x), self._checked
        manifold, guide, duration = scene.manifold, self._guess.guide, motion.duration
        per_second = duration ** -np.arange(3.0)[:, None]
        states = self._weights @ motion.z * per_second
        poses = manifold.lift(states[:, 0], guide.at(self.phases, guide.q) if near is None else near.poses.q)
        checked = poses.take(slice(count))
        internal = self._weights[:count, 0] @ motion.internal
        instants = manifold.instants(checked, states[:count, 1], states[:count, 2], internal, target.margin)
        parts = [
            scene.goal_rows(poses, target.goal, target.tolerance),
            scene.keep_out_rows(poses, target.clearances),
            scene.collision_rows(checked),
            scene.instant_rows(instants, self._backoff),
        ]
        shape, shape_slope = self._shape(motion.z)
        pressing = motion.internal - self._start.internal
        cost = self._shape_weight * np.log(shape) + np.sum(pressing * (self._internal_cost @ pressing))
        gradient = [
            self._shape_weight / shape * freedom(motion.spans).T @ shape_slope,
            2 * self._internal_cost @ pressing,
        ]
        timing = np.zeros((len(states), 3 * manifold.size, 0))
        if not self._timed:
            cost += np.log(duration) + (self._shortest / duration) ** 2 / 2
            gradient.append(np.array([1 - (self._shortest / duration) ** 2]))
            doubled = replace(self._start, z=0 * self._start.z, change=2 * self._start.change)
            stretch = self._weights[:, :, :CLAMPED] @ leading_points(motion.spans, doubled, duration) * per_second
            timing = (stretch - np.arange(3.0)[:, None] * states).reshape(len(states), -1, 1)
        chain = Chain(self._free_weights * per_second, self._weights[:, 0], timing)
        return Evaluation(x, float(cost), np.concatenate([part.ravel() for part in gradient]), poses, parts, chain)

    def _motion(self, x: Array) -> Motion:
        guess = self._guess
        free, internal = np.split(x, np.cumsum([(guess.spans - 2) * guess.z.shape[1], guess.internal.size]))[:2]
        duration = guess.duration if self._timed else float(np.exp(x[-1]))
        z = freedom(guess.spans) @ free.reshape(-1, guess.z.shape[1])
        z[:CLAMPED] = leading_points(guess.spans, self._start, duration)
        return Motion(z, internal.reshape(guess.internal.shape), duration, guess.guide)

    def _shape(self, z: Array) -> tuple[float, Array]:
        slope = self._roughness @ z
        return float(np.sum(z * slope)) + LEAST_ROUGHNESS, 2 * slope

    def _backoffs(self, phases: Array) -> Array:
        """Less than the usual backoff at first, for the rows that the start nearly breaks."""
        slack = self._scene.start_slack(self._start.internal, self._target.margin)
        return np.minimum(BACKOFF, slack / 2 + BACKOFF * (phases[:, None] / BACKOFF_RAMP) ** 3)

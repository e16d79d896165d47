"""The nonlinear programs of one pose at rest."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..arrays import Array
from .program import Chain, Evaluation
from .scene import Scene
from .spline import Point
from .transcription import BACKOFF, Target

IGNORED = -1e6  # added to a row that is left out
NEARNESS_WEIGHT = 30.0  # of the distance to the goal in robot lengths; the solver's precision is then 0.1% of one
POSTURE_WEIGHT = 0.01  # of the usual cost, beside that distance
SMOOTHING = 1e-4  # robot lengths; rounds the distance's kink at the goal


class PoseProgram:
    """The pose nearest to the start that can be held at the target, searched from the pose ``seed``."""

    def __init__(self, scene: Scene, start: Point, target: Target, seed: Array) -> None:
        self._scene, self._target, self._seed = scene, target, seed
        self._home = np.concatenate([start.z, start.internal])
        self.x: Array = np.concatenate([scene.manifold.coordinates(seed), start.internal])
        self.whitening: Array = np.eye(len(self.x))
        self._chain = Chain(np.eye(3)[None, :, :1], np.ones((1, 1)), np.zeros((1, 3 * len(start.z), 0)))
        self._backoff = np.where(scene.robot.rows.of_kind(*target.ignored), IGNORED, BACKOFF)

    def point(self, at: Evaluation) -> Point:
        """The resting point of an evaluation."""
        z, internal = np.split(at.x, [self._scene.manifold.size])
        return Point(z, 0 * z, 0 * z, internal, at.poses.q[0])

    def evaluate(self, x: Array, near: Evaluation | None = None) -> Evaluation:
        """See `Program`."""
        scene, target, manifold = self._scene, self._target, self._scene.manifold
        z, internal = np.split(x[None], [manifold.size], axis=1)
        poses = manifold.lift(z, self._seed[None] if near is None else near.poses.q)
        parts = [
            scene.goal_rows(poses, target.goal, target.tolerance),
            scene.instant_rows(manifold.instants(poses, 0 * z, 0 * z, internal, target.margin), self._backoff),
        ]
        if "collision" not in target.ignored:
            parts.append(scene.collision_rows(poses))
        away = x - self._home
        return Evaluation(x, float(away @ away) / 2, away, poses, parts, self._chain)


class NearestProgram(PoseProgram):
    """The pose that can be held with its output nearest to the target's goal."""

    def evaluate(self, x: Array, near: Evaluation | None = None) -> Evaluation:
        """See `Program`."""
        scene, at, length = self._scene, super().evaluate(x, near), self._scene.robot.length
        outputs, jacobians = at.poses.output, at.poses.output_jacobian
        parts = at.parts[1:]
        if "keep_out" not in self._target.ignored:
            parts.append(scene.keep_out_rows(at.poses, self._target.clearances))
        miss = (outputs[0] - self._target.goal) / length
        distance = float(np.sqrt(miss @ miss + SMOOTHING**2))
        gradient = POSTURE_WEIGHT * at.gradient
        gradient[: scene.manifold.size] += NEARNESS_WEIGHT * miss @ jacobians[0] / (distance * length)
        return replace(at, cost=POSTURE_WEIGHT * at.cost + NEARNESS_WEIGHT * distance, gradient=gradient, parts=parts)

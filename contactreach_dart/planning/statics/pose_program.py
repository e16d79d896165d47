"""The nonlinear programs of one pose at rest."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...arrays import Array
from ...task.goals import goal_inequalities, scaled_errors, scaled_jacobian
from ...task.manifold import State
from ...task.phases import Task
from ...task.scene import Scene
from ..solvers.chain import Chain, Dependence
from ..solvers.program import Evaluation

BACKOFF = 1e-3  # of a limit's scale; the motion to this pose needs as much
NEARNESS_WEIGHT = 30.0  # of the distance to the goal in robot lengths; the solver's precision is then 0.1% of one
USUAL_WEIGHT = 0.001  # of the usual cost, beside that distance
POSTURE_WEIGHT = 5.0  # of the preferences among poses, beside the squared distance from the start in z
SMOOTHING = 1e-4  # robot lengths; rounds the distance's kink at the goal


class PoseProgram:
    """The best pose near the start that meets a task's last goals and can be held, searched from the pose ``seed``.

    The variables are z and the internal wrench. Movable contacts stay where the start has them, on their ``support``.
    """

    def __init__(self, scene: Scene, start: State, task: Task, seed: Array, support: Array | None = None) -> None:
        self._manifold, self._task, self._seed, size = scene.manifold, task, seed, scene.manifold.body_size
        self._dynamics, self._kept = scene.dynamics, 1.0 * ~scene.limits.of_kind(*task.ignored)
        if support is not None:  # a contact in the air has no cone
            self._kept *= np.append(support[3::4], 1.0)[scene.limits.owners]
        self._backoff = BACKOFF * ~scene.limits.of_kind("balance")
        self._home = np.concatenate([start.z[:size], start.internal])
        self._places, self._support, width = start.z[None, size:], support, 3 * scene.manifold.size
        self.x: Array = np.concatenate([scene.manifold.coordinates(seed)[:size], start.internal])
        columns = np.arange(len(self.x))
        each = Dependence(
            np.where(columns < size, columns, columns + width - size)[None], np.ones((1, 1, 1)), columns[None, None]
        )
        self._chain = Chain(len(self.x), width + len(start.internal), np.zeros(1, np.intp), [each])

    def state(self, at: Evaluation) -> State:
        """The state at rest of an evaluation."""
        return self._manifold.at_rest(at.poses.q[0], at.x[self._manifold.body_size :])

    def evaluate(self, x: Array, near: Evaluation | None = None) -> Evaluation:
        """See `Program`."""
        task, manifold, away = self._task, self._manifold, x - self._home
        z, internal = np.split(x[None], [manifold.body_size], axis=1)
        poses = manifold.lift(np.hstack([z, self._places]), self._seed[None] if near is None else near.poses.q)
        parts = [goal_inequalities(goal, poses, 0) for goal in task.goals]
        parts.append(
            self._dynamics.inequalities(
                self._dynamics.resting(poses, internal, task.margin, self._support), self._backoff, self._kept
            )
        )
        parts += [constraint.inequalities(poses) for constraint in task.path if constraint.kind not in task.ignored]
        (residuals,) = task.posture.residuals(poses)

        def derive() -> tuple[Array, Array]:
            jacobian = np.pad(task.posture.jacobian(poses)[0, :, : z.size], ((0, 0), (0, internal.size)))
            return away + POSTURE_WEIGHT * residuals @ jacobian, np.eye(len(x)) + POSTURE_WEIGHT * jacobian.T @ jacobian

        cost = float(away @ away + POSTURE_WEIGHT * residuals @ residuals) / 2
        return Evaluation(x, cost, derive, poses, parts, self._chain)


class NearestProgram(PoseProgram):
    """The pose that can be held and comes nearest to the goals."""

    def evaluate(self, x: Array, near: Evaluation | None = None) -> Evaluation:
        """See `Program`."""
        at, goals = super().evaluate(x, near), self._task.goals
        (error,) = scaled_errors(goals, at.poses)
        distance = float(np.sqrt(error @ error + SMOOTHING**2))

        def derive() -> tuple[Array, Array]:
            gradient = USUAL_WEIGHT * at.gradient
            gradient[: self._manifold.size] += NEARNESS_WEIGHT * error @ scaled_jacobian(goals, at.poses)[0] / distance
            return gradient, np.eye(len(x))

        cost = USUAL_WEIGHT * at.cost + NEARNESS_WEIGHT * distance
        return replace(at, cost=cost, derive=derive, parts=at.parts[len(goals) :])

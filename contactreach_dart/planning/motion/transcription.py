"""The nonlinear program of a motion (the paper's section 6)."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ...arrays import Array, Indices, Mask
from ...task.constraints import BALANCE, Inequalities, Label, PathConstraint
from ...task.dynamics import Instants
from ...task.goals import goal_inequalities
from ...task.phases import Task
from ...task.poses import Poses
from ...task.scene import Scene
from ..solvers.chain import FIXED, Chain, Dependence
from ..solvers.program import Evaluation
from .cost import Cost
from .grid import Grid
from .motion import Motion, Path
from .rolling import Rolling
from .spline import Spline
from .variables import CurveVariables
from .verify import instants_of

BACKOFF = 1e-3  # of a limit's scale; room for what happens between two instants
BACKOFF_RAMP = 0.2  # of the first phase; a robot that starts on a limit has this long to move off it
LEAST_SHARE = 0.02  # a fading contact's cone is scaled up by its share, but by no more than this one
BALANCE_SCALE = 0.25  # of the weight; the solver's tolerance then leaves a twentieth of what the check allows
ROLLING_ROUNDS = 3


@dataclass
class MotionEvaluation(Evaluation):
    """With the motion itself."""

    motion: Motion


class MotionProgram:
    """From a guess's start through a task's phases to rest: the least `Cost`, with every constraint hard.

    The variables are the free nodes of the motion's curves, and the logarithms of the phases' durations.

    Args:
        timed: Keep the guess's durations.
        extra: The progress of more instants at which to impose every constraint.
    """

    def __init__(self, scene: Scene, task: Task, guess: Motion, timed: bool, extra: Array | None = None) -> None:
        self._scene, self._task, self._guess = scene, task, guess
        self._grid = grid = Grid(scene, task, guess, np.zeros(0) if extra is None else extra)
        self._variables: list[CurveVariables] = []
        for curve in guess.curves:
            given = (
                task.schedule is not None
                and curve is not guess.z
                and self._given(curve.spline, curve is guess.internal)
            )
            self._variables.append(
                CurveVariables(curve, task.phases, grid.progress, sum(len(v.x) for v in self._variables), given)
            )
        free = np.array([not timed and phase.duration is None for phase in task.phases])
        self.x = np.concatenate([*(each.x for each in self._variables), np.log(guess.durations[free])])
        self._timing = np.where(free, len(self.x) - free.sum() + np.cumsum(free) - 1, FIXED)
        self._weights = None if free.any() else [each.weights(guess.durations) for each in self._variables]
        progress = grid.progress[: grid.count]
        self._cost = Cost(scene, task, guess, self._variables, self._timing, progress, grid.posed)
        self._rolling = Rolling(scene, task, self._variables[1], progress, guess) if task.schedule else None
        self._support = task.support(progress)
        self._scale, self._backoff = self._scales(self._support), self._backoffs(progress)
        near = guess.guide.at(progress[grid.balanced] / len(task.phases), guess.guide.q)
        self._unbalanced = scene.contacts.unbalanced(near, self._support[grid.balanced]) if len(near) else []

    def motion(self, at: Evaluation) -> Motion:
        """The motion of an evaluation."""
        assert isinstance(at, MotionEvaluation)
        order, start = np.argsort(self._grid.progress), at.motion.guide.q[0]
        z, _, _, internal, _ = at.motion.at(progress := np.append(0, self._grid.progress[order]))
        return replace(at.motion, guide=Path(progress, z, internal, np.vstack([start, at.poses.q[order]])))

    def evaluate(self, x: Array, near: Evaluation | None = None) -> Evaluation:
        """See `Program`."""
        dynamics, task, grid, count = self._scene.dynamics, self._task, self._grid, self._grid.count
        durations = np.where(self._timing == FIXED, self._guess.durations, np.exp(x[self._timing]))
        weights = self._weights or [each.weights(durations) for each in self._variables]
        last = near.motion if isinstance(near, MotionEvaluation) else self._guess
        curves = [each.curve(x, given) for each, given in zip(self._variables, last.curves, strict=True)]
        q = self._guess.guide.at(grid.progress / len(durations), self._guess.guide.q) if near is None else near.poses.q
        for round_ in range(ROLLING_ROUNDS + 1):
            *states, internal = (v.states(c, w) for v, c, w in zip(self._variables, curves, weights, strict=True))
            z = np.concatenate(states, axis=2)
            poses = self._scene.manifold.lift(z[:, 0], q, grid.progress)
            if not (self._rolling and poses.closed.all() and round_ < ROLLING_ROUNDS):
                break
            if (places := self._rolling.follow(curves[1], weights[1], q := poses.q)) is None:
                break
            curves[1] = places
        motion = self._guess.with_curves(curves, durations)
        at = dynamics.instants(
            poses.take(slice(count)), z[:count, 1], z[:count, 2], internal[:count, 0], task.margin, self._support
        )
        ends = zip(task.phases, grid.ends.tolist(), strict=True)
        parts = [goal_inequalities(goal, poses, end) for phase, end in ends for goal in phase.goals]
        parts += [self._on_path(constraint, poses) for constraint in task.path]
        parts += [
            dynamics.inequalities(at, self._backoff, self._scale),
            *([self._balance(at)] if self._unbalanced else []),
        ]
        chain = self._chain(motion, states, weights)
        return MotionEvaluation(x, *self._cost.evaluate(motion, at, chain), poses, parts, chain, motion)

    def _chain(self, motion: Motion, states: list[Array], weights: list[Array]) -> Chain:
        size, phases = self._scene.manifold.size, motion.z.spline.phases(self._grid.progress)
        moving = np.arange(3 * size).reshape(3, size)
        internal = 3 * size + np.arange(self._scene.dynamics.internal_size)
        entries = [*np.split(moving, [self._scene.manifold.body_size], axis=1)[: len(states)], internal[None]]
        parts = [Dependence(e, w, v.columns) for e, w, v in zip(entries, weights, self._variables, strict=True)]
        if self._weights is None:
            by_timing = [
                v.by_durations(c, motion.durations, s)
                for v, c, s in zip(self._variables, motion.curves, states, strict=False)
            ]
            columns = np.column_stack([self._timing, np.append(FIXED, self._timing[:-1])])
            parts.append(
                Dependence(
                    moving.reshape(-1, 1),
                    np.concatenate(by_timing, axis=2).reshape(len(phases), -1, 2),
                    columns[..., None],
                )
            )
        return Chain(
            len(self.x), moving.size + len(internal), phases, parts, bool(self._task.schedule or self._unbalanced)
        )

    def _on_path(self, constraint: PathConstraint, poses: Poses) -> Inequalities:
        which = self._grid.of_density(constraint.density)
        found = constraint.inequalities(poses.take(which))
        return found if isinstance(which, slice) else replace(found, instant=which[found.instant])

    def _balance(self, at: Instants) -> Inequalities:
        """The imbalance vanishes along each direction that the contacts cannot carry."""
        robot = self._scene.robot
        directions = np.vstack(self._unbalanced) * self._scene.contacts.imbalance_scale / BALANCE_SCALE
        instants: Indices = self._grid.balanced.repeat([len(rows) for rows in self._unbalanced])
        keys, unpowered = np.concatenate([np.arange(len(rows)) for rows in self._unbalanced]), ~robot.joints.motors
        values = np.vecdot(directions, at.load[instants][:, unpowered])
        label = Label("balance", "the robot", "N", BALANCE_SCALE * robot.weight)
        return Inequalities(
            BALANCE,
            instants,
            keys,
            values,
            lambda: np.vecmat(directions, at.by_state.load[instants][:, unpowered]),
            lambda _: label,
        )

    def _given(self, spline: Spline, internal: bool) -> Mask:
        """The nodes of the places that a support fixes, or those of the internal wrench of contacts in the air."""
        assert self._task.schedule is not None
        supports = self._scene.contacts.supports
        down = np.zeros((spline.ends[-1], supports[-1].columns.stop), bool)
        for stay in self._task.schedule.stays:
            down[spline.ends[stay.first] - spline.shared : spline.ends[stay.end], supports[stay.contact].columns] = True
        return ~down if internal else down

    def _scales(self, support: Array) -> Array:
        """For each limit at each instant.

        The balance is left to the equalities, and a contact in the air has no cone.
        """
        limits = self._scene.limits
        shares = np.pad(support[:, 3::4], ((0, 0), (0, 1)), constant_values=1.0)[
            :, limits.owners if self._task.schedule else [-1]
        ]
        return np.asarray((shares > 0) / np.maximum(shares, LEAST_SHARE) * ~limits.of_kind("balance"))

    def _backoffs(self, progress: Array) -> Array:
        """Less than the usual backoff at first, for the limits that the start is on or very near."""
        slack = -instants_of(self._scene, self._task, self._guess, np.zeros(1)).limits
        return np.minimum(BACKOFF, slack.clip(0) / 2 + BACKOFF * (progress[:, None] / BACKOFF_RAMP) ** 3)

"""Poses that can be held at rest: the start, and those that meet a goal."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ...arrays import Array
from ...task.goals import Goal, goal_label, scaled_errors, scaled_jacobian
from ...task.manifold import State
from ...task.phases import Task
from ...task.scene import Scene
from ..budget import Budget
from ..solvers.program import Evaluation, Solution
from ..solvers.sqp import TOLERANCE, solve_sqp
from .pose_program import POSTURE_WEIGHT, NearestProgram, PoseProgram
from .solver import Statics

MARGINS = (0.1, 0.03, 0.0)  # tried in turn, unless the scenario asks for one
ROOMY_MARGIN = 0.3  # the start's wrench is chosen this far inside the cones if it can be
START_BACKOFF = 1e-4  # added to the start's margin, so that its wrench is strictly inside them
AIMED_SHARE = 0.05  # of a goal's tolerance: the plan ends this near to its aim
RIM_SHARE = 0.95  # of the tolerance: how far from the goal that aim may lie
NEAREST_SEEDS = 4  # from which the pose nearest to a goal that cannot be held is searched
NEAREST_ROUNDS = 8  # for which that search goes on from its best pose
NEAREST_PROGRESS = 0.005  # share of the distance; a round that gains less ends it
FAR = np.pi  # rad or robot lengths; a pose this far from the start, and from home, may well not be the nearest
IK_STEPS = 16
IK_REACH = 0.6  # of z in one step
IK_PULLS = 6  # first steps that also lower the cost of the pose; the rest only close in on the goal


def hold_start(scene: Scene, statics: Statics) -> tuple[State, tuple[float, ...]] | None:
    """The scene's own pose at rest, and the margins that it leaves, the best first; None if it cannot be held."""
    wanted, pose = MARGINS if scene.settings.margin is None else (scene.settings.margin,), scene.contacts.pose
    for margin in (max(ROOMY_MARGIN, wanted[0]), *wanted):
        if (found := statics.hold(pose[None], margin + START_BACKOFF)).solved[0]:
            return scene.manifold.at_rest(pose, found.x[0] @ scene.contacts.internal), tuple(
                each for each in wanted if each <= margin
            )
    return None


def solver_tolerance(scene: Scene, aim: Task) -> float:
    """The solver's usual one, unless a goal needs a finer one."""
    scaled = (
        goal.tolerance / goal_label(goal, scene.robot.length).scale for phase in aim.phases for goal in phase.goals
    )
    return min(TOLERANCE, min(scaled, default=np.inf) / 20 + TOLERANCE / 100)


def loosened(aim: Goal, goal: Goal) -> Goal:
    """An aim with as much of its goal's tolerance as it can have."""
    room = RIM_SHARE * goal.tolerance - float(np.linalg.norm(aim.target - goal.target))
    return replace(aim, tolerance=max(room, aim.tolerance))


class Nearest(NamedTuple):
    """A pose, its scaled ``distance`` from some goals, and whether a search that went on from it got no nearer."""

    at: Evaluation
    distance: float
    converged: bool = False


def _measured(aim: Task, at: Evaluation) -> Nearest:
    return Nearest(at, float(np.linalg.norm(scaled_errors(aim.goals, at.poses))))


@dataclass(frozen=True)
class PoseSearch:
    """Local searches for poses that can be held, near a start. Movable contacts need their ``support``."""

    scene: Scene
    start: State
    budget: Budget
    support: Array | None = None

    def aim(self, goals: Iterable[Goal], margin: float) -> Task:
        """The task of ending well within some goals' tolerances."""
        tight = [replace(goal, tolerance=AIMED_SHARE * goal.tolerance) for goal in goals]
        return self.scene.task(tight, margin, self.scene.outputs(self.start.q[None]))

    def hold(self, aim: Task, seed: Array, optimise: bool = True) -> tuple[State, Solution]:
        """Search from a seed for a pose that meets an aim."""
        program = PoseProgram(self.scene, self.start, aim, seed, self.support)
        solution = solve_sqp(program, self.budget, optimise, solver_tolerance(self.scene, aim))
        return program.state(solution.at), solution

    def nearest(self, aim: Task, seeds: Array) -> Nearest | None:
        """The pose that comes nearest to an aim's goals, of those found from some seeds.

        A descent on the distance can stall beside a singular pose, so Newton's method on the goals has the last word.
        """
        best = self._descend(aim, seeds)
        if best and any(goal.miss(best.at.poses)[0] > goal.tolerance / AIMED_SHARE for goal in aim.goals):
            for seed in (best.at.poses.q[0], *seeds):
                if (solution := self.hold(aim, seed, optimise=False)[1]).feasible:
                    return _measured(aim, solution.at)._replace(converged=True)
        return best

    def _descend(self, aim: Task, seeds: Array) -> Nearest | None:
        best = None
        for _ in range(NEAREST_ROUNDS):
            solutions = [solve_sqp(NearestProgram(self.scene, self.start, aim, seed), self.budget) for seed in seeds]
            found = [_measured(aim, solution.at) for solution in solutions if solution.feasible]
            nearest = min(found, key=lambda each: each.distance, default=best)
            if best and nearest and nearest.distance > (1 - NEAREST_PROGRESS) * best.distance:
                return min(best, nearest, key=lambda each: each.distance)._replace(converged=True)
            if (best := nearest) is None:
                break
            seeds = best.at.poses.q
        return best

    def at_hand(self, goals: tuple[Goal, ...], margin: float) -> tuple[State, Task] | None:
        """The pose at some goals that inverse kinematics leads to from the start, if it can be held, and its aim."""
        aim = self.aim(goals, margin)
        return next(self._held(aim, self._unconstrained(aim), optimise=False), None)

    def at_goals(
        self, goals: tuple[Goal, ...], margins: tuple[float, ...], seeds: Callable[[], Array]
    ) -> Iterator[tuple[State, Task]]:
        """Poses that meet some goals, with the best margin that any has, and the aims that they meet.

        Those nearest to the start come first. If the goals themselves cannot be held, others within their tolerances
        stand in for them.
        """
        found = self.at_hand(goals, margins[0])
        ends = [found] if found else []
        origins = np.array([self.start.q, self.scene.contacts.pose])
        if found and np.abs((found[0].q - origins) / self.scene.robot.unit).max(1).min() < FAR:
            yield ends.pop()  # the seeds are looked up only if more poses are wanted
        ends += self._held(self.aim(goals, margins[0]), seeds())
        ends += self._held(self.aim(goals, margins[0]), self._unwound([end.q for end, _ in ends]))
        yield from sorted(ends, key=lambda end: float(np.linalg.norm(end[0].z - self.start.z)))
        found = found or next(iter(ends), None)
        for margin in () if found else margins:
            if (nearest := self.nearest(self.aim(goals, margin), seeds()[:NEAREST_SEEDS])) is None:
                continue
            aims, misses = [self.aim(goals, margin)], [float(goal.miss(nearest.at.poses)[0]) for goal in goals]
            if all(miss < RIM_SHARE * goal.tolerance for goal, miss in zip(goals, misses, strict=True)):
                rooms = [
                    min(AIMED_SHARE * goal.tolerance, (goal.tolerance - miss) / 2)
                    for goal, miss in zip(goals, misses, strict=True)
                ]
                moved = (
                    replace(goal.moved_to(nearest.at.poses), tolerance=room)
                    for goal, room in zip(goals, rooms, strict=True)
                )
                aims.append(aims[0].ending_at(*moved))
            if last := next((end for aim in aims for end in self._held(aim, nearest.at.poses.q)), None):
                yield last
                return

    def _held(self, aim: Task, seeds: Iterable[Array], optimise: bool = True) -> Iterator[tuple[State, Task]]:
        for seed in seeds:
            end, solution = self.hold(replace(aim, path=self.scene.path()), seed, optimise)
            if solution.feasible:
                yield end, replace(aim, path=self.scene.path(self.scene.outputs(np.array([self.start.q, end.q]))))

    def _unwound(self, poses: list[Array]) -> Iterator[Array]:
        """For each pose in which a joint is over half a turn from the start, the same with whole turns taken out."""
        joints = self.scene.robot.joints
        turning = np.append(np.zeros(joints.base_axes, bool), ~joints.sliding[joints.coordinates])
        for q in poses:
            if (turns := turning * np.round((q - self.start.q) / (2 * np.pi))).any():
                yield q - 2 * np.pi * turns

    def _unconstrained(self, aim: Task) -> Iterator[Array]:
        """Good poses at the goals: the scene's own, and one that Gauss-Newton steps heeding only the contacts find."""
        z, q, home = self.start.z, self.start.q[None], self.scene.contacts.pose
        if (home != self.start.q).any() and all(goal.miss(self.scene.home)[0] < goal.tolerance for goal in aim.goals):
            yield home
        for step in range(IK_STEPS):
            poses = self.scene.manifold.lift(z[None], q)
            if not poses.closed[0]:
                return
            if all(goal.miss(poses)[0] < goal.tolerance / np.sqrt(3) for goal in aim.goals):
                yield poses.q[0]
                return
            q, jacobian, by_z = poses.q, scaled_jacobian(aim.goals, poses)[0], aim.posture.jacobian(poses)[0]
            gradient = z - self.start.z + POSTURE_WEIGHT * aim.posture.residuals(poses)[0] @ by_z
            inverse = np.linalg.inv(np.eye(len(z)) + POSTURE_WEIGHT * by_z.T @ by_z)
            pull = -inverse @ gradient * (step < IK_PULLS)
            left = scaled_errors(aim.goals, poses)[0] + jacobian @ pull
            move = pull - inverse @ jacobian.T @ np.linalg.lstsq(jacobian @ inverse @ jacobian.T, left)[0]
            z = z + move / max(np.abs(move).max() / IK_REACH, 1.0)

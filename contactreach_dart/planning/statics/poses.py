"""Poses that can be held at rest: the start, and those that meet a goal."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from ...arrays import Array
from ...task.constraints import DISTANCE_SCALE
from ...task.goals import Goal, scaled_errors, scaled_jacobian
from ...task.manifold import State
from ...task.phases import Task
from ...task.scene import Scene
from ..budget import Budget
from ..solvers.program import Evaluation, Solution
from ..solvers.sqp import TOLERANCE, solve_sqp
from .pose_program import NearestProgram, PoseProgram
from .solver import Statics

MARGINS = (0.1, 0.03, 0.0)  # tried in turn, unless the scenario asks for one
ROOMY_MARGIN = 0.3  # the start's wrench is chosen this far inside the cones if it can be
START_BACKOFF = 1e-4  # added to the start's margin, so that its wrench is strictly inside them
AIMED_SHARE = 0.05  # of a goal's tolerance: the plan ends this near to its aim
RIM_SHARE = 0.95  # of the tolerance: how far from the goal that aim may lie
NEAREST_SEEDS = 4  # from which the pose nearest to a goal that cannot be held is searched
IK_STEPS = 12
IK_REACH = 0.6  # of z in one step
IK_PULLS = 4  # first steps that also draw the pose back towards the start; the rest only close in on the goal


def hold_start(scene: Scene, statics: Statics) -> tuple[State, tuple[float, ...]] | None:
    """The scene's own pose at rest, and the margins that it leaves, the best first; None if it cannot be held."""
    wanted, pose = MARGINS if scene.settings.margin is None else (scene.settings.margin,), scene.contacts.pose
    for margin in (max(ROOMY_MARGIN, wanted[0]), *wanted):
        if (found := statics.hold(pose[None], margin + START_BACKOFF)).solved[0]:
            return scene.manifold.at_rest(pose, found.x[0]), tuple(each for each in wanted if each <= margin)
    return None


def solver_tolerance(scene: Scene, aim: Task) -> float:
    """The solver's usual one, unless a goal needs a finer one."""
    finest = min((goal.tolerance for phase in aim.phases for goal in phase.goals), default=np.inf)
    return min(TOLERANCE, finest / (DISTANCE_SCALE * scene.robot.length) / 20 + TOLERANCE / 100)


def loosened(aim: Goal, goal: Goal) -> Goal:
    """An aim with as much of its goal's tolerance as it can have."""
    room = RIM_SHARE * goal.tolerance - float(np.linalg.norm(aim.target - goal.target))
    return replace(aim, tolerance=max(room, aim.tolerance))


@dataclass(frozen=True)
class PoseSearch:
    """Local searches for poses that can be held, near a start."""

    scene: Scene
    start: State
    budget: Budget

    def aim(self, goals: Iterable[Goal], margin: float) -> Task:
        """The task of ending well within some goals' tolerances."""
        tight = [replace(goal, tolerance=AIMED_SHARE * goal.tolerance) for goal in goals]
        return self.scene.task(tight, margin, self.scene.outputs(self.start.q[None]))

    def hold(self, aim: Task, seed: Array, optimise: bool = True) -> tuple[State, Solution]:
        """Search from a seed for a pose that meets an aim."""
        program = PoseProgram(self.scene, self.start, aim, seed)
        solution = solve_sqp(program, self.budget, optimise, solver_tolerance(self.scene, aim))
        return program.state(solution.at), solution

    def nearest(self, aim: Task, seeds: Array) -> Evaluation | None:
        """The pose that comes nearest to an aim's goals, of those found from some seeds."""
        solutions = [solve_sqp(NearestProgram(self.scene, self.start, aim, seed), self.budget) for seed in seeds]
        found = [solution.at for solution in solutions if solution.feasible]
        return min(found, key=lambda at: float(np.linalg.norm(scaled_errors(aim.goals, at.poses))), default=None)

    def at_goals(
        self, goals: tuple[Goal, ...], margins: tuple[float, ...], seeds: Callable[[], Array]
    ) -> Iterator[tuple[State, Task]]:
        """Poses that meet some goals, with the best margin that any has, and the aims that they meet.

        If the goals themselves cannot be held, others within their tolerances stand in for them.
        """
        careful, found = self.aim(goals, margins[0]), False
        for optimise in (False, True):  # the seeds are looked up only if the quick way fails, or more poses are wanted
            for end in self._held(careful, seeds() if optimise else self._unconstrained(careful.goals), optimise):
                found = True
                yield end
        for margin in () if found else margins:
            if (nearest := self.nearest(self.aim(goals, margin), seeds()[:NEAREST_SEEDS])) is None:
                continue
            aims, misses = [self.aim(goals, margin)], [float(goal.miss(nearest.poses)[0]) for goal in goals]
            if all(miss < RIM_SHARE * goal.tolerance for goal, miss in zip(goals, misses, strict=True)):
                rooms = [
                    min(AIMED_SHARE * goal.tolerance, (goal.tolerance - miss) / 2)
                    for goal, miss in zip(goals, misses, strict=True)
                ]
                moved = (
                    replace(goal.moved_to(nearest.poses), tolerance=room)
                    for goal, room in zip(goals, rooms, strict=True)
                )
                aims.append(aims[0].ending_at(*moved))
            if last := next((end for aim in aims for end in self._held(aim, nearest.poses.q)), None):
                yield last
                return

    def _held(self, aim: Task, seeds: Iterable[Array], optimise: bool = True) -> Iterator[tuple[State, Task]]:
        for seed in seeds:
            end, solution = self.hold(replace(aim, path=self.scene.path()), seed, optimise)
            if solution.feasible:
                yield end, replace(aim, path=self.scene.path(self.scene.outputs(np.array([self.start.q, end.q]))))

    def _unconstrained(self, goals: tuple[Goal, ...]) -> Iterator[Array]:
        """A pose at the goals and near the start, if Gauss-Newton steps that heed only the contacts find one."""
        z, q = self.start.z, self.start.q[None]
        for step in range(IK_STEPS):
            poses = self.scene.manifold.lift(z[None], q)
            if not poses.closed[0]:
                return
            if all(goal.miss(poses)[0] < goal.tolerance / np.sqrt(3) for goal in goals):
                yield poses.q[0]
                return
            q, jacobian, pull = poses.q, scaled_jacobian(goals, poses)[0], (self.start.z - z) * (step < IK_PULLS)
            move = pull - np.linalg.lstsq(jacobian, scaled_errors(goals, poses)[0] + jacobian @ pull)[0]
            z = z + move / max(np.abs(move).max() / IK_REACH, 1.0)

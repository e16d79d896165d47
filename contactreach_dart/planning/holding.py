"""Poses that can be held at rest: the start, and one at the goal."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace

import numpy as np

from ..arrays import Array
from ..scenario.spec import PlannerSettings
from .batched_qp import solve_batch
from .budget import Budget
from .pose_program import NearestProgram, PoseProgram
from .program import Evaluation, Solution
from .scene import Scene
from .spline import Point
from .sqp import solve_sqp, tolerance_for
from .transcription import Target

MARGINS = (0.1, 0.03, 0.0)  # tried in turn, unless the scenario asks for one
ROOMY_MARGIN = 0.3  # the start's internal wrench is chosen this far inside the cones if it can be
AIMED_SHARE = 0.05  # of the goal's tolerance: the plan ends this near to its aim
RIM_SHARE = 0.95  # of the tolerance: how far from the goal that aim may lie
NEAREST_SEEDS = 4  # from which the pose nearest to a goal that cannot be held is searched
IK_STEPS = 12
IK_REACH = 0.6  # of z in one step
IK_PULLS = 4  # first steps that also draw the pose back towards the start; the rest only close in on the goal
HOLD_BACKOFF = 1e-4  # of a row's scale


def margins(settings: PlannerSettings) -> tuple[float, ...]:
    """The margins that a plan may have, the best first."""
    return MARGINS if settings.margin is None else (settings.margin,)


def static_rows(scene: Scene, q: Array, margin: float) -> tuple[Array, Array]:
    """The constraints' values at rest in some poses with no internal wrench, and their slopes by that wrench."""
    manifold = scene.manifold
    z = manifold.coordinates(q)
    at = manifold.instants(manifold.lift(z, q), 0 * z, 0 * z, np.zeros((len(q), manifold.internal_size)), margin)
    return at.rows, manifold.slopes(at)[:, :, 3 * manifold.size :]


def resting_start(scene: Scene) -> Point:
    """The start, with no internal wrench."""
    rest = np.zeros(scene.manifold.size)
    return Point(rest, rest, rest, np.zeros(scene.manifold.internal_size), scene.robot.start)


def hold_start(scene: Scene) -> tuple[Point, tuple[float, ...]] | None:
    """The start with an internal wrench that holds it, and the margins that it leaves; None if none holds it."""
    robot = scene.robot
    wanted = margins(robot.scenario.planner)
    for margin in (max(ROOMY_MARGIN, wanted[0]), *wanted):
        values, slopes = static_rows(scene, robot.start[None], margin)
        found = solve_batch(slopes, -values - HOLD_BACKOFF * (np.abs(slopes).max(2, initial=0) > HOLD_BACKOFF))
        if found.solved[0]:
            return replace(resting_start(scene), internal=found.x[0]), tuple(m for m in wanted if m <= margin)
    return None


def hold_pose(
    scene: Scene, start: Point, target: Target, seed: Array, budget: Budget, optimise: bool = True
) -> tuple[Point, Solution]:
    """Search from a seed for a pose that can be held at the target."""
    program = PoseProgram(scene, start, target, seed)
    solution = solve_sqp(program, budget, optimise, tolerance_for(target.tolerance / scene.distance_scale))
    return program.point(solution.at), solution


def goal_poses(
    scene: Scene, start: Point, goal: Array, allowed: tuple[float, ...], seeds: Callable[[], Array], budget: Budget
) -> Iterator[tuple[Point, Target]]:
    """Poses that hold the goal, with the best margin that any has, and the targets that they meet.

    If the goal itself cannot be held, a point within its tolerance stands in for it.
    """
    tolerance, origin = scene.robot.scenario.goal.tolerance, scene.robot.outputs(start.q[None])

    def aim(point: Array, margin: float) -> Target:
        room = min(AIMED_SHARE * tolerance, (tolerance - float(np.linalg.norm(point - goal))) / 2)
        return Target(point, room, margin, scene.clearances(np.vstack([origin, point])))

    def held(target: Target, poses: Iterable[Array | None], optimise: bool = True) -> Iterator[tuple[Point, Target]]:
        for seed in poses:
            if seed is not None and scene.regions.clearance(target.goal[None])[0] > 0:
                point, solution = hold_pose(scene, start, target, seed, budget, optimise)
                if solution.feasible:
                    yield point, target

    careful, found = aim(goal, allowed[0]), False
    for optimise in (False, True):  # the seeds are looked up only if the quick way fails, or more poses are wanted
        for end in held(careful, seeds() if optimise else [_unconstrained_pose(scene, start, careful)], optimise):
            found = True
            yield end
    if found:
        return
    for margin in allowed:
        target = replace(aim(goal, margin), clearances=scene.clearances(origin))
        if (nearest := nearest_pose(scene, start, target, seeds()[:NEAREST_SEEDS], budget)) is None:
            continue
        point = nearest.poses.output[0]
        aims = [aim(goal, margin)]
        if np.linalg.norm(point - goal) < RIM_SHARE * tolerance:
            aims.append(aim(point, margin))
        if last := next((end for target in aims for end in held(target, nearest.poses.q)), None):
            yield last
            return


def nearest_pose(scene: Scene, start: Point, target: Target, seeds: Array, budget: Budget) -> Evaluation | None:
    """The pose that can be held with its output nearest to the target, of those found from some seeds."""
    solutions = [solve_sqp(NearestProgram(scene, start, target, seed), budget) for seed in seeds]
    found = [solution.at for solution in solutions if solution.feasible]
    return min(found, key=lambda at: float(np.linalg.norm(at.poses.output[0] - target.goal)), default=None)


def _unconstrained_pose(scene: Scene, start: Point, target: Target) -> Array | None:
    """A pose at the goal and near the start, by Gauss-Newton steps that heed only the contacts."""
    manifold, z, q = scene.manifold, start.z, start.q[None]
    for step in range(IK_STEPS):
        poses = manifold.lift(z[None], q)
        output, jacobian = poses.output[0], poses.output_jacobian[0]
        miss, q = target.goal - output, poses.q
        if not poses.closed[0]:
            break
        if miss @ miss < target.tolerance**2 / len(miss):
            return np.asarray(q[0])
        pull = -z * (step < IK_PULLS)
        move = pull + np.linalg.lstsq(jacobian, miss - jacobian @ pull)[0]
        z = z + move / max(np.abs(move).max() / IK_REACH, 1.0)
    return None

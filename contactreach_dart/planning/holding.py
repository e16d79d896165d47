"""Poses that can be held at rest: the start, and one at the goal."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from ..arrays import Array
from ..scenario.spec import PlannerSettings
from .batched_qp import solve_batch
from .budget import Budget
from .pose_program import PoseProgram
from .program import Solution
from .scene import Scene
from .spline import Point
from .sqp import solve_sqp, tolerance_for
from .transcription import Target

MARGINS = (0.1, 0.03, 0.0)  # tried in turn, unless the scenario asks for one
ROOMY_MARGIN = 0.3  # the start's internal wrench is chosen this far inside the cones if it can be
AIMED_SHARE = 0.05  # of the goal's tolerance: the plan ends this near, unless only the tolerance's rim can be held
RIM_SHARE = 0.9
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
    """Poses that hold the goal, one for each seed that leads to one, with the most careful target that they meet."""
    tolerance = scene.robot.scenario.goal.tolerance
    clearances = scene.clearances(np.vstack([scene.robot.outputs(start.q[None]), goal]))
    careful = Target(goal, AIMED_SHARE * tolerance, allowed[0], clearances)
    lenient = [replace(careful, tolerance=RIM_SHARE * tolerance, margin=margin) for margin in allowed]
    if (pose := _unconstrained_pose(scene, start, careful)) is not None:
        point, solution = hold_pose(scene, start, careful, pose, budget, optimise=False)
        if solution.feasible:
            yield point, careful
    for targets in ([careful], lenient):
        for seed in seeds():
            held = None
            for target in targets[::-1]:  # the easiest first: if it fails, so would the others
                point, solution = hold_pose(scene, start, target, seed if held is None else held[0].q, budget)
                if not solution.feasible:
                    break
                held = point, target
            if held is not None:
                yield held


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

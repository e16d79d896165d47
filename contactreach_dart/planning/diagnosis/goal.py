"""Why the goal cannot be held, and the nearest one that can."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...arrays import Array
from ...errors import Advice, Diagnosis
from ..budget import Budget
from ..holding import RIM_SHARE, hold_pose
from ..pose_program import NearestProgram
from ..program import Evaluation
from ..scene import Scene
from ..spline import Point
from ..sqp import solve_sqp
from ..transcription import Target
from .statics import STATIC, explain_pose
from .words import binding, broken, limit_names, position, worst_row

INSET = 0.01  # robot lengths; the advised goal lies this far inside what can be held, if that can be held too


def explain_goal(scene: Scene, start: Point, goal: Array, margin: float, seeds: Array, budget: Budget) -> Diagnosis:
    """No pose that can be held puts the output at the goal. Constraints are dropped in turn to see which forbid it."""
    robot = scene.robot
    tolerance = RIM_SHARE * robot.scenario.goal.tolerance
    careful = Target(goal, tolerance, margin, scene.clearances(robot.outputs(start.q[None])))
    nearest = _nearest(scene, start, careful, seeds, budget)
    advice = () if nearest is None else (_advise(scene, start, careful, nearest.poses.q[0], budget),)
    depths = -scene.regions.distances(goal[None])[0]
    if len(depths) and depths.max() >= 0:
        name, depth = f"keep_out[{depths.argmax()}]", float(depths.max())
        return Diagnosis(
            "ruled_out", "keep_out", name, depth, "m", f"the goal lies {depth:.3g} m inside {name}.", advice
        )

    seeds = seeds if nearest is None else np.vstack([nearest.poses.q, seeds])
    free = replace(careful, margin=0.0, ignored=(*STATIC, "collision", "keep_out"))
    farthest = _nearest(scene, start, free, seeds, budget)
    if farthest is not None and (gap := _miss(scene, farthest, goal)) > robot.scenario.goal.tolerance:
        stops = binding(scene, farthest)
        cause = f"at the limits on {limit_names(stops)}" if stops else "with its links at full stretch"
        reason = f"the goal is {gap:.3g} m beyond the robot's reach, which ends {cause}."
        return Diagnosis("ruled_out", "reach", stops[0].subject if stops else "goal", gap, "m", reason, advice)

    for seed in seeds:
        pose, solution = hold_pose(scene, start, replace(free, ignored=STATIC), seed, budget, optimise=False)
        if solution.feasible:
            found = explain_pose(scene, "the goal", pose.q, pose.q)
            return replace(found, advice=(*advice, *found.advice))
    overlapping = NearestProgram(scene, start, replace(free, ignored=STATIC), (farthest or solution.at).poses.q[0])
    label, amount = worst_row(scene, overlapping.evaluate(overlapping.x))
    inside = len(goal) == 3 and robot.scenario.output.link and robot.collision.blocks(goal[None], 0.0)[0]
    reason = f"no pose was found at the goal that touches nothing; in the nearest, {broken(label, amount)}."
    return Diagnosis(
        "ruled_out" if inside else "gave_up", label.constraint, label.subject, amount, label.unit, reason, advice
    )


def goal_advice(point: Array, goal: Array, where: str = "that can be held") -> Advice:
    """Advice to aim for another point."""
    text = f"The nearest goal {where} is {position(point)}, {np.linalg.norm(point - goal):.3g} m away."
    return Advice(text, {"goal.position": position(point)})


def _miss(scene: Scene, at: Evaluation, goal: Array) -> float:
    return float(np.linalg.norm(scene.robot.outputs(at.poses.q)[0] - goal))


def _nearest(scene: Scene, start: Point, target: Target, seeds: Array, budget: Budget) -> Evaluation | None:
    solutions = [solve_sqp(NearestProgram(scene, start, target, seed), budget) for seed in seeds]
    found = [solution.at for solution in solutions if solution.feasible]
    return min(found, key=lambda at: _miss(scene, at, target.goal), default=None)


def _advise(scene: Scene, start: Point, target: Target, pose: Array, budget: Budget) -> Advice:
    point = scene.robot.outputs(pose[None])[0]
    inward = (point - target.goal) / max(float(np.linalg.norm(point - target.goal)), 1e-12)
    inset = point + INSET * scene.robot.length * inward
    held = hold_pose(scene, start, replace(target, goal=inset), pose, budget)[1].feasible
    return goal_advice(inset if held and scene.regions.clearance(inset[None])[0] > 0 else point, target.goal)

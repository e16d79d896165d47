"""Why the goal cannot be held, and the nearest one that can."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...arrays import Array
from ...errors import Advice, Diagnosis
from ..budget import Budget
from ..holding import AIMED_SHARE, hold_pose, nearest_pose
from ..pose_program import NearestProgram
from ..scene import Scene
from ..spline import Point
from ..transcription import Target
from .statics import STATIC, explain_pose
from .words import binding, broken, limit_names, position, worst_row

INSET = 0.01  # robot lengths; the advised goal lies this far inside what can be held, if that can be held too


def explain_goal(scene: Scene, start: Point, goal: Array, margin: float, seeds: Array, budget: Budget) -> Diagnosis:
    """No pose that can be held puts the output at the goal. Constraints are dropped in turn to see which forbid it."""
    robot = scene.robot
    tolerance = AIMED_SHARE * robot.scenario.goal.tolerance
    careful = Target(goal, tolerance, margin, scene.clearances(robot.outputs(start.q[None])))
    nearest = nearest_pose(scene, start, careful, seeds, budget)
    advice = () if nearest is None else (_advise(scene, start, careful, nearest.poses.q[0], budget),)
    depths = -scene.regions.distances(goal[None])[0]
    if len(depths) and depths.max() >= 0:
        name, depth = f"keep_out[{depths.argmax()}]", float(depths.max())
        return Diagnosis(
            "ruled_out", "keep_out", name, depth, "m", f"the goal lies {depth:.3g} m inside {name}.", advice
        )

    seeds = seeds if nearest is None else np.vstack([nearest.poses.q, seeds])
    free = replace(careful, margin=0.0, ignored=(*STATIC, "collision", "keep_out"))
    farthest = nearest_pose(scene, start, free, seeds, budget)
    gap = 0.0 if farthest is None else float(np.linalg.norm(farthest.poses.output[0] - goal))
    if farthest is not None and gap > robot.scenario.goal.tolerance:
        stops, locked = binding(scene, farthest), robot.scenario.robot.locked
        cause = f"at the limits on {limit_names(stops)}" if stops else "where its joints and contacts allow no more"
        cause += f", with {len(locked)} joint(s) in robot.locked" if locked else ""
        reason = f"the goal is {gap:.3g} m beyond the robot's reach, which ends {cause}."
        return Diagnosis("ruled_out", "reach", stops[0].subject if stops else "goal", gap, "m", reason, advice)

    free = free if farthest is None else replace(free, goal=farthest.poses.output[0])  # it is within the tolerance
    for seed in seeds if farthest is None else np.vstack([seeds, farthest.poses.q]):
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


def _advise(scene: Scene, start: Point, target: Target, pose: Array, budget: Budget) -> Advice:
    point = scene.robot.outputs(pose[None])[0]
    inward = (point - target.goal) / max(float(np.linalg.norm(point - target.goal)), 1e-12)
    inset = point + INSET * scene.robot.length * inward
    held = hold_pose(scene, start, replace(target, goal=inset), pose, budget)[1].feasible
    return goal_advice(inset if held and scene.regions.clearance(inset[None])[0] > 0 else point, target.goal)

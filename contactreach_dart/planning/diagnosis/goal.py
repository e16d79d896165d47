"""Why the goal cannot be held, and the nearest one that can."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...arrays import Array
from ...errors import Advice, Diagnosis
from ...task.goals import PointGoal
from ...task.phases import Task
from ..statics.pose_program import NearestProgram
from ..statics.poses import PoseSearch
from ..statics.solver import Statics
from .statics import STATIC, explain_pose
from .words import binding, broken, limit_names, position, worst_violation

INSET = 0.01  # robot lengths; the advised goal lies this far inside what can be held, if that can be held too


def explain_goal(
    search: PoseSearch, statics: Statics, goals: tuple[PointGoal, ...], margin: float, seeds: Array
) -> Diagnosis:
    """No pose that can be held puts the output at the goal. Constraints are dropped in turn to see which forbid it."""
    scene, careful, goal = search.scene, search.aim(goals, margin), goals[0].target
    nearest = search.nearest(careful, seeds)
    advice = () if nearest is None else (_advise(search, careful, nearest.poses.q[0]),)
    depths = -scene.regions.distances(goal[None])[0]
    if len(depths) and depths.max() >= 0:
        name, depth = f"keep_out[{depths.argmax()}]", float(depths.max())
        return Diagnosis(
            "ruled_out", "keep_out", name, depth, "m", f"the goal lies {depth:.3g} m inside {name}.", advice
        )

    seeds = seeds if nearest is None else np.vstack([nearest.poses.q, seeds])
    free = replace(careful, margin=0.0, ignored=(*STATIC, "collision", "keep_out"))
    farthest = search.nearest(free, seeds)
    gap = 0.0 if farthest is None else float(goals[0].miss(farthest.poses)[0])
    if farthest is not None and gap > goals[0].tolerance:
        stops, locked = binding(farthest), scene.scenario.robot.locked
        cause = f"at the limits on {limit_names(stops)}" if stops else "where its joints and contacts allow no more"
        cause += f", with {len(locked)} joint(s) in robot.locked" if locked else ""
        reason = f"the goal is {gap:.3g} m beyond the robot's reach, which ends {cause}."
        return Diagnosis("ruled_out", "reach", stops[0].subject if stops else "goal", gap, "m", reason, advice)

    free = free if farthest is None else free.ending_at(free.goals[0].moved_to(farthest.poses))
    for seed in seeds if farthest is None else np.vstack([seeds, farthest.poses.q]):
        pose, solution = search.hold(replace(free, ignored=STATIC), seed, optimise=False)
        if solution.feasible:
            found = explain_pose(scene, statics, "the goal", pose.q, pose.q)
            return replace(found, advice=(*advice, *found.advice))
    overlapping = NearestProgram(
        scene, search.start, replace(free, ignored=STATIC), (farthest or solution.at).poses.q[0]
    )
    label, amount = worst_violation(overlapping.evaluate(overlapping.x))
    inside = len(goal) == 3 and scene.output.link and scene.collision.blocks(goal[None], 0.0)[0]
    reason = f"no pose was found at the goal that touches nothing; in the nearest, {broken(label, amount)}."
    return Diagnosis(
        "ruled_out" if inside else "gave_up", label.constraint, label.subject, amount, label.unit, reason, advice
    )


def goal_advice(point: Array, goal: Array, where: str = "that can be held") -> Advice:
    """Advice to aim for another point."""
    text = f"The nearest goal {where} is {position(point)}, {np.linalg.norm(point - goal):.3g} m away."
    return Advice(text, {"goal.position": position(point)})


def _advise(search: PoseSearch, aim: Task, pose: Array) -> Advice:
    (goal,), (point,) = aim.goals, search.scene.outputs(pose[None])
    inward = (point - goal.target) / max(float(np.linalg.norm(point - goal.target)), 1e-12)
    inset = point + INSET * search.scene.robot.length * inward
    held = search.hold(aim.ending_at(replace(goal, target=inset)), pose)[1].feasible
    return goal_advice(inset if held else point, goal.target)

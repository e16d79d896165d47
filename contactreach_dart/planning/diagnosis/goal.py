"""Why a goal or a via cannot be held, and the nearest one that can."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...arrays import Array
from ...errors import Advice, Diagnosis
from ...task.goals import Goal, PointGoal, RotationGoal
from ...task.phases import Task
from ...task.poses import Poses
from ...task.scene import Scene
from ..statics.pose_program import NearestProgram
from ..statics.poses import Nearest, PoseSearch
from ..statics.solver import Statics
from .statics import STATIC, explain_pose
from .words import binding, broken, limit_names, listed, the, worst_violation

INSET = 0.01  # robot lengths or rad; the advised goal lies this far inside what can be held, if that can be held too
WALK = Advice("With 'gait: auto' the robot may take steps to get there.", {"gait": "auto"})
UNTIMED_WALK = Advice(
    "With 'gait: auto', and without planner.duration, the robot may take steps to get there at its own pace.",
    {"gait": "auto", "planner.duration": None},
)


def explain_goal(
    search: PoseSearch, statics: Statics, goals: tuple[Goal, ...], margin: float, seeds: Array
) -> Diagnosis:
    """No pose that can be held meets all of a goal's parts. Constraints are dropped in turn to see which forbid it."""
    scene, careful, place = search.scene, search.aim(goals, margin), the(goals[0].name.partition(".")[0])
    nearest = search.nearest(careful, seeds)
    advice = () if nearest is None else _advise(search, careful, goals, nearest.at.poses)
    if inside := _inside_something(scene, goals):
        return replace(inside, advice=advice)

    seeds = seeds if nearest is None else np.vstack([nearest.at.poses.q, seeds])
    free = replace(careful, margin=0.0, ignored=(*STATIC, "collision", "keep_out", "keep_level"))
    farthest = search.nearest(free, seeds)
    if farthest is not None and _missed(goals, farthest):
        found = _beyond_reach(search, free, goals, farthest, seeds)
        return replace(found, advice=(*advice, *found.advice))

    if farthest is not None:  # it is within the tolerances
        free = free.ending_at(*(goal.moved_to(farthest.at.poses) for goal in free.goals))
        seeds = np.vstack([seeds, farthest.at.poses.q])
    for seed in seeds:
        pose, solution = search.hold(replace(free, ignored=STATIC), seed, optimise=False)
        if solution.feasible:
            found = explain_pose(scene, statics, place, pose.q, pose.q)
            return replace(found, advice=(*advice, *found.advice))
    blocked = NearestProgram(scene, search.start, replace(free, ignored=STATIC), (farthest or solution).at.poses.q[0])
    label, amount = worst_violation(blocked.evaluate(blocked.x))
    reason = (
        f"no pose was found at {place} that meets the constraints on the path; in the nearest, {broken(label, amount)}."
    )
    return Diagnosis("gave_up", label.constraint, label.subject, amount, label.unit, reason, advice)


def goal_advice(goals: list[Goal], distance: float, where: str = "that can be held") -> Advice:
    """Advice to aim for other targets, of which the first is ``distance`` from the one that was asked for."""
    changes = {goal.key: goal.written() for goal in goals}
    if len(goals) == 1 and goals[0].name == "goal":
        return Advice(f"The nearest goal {where} is {goals[0].written()}, {distance:.3g} m away.", changes)
    return Advice(
        f"The nearest pose {where} has {listed(f'{key} {value}' for key, value in changes.items())}.", changes
    )


def _inside_something(scene: Scene, goals: tuple[Goal, ...]) -> Diagnosis | None:
    """A target in a keep-out region, or one for a point of a link in a solid."""
    for goal in (goal for goal in goals if isinstance(goal, PointGoal)):
        depths = -scene.regions.distances(goal.target[None])[0] if goal.point == scene.output else np.zeros(0)
        if len(depths) and depths.max() >= 0:
            name, depth = f"keep_out[{depths.argmax()}]", float(depths.max())
            return Diagnosis(
                "ruled_out", "keep_out", name, depth, "m", f"{the(goal.name)} lies {depth:.3g} m inside {name}."
            )
        spatial = goal.point.link and len(goal.target) == 3
        if spatial and (solid := scene.collision.solid_at(goal.target[np.argsort(goal.point.axes)], goal.tolerance)):
            return Diagnosis("ruled_out", "collision", goal.name, None, "m", f"{the(goal.name)} lies inside {solid}.")
    return None


def _missed(goals: tuple[Goal, ...], nearest: Nearest) -> list[Goal]:
    return [goal for goal in goals if goal.miss(nearest.at.poses)[0] > goal.tolerance]


def _beyond_reach(
    search: PoseSearch, free: Task, goals: tuple[Goal, ...], farthest: Nearest, seeds: Array
) -> Diagnosis:
    """Parts are dropped for as long as the rest stay out of reach: one is left that is, or several that conflict."""
    scene = search.scene
    for part in goals[::-1] if len(goals) > 1 else ():
        rest = tuple(goal for goal in goals if goal is not part)
        if rest and (without := search.nearest(free.ending_at(*rest), seeds)) and _missed(rest, without):
            goals, farthest = rest, without
    worst = max(goals, key=lambda goal: goal.miss(farthest.at.poses)[0] / goal.tolerance)
    gap, stops, locked = float(worst.miss(farthest.at.poses)[0]), binding(farthest.at), scene.scenario.robot.locked
    verdict, amount = "ruled_out" if farthest.converged else "gave_up", f"{gap:.3g} {worst.unit}"
    if len(goals) > 1:
        parts = listed(the(goal.name) for goal in goals)
        reason = f"{parts} conflict: any fewer can be met, but the nearest pose misses {the(worst.name)} by {amount}."
        return Diagnosis(verdict, "conflict", worst.name, gap, worst.unit, reason)
    link = worst.point.link if isinstance(worst, PointGoal) else worst.link if isinstance(worst, RotationGoal) else None
    links = scene.robot.trace.tree.links
    for contact in (support.contact for support in scene.contacts.supports):
        if link and links[contact.link].body == links[link].body:
            reason = f"{the(worst.name)} would move link '{link}', which contact '{contact.name}' holds in place."
            advice = Advice("Lift or move that contact with 'steps'.", {"steps": [{"lift": [contact.name]}]})
            return Diagnosis("ruled_out", "contact", contact.name, gap, worst.unit, reason, (advice,))
    cause = f"at the limits on {limit_names(stops)}" if stops else "where its limbs can stretch no farther"
    cause += f", with {len(locked)} joint(s) in robot.locked" if locked else ""
    reason = f"{the(worst.name)} is {amount} beyond the robot's reach, which ends {cause}."
    if not farthest.converged:
        reason = f"the search for a pose at {the(worst.name)} was still {amount} away when it ended."
    return Diagnosis(
        verdict,
        "reach",
        stops[0].subject if stops else worst.name,
        gap,
        worst.unit,
        reason,
        could_walk(scene, worst, farthest.at.poses),
    )


def could_walk(scene: Scene, goal: Goal, nearest: Poses) -> tuple[Advice, ...]:
    """The advice to walk, if the robot stands freely and misses a point by more along the ground than in height."""
    free = (
        scene.contacts.supports
        and not scene.robot.joints.motors.all()
        and not scene.scenario.gait
        and not scene.scenario.steps
    )
    if not (free and isinstance(goal, PointGoal)):
        return ()
    error = np.abs(goal.error(nearest)[0])
    if goal.point.axes[int(error.argmax())] == 2:
        return ()
    return (UNTIMED_WALK if scene.settings.duration else WALK,)


def _advise(search: PoseSearch, aim: Task, goals: tuple[Goal, ...], nearest: Poses) -> tuple[Advice, ...]:
    """The parts that the nearest pose misses, moved to it or, if that can be held, a little farther in."""
    moved = [part.moved_to(nearest) for part in aim.goals]
    missed = [index for index, goal in enumerate(goals) if goal.miss(nearest)[0] > goal.tolerance / 2]
    inset = list(moved)
    for index in (index for index in missed if not isinstance(goals[index], RotationGoal)):
        inward = goals[index].error(nearest)[0] / goals[index].miss(nearest)[0]
        inset[index] = replace(
            moved[index], target=moved[index].target + INSET * goals[index].scale(nearest.robot.length) * inward
        )
    solution = search.hold(aim.ending_at(*inset), nearest.q[0])[1]
    moved, held = (inset, solution.at.poses) if solution.feasible else (moved, nearest)
    return (goal_advice([moved[index] for index in missed], float(goals[missed[0]].miss(held)[0])),) if missed else ()

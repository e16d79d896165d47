"""Why no motion joins a start and a goal that can both be held."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy import ndimage

from ...arrays import Array, Mask
from ...errors import Advice, Diagnosis
from ...task.goals import PointGoal
from ...task.manifold import State
from ..budget import Budget
from ..motion.optimise import Attempt
from ..routing.grid import Grid
from ..routing.route import BLOCKING
from ..search import Search
from ..solvers.program import Evaluation
from ..solvers.sqp import PENALTIES
from .goal import goal_advice
from .words import binding, broken, limit_names, listed, rounded_up, the, worst_fault, worst_violation

FLOOD_CELLS = {1: 4000, 2: 400, 3: 64}  # along the longest side, by the output's dimension
FLOOD_PADDING = 0.1  # of the samples' extent; they come that near to the true limit of reach
ADVISED_CLEARANCE = 0.02  # robot lengths between an advised goal and the regions
DURATION_HEADROOM = 1.02


def out_of_time(budget: Budget) -> Diagnosis:
    """The time budget ran out."""
    slowest = max(budget.timings, key=budget.timings.__getitem__, default="sample")
    reason = f"the time budget of {budget.seconds:g} s ran out, most of it in the stage '{slowest}'."
    longer = min(max(10 * budget.seconds, 60.0), 3600.0)
    advice = Advice(f"Raise planner.time_budget to {longer:g} s.", {"planner.time_budget": longer})
    return Diagnosis("gave_up", "time_budget", "planner.time_budget", None, "s", reason, (advice,))


def explain_duration(given: float, brisk: Attempt) -> Diagnosis:
    """A motion was found, but only one that takes longer than the scenario's duration."""
    needed, subject, best = rounded_up(DURATION_HEADROOM * brisk.motion.duration), "planner.duration", ""
    if brisk.solution is not None and not brisk.solution.feasible:
        label, amount = worst_violation(brisk.solution.at)
        subject, best = label.subject, f": in the best, {broken(label, amount)}{_held_back(brisk.solution.at)}"
    advice = Advice(f"The shortest duration found to work is {needed:g} s.", {"planner.duration": needed})
    return Diagnosis(
        "gave_up", "duration", subject, needed - given, "s", f"no motion of {given:g} s was found{best}.", (advice,)
    )


def explain_failure(attempt: Attempt, what: str) -> Diagnosis:
    """A solve ended with a constraint broken. ``what`` says which motion was not found."""
    assert attempt.solution is not None
    label, amount, _ = worst_fault(attempt)
    reason = f"{what} was found; in the best, {broken(label, amount)}{_held_back(attempt.solution.at)}."
    return Diagnosis("gave_up", label.constraint, label.subject, amount, label.unit, reason)


def explain_braking(attempt: Attempt) -> Diagnosis:
    """No motion was found from a moving start to rest, wherever that may be."""
    found = explain_failure(attempt, "the robot can no longer stop in time: no motion from this state to rest")
    return replace(found, advice=(Advice("Start from an earlier state, or from a slower one.", {}),))


def explain_search(search: Search, end: State) -> Diagnosis:
    """Every route and every first guess failed."""
    scene, place = search.optimiser.scene, the(search.optimiser.task.goals[0].name.partition(".")[0])
    if not search.routed and len(scene.regions) and (walled := _walled_in(search, end, place)):
        return walled
    seed = scene.settings.seed + 1
    again = {"planner.samples": min(4 * search.atlas.survey.samples.drawn, 10**6), "planner.seed": seed}
    advice = (Advice("More samples and another seed may find a way.", again),)
    if not search.failures:
        reason = f"no chain of cells in which the robot can stand leads past the keep_out regions to {place}."
        return Diagnosis("gave_up", "keep_out", "keep_out", None, "", reason, advice)
    at = min((solution.at for solution in search.failures), key=lambda at: PENALTIES @ at.violations)
    label, amount = worst_violation(at)
    tried = f"{place} can be held, but none of {len(search.failures)} tries led there"
    reason = f"{tried}; in the best, {broken(label, amount)}{_held_back(at)}."
    return Diagnosis("gave_up", label.constraint, label.subject, amount, label.unit, reason, advice)


def _held_back(at: Evaluation) -> str:
    labels = binding(at)
    return f", held back by {limit_names(labels)}" if labels else ""


def _walled_in(search: Search, end: State, place: str) -> Diagnosis | None:
    """Flood everything that the robot can reach, whether or not it can stand there, around the keep-out regions."""
    scene, survey = search.optimiser.scene, search.atlas.survey
    ends = scene.outputs(np.array([search.optimiser.start.q, end.q]))
    points = np.vstack([survey.samples.output, ends])
    padding = FLOOD_PADDING * np.ptp(points, axis=0).max()
    grid = Grid.around(points.min(0) - padding, points.max(0) + padding, FLOOD_CELLS[points.shape[1]])
    walls = [scene.regions.within(grid.centers, index, BLOCKING * grid.step) for index in range(len(scene.regions))]

    def flood(kept: Mask) -> tuple[Mask, bool]:
        search.optimiser.budget.check()
        free = np.ones(len(grid.centers), bool)
        for index in np.flatnonzero(kept):
            free[walls[index]] = False
        parts = ndimage.label(free.reshape(grid.shape))[0].ravel()
        first, last = (parts[_nearest(grid.centers, free, each)] for each in ends)
        return parts == first, first == last

    kept = np.ones(len(scene.regions), bool)
    side, joined = flood(kept)
    if joined:
        return None
    for index in range(len(kept)):  # leaves a set of regions of which every one is needed to close the way
        kept[index] = False
        kept[index] = flood(kept)[1]
    names = [f"keep_out[{index}]" for index in np.flatnonzero(kept)]
    verb = "closes" if len(names) == 1 else "close"
    reason = f"{listed(names)} {verb} every way to {place}: no gap is wider than {2 * grid.step:.2g} m."
    advice = [Advice(f"Shrink or remove {names[0]}.", {names[0]: None})]
    outputs = survey.samples.output
    roomy = scene.regions.clearance(outputs) > ADVISED_CLEARANCE * scene.robot.length
    goal, *others = search.optimiser.task.goals
    if (
        (reachable := survey.usable & roomy & side[grid.cells(outputs)]).any()
        and isinstance(goal, PointGoal)
        and not others
    ):
        nearest = outputs[_nearest(outputs, reachable, ends[1])]
        advice.insert(
            0, goal_advice([replace(goal, target=nearest)], float(np.linalg.norm(nearest - ends[1])), "on this side")
        )
    return Diagnosis("ruled_out", "keep_out", names[0], None, "", reason, tuple(advice))


def _nearest(points: Array, allowed: Mask, point: Array) -> int:
    return int(np.where(allowed, np.linalg.norm(points - point, axis=1), np.inf).argmin())

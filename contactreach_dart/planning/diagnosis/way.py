"""Why no motion joins a start and a goal that can both be held."""

from __future__ import annotations

import numpy as np
from scipy import ndimage

from ...arrays import Array, Mask
from ...errors import Advice, Diagnosis
from ...task.scene import Scene
from ..budget import Budget
from ..motion.optimise import Attempt
from ..routing.grid import Grid
from ..routing.route import BLOCKING
from ..search import Search
from ..solvers.program import Evaluation
from ..solvers.sqp import PENALTIES
from .goal import goal_advice
from .words import binding, broken, limit_names, listed, rounded_up, worst_violation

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


def explain_duration(scene: Scene, brisk: Attempt) -> Diagnosis:
    """A motion was found, but only one that takes longer than the scenario's duration."""
    given, needed = scene.settings.duration or 0.0, rounded_up(DURATION_HEADROOM * brisk.motion.duration)
    assert brisk.solution is not None
    label, amount = worst_violation(brisk.solution.at)
    best = broken(label, amount) + _held_back(brisk.solution.at)
    reason = f"no motion of {given:g} s was found: in the best, {best}."
    advice = Advice(f"The shortest duration found to work is {needed:g} s.", {"planner.duration": needed})
    return Diagnosis("gave_up", "duration", label.subject, needed - given, "s", reason, (advice,))


def explain_search(search: Search) -> Diagnosis:
    """Every route and every first guess failed."""
    scene = search.optimiser.scene
    if not search.routed and len(scene.regions) and (walled := _walled_in(search)):
        return walled
    seed = scene.settings.seed + 1
    again = {"planner.samples": min(4 * search.atlas.survey.samples.drawn, 10**6), "planner.seed": seed}
    advice = (Advice("More samples and another seed may find a way.", again),)
    if not search.failures:
        reason = "no chain of cells in which the robot can stand leads past the keep_out regions to the goal."
        return Diagnosis("gave_up", "keep_out", "keep_out", None, "", reason, advice)
    at = min((solution.at for solution in search.failures), key=lambda at: PENALTIES @ at.violations)
    label, amount = worst_violation(at)
    tried = f"the start and the goal can be held, but none of {len(search.failures)} tries joined them"
    reason = f"{tried}; in the best, {broken(label, amount)}{_held_back(at)}."
    return Diagnosis("gave_up", label.constraint, label.subject, amount, label.unit, reason, advice)


def _held_back(at: Evaluation) -> str:
    labels = binding(at)
    return f", held back by {limit_names(labels)}" if labels else ""


def _walled_in(search: Search) -> Diagnosis | None:
    """Flood everything that the robot can reach, whether or not it can stand there, around the keep-out regions."""
    scene, survey, evidence = search.optimiser.scene, search.atlas.survey, search.evidence
    points = np.vstack([survey.samples.output, evidence.start, evidence.goal])
    padding = FLOOD_PADDING * np.ptp(points, axis=0).max()
    grid = Grid.around(points.min(0) - padding, points.max(0) + padding, FLOOD_CELLS[points.shape[1]])
    walls = [scene.regions.within(grid.centers, index, BLOCKING * grid.step) for index in range(len(scene.regions))]

    def flood(kept: Mask) -> tuple[Mask, bool]:
        search.optimiser.budget.check()
        free = np.ones(len(grid.centers), bool)
        for index in np.flatnonzero(kept):
            free[walls[index]] = False
        parts = ndimage.label(free.reshape(grid.shape))[0].ravel()
        first, last = (parts[_nearest(grid.centers, free, end)] for end in (evidence.start, evidence.goal))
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
    reason = f"{listed(names)} {verb} every way from the start to the goal: no gap is wider than {2 * grid.step:.2g} m."
    advice = [Advice(f"Shrink or remove {names[0]}.", {names[0]: None})]
    outputs = survey.samples.output
    roomy = scene.regions.clearance(outputs) > ADVISED_CLEARANCE * scene.robot.length
    if (reachable := survey.usable & roomy & side[grid.cells(outputs)]).any():
        advice.insert(
            0, goal_advice(outputs[_nearest(outputs, reachable, evidence.goal)], evidence.goal, "on this side")
        )
    return Diagnosis("ruled_out", "keep_out", names[0], None, "", reason, tuple(advice))


def _nearest(points: Array, allowed: Mask, point: Array) -> int:
    return int(np.where(allowed, np.linalg.norm(points - point, axis=1), np.inf).argmin())

"""The method from end to end: sample, screen, route, reach, optimise, verify."""

from __future__ import annotations

import functools
import logging
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..arrays import Array, Skeleton
from ..errors import Diagnosis, InputError, NoPlanError
from ..model.custom import Constraint
from ..model.manifold import Manifold
from ..model.robot import Robot
from ..scenario import load_scenario
from ..scenario.spec import Goal, Scenario
from . import diagnosis
from .budget import Budget, OutOfTimeError
from .cautions import SINGULAR_START, crossed_supports
from .evidence import Evidence
from .holding import MARGINS, NEAREST_SEEDS, goal_poses, hold_start, resting_start
from .optimise import Optimiser
from .plan import STEP, Plan
from .sample_problems import SampleProblems
from .sampling import default_gaussian
from .scene import Scene
from .search import Search
from .survey import Survey, make_survey
from .tabulate import tabulate
from .verify import Verdict

GOAL_SEEDS = 8  # samples, besides the start, from which a pose at the goal is searched

log = logging.getLogger(__name__)


class Planner:
    """Plans motions for one robot in one scene.

    Args:
        scenario: The robot, its contacts and its task.
        skeleton: A DART skeleton to plan for in place of the scenario's URDF. It is read once and left untouched.
        constraints: More constraints, of the user's own.

    Raises:
        InputError: The scenario does not fit the robot.
    """

    def __init__(
        self, scenario: Scenario, skeleton: Skeleton | None = None, constraints: Sequence[Constraint] = ()
    ) -> None:
        self._scenario = load_scenario(scenario)
        self.robot = Robot(self._scenario, skeleton, constraints)
        self._scene = Scene(Manifold(self.robot))
        self._origin = self.robot.outputs(self.robot.start[None])[0]
        for index, distance in enumerate(self._scene.regions.distances(self._origin[None])[0]):
            if distance <= 0:
                problem = f"the start's output {self._origin.round(4).tolist()} lies {abs(distance):.3g} m inside it"
                raise self._scenario.error(f"keep_out[{index}]", problem, "Move the region, or start elsewhere.")
        self._held = hold_start(self._scene)
        self._survey: Survey | None = None

    def plan(self, goal: Sequence[float] | Array | None = None) -> Plan:
        """A motion from the start to the scenario's goal, or to another position of the output.

        Raises:
            NoPlanError: There is none; it says why.
        """
        scenario = self._scenario if goal is None else replace(self._scenario, goal=self._goal_at(goal))
        position = np.array(scenario.goal.position or self._origin + scenario.goal.offset)
        budget = Budget(scenario.planner.time_budget)
        evidence = Evidence(self._origin, position, timings=budget.timings, notes=self.robot.notes)
        _caution(evidence, list(self.robot.collision.warnings))
        if self._scene.manifold.singular_start:
            _caution(evidence, [SINGULAR_START])
        try:
            result = self._find(evidence, budget)
        except OutOfTimeError:
            result = diagnosis.out_of_time(budget)
        if isinstance(result, Diagnosis):
            raise NoPlanError(result, evidence)
        return tabulate(self.robot, scenario, result, evidence)

    def _find(self, evidence: Evidence, budget: Budget) -> Verdict | Diagnosis:
        scene, goal, settings = self._scene, evidence.goal, self._scenario.planner
        rng = np.random.default_rng([settings.seed, 1])
        survey = self.survey(budget)
        survey.record(evidence)
        seeds = functools.partial(survey.seeds, goal, GOAL_SEEDS)
        if self._held is None:
            return diagnosis.explain_start(scene, goal, budget)
        start, margins = self._held

        with budget.stage("screen"):
            ends = goal_poses(scene, start, goal, margins, seeds, budget)
            held = next(ends, None)
        if held is None:
            return diagnosis.explain_goal(scene, start, goal, margins[0], seeds()[:NEAREST_SEEDS], budget)
        end, target = held
        if not survey.covers(target.goal):
            evidence.notes.append("The goal lies outside the samples' ellipsoid, so more were drawn on the way to it.")
            with budget.stage("sample"):
                survey = survey.steered(end.q, rng, budget)
            survey.record(evidence)

        search = Search(Optimiser(scene, start, goal, margins, settings.solver, budget), survey, evidence, rng)
        attempt = search.run(end, target, ends)
        if attempt is None or attempt.verdict is None:
            return diagnosis.explain_search(search)
        if settings.duration and abs(attempt.verdict.table.time[-1] - settings.duration) > STEP:
            return diagnosis.explain_duration(scene, attempt)
        if settings.margin is None and attempt.target.margin < MARGINS[0]:
            evidence.notes.append(f"The task leaves a margin of only {attempt.target.margin:.0%} on cones and limits.")
        _caution(evidence, crossed_supports(self.robot, attempt.verdict.table.q))
        return attempt.verdict

    def survey(self, budget: Budget | None = None) -> Survey:
        """The samples and their ellipsoid, made on first use and shared by every goal."""
        if self._survey is None:
            manifold, start = self._scene.manifold, self._held[0] if self._held else resting_start(self._scene)
            problems, rest = SampleProblems(manifold), start.z[None]
            at = manifold.instants(manifold.lift(rest), rest, rest, start.internal[None], 0.0)
            self._survey = make_survey(
                self._scene, problems, default_gaussian(problems, at), at.wrench[0], budget or Budget()
            )
        return self._survey

    def _goal_at(self, position: Sequence[float] | Array) -> Goal:
        try:
            values = np.array(position, float)
        except (TypeError, ValueError):
            values = np.zeros(0)
        if values.shape != self._origin.shape or not np.isfinite(values).all():
            remedy = f"Give {len(self._origin)} finite number(s), one for each axis of the output."
            raise InputError(f"{position!r} is not a position of the output", remedy, field="goal")
        return Goal(tuple(values.tolist()), None, self._scenario.goal.tolerance)


def _caution(evidence: Evidence, sentences: list[str]) -> None:
    evidence.notes += sentences
    for sentence in sentences:
        log.warning("Warning: %s", sentence)

"""The method from end to end: sample, screen, route, reach, optimise, verify."""

from __future__ import annotations

import logging
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..arrays import Array, Skeleton
from ..errors import Diagnosis, InputError, NoPlanError
from ..evidence import Evidence
from ..model.loading import load_robot
from ..scenario import load_scenario
from ..scenario.spec import Goal, Scenario
from ..task.custom import Constraint
from ..task.goals import PointGoal
from ..task.scene import Scene
from . import diagnosis
from .budget import Budget, OutOfTimeError
from .cautions import SINGULAR_START, crossed_supports
from .motion.optimise import Optimiser
from .motion.tabulate import tabulate
from .motion.verify import Verdict
from .plan import STEP, Plan
from .routing.route import Atlas
from .sampling.problems import SampleProblems
from .sampling.survey import Survey, make_survey
from .search import Search
from .statics.poses import MARGINS, NEAREST_SEEDS, PoseSearch, hold_start
from .statics.solver import Statics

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
        self.robot = load_robot(self._scenario, skeleton)
        self.scene = scene = Scene(self.robot, self._scenario, constraints)
        for index, distance in enumerate(scene.regions.distances(scene.origin[None])[0]):
            if distance <= 0:
                problem = f"the start's output {scene.origin.round(4).tolist()} lies {abs(distance):.3g} m inside it"
                raise self._scenario.error(f"keep_out[{index}]", problem, "Move the region, or start elsewhere.")
        self.statics = Statics(scene.limits)
        self.held = hold_start(scene, self.statics)
        self._atlas: Atlas | None = None

    def plan(self, goal: Sequence[float] | Array | None = None) -> Plan:
        """A motion from the start to the scenario's goal, or to another position of the output.

        Raises:
            NoPlanError: There is none; it says why.
        """
        scene, scenario = (
            self.scene,
            self._scenario if goal is None else replace(self._scenario, goal=self._goal_at(goal)),
        )
        position = np.array(scenario.goal.position or scene.origin + scenario.goal.offset)
        budget = Budget(scenario.planner.time_budget)
        evidence = Evidence(scene.origin, position, timings=budget.timings, notes=self.robot.notes)
        _caution(evidence, [*scene.collision.warnings, *[SINGULAR_START] * scene.manifold.singular])
        try:
            result = self._find((PointGoal("goal", position, scenario.goal.tolerance, scene.output),), evidence, budget)
        except OutOfTimeError:
            result = diagnosis.out_of_time(budget)
        if isinstance(result, Diagnosis):
            raise NoPlanError(result, evidence)
        return tabulate(scene, scenario, result, evidence)

    def _find(self, goals: tuple[PointGoal, ...], evidence: Evidence, budget: Budget) -> Verdict | Diagnosis:
        scene, settings, survey = self.scene, self._scenario.planner, self.survey(budget)
        survey.record(evidence)
        if self.held is None:
            return diagnosis.explain_start(scene, self.statics, goals, budget)
        (start, margins), atlas, rng = self.held, self._atlas, np.random.default_rng([settings.seed, 1])

        def seeds() -> Array:
            return np.vstack([start.q, survey.seeds(goals, GOAL_SEEDS)])

        poses = PoseSearch(scene, start, budget)
        with budget.stage("screen"):
            ends = poses.at_goals(goals, margins, seeds)
            held = next(ends, None)
        if held is None:
            return diagnosis.explain_goal(poses, self.statics, goals, margins[0], seeds()[:NEAREST_SEEDS])
        if atlas is None or not survey.covers(scene.outputs(held[0].q[None])[0]):
            evidence.notes.append("The goal lies outside the samples' ellipsoid, so more were drawn on the way to it.")
            with budget.stage("sample"):
                atlas = Atlas(survey.steered(start.q, held[0].q, rng, budget))
            atlas.survey.record(evidence)

        optimiser = Optimiser(scene, start, scene.task(goals, 0.0), margins, settings.solver, budget)
        search = Search(optimiser, atlas, evidence, rng)
        attempt = search.run(*held, ends)
        if attempt is None or attempt.verdict is None:
            return diagnosis.explain_search(search)
        if settings.duration and abs(attempt.verdict.table.time[-1] - settings.duration) > STEP:
            return diagnosis.explain_duration(scene, attempt)
        if settings.margin is None and attempt.aim.margin < MARGINS[0]:
            evidence.notes.append(f"The task leaves a margin of only {attempt.aim.margin:.0%} on cones and limits.")
        _caution(evidence, crossed_supports(scene, attempt.verdict.table.q))
        return attempt.verdict

    def survey(self, budget: Budget | None = None) -> Survey:
        """The samples and their ellipsoid, made on first use and shared by every goal."""
        if self._atlas is None:
            start = self.held[0] if self.held else self.scene.manifold.at_rest(self.robot.home)
            self._atlas = Atlas(make_survey(SampleProblems(self.scene, self.statics), start, budget or Budget()))
        return self._atlas.survey

    def _goal_at(self, position: Sequence[float] | Array) -> Goal:
        try:
            values = np.array(position, float)
        except (TypeError, ValueError):
            values = np.zeros(0)
        if values.shape != self.scene.origin.shape or not np.isfinite(values).all():
            remedy = f"Give {len(self.scene.origin)} finite number(s), one for each axis of the output."
            raise InputError(f"{position!r} is not a position of the output", remedy, field="goal")
        return Goal(tuple(values.tolist()), None, self._scenario.goal.tolerance)


def _caution(evidence: Evidence, sentences: list[str]) -> None:
    evidence.notes += sentences
    for sentence in sentences:
        log.warning("Warning: %s", sentence)

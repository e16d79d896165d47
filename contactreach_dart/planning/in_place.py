"""The paper's method, for contacts that stay where they are: sample, screen, route, reach, optimise, verify."""

from __future__ import annotations

import functools
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..arrays import Array
from ..errors import NoPlanError
from ..evidence import Evidence
from ..task.phases import Phase, Waypoint
from ..task.scene import Scene
from . import diagnosis
from .budget import Budget
from .motion.guesses import ending_at, straight_path, tracked_path
from .motion.motion import joined, resting
from .motion.optimise import Attempt, Optimiser
from .routing.route import Atlas
from .sampling.problems import SampleProblems
from .sampling.survey import Survey, make_survey
from .search import Search
from .statics.poses import NEAREST_SEEDS, PoseSearch, hold_start
from .statics.solver import Statics
from .stepping.outset import Outset

MOVING_SPANS = 12  # of the spline of a motion from a moving start, whose first span must undo its acceleration
GOAL_SEEDS = 8  # samples, besides the start, from which a pose at the goal is searched


class InPlace:
    """Plans in one scene. Its samples do not depend on the goal, so they are drawn once, when they are first needed.

    Attributes:
        held: The scene's pose at rest and the margins that it leaves; None if it cannot be held.
    """

    def __init__(self, scene: Scene) -> None:
        self.scene, self.statics = scene, Statics(scene.limits)
        self.held = hold_start(scene, self.statics)
        self._atlas: Atlas | None = None

    def atlas(self, budget: Budget) -> Atlas:
        """The samples, their ellipsoid and their grids."""
        if self._atlas is None:
            start = self.held[0] if self.held else self.scene.manifold.at_rest(self.scene.contacts.pose)
            self._atlas = Atlas(make_survey(SampleProblems(self.scene, self.statics), start, budget))
        return self._atlas

    def plan(
        self,
        waypoints: Sequence[Waypoint],
        duration: float | None,
        evidence: Evidence,
        budget: Budget,
        outset: Outset | None = None,
    ) -> Attempt:
        """A motion through some waypoints, from an outset or else from the scene's pose.

        Each is first reached from rest to rest, and then one solve over the whole motion lets it flow through them. A
        moving robot that cannot head straight for its goal is first brought to rest in the same way.

        Raises:
            NoPlanError: There is none.
        """
        scene, held = self.scene, (outset.state(self.scene), outset.margins) if outset else self.held
        if held is None:
            raise NoPlanError(diagnosis.explain_start(scene, self.statics, waypoints[0].goals, budget))
        start, rng = held[0], np.random.default_rng([scene.settings.seed, 1])
        whole = Optimiser(scene, start, scene.task((), 0.0), held[1], scene.settings.solver, budget, duration)
        motions, phases, aims, routes = [], list[Phase](), list[Attempt](), []
        if start.moves:
            alone = replace(whole, task=scene.task(waypoints[0].goals, 0.0))
            if len(waypoints) == 1 and (direct := self._head_for(alone, outset.track if outset else None)):
                return direct
            if (stop := whole.braking()).verdict is None:
                raise NoPlanError(diagnosis.explain_braking(stop))
            start = scene.manifold.at_rest(stop.verdict.table.q[-1], stop.motion.internal.nodes[-1])
            motions, phases, aims = [stop.motion], [stop.aim.phases[0]], [stop]
        single = len(waypoints) == 1 and not motions
        for waypoint in waypoints:
            part = replace(whole, start=start, task=scene.task(waypoint.goals, 0.0))
            attempt = self._reach(part if single else replace(part, duration=None), evidence, rng)
            if single:
                return attempt
            assert attempt.verdict is not None
            start = scene.manifold.at_rest(attempt.verdict.table.q[-1], attempt.motion.internal.nodes[-1])
            motions.append(attempt.motion)
            phases.append(replace(attempt.aim.phases[0], rests=waypoint.stop is not None))
            if waypoint.stop:
                motions.append(resting(start, waypoint.stop, attempt.motion.z.spline.degree))
                phases.append(Phase(phases[-1].touching, duration=waypoint.stop, still=True))
            aims.append(attempt)
            routes += [] if evidence.route is None else [evidence.route]
        evidence.route = np.vstack(routes) if routes else None
        asked, goals = iter(waypoints), [goal for waypoint in waypoints for goal in waypoint.goals]
        ends = np.vstack([whole.start.q, *(motion.guide.q[-1] for motion in motions)])
        aim = replace(
            scene.task(goals, min(each.aim.margin for each in aims), scene.outputs(ends)), phases=tuple(phases)
        )
        task = replace(aim, phases=tuple(replace(p, goals=next(asked).goals) if p.goals else p for p in phases))
        attempt = replace(whole, task=task).flowing(joined(motions), aim)
        if attempt.verdict is None:
            raise NoPlanError(
                diagnosis.explain_failure(attempt, "each waypoint can be reached, but no one motion through all")
            )
        return attempt

    def _head_for(self, optimiser: Optimiser, track: Array | None) -> Attempt | None:
        """The motion to one goal without a search: straight or, past obstacles, along an earlier plan's ``track``."""
        scene, start, budget = self.scene, optimiser.start, optimiser.budget
        if scene.is_open:
            track = None
        elif track is None or len(track) < 2:
            return None
        seed = start if track is None else scene.manifold.at_rest(track[-1], start.internal)
        with budget.stage("screen"):
            held = PoseSearch(scene, seed, budget).at_hand(optimiser.task.goals, optimiser.margins[0])
        if held is None:
            return None
        aim = replace(held[1], path=scene.path(scene.outputs(np.array([start.q, held[0].q]))))
        if track is None:
            attempt = optimiser.paced(straight_path(scene, start, held[0]), aim, MOVING_SPANS, straight=True)
        else:
            attempt = optimiser.paced(
                ending_at(scene, tracked_path(scene, start, track), held[0]), aim, 2 * MOVING_SPANS
            )
        return attempt if attempt.verdict else None

    def _reach(self, optimiser: Optimiser, evidence: Evidence, rng: np.random.Generator) -> Attempt:
        """The motion to one goal."""
        scene, start, goals, budget = self.scene, optimiser.start, optimiser.task.goals, optimiser.budget

        @functools.cache
        def seeds() -> Array:
            return np.vstack([start.q, self.atlas(budget).survey.seeds(goals, GOAL_SEEDS, start.q)])

        poses = PoseSearch(scene, start, budget)
        with budget.stage("screen"):
            ends = poses.at_goals(goals, optimiser.margins, seeds)
            held = next(ends, None)
        if held is None:
            raise NoPlanError(
                diagnosis.explain_goal(poses, self.statics, goals, optimiser.margins[0], seeds()[:NEAREST_SEEDS])
            )
        search = Search(optimiser, lambda: self._covering(start.q, held[0].q, evidence, rng, budget), evidence, rng)
        attempt = search.run(*held, ends)
        if attempt is None:
            raise NoPlanError(diagnosis.explain_search(search, held[0]))
        return attempt

    def _covering(
        self, start: Array, end: Array, evidence: Evidence, rng: np.random.Generator, budget: Budget
    ) -> Atlas:
        """The atlas, with more samples if the screen finds the way between two poses outside the ellipsoid."""
        atlas = self.atlas(budget)
        survey: Survey = atlas.survey
        if not all(
            map(survey.covers, self.scene.outputs(np.array([start, end]))[int((start == survey.gaussian.mean).all()) :])
        ):
            evidence.notes.append("The goal lies outside the samples' ellipsoid, so more were drawn on the way to it.")
            with budget.stage("sample"):
                atlas = Atlas(survey.steered(start, end, rng, budget))
        atlas.survey.record(evidence)
        return atlas

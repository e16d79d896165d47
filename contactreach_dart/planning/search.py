"""The search for one goal: routes, their legs and the whole motion, again after each failure."""

from __future__ import annotations

import functools
import itertools
import logging
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from .evidence import Evidence
from .legs import paced, solve_legs, straight_path, traced_path
from .optimise import Attempt, Optimiser
from .program import Solution
from .roadmap import along, find_way
from .route import Route, Router
from .spline import Path, Point
from .survey import Survey
from .transcription import Target

ROUTES_PER_GRID = 3
SIMPLE_LEGS = 3  # a route with no more, and no solid obstacle, is first tried without reachable sets
TIMED_SPANS = 7  # of the spline of a motion with one leg and a given duration
BRISK_SPANS = 10  # the same with none given: the ramps at its ends then cost time
SPANS_PER_LEG = 3  # for each further leg
UNDERACTUATED_SPANS = 3  # times as many where the spline must follow a free swing
MOST_SPANS = 60
MOST_FAILURES = 6  # after which no finer grid is tried
OTHER_POSES = 8  # at the goal, for when the routes fail
STRAIGHT_TRIES = 3

log = logging.getLogger(__name__)


@dataclass
class Search:
    """Tries first guesses until one leads to a motion that passes the check.

    Attributes:
        failures: How the solves that led nowhere ended.
        routed: Whether some grid joined the start to the goal.
    """

    optimiser: Optimiser
    survey: Survey
    evidence: Evidence
    rng: np.random.Generator
    failures: list[Solution] = field(default_factory=list)
    routed: bool = False

    def run(self, end: Point, target: Target, other_ends: Iterator[tuple[Point, Target]]) -> Attempt | None:
        """The first motion that passes: from a route, from a way through the samples, or from a straight line."""
        scene, start, budget = self.optimiser.scene, self.optimiser.start, self.optimiser.budget
        ends = functools.cache(lambda: [(end, target), *itertools.islice(other_ends, OTHER_POSES)])
        if scene.robot.scenario.planner.route == "never":
            self.evidence.notes.append("No route was chosen, as planner.route asks.")
        else:
            for router in self.survey.routers(budget):
                first = not self.routed
                attempt = self._follow(router, end, target)
                if attempt or (first and self.routed and (attempt := self._through_samples(router, ends()))):
                    return attempt
                if len(self.failures) >= MOST_FAILURES:
                    break
            if (
                not self.routed
                and scene.regions.clearance(np.linspace(self.evidence.start, target.goal, 1000)).min() < 0
            ):
                return None
        self.evidence.route = None
        for index in range(STRAIGHT_TRIES):
            for pose, aim in ends()[index : index + 1] if index else [(end, target)]:
                log.info("Heading straight for a pose at the goal")
                if attempt := self._optimise(straight_path(scene, start, pose), aim, legs=2):
                    return attempt
        if self.optimiser.solver != "ipopt":
            log.info("Asking IPOPT")
            self.optimiser = replace(self.optimiser, solver="ipopt", margins=self.optimiser.margins[-1:])
            return self._optimise(straight_path(scene, start, end), target, legs=1)
        return None

    def _through_samples(self, router: Router, ends: list[tuple[Point, Target]]) -> Attempt | None:
        scene, budget, poses = self.optimiser.scene, self.optimiser.budget, np.array([end.q for end, _ in ends])
        log.info("Looking for a way through the samples' poses")
        with budget.stage("route"):
            way = find_way(self.survey, poses, budget)
        if way is None:
            return None
        z, q, _ = along(self.survey, way)
        path = paced(scene, z, np.tile(self.optimiser.start.internal, (len(z), 1)), q)
        target = ends[int(np.linalg.norm(poses - way[-1], axis=1).argmin())][1]
        if attempt := self._optimise(path, target, legs=len(way) + 1):
            cells = dict.fromkeys(router.grid.cells(scene.robot.outputs(q)).tolist())
            self.evidence.route = router.grid.centers[list(cells)]
            self.evidence.reach_outputs = self.evidence.reach_times = None
            self.evidence.notes.append("The routes over output cells failed; this one leads through sampled poses.")
        return attempt

    def _follow(self, router: Router, end: Point, target: Target) -> Attempt | None:
        evidence, grid = self.evidence, router.grid
        evidence.grid_origin, evidence.grid_step = grid.origin, grid.step
        evidence.grid_open = router.open.reshape(grid.shape)
        for _ in range(ROUTES_PER_GRID):
            with self.optimiser.budget.stage("route"):
                route = router.route(evidence.start, target.goal)
            if route is None:
                return None
            log.info("Route: %d cells of %.3g m, %d leg(s)", len(route.centers), grid.step, len(route.waypoints) - 1)
            evidence.route, first, self.routed = route.centers, not self.routed, True
            if attempt := self._without_reach(route, end, target, first) or self._with_reach(router, route, target):
                return attempt
        return None

    def _without_reach(self, route: Route, end: Point, target: Target, first: bool) -> Attempt | None:
        """On a simple task, a guess from inverse kinematics does as well as one from reachable sets, and sooner."""
        scene, start = self.optimiser.scene, self.optimiser.start
        mode, solids = scene.robot.scenario.planner.reach, scene.robot.collision.has_obstacles
        legs = 1 if first and not solids and not len(scene.regions) else len(route.waypoints) - 1
        if mode == "always" or (mode == "auto" and (not first or solids or legs > SIMPLE_LEGS)):
            return None
        path = straight_path(scene, start, end) if legs == 1 else traced_path(scene, start, route.waypoints)
        if attempt := self._optimise(path, target, legs, straight=legs == 1):
            why = "the route is simple" if mode == "auto" else "planner.reach says so"
            self.evidence.notes.append(f"No reachable set was needed for the first guess: {why}.")
        return attempt

    def _with_reach(self, router: Router, route: Route, target: Target) -> Attempt | None:
        optimiser, waypoints = self.optimiser, route.waypoints
        failed = range(len(waypoints) - 1)
        if optimiser.scene.robot.scenario.planner.reach != "never":
            legs = solve_legs(
                optimiser.scene, optimiser.start, waypoints, target, router.grid.step, self.rng, optimiser.budget
            )
            self.evidence.reach_outputs, self.evidence.reach_times = np.vstack(legs.outputs), np.concatenate(legs.times)
            if legs.failed is not None and legs.solution is not None:
                self.failures.append(legs.solution)
                failed = range(legs.failed, legs.failed + 1)
            elif attempt := self._optimise(legs.path, target, len(waypoints) - 1):
                return attempt
        log.info("That route failed; routing again")
        with optimiser.budget.stage("route"):
            for leg in failed:
                router.observe_failure(waypoints[leg], waypoints[leg + 1])
        return None

    def _optimise(self, path: Path, target: Target, legs: int, straight: bool = False) -> Attempt | None:
        robot = self.optimiser.scene.robot
        duration = robot.scenario.planner.duration
        spans = (TIMED_SPANS if duration else BRISK_SPANS) + SPANS_PER_LEG * (legs - 1)
        spans = min(spans * (UNDERACTUATED_SPANS if robot.underactuated else 1), MOST_SPANS)
        log.info("Solving for the whole motion")
        attempt = self.optimiser.optimise(path, target, spans, duration, straight)
        if attempt.verdict is None and attempt.solution is not None:
            self.failures.append(attempt.solution)
        return attempt if attempt.verdict else None

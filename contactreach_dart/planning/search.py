"""The search for one goal: routes, their segments and the whole motion, again after each failure."""

from __future__ import annotations

import functools
import itertools
import logging
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from ..evidence import Evidence
from ..task.goals import PointGoal
from ..task.manifold import State
from ..task.phases import Task
from .motion.guesses import bowed, ending_at, paced, straight_path, traced_path
from .motion.motion import Path
from .motion.optimise import Attempt, Optimiser
from .reach.segments import solve_segments
from .routing.roadmap import along, find_way
from .routing.route import Atlas, Route, Router
from .solvers.program import Solution

ROUTES_PER_GRID = 3
SIMPLE_SEGMENTS = 3  # a route with no more, and no solid obstacle, is first tried without reachable sets
TIMED_SPANS = 7  # of the spline of a motion with one segment and a given duration
BRISK_SPANS = 10  # the same with none given: the ramps at its ends then cost time
SPANS_PER_SEGMENT = 3  # for each further segment
UNDERACTUATED_SPANS = 2  # times as many where the spline must follow a free swing
MOST_SPANS = 60
MOST_FAILURES = 6  # after which no finer grid is tried
OTHER_POSES = 8  # at the goal, for when the routes fail
STRAIGHT_TRIES = 3
BOW = 0.3  # of a straight path's length: how far aside its middle is moved when it has led nowhere

log = logging.getLogger(__name__)


@dataclass
class Search:
    """Tries first guesses until one leads to a motion that passes the check.

    Attributes:
        survey: Gives the samples and their grids, which are made only if they are needed.
        failures: How the solves that led nowhere ended.
        routed: Whether some grid joined the start to the goal.
    """

    optimiser: Optimiser
    survey: Callable[[], Atlas]
    evidence: Evidence
    rng: np.random.Generator
    failures: list[Solution] = field(default_factory=list)
    routed: bool = False

    @functools.cached_property
    def atlas(self) -> Atlas:
        """See ``survey``."""
        return self.survey()

    def run(self, end: State, aim: Task, other_ends: Iterator[tuple[State, Task]]) -> Attempt | None:
        """The first motion that passes: from a route, from a way through the samples, or from a straight line."""
        scene, start, budget = self.optimiser.scene, self.optimiser.start, self.optimiser.budget
        ends = functools.cache(lambda: [(end, aim), *itertools.islice(other_ends, OTHER_POSES)])
        if self._is_open and (attempt := self._optimise(straight_path(scene, start, end), aim, 1, straight=True)):
            self.evidence.notes.append("Nothing is in the way, so no samples, route or reachable sets were needed.")
            return attempt
        if scene.settings.route == "never":
            self.evidence.notes.append("No route was chosen, as planner.route asks.")
        else:
            for router in self.atlas.routers(budget):
                first = not self.routed
                attempt = self._follow(router, end, aim)
                if attempt or (first and self.routed and (attempt := self._through_samples(router, ends()))):
                    return attempt
                if len(self.failures) >= MOST_FAILURES:
                    break
            line = np.linspace(scene.outputs(start.q[None])[0], scene.outputs(end.q[None])[0], 1000)
            if not self.routed and scene.regions.clearance(line).min() < 0:
                return None
        self.evidence.route = None
        for index in range(STRAIGHT_TRIES):
            for pose, other in ends()[index : index + 1] if index else [(end, aim)]:
                log.info("Heading straight for a pose at the goal")
                if attempt := self._optimise(straight_path(scene, start, pose), other, segments=2):
                    return attempt
        if scene.settings.route == "never" and not scene.is_open and (attempt := self._aside(end, aim)):
            return attempt
        if self.optimiser.solver != "ipopt":
            log.info("Asking IPOPT")
            self.optimiser = replace(self.optimiser, solver="ipopt", margins=self.optimiser.margins[-1:])
            return self._optimise(straight_path(scene, start, end), aim, segments=1)
        return None

    @property
    def _is_open(self) -> bool:
        scene = self.optimiser.scene
        return scene.is_open and scene.settings.reach != "always"

    def _aside(self, end: State, aim: Task) -> Attempt | None:
        """A guess that meets a wall head on gives the solver no side to prefer, so each side is tried."""
        scene, start = self.optimiser.scene, self.optimiser.start
        line, side = end.z - start.z, self.rng.normal(size=len(end.z))
        side -= line * (side @ line) / (line @ line + 1e-12)
        side *= BOW * np.linalg.norm(line) / (np.linalg.norm(side) + 1e-12)
        for sign in (1, -1):
            log.info("Heading for the goal in an arc")
            if attempt := self._optimise(bowed(scene, straight_path(scene, start, end), sign * side), aim, segments=2):
                return attempt
        return None

    def _along_route(self, path: Path, end: State, aim: Task) -> Path:
        """A route says where the output goes. Any other part of the goal comes from the pose that meets it."""
        scene = self.optimiser.scene
        routed = all(isinstance(goal, PointGoal) and goal.point == scene.output for goal in aim.goals)
        return path if routed else ending_at(scene, path, end)

    def _through_samples(self, router: Router, ends: list[tuple[State, Task]]) -> Attempt | None:
        scene, budget, poses = self.optimiser.scene, self.optimiser.budget, np.array([end.q for end, _ in ends])
        log.info("Looking for a way through the samples' poses")
        with budget.stage("route"):
            way = find_way(self.atlas.survey, self.optimiser.start.q, poses, budget)
        if way is None:
            return None
        z, q, _ = along(scene, way)
        path = paced(scene, z, np.tile(self.optimiser.start.internal, (len(z), 1)), q)
        aim = ends[int(np.linalg.norm(poses - way[-1], axis=1).argmin())][1]
        if attempt := self._optimise(path, aim, segments=len(way) + 1):
            cells = dict.fromkeys(router.grid.cells(scene.outputs(q)).tolist())
            self.evidence.route = router.grid.centers[list(cells)]
            self.evidence.reach_outputs = self.evidence.reach_times = None
            self.evidence.notes.append("The routes over output cells failed; this one leads through sampled poses.")
        return attempt

    def _follow(self, router: Router, end: State, aim: Task) -> Attempt | None:
        evidence, grid = self.evidence, router.grid
        ends = self.optimiser.scene.outputs(np.array([self.optimiser.start.q, end.q]))
        evidence.grid_origin, evidence.grid_step = grid.origin, grid.step
        evidence.grid_open = router.open.reshape(grid.shape)
        for _ in range(ROUTES_PER_GRID):
            with self.optimiser.budget.stage("route"):
                route = router.route(*ends)
            if route is None:
                return None
            log.info(
                "Route: %d cells of %.3g m, %d segment(s)", len(route.centers), grid.step, len(route.waypoints) - 1
            )
            evidence.route, first, self.routed = route.centers, not self.routed, True
            if attempt := self._without_reach(route, end, aim, first) or self._with_reach(router, route, end, aim):
                return attempt
        return None

    def _without_reach(self, route: Route, end: State, aim: Task, first: bool) -> Attempt | None:
        """On a simple task, a guess from inverse kinematics does as well as one from reachable sets, and sooner."""
        scene, start = self.optimiser.scene, self.optimiser.start
        mode, solids = scene.settings.reach, scene.collision.has_obstacles
        segments = len(route.waypoints) - 1
        if mode == "always" or (
            mode == "auto" and (not first or solids or self._is_open or segments > SIMPLE_SEGMENTS)
        ):
            return None
        path = straight_path(scene, start, end) if segments == 1 else traced_path(scene, start, route.waypoints)
        path = path if segments == 1 else self._along_route(path, end, aim)
        if attempt := self._optimise(path, aim, segments, straight=segments == 1):
            why = "the route is simple" if mode == "auto" else "planner.reach says so"
            self.evidence.notes.append(f"No reachable set was needed for the first guess: {why}.")
        return attempt

    def _with_reach(self, router: Router, route: Route, end: State, aim: Task) -> Attempt | None:
        optimiser, waypoints = self.optimiser, route.waypoints
        failed = range(len(waypoints) - 1)
        if optimiser.scene.settings.reach != "never":
            segments = solve_segments(
                optimiser.scene, optimiser.start, waypoints, aim, router.grid.step, self.rng, optimiser.budget
            )
            self.evidence.reach_outputs = np.vstack(segments.outputs)
            self.evidence.reach_times = np.concatenate(segments.times)
            if segments.failed is not None and segments.solution is not None:
                self.failures.append(segments.solution)
                failed = range(segments.failed, segments.failed + 1)
            elif attempt := self._optimise(self._along_route(segments.path, end, aim), aim, len(waypoints) - 1):
                return attempt
        log.info("That route failed; routing again")
        with optimiser.budget.stage("route"):
            for segment in failed:
                router.observe_failure(waypoints[segment], waypoints[segment + 1])
        return None

    def _optimise(self, path: Path, aim: Task, segments: int, straight: bool = False) -> Attempt | None:
        scene, duration = self.optimiser.scene, self.optimiser.duration
        spans = (TIMED_SPANS if duration else BRISK_SPANS) + SPANS_PER_SEGMENT * (segments - 1)
        spans = min(spans * (UNDERACTUATED_SPANS if scene.contacts.underactuated else 1), MOST_SPANS)
        log.info("Solving for the whole motion")
        attempt = self.optimiser.paced(path, aim, spans, straight)
        if attempt.verdict is None and attempt.solution is not None:
            self.failures.append(attempt.solution)
        return attempt if attempt.verdict else None

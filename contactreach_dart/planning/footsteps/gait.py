"""The steps of a gait through some waypoints, found again after each failure."""

from __future__ import annotations

import logging
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from ...arrays import Array
from ...errors import NoPlanError
from ...task.phases import Waypoint
from ...task.scene import Scene
from ..budget import Budget
from ..stepping.timeline import PlacedStep
from .chart import Chart
from .path import body_path
from .refusals import no_stance, no_way, stuck
from .sequence import Footholds, Lessons, find_sequence
from .stances import Stance, goal_stances, held_pose
from .walker import Walker

ROUTES = 4  # to one stance, before the next is tried
STANCES = 3
SHORTER = 0.9  # share of its lead and its usual step that a foot keeps after a failure
SAME_STANCE = 0.02  # heights or rad

log = logging.getLogger(__name__)


@dataclass
class Footsteps:
    """Searches for one gait. ``scene`` is the one with movable contacts.

    Attributes:
        route: The body's poses along the steps that were found last, each with its floor's height after them.
    """

    walker: Walker
    scene: Scene
    gait: str
    margin: float
    budget: Budget
    lessons: Lessons = field(default_factory=Lessons)
    route: list[Array] = field(default_factory=list)
    _charts: dict[bytes, Chart] = field(default_factory=dict)
    _stride: float = 1.0

    def events(self, here: Stance, waypoints: Sequence[Waypoint]) -> tuple[list[PlacedStep | Waypoint], list[Array]]:
        """Steps and waypoints from a stance on, and a pose that can be held at each waypoint.

        Raises:
            NoPlanError: No steps were found to some waypoint.
        """
        events: list[PlacedStep | Waypoint] = []
        poses, self.route = [], []
        for waypoint in waypoints:
            with self.budget.stage("screen"):
                q = held_pose(self.walker, self.scene, here.frames, waypoint.goals, self.margin, here.q, self.budget)
            if q is not None and self.gait == "auto":
                here = Stance(here.frames, here.body, q)
            else:
                steps, here = self._walk(here, waypoint, q)
                first = sum(isinstance(event, PlacedStep) for event in events)
                events += [PlacedStep(f"steps[{index}]", landings) for index, landings in enumerate(steps, first)]
            events.append(waypoint)
            poses.append(here.q)
        return events, poses

    def observe_failure(self, step: PlacedStep) -> None:
        """No motion was found at a step: doubt its footholds and the cells there, and take shorter steps."""
        places = [frame[:2, 3] for frame in step.landings.values()]
        self.lessons.places += places
        self.lessons.lead, self._stride = SHORTER * self.lessons.lead, SHORTER * self._stride
        for chart in self._charts.values() if places else ():
            chart.router.observe_failure(places[0], places[0])

    def _walk(self, here: Stance, waypoint: Waypoint, in_place: Array | None) -> tuple[list[dict[str, Array]], Stance]:
        stances, refusal = goal_stances(self.walker, self.scene, here, waypoint.goals, self.margin, self.budget), None
        for _ in range(STANCES):
            with self.budget.stage("screen"):
                there = next(stances, None)
            if there is None:
                break
            if in_place is not None and np.abs(there.body - here.body).max() < SAME_STANCE * self.scene.height:
                break
            try:
                return self._steps(here, there), there
            except NoPlanError as error:
                refusal = refusal or error
        if in_place is not None:
            return [], Stance(here.frames, here.body, in_place)
        raise refusal or NoPlanError(no_stance(self.walker, here, waypoint))

    def _steps(self, here: Stance, there: Stance) -> list[dict[str, Array]]:
        walker, ends = self.walker, np.array([here.body, there.body])
        floors = np.array([walker.floor_of(stance.frames) for stance in (here, there)])
        with self.budget.stage("sample"):
            if (key := ends[:, :2].tobytes()) not in self._charts:
                self._charts[key] = Chart(walker, ends[:, :2], floors)
        chart, failure = self._charts[key], None
        for _ in range(ROUTES):
            with self.budget.stage("route"):
                if (route := chart.router.route(*ends[:, :2])) is None:
                    raise NoPlanError(failure or no_way(chart, ends[:, :2]))
                style = self.gait if self.gait != "auto" or self._brisk() else "walk"
                usual = self._stride * walker.usual(len(walker.groups(style)))
                path = body_path(
                    ends[:, :2] if walker.planar else route.waypoints, ends[:, 2], usual, self.scene.height, chart.round
                )
            log.info("Route: %.2f m; choosing footholds", np.linalg.norm(np.diff(path[:, :2], axis=0), axis=1).sum())
            with self.budget.stage("footsteps"):
                heights = chart.heights[chart.grid.cells(path[:, :2])]
                moves = np.diff(path[:, :2], axis=0) @ [1, 1j] * np.exp(-1j * path[1:, 2])
                groups = walker.groups(style, forward=moves.real.sum() >= 0)
                if len(groups) == 2 and moves[: len(moves) // 4 + 1].imag.sum() < 0:
                    groups.reverse()  # the foot on the side that the robot moves to goes first
                footholds = Footholds(walker, path, heights, (here.frames, there.frames), self.lessons)
                first = footholds.hindmost(groups)
                groups = [*groups[first:], *groups[:first]]
                found = find_sequence(walker, footholds, groups, self.lessons, self.budget)
            if found.reached == len(path):
                self.route.append(np.column_stack([path, heights]))
                return [dict(step) for step in found.steps]
            failure = failure or stuck(walker, footholds, found.reached)
            chart.router.observe_failure(
                path[max(found.reached - 1, 0), :2], path[min(found.reached + 1, len(path) - 1), :2]
            )
        assert failure is not None
        raise NoPlanError(failure)

    def _brisk(self) -> bool:
        """Whether ``auto`` moves several feet at once: on plain ground, or where the others still hold the robot up."""
        plain = not self.scene.scenario.terrain and not self.lessons.places and self.scene.settings.pace == "brisk"
        return plain or len(self.walker.feet) >= 6

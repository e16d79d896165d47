"""Planning a motion in which contacts lift and land."""

from __future__ import annotations

import logging
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..arrays import Array
from ..errors import NoPlanError
from ..evidence import Evidence
from ..model.pose import support_frame
from ..scenario.spec import Step
from ..task.custom import Constraint
from ..task.phases import Waypoint
from . import diagnosis
from .budget import Budget
from .diagnosis.words import worst_fault
from .footsteps.gait import Footsteps
from .footsteps.stances import Stance, pose_on
from .footsteps.walker import Walker
from .in_place import InPlace
from .motion.optimise import Attempt
from .replanning.remainder import Remainder
from .statics.poses import PoseSearch
from .stepping.given import place_given, with_waypoints
from .stepping.landings import written_steps
from .stepping.outset import Outset
from .stepping.solve import Stepping
from .stepping.stance import poses_at_joins
from .stepping.timeline import PlacedStep, Timeline, lay_out

TRIES = 6  # sets of steps that a gait tries

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Walk:
    """A motion that passed the check, and the steps that it takes."""

    attempt: Attempt
    steps: tuple[Step, ...]


class OnFoot:
    """Plans steps for the robot of a planner in place, whose scene says how it stands at the start."""

    def __init__(self, in_place: InPlace, custom: Sequence[Constraint]) -> None:
        self._in_place, self._fixed, self.stepping = in_place, in_place.scene, Stepping(in_place.scene, custom)
        self._contacts = {contact.name: contact for contact in self._fixed.scenario.contacts}

    @cached_property
    def walker(self) -> Walker:
        """The robot as a gait sees it."""
        return Walker(self._fixed)

    def needs_no_step(self, waypoints: Sequence[Waypoint], budget: Budget) -> bool:
        """Whether every waypoint can be held from where the robot stands."""
        if (held := self._in_place.held) is None:
            return True
        search, walker = PoseSearch(self._fixed, held[0], budget), self.walker
        with budget.stage("screen"):
            for goals in (waypoint.goals for waypoint in waypoints):
                q = pose_on(walker, walker.home, goals, held[0].q)
                if q is None or not search.hold(search.aim(goals, held[1][0]), q)[1].feasible:
                    return False
        return True

    def plan(
        self,
        waypoints: Sequence[Waypoint],
        duration: float | None,
        evidence: Evidence,
        budget: Budget,
        begun: tuple[Outset, Remainder] | None = None,
    ) -> Walk:
        """The motion with the scenario's steps or with those of its gait, from its start or from a motion ``begun``.

        Raises:
            NoPlanError: There is none.
        """
        outset, ahead = begun or (self._at_home(budget), Remainder())
        try:
            if self._fixed.scenario.gait:
                return self._with_gait(outset, ahead.steps or [], waypoints, duration, evidence, budget)
            return self._with_steps(outset, ahead.steps, waypoints, duration, budget)
        except NoPlanError:
            if outset.moves and not (stop := self._stopping(outset, ahead.steps or [], budget)).verdict:
                raise NoPlanError(diagnosis.explain_braking(stop)) from None
            raise

    def _at_home(self, budget: Budget) -> Outset:
        fixed, robot = self._fixed, self._fixed.robot
        if (held := self._in_place.held) is None:
            raise NoPlanError(diagnosis.explain_start(fixed, self._in_place.statics, (), budget))
        at = fixed.dynamics.resting(fixed.manifold.poses(robot.home[None]), held[0].internal, 0.0)
        wrenches = {name: each[0] for name, each in fixed.contacts.wrenches(at.poses.q, at.wrench, at.support).items()}
        frames = {name: support_frame(robot.posed(robot.home), contact) for name, contact in self._contacts.items()}
        return Outset(robot.home, frames, frozenset(wrenches), wrenches, held[1])

    def _with_steps(
        self,
        outset: Outset,
        ahead: list[PlacedStep] | None,
        waypoints: Sequence[Waypoint],
        duration: float | None,
        budget: Budget,
    ) -> Walk:
        """The steps that are ``ahead`` keep their places and their timing; without any plan they are the scenario's."""
        fixed = self._fixed
        with budget.stage("screen"):
            steps = place_given(fixed, fixed.scenario.steps, outset, waypoints[-1]) if ahead is None else ahead
            timeline = self._lay_out(outset, with_waypoints(fixed, steps, outset, waypoints))
            q = poses_at_joins(fixed, timeline, outset.q)
            if unreachable := diagnosis.explain_reach(fixed, timeline, q):
                raise NoPlanError(unreachable)
        attempt = self.stepping.solve(timeline, q, outset, duration, budget)
        if attempt.verdict is None:
            raise NoPlanError(diagnosis.explain_steps(fixed, timeline, attempt))
        return self._walk(outset, timeline, attempt)

    def _with_gait(
        self,
        outset: Outset,
        ahead: list[PlacedStep],
        waypoints: Sequence[Waypoint],
        duration: float | None,
        evidence: Evidence,
        budget: Budget,
    ) -> Walk:
        """A step that is under way lands as planned. After each failure, one more of those ``ahead`` is kept too."""
        fixed, walker, refusal = self._fixed, self.walker, None
        search = Footsteps(walker, self.stepping.scene(), str(fixed.scenario.gait), outset.margins[0], budget)
        for tried in range(TRIES):
            first = self._first_steps(outset, ahead, tried)
            feet = {foot.name: outset.frames[foot.name] for foot in walker.feet}
            feet |= {name: frame for step in first for name, frame in step.landings.items()}
            try:
                events, poses = search.events(Stance(feet, walker.body_of(feet, walker.heading), outset.q), waypoints)
            except NoPlanError as error:
                raise refusal or error from None
            evidence.route = _outputs_along(walker, search.route)
            with budget.stage("screen"):
                timeline = self._lay_out(outset, [*first, *events])
                q = poses_at_joins(fixed, timeline, outset.q, poses)
            attempt = self.stepping.solve(timeline, q, outset, duration, budget, tried == TRIES - 1 or bool(duration))
            if attempt.verdict:
                return self._walk(outset, timeline, attempt)
            refusal = NoPlanError(replace(diagnosis.explain_steps(fixed, timeline, attempt), advice=()))
            if not (timeline.steps or ahead):
                break
            if timeline.steps and (index := timeline.step_at(worst_fault(attempt)[2])) >= len(first) + bool(ahead):
                log.info("Step %d of %d failed; choosing the steps again", index + 1, len(timeline.steps))
                search.observe_failure(timeline.steps[index][0])
        assert refusal is not None
        raise refusal

    def _first_steps(self, outset: Outset, ahead: list[PlacedStep], more: int) -> list[PlacedStep]:
        """Those of a gait that are not open to choice: feet in the air land, and hands let go."""
        walker = self.walker
        up = [foot for foot in walker.feet if foot.name not in outset.down]
        under_way = sum(bool(step.usual) and set(step.landings).isdisjoint(outset.down) for step in ahead[:1])
        steps = ahead[: under_way + more]
        if loose := [foot for foot in up if not any(foot.name in step.landings for step in steps[:1])]:
            steps = [
                PlacedStep("steps[0]", {foot.name: walker.put_down(foot, outset.frames[foot.name]) for foot in loose}),
                *steps,
            ]
        hands = outset.down - {foot.name for foot in walker.feet} - {name for step in steps for name in step.lift}
        return [*steps, *[PlacedStep("steps[0]", {}, tuple(sorted(hands)))] * bool(hands)]

    def _stopping(self, outset: Outset, ahead: list[PlacedStep], budget: Budget) -> Attempt:
        """The motion to rest, anywhere, with the steps that were planned."""
        steps = self._first_steps(outset, ahead, len(ahead)) if self._fixed.scenario.gait else ahead
        timeline = self._lay_out(outset, [*steps, Waypoint(())])
        return self.stepping.solve(timeline, poses_at_joins(self._fixed, timeline, outset.q), outset, None, budget)

    def _lay_out(self, outset: Outset, events: Sequence[PlacedStep | Waypoint]) -> Timeline:
        return lay_out(self._fixed.scenario.contacts, outset.supports, events, outset.shares)

    def _walk(self, outset: Outset, timeline: Timeline, attempt: Attempt) -> Walk:
        durations = attempt.motion.durations
        timed = [(step, float(durations[timeline.in_the_air(n)].sum())) for n, (step, _) in enumerate(timeline.steps)]
        return Walk(attempt, written_steps(timed, self._contacts, outset.frames))


def _outputs_along(walker: Walker, route: list[Array]) -> Array | None:
    """Where the output would be if the robot were carried along some body poses in its home pose."""
    if not route:
        return None
    scene, bodies, home = walker.scene, np.vstack(route), walker.body_of(walker.home, walker.heading)
    point = scene.robot.points(replace(scene.output, axes=(0, 1, 2)), scene.robot.home[None])[0]
    places = bodies[:, :2] @ [1, 1j] + (point[:2] - home[:2]) @ [1, 1j] * np.exp(1j * (bodies[:, 2] - home[2]))
    return np.column_stack([places.real, places.imag, point[2] + bodies[:, 3] - walker.floor])[:, scene.output.axes]

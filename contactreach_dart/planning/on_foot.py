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
from .diagnosis.steps import failed_phase
from .footsteps.gait import Footsteps
from .footsteps.stances import Stance
from .footsteps.walker import Walker
from .in_place import InPlace
from .motion.optimise import Attempt
from .statics.poses import PoseSearch
from .stepping.given import given_events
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
        search, near = PoseSearch(self._fixed, held[0], budget), self._fixed.robot.home[None]
        with budget.stage("screen"):
            return all(search.hold(search.aim(each.goals, held[1][0]), near[0])[1].feasible for each in waypoints)

    def plan(self, waypoints: Sequence[Waypoint], duration: float | None, evidence: Evidence, budget: Budget) -> Walk:
        """The motion with the scenario's steps, or with those of its gait.

        Raises:
            NoPlanError: There is none.
        """
        fixed, robot = self._fixed, self._fixed.robot
        if (held := self._in_place.held) is None:
            raise NoPlanError(diagnosis.explain_start(fixed, self._in_place.statics, (), budget))
        at = fixed.dynamics.resting(fixed.manifold.poses(robot.home[None]), held[0].internal, 0.0)
        wrenches = {name: each[0] for name, each in fixed.contacts.wrenches(at.poses.q, at.wrench, at.support).items()}
        frames = {name: support_frame(robot.posed(robot.home), contact) for name, contact in self._contacts.items()}
        outset = Outset(robot.home, frames, frozenset(wrenches), wrenches, held[1])
        if fixed.scenario.gait:
            return self._with_gait(outset, waypoints, duration, evidence, budget)
        with budget.stage("screen"):
            events = given_events(fixed, fixed.scenario.steps, outset.q, outset.frames, set(outset.down), waypoints)
            timeline = lay_out(fixed.scenario.contacts, outset.supports, events)
            q = poses_at_joins(fixed, timeline, outset.q)
            if unreachable := diagnosis.explain_reach(fixed, timeline, q):
                raise NoPlanError(unreachable)
        attempt = self.stepping.solve(
            timeline, q, outset.state(self.stepping.scene(q)), outset.margins, duration, budget
        )
        if attempt.verdict is None:
            raise NoPlanError(diagnosis.explain_steps(fixed, timeline, attempt))
        return self._walk(outset, timeline, attempt)

    def _with_gait(
        self, outset: Outset, waypoints: Sequence[Waypoint], duration: float | None, evidence: Evidence, budget: Budget
    ) -> Walk:
        fixed, scene, walker = self._fixed, self.stepping.scene(), self.walker
        search = Footsteps(walker, scene, str(fixed.scenario.gait), outset.margins[0], budget)
        feet = {foot.name: outset.frames[foot.name] for foot in walker.feet}
        here = Stance(feet, walker.body_of(feet, walker.heading), outset.q)
        hands = tuple(sorted(outset.down - set(feet)))
        refusal = None
        for tries_left in range(TRIES - 1, -1, -1):
            try:
                events, poses = search.events(here, waypoints)
            except NoPlanError as error:
                raise refusal or error from None
            evidence.route = _outputs_along(walker, search.route)
            with budget.stage("screen"):
                timeline = lay_out(
                    fixed.scenario.contacts,
                    outset.supports,
                    [*[PlacedStep("steps[0]", {}, hands)] * bool(hands), *events],
                )
                q = poses_at_joins(fixed, timeline, outset.q, poses)
            attempt = self.stepping.solve(
                timeline,
                q,
                outset.state(scene),
                outset.margins,
                duration,
                budget,
                patient=not tries_left or bool(duration),
            )
            if attempt.verdict:
                return self._walk(outset, timeline, attempt)
            refusal = NoPlanError(replace(diagnosis.explain_steps(fixed, timeline, attempt), advice=()))
            if not timeline.steps:
                break
            index = timeline.step_at(failed_phase(attempt))
            log.info("Step %d of %d failed; choosing the steps again", index + 1, len(timeline.steps))
            search.observe_failure(timeline.steps[index][0])
        assert refusal is not None
        raise refusal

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

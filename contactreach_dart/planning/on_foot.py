"""Planning a motion in which contacts lift and land."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..errors import NoPlanError
from ..model.pose import support_frame
from ..scenario.spec import Step
from ..task.custom import Constraint
from ..task.phases import Waypoint
from ..task.places import scaled_wrench
from . import diagnosis
from .budget import Budget
from .in_place import InPlace
from .motion.optimise import Attempt
from .stepping.given import given_events
from .stepping.landings import written_steps
from .stepping.solve import Stepping
from .stepping.stance import poses_at_joins
from .stepping.timeline import lay_out


@dataclass(frozen=True)
class Walk:
    """A motion that passed the check, and the steps that it takes."""

    attempt: Attempt
    steps: tuple[Step, ...]


class OnFoot:
    """Plans steps for the robot of a planner in place, whose scene says how it stands at the start."""

    def __init__(self, in_place: InPlace, custom: Sequence[Constraint]) -> None:
        self._in_place, self.stepping = in_place, Stepping(in_place.scene, custom)

    def plan(self, waypoints: Sequence[Waypoint], duration: float | None, budget: Budget) -> Walk:
        """The motion with the scenario's steps.

        Raises:
            NoPlanError: There is none.
        """
        fixed, robot = self._in_place.scene, self._in_place.scene.robot
        if (held := self._in_place.held) is None:
            raise NoPlanError(diagnosis.explain_start(fixed, self._in_place.statics, (), budget))
        contacts = {contact.name: contact for contact in fixed.scenario.contacts}
        frames = {name: support_frame(robot.posed(robot.home), contact) for name, contact in contacts.items()}
        down = {name for name, contact in contacts.items() if contact.touching}
        with budget.stage("screen"):
            events = given_events(fixed, fixed.scenario.steps, robot.home, frames, down, waypoints)
            timeline = lay_out(
                fixed.scenario.contacts, {name: frames[name] for name in contacts if name in down}, events
            )
            q = poses_at_joins(fixed, timeline, robot.home)
            if unreachable := diagnosis.explain_reach(fixed, timeline, q):
                raise NoPlanError(unreachable)
        scene = self.stepping.scene(q)
        at = fixed.dynamics.resting(fixed.manifold.poses(robot.home[None]), held[0].internal, 0.0)
        wrenches = {name: each[0] for name, each in fixed.contacts.wrenches(at.poses.q, at.wrench, at.support).items()}
        start = scene.manifold.at_rest(
            robot.home, scaled_wrench(scene.contacts, robot.home, wrenches, scene.contacts.standing())
        )
        attempt = self.stepping.solve(timeline, q, start, held[1], duration, budget)
        if attempt.verdict is None:
            raise NoPlanError(diagnosis.explain_steps(fixed, timeline, attempt))
        seconds = [
            float(np.sum(attempt.motion.durations[timeline.in_the_air(index)])) for index in range(len(timeline.steps))
        ]
        return Walk(
            attempt,
            written_steps(
                [(step, each) for (step, _), each in zip(timeline.steps, seconds, strict=True)], contacts, frames
            ),
        )

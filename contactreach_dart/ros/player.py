"""What the node does, apart from ROS: take goals, plan in the background, and play the result against a clock."""

from __future__ import annotations

import json
import math
from collections.abc import Sequence
from concurrent.futures import Executor, Future
from dataclasses import dataclass, replace
from typing import Any

from ..errors import InputError, suggest
from ..planning.replanning.state import RobotState, state_at
from ..results.ros_messages import DESCRIPTION, Message, PlanMessages, Topic, nanoseconds, world_frame
from .goals import Goal, read_goal
from .markers import Markers
from .measured import MeasuredJoints
from .playback import ROW, Motion, Playback
from .source import Answer, Source

STATUS = Topic("contactreach/status", "std_msgs/msg/String", latched=True)
OWN_DESCRIPTION = Topic("contactreach/robot_description", "std_msgs/msg/String", latched=True)
STARTS = ("scenario", "motion", "joint_states")
START_DELAY = 0.5  # s from a plan to its first row, so that the trajectory arrives before it is due
LEAD_TIME = 1.0  # s that are allowed for planning while the robot moves, unless the last plan took longer
SPARE = 1.5  # times as long as the last plan took is allowed for the next


@dataclass(frozen=True)
class Job:
    """A plan in the making.

    Attributes:
        asked: When it was begun.
        start: Its first state; None for the scenario's.
        join: When the motion that it continues is in that state; None if it continues none.
    """

    goal: Goal | None
    answer: Future[tuple[Answer, Motion | None]]
    asked: int
    start: RobotState | None = None
    join: int | None = None


class Player:
    """Each method returns the messages to publish. Times are in nanoseconds, and the arguments are the node's.

    One goal is planned at a time; of those that arrive meanwhile, the last is planned next.

    Attributes:
        measured: Where to put the robot's joint states, if motions start from them.
    """

    def __init__(
        self,
        source: Source,
        background: Executor,
        loop: bool = False,
        start: str = "scenario",
        lead_time: float = LEAD_TIME,
        beside_robot: bool = False,
    ) -> None:
        if start not in STARTS:
            raise InputError(f"'{start}' is not a place to start from", suggest(start, STARTS), field="start")
        if loop and start != "scenario":
            raise InputError(f"a motion cannot loop with start:={start}", "Leave one of the two out.", field="loop")
        if not 0 <= lead_time < math.inf:
            raise InputError(f"{lead_time} is not a time", "Give 0 or more, in s.", field="lead_time")
        self.measured = MeasuredJoints(source.scenario, source.robot) if start == "joint_states" else None
        self._source, self._background, self._playback = source, background, Playback(loop)
        self._continues, self._beside_robot = start != "scenario", beside_robot or start == "joint_states"
        self._world, _ = world_frame(source.robot, source.scenario.robot.floating)
        self._lead_time, self._last_took, self._now = nanoseconds(lead_time), 0, 0
        self._job: Job | None = None
        self._waiting: Goal | None = None

    def begin(self) -> list[Message]:
        """Describe the robot, and start on the source's own goal. A measured robot is not moved until it gets one."""
        topics, urdf = [OWN_DESCRIPTION] if self._beside_robot else [OWN_DESCRIPTION, DESCRIPTION], self._source.urdf()
        described: list[Message] = [(topic, {"data": urdf}) for topic in topics]
        if self.measured is None:
            return [*described, self._start(None)]
        self._job = Job(None, self._background.submit(lambda: (self._source.prepare(), None)), self._now)
        return described

    def request(self, point: Sequence[float], frame: str, orientation: Sequence[float] | None = None) -> list[Message]:
        """Take a point in the world as the next goal, with the output link's quaternion if it is a pose."""
        goal = None
        try:
            goal = read_goal(self._source.scenario, point, orientation)
            if frame not in ("", self._world):
                raise InputError(f"The goal is in the frame '{frame}'", f"Give it in '{self._world}'.")
        except InputError as error:
            return [_refusal(goal, error)]
        if self._job is None:
            return [self._start(goal)]
        self._waiting = goal
        return []

    def tick(self, now: int) -> list[Message]:
        """A finished answer, if there is one, and the row that is due."""
        self._now, due = now, []
        if (job := self._job) is not None and job.answer.done():
            self._job = None
            due = self._finish(job)
            if self._job is None and self._waiting is not None:
                goal, self._waiting = self._waiting, None
                due.append(self._start(goal))
        return due + self._playback.tick(now)

    def _start(self, goal: Goal | None, reason: str = "") -> Message:
        try:
            start, join = self._outset()
        except InputError as error:
            return _refusal(goal, error)
        self._job = Job(goal, self._background.submit(self._answer, goal, start), self._now, start, join)
        return _status(goal, {"status": "planning", "reason": reason})

    def _outset(self) -> tuple[RobotState | None, int | None]:
        """The ``start`` and the ``join`` of the next job: where the robot will be when its plan has been sent."""
        last, now = self._playback.last, self._now
        if self.measured is not None:
            if last is None or now > last.end:
                return self.measured.standing(now, last), None
            self.measured.check_following(now, self._playback)
        if last is None or not self._continues:
            return None, None
        row = last.row(now + max(self._lead_time, round(SPARE * self._last_took)) + nanoseconds(START_DELAY))
        return state_at(last.plan, last.plan.time[row]), last.start + row * ROW

    def _answer(self, goal: Goal | None, start: RobotState | None) -> tuple[Answer, Motion | None]:
        """The background's work. The motion does not have its start yet."""
        answer = self._source.answer(goal, start)
        if answer.plan is None:
            return answer, None
        messages = PlanMessages(answer.plan, self._beside_robot)
        return answer, Motion(messages, Markers(messages), 0)

    def _finish(self, job: Job) -> list[Message]:
        """Publish a validated plan, provided that the robot will be in its first state when it starts."""
        (answer, motion), now, last = job.answer.result(), self._now, self._playback.last
        if motion is None:
            return [_status(job.goal, answer.status)]
        start = now + nanoseconds(START_DELAY)
        if job.join is not None and last is not None:
            self._last_took = now - job.asked
            if job.join < min(start, last.end):
                goal, self._waiting = self._waiting or job.goal, None
                return [self._start(goal, "The plan was too late to take over. The next one starts further ahead.")]
            start = max(start, job.join)
        try:
            if self.measured is not None and job.start is not None:
                if job.join is None:
                    self.measured.check_unmoved(now, job.start)
                else:
                    self.measured.check_following(now, self._playback)
        except InputError as error:
            return [_refusal(job.goal, error)]
        announced = self._playback.add(replace(motion, start=start), now, job.join is not None and now < job.join)
        return [*announced, _status(job.goal, answer.status)]


def _refusal(goal: Goal | None, error: InputError) -> Message:
    return _status(goal, {"status": "bad_input", "reason": str(error)})


def _status(goal: Goal | None, status: dict[str, Any]) -> Message:
    return STATUS, {"data": json.dumps(status | {"goal": goal}, default=lambda value: value.tolist())}

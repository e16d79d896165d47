"""What the node does, apart from ROS: take goals, plan in the background, and play the result against a clock."""

from __future__ import annotations

import json
import math
from collections.abc import Sequence
from concurrent.futures import Executor, Future
from typing import Any

from ..planning.plan import STEP
from ..results.ros_messages import DESCRIPTION, Message, PlanMessages, Topic, nanoseconds, world_frame
from .markers import Markers
from .source import Answer, Source

STATUS = Topic("contactreach/status", "std_msgs/msg/String", latched=True)
START_DELAY = 0.5  # s from a plan to its first row, so that the trajectory arrives before it is due
LOOP_PAUSE = 1.0  # s at rest on the goal before a looped motion starts again


class Player:
    """Each method returns the messages to publish. Times are in nanoseconds.

    One goal is planned at a time; of those that arrive meanwhile, the last is planned next.
    """

    def __init__(self, source: Source, background: Executor, loop: bool = False) -> None:
        self._source, self._background, self._loop = source, background, loop
        self._world, _ = world_frame(source.robot, source.scenario.robot.floating)
        self._planning: tuple[list[float] | None, Future[Answer]] | None = None
        self._waiting: list[float] | None = None
        self._playing: tuple[PlanMessages, Markers, int] | None = None

    def begin(self) -> list[Message]:
        """Describe the robot, and start on the source's own goal."""
        return [(DESCRIPTION, {"data": self._source.urdf()}), self._start(None)]

    def request(self, point: Sequence[float], frame: str) -> list[Message]:
        """Take a point in the world as the next goal; only the output's axes count."""
        goal = [float(point[axis]) for axis in self._source.scenario.output.axes]
        if not all(map(math.isfinite, goal)):
            return [_status(None, {"status": "bad_input", "reason": f"The goal {goal} is not finite."})]
        if frame not in ("", self._world):
            reason = f"The goal is in the frame '{frame}'. Give it in '{self._world}'."
            return [_status(goal, {"status": "bad_input", "reason": reason})]
        if self._planning is None:
            return [self._start(goal)]
        self._waiting = goal
        return []

    def tick(self, now: int) -> list[Message]:
        """A finished answer, if there is one, and the row that is due. The last row is held."""
        due = self._collect(now)
        if self._playing is not None:
            messages, markers, started = self._playing
            elapsed = max(now - started, 0)
            if self._loop:
                elapsed %= nanoseconds(messages.plan.duration + LOOP_PAUSE)
            row = min(elapsed // nanoseconds(STEP), len(messages.plan.time) - 1)
            due += [*messages.at(row, now), markers.forces(row)]
        return due

    def _start(self, goal: list[float] | None) -> Message:
        self._planning = goal, self._background.submit(self._source.answer, goal)
        return _status(goal, {"status": "planning", "reason": ""})

    def _collect(self, now: int) -> list[Message]:
        if self._planning is None or not self._planning[1].done():
            return []
        goal, answer = self._planning[0], self._planning[1].result()
        self._planning, due = None, []
        if answer.plan is not None:
            messages = PlanMessages(answer.plan)
            markers = Markers(messages)
            start = now + nanoseconds(START_DELAY)
            self._playing = messages, markers, start
            due += [*messages.whole(start), markers.scene()]
        due.append(_status(goal, answer.status))
        if self._waiting is not None:
            due.append(self._start(self._waiting))
            self._waiting = None
        return due


def _status(goal: list[float] | None, status: dict[str, Any]) -> Message:
    return STATUS, {"data": json.dumps(status | {"goal": goal}, default=lambda value: value.tolist())}

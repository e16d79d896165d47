"""Plans laid out on the node's clock, one after the other. Times are in nanoseconds."""

from __future__ import annotations

from dataclasses import dataclass

from ..planning.plan import STEP, Plan
from ..results.ros_messages import Message, PlanMessages, controller_trajectory, nanoseconds
from .markers import Markers

ROW = nanoseconds(STEP)
LOOP_PAUSE = 1.0  # s at rest on the goal before a looped motion starts again
COMMAND_ROWS = 5  # rows between the controller's points. It joins them by splines, and a short message arrives sooner.


@dataclass(frozen=True)
class Motion:
    """A plan whose first row is due at ``start``."""

    messages: PlanMessages
    markers: Markers
    start: int

    @property
    def plan(self) -> Plan:
        """What is played."""
        return self.messages.plan

    @property
    def end(self) -> int:
        """When the last row is due."""
        return self.start + (len(self.plan.time) - 1) * ROW

    def row(self, time: int) -> int:
        """The row that is due. Before the start it is the first, and after the end the last."""
        return (min(max(time, self.start), self.end) - self.start) // ROW


class Playback:
    """The motion that is under way, and those that will take over from it."""

    def __init__(self, loop: bool) -> None:
        self._loop = loop
        self._motions: list[Motion] = []

    @property
    def last(self) -> Motion | None:
        """The motion that was added last."""
        return self._motions[-1] if self._motions else None

    def at(self, time: int) -> Motion:
        """The motion that has the robot at some time."""
        return next((each for each in reversed(self._motions) if each.start <= time), self._motions[0])

    def add(self, motion: Motion, now: int, continues: bool) -> list[Message]:
        """Play a motion from its start, and announce it. Only if it ``continues`` them do the earlier ones play on."""
        scene = motion.markers.scene(self.last.markers if self.last else None)
        earlier = [each for each in self._motions if continues and self.at(now).start <= each.start < motion.start]
        self._motions = [*earlier, motion]
        return [self._command(now), *motion.messages.whole(motion.start), scene]

    def tick(self, now: int) -> list[Message]:
        """The row that is due. The last row is held."""
        if not self._motions:
            return []
        motion, time = self.at(now), now
        if self._loop and now > motion.start:
            time = motion.start + (now - motion.start) % (motion.end - motion.start + nanoseconds(LOOP_PAUSE))
        return [*motion.messages.at(motion.row(time), now), motion.markers.forces(motion.row(time))]

    def _command(self, now: int) -> Message:
        """All that is still to come, because the controller drops its trajectory as soon as it gets another."""
        parts, first = [], self._motions[0]
        for motion, following in zip(self._motions, [*self._motions[1:], None], strict=True):
            last = len(motion.plan.time) - 1
            rows = [*range(motion.row(now), last, COMMAND_ROWS), last]
            rows = [row for row in rows if following is None or motion.start + row * ROW < following.start]
            parts.append((motion.plan, motion.start, rows))
        return controller_trajectory(first.start + first.row(now) * ROW, parts)

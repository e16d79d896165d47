"""From steps and waypoints, in order, to the phases of a motion."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ...arrays import Array
from ...scenario.spec import Contact
from ...task.phases import Phase, Waypoint
from ...task.schedule import Schedule, Stay

Frames = Mapping[str, Array]  # by contact, the (4, 4) frame of a support as in `Stay`


@dataclass(frozen=True, eq=False)
class PlacedStep:
    """A step whose landings are known.

    Attributes:
        key: Its place in the scenario.
        duration: In the air, in s, if it is given.
        usual: The seconds before its lift-off and in the air that an earlier plan has found to work.
    """

    key: str
    landings: Frames
    lift: tuple[str, ...] = ()
    duration: float | None = None
    usual: tuple[float, float] | None = None


@dataclass(frozen=True)
class Timeline:
    """The phases of a motion, and who stands where in them.

    Attributes:
        steps: Each step with the phase that ends as it lands, or that begins as it lifts if it does not land.
    """

    phases: tuple[Phase, ...]
    schedule: Schedule
    steps: tuple[tuple[PlacedStep, int], ...]

    def in_the_air(self, index: int) -> range:
        """The phases in which all the contacts of a step are in the air, since the last landing before it."""
        step, phase = self.steps[index]
        names = [contact.name for contact in self.schedule.contacts]
        own = [
            s
            for s in self.schedule.swings
            if names[s.contact] in (*step.landings, *step.lift) and s.first <= phase < s.end
        ]
        landed = max((end + 1 for earlier, end in self.steps[:index] if earlier.landings), default=0)
        return range(max(landed, *(swing.first for swing in own)), min(swing.end for swing in own))

    def step_at(self, phase: int) -> int:
        """The index of the step that a phase belongs to or prepares; the last for the phases after it."""
        return next((index for index, (_, end) in enumerate(self.steps) if end >= phase), len(self.steps) - 1)


def lay_out(
    contacts: tuple[Contact, ...], down: Frames, events: Sequence[PlacedStep | Waypoint], shares: Array | None = None
) -> Timeline:
    """The timeline from contacts that are ``down`` at the start with some ``shares``. The last event is the goal.

    A step that lifts a contact begins with a phase in which that contact's load fades. A waypoint is a phase of its
    own, with all the contacts that are down.
    """
    names, phases, steps = [contact.name for contact in contacts], list[Phase](), []
    open_, stays = {name: (0, frame) for name, frame in down.items()}, []
    for event in events:
        if isinstance(event, Waypoint):
            phases.append(Phase(frozenset(open_), event.goals, rests=event.stop is not None))
            phases += [Phase(frozenset(open_), duration=event.stop, still=True)] if event.stop else []
            continue
        if lifting := [name for name in (*event.landings, *event.lift) if name in open_]:
            phases.append(Phase(frozenset(open_)))
        for name in lifting:
            first, frame = open_.pop(name)
            stays.append(Stay(names.index(name), first, len(phases), frame))
        steps.append((event, len(phases)))
        phases.append(Phase(frozenset(open_)))
        open_ |= {name: (len(phases), frame) for name, frame in event.landings.items()}
    stays += [Stay(names.index(name), first, len(phases), frame) for name, (first, frame) in open_.items()]
    stays.sort(key=lambda stay: (stay.first, stay.contact))
    return Timeline(tuple(phases), Schedule(contacts, len(phases), tuple(stays), shares), tuple(steps))


def frames_at_joins(schedule: Schedule, contact: int, start: Array) -> tuple[Array, np.ndarray]:
    """A contact's latest frame at each join, from one at the start, and whether it is on that support then."""
    frames, down = np.tile(start, (schedule.phases + 1, 1, 1)), np.zeros(schedule.phases + 1, bool)
    for stay in (stay for stay in schedule.stays if stay.contact == contact):
        frames[stay.first :], down[stay.first : stay.end + 1] = stay.frame, True
    return frames, down

"""A motion is a sequence of phases. The paper's case has one."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Array
from .constraints import PathConstraint
from .goals import Goal
from .posture import Posture
from .schedule import Schedule


@dataclass(frozen=True)
class Waypoint:
    """A via or the goal: its parts, and for how many seconds the robot rests there; None if it does not stop."""

    goals: tuple[Goal, ...]
    stop: float | None = None


@dataclass(frozen=True)
class Phase:
    """A stretch of time in which the same contacts, by name, are ``touching``. Its ``goals`` hold at its end.

    Attributes:
        duration: In s, if it is given.
        rests: Whether it ends at rest, as the last phase always does.
        nominal: The duration that suits the robot, in a motion with steps.
        still: Whether the robot is at rest throughout.
    """

    touching: frozenset[str]
    goals: tuple[Goal, ...] = ()
    duration: float | None = None
    rests: bool = False
    still: bool = False
    nominal: float = 0.0


@dataclass(frozen=True)
class Task:
    """What one program is asked for.

    Attributes:
        path: The constraints on every pose.
        posture: The preferences among poses.
        margin: The share of each cone and limit that stays unused.
        ignored: Kinds of constraint that the search for a pose leaves out, to learn which one is in the way.
        schedule: The supports of movable contacts.
    """

    phases: tuple[Phase, ...]
    path: tuple[PathConstraint, ...]
    posture: Posture
    margin: float
    ignored: tuple[str, ...] = ()
    schedule: Schedule | None = None

    def support(self, progress: Array) -> Array:
        """`ContactSet.support` at some instants."""
        return self.schedule.support(progress) if self.schedule else np.zeros((len(progress), 0))

    @property
    def goals(self) -> tuple[Goal, ...]:
        """Those at the end."""
        return self.phases[-1].goals

    def ending_at(self, *goals: Goal) -> Task:
        """The same task with other goals at the end."""
        return replace(self, phases=(*self.phases[:-1], replace(self.phases[-1], goals=goals)))

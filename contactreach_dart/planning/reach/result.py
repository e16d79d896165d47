"""What the reachability analysis returns."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...arrays import Array, Indices
from ...scenario.spec import Scenario


@dataclass(frozen=True, eq=False)
class RestingPoses:
    """Poses that can be held, a row each. The first is the start.

    Attributes:
        margin: The steady push that the pose withstands from its weakest side, in N.
        base: A floating base's position and quaternion (x, y, z, w).
        position: Of each joint.
    """

    output: Array
    margin: Array
    base: Array | None
    position: Array


@dataclass(frozen=True, eq=False)
class ReachedStates:
    """States that a motion from the start reaches, a row each, in order of time. The first is the start.

    Attributes:
        time: At which the state is reached, in s. It can be reached after any later step too, by waiting first.
        parent: The row of the state one step earlier; -1 for the start.
        effort: Of each joint at the beginning, middle and end of the step from the parent, (rows, 3, joints).
    """

    time: Array
    parent: Indices
    output: Array
    base: Array | None
    position: Array
    velocity: Array
    effort: Array

    def witness(self, row: int) -> Indices:
        """The rows of the motion that leads to a state, from the start on."""
        rows = [range(len(self.time))[row]]
        while rows[-1]:
            rows.append(int(self.parent[rows[-1]]))
        return np.array(rows[::-1])


@dataclass(frozen=True, eq=False)
class Reach:
    """Where a scenario's output can rest, and where it can be after each step.

    Attributes:
        joints: The movable joints' names, in the order of the columns.
        time: 0 and the end of each step, in s.
        size: The length, area or volume of the hull of what is reached by each time. It is an estimate.
        warnings: About the robot's model and this run, as sentences.
    """

    scenario: Scenario
    joints: tuple[str, ...]
    time: Array
    size: Array
    resting: RestingPoses
    reached: ReachedStates
    warnings: tuple[str, ...]

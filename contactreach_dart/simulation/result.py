"""What DART made of a plan."""

from __future__ import annotations

from dataclasses import dataclass, field

from ..arrays import Array


@dataclass(frozen=True, eq=False)
class Replay:
    """A simulated motion, with the plan's rows; it has fewer if the simulation had to stop early.

    Attributes:
        passed: Whether the motion kept to the plan, its limits and clear of everything.
        reason: When and where it did not; empty if it passed.
        force_rms: Simulated minus planned force at the worst contact, as a share of the robot's weight.
        force_peak: The same at the worst row.
        slip: The farthest that a contact moved from where it began, in m.
        goal_error: From the last row's output to the goal, in m.
        time: (rows,).
        coordinates: The DART skeleton's positions, (rows, degrees of freedom).
        output: (rows, output axes).
        wrenches: By contact, as in the plan, (rows, 6).
        effort: What the motors applied, in the plan's columns, (rows, joints).
    """

    passed: bool
    reason: str
    force_rms: float
    force_peak: float
    slip: float
    goal_error: float
    time: Array = field(repr=False)
    coordinates: Array = field(repr=False)
    output: Array = field(repr=False)
    wrenches: dict[str, Array] = field(repr=False)
    effort: Array = field(repr=False)

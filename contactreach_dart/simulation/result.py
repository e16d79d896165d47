"""What DART made of a plan."""

from __future__ import annotations

from dataclasses import dataclass, field

from ..arrays import Array


@dataclass(frozen=True)
class OwnFeet:
    """The replay on the URDF's own collision shapes.

    Attributes:
        passed: Whether the robot was upright and near its plan a second after the end.
        goal_error: How far the output then was from its planned end, in m.
    """

    passed: bool
    goal_error: float


@dataclass(frozen=True, eq=False)
class Replay:
    """A simulated motion, with the plan's rows; it has fewer if the simulation had to stop early.

    Attributes:
        passed: Whether the motion kept to the plan, its limits and clear of everything, and held on its own feet.
        reason: When and where it did not; empty if it passed.
        force_rms: Simulated minus planned force at the worst contact, as a share of the robot's weight. In a plan
            with steps, it is of means over 25 ms.
        force_peak: The same at the worst row.
        slip: The farthest that a contact moved in one stance, in m.
        goal_error: The farthest that a point ended from its goal, in m. If the goal places none, how far the output
            ended from where the plan has it.
        time: (rows,).
        coordinates: The DART skeleton's positions, (rows, degrees of freedom).
        output: (rows, output axes).
        wrenches: By contact, DART's, in the plan's convention, (rows, 6).
        effort: What the motors applied, in the plan's columns, (rows, joints).
        own_feet: None if the scenario declares its feet, or no contact's link has a collision shape.
        notes: What could not be compared or tried, as sentences.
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
    own_feet: OwnFeet | None = None
    notes: tuple[str, ...] = ()

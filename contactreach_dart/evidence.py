"""What the stages found on the way to a plan or a refusal, in the output's d dimensions."""

from __future__ import annotations

from dataclasses import dataclass, field

from .arrays import Array, Mask


@dataclass
class Evidence:
    """What a report draws. A stage that did not run leaves its fields empty.

    Attributes:
        start: The start's output, (d,).
        goal: The goal, (d,).
        sample_counts: How many states were ``drawn``, ``projected``, ``feasible``, ``holdable`` and ``free``.
        sample_outputs: A few thousand of the feasible samples' outputs, (samples, d).
        sample_usable: Which of those can be held at rest and touch nothing, (samples,).
        ellipsoid_mean: The ellipsoid's centre, (d,).
        ellipsoid_shape: E, (d, d), such that the ellipsoid is (y - mean)' inv(E) (y - mean) <= 1.
        grid_origin: The lowest corner of the grid, (d,).
        grid_step: The edge of a cell, in m.
        grid_open: The cells that the route could use, an array with d axes.
        route: Cell centres from start to goal, (cells, d).
        reach_outputs: The outputs of the states that the segments' reachable sets hold, (states, d).
        reach_times: When each is reached, counted from the start of the motion, (states,).
        timings: Seconds by stage.
        notes: Warnings, and stages that were skipped, as sentences.
    """

    start: Array
    goal: Array
    sample_counts: dict[str, int] = field(default_factory=dict)
    sample_outputs: Array | None = None
    sample_usable: Mask | None = None
    ellipsoid_mean: Array | None = None
    ellipsoid_shape: Array | None = None
    grid_origin: Array | None = None
    grid_step: float | None = None
    grid_open: Mask | None = None
    route: Array | None = None
    reach_outputs: Array | None = None
    reach_times: Array | None = None
    timings: dict[str, float] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)

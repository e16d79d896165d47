"""By how much a replay may leave its plan, and how it is told when it does."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...arrays import Array
from ...planning.plan import STEP, Plan
from ..stances import takes_steps

TRACKING = 1e-3  # m by which a point or a sliding joint may pass a bound that the plan touches
ANGLE_TRACKING = 5e-3  # rad; the same for a link's orientation or a turning joint


@dataclass(frozen=True)
class Bounds:
    """Those that depend on whether the robot takes steps.

    Attributes:
        force_rms: Of simulated minus planned force, as a share of the robot's weight; ``force_peak`` likewise.
        slip: Of a contact in one stance, in m.
        place: From the goal, or from a foothold, in m.
        window: The rows over which forces are averaged before they are compared.
    """

    force_rms: float
    force_peak: float
    slip: float
    place: float
    window: int

    def averaged(self, values: Array) -> Array:
        """The mean over the window around each row. Near the ends it is over the first or the last whole window."""
        window = min(self.window, len(values))
        if window == 1:
            return values
        means = np.lib.stride_tricks.sliding_window_view(values, window, axis=0).mean(axis=-1)
        return np.asarray(means[np.clip(np.arange(len(values)) - window // 2, 0, len(means) - 1)])


STANDING = Bounds(force_rms=0.01, force_peak=0.05, slip=1e-3, place=5e-3, window=1)
# A rigid foot that lands a millisecond early gives a spike of force with next to no impulse.
STEPPING = Bounds(force_rms=0.02, force_peak=0.1, slip=2e-3, place=0.01, window=25)


def bounds_for(plan: Plan) -> Bounds:
    """Those by which a plan is judged."""
    return STEPPING if takes_steps(plan) else STANDING


@dataclass(frozen=True, order=True)
class Fault:
    """One way in which a replay left its plan, and the row at which it did."""

    row: int
    text: str

    def __str__(self) -> str:
        return f"At {self.row * STEP:.3f} s {self.text}."


def first_above(values: Array, bound: float) -> int:
    """The first row whose value is above a bound."""
    return int(np.argmax(values > bound))


def root_mean_square(values: Array) -> float:
    """Of all the values."""
    return float(np.hypot.reduce(values) / np.sqrt(len(values)))

"""From a route's waypoints to close body poses along it, with their headings."""

from __future__ import annotations

import numpy as np
from scipy.ndimage import gaussian_filter1d

from ...arrays import Array

POINTS_PER_HEIGHT = 40  # of the line before it is spaced by steps
ROUNDING = 0.2  # heights over which a corner is rounded
TURNING = 1.0  # heights of the way in which the robot turns onto it, and off it at the end
FACING = (1.0, 0.6, 0.3, 0.0)  # shares of the turn that would face the way
POSES_PER_CYCLE = 12  # of usual steps


def body_path(waypoints: Array, headings: Array, usual: Array, height: float, round_: bool) -> Array:
    """Body poses through some waypoints from one heading to another, evenly spaced in cycles of ``usual`` steps.

    The robot faces along the way. If that is straight, or the robot is ``round_`` and so as wide in any heading, it may
    also turn less, and go partly sideways; it does whichever takes the fewest steps.
    """
    lengths = np.concatenate([[0], np.cumsum(np.linalg.norm(np.diff(waypoints, axis=0), axis=1) + 1e-9)])
    along = np.linspace(0, lengths[-1], int(lengths[-1] / height * POINTS_PER_HEIGHT) + 30)
    line = np.interp(along, lengths, waypoints @ [1, 1j])
    mirrored = np.concatenate([2 * line[0] - line[:0:-1], line, 2 * line[-1] - line[-2::-1]])
    line = gaussian_filter1d(mirrored, min(ROUNDING * height / along[1], len(line) / 5))[len(line) - 1 :][: len(line)]
    even, ways = np.linspace(headings[0], headings[1], len(line)), []
    blend = min(TURNING * height, lengths[-1] / 2)
    for facing in (0.0, np.pi):
        tangent = np.unwrap(np.angle(np.gradient(line) + 1e-15)) + facing
        tangent -= 2 * np.pi * np.round((tangent.mean() - headings.mean()) / (2 * np.pi))
        first, last = ((1 - distance / blend).clip(0) for distance in (along, along[::-1]))
        along_way = tangent + (headings[0] - tangent[0]) * first + (headings[1] - tangent[-1]) * last
        ways += [even + share * (along_way - even) for share in FACING[: None if round_ or len(waypoints) == 2 else 1]]
    cycles = [np.concatenate([[0], np.cumsum(_cycles(line, heading, usual))]) for heading in ways]
    best = int(np.argmin([each[-1] for each in cycles]))
    spaced = np.linspace(0, cycles[best][-1], int(np.ceil(cycles[best][-1] * POSES_PER_CYCLE)) + 2)
    return np.column_stack([np.interp(spaced, cycles[best], each) for each in (line.real, line.imag, ways[best])])


def _cycles(line: Array, heading: Array, usual: Array) -> Array:
    moves = np.diff(line) * np.exp(-1j * heading[1:])
    ahead = moves.real / np.where(moves.real > 0, usual[0], usual[1])
    return np.asarray(np.sqrt(ahead**2 + (moves.imag / usual[2]) ** 2 + (np.diff(heading) / usual[3]) ** 2) + 1e-12)

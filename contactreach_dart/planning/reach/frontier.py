"""Which of a step's draws go on: those on the boundary now, and those that are heading for it."""

from __future__ import annotations

import numpy as np

from ...arrays import Array, Indices
from .hull import Hull, concave_hull

LOOKAHEADS = (0.0, 0.15, 0.4, 1.0)  # shares of the time that is left
HULL_SHARE = 0.25  # of the kept states, at most
LEADER_SHARE = 0.5
MOST_DIRECTIONS = 32  # for each lookahead; more mostly find the same leaders
OUTLINE_CELLS = {1: 1000, 2: 40, 3: 12}  # along each axis, by the output's dimension
DIRECTION_NUMBERS = 2**21  # heights in memory at once


def choose_boundary(
    output: Array, velocity: Array, free_time: Array, time_left: float, count: int, rng: np.random.Generator
) -> Indices:
    """About ``count`` rows: the outputs' concave hull, the leaders by where they coast to, and an even fill.

    Args:
        output: Of each draw at the step's end, with its ``velocity``.
        free_time: For which each could coast before a joint meets its limit, in s.
    """
    if len(output) <= count:
        return np.arange(len(output))
    rim = rng.permutation(outline(output).boundary)[: int(HULL_SHARE * count) + 1]
    chosen, safe = [rim], np.flatnonzero(free_time >= time_left / 2)
    each = min(int(LEADER_SHARE * count / len(LOOKAHEADS)) + 1, MOST_DIRECTIONS)
    for share in LOOKAHEADS:
        ahead = output + np.minimum(share * time_left, free_time)[:, None] * velocity
        chosen.append(farthest(ahead, each, rng))
        if len(safe):
            chosen.append(safe[farthest(ahead[safe], each, rng)])
    leaders = np.unique(np.concatenate(chosen))
    others = np.setdiff1d(np.arange(len(output)), leaders)
    return np.union1d(leaders, others[spread(np.hstack([output, velocity])[others], count - len(leaders), rng)])


def outline(points: Array) -> Hull:
    """The concave hull of reached outputs.

    They crowd near the start and many coincide, which would make the hull take the sparser rim for strays. So each
    cell of a grid gives only its point farthest from the middle.
    """
    dimension, cells = points.shape[1], OUTLINE_CELLS[points.shape[1]]
    scaled = (points - points.min(0)) / np.maximum(np.ptp(points, axis=0), np.finfo(float).tiny)
    order = np.argsort(-np.linalg.norm(scaled - scaled.mean(0), axis=1), kind="stable")
    names = (scaled[order] * cells).astype(np.int64) @ (cells + 1) ** np.arange(dimension)
    kept = np.sort(order[np.unique(names, return_index=True)[1]])
    hull = concave_hull(points[kept])
    return Hull(kept[hull.boundary], hull.measure, kept[hull.faces])


def farthest(points: Array, count: int, rng: np.random.Generator) -> Indices:
    """The farthest point along each of ``count`` random directions, which are even for the set's own shape."""
    centered = points - points.mean(0)
    variances, axes = np.linalg.eigh(centered.T @ centered)
    widths = np.sqrt(np.maximum(variances, 1e-6 * variances[-1])) + np.finfo(float).tiny ** 0.25
    directions = rng.standard_normal((count, points.shape[1])) / widths @ axes.T
    batches = np.array_split(directions, count * len(points) // DIRECTION_NUMBERS + 1)
    return np.unique(np.concatenate([(batch @ centered.T).argmax(1) for batch in batches]))


def spread(points: Array, count: int, rng: np.random.Generator) -> Indices:
    """``count`` rows from as many different cells of a grid, so that a crowded place gets no more than a bare one."""
    order = rng.permutation(len(points))
    if not 0 < count < len(points):
        return order[: max(count, 0)]
    scaled = (points[order] - points.min(0)) / np.maximum(np.ptp(points, axis=0), np.finfo(float).tiny)
    for cells in 2 ** np.arange(1, 10, 0.5):
        names = (scaled * cells).astype(np.int64) @ (int(cells) + 1) ** np.arange(points.shape[1])
        if len(firsts := np.unique(names, return_index=True)[1]) >= count:
            break
    return np.asarray(order[rng.permutation(firsts)[:count]])

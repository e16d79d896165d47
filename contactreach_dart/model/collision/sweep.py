"""Checking every row of a motion while measuring few of them."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from ...arrays import Array, Indices
from .bounds import Bounds
from .pairs import Hit, Pair, to_coal
from .proximities import Entry, Proximities, gather
from .solids import WORLD, Solid

KEPT_SHARE = 0.5  # of its clearance that a pair must keep; the rest is for the optimiser's error between its rows
BLOCK = 24  # rows that share one broad phase
MARGIN_ROWS = 12  # rows at which the smallest gap is looked for even if all is far
MARGIN_PAIRS = 12  # pairs measured for it


def sweep(pairs: Sequence[Pair], bounds: Bounds, transforms: Array) -> Proximities:
    """The worst row of each run of rows in which a pair is too close.

    A block of rows is clear for a pair if the bound at its middle row exceeds how far the two solids move
    within it. In the other blocks, each row that is measured clears those that differ little from it.
    """
    if not pairs or not len(transforms):
        return gather([], len(pairs))
    length = min(BLOCK, len(transforms))
    blocks = np.minimum(np.arange(0, len(transforms), length), len(transforms) - length)[:, None] + np.arange(length)
    middles = transforms[blocks[:, length // 2]]
    travel = _travel(bounds, transforms, middles, length)
    required = KEPT_SHARE * np.array([pair.clearance for pair in pairs])
    doubtful = np.zeros((len(pairs), len(blocks)), bool)
    for close in bounds.candidates(middles, required[:, None] + travel[bounds.first] + travel[bounds.second]):
        doubtful[close.pair, close.row] = True
    offending: list[Entry] = []
    seen: list[Entry] = []
    for index in np.flatnonzero(doubtful.any(axis=1)):
        pair = pairs[index]
        hits = _advance(pair, transforms, np.unique(blocks[doubtful[index]]), required[index])
        seen.append(_worst(hits))
        too_close = [entry for entry in hits if entry[2].distance < required[index]]
        ends = [0, *(np.flatnonzero(np.diff([row for row, _, _ in too_close]) > 1) + 1), len(too_close)]
        offending += [_worst(too_close[start:end]) for start, end in pairwise(ends) if start < end]
    offending.sort(key=lambda entry: entry[0])
    return gather(offending, len(pairs), KEPT_SHARE, seen or _nearest(pairs, bounds, transforms, required))


def _worst(entries: Sequence[Entry]) -> Entry:
    return min(entries, key=lambda entry: entry[2].distance)


def _travel(bounds: Bounds, transforms: Array, middles: Array, length: int) -> Array:
    """(solids, blocks): a bound on how far any point of a solid is from where it is at the block's middle row."""
    whole = transforms[: len(transforms) // length * length].reshape(-1, length, *transforms.shape[1:])
    highest, lowest = (
        np.concatenate([extreme(whole, axis=1), extreme(transforms[None, -length:], axis=1)])[: len(middles)]
        for extreme in (np.max, np.min)
    )
    spread = np.maximum(highest - middles, middles - lowest)
    if not np.isfinite(spread).all():
        raise ValueError("a motion's transforms must be finite")
    moving = len(bounds.links)
    extents = (
        np.abs(bounds.offsets[:moving]) @ np.append(bounds.half_sizes[:moving], np.ones((moving, 1)), 1)[..., None]
    )
    travel = np.zeros((len(bounds.offsets), len(middles)))
    travel[:moving] = np.linalg.norm((spread[:, bounds.links] * extents[:, None, :, 0]).sum(axis=3), axis=2).T
    return travel


def _frames(solid: Solid, transforms: Array, rows: Indices) -> Array:
    if solid.link == WORLD:
        return np.broadcast_to(solid.transform_solid_to_link[:3], (len(rows), 3, 4))
    return (transforms[rows, solid.link].reshape(-1, 4) @ solid.transform_solid_to_link).reshape(-1, 3, 4)


def _advance(pair: Pair, transforms: Array, rows: Indices, required: float) -> list[Entry]:
    """Measure rows in order, leaving out those that an earlier measurement proves ``required`` apart."""
    frame_a, frame_b = _frames(pair.a, transforms, rows), _frames(pair.b, transforms, rows)
    relative = frame_a.copy()
    relative[:, :, 3] -= frame_b[:, :, 3]
    relative = frame_b[:, :, :3].transpose(0, 2, 1) @ relative
    entries: list[Entry] = []
    waiting = np.arange(len(rows))
    while len(waiting):
        now, waiting = waiting[0], waiting[1:]
        at_a, at_b = to_coal(frame_a[now]), to_coal(frame_b[now])
        (hit,) = pair.closest(at_a, at_b)
        entries.append((int(rows[now]), pair, hit))
        if hit.distance > required:
            change = relative[waiting] - relative[now]
            hulls = hit if pair.convex else pair.between_hulls(at_a, at_b)
            waiting = waiting[_least_distance(pair, hit, hulls, frame_b[now, :, :3], change) < required]
    return entries


def _least_distance(pair: Pair, hit: Hit, hulls: Hit, axes_b: Array, change: Array) -> Array:
    """Lower bounds on the distance after a's [R | p] in b's frame has changed by each of (n, 3, 4).

    The plane between the hulls stays with b, and a can near it only by its motion along the normal. That lets it
    slide far. Pieces have no one plane, so for them a's motion in any direction counts.
    """
    along = (hulls.normal @ axes_b) @ change.transpose(1, 0, 2).reshape(3, -1)
    along = along.reshape(-1, 4)
    least: Array = hulls.distance + along[:, 3] - np.abs(along[:, :3]) @ pair.a.half_size
    if not pair.convex:
        moved = (np.abs(change).reshape(-1, 4) @ np.append(pair.a.half_size, 1.0)).reshape(-1, 3)
        least = np.maximum(least, hit.distance - np.linalg.norm(moved, axis=1))
    return least


def _nearest(pairs: Sequence[Pair], bounds: Bounds, transforms: Array, required: Array) -> list[Entry]:
    """Where the broad phase has cleared everything, measure the pairs that it found closest."""
    rows = np.linspace(0, len(transforms) - 1, MARGIN_ROWS).astype(np.intp)
    entries: list[Entry] = []
    for close in bounds.candidates(transforms[rows], np.full((1, 1), np.inf)):
        for index in np.argsort(close.distance - required[close.pair])[:MARGIN_PAIRS]:
            pair = pairs[close.pair[index]]
            (hit,) = pair.closest(to_coal(close.frame_a[index]), to_coal(close.frame_b[index]))
            entries.append((int(rows[close.row[index]]), pair, hit))
    return entries

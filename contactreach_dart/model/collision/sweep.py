"""Checking every row of a motion while measuring few of them."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from ...arrays import Array, Indices
from .bounds import Bounds
from .pairs import Hit, Pair, relative, to_coal
from .proximities import Entry, Proximities, gather

KEPT_SHARE = 0.5  # of its clearance that a pair must keep; the rest is for the optimiser's error between its rows
EXTRA_DIP = 3e-4  # m; the same room for a pair that may overlap
BLOCK = 24  # rows that share one broad phase
MARGIN_ROWS = 12  # rows at which the smallest gap is looked for even if all is far
MARGIN_PAIRS = 12  # pairs measured for it


def kept(clearances: Array) -> Array:
    """What pairs must keep on every row, of the clearances that the optimiser aims for."""
    return np.where(clearances > 0, KEPT_SHARE * clearances, clearances - EXTRA_DIP)


def sweep(pairs: Sequence[Pair], bounds: Bounds, transforms: Array) -> Proximities:
    """The worst row of each run of rows in which a pair is too close.

    A block of rows is clear for a pair if the bound at its middle row exceeds how far the two solids move
    within it. In the other blocks, each row that is measured clears those that differ little from it.
    """
    if not pairs or not len(transforms):
        return gather([], transforms, len(pairs))
    length = min(BLOCK, len(transforms))
    blocks = np.minimum(np.arange(0, len(transforms), length), len(transforms) - length)[:, None] + np.arange(length)
    middles = transforms[blocks[:, length // 2]]
    travel = _travel(bounds, transforms, middles, length)
    required = kept(np.array([pair.clearance for pair in pairs]))
    doubtful = np.zeros((len(pairs), len(blocks)), bool)
    for close in bounds.candidates(middles, required[:, None] + travel[bounds.first] + travel[bounds.second]):
        doubtful[close.pair, close.row] = True
    offending: list[Entry] = []
    seen: list[Entry] = []
    for index in np.flatnonzero(doubtful.any(axis=1)).tolist():
        pair = pairs[index]
        hits = _advance(pair, transforms, np.flatnonzero(np.bincount(blocks[doubtful[index]].ravel())), required[index])
        seen.append(_worst(hits))
        too_close = [entry for entry in hits if entry[2].distance < required[index]]
        ends = [0, *(np.flatnonzero(np.diff([row for row, _, _ in too_close]) > 1) + 1), len(too_close)]
        offending += [_worst(too_close[start:end]) for start, end in pairwise(ends) if start < end]
    offending.sort(key=lambda entry: entry[0])
    return gather(offending, transforms, len(pairs), kept, seen or _nearest(pairs, bounds, transforms, required))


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


def _advance(pair: Pair, transforms: Array, rows: Indices, required: float) -> list[Entry]:
    """Measure rows in order, leaving out those that an earlier measurement proves ``required`` apart."""
    spanned = transforms[rows[0] : rows[-1] + 1]
    frames = relative(pair.a.frame(spanned), pair.b.frame(spanned))[rows - rows[0]]
    entries: list[Entry] = []
    while len(rows):
        at = to_coal(frames[0])
        (hit,) = pair.closest(at)
        entries.append((int(rows[0]), pair, hit))
        waiting: slice | Indices = slice(1, None)
        if hit.distance > required:
            hulls = hit if pair.convex else pair.between_hulls(at)
            waiting = np.flatnonzero(_least_distance(pair, hit, hulls, frames[1:] - frames[0]) < required) + 1
        rows, frames = rows[waiting], frames[waiting]
    return entries


def _least_distance(pair: Pair, hit: Hit, hulls: Hit, change: Array) -> Array:
    """Lower bounds on the distance after a's [R | p] in b's frame has changed by each of (n, 3, 4).

    The plane between the hulls stays with b, and a can near it only by its motion along the normal. That lets it
    slide far. Pieces have no one plane, so for them a's motion in any direction counts.
    """
    along = change.reshape(-1, 12) @ (hulls.normal[:, None, None] * np.eye(4)).reshape(12, 4)
    least: Array = hulls.distance - along[:, 3] - np.abs(along[:, :3]) @ pair.a.half_size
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
            (hit,) = pair.closest(to_coal(close.frame[index]))
            entries.append((int(rows[close.row[index]]), pair, hit))
    return entries

"""The broad phase: lower bounds on distances over whole batches, from balls and then from boxes."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ...arrays import Array, Indices
from .pairs import Pair, relative
from .solids import WORLD

BATCH_ENTRIES = 60_000  # rows times pairs that are bounded at once, so that the arrays stay in the cache


class Candidates(NamedTuple):
    """Rows and pairs that may be close, a lower bound on each distance, and each a's (3, 4) frame in b's."""

    row: Indices
    pair: Indices
    distance: Array
    frame: Array


class Bounds:
    """The solids of some pairs as arrays. Those of links come before those of the world."""

    def __init__(self, pairs: Sequence[Pair]) -> None:
        used = dict.fromkeys(solid for pair in pairs for solid in (pair.a, pair.b))
        solids = sorted(used, key=lambda solid: solid.link == WORLD)
        place = {solid: index for index, solid in enumerate(solids)}
        self.count = len(pairs)
        self.first = np.array([place[pair.a] for pair in pairs], np.intp)
        self.second = np.array([place[pair.b] for pair in pairs], np.intp)
        self.links = np.array([solid.link for solid in solids if solid.link != WORLD], np.intp)
        self.offsets = np.array([solid.transform_solid_to_link for solid in solids]).reshape(-1, 4, 4)
        self.half_sizes = np.array([solid.half_size for solid in solids]).reshape(-1, 3)
        self._radii = np.linalg.norm(self.half_sizes, axis=1)
        self._between_links = np.flatnonzero(self.second < len(self.links))
        self._with_world = np.flatnonzero(self.second >= len(self.links))

    def frames(self, transforms: Array) -> Array:
        """Each solid's [R | p] in the world, (solids, rows, 3, 4)."""
        moving, rows = len(self.links), len(transforms)
        frames = np.empty((len(self.offsets), rows * 3, 4))
        of_links = transforms.transpose(1, 0, 2, 3)[self.links].reshape(moving, rows * 3, 4)
        np.matmul(of_links, self.offsets[:moving], out=frames[:moving])
        frames[moving:] = np.tile(self.offsets[moving:, :3], (1, rows, 1))
        return frames.reshape(len(frames), rows, 3, 4)

    def candidates(self, transforms: Array, limits: Array) -> Iterator[Candidates]:
        """In batches of whole rows, all that may be closer than ``limits``: (pairs, 1) or (pairs, rows)."""
        if not self.count:
            return
        limits = np.broadcast_to(limits, (self.count, len(transforms)))
        step = max(BATCH_ENTRIES // max(self.count, 16), 1)
        for start in range(0, len(transforms), step):
            frames, limit = self.frames(transforms[start : start + step]), limits[:, start : start + step]
            by_balls = self._ball_distances(frames)
            pair, row = np.nonzero(by_balls < limit)
            if not len(pair):
                continue
            first, second = self.first[pair], self.second[pair]
            frame = relative(frames[first, row], frames[second, row])
            by_boxes = box_distances(frame, self.half_sizes[first], self.half_sizes[second])
            kept = np.flatnonzero(by_boxes < limit[pair, row])
            pair, row = pair[kept], row[kept]
            distance = np.maximum(by_boxes[kept], by_balls[pair, row])
            if len(kept):
                yield Candidates(row + start, pair, distance, frame[kept])

    def _ball_distances(self, frames: Array) -> Array:
        """(pairs, rows), with a ball around each solid of a link. The world's may be huge, so they stay boxes."""
        centers = np.ascontiguousarray(frames[..., 3].transpose(0, 2, 1))
        distances = np.empty((self.count, frames.shape[1]))
        first, second = self.first[self._between_links], self.second[self._between_links]
        apart = centers[first] - centers[second]
        distances[self._between_links] = _lengths(apart) - self._radii[second, None]
        first, second = self.first[self._with_world], self.second[self._with_world]
        apart = self.offsets[second, :3, :3].transpose(0, 2, 1) @ (centers[first] - centers[second])
        excess = np.abs(apart) - self.half_sizes[second, :, None]
        distances[self._with_world] = _lengths(np.maximum(excess, 0.0)) + np.minimum(excess.max(axis=1), 0.0)
        distances -= self._radii[self.first, None]
        return distances


def box_distances(frame: Array, half_a: Array, half_b: Array) -> Array:
    """Lower bounds on the signed distances between boxes: from each to the other's box in its own axes."""
    frame, half_a, half_b = frame.transpose(1, 2, 0).copy(), half_a.T.copy(), half_b.T.copy()
    turn, apart = np.abs(frame[:, :3]), frame[:, 3]
    along_a = np.abs(np.einsum("ijn,in->jn", frame[:, :3], apart)) - half_a - np.einsum("ijn,in->jn", turn, half_b)
    along_b = np.abs(apart) - half_b - np.einsum("ijn,jn->in", turn, half_a)
    excess = np.stack([along_a, along_b])
    signed: Array = _lengths(np.maximum(excess, 0.0)) + np.minimum(excess.max(axis=1), 0.0)
    return np.asarray(signed.max(axis=0))


def _lengths(vectors: Array) -> Array:
    """Of (m, 3, n) vectors."""
    return np.asarray(np.sqrt(np.einsum("mxn,mxn->mn", vectors, vectors)))

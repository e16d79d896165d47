"""Signed distances to the keep-out regions of output space."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..arrays import Array, Indices
from ..scenario.spec import Box, Region

CHUNK_NUMBERS = 2**20  # distances in memory at once


class Regions:
    """Boxes and spheres, each held as a box with rounded corners."""

    def __init__(self, regions: Sequence[Region], dimension: int) -> None:
        halves = [np.array(r.size) / 2 if isinstance(r, Box) else np.zeros(dimension) for r in regions]
        self._centers = np.array([region.center for region in regions], float).reshape(-1, dimension)
        self._halves = np.array(halves).reshape(-1, dimension)
        self._radii = np.array([0.0 if isinstance(region, Box) else region.radius for region in regions])

    def __len__(self) -> int:
        return len(self._radii)

    def distances(self, points: Array) -> Array:
        """From each point to each region, negative inside: (points, regions)."""
        square, deepest = np.zeros((len(points), len(self))), np.full((len(points), len(self)), -np.inf)
        for axis in range(points.shape[1]):
            beyond = np.abs(points[:, axis, None] - self._centers[:, axis]) - self._halves[:, axis]
            square += np.maximum(beyond, 0) ** 2
            deepest = np.maximum(deepest, beyond)
        return np.sqrt(square) + np.minimum(deepest, 0) - self._radii

    def clearance(self, points: Array) -> Array:
        """From each point to the nearest region; infinite if there is none."""
        chunk = CHUNK_NUMBERS // max(len(self), 1)
        starts = range(0, max(len(points), 1), chunk)
        return np.concatenate([self.distances(points[at : at + chunk]).min(1, initial=np.inf) for at in starts])

    def within(self, points: Array, region: int, radius: float) -> Indices:
        """The points that are nearer than ``radius`` to one region."""
        beyond = np.maximum(np.abs(points - self._centers[region]) - self._halves[region], 0)
        return np.flatnonzero(np.vecdot(beyond, beyond) < (radius + self._radii[region]) ** 2)

    def normals(self, points: Array, regions: Indices) -> Array:
        """The gradient of each point's distance to the region given for it."""
        offsets = points - self._centers[regions]
        beyond = np.abs(offsets) - self._halves[regions]
        outward = np.maximum(beyond, 0)
        inside = ~outward.any(1)
        outward[inside, beyond[inside].argmax(1)] = 1
        return np.asarray(np.where(offsets < 0, -outward, outward) / np.linalg.norm(outward, axis=1, keepdims=True))

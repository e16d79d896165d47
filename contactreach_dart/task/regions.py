"""The keep-out regions of output space: signed distances to them, and the path constraint."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..arrays import Array, Indices, Mask
from ..scenario.spec import Box, Output, Region
from .constraints import DISTANCE_SCALE, REGION, Check, Inequalities, Label, check_slacks
from .poses import Poses

CHUNK_NUMBERS = 2**20  # distances in memory at once
REGION_RANGE = 0.3  # robot lengths; farther regions get no inequality
NEAREST_REGIONS = 6  # nor do any but this many at each instant
REGION_CLEARANCE = 0.004  # robot lengths; covers the corner that a path cuts between two instants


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


class KeepOut:
    """A `PathConstraint`: the output stays out of the regions.

    Args:
        ends: Outputs that the motion must visit. The optimiser keeps a clearance from each region, but no more than
            half of what these have. Without them it keeps none.
    """

    kind, density = "keep_out", 9  # regions are cheap, and can be thin

    def __init__(self, regions: Regions, output: Output, length: float, ends: Array | None) -> None:
        self._regions, self._output, self._length, self._scale = regions, output, length, DISTANCE_SCALE * length
        room = 0.0 if ends is None else regions.distances(ends).min(0).clip(0) / 2
        self._clearances = np.minimum(REGION_CLEARANCE * length, room)

    def inequalities(self, poses: Poses) -> Inequalities:
        outputs = poses.point(self._output)
        distances = self._regions.distances(outputs)
        near = distances < REGION_RANGE * self._length
        if len(self._regions) > NEAREST_REGIONS:
            near &= distances <= np.partition(distances, NEAREST_REGIONS - 1)[:, NEAREST_REGIONS - 1, None]
        instant, region = np.nonzero(near)

        def jacobian() -> Array:
            normals = self._regions.normals(outputs[instant], region)
            return -np.vecmat(normals, poses.point_jacobian(self._output)[instant]) / self._scale

        values = (self._clearances - distances)[instant, region] / self._scale
        return Inequalities(REGION, instant, region, values, jacobian, self._label)

    def allows(self, poses: Poses) -> Mask:
        return self._regions.clearance(poses.point(self._output)) > 0

    def check(self, poses: Poses) -> Check:
        labels = [self._label(region) for region in range(len(self._regions))]
        return check_slacks(labels, self._regions.distances(poses.point(self._output)))

    def _label(self, region: int) -> Label:
        return Label(self.kind, f"keep_out[{region}]", "m", self._scale)

"""Testing points against the true shape of a mesh or a cloud."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import cKDTree

from ...arrays import Array, Mask
from ...machine import import_open3d
from .interrupts import allow_interrupt
from .pieces import Reaches

OCCUPANCY_RAYS = 3  # they vote, since one that grazes an edge miscounts its crossings
BATCH = 256  # points measured at once; near the centre of a dense, round mesh each takes a millisecond
_MIXER = np.uint64(0x9E3779B97F4A7C15)  # 2^64 over the golden ratio, the usual multiplier of a hash


def cloud_reaches(points: Array, radius: float) -> Reaches:
    """A test against balls around (n, 3) points."""
    tree = cKDTree(points, balanced_tree=False)
    return lambda probes, limit: np.isfinite(tree.query(probes, distance_upper_bound=radius + limit)[0])


def mesh_reaches(triangles: Array) -> Reaches:
    """A test against (n, 3, 3) triangles. A mesh that is closed, with faces that look outward, has an inside."""
    open3d = import_open3d("A mesh obstacle")
    corners = triangles.astype(np.float32) + np.float32(0)  # the sum turns -0 into 0
    filled = _is_closed(corners) and np.einsum("nx,nx->", triangles[:, 0], np.cross(corners[:, 1], corners[:, 2])) > 0
    faces = np.arange(3 * len(corners), dtype=np.uint32).reshape(-1, 3)
    scene = open3d.t.geometry.RaycastingScene()
    scene.add_triangles(open3d.core.Tensor.from_numpy(corners.reshape(-1, 3)), open3d.core.Tensor.from_numpy(faces))

    def reaches(points: Array, limit: float) -> Mask:
        close, query = np.zeros(len(points), bool), points.astype(np.float32)
        if filled:
            close = scene.compute_occupancy(open3d.core.Tensor(query), nsamples=OCCUPANCY_RAYS).numpy() > 0
        outside = np.flatnonzero(~close)
        for batch in (outside[start : start + BATCH] for start in range(0, len(outside), BATCH)):
            allow_interrupt()
            close[batch] = scene.compute_distance(open3d.core.Tensor(query[batch])).numpy() <= limit
        return close

    reaches(triangles[0], 0.0)  # Open3D builds its tree at the first query, which could not be interrupted
    return reaches


def _is_closed(corners: NDArray[np.float32]) -> bool:
    """Whether each edge is run along as often in one direction as in the other. Sums of hashes need no sorting."""
    bits, vertices = corners.view(np.uint32), np.zeros((len(corners), 3), np.uint64)
    for axis in range(3):
        vertices = _mix(vertices + bits[..., axis])
    following = np.roll(vertices, 1, axis=1)
    return bool(_mix(vertices * _MIXER + following).sum() == _mix(following * _MIXER + vertices).sum())


def _mix(numbers: NDArray[np.uint64]) -> NDArray[np.uint64]:
    """Scramble in place, so that every bit depends on all the others."""
    for _ in range(2):
        numbers *= _MIXER
        numbers ^= numbers >> np.uint64(32)
    return numbers

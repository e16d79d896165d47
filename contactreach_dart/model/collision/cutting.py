"""Cutting a set of triangles (n, 3, 3) or of points (n, 3) in two, so that the halves' hulls are tighter."""

from __future__ import annotations

import numpy as np

from ...arrays import Array

ON_PLANE = 1e-6  # share of a piece's size within which a vertex lies on a plane: STL has seven digits
FACES_TRIED = 16  # triangles whose planes are candidates for a cut
LARGE_FACE = 0.04  # share of a piece's area above which a face is worth cutting along
SLIVER = 0.005  # share of a piece's size that a cut must leave on each side
SAMPLED = 4096  # triangles or points from which the axes and the rough shape of a larger set are taken


def sample_of(parts: Array) -> Array:
    """Up to `SAMPLED` of the triangles or points, always the same ones. A stride could follow a grid's rows."""
    return parts if len(parts) <= SAMPLED else parts[np.random.default_rng(0).integers(len(parts), size=SAMPLED)]


def cut_by_count(parts: Array) -> tuple[Array, Array]:
    """Halves of equally many points or whole triangles, across the longest side of the box around their centres."""
    corners = parts.reshape(len(parts), -1, 3)
    axis = np.ptp(sample_of(corners).sum(axis=1), axis=0).argmax()
    order = np.argpartition(np.einsum("nc->n", corners[..., axis]), len(parts) // 2)
    return parts.take(order[: len(parts) // 2], axis=0), parts.take(order[len(parts) // 2 :], axis=0)


def cut_triangles(triangles: Array) -> tuple[Array, Array]:
    """The surface on each side of a plane: that of a large face in a hollow, or else the middle of the box.

    Cuts along faces take furniture apart into its boards and legs.
    """
    vertices = triangles.reshape(-1, 3)
    lower, upper = vertices.min(axis=0), vertices.max(axis=0)
    size = float((upper - lower).max())
    normals = np.cross(triangles[:, 1] - triangles[:, 0], triangles[:, 2] - triangles[:, 0])
    across = np.eye(3)[(upper - lower).argmax()]
    normal, offset = _hollow_face(triangles, normals, size) or (across, across @ (lower + upper) / 2)
    heights = triangles @ normal - offset
    heights[np.abs(heights) < ON_PLANE * size] = 0.0
    flat, facing = ~heights.any(axis=1), normals @ normal > 0  # a face in the plane goes with the solid behind it
    below = np.concatenate([_clip(triangles, heights), triangles[flat & facing]])
    above = np.concatenate([_clip(triangles, -heights), triangles[flat & ~facing]])
    return below, above


def _hollow_face(triangles: Array, normals: Array, size: float) -> tuple[Array, float] | None:
    """The plane of the largest flat face that has vertices on both sides."""
    areas = np.linalg.norm(normals, axis=1)
    if not areas.any():
        return None
    shares = (np.arange(FACES_TRIED) + 0.5) / FACES_TRIED
    best, largest = None, LARGE_FACE * areas.sum()
    for index in np.unique(np.searchsorted(np.cumsum(areas), shares * areas.sum())):
        normal = normals[index] / areas[index]
        offset = float(triangles[index, 0] @ normal)
        if areas[np.abs(triangles[:, 0] @ normal - offset) < ON_PLANE * size].sum() <= largest:
            continue  # as on any curved surface
        heights = (triangles.reshape(-1, 3) @ normal - offset).reshape(-1, 3)
        if min(heights.max(), -heights.min()) > SLIVER * size:
            area = areas[np.abs(heights).max(axis=1) < ON_PLANE * size].sum()
            if area > largest:
                best, largest = (normal, offset), area
    return best


def _clip(triangles: Array, heights: Array) -> Array:
    """The parts of triangles whose height is negative, given the height of each vertex."""
    lowest, highest = heights.min(axis=1), heights.max(axis=1)
    whole, crossing = triangles[(lowest < 0) & (highest <= 0)], (lowest < 0) & (highest > 0)
    triangles, heights = triangles[crossing], heights[crossing]
    one_kept = (heights < 0).sum(axis=1) == 1
    lone = np.where(one_kept, heights.argmin(axis=1), heights.argmax(axis=1))
    order = np.arange(len(lone))[:, None], (lone[:, None] + np.arange(3)) % 3  # turning keeps the face's normal
    triangles, heights = triangles[order], heights[order]
    shares = heights[:, :1] / (heights[:, :1] - heights[:, 1:])
    cuts = triangles[:, :1] + shares[:, :, None] * (triangles[:, 1:] - triangles[:, :1])
    points = np.concatenate([triangles, cuts], axis=1)
    two_kept = points[~one_kept]
    return np.concatenate([whole, points[one_kept][:, [0, 3, 4]], two_kept[:, [3, 1, 2]], two_kept[:, [3, 2, 4]]])

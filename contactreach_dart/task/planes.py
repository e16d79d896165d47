"""The flat upward regions among noisy points, by region growing on Open3D's local planes.

Nothing is drawn at random, so a replay finds the same planes as the planner. Open3D's own `detect_planar_patches`
joins stairs of 3 cm into one patch, and RANSAC lays a ramp through the noses of a staircase.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from ..arrays import Array, Indices, Mask
from ..machine import import_open3d
from .outlines import distinct_rows

STEEPEST = 0.75  # rad; no foot is put on a steeper face
NOISIEST = 0.01  # m of standard deviation; a rougher surface is not flat, whatever its cause
FLAT = 1e-3  # m by which a face may depart from its plane where there is no noise
SCATTER = 5.5  # standard deviations from its plane within which a point belongs to a face
VOXEL = 0.015  # m; the points in a cube of this side, or of four standard deviations, become one sample
NEIGHBOURS = 16  # samples that give a local plane
LEAST_INNER = 6  # samples of a face that are away from its rim
AGREEMENT = 0.5  # rad between a face's normal and a local one; at more, the sample is on the face's rim
PROBES, PROBE_RADIUS, PROBE_POINTS = 200, 0.03, 24  # places at which noise is measured; least radius in m, and points
SIGNIFICANT = 4.0  # standard errors from which a face's tilt is believed
MOST_FITS = 24  # of one face, which may triple between two of them


class Plane(NamedTuple):
    """The plane ``normal . x = offset``, and the indices of the points or triangles on it."""

    normal: Array
    offset: float
    members: Indices


def measure_noise(points: Array) -> float:
    """The standard deviation of points from their surface, in m. Quadrics are fitted, so that curves are not noise."""
    if len(points) < PROBE_POINTS:
        return 0.0
    tree, deviations = cKDTree(points, balanced_tree=False), []
    probes = points[np.linspace(0, len(points) - 1, PROBES).astype(int)]
    for near in tree.query_ball_point(probes, np.maximum(tree.query(probes, PROBE_POINTS)[0][:, -1], PROBE_RADIUS)):
        local = points[near] - points[near].mean(0)
        height, x, y = (local @ np.linalg.eigh(local.T @ local)[1]).T
        terms = np.column_stack([np.ones(len(x)), x, y, x * x, x * y, y * y])
        residuals = height - terms @ np.linalg.lstsq(terms, height)[0]
        deviations.append(np.sqrt(residuals @ residuals / (len(x) - terms.shape[1])))
    return float(np.quantile(deviations, 0.45))  # under the median, since probes at edges read high


def find_planes(points: Array, noise: float) -> list[Plane]:
    """The connected flat regions of some points, (n, 3), with a noise in m. A point belongs to the nearest plane."""
    if noise > NOISIEST or not len(points):
        return []
    samples, planes = _Samples(points, noise), list[Plane]()
    owners, gaps = np.full(len(points), -1), np.full(len(points), samples.band)
    for seed in samples.seeds:
        if samples.tried[seed] or (found := samples.grow(seed)) is None:
            continue
        inner, reached = (samples.points_in(each) for each in found)
        normal, offset = _fit(points[inner], np.ones(len(inner)), noise)
        if normal[2] > np.cos(STEEPEST):
            gap = np.abs(points[reached] @ normal - offset)
            nearer = gap < gaps[reached]
            owners[reached[nearer]], gaps[reached[nearer]] = len(planes), gap[nearer]
            planes.append(Plane(normal, offset, reached))
    planes = [each._replace(members=each.members[owners[each.members] == index]) for index, each in enumerate(planes)]
    return [plane for plane in planes if len(plane.members) >= NEIGHBOURS]


def _fit(points: Array, weights: Array, noise: float) -> tuple[Array, float]:
    """The least-squares plane, which is level if noise explains its tilt."""
    center = weights @ points / weights.sum()
    moments = (points - center).T * weights @ (points - center)
    normal = np.linalg.eigh(moments)[1][:, 0]
    if abs(normal[2]) > 0.99 and normal[:2] @ moments[:2, :2] @ normal[:2] <= (SIGNIFICANT * noise) ** 2:
        normal = np.array([0.0, 0.0, 1.0])
    normal = normal * np.copysign(1.0, normal[2])
    return normal, float(normal @ center)


class _Samples:
    """The mean of the points in each voxel, with its neighbours and its local normal.

    Attributes:
        seeds: The samples whose surroundings are flat and face up, the flattest first.
        band: How far from its plane a point of a face may be, in m.
    """

    def __init__(self, points: Array, noise: float) -> None:
        open3d = import_open3d("Scanned terrain")
        voxels = distinct_rows(np.floor(points / max(VOXEL, 4 * noise)))[1]
        self._order, self._counts = np.argsort(voxels, kind="stable"), np.bincount(voxels)
        self._starts = np.cumsum(self._counts) - self._counts
        self._places = places = np.add.reduceat(points[self._order], self._starts) / self._counts[:, None]
        self._noise, self.band = noise, FLAT + SCATTER * noise
        cloud = open3d.geometry.PointCloud(open3d.utility.Vector3dVector(places - places.mean(0)))
        cloud.estimate_covariances(open3d.geometry.KDTreeSearchParamKNN(NEIGHBOURS))
        variances, axes = np.linalg.eigh(np.asarray(cloud.covariances))
        self._normals, self._near = axes[..., 0], cKDTree(places).query(places, NEIGHBOURS)[1] % len(places)
        is_seed = (variances[:, 0] < (FLAT + noise) ** 2) & (np.abs(self._normals[:, 2]) > np.cos(STEEPEST))
        self.seeds = np.flatnonzero(is_seed)[np.argsort(variances[is_seed, 0], kind="stable")]
        self.tried, self._claimed = np.zeros((2, len(places)), bool)

    def points_in(self, samples: Indices) -> Indices:
        """The indices of their points."""
        counts = self._counts[samples]
        return self._order[
            np.repeat(self._starts[samples] - np.cumsum(counts) + counts, counts) + np.arange(counts.sum())
        ]

    def grow(self, seed: int) -> tuple[Indices, Indices] | None:
        """The samples well inside the flat region around a seed, and all that may hold its points; or None."""
        inner = region = self._near[seed]
        self.tried[seed] = True
        for _ in range(MOST_FITS):
            plane, before = _fit(self._places[inner], self._counts[inner], self._noise), len(region)
            region = self._flood(region, plane, 3 * before)
            # Samples at the top and the foot of a riser would tilt the plane.
            inner = region[self._beside(self._near[region, : NEIGHBOURS // 2], plane)[1].all(1)]
            if len(inner) < LEAST_INNER or abs(len(region) - before) <= before // 100:
                break
        self.tried[region] = True
        if len(inner) < LEAST_INNER:
            return None
        self._claimed[region], reached = True, region
        # Local normals turn well before an edge. What is left out is a bump that is too low to be told from noise.
        for _ in range(2):
            around = np.setdiff1d(self._near[reached], reached)
            reached = np.append(reached, around[~self._beside(around, plane)[1] | self._is_flat(around, plane)])
        return inner, reached

    def _flood(self, start: Indices, plane: tuple[Array, float], most: int) -> Indices:
        """The free samples on a plane that are connected to some others, until there are enough."""
        found, seen, front = [start[:0]], np.zeros(len(self._places), bool), start
        while len(front) and most > 0:
            seen[front] = True
            front = front[~self._claimed[front] & self._beside(front, plane)[1] & self._is_flat(front, plane)]
            found.append(front)
            around, most = self._near[front], most - len(front)
            front = np.unique(around[~seen[around]])
        return np.concatenate(found)

    def _beside(self, samples: Indices, plane: tuple[Array, float]) -> tuple[Array, Mask]:
        """The samples' heights over a plane, and whether each is within the band and has about its normal."""
        heights = self._places[samples] @ plane[0] - plane[1]
        return heights, (np.abs(heights) < self.band) & (np.abs(self._normals[samples] @ plane[0]) > np.cos(AGREEMENT))

    def _is_flat(self, samples: Indices, plane: tuple[Array, float]) -> Mask:
        """Whether the mean around each sample is on the plane. That shows a bump which single points cannot."""
        heights, counted = self._beside(self._near[samples], plane)
        weights = self._counts[self._near[samples]] * counted
        return np.asarray(np.abs((weights * heights).sum(1)) <= (FLAT + self._noise) * weights.sum(1))

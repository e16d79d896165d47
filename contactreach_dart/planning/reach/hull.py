"""Concave hulls of output points, in one to three dimensions.

A hull is the Delaunay triangulation of the points without its long edges. It is found in coordinates that make the
set about as wide as it is long, so neither units nor thinness matter. It estimates a region and proves nothing.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.spatial import ConvexHull, Delaunay, cKDTree

from ...arrays import Array, Indices

FLAT = 1e-12  # share of the coordinates' size below which a set's width is only rounding
CELLS = {2: 80, 3: 20}  # along each axis of the grid that thins the points, to some thousands
NEIGHBOURS = 8  # whose distance measures the spacing of the points
SPARSE = 0.9  # quantile of that distance that is taken, so that a dense core does not erode the rest
LONGEST_EDGE = {2: 3.5, 3: 3.0}  # in spacings; shorter ones open false holes in evenly random points
JITTER = 1e-7  # share of the set's width; Delaunay's tetrahedra are ambiguous on a regular grid
OUTWARD_FACES = np.array([[0, 2, 1], [0, 1, 3], [1, 2, 3], [0, 3, 2]])  # of a tetrahedron with positive volume


@dataclass(frozen=True)
class Hull:
    """The outline of a set of points.

    Attributes:
        boundary: The indices of the points on it, ascending. For a flat set, those on its rim or at its ends.
        measure: The length, area or volume inside; 0 for a flat set.
        faces: Indices: (2, 1) ends, (n, 2) edges or (n, 3) triangles that look outward. A flat set has none.
    """

    boundary: Indices
    measure: float
    faces: Indices


def concave_hull(points: Array) -> Hull:
    """The hull of (n, dimension) points. Those that are not finite are left out."""
    points = np.asarray(points, float)
    if points.ndim != 2 or not 1 <= points.shape[1] <= 3:
        raise ValueError(f"points must have a row each and one to three columns, not the shape {points.shape}")
    usable, no_faces = np.flatnonzero(np.isfinite(points).all(axis=1)), np.empty((0, points.shape[1]), np.intp)
    scaled, widths = _standardise(points[usable]) if len(usable) else (points, np.empty(0))
    if not len(widths):
        return Hull(usable[:1], 0.0, no_faces)
    if len(widths) == 1:
        faces, measure = np.array([[scaled.argmin()], [scaled.argmax()]]), 1.0
    else:
        kept = _thin(scaled)
        faces, measure = (_polygon if len(widths) == 2 else _polyhedron)(scaled[kept])
        faces = kept[faces]
    if len(widths) < points.shape[1]:
        return Hull(np.unique(usable[faces]), 0.0, no_faces)
    return Hull(np.unique(usable[faces]), measure * float(widths.prod()), usable[faces])


def _standardise(points: Array) -> tuple[Array, Array]:
    """The points in the unit box along those of their principal axes that have a width, and the widths."""
    centered = points - points[0]
    centered -= centered.mean(axis=0)
    axes = np.linalg.svd(np.linalg.qr(centered, mode="r"))[2]  # a covariance would square a thin set's width away
    axes[-1] *= np.sign(np.linalg.det(axes))
    turned = axes @ centered.T
    widths = np.ptp(turned, axis=1)
    wide = widths > FLAT * np.abs(points).max()
    return (turned[wide].T - turned[wide].min(axis=1)) / widths[wide], widths[wide]


def _thin(points: Array) -> Indices:
    """The corners of the convex hull, and from each cell of a grid the point nearest to the empty cells around it."""
    dimension = points.shape[1]
    count = CELLS[dimension]
    shape = (count + 2,) * dimension
    cells = np.ravel_multi_index(tuple(np.minimum(points.T * count, count - 1).astype(np.intp) + 1), shape)
    occupied = np.bincount(cells, minlength=np.prod(shape)) > 0
    steps = np.indices((3,) * dimension).reshape(dimension, -1).T - 1
    outward = np.zeros((len(occupied), dimension))
    neighbours = np.flatnonzero(occupied)[:, None] + steps @ (count + 2) ** np.arange(dimension)[::-1]
    outward[occupied] = ~occupied[neighbours] @ steps
    heights = np.einsum("nx,nx->n", outward[cells], points)
    highest, chosen = np.full(len(occupied), -np.inf), np.full(len(occupied), len(points))
    np.maximum.at(highest, cells, heights)
    best = np.flatnonzero(heights == highest[cells])
    np.minimum.at(chosen, cells[best], best)
    exposed = np.flatnonzero(np.isin(cells, np.flatnonzero(occupied)[~occupied[neighbours].all(axis=1)], kind="table"))
    corners = exposed[ConvexHull(points[exposed], qhull_options="Q12").vertices]
    kept = np.union1d(chosen[occupied], corners)
    return np.asarray(kept[np.unique(points[kept], axis=0, return_index=True)[1]])


def _longest_edge(points: Array) -> float:
    distances = cKDTree(points).query(points, [min(NEIGHBOURS + 1, len(points))])[0]
    return float(LONGEST_EDGE[points.shape[1]] * np.quantile(distances, SPARSE))


def _polygon(points: Array) -> tuple[Indices, float]:
    import shapely

    corners = points[Delaunay(points, qhull_options="QJ").simplices] if len(points) > 3 else points[None]
    edges = np.linalg.norm(corners - np.roll(corners, 1, axis=1), axis=2)
    ratio = (_longest_edge(points) - edges.min()) / max(np.ptp(edges), FLAT)  # shapely takes a share of their range
    polygon = shapely.concave_hull(shapely.multipoints(points), min(ratio, 1.0), allow_holes=True)
    tree = cKDTree(points)
    rings = [tree.query(shapely.get_coordinates(ring))[1] for ring in shapely.get_rings(polygon)]
    return np.concatenate([np.column_stack([ring[:-1], ring[1:]]) for ring in rings]), float(polygon.area)


def _polyhedron(points: Array) -> tuple[Indices, float]:
    """Open3D's alpha shape tests circumradii, which slivers defeat, and has no volume; so its tetrahedra are used."""
    jittered = points + JITTER * np.random.default_rng(0).standard_normal(points.shape)
    tetrahedra = _tetrahedra(jittered) if len(points) > 4 else np.arange(4)[None]
    corners = jittered[tetrahedra]
    inverted = np.linalg.det(corners[:, 1:] - corners[:, :1]) < 0
    tetrahedra[inverted] = tetrahedra[inverted][:, [1, 0, 2, 3]]
    first, second = np.triu_indices(4, 1)
    lengths = np.linalg.norm(corners[:, first] - corners[:, second], axis=2).max(axis=1)
    shortest_at = np.full(len(points), np.inf)
    np.minimum.at(shortest_at, tetrahedra.ravel(), np.repeat(lengths, 4))
    holds_a_stray = (lengths[:, None] == shortest_at[tetrahedra]).any(axis=1)  # so that no point is left outside
    tetrahedra = tetrahedra[(lengths <= _longest_edge(points)) | holds_a_stray]
    faces = tetrahedra[:, OUTWARD_FACES].reshape(-1, 3)
    names = np.sort(faces, axis=1) @ len(points) ** np.arange(3)
    _, where, counts = np.unique(names, return_index=True, return_counts=True)
    faces = faces[where[counts == 1]]
    return faces, float(np.linalg.det(points[faces]).sum() / 6)


def _tetrahedra(points: Array) -> Indices:
    """Delaunay's, from Open3D. It is an optional dependency, and SciPy finds the same ones."""
    try:
        import open3d
    except ImportError:
        return np.array(Delaunay(points).simplices, np.intp)
    cloud = open3d.geometry.PointCloud(open3d.utility.Vector3dVector(points))
    mesh, original = open3d.geometry.TetraMesh.create_from_point_cloud(cloud)
    return np.array(original, np.intp)[np.asarray(mesh.tetras)]

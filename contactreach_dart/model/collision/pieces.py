"""Convex pieces. A mesh or a cloud is a tree of hulls, each of which is cut only when a query needs its halves."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property
from typing import Any

import coal
import numpy as np
from scipy.spatial import ConvexHull

from ...arrays import Array, Mask
from ...scenario.spec import ZERO, Vector
from .cutting import cut_by_count, cut_triangles

THICKNESS = 1e-6  # m by which a flat set is thickened on each side, since Qhull needs a volume
MOST_NEIGHBOURS = 254  # of a hull's vertex: coal counts them in a byte
COARSE_CELLS = 150  # along the grid to which a hull with more neighbours than that is snapped
LAST_PIECE = 1 << 23  # pieces are numbered as in a heap, so this ends the tree at 23 cuts
PROBES = (96, 4096)  # least and most points at which a hull is compared with what it stands for
FIRST_PROBES = 16  # of them that are tried before the rest
HOLLOW = 4.0  # in tolerances: a hole too small for a link, which may lie between the probes or inside a piece
Reaches = Callable[[Array, float], Mask]  # which of (n, 3) points are within a distance of a solid, or inside it


class Piece:
    """A convex solid: a box of half size ``core``, grown by an ellipsoid of ``radii``, as every primitive shape is.

    Attributes:
        geometry: The same for coal, in the frame of the solid that it belongs to.
        radius: By which that geometry is grown, in m.
        number: 1 for the whole solid; the halves of piece n are 2n and 2n + 1.
        bulky: Whether it has too many parts for a `surface`, so that only its halves tell the true distance.
    """

    radius = 0.0
    number = 1
    bulky = False

    def __init__(self, geometry: Any, core: Vector = ZERO, radii: Vector = ZERO) -> None:
        self.geometry, self.core, self.radii = geometry, np.array(core), np.array(radii)

    def reach(self, directions: Array) -> Array:
        """How far it extends along each of (n, 3) unit vectors."""
        return np.asarray(np.abs(directions) @ self.core + np.sqrt(directions**2 @ self.radii**2))

    @property
    def loose(self) -> bool:
        """Whether the piece holds so much free space that every query must look at its halves."""
        return False

    @property
    def halves(self) -> tuple[Wrap, ...]:
        """The pieces that together hold all that this one stands for; none if it cannot be cut."""
        return ()

    @property
    def surface(self) -> Piece:
        """The true triangles of a mesh's piece, which need not be convex. Any other piece is its own."""
        return self


class Wrap(Piece):
    """The convex hull of triangles (n, 3, 3), or of balls of ``ball`` radius around points (n, 3).

    The hull is loose if part of it is farther than ``tolerance`` from the true solid, as ``reaches`` tells.
    Without that it is never loose.
    """

    def __init__(
        self,
        parts: Array,
        ball: float = 0.0,
        reaches: Reaches | None = None,
        tolerance: float = 0.0,
        number: int = 1,
    ) -> None:
        self.parts, self.ball, self.reaches, self.tolerance = parts, ball, reaches, tolerance
        self.number = number

    @cached_property
    def hull(self) -> ConvexHull:
        """Qhull's result. Like all else here, it is worked out when it is first needed."""
        return convex_hull(self.parts.reshape(-1, 3))

    @cached_property
    def size(self) -> float:
        """The diagonal of its box, in m."""
        return float(np.linalg.norm(np.ptp(self.parts.reshape(-1, 3).T.copy(), axis=1)))

    @cached_property
    def _convex(self) -> tuple[Any, float]:
        """A hull that coal can hold, and the radius by which it must grow to hold the parts."""
        if np.bincount(self.hull.simplices.ravel()).max() <= MOST_NEIGHBOURS:
            return _to_coal(self.hull), self.ball
        cell = self.size / COARSE_CELLS
        coarse = convex_hull(np.round(self.hull.points / cell) * cell)
        return _to_coal(coarse), self.ball + cell * 3**0.5 / 2

    @cached_property
    def geometry(self) -> Any:
        return self._convex[0]

    @cached_property
    def radius(self) -> float:  # type: ignore[override]
        return self._convex[1]

    @cached_property
    def _corners(self) -> Array:
        return np.array(self.geometry.points().T)

    def reach(self, directions: Array) -> Array:
        return np.asarray((directions @ self._corners).max(axis=1) + self.radius)

    @property
    def is_cloud(self) -> bool:
        """Whether the parts are points."""
        return self.parts.ndim == 2

    @cached_property
    def loose(self) -> bool:
        return (
            self.reaches is not None
            and self.size > self.tolerance
            and not self._is_tight(self.hull)
            and bool(self.halves)
        )

    @cached_property
    def halves(self) -> tuple[Wrap, ...]:
        return tuple(
            Wrap(parts, self.ball, self.reaches, self.tolerance, 2 * self.number + side)
            for side, parts in enumerate(self._sides())
        )

    @cached_property
    def surface(self) -> Piece:
        if self.is_cloud:
            return self
        mesh, count = coal.BVHModelOBBRSS(), len(self.parts)
        mesh.beginModel(count, 3 * count)
        mesh.addVertices(self.parts.reshape(-1, 3))
        mesh.addTriangles(np.arange(3 * count).reshape(-1, 3))
        mesh.endModel()
        return Piece(mesh)

    def _sides(self) -> tuple[Array, ...]:
        """The parts of each half, if it can be cut."""
        if self.number >= LAST_PIECE or self.size < 10 * THICKNESS:
            return ()
        sides = cut_by_count(self.parts) if self.is_cloud else cut_triangles(self.parts)
        return sides if all(map(len, sides)) else ()

    def _is_tight(self, hull: ConvexHull) -> bool:
        """Whether all of a hull is near the true solid. A few probes are tried first, since most hulls are not."""
        if self.reaches is None:
            return True
        on_faces, inside = self._probes(hull)
        trials = ((on_faces[:: len(on_faces) // FIRST_PROBES], 1.0), (on_faces, 1.0), (inside, HOLLOW))
        return all(self.reaches(probes, share * self.tolerance).all() for probes, share in trials)

    def _probes(self, hull: ConvexHull) -> tuple[Array, Array]:
        """Points spread over a hull's faces, and some inside it."""
        random = np.random.default_rng(self.number)
        count = int(np.clip(hull.area / (HOLLOW * self.tolerance) ** 2, *PROBES))
        faces = hull.points[hull.simplices]
        areas = np.cumsum(np.linalg.norm(np.cross(faces[:, 1] - faces[:, 0], faces[:, 2] - faces[:, 0]), axis=1))
        chosen = faces[np.searchsorted(areas, areas[-1] * (np.arange(count) + 0.5) / count)]
        on_faces = np.einsum("nk,nkx->nx", random.dirichlet(np.ones(3), count), chosen)
        center, some = on_faces.mean(axis=0), on_faces[::4]
        return on_faces, center + random.random((len(some), 1)) * (some - center)


def convex_hull(points: Array) -> ConvexHull:
    """Qhull's result for (n, 3) points, which may be flat or repeated."""
    return ConvexHull(_thicken(_distinct(points)), qhull_options="Q12")


def _distinct(points: Array) -> Array:
    """Without most repeats, which slow Qhull down: each vertex of a mesh comes with six triangles."""
    points = points[np.argsort(points @ [1.0, np.e, np.pi])]
    return np.asarray(points[np.append(True, (points[1:] != points[:-1]).any(axis=1))])


def _thicken(points: Array) -> Array:
    centered = points - points.mean(axis=0)
    for axis in np.linalg.eigh(centered.T @ centered)[1].T:
        if np.ptp(centered @ axis) < THICKNESS:
            points = np.concatenate([points - THICKNESS * axis, points + THICKNESS * axis])
    return points


def _to_coal(hull: ConvexHull) -> Any:
    used, faces = np.unique(hull.simplices, return_inverse=True)
    vertices, triangles = coal.StdVec_Vec3s(), coal.StdVec_Triangle()
    vertices.extend(list(hull.points[used]))
    triangles.extend(list(map(coal.Triangle, *faces.reshape(-1, 3).T.tolist())))
    return coal.Convex(vertices, triangles)

"""The shape of a foot as a flat support feels it: the convex hull of the solids that move with a link."""

from __future__ import annotations

import itertools
import math
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.spatial import ConvexHull

from ...arrays import Array, Skeleton
from ..collision.pieces import Wrap, convex_hull
from ..collision.solids import Solid

RIM_POINTS = 64  # around a cylinder's end; the polygon is 0.1% smaller than the circle
SPHERE_POINTS = 200  # directions in which rounded parts are sampled to find the hull's faces
BOX_CORNERS = np.array(list(itertools.product((-1.0, 1.0), repeat=3)))


@dataclass(frozen=True, eq=False)
class Part:
    """The hull of ``corners``, (n, 3), grown by the ellipsoid whose semi-axes are the rows of ``radii``, (k, 3).

    A box or a mesh has no semi-axes, a cylinder has two and a sphere three.
    """

    corners: Array
    radii: Array

    def reach(self, directions: Array) -> Array:
        """How far it extends along each of (n, 3) unit vectors."""
        return np.asarray((directions @ self.corners.T).max(axis=1) + np.linalg.norm(directions @ self.radii.T, axis=1))

    def extremes(self, directions: Array) -> Array:
        """Each corner, moved to the ellipsoid's furthest point along each of (n, 3) unit vectors."""
        if not len(self.radii):
            return self.corners
        along = directions @ self.radii.T
        lengths = np.linalg.norm(along, axis=1, keepdims=True)
        return (self.corners[:, None] + along / np.where(lengths, lengths, 1) @ self.radii).reshape(-1, 3)

    def lowest(self, up: Array) -> Array:
        """The points that can touch a support: a sphere has one, a lying cylinder two, and a standing one its rims."""
        points = self.extremes(-up[None])
        if len(self.radii) != 2 or np.linalg.norm(self.radii @ up) > np.linalg.norm(self.radii) / 2:
            return points
        angles = np.linspace(0, math.tau, RIM_POINTS, endpoint=False)
        return np.vstack([points, self.extremes(np.column_stack([np.cos(angles), np.sin(angles)]) @ unit(self.radii))])


@dataclass(frozen=True, eq=False)
class FootShape:
    """One or more convex parts, in a link's frame."""

    parts: tuple[Part, ...]

    def reach(self, directions: Array) -> Array:
        """How far it extends along each of (n, 3) unit vectors: its support function."""
        return np.asarray(np.max([part.reach(directions) for part in self.parts], axis=0))

    def bottom(self, up: Array) -> float:
        """The height of its lowest point along a unit vector."""
        return -float(self.reach(-up[None])[0])

    def underside(self, up: Array, depth: float) -> Array:
        """The points, (n, 3), that can touch a support and are within ``depth`` of the lowest."""
        points = np.vstack([part.lowest(up) for part in self.parts])
        heights = points @ up
        return np.asarray(points[heights <= heights.min() + depth])

    def distance(self, point: Array) -> tuple[float, Array]:
        """A point's signed distance from the hull, negative inside, and the outward direction it is measured in."""
        directions = np.vstack([self.hull.equations[:, :3], _spread_directions()])
        gaps = directions @ point - self.reach(directions)
        return float(gaps.max()), directions[gaps.argmax()]

    @cached_property
    def hull(self) -> ConvexHull:
        """Qhull's result, with the rounded parts sampled."""
        points = np.vstack([part.extremes(_spread_directions()) for part in self.parts])
        return convex_hull(points)


def foot_shape(
    skeleton: Skeleton, solids: Sequence[Solid], link: str, locked: Collection[str] = ()
) -> FootShape | None:
    """Of the skeleton's ``solids``, those that are joined to a link by fixed and ``locked`` joints; None if none is."""

    def first_of_body(index: int) -> int:
        body = skeleton.getBodyNode(index)
        while body.getParentBodyNode() and (
            not body.getParentJoint().getNumDofs() or body.getParentJoint().getName() in locked
        ):
            body = body.getParentBodyNode()
        return int(body.getIndexInSkeleton())

    own = skeleton.getBodyNode(link)
    first, transform_world_to_link = first_of_body(own.getIndexInSkeleton()), own.getWorldTransform().inverse().matrix()
    parts = [
        _part(solid, transform_world_to_link @ skeleton.getBodyNode(solid.link).getWorldTransform().matrix())
        for solid in solids
        if first_of_body(solid.link) == first
    ]
    return FootShape(tuple(parts)) if parts else None


def world_shape(skeleton: Skeleton, solids: Iterable[Solid]) -> FootShape:
    """Some of a skeleton's solids, where its present pose puts them in the world."""
    return FootShape(
        tuple(_part(each, skeleton.getBodyNode(each.link).getWorldTransform().matrix()) for each in solids)
    )


def unit(vectors: Array) -> Array:
    """Vectors, (..., 3), at unit length; one that is zero stays so."""
    lengths = np.linalg.norm(vectors, axis=-1, keepdims=True)
    return np.asarray(vectors / np.where(lengths, lengths, 1))


def upright_axes(up: Array, forward: Array) -> Array:
    """The rotation whose z axis is ``up``, and whose x axis is as near to ``forward`` as that allows."""
    left = np.cross(up, forward)
    left = unit(
        left if np.linalg.norm(left) > np.linalg.norm(forward) / 10 else np.cross(up, np.eye(3)[np.abs(up).argmin()])
    )
    return np.column_stack([np.cross(left, up), left, up])


def _part(solid: Solid, transform: Array) -> Part:
    piece, placed = solid.whole, transform @ solid.transform_solid_to_link
    if isinstance(piece, Wrap):
        corners, radii = piece.hull.points[piece.hull.vertices], np.zeros((0, 3))
    else:
        corners, radii = np.unique(BOX_CORNERS * piece.core + 0.0, axis=0), np.diag(piece.radii)[piece.radii > 0]
    return Part(corners @ placed[:3, :3].T + placed[:3, 3], radii @ placed[:3, :3].T)


def _spread_directions() -> Array:
    """Unit vectors on a Fibonacci spiral."""
    steps = np.arange(SPHERE_POINTS)
    heights, angles = 1 - (2 * steps + 1) / SPHERE_POINTS, steps * math.pi * (3 - math.sqrt(5))
    across = np.sqrt(1 - heights**2)
    return np.column_stack([across * np.cos(angles), across * np.sin(angles), heights])

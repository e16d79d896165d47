"""What a robot can stand on: the ground, and the upward faces of the terrain."""

from __future__ import annotations

from functools import cached_property
from typing import NamedTuple

import numpy as np
import shapely

from ..arrays import Array, Indices
from ..model.pose import placement, surface_frame
from ..scenario.spec import Box, Contact, Scenario
from .faces import GROUND, Face, standable_faces

ON_FACE = 1e-3  # m and rad; a contact that is nearer to a face lies on it
SLAB_RIM, SLAB_DEPTH = 0.06, 0.02  # m; the support that is taken to be under a contact where there is no terrain
FACE_DEPTH = 0.6  # share of the headroom for which a mesh or a cloud is taken to be solid under a face
FACE_RANGE = 0.1  # m beside such a face within which points are measured against it


class Ground(NamedTuple):
    """What is under some points: the index of its face or -1 for none, its height and its normal."""

    face: Indices
    height: Array
    normal: Array


class Terrain:
    """A scenario's terrain, with the ground at a height or with none."""

    def __init__(self, scenario: Scenario, ground: float | None, headroom: float) -> None:
        self._scenario, self.ground, self._headroom = scenario, ground, headroom
        self._boxes = [
            (placement(b.center, b.rpy), np.array(b.size) / 2) for b in scenario.terrain if isinstance(b, Box)
        ]
        self._inner: dict[float, list[shapely.Geometry]] = {}

    @cached_property
    def faces(self) -> list[Face]:
        """Without the parts on which another solid stands."""
        return standable_faces(self._scenario, self.ground, self._headroom)

    @cached_property
    def _is_convex(self) -> list[bool]:
        return [face.free.convex_hull.equals(face.free) for face in self.faces]

    @cached_property
    def _prisms(self) -> list[Face]:
        """The faces that are neither the ground nor of a box."""
        if len(self._boxes) == len(self._scenario.terrain):
            return []
        solids = self._scenario.solids
        return [face for face in self.faces if face.name != GROUND and not isinstance(solids[face.name], Box)]

    @cached_property
    def _prism_tree(self) -> shapely.STRtree:
        return shapely.STRtree([face.extent.envelope.buffer(FACE_RANGE, quad_segs=1) for face in self._prisms])

    def distances(self, points: Array) -> tuple[Array, Array]:
        """The signed distance from each point, (..., 3), to the ground and the terrain, and its gradient.

        Of a mesh or a cloud, only the faces count, each as the top of an upright prism.
        """
        distances = points[..., 2] - (-np.inf if self.ground is None else self.ground)
        normals = np.zeros(points.shape) + np.array([0.0, 0.0, 1.0])
        for to_box, outward in (box_distances(points, *box) for box in self._boxes):
            normals, distances = (
                np.where((to_box < distances)[..., None], outward, normals),
                np.minimum(to_box, distances),
            )
        if self._prisms:
            flat, distances, normals = points.reshape(-1, 3), np.array(distances).ravel(), normals.reshape(-1, 3)
            near, prisms = self._prism_tree.query(shapely.points(flat[:, :2]))
            for index in np.unique(prisms):
                rows = near[prisms == index]
                to_prism, outward = _prism_distances(flat[rows], self._prisms[index], FACE_DEPTH * self._headroom)
                nearer = to_prism < distances[rows]
                distances[rows[nearer]], normals[rows[nearer]] = to_prism[nearer], outward[nearer]
            distances, normals = distances.reshape(points.shape[:-1]), normals.reshape(points.shape)
        return distances, normals

    @cached_property
    def middles(self) -> Array:
        """Those of the faces, seen from above, (faces, 2). A search that tries them misses no small stone."""
        return np.array([face.free.centroid.coords[0] for face in self.faces if not face.free.is_empty]).reshape(-1, 2)

    def under(self, outlines: Array, edge: float, near: Array | float) -> Ground:
        """The face that holds each outline, (..., points, 2), ``edge`` inside; of several, the nearest in height."""
        if edge not in self._inner:
            self._inner[edge] = [face.free.buffer(-edge, join_style="mitre") for face in self.faces]
            shapely.prepare(self._inner[edge])
        centers = outlines.mean(-2)
        found = Ground(
            np.full(centers.shape[:-1], -1), np.full(centers.shape[:-1], np.inf), np.zeros((*centers.shape[:-1], 3))
        )
        for index, (face, inner) in enumerate(zip(self.faces, self._inner[edge], strict=True)):
            holds = shapely.contains_xy(inner, centers[..., 0], centers[..., 1])
            if not holds.any():
                continue
            holds[holds] = shapely.contains_xy(inner, outlines[holds][..., 0], outlines[holds][..., 1]).all(-1)
            if not self._is_convex[index]:  # a hole or a notch may lie between an outline's points
                holds[holds] = shapely.covers(inner, shapely.convex_hull(shapely.multipoints(outlines[holds])))
            height = face.height(centers)
            better = holds & (np.abs(height - near) < np.abs(found.height - near))
            found.face[better], found.height[better], found.normal[better] = index, height[better], face.normal
        return found

    def depth(self, contact: Contact, frame: Array) -> float:
        """How far a contact, in the frame of its support, reaches into the ground or the terrain; 0 if it does not."""
        corners = np.array([[1, 1], [1, -1], [-1, 1], [-1, -1]]) * (contact.size or 0.0) / 2 @ frame[:3, :2].T
        return max((contact.radius or 0.0) - float(self.distances(frame[:3, 3] + corners)[0].min()), 0.0)

    def carries(self, contact: Contact, frame: Array) -> bool:
        """Whether a contact, in the frame of its support, has the ground or the terrain right under its centre."""
        distance, normal = self.distances(surface_frame(frame, contact)[:3, 3])
        return bool(abs(distance) < ON_FACE and normal @ frame[:3, 2] > 0.99)


def support_slab(contact: Contact, frame: Array) -> tuple[Array, Array]:
    """The frame and half size of the support that is taken to be under a contact."""
    half = np.array([*np.add(contact.size or (0.0, 0.0), 2 * SLAB_RIM), SLAB_DEPTH]) / 2
    return surface_frame(frame, contact) @ placement((0.0, 0.0, -half[2]), (0.0, 0.0, 0.0)), half


def _prism_distances(points: Array, face: Face, depth: float) -> tuple[Array, Array]:
    """The signed distance from each point, (n, 3), to what lies within a depth under a face, and its gradient."""
    lines = shapely.shortest_line(face.extent.boundary, shapely.points(points[:, :2]))
    away = np.pad(np.diff(shapely.get_coordinates(lines).reshape(-1, 2, 2), axis=1)[:, 0], ((0, 0), (0, 1)))
    beside = np.linalg.norm(away, axis=1).clip(1e-12) * np.where(shapely.contains_xy(face.extent, *points.T[:2]), -1, 1)
    from_middle = points @ face.normal - face.offset + depth / 2
    beyond = np.column_stack([beside, np.abs(from_middle) - depth / 2])
    outside, deepest = np.maximum(beyond, 0), beyond.max(1, keepdims=True)
    shares = np.where(deepest > 0, outside, beyond == deepest)
    shares /= np.linalg.norm(shares, axis=1, keepdims=True)
    outward = (shares[:, 0] / beside)[:, None] * away + (shares[:, 1] * np.sign(from_middle))[:, None] * face.normal
    return np.linalg.norm(outside, axis=1) + np.minimum(deepest[:, 0], 0), outward


def box_distances(points: Array, frame: Array, half: Array) -> tuple[Array, Array]:
    """The signed distance from each point, (..., 3), to a box, and its gradient."""
    local = (points - frame[:3, 3]) @ frame[:3, :3]
    beyond = np.abs(local) - half
    outside, deepest = np.maximum(beyond, 0), beyond.max(-1, keepdims=True)
    outward = np.where(deepest > 0, outside, beyond == deepest) * np.where(local < 0, -1.0, 1.0)
    outward /= np.linalg.norm(outward, axis=-1, keepdims=True)
    return np.linalg.norm(outside, axis=-1) + np.minimum(deepest[..., 0], 0), outward @ frame[:3, :3].T

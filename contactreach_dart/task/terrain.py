"""What a robot can stand on: the ground, and the upward faces of the terrain."""

from __future__ import annotations

from functools import cached_property
from typing import NamedTuple

import numpy as np
import shapely

from ..arrays import Array, Indices
from ..model.pose import placement, surface_frame
from ..scenario.spec import Box, Contact, Scenario
from .faces import Face, standable_faces

ON_FACE = 1e-3  # m and rad; a contact that is nearer to a face lies on it
SLAB_RIM, SLAB_DEPTH = 0.06, 0.02  # m; the support that is taken to be under a contact where there is no terrain
ABOVE_FACE = (-0.03, 0.1)  # m; the heights over a face of a mesh or a cloud within which a point is measured against it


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

    def distances(self, points: Array) -> tuple[Array, Array]:
        """The signed distance from each point, (..., 3), to the ground and the terrain, and its gradient."""
        distances = points[..., 2] - (-np.inf if self.ground is None else self.ground)
        normals = np.zeros(points.shape) + np.array([0.0, 0.0, 1.0])
        found = [box_distances(points, *box) for box in self._boxes]
        for face in (
            (face for face in self.faces if face.scanned) if len(self._boxes) < len(self._scenario.terrain) else ()
        ):
            above = (points[..., 2] - face.height(points)) * face.normal[2]
            near = (
                (above > ABOVE_FACE[0])
                & (above < ABOVE_FACE[1])
                & shapely.contains_xy(face.outline, points[..., 0], points[..., 1])
            )
            found.append((np.where(near, above, np.inf), face.normal))
        for to_solid, outward in found:
            normals, distances = (
                np.where((to_solid < distances)[..., None], outward, normals),
                np.minimum(to_solid, distances),
            )
        return distances, normals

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
            holds[holds] = shapely.contains_xy(inner, outlines[holds][..., 0], outlines[holds][..., 1]).all(-1)
            height = face.height(centers)
            better = holds & (np.abs(height - near) < np.abs(found.height - near))
            found.face[better], found.height[better], found.normal[better] = index, height[better], face.normal
        return found

    def carries(self, contact: Contact, frame: Array) -> bool:
        """Whether a contact, in the frame of its support, has the ground or the terrain right under its centre."""
        distance, normal = self.distances(surface_frame(frame, contact)[:3, 3])
        return bool(abs(distance) < ON_FACE and normal @ frame[:3, 2] > 0.99)


def support_slab(contact: Contact, frame: Array) -> tuple[Array, Array]:
    """The frame and half size of the support that is taken to be under a contact."""
    half = np.array([*np.add(contact.size or (0.0, 0.0), 2 * SLAB_RIM), SLAB_DEPTH]) / 2
    return surface_frame(frame, contact) @ placement((0.0, 0.0, -half[2]), (0.0, 0.0, 0.0)), half


def box_distances(points: Array, frame: Array, half: Array) -> tuple[Array, Array]:
    """The signed distance from each point, (..., 3), to a box, and its gradient."""
    local = (points - frame[:3, 3]) @ frame[:3, :3]
    beyond = np.abs(local) - half
    outside, deepest = np.maximum(beyond, 0), beyond.max(-1, keepdims=True)
    outward = np.where(deepest > 0, outside, beyond == deepest) * np.where(local < 0, -1.0, 1.0)
    outward /= np.linalg.norm(outward, axis=-1, keepdims=True)
    return np.linalg.norm(outside, axis=-1) + np.minimum(deepest[..., 0], 0), outward @ frame[:3, :3].T

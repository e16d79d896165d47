"""Places on the ground and the terrain at which a contact can land."""

from __future__ import annotations

import functools

import numpy as np

from ...arrays import Array
from ...scenario.spec import Contact
from ...task.terrain import Ground, Terrain
from .landings import on_face

EDGES = (0.1, 0.06, 0.02)  # of the height of the centre of mass: the room wished for from a face's edge, and less
SHIFT_COST = 0.35  # of less room at the edge, in units of the largest shift
RINGS = 8  # of candidates around the wished place


def outline(contact: Contact, frames: Array) -> Array:
    """Points around what a contact covers in some frames, seen from above, (..., points, 2)."""
    if contact.size:
        along = np.array([[x, y, 0] for x in (-1, -0.5, 0, 0.5, 1) for y in (-1, 0, 1)])
        local = along * [*contact.size, 0] / 2
        return np.asarray(local @ frames[..., :2, :3].mT + frames[..., None, :2, 3])
    return np.asarray((contact.radius or 0.0) * _ring(6) + frames[..., None, :2, 3])


def nearest_foothold(terrain: Terrain, contact: Contact, frame: Array, reach: float, height: float) -> Array | None:
    """The frame on a face that is nearest to a wished one and within ``reach``, for a robot of some ``height``."""
    shifts = reach * disc()
    points, best, least = outline(contact, frame) + shifts[:, None], None, np.inf
    for rank, edge in enumerate(EDGES):
        under: Ground = terrain.under(points, edge * height, frame[2, 3])
        costs = np.hypot(np.linalg.norm(shifts, axis=1), (under.height - frame[2, 3]) / 2) / reach + rank * SHIFT_COST
        if costs[index := int(costs.argmin())] < least:
            place = np.append(frame[:2, 3] + shifts[index], under.height[index])
            best, least = on_face(contact, frame, place, under.normal[index]), costs[index]
    return best


@functools.cache
def disc() -> Array:
    """Evenly spread points within a unit circle, with its centre first."""
    return np.vstack([np.zeros(2), *(ring / RINGS * _ring(4 * ring + 4) for ring in range(1, RINGS + 1))])


def _ring(count: int) -> Array:
    angles = np.arange(count) * 2 * np.pi / count
    return np.column_stack([np.cos(angles), np.sin(angles)])

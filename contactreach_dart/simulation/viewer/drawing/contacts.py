"""Footholds, and what each contact feels: its force, its centre of pressure and its friction cone."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from scipy.spatial.transform import Rotation

from .... import palette
from ....arrays import Array, Indices
from ....model.pose import surface_frame
from ....scenario.spec import Contact
from . import strokes
from .items import Carrier, Item, Lines, Placement, Solid
from .supports import Supports, pressure_centres

ARROW = 0.25  # of the robot's size: the length of a force that is an even share of the weight
CONE = 0.08  # the same for the length of a cone's side
PRESSURE_RING = 0.008  # for the radius of the ring around the centre of pressure
RIM = 0.01  # for what a foothold shows around a rectangle
DISC = 0.02  # for the radius of a point's foothold
SLAB = 0.006  # for the thickness of a foothold
PROUD = 0.1  # of that thickness stands out of the surface, so that the terrain does not hide it


def foothold_item(contact: Contact, frame: Array, size: float) -> Item:
    """A slab under a contact. ``frame`` is its support's, and ``size`` the robot's in m."""
    across = np.add(contact.size, 2 * RIM * size) if contact.size else [2 * max(DISC * size, contact.radius or 0.0)] * 2
    slab = surface_frame(frame, contact)
    slab[:3, 3] -= (0.5 - PROUD) * SLAB * size * slab[:3, 2]
    return Item("foothold", palette.MUTED, Solid("box" if contact.size else "cylinder", (*across, SLAB * size), slab))


class ContactGlyph:
    """A contact's ``wrenches``, (rows, 6), drawn only while it is pressed on a support, and in that support's frame.

    ``weight`` is the robot's in N, and ``share`` the part of it that has an arrow of the usual length.
    """

    def __init__(self, contact: Contact, supports: Supports, wrenches: Array, weight: float, share: float) -> None:
        self._contact, self._supports, self._wrenches = contact, supports, wrenches
        self._weight, self._share = weight, share
        self._support, self._force = ("support", contact.name), ("force", contact.name)

    def items(self, size: float) -> Iterator[Item]:
        """The arrow, the cone and the ring, for a robot of some size in m."""
        cone = strokes.cone(CONE * size, np.arctan(self._contact.friction))
        yield Item("force", palette.GREEN, Lines(strokes.arrow(ARROW * size), 3.0), self._force)
        yield Item("friction cone", palette.MINT, Lines(cone, 1.0), self._support)
        if self._contact.size:
            ring = strokes.ring(np.zeros(3), PRESSURE_RING * size)
            yield Item("centre of pressure", palette.YELLOW, Lines(ring, 3.0), self._support)

    def placements(self, rows: Indices, link: Array) -> dict[Carrier, Placement]:
        """The carriers of `items`, from the transforms of the contact's link at those rows."""
        contact, axes, known = self._contact, self._supports.at(rows), rows < len(self._wrenches)
        wrenches = np.zeros((len(rows), 6))
        wrenches[known] = self._wrenches[rows[known]]
        centres = pressure_centres(self._supports.felt(wrenches, rows), self._weight)
        pressed = np.isfinite(centres[:, 0])
        on_support = np.zeros((len(rows), 3)) - (0.0, 0.0, contact.radius or 0.0)
        if contact.size:
            on_support[pressed, :2] = centres[pressed]
        support = np.tile(np.eye(4), (len(rows), 1, 1))
        support[:, :3, :3] = axes
        support[:, :3, 3] = link[:, :3] @ (*contact.position, 1.0) + (axes @ on_support[..., None])[..., 0]
        force, arrow = np.where(pressed[:, None], wrenches[:, :3], 0.0), support.copy()
        arrow[:, :3, :3] = _pointing(force)
        lengths = np.linalg.norm(force, axis=1) / self._share
        return {self._support: Placement(support, pressed * 1.0), self._force: Placement(arrow, lengths)}


def _pointing(vectors: Array) -> Array:
    """The least rotations that turn z towards each vector."""
    x, y, z = vectors.T
    heading, tilt = np.arctan2(y, x), np.arctan2(np.hypot(x, y), z)
    turns = tilt[:, None] * np.column_stack([-np.sin(heading), np.cos(heading), np.zeros(len(vectors))])
    return np.asarray(Rotation.from_rotvec(turns).as_matrix())

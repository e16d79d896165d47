"""What each contact feels: its force, its centre of pressure and its friction cone."""

from __future__ import annotations

import numpy as np

from ... import palette
from ...arrays import Array
from ...scenario.spec import Contact
from ..pressure import centre_of_pressure
from .sketch import RING, Sketch

ARROW = 0.3  # of the robot's size: the length of a force that is an even share of the weight
CONE = 0.1  # of the robot's size: the length of a cone's side
CONE_SIDES = 4  # one line to this many corners of its rim


class ContactGlyph:
    """A contact's simulated wrenches, (rows, 6), on the support with the (4, 4) ``frame``.

    ``share`` is an even share of the weight in N, and ``size`` the robot's in m.
    """

    def __init__(self, contact: Contact, frame: Array, wrenches: Array, share: float, size: float) -> None:
        self._plane = frame[:3, :2].T
        self._arrows = wrenches[:, :3] * ARROW * size / share
        self.centres = frame[:3, 3] + centre_of_pressure(wrenches, frame[:3, :3]) @ self._plane
        slope = np.arctan(contact.friction)
        self._rim = CONE * size * (np.sin(slope) * RING @ self._plane + np.cos(slope) * frame[:3, 2])

    def draw_cone(self, sketch: Sketch, row: int) -> None:
        """The cone, which stands on the centre of pressure. A contact that carries no load has none."""
        if np.isfinite(centre := self.centres[row]).all():
            sketch.path(centre + self._rim, palette.GREEN)
            sketch.segments(centre, centre + self._rim[:-1:CONE_SIDES], palette.GREEN)

    def draw_force(self, sketch: Sketch, row: int, mark: float) -> None:
        """The force as an arrow from the centre of pressure, with a ring of radius ``mark`` around that."""
        if np.isfinite(centre := self.centres[row]).all():
            sketch.ring(centre, mark, self._plane, palette.YELLOW)
            sketch.arrow(centre, self._arrows[row], palette.GREEN)

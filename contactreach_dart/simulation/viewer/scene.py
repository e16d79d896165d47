"""A drawing as DART's viewer takes it, posed row by row. It needs no display."""

from __future__ import annotations

from typing import Any

import dartpy as dart
import numpy as np

from ... import palette
from ...arrays import Array
from ...planning.plan import STEP
from ..world import create_world
from .drawing import Drawing, Item, Lines, Text
from .drawing.items import Carrier
from .drawing.strokes import UP
from .shapes import add_shape, rgba

ASPECT = 4 / 3  # the window's width over its height
TEXT = 0.045  # of half the window's height


class Scene:
    """A DART world that is only drawn, never stepped, and the lines and text over it.

    A travelling camera stands still while the scene moves past it, since dartpy cannot move a camera without undoing
    how the user has turned it.

    Args:
        fill: The share of the window that the robot takes.
        pen: Scales the width of every line.
    """

    def __init__(self, drawing: Drawing, fill: float, pen: float = 1.0) -> None:
        self.drawing, self.world, self.camera = drawing, create_world(STEP), drawing.shot.camera(fill, ASPECT)
        self.frames: dict[Carrier | None, Any] = {}
        self._sketched: list[Item] = []
        for item in drawing.items:
            if isinstance(item.form, Text) or (isinstance(item.form, Lines) and item.form.on_top):
                self._sketched.append(item)
                continue
            if item.carrier not in self.frames:
                self.frames[item.carrier] = dart.dynamics.SimpleFrame(dart.dynamics.Frame.World(), repr(item.carrier))
                self.world.addSimpleFrame(self.frames[item.carrier])
            add_shape(self.world, self.frames[item.carrier], item)
        widths = {item.form.width for item in self._sketched if isinstance(item.form, Lines)}
        self.overlays = {width: dart.gui.osg.DebugOverlay() for width in sorted(widths | {1.0})}
        for width, overlay in self.overlays.items():
            overlay.setLineWidth(pen * width)

    def pose(self, row: int, heading: str = "", footing: str = "") -> None:
        """Show a row, with a line of text above the robot and one below."""
        rows, still = np.array([row]), np.eye(4)
        still[:3, 3] = -self.drawing.shot.travel(rows)[0]
        placed: dict[Carrier | None, tuple[Array, float]] = {None: (still, 1.0)}
        placed |= {
            name: (still @ placement.frames[0], placement.scales[0])
            for name, placement in self.drawing.placements(rows).items()
        }
        for carrier, frame in self.frames.items():
            frame.setRelativeTransform(dart.math.Isometry3(placed[carrier][0]))
        for overlay in self.overlays.values():
            overlay.clear()
        for item in self._sketched:
            self._sketch(item, *placed[item.carrier])
        for text, height in ((heading, 0.9), (footing, -0.97)):
            if text:
                self._write(text, self.camera.above_centre(height), palette.INK)

    def _sketch(self, item: Item, transform: Array, scale: float) -> None:
        form, linear = item.form, scale * transform[:3, :3].T
        if isinstance(form, Text):
            self._write(form.text, form.position @ linear + transform[:3, 3] + form.above * UP, item.colour)
        elif isinstance(form, Lines) and scale:
            add_line, colour = self.overlays[form.width].addLine, rgba(item.colour)
            for start, end in form.segments @ linear + transform[:3, 3]:
                add_line(start, end, colour)

    def _write(self, text: str, position: Array, colour: str) -> None:
        self.overlays[1.0].addLabel(position, text, rgba(colour), TEXT * self.camera.half_height)

"""DART's viewer in a window of its own."""

from __future__ import annotations

import contextlib
import math
import os
import time
from collections.abc import Iterator
from typing import Any

import dartpy as dart
import numpy as np

from ... import palette
from ...model.urdf.quiet import quiet
from .display import USES_X, Display, no_display
from .drawing.camera import FIELD_OF_VIEW
from .scene import ASPECT, Scene
from .shapes import rgba

SIZE = (round(840 * ASPECT), 840)  # pixels, where the screen has room
LIGHT = np.array([-0.15, 0.35, 0.92])  # towards the light, along the camera's axes: right, up and back
PATIENCE = 10.0  # s for the window to appear
SCREEN_SHARE = 0.9  # the most that the window takes, to leave room for a desktop's panels

_Event = dart.gui.osg.GUIEventAdapter
KEY_NAMES = {
    int(_Event.KEY_Space): "space",
    int(_Event.KEY_Left): "left",
    int(_Event.KEY_Right): "right",
    int(_Event.KEY_Down): "down",
    int(_Event.KEY_Up): "up",
    **{ord(letter): letter.lower() for letter in "rRqQ"},
}


class _Listener(dart.gui.osg.GUIEventHandler):
    """Collects keys, and notes that a frame was drawn."""

    def __init__(self) -> None:
        super().__init__()
        self.keys: list[str] = []
        self.drew = False

    def handle(self, event: Any, _action: Any) -> bool:
        self.drew |= event.getEventType() == _Event.FRAME
        if event.getEventType() != _Event.KEYDOWN or event.getKey() not in KEY_NAMES:
            return False
        self.keys.append(KEY_NAMES[event.getKey()])
        return True


class Window:
    """A scene on the screen, until ``close``."""

    def __init__(self, scene: Scene, title: str) -> None:
        self._display = Display() if USES_X else None
        screen = self._display.size(self._display.root) if self._display else (np.inf, np.inf)
        scale = min(1.0, *(SCREEN_SHARE * room / wanted for room, wanted in zip(screen, SIZE, strict=True)))
        self.size = round(scale * SIZE[0]), round(scale * SIZE[1])
        others = set(self._display.windows()) if self._display else set()
        self._node, self._listener = dart.gui.osg.WorldNode(scene.world), _Listener()
        with quiet(), _drawing_in_this_thread():  # DART complains of each texture, for which it has no reader
            self._viewer = self._open(scene)
        if self._display:
            self._id = self._find(self._display, others)
            self._display.set_title(self._id, title)

    def draw(self) -> list[str]:
        """Draw the scene as it now is. Returns the keys pressed meanwhile, with ``q`` if the window was closed."""
        listener = self._listener
        listener.keys, listener.drew = [], False
        self._viewer.frame()
        return listener.keys if listener.drew else ["q"]  # after Escape or a click on the cross, frame() does nothing

    def grab(self) -> Any:
        """What was last drawn, as a Pillow image."""
        from PIL import Image, ImageGrab

        if self._display is None:
            return ImageGrab.grab((0, 0, *self.size)).convert("RGB")
        size, pixels = self._display.pixels(self._id)
        return Image.frombytes("RGB", size, pixels, "raw", "BGRX")

    def close(self) -> None:
        """Take the window off the screen."""
        del self._viewer
        if self._display:
            self._display.close()

    def _find(self, display: Display, others: set[int]) -> int:
        """The new window, once a window manager has placed it. One that tiles may have given it another size."""
        deadline = time.monotonic() + PATIENCE
        while time.monotonic() < deadline:
            if made := [window for window in display.windows() if window not in others and display.shows(window)]:
                return min(
                    made, key=lambda window: (display.size(window) != self.size, -math.prod(display.size(window)))
                )
            time.sleep(0.02)
        self.close()
        raise no_display("no OpenGL window appeared on this one")

    def _open(self, scene: Scene) -> Any:
        viewer = dart.gui.osg.Viewer(rgba(palette.PAPER).astype(np.float32))
        viewer.addWorldNode(self._node)
        for overlay in scene.overlays.values():
            viewer.addAttachment(overlay)
        viewer.allowSimulation(False)
        viewer.switchDefaultEventHandler(False)
        viewer.addEventHandler(self._listener)
        viewer.switchHeadlights(False)  # a light at the eye leaves level terrain dark
        viewer.setUpwardsDirection(LIGHT @ scene.camera.axes)  # which places the other lights, and nothing else
        viewer.setUpViewInWindow(0, 0, *self.size)
        viewer.setVerticalFieldOfView(FIELD_OF_VIEW)
        viewer.setCameraHomePosition(scene.camera.eye, scene.camera.centre, (0.0, 0.0, 1.0))
        viewer.frame()
        return viewer


@contextlib.contextmanager
def _drawing_in_this_thread() -> Iterator[None]:
    """Otherwise frame() returns before the picture is there. dartpy offers no other way to say so."""
    before = os.environ.get("OSG_THREADING")
    os.environ["OSG_THREADING"] = "SingleThreaded"
    try:
        yield
    finally:
        del os.environ["OSG_THREADING"]
        if before is not None:
            os.environ["OSG_THREADING"] = before

"""Playing a motion in real time, under the user's keys."""

from __future__ import annotations

import contextlib
import logging
import time

from ...planning.plan import Plan
from ..result import Replay
from .drawing import draw_plan
from .playback import KEYS, Playback
from .scene import Scene
from .window import Window

FILL = 0.82  # share of the window that the robot takes; the rest holds the text
FRAME_TIME = 1 / 60  # s; drawing more often only burns a core

log = logging.getLogger(__name__)


def play(plan: Plan, replay: Replay) -> None:
    """Show the motion, over and over, until the user quits."""
    scene = Scene(draw_plan(plan, replay), FILL)
    playback = Playback(scene.drawing.rows)
    scene.pose(0)
    with contextlib.closing(Window(scene, f"contactreach   {KEYS}")) as window:
        log.info("In the viewer   %s", KEYS)
        last = time.monotonic()
        while not playback.ended:
            scene.pose(playback.row, playback.status(), KEYS)
            for key in window.draw():
                playback.press(key)
            time.sleep(max(last + FRAME_TIME - time.monotonic(), 0.0))
            last, before = time.monotonic(), last
            playback.advance(last - before)

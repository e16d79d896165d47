"""Recording a motion as a GIF, or as a still picture."""

from __future__ import annotations

import contextlib
import io
import logging
from pathlib import Path
from typing import Any

import numpy as np

from ... import palette
from ...atomic import write_bytes
from ...errors import InputError, PrerequisiteError
from ...planning.plan import STEP, Plan
from ..result import Replay
from .drawing import draw_plan
from .scene import Scene
from .window import Window

SIZE = (640, 480)  # pixels; scaling down from the window smooths the edges
FILL = 0.94  # share of the picture that the robot takes
FRAME_TIME = 40  # ms; a GIF counts in hundredths of a second
MOST_FRAMES = 500  # a longer motion gets fewer a second, and still plays in real time
FEWEST_FRAMES = 25  # a shorter one is slowed down by a whole factor, which the picture states
HOLD = (500, 1000)  # ms for which the first and the last pose are shown
COLOURS = 255  # and one that means "as in the frame before"
PALETTE_FRAMES = 4  # from which the colours are chosen
FAINT = 0.3  # the strength of the first pose in a still picture

log = logging.getLogger(__name__)


def write_recording(plan: Plan, replay: Replay, file: Path) -> None:
    """Draw the motion, however long that takes, and write it all or nothing: as a GIF, or as one picture in a PNG."""
    if file.suffix.lower() not in (".gif", ".png"):
        raise InputError("a recording is a GIF or a PNG", "End its name with .gif or .png.", str(file))
    try:
        import PIL  # noqa: F401
    except ImportError as error:
        raise PrerequisiteError("Recording needs Pillow. Install it with: pip install pillow") from error
    moving = file.suffix.lower() == ".gif"
    scene = Scene(draw_plan(plan, replay, travelling=moving), FILL, pen=1.5)
    write_bytes(file, _gif(scene, file) if moving else _png(scene, file))


def _gif(scene: Scene, file: Path) -> bytes:
    rows, frame_time, slowed = schedule(scene.drawing.rows)
    log.info("Recording %d frames", len(rows))
    frames = _pictures(scene, rows, file)
    for row, frame in zip(rows, frames, strict=True):
        _caption(frame, f"{row * STEP:.2f} s" + (f"   1/{slowed} speed" if slowed > 1 else ""), scene.drawing.legend)
    return _encode(frames, frame_time)


def _png(scene: Scene, file: Path) -> bytes:
    """The last pose, over a faint first one."""
    from PIL import Image, ImageChops

    first, last = _pictures(scene, [0, scene.drawing.rows - 1], file)
    picture = ImageChops.darker(last, Image.blend(last, first, FAINT))
    _caption(picture, f"{(scene.drawing.rows - 1) * STEP:.2f} s", scene.drawing.legend)
    picture.save(content := io.BytesIO(), "PNG", optimize=True)
    return content.getvalue()


def _pictures(scene: Scene, rows: list[int], file: Path) -> list[Any]:
    from PIL import Image

    pictures = []
    scene.pose(0)
    with contextlib.closing(Window(scene, "contactreach   recording")) as window:
        for row in rows:
            scene.pose(row)
            if "q" in window.draw():
                raise InputError("was not written, because the window was closed", "Let it play to its end.", str(file))
            pictures.append(window.grab().resize(SIZE, Image.Resampling.BOX))
    return pictures


def schedule(rows: int) -> tuple[list[int], int, int]:
    """The rows to record, the first and the last among them; ms to a frame; and how many times it is slowed."""
    duration = max(round((rows - 1) * STEP * 1000), 1)
    frame_time = FRAME_TIME * -(-duration // (FRAME_TIME * MOST_FRAMES))
    slowed = next(factor for factor in (1, 2, 4, 8) if factor == 8 or factor * duration >= FEWEST_FRAMES * FRAME_TIME)
    return [*range(0, rows - 1, round(frame_time / slowed / 1000 / STEP)), rows - 1], frame_time, slowed


def _caption(frame: Any, text: str, legend: dict[str, str]) -> None:
    from PIL import ImageDraw

    pen = ImageDraw.Draw(frame)
    pen.text((14, 10), text, fill=palette.INK, font_size=18)
    for line, (label, colour) in enumerate(legend.items()):
        middle = 50 + 18 * line
        pen.line((14, middle, 28, middle), fill=colour, width=3)
        pen.text((34, middle - 9), label, fill=palette.MUTED, font_size=13)


def _encode(frames: list[Any], frame_time: int) -> bytes:
    """One palette and no dithering keep still pixels the same, so that a frame stores only what moved."""
    from PIL import Image

    chosen = np.linspace(0, len(frames) - 1, PALETTE_FRAMES).astype(int)
    strip = Image.fromarray(np.vstack([np.asarray(frames[index]) for index in chosen]))
    colours = strip.quantize(COLOURS, Image.Quantize.MAXCOVERAGE)
    first, *rest = (frame.quantize(palette=colours, dither=Image.Dither.NONE) for frame in frames)
    table, paper = np.reshape(colours.getpalette() or [], (-1, 3)), np.bincount(np.ravel(first)).argmax()
    table[paper] = np.asarray(frames[0])[np.asarray(first) == paper][0]  # the commonest colour stays as it was
    for frame in (first, *rest):
        frame.putpalette(table.ravel().tolist())
    times = [frame_time] * len(frames)
    times[0], times[-1] = HOLD
    first.save(content := io.BytesIO(), "GIF", save_all=True, append_images=rest, duration=times, loop=0)
    return content.getvalue()

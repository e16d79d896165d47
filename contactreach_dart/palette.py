"""The colours of reports and of the viewer, so that a thing looks the same in both."""

from __future__ import annotations

from collections.abc import Iterable

INK = "#1d2733"
MUTED = "#66727f"
GREY = "#aab3bd"
PAPER = "#f3f5f7"
FAINT = "#e7ebef"
BLUE = "#1769c2"
SKY = "#8fbfee"
ORANGE = "#ec8a1c"
GREEN = "#178a5b"
RED = "#d23c3c"
PURPLE = "#8250c4"
YELLOW = "#f5c400"
BROWN = "#a87c4f"
TEAL = "#0fa3b1"
MINT = "#3dbb86"
OLIVE = "#8fa31e"
PINK = "#d6479b"
STONE = "#c4bdae"
RULE = "#c9d0d8"
SERIES = (BLUE, ORANGE, GREEN, PURPLE, RED, TEAL, BROWN, MUTED)

# From low to high; lightness rises all the way, so it reads in grey and with any colour vision.
RAMP = ("#3b1f70", "#35559b", "#23879a", "#35b378", "#a5d23f", "#f3d723")


def channels(colour: str) -> tuple[float, ...]:
    """Red, green and blue, from 0 to 1."""
    return tuple(byte / 255 for byte in bytes.fromhex(colour[1:]))


def from_channels(values: Iterable[float]) -> str:
    """The colour of red, green and blue, each taken to lie from 0 to 1."""
    return "#" + bytes(round(255 * min(max(value, 0.0), 1.0)) for value in values).hex()


def ramp(share: float) -> str:
    """The colour of a value that lies ``share`` of the way from the lowest to the highest."""
    place = min(max(share, 0.0), 1.0) * (len(RAMP) - 1)
    index = min(int(place), len(RAMP) - 2)
    pairs = zip(channels(RAMP[index]), channels(RAMP[index + 1]), strict=True)
    return from_channels(low + (place - index) * (high - low) for low, high in pairs)

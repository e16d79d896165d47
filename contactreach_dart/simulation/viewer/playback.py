"""Which row of a motion is shown, as time passes and keys are pressed."""

from __future__ import annotations

from dataclasses import dataclass

from ...planning.plan import STEP

KEYS = "space: pause   left/right: step   down/up: slower/faster   r: restart   q: quit"
STEP_ROWS = 10  # rows to a press of an arrow key
SLOWEST = 1 / 64  # of real time
REST = 1.0  # s for which the last pose is shown before the motion repeats


@dataclass
class Playback:
    """A motion of ``rows`` rows, played over and over at ``speed`` times real time."""

    rows: int
    time: float = 0.0
    speed: float = 1.0
    paused: bool = False
    ended: bool = False

    @property
    def row(self) -> int:
        """The row to show."""
        return min(round(self.time / STEP), self.rows - 1)

    def advance(self, seconds: float) -> None:
        """Let real time pass."""
        if self.paused:
            return
        self.time += seconds * self.speed
        if self.time > (self.rows - 1) * STEP + REST * self.speed:
            self.time = 0.0

    def press(self, key: str) -> None:
        """Act on a key, named as in ``KEYS``. Any other is ignored."""
        if key == "space":
            self.paused = not self.paused
        elif key in ("left", "right"):
            row = self.row + (STEP_ROWS if key == "right" else -STEP_ROWS)
            self.paused, self.time = True, min(max(row, 0), self.rows - 1) * STEP
        elif key in ("down", "up"):
            self.speed = min(max(self.speed * (2.0 if key == "up" else 0.5), SLOWEST), 1.0)
        elif key == "r":
            self.time = 0.0
        elif key == "q":
            self.ended = True

    def status(self) -> str:
        """The time, and how it runs."""
        pace = "real time" if self.speed == 1.0 else f"1/{1 / self.speed:.0f} speed"
        return f"{self.row * STEP:.3f} of {(self.rows - 1) * STEP:.3f} s   {pace}{'   paused' if self.paused else ''}"

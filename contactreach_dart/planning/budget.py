"""The time that a search may take, and where it went."""

from __future__ import annotations

import contextlib
import time
from collections.abc import Iterator

from ..model.collision.interrupts import interruptible


class OutOfTimeError(Exception):
    """The budget is spent. The planner turns this into a refusal."""


class Budget:
    """A deadline, and the seconds spent in each stage."""

    def __init__(self, seconds: float = float("inf")) -> None:
        self.seconds, self._deadline = seconds, time.monotonic() + seconds
        self.timings: dict[str, float] = {}

    @property
    def remaining(self) -> float:
        """In s."""
        return self._deadline - time.monotonic()

    def check(self) -> None:
        """Raise `OutOfTimeError` once the deadline has passed."""
        if self.remaining < 0:
            raise OutOfTimeError

    @contextlib.contextmanager
    def stage(self, name: str) -> Iterator[None]:
        """Add the time spent in a block to a stage."""
        self.check()
        begin = time.monotonic()
        try:
            with interruptible(self.check):
                yield
        finally:
            self.timings[name] = self.timings.get(name, 0.0) + time.monotonic() - begin

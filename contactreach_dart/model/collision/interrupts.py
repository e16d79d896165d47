"""Stopping a distance query, which on a large mesh or cloud may build pieces for seconds."""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Iterator
from contextvars import ContextVar

INTERRUPT: ContextVar[Callable[[], None] | None] = ContextVar("interrupt", default=None)


@contextlib.contextmanager
def interruptible(check: Callable[[], None]) -> Iterator[None]:
    """Call ``check`` before each distance is measured in a block. If it raises, the pieces built so far stay valid."""
    token = INTERRUPT.set(check)
    try:
        yield
    finally:
        INTERRUPT.reset(token)

"""Stopping a distance query, which on a large mesh or cloud may build pieces for seconds."""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Iterator
from contextvars import ContextVar

_CHECK: ContextVar[Callable[[], None] | None] = ContextVar("interrupt", default=None)


@contextlib.contextmanager
def interruptible(check: Callable[[], None]) -> Iterator[None]:
    """Call ``check`` between the steps of each query in a block. If it raises, the pieces built so far stay valid."""
    token = _CHECK.set(check)
    try:
        yield
    finally:
        _CHECK.reset(token)


def allow_interrupt() -> None:
    """Call the check of the enclosing `interruptible` block, if there is one."""
    if check := _CHECK.get():
        check()

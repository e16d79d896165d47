"""Keeping what DART prints from C++ off the user's terminal."""

from __future__ import annotations

import ctypes
import os
import sys
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress

_ONE_AT_A_TIME = threading.RLock()  # the descriptors belong to the whole process


@contextmanager
def quiet() -> Iterator[None]:
    """Discard all that is written to the process's standard output and error meanwhile."""
    with _ONE_AT_A_TIME, open(os.devnull, "wb") as sink, ExitStack() as undo:
        _flush()
        for descriptor in (1, 2):
            with suppress(OSError):  # a closed one needs no silencing
                saved = os.dup(descriptor)
                undo.callback(os.close, saved)
                undo.callback(os.dup2, saved, descriptor)
                os.dup2(sink.fileno(), descriptor)
        undo.callback(_flush)
        yield


def _flush() -> None:
    for stream in (sys.stdout, sys.stderr):
        with suppress(AttributeError, OSError, ValueError):
            stream.flush()
    if os.name == "posix":
        ctypes.CDLL(None).fflush(None)

"""Doing one piece of work beside another, by a fork: DART holds the interpreter's lock, and does not pickle."""

from __future__ import annotations

import contextlib
import os
import pickle
import signal
import sys
import threading
import warnings
from collections.abc import Callable, Iterator
from typing import TypeVar

from ..machine import usable_cores

Result = TypeVar("Result")


@contextlib.contextmanager
def beside(work: Callable[[], Result]) -> Iterator[Callable[[], Result]]:
    """Start some work in a copy of this process, and give the function that waits for its result.

    Where that is unsafe or of no use, or if the copy fails, the function does the work itself. So the work must have
    no effect but its result, and must use no library that keeps threads of its own, but for NumPy.
    """
    child = _fork(work) if sys.platform == "linux" and threading.active_count() == 1 and usable_cores() > 1 else None
    if child is None:
        yield work
        return
    process, descriptor = child
    with os.fdopen(descriptor, "rb") as pipe:

        def result() -> Result:
            try:
                answer: Result = pickle.load(pipe)
            except (EOFError, pickle.UnpicklingError):
                return work()
            return answer

        try:
            yield result
        finally:
            with contextlib.suppress(ChildProcessError):  # a program that ignores SIGCHLD has no child to wait for
                if not os.waitpid(process, os.WNOHANG)[0]:
                    os.kill(process, signal.SIGKILL)
                    os.waitpid(process, 0)


def _fork(work: Callable[[], object]) -> tuple[int, int] | None:
    """The child's process id and the pipe from it, or None if the system has no room for one."""
    reading, writing = os.pipe()
    try:
        with warnings.catch_warnings(action="ignore", category=DeprecationWarning):  # of the idle threads of libraries
            process = os.fork()
    except OSError:
        process = None
    if process == 0:
        try:
            os.close(reading)
            with os.fdopen(writing, "wb") as pipe:
                pickle.dump(work(), pipe)
        finally:
            os._exit(0)
    os.close(writing)
    if process is None:
        os.close(reading)
        return None
    return process, reading

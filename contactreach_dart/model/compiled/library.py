"""Getting the compiled program: from the cache, or from a C compiler that runs in the background."""

from __future__ import annotations

import atexit
import contextlib
import ctypes
import logging
import os
import platform
import shlex
import shutil
import signal
import subprocess
import tempfile
import threading
from pathlib import Path

import casadi as ca
import numpy as np

from . import cache
from .source import BINARY, FLAGS, OPERATIONS, generate
from .tape import Program, read_tape

COMPILE_SECONDS = 0.5  # about what compiling takes
START_SECONDS = 0.02  # of interpreted work, before which a run is too small to be worth a compiler
CHECKED_PAIRS = 300  # of random numbers, on which a new library must agree with CasADi
TARGETS = (("-march=native",), ())  # not every compiler knows the first
CPU_FIELDS = ("model name", "flags", "Features", "CPU part")

log = logging.getLogger(__name__)


class Library:
    """The program, once there is one. Whatever goes wrong, callers merely go on without it."""

    def __init__(self) -> None:
        self._program: Program | None = None
        self._key, self._interpreted, self._owner = "", 0.0, os.getpid()
        self._targets = list(TARGETS) if os.name == "posix" else []
        self._compiler: subprocess.Popen[bytes] | None = None
        self._folder: Path | None = None
        self._lock = threading.Lock()

    def program(self, seconds: float) -> Program | None:
        """The program, for work that takes ``seconds`` without it.

        This waits for the compiler only if that work alone pays for the wait, and never for more than half of it.
        """
        if self._program is None and (self._targets or self._compiler) and self._lock.acquire(blocking=False):
            try:
                self._advance(seconds)
            except (OSError, ValueError) as error:
                log.debug("Kernels are interpreted: %s", error)
                self._targets = []
                self._clean()
            finally:
                self._lock.release()
        return self._program

    def close(self) -> None:
        """Keep what the compiler has finished, or else stop it."""
        with self._lock, contextlib.suppress(OSError):
            self._targets = []
            self._collect(0.0)
        self._clean()

    def _advance(self, seconds: float) -> None:
        if self._owner != os.getpid():  # a fork: the compiler is the parent's
            self._owner, self._compiler, self._folder = os.getpid(), None, None
        if not self._key:
            self._key = cache.digest(repr((generate(), FLAGS, ca.CasadiMeta.version(), _machine())).encode())
            self._program = next(filter(None, map(_load, cache.stored(self._key))), None)
        self._interpreted += seconds
        if self._program is None and self._compiler is None and self._targets and self._interpreted >= START_SECONDS:
            self._start(self._targets.pop(0))
        self._collect(seconds / 2 if seconds / 2 >= COMPILE_SECONDS else 0.0)

    def _start(self, target: tuple[str, ...]) -> None:
        compiler = shlex.split(os.environ.get("CC", "")) or [next(filter(shutil.which, ("cc", "gcc", "clang")), "cc")]
        atexit.register(self.close)
        self._folder = Path(tempfile.mkdtemp(prefix="contactreach-"))
        (self._folder / "kernel.c").write_text(generate())
        self._compiler = subprocess.Popen(
            [*compiler, *FLAGS, *target, "-o", str(self._folder / "kernel.so"), str(self._folder / "kernel.c"), "-lm"],
            stdin=subprocess.DEVNULL,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            env=os.environ | {"TMPDIR": str(self._folder)},
            start_new_session=True,  # so that its own children can be stopped with it
        )

    def _collect(self, patience: float) -> None:
        if self._compiler is None or self._folder is None or self._owner != os.getpid():
            return
        with contextlib.suppress(subprocess.TimeoutExpired):
            if self._compiler.wait(patience) == 0:
                path, self._targets = self._folder / "kernel.so", []
                if (program := _load(path)) and agrees(program):
                    self._program = program
                    cache.store(self._key, path.read_bytes())
            self._clean()

    def _clean(self) -> None:
        if self._owner != os.getpid():
            return
        if self._compiler is not None and self._compiler.poll() is None:
            with contextlib.suppress(OSError):
                os.killpg(self._compiler.pid, signal.SIGKILL)
            self._compiler.wait()
        if self._folder is not None:
            shutil.rmtree(self._folder, ignore_errors=True)
        self._compiler, self._folder = None, None


def agrees(program: Program) -> bool:
    """Whether every operation gives CasADi's result to the last bit, on ordinary and on awkward numbers."""
    pair = ca.SX.sym("pair", 2)
    results = [
        ca.SX.binary(code, pair[0], pair[1]) if name in BINARY else ca.SX.unary(code, pair[0])
        for name, code in OPERATIONS.items()
    ]
    function = ca.Function("check", [pair], [ca.vertcat(*results, pair[0] * pair[1] + 0.1)])
    numbers = [0.0, -0.0, 1.0, -1.0, np.inf, -np.inf, np.nan, 1e-310, 1e300, 2.5]
    pairs = np.stack(np.meshgrid(numbers, numbers), axis=-1).reshape(-1, 2)
    pairs = np.concatenate([pairs, 3 * np.random.default_rng(0).normal(size=(CHECKED_PAIRS, 2))])
    expected = function(pairs.T).full().T
    found, tape = np.zeros(expected.shape), read_tape(program, function, [np.arange(expected.shape[1])])
    if tape is None:
        return False
    tape.run([pairs, found], len(pairs))
    return bool(((found.view(np.int64) == expected.view(np.int64)) | (np.isnan(found) & np.isnan(expected))).all())


def _load(path: Path) -> Program | None:
    try:
        program = ctypes.CDLL(str(path))
        run, shorten = program.run, program.shorten
    except (OSError, AttributeError):
        return None
    pointer, number = ctypes.c_void_p, ctypes.c_int64
    shorten.argtypes, shorten.restype = [pointer, number, pointer, pointer], number
    run.argtypes, run.restype = [pointer, number, pointer, pointer, number, number, pointer, number], None
    return program


def _machine() -> list[str]:
    """What a library that is built for this processor and C library depends on."""
    facts = [platform.system(), platform.machine()]
    try:
        with open("/proc/cpuinfo") as file:
            facts += [line for line in file.read().split("\n\n")[0].splitlines() if line.startswith(CPU_FIELDS)]
        return [*facts, str(os.confstr("CS_GNU_LIBC_VERSION"))]
    except (OSError, ValueError):
        return [*facts, platform.node()]


LIBRARY = Library()

"""What the benchmarks share: the clock, fresh processes, the scenarios and Markdown tables."""

from __future__ import annotations

import multiprocessing
import os
import re
import resource
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeVar

SCENARIOS = Path(__file__).parent / "scenarios"
MAZES = sorted(SCENARIOS.glob("mazes/*.yaml"))
CLOCK_VARIABLE = "CONTACTREACH_BENCHMARK_CLOCK"  # "cpu" or "wall"; in the environment, so that children see it
GOAL_SHIFT = 1e-3  # m along each axis; a second plan on a loaded robot is for a goal that it has not seen
ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")

Result = TypeVar("Result")


def clock() -> float:
    """Wall-clock seconds, or the CPU seconds of this process and its finished children."""
    if os.environ.get(CLOCK_VARIABLE) != "cpu":
        return time.perf_counter()
    children = resource.getrusage(resource.RUSAGE_CHILDREN)
    return time.process_time() + children.ru_utime + children.ru_stime


def timed(function: Callable[..., Result], *arguments: Any, **keywords: Any) -> tuple[float, Result]:
    """The seconds that a call takes, and its result."""
    begin = clock()
    result = function(*arguments, **keywords)
    return clock() - begin, result


def peak_megabytes() -> float:
    """This process's peak resident memory. ``ru_maxrss`` would not do: it starts at the parent's."""
    return int(re.findall(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[0]) * 1024 / 1e6


def in_fresh_process(function: Callable[..., Result], *arguments: Any) -> Result:
    """Call a module-level function in a new interpreter."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


@contextmanager
def environment(**variables: str) -> Iterator[None]:
    """Set variables for the processes that are started in a block."""
    before = dict(os.environ)
    os.environ.update(variables)
    try:
        yield
    finally:
        os.environ.clear()
        os.environ.update(before)


@contextmanager
def empty_cache() -> Iterator[None]:
    """The processes that are started in a block find nothing from an earlier run."""
    with tempfile.TemporaryDirectory() as folder, environment(XDG_CACHE_HOME=folder):
        yield


def cell(value: Any) -> str:
    """A table entry, with three significant digits."""
    if value is None:
        return "-"
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, int) or (isinstance(value, float) and abs(value) >= 999.5):
        return f"{value:,.0f}"
    if isinstance(value, list | tuple):
        return ", ".join(map(cell, value))
    return f"{value:.3g}" if isinstance(value, float) else str(value)


def table(headings: Sequence[str], rows: Iterable[Sequence[Any]]) -> str:
    """A Markdown table."""
    lines = [headings, ["---"] * len(headings), *([cell(value) for value in row] for row in rows)]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def run_command(*arguments: str) -> None:
    """Run this interpreter with arguments, in a folder that is then thrown away."""
    with tempfile.TemporaryDirectory() as folder:
        ended = subprocess.run([sys.executable, *arguments], cwd=folder, capture_output=True, text=True)
    if ended.returncode:
        raise RuntimeError(f"python {' '.join(arguments)} ended with {ended.returncode}: {ended.stdout}{ended.stderr}")


def command_cost(*arguments: str) -> dict[str, float]:
    """The time and peak memory of `run_command`. Call it in a fresh process, which has had no other child."""
    seconds = timed(run_command, *arguments)[0]
    return {"seconds": seconds, "megabytes": resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss * 1024 / 1e6}

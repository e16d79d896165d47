"""A whole sweep: check every case, run those that the folder lacks, and write the table and the picture."""

from __future__ import annotations

import contextlib
import functools
import logging
import os
import time
from collections.abc import Generator
from pathlib import Path

from ..atomic import write_bytes, write_text
from ..errors import ContactReachError, InputError
from ..machine import usable_cores
from ..scenario import Scenario
from .case import MOTION, Result, run_case
from .engine import TaskError, open_engine
from .grid import Grid
from .journal import Journal
from .parcel import Packer
from .plot import draw_sweep
from .table import format_table

TABLE, PICTURE, JOURNAL = "results.csv", "results.svg", "finished-cases.jsonl"
MOTIONS, NAME_LENGTH = "motions", 16  # the folder of exported motions, and the hexadecimal digits in their names
REFRESH_SECONDS = 10.0  # between rewrites of the table while cases are running

log = logging.getLogger(__name__)


def run_sweep(
    base: Scenario,
    grid: Grid,
    folder: Path,
    workers: int | None = None,
    scheduler: str | None = None,
    rate: float | None = None,
) -> list[Result]:
    """A row for each combination, in the grid's order. If the run is cut short, the files hold the rows so far.

    With a ``rate`` in Hz, each validated motion is exported too, and its row names the file.

    Raises:
        InputError: No case can be planned, or there are no workers. Nothing new is then left on the disk.
    """
    packer = Packer()
    cases = [packer.pack(scenario) for scenario in grid.scenarios(base)]
    places = [*(folder / name for name in (TABLE, PICTURE, JOURNAL)), folder, *folder.absolute().parents]
    new = [place for place in places if not os.path.lexists(place)]
    try:
        rows = _run_missing(packer.files, cases, grid, folder, workers, scheduler, rate)
    except ContactReachError:
        if not os.path.exists(folder / TABLE):  # no case has finished
            _remove(new)
        raise
    if all(row["status"] == "bad_input" for row in rows):
        _remove(new)
        raise InputError(f"no case can be planned: {rows[0]['reason']}", file=base.file)
    return rows


def _remove(places: list[Path]) -> None:
    """Remove files and empty folders."""
    for place in places:
        with contextlib.suppress(OSError):
            (place.rmdir if place.is_dir() else place.unlink)()


def _run_missing(
    files: dict[str, bytes],
    cases: list[str],
    grid: Grid,
    folder: Path,
    workers: int | None,
    scheduler: str | None,
    rate: float | None,
) -> list[Result]:
    settings = [dict(zip(grid.values, combination, strict=True)) for combination in grid.labels()]
    journal = _open_journal(folder)
    results = {case: _with_motion(case, result, rate) for case in cases if (result := journal.get(case)) is not None}
    results = {case: row for case, row in results.items() if MOTION not in row or (folder / row[MOTION]).is_file()}
    missing = {case: setting for case, setting in zip(cases, settings, strict=True) if case not in results}
    if results:
        log.info("%d of %d cases are in %s already.", len(results), len(results) + len(missing), folder)

    def write() -> list[Result]:
        rows = [setting | results[case] for case, setting in zip(cases, settings, strict=True) if case in results]
        write_text(folder / TABLE, format_table(list(grid.values), rows, motions=rate is not None))
        write_text(folder / PICTURE, draw_sweep(grid, rows))
        return rows

    total, started, refreshed = len(results) + len(missing), time.monotonic(), time.monotonic()
    finished = _run(files, list(missing), workers, scheduler, rate)
    try:
        for count, (case, result) in enumerate(finished, 1):
            if content := result.pop(MOTION, None):
                write_bytes(folder / _with_motion(case, result, rate)[MOTION], content)
            results[case] = _with_motion(case, result, rate)
            if result["status"] != "error":  # those are tried again on the next run
                journal.add(case, result)
            left = (time.monotonic() - started) / count * (len(missing) - count)
            setting = " ".join(f"{key}={value}" for key, value in missing[case].items())
            log.info("[%d/%d] %s: %s (about %.0f s left)", len(results), total, setting, result["status"], left)
            if count == 1 or time.monotonic() - refreshed > REFRESH_SECONDS:
                write()
                refreshed = time.monotonic()
    except BaseException:
        if results:
            write()
        raise
    finally:
        finished.close()
    return write()


def _with_motion(case: str, result: Result, rate: float | None) -> Result:
    """A result with the path of its exported motion in the sweep's folder, if it is to have one."""
    if rate is None or result["status"] != "validated":
        return result
    return result | {MOTION: f"{MOTIONS}/{Journal.name(case)[:NAME_LENGTH]}-{rate:g}hz.npz"}


def _run(
    files: dict[str, bytes], cases: list[str], workers: int | None, scheduler: str | None, rate: float | None
) -> Generator[tuple[str, Result], None, None]:
    if not cases:
        return
    with open_engine(min(usable_cores() if workers is None else workers, len(cases)), scheduler) as engine:
        for index, result in engine.as_finished(functools.partial(run_case, files, rate=rate), cases):
            yield cases[index], {"status": "error", "reason": str(result)} if isinstance(result, TaskError) else result


def _open_journal(folder: Path) -> Journal:
    """The folder's journal, which also marks the table and the picture beside it as a sweep's own."""
    for name in (TABLE, PICTURE):
        if os.path.lexists(folder / name) and not os.path.exists(folder / JOURNAL):
            problem = "was not written by a sweep, and is left as it is"
            raise InputError(problem, "Choose another folder with --out.", str(folder / name))
    return Journal(folder / JOURNAL)

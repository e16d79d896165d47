"""A whole ``contactreach sweep`` command on two workers and two cores, against one worker on one core."""

import csv
import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

CASES = 96  # a design study's size; starting Dask is counted, and weighs on fewer


def timed_sweep(cores: list[int], cases: int, folder: Path) -> tuple[float, list[dict[str, str]]]:
    """The seconds and the rows of a sweep that is held to these cores, with a worker on each."""
    frictions = ",".join(f"{0.3 + 0.5 * index / cases:.4f}" for index in range(cases))
    command = ["taskset", "--cpu-list", ",".join(map(str, cores)), sys.executable, "-m", "contactreach_dart", "sweep"]
    command += ["draco", f"--vary=contacts.sole.friction={frictions}", f"--workers={len(cores)}", f"--out={folder}"]
    start = time.perf_counter()
    ended = subprocess.run(command, capture_output=True, text=True)
    seconds = time.perf_counter() - start
    if ended.returncode:
        raise RuntimeError(f"the sweep failed: {ended.stderr}")
    with (folder / "results.csv").open(newline="", encoding="utf-8") as file:
        return seconds, list(csv.DictReader(file))


def measure(cases: int = CASES) -> dict:
    """Both times, their ratio, and whether the rows agree."""
    cores = sorted(os.sched_getaffinity(0))[:2]
    if len(cores) < 2:
        raise RuntimeError("this benchmark needs two cores")
    with tempfile.TemporaryDirectory() as scratch:
        timed_sweep(cores[:1], 1, Path(scratch, "warm"))  # so that neither side pays for filling a cache
        one, serial_rows = timed_sweep(cores[:1], cases, Path(scratch, "one"))
        two, parallel_rows = timed_sweep(cores, cases, Path(scratch, "two"))
    return {
        "cases": cases,
        "validated": sum(row["status"] == "validated" for row in parallel_rows),
        "one_worker_seconds": one,
        "two_workers_seconds": two,
        "speed_up": one / two,
        "same_rows": serial_rows == parallel_rows,
    }


if __name__ == "__main__":
    print(json.dumps(measure(*map(int, sys.argv[1:2])), indent=2))

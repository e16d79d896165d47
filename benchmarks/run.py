"""Run the benchmarks, each in a process of its own, and print their tables as Markdown."""

from __future__ import annotations

import argparse
import importlib
import importlib.metadata
import json
import os
import platform
import re
import sys
import time
import traceback
from pathlib import Path
from typing import Any

from harness import CLOCK_VARIABLE, ONE_THREAD, empty_cache, environment, in_fresh_process, table

TITLES = {
    "race": "Against Crocoddyl",
    "sampling": "Sampling",
    "kernels": "Kernels",
    "mazes": "Mazes",
    "reachable_sets": "Reachable sets",
    "duration": "Duration of a plan",
    "startup": "The whole command",
    "replays": "Replay",
    "scaling": "Ten times the work",
    "large_scenes": "Large scenes",
    "ablation": "What each stage buys",
    "terrains": "Random terrains",
    "random_tasks": "Random tasks",
    "sweep_scaling": "A sweep on two cores",
}
LIBRARIES = ("dartpy", "casadi", "numpy", "scipy", "quadprog", "crocoddyl", "pin")


def run_one(name: str) -> tuple[dict, str]:
    """A module's figures, and its own tables of them or else plain ones."""
    module = importlib.import_module(name)
    figures = module.measure()
    return figures, getattr(module, "report", plain_report)(figures)


def plain_report(figures: dict) -> str:
    """A table of the single figures, and one for each list of rows or nested group."""
    single, parts = [], []
    for key, value in figures.items():
        name = key.replace("_", " ")
        if isinstance(value, dict):
            parts += [f"{name.capitalize()}:", plain_report(value)]
        elif isinstance(value, list) and value and isinstance(value[0], dict):
            headings = [heading.replace("_", " ") for heading in value[0]]
            parts += [f"{name.capitalize()}:", table(headings, (list(row.values()) for row in value))]
        else:
            single.append((name, value))
    return "\n\n".join(([table(["measure", "value"], single)] if single else []) + parts)


def describe_machine(clock: str) -> dict[str, Any]:
    """The hardware and the versions."""
    processors = re.findall(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    return {
        "processor": processors[0] if processors else platform.machine(),
        "cores": len(os.sched_getaffinity(0)),
        "memory": f"{os.sysconf('SC_PHYS_PAGES') * os.sysconf('SC_PAGE_SIZE') / 2**30:.0f} GiB",
        "system": f"{platform.system()} {platform.machine()}, Python {platform.python_version()}",
        "libraries": ", ".join(f"{name} {_version(name)}" for name in LIBRARIES),
        "clock": f"{clock} time, one BLAS thread",
    }


def _version(library: str) -> str:
    try:
        return importlib.metadata.version(library)
    except importlib.metadata.PackageNotFoundError:
        return "(not installed)"


def main() -> int:
    """Exit status 1 if a benchmark could not be run; the others are still reported."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"of {', '.join(TITLES)}; default: all")
    parser.add_argument("--out", type=Path, default=Path("out/benchmarks"), metavar="DIR", help="for results.{md,json}")
    parser.add_argument("--clock", choices=("wall", "cpu"), default="wall", help="time budgets stay on the wall clock")
    args = parser.parse_args()
    if unknown := [name for name in args.names if name not in TITLES]:
        parser.error(f"there is no benchmark {unknown[0]!r}; choose from {', '.join(TITLES)}")
    args.out.mkdir(parents=True, exist_ok=True)

    results = {"machine": describe_machine(args.clock)}
    sections, failed = [f"## Machine\n\n{table(['item', 'value'], results['machine'].items())}\n"], []
    print(sections[0], flush=True)
    with environment(**ONE_THREAD, **{CLOCK_VARIABLE: args.clock}), empty_cache():
        for name in args.names or TITLES:
            begin = time.monotonic()
            try:
                results[name], text = in_fresh_process(run_one, name)
            except Exception:
                traceback.print_exc()
                failed.append(name)
                continue
            sections.append(f"## {TITLES[name]}\n\n`python benchmarks/run.py {name}`\n\n{text}\n")
            print(sections[-1], flush=True)
            print(f"{name} took {time.monotonic() - begin:.0f} s\n", file=sys.stderr)
            (args.out / "results.md").write_text("\n".join(sections), encoding="utf-8")
            (args.out / "results.json").write_text(json.dumps(results, indent=2, default=float), encoding="utf-8")
    if failed:
        print(f"could not be run: {', '.join(failed)}", file=sys.stderr)
    return int(bool(failed))


if __name__ == "__main__":
    sys.exit(main())

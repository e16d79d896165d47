"""``contactreach plan`` on each of the benchmarks' scenarios: what it costs, and how closely DART follows the plan."""

from __future__ import annotations

import json
import tempfile
from collections.abc import Sequence
from pathlib import Path

from harness import SCENARIOS, command_cost, in_fresh_process, table

FILES = sorted(SCENARIOS.absolute().glob("*.yaml"))


def measure(files: Sequence[Path] = FILES) -> dict:
    """By scenario. A run that is not validated raises."""
    results = {}
    for file in files:
        with tempfile.TemporaryDirectory() as folder:
            cost = in_fresh_process(command_cost, "-m", "contactreach_dart", "plan", str(file), "--out", folder)
            summary = json.loads(Path(folder, "summary.json").read_text())
        results[file.stem] = cost | summary["replay"] | {"own_feet": (summary["own_feet"] or {}).get("goal_error")}
    return results


def report(results: dict) -> str:
    """The figures as Markdown."""
    columns = {
        "time (s)": ("seconds", 1),
        "memory (MB)": ("megabytes", 1),
        "force RMS (%)": ("force_rms", 100),
        "force peak (%)": ("force_peak", 100),
        "slip (mm)": ("slip", 1000),
        "goal error (mm)": ("goal_error", 1000),
        "on its own feet (mm)": ("own_feet", 1000),
    }
    rows = [
        [f"`{name}`", *(round(factor * result[key], 3) if result[key] else None for key, factor in columns.values())]
        for name, result in results.items()
    ]
    return table(["scenario", *columns], rows)

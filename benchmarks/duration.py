"""The duration of a plan with none given, over the shortest that is feasible on the same route."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import asdict, replace
from pathlib import Path
from statistics import median

from harness import MAZES, SCENARIOS, table
from minimum_time import INTERVALS, MinimumTime

from contactreach_dart import Planner, load_scenario

TASKS = [*(SCENARIOS / f"draco_{name}.yaml" for name in ("paper", "trap", "free")), *MAZES]


def measure(files: Sequence[Path] = TASKS) -> dict:
    """A row for each task. A ratio counts only if the minimum-time solve converged on the plan's route."""
    rows, solvers = [], {}
    for file in files:
        scenario = load_scenario(file)
        plan = Planner(replace(scenario, planner=replace(scenario.planner, duration=None))).plan()
        if (count := len(scenario.keep_out)) not in solvers:  # the tasks differ only in their goals and walls
            solvers[count] = MinimumTime(scenario)
        shortest = solvers[count].solve(plan)
        ratio = plan.duration / shortest.duration if shortest.converged and shortest.same_route else None
        rows.append({"task": file.stem, "duration": plan.duration, "shortest": asdict(shortest), "ratio": ratio})
    ratios = [row["ratio"] for row in rows if row["ratio"]]
    return {"tasks": rows, "compared": len(ratios), "median": median(ratios), "worst": max(ratios)}


def report(result: dict) -> str:
    """The figures as Markdown."""
    tasks = result["tasks"]
    rows = [
        [f"`{row['task']}`", row["duration"], row["shortest"]["duration"], row["ratio"]]
        for row in tasks
        if not row["task"].startswith("maze") or row["ratio"] == result["worst"]
    ]
    rows += [
        [f"**{key.capitalize()}** of {result['compared']} tasks, mazes included", None, None, result[key]]
        for key in ("median", "worst")
    ]
    left_out = ", ".join(f"`{row['task']}`" for row in tasks if not row["ratio"])
    return (
        f"The shortest motion comes from an independent CasADi + IPOPT program of {INTERVALS} intervals, started from "
        "the plan. It\nminimises time alone, keeps no margin or clearance, and lets the torques jump.\n\n"
        + table(["task", "plan (s)", "shortest (s)", "ratio"], rows)
        + (f"\n\nLeft out, because that solve failed or left the route: {left_out}." if left_out else "")
    )

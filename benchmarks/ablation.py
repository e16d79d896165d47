"""Success and time with the route, the reachable-set guess and the solver each switched, by class of task."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from statistics import median

from harness import GOAL_SHIFT, MAZES, SCENARIOS, table, timed

from contactreach_dart import NoPlanError, Planner, load_scenario


def _named(*names: str) -> list[Path]:
    return [SCENARIOS / f"{name}.yaml" for name in names]


# The tasks of each class, and their time budget in s: several times what the default needs for a first plan.
CLASSES = {
    "free": (_named("draco_free", "solo12_lean", "talos_reach"), 15.0),
    "mazes": (MAZES, 3.0),
    "3-D obstacles": (_named("ur5_wall", "talos_shelf"), 25.0),
}
VARIANTS = {
    "default": {},
    "planner.route: never": {"planner.route": "never"},
    "planner.reach: never": {"planner.reach": "never"},
    "planner.reach: always": {"planner.reach": "always"},
    "planner.solver: ipopt": {"planner.solver": "ipopt"},
}
# IPOPT takes seconds for a maze, so it gets the first few tasks of a class, and at least this budget in s.
IPOPT_TASKS, IPOPT_BUDGET = 4, 15.0


def attempt(file: Path, changes: dict, budget: float) -> dict | None:
    """The time and the duration of a plan on the loaded robot; None if that plan or the first one is refused."""
    planner = Planner(load_scenario(file, changes | {"planner.time_budget": budget}))
    try:
        seconds, plan = timed(planner.plan, planner.plan().evidence.goal + GOAL_SHIFT)
    except NoPlanError:
        return None
    return {"seconds": seconds, "duration": plan.duration}


def compare(files: Sequence[Path], budget: float) -> dict:
    """The variants take turns on each task. Ratios to the default are medians over the tasks that both solve."""
    tasks: dict[str, dict] = {file.stem: {} for file in files}
    for index, file in enumerate(files):
        for name, changes in VARIANTS.items():
            if "planner.solver" not in changes:
                tasks[file.stem][name] = attempt(file, changes, budget)
            elif index < IPOPT_TASKS:
                tasks[file.stem][name] = attempt(file, changes, max(budget, IPOPT_BUDGET))
    variants = {}
    for name in VARIANTS:
        solved = [task for task in tasks.values() if task.get(name)]
        shared = [task for task in solved if task["default"]]
        variants[name] = {
            "solved": len(solved),
            "tried": sum(name in task for task in tasks.values()),
            "median_seconds": _median([task[name]["seconds"] for task in solved]),
            "time_ratio": _median([task[name]["seconds"] / task["default"]["seconds"] for task in shared]),
            "duration_ratio": _median([task[name]["duration"] / task["default"]["duration"] for task in shared]),
        }
    return {"budget": budget, "variants": variants, "tasks": tasks}


def _median(values: list[float]) -> float | None:
    return median(values) if values else None


def measure() -> dict:
    """By class of task."""
    return {name: compare(files, budget) for name, (files, budget) in CLASSES.items()}


def report(results: dict) -> str:
    """The figures as Markdown."""
    headings = ["tasks", "setting", "solved", "median (s)", "time over default", "duration over default"]
    rows = [
        [
            f"{kind}, {result['budget']:.0f} s each" if name == "default" else "",
            name if name == "default" else f"`{name}`",
            f"{variant['solved']} of {variant['tried']}",
            *(variant[key] for key in ("median_seconds", "time_ratio", "duration_ratio")),
        ]
        for kind, result in results.items()
        for name, variant in result["variants"].items()
    ]
    return (
        "A task is solved if a first plan and one for a nearby goal each pass the check at 1 kHz within the time "
        "budget.\nThe second is timed. Ratios are medians over the tasks that the default solves too. IPOPT gets\n"
        f"the first {IPOPT_TASKS} tasks of a class and at least {IPOPT_BUDGET:.0f} s.\n\n" + table(headings, rows)
    )

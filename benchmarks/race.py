"""``Planner.plan(goal=new)`` on a loaded robot, against building and solving the same task with Crocoddyl's FDDP."""

from __future__ import annotations

import os
from dataclasses import asdict
from functools import partial
from statistics import median

import numpy as np
from crocoddyl_peer import KNOTS, CrocoddylPeer, Tuning
from harness import SCENARIOS, empty_cache, in_fresh_process, table, timed
from reference import Faults, ReferenceRobot

from contactreach_dart import Planner, load_scenario

REPEATS = 9
GOAL_SPREAD = 0.005  # m along each axis; no goal is asked twice, so there is no answer to remember
# From a search for few iterations among the weights that meet the goal's tolerance, end at rest and keep the cones.
TUNINGS = {
    "draco_free": Tuning(goal=2e4, rest=100.0),
    "solo12_lean": Tuning(speed=0.1),
    "talos_reach": Tuning(speed=0.3, effort=1e-3, cone=1e-3),
}


def cold_seconds(name: str) -> float:
    """Reading the scenario, loading the robot and the first plan."""
    return timed(lambda: Planner(load_scenario(SCENARIOS / f"{name}.yaml")).plan())[0]


def race(name: str, repeats: int = REPEATS) -> dict:
    """Median times and worst faults of each side, which take turns on each goal."""
    path = SCENARIOS / f"{name}.yaml"
    scenario = load_scenario(path)
    robot = ReferenceRobot(scenario)
    peer = CrocoddylPeer(robot, TUNINGS[name])
    planner, reaching = Planner(scenario), Planner(load_scenario(path, {"planner.reach": "always"}))
    sides = {
        "ours": (planner.plan, robot.trajectory),
        "crocoddyl": (peer.solve, peer.trajectory),
        "ours_with_reach": (reaching.plan, robot.trajectory),
        "crocoddyl_all_cores": (partial(peer.solve, threads=len(os.sched_getaffinity(0))), peer.trajectory),
    }
    nominal = planner.plan().evidence.goal
    for solve, _ in sides.values():
        solve(nominal)

    seconds: dict[str, list[float]] = {side: [] for side in sides}
    faults: dict[str, list[Faults]] = {side: [] for side in sides}
    stages, iterations = [], []
    for goal in nominal + np.random.default_rng(0).uniform(-GOAL_SPREAD, GOAL_SPREAD, (repeats, len(nominal))):
        answers = {}
        for side, (solve, trajectory) in sides.items():
            taken, answers[side] = timed(solve, goal)
            seconds[side].append(taken)
            faults[side].append(robot.judge(trajectory(answers[side]), goal))
            if faults[side][-1].goal_error > scenario.goal.tolerance:
                raise RuntimeError(f"{side} missed the goal {goal} of {name}: {faults[side][-1]}")
        stages.append(answers["ours"].evidence.timings)
        iterations.append(answers["crocoddyl"].iter + 1)

    result: dict = {
        side: {"seconds": median(seconds[side])}
        | {fault: max(getattr(found, fault) for found in faults[side]) for fault in asdict(faults[side][0])}
        for side in sides
    }
    result["ours"]["stage_seconds"] = {stage: median(run.get(stage, 0.0) for run in stages) for stage in stages[0]}
    result["crocoddyl"]["iterations"] = median(iterations)
    result["ratio"] = result["ours"]["seconds"] / result["crocoddyl"]["seconds"]
    result["ratio_with_reach"] = result["ours_with_reach"]["seconds"] / result["crocoddyl"]["seconds"]
    return result


def measure(repeats: int = REPEATS) -> dict:
    """The race and our cold time, by scenario."""
    results = {}
    for name in TUNINGS:
        with empty_cache():
            cold = in_fresh_process(cold_seconds, name)
        results[name] = race(name, repeats) | {"cold_seconds": cold}
    return results


def report(results: dict) -> str:
    """The figures as Markdown."""

    def figures(label: str, side: str, key: str, factor: float = 1.0) -> list:
        return [label, *(factor * result[side][key] for result in results.values())]

    def overall(label: str, key: str) -> list:
        return [label, *(result[key] for result in results.values())]

    rows = [
        figures("contactreach (s)", "ours", "seconds"),
        figures("Crocoddyl (s)", "crocoddyl", "seconds"),
        overall("**Ratio**", "ratio"),
        figures("contactreach with `planner.reach: always` (s)", "ours_with_reach", "seconds"),
        overall("Ratio with `planner.reach: always`", "ratio_with_reach"),
        figures("Crocoddyl on every core (s)", "crocoddyl_all_cores", "seconds"),
        overall("contactreach cold: load and first plan (s)", "cold_seconds"),
    ]
    for label, key, factor in (
        ("Cone violation, {} (% of the weight)", "cone", 100),
        ("Foot drift, {} (mm)", "drift", 1000),
        ("Goal error, {} (mm)", "goal_error", 1000),
    ):
        rows.append(figures(label.format("contactreach"), "ours", key, factor))
        rows.append(figures(label.format("Crocoddyl"), "crocoddyl", key, factor))
    return (
        f"`Planner.plan(goal=new)` on a loaded robot, with the check at 1 kHz, against building and solving {KNOTS} "
        "knots\nwith FDDP on one thread. Times are medians over goals that neither side has seen. One Pinocchio "
        "function gives the\nworst faults of both: ours on every millisecond, Crocoddyl's at its knots only.\n\n"
        + table(["", *(f"`{name}`" for name in results)], rows)
    )

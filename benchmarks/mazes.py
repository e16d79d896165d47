"""The 20 mazes, against plain CasADi + IPOPT with no route."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from statistics import median

import numpy as np
from harness import GOAL_SHIFT, MAZES, table, timed
from ipopt_peer import CLEARANCE, KNOTS, IpoptPeer
from planar_leg import depth_in_walls, walls

from contactreach_dart import NoPlanError, Planner, load_scenario
from contactreach_dart.arrays import Array
from contactreach_dart.scenario.spec import Scenario


def is_right(scenario: Scenario, path: Array | None, goal: Array) -> bool:
    """Whether an output path with a row every millisecond ends at the goal and stays out of the walls."""
    if path is None:
        return False
    return bool(np.linalg.norm(path[-1] - goal) <= scenario.goal.tolerance) and not depth_in_walls(
        path, walls(scenario)
    )


def planned_path(planner: Planner, goal: Array) -> Array | None:
    """The output of a plan, if there is one."""
    try:
        return planner.plan(goal).output
    except NoPlanError:
        return None


def compare(file: Path) -> dict:
    """Both sides on one maze."""
    scenario = load_scenario(file)
    goal = np.array(scenario.goal.position)
    build_seconds, peer = timed(IpoptPeer, scenario)
    solve_seconds, (claimed, solution) = timed(peer.solve, goal)
    load_seconds, planner = timed(Planner, scenario)
    first_seconds, first = timed(planned_path, planner, goal)
    again_seconds, again = timed(planned_path, planner, goal + GOAL_SHIFT)
    right = claimed and is_right(scenario, peer.path(solution), goal)
    return {
        "maze": file.stem,
        "ours_new": _outcome(load_seconds + first_seconds, first is not None, is_right(scenario, first, goal)),
        "ours_loaded": _outcome(again_seconds, again is not None, is_right(scenario, again, goal + GOAL_SHIFT)),
        "ipopt_new": _outcome(build_seconds + solve_seconds, claimed, right),
        "ipopt_loaded": _outcome(solve_seconds, claimed, right),
    }


def _outcome(seconds: float, claimed: bool, right: bool) -> dict:
    return {"seconds": seconds, "claimed": claimed, "right": right}


def measure(files: Sequence[Path] = MAZES) -> dict:
    """Each maze, and the totals of each side."""
    compare(files[0])  # so that neither side pays for loading its libraries
    rows = [compare(file) for file in files]
    result: dict = {"mazes": rows}
    for side in ("ours_new", "ipopt_new", "ours_loaded", "ipopt_loaded"):
        seconds = [row[side]["seconds"] for row in rows]
        result[side] = {count: sum(row[side][count] for row in rows) for count in ("claimed", "right")}
        result[side] |= {"median_seconds": median(seconds), "worst_seconds": max(seconds)}
    for state in ("new", "loaded"):
        ours, theirs = (result[f"{side}_{state}"]["median_seconds"] for side in ("ours", "ipopt"))
        result[f"ratio_{state}"] = ours / theirs
    return result


def report(result: dict) -> str:
    """The figures as Markdown."""
    labels = {
        "ours_new": "contactreach, new `Planner`: load, sample and plan",
        "ipopt_new": "IPOPT: build and solve",
        "ours_loaded": "contactreach, loaded: plan for a new goal",
        "ipopt_loaded": "IPOPT: solve only",
    }
    ratios = {"ours_new": result["ratio_new"], "ours_loaded": result["ratio_loaded"]}
    rows = [[label, *result[side].values(), ratios.get(side)] for side, label in labels.items()]
    return (
        f"Draco in {len(result['mazes'])} mazes. Plain CasADi + IPOPT has no route: it solves {KNOTS} knots without "
        f"the walls, and then with\nthem, {1000 * CLEARANCE:.0f} mm clear at each knot. A plan is right if it ends at "
        "the goal and is in no wall at any millisecond.\n\n"
        + table(["", "says solved", "right", "median (s)", "worst (s)", "ratio to IPOPT"], rows)
    )

"""Time and peak memory at ten times the samples, cells, obstacles, duration, steps and distance."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from statistics import median

import numpy as np
from harness import SCENARIOS, in_fresh_process, peak_megabytes, table, timed

from contactreach_dart import Planner, load_scenario
from contactreach_dart.scenario.spec import Scenario, Sphere

REPEATS = 3
# What grows: the scenario, and its two sizes. The smaller is large enough for the stage that it loads to count.
SIZES = {
    "samples": ("draco_paper", 100_000, 1_000_000),
    "cells": ("draco_paper", 80, 253),  # along the longest side, so ten times as many in all
    "keep-out regions": ("draco_paper", 10, 100),
    "solid obstacles": ("ur5_wall", 10, 100),
    "duration": ("draco_free", 1.5, 15.0),
    "steps": ("anymal_trot", 4, 40),
    "metres with `gait: walk`": ("anymal_trot", 1.0, 10.0),
    "metres with `gait: trot`": ("anymal_trot", 1.0, 10.0),
}
GAITS = {f"metres with `gait: {gait}`": gait for gait in ("walk", "trot")}
BUDGET = 600.0  # s, so that a slow machine times a long walk and does not refuse it
POST_RADIUS = 0.003  # m; of the round keep-out regions that are scattered over the leg's workspace
POST_FIELD = ((0.2, 0.25), (0.65, 0.7))
POST_ROOM = 0.03  # m; left around the start and the goal
BALL_RADIUS = 0.02  # m; of the solids that are scattered on the table under the arm's path
BALL_FIELD = ((0.25, -0.6, BALL_RADIUS), (0.8, 0.6, BALL_RADIUS))


def sized(what: str, size: float) -> Scenario:
    """The scenario of a row, at a size."""
    scenario, rng = load_scenario(SCENARIOS / f"{SIZES[what][0]}.yaml"), np.random.default_rng(0)
    if what == "keep-out regions":
        ends = np.array([[scenario.start.joints["base_x"], scenario.start.joints["base_z"]], scenario.goal.position])
        centres = rng.uniform(*POST_FIELD, (2 * int(size), 2))
        centres = centres[np.linalg.norm(centres[:, None] - ends, axis=2).min(1) > POST_ROOM]
        posts = (Sphere(tuple(centre), POST_RADIUS) for centre in centres.tolist())
        return replace(scenario, keep_out=(*scenario.keep_out, *posts)[: int(size)])
    if what == "solid obstacles":
        balls = (Sphere(tuple(centre), BALL_RADIUS) for centre in rng.uniform(*BALL_FIELD, (int(size), 3)).tolist())
        return replace(scenario, obstacles=(*scenario.obstacles, *balls)[: int(size)])
    if what == "steps":  # the first and the last step are half as long as those between
        first, *middle, last = scenario.steps
        steps = (first, *middle * (int(size) // 2 - 1), last)
        ahead = sum(landing.offset[0] for step in steps for landing in step.move.values()) / len(scenario.contacts)
        duration = scenario.planner.duration * size / len(scenario.steps)
        changes = {"goal.offset": [ahead, 0, 0], "planner.duration": duration, "planner.time_budget": BUDGET}
        return replace(load_scenario(scenario, changes), steps=steps)
    if what in GAITS:
        changes = {"steps": None, "gait": GAITS[what], "goal.offset": [size, 0, 0], "planner": {"time_budget": BUDGET}}
        return load_scenario(scenario, changes)
    return replace(scenario, planner=replace(scenario.planner, **{what: size}))


def alone(what: str, size: float) -> tuple[float, float | None]:
    """The megabytes of a process that has made one plan and, if that takes steps, the seconds of a second one."""
    planner = Planner(sized(what, size))
    steps = planner.plan().steps
    return peak_megabytes(), timed(planner.plan)[0] if steps else None


def compare(what: str, repeats: int = REPEATS) -> dict:
    """Both sizes in turn. Loading the robot and tracing its steps' dynamics, which do not grow, are not timed."""
    sizes = SIZES[what][1:]
    megabytes, seconds = zip(*(in_fresh_process(alone, what, size) for size in sizes), strict=True)
    if None in seconds:
        runs = [[timed(Planner(sized(what, size)).plan) for size in sizes] for _ in range(repeats)]
        seconds = tuple(median(taken for taken, _ in column) for column in zip(*runs, strict=True))
        if what == "cells":
            sizes = tuple(plan.evidence.grid_open.size for _, plan in runs[0])
    return {
        "sizes": sizes,
        "seconds": seconds,
        "time_ratio": seconds[1] / seconds[0],
        "megabytes": megabytes,
        "memory_ratio": megabytes[1] / megabytes[0],
    }


def measure(rows: Sequence[str] = tuple(SIZES), repeats: int = REPEATS) -> dict:
    """By what grows."""
    return {what: compare(what, repeats) for what in rows}


def report(results: dict) -> str:
    """The figures as Markdown."""
    keys = ("seconds", "time_ratio", "megabytes", "memory_ratio")
    headings = ["what grows", "from", "to", "time (s)", "time ratio", "peak memory (MB)", "memory ratio"]
    rows = [
        [f"{what}, `{SIZES[what][0]}`", *result["sizes"], *(result[key] for key in keys)]
        for what, result in results.items()
    ]
    caption = (
        "The time is that of a new planner's first plan, sampling included; with steps, that of its second plan.\n"
        "The memory is the whole process's."
    )
    return f"{caption}\n\n{table(headings, rows)}"

"""Random robots, goals, obstacles and steps. Many have no plan; none that is validated may fail an outside check."""

from __future__ import annotations

from collections.abc import Iterable
from pathlib import Path

import numpy as np
from trials import ROBOTS, Starter, starter, tally, try_all

COUNT = 300
TIME_BUDGET = 30.0  # s
Generator = np.random.Generator


def offset(robot: Starter, rng: Generator) -> np.ndarray:
    """Of the output, within about what the robot reaches without a step."""
    return rng.uniform(-1, 1, 3) * (robot.height * np.array([0.12, 0.12, 0.08]) if robot.feet else 0.25 * robot.length)


def point(robot: Starter, rng: Generator) -> dict:
    """A point goal, half of the time in a given, short duration."""
    hurried = {"planner": {"duration": rng.uniform(0.25, 0.8)}} if rng.random() < 0.5 else {}
    return {"goal": {"offset": offset(robot, rng)}, **hurried}


def pose(robot: Starter, rng: Generator) -> dict:
    """A position and an orientation."""
    return {"goal": {"offset": offset(robot, rng), "links": {robot.link: {"turn": rng.uniform(-0.25, 0.25, 3)}}}}


def joints(robot: Starter, rng: Generator) -> dict:
    """One or two joints."""
    names = rng.choice(list(robot.ranges), rng.integers(1, 3), replace=False).tolist()
    ranges = [robot.ranges[name] for name in names]
    targets = [float(np.clip(home + rng.uniform(-0.4, 0.4), low + 0.05, high - 0.05)) for low, home, high in ranges]
    return {"goal": {"joints": dict(zip(names, targets, strict=True))}}


def vias(robot: Starter, rng: Generator) -> dict:
    """Two vias, of which one may be held, with the output's link kept level."""
    held = {"stop": rng.uniform(0.1, 0.4)} if rng.random() < 0.5 else {}
    level = {robot.link: rng.uniform(0.05, 0.3)}
    return {"via": [{"offset": offset(robot, rng), **held}, {"offset": offset(robot, rng)}], "keep_level": level}


def payload(robot: Starter, rng: Generator) -> dict:
    """A load beside the output."""
    scenario = robot.scenario()
    mass = rng.uniform(0.5, 12) * robot.length**2 * (1.0 if robot.feet else 0.3)
    load = {"link": robot.link, "mass": mass, "position": rng.uniform(-0.1, 0.1, 3) * robot.length}
    return {"robot": scenario["robot"] | {"payloads": [load]}, **point(robot, rng)}


def obstacles(robot: Starter, rng: Generator) -> dict:
    """A solid beside the way of an arm's tool, or on the ground in front of a robot that walks."""
    if robot.feet:
        way = robot.height * np.array([rng.uniform(3, 4.5), rng.uniform(-1, 1), 0])
        size = robot.height * rng.uniform(0.1, 0.3)
        center = [robot.output[0] + way[0] / 2 + 0.1 * robot.height, rng.uniform(0.3, 1.2) * robot.height, size / 2]
    else:
        way, size = 1.6 * offset(robot, rng), robot.length * rng.uniform(0.03, 0.08)
        center = robot.output + way / 2 + rng.uniform(-2, 2, 3) * size
    shapes = {
        "sphere": {"radius": size / 2},
        "box": {"size": [size] * 3},
        "cylinder": {"radius": size / 2, "length": size},
    }
    shape = str(rng.choice(list(shapes)))
    walking = {"gait": "auto"} if robot.feet else {}
    return {"obstacles": [{shape: {"center": center, **shapes[shape]}}], "goal": {"offset": way}, **walking}


def steps(robot: Starter, rng: Generator) -> dict:
    """Every foot moves once by the same offset: one by one, in diagonal pairs, or in a jump."""
    way, feet = robot.height * rng.uniform(-1, 1, 3) * [0.35, 0.1, 0], list(robot.feet)
    diagonal = [[name for name in feet if (np.prod(_from_middle(robot, name)) > 0) == side] for side in (True, False)]
    orders = [[[name] for name in rng.permutation(feet).tolist()], [feet], *[diagonal] * (len(feet) == 4)]
    moves = [{"move": {name: {"offset": way} for name in group}} for group in orders[rng.integers(len(orders))]]
    return {"steps": moves, "goal": {"offset": way}}


def lift(robot: Starter, rng: Generator) -> dict:
    """One foot is raised and held."""
    name = str(rng.choice(list(robot.feet)))
    link, raised = robot.scenario()["contacts"][name]["link"], rng.uniform([-0.1, -0.03, 0.08], [0.2, 0.03, 0.25])
    return {"steps": [{"lift": [name]}], "goal": {"links": {link: {"offset": robot.height * raised}}}}


def gait(robot: Starter, rng: Generator) -> dict:
    """A short walk in any direction, with a turn."""
    way, turn = robot.height * rng.uniform(-1, 1, 3) * [1.2, 0.6, 0], [0.0, 0.0, rng.uniform(-0.8, 0.8)]
    goal = {"offset": way, "links": {robot.link: {"turn": turn}}}
    return {"gait": str(rng.choice(["auto", "walk", "trot"] if len(robot.feet) == 4 else ["auto"])), "goal": goal}


def _from_middle(robot: Starter, name: str) -> np.ndarray:
    return (robot.feet[name] - np.mean(list(robot.feet.values()), axis=0))[:2]


def make(seed: int) -> tuple[str, str, dict]:
    """A robot, a kind of task and its scenario."""
    rng = np.random.default_rng(seed)
    robot = starter(name := str(rng.choice(list(ROBOTS))))
    kinds = [point, pose, joints, vias, payload, obstacles, *([steps, steps, lift, gait] if robot.feet else [])]
    kind, scenario = kinds[rng.integers(len(kinds))], robot.scenario()
    for contact in scenario.get("contacts", {}).values():
        contact["friction"] = rng.uniform(0.35, 1.0)
    task = kind(robot, rng)
    settings = {"pace": str(rng.choice(["brisk", "gentle"])), "time_budget": TIME_BUDGET} | task.get("planner", {})
    return name, kind.__name__, scenario | task | {"planner": settings}


def measure(seeds: Iterable[int] = range(COUNT), keep: Path | None = None) -> dict:
    """Every task's outcome."""
    return try_all(make, seeds, keep)


report = tally

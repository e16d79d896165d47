"""``Planner.plan`` on a loaded robot against Crocoddyl's FDDP: standing, in a hurry, with steps, and on the move."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass, replace
from functools import partial
from statistics import median

import numpy as np
from crocoddyl_gaits import GaitPeer, GaitTuning
from crocoddyl_peer import CrocoddylPeer, Tuning
from harness import SCENARIOS, empty_cache, in_fresh_process, table, timed
from reference import ReferenceRobot

from contactreach_dart import Planner, load_scenario
from contactreach_dart.arrays import Array

FIRST_GOALS = 7  # reported on their own too, since a new planner's larger kernels are interpreted at first
MANY_GOALS = 41  # for a race that takes a fraction of a second
GOAL_SPREAD = 0.02  # m along each axis; no goal is asked twice, so there is no answer to remember
EARLY_STOP = 1.0  # FDDP's threshold at which the gait classes' cost is within 0.01% of its last value


@dataclass(frozen=True)
class Race:
    """A scenario, and how Crocoddyl is set up for it.

    Attributes:
        duration: In place of the scenario's own, in s.
        resume_at: The time in each side's own solution for the scenario's goal from which it plans again, in s.
    """

    scenario: str
    tuning: Tuning | GaitTuning
    duration: float | None = None
    resume_at: float | None = None
    goals: int = MANY_GOALS


# Each `Tuning` comes from a search for few iterations among the weights that, on some of the goals, meet the goal's
# tolerance, end at rest, and keep the cones and limits to 1%.
DRACO = Tuning(goal=900, rest=0.2, posture=1e-7, speed=0.06, effort=4e-5, limits=0.3, gains=(400, 40), stop=1e-3)
SOLO = Tuning(goal=1e3, rest=0.4, posture=1e-7, speed=2e-4, effort=4e-4, cone=4, limits=20, stop=0.2)
TALOS = Tuning(goal=1e4, rest=10, posture=2e-4, speed=0.02, effort=3e-4, cone=1e-3, limits=40, gains=(0, 20), stop=0.3)
SOLO_AGAIN = Tuning(rest=6, posture=5e-4, speed=7e-3, effort=1e-5, cone=2e-3, limits=4, gains=(0, 10), stop=0.4)
TROT = GaitTuning(knot=0.01)
RACES = {
    "With steps": [
        Race("anymal_trot", TROT, goals=FIRST_GOALS),
        Race("go1_jump", GaitTuning(knot=0.01), goals=FIRST_GOALS),
        Race("talos_walk", GaitTuning(knot=0.03), goals=FIRST_GOALS),
    ],
    "Standing, with a limit that binds": [
        Race("draco_free", DRACO, duration=0.6),
        Race("solo12_lean", SOLO, duration=0.3),
        Race("talos_reach", TALOS, duration=0.5),
    ],
    "Standing, with time to spare": [
        Race("draco_free", Tuning(goal=2e4, rest=100.0)),
        Race("solo12_lean", Tuning(speed=0.1)),
        Race("talos_reach", Tuning(speed=0.3, effort=1e-3, cone=1e-3)),
    ],
    "Replanning on the move": [
        Race("solo12_lean", SOLO_AGAIN, resume_at=0.5),
        Race("anymal_trot", TROT, resume_at=0.68),
    ],
}


def cold_seconds(name: str) -> float:
    """Reading the scenario, loading the robot and the first plan."""
    return timed(lambda: Planner(load_scenario(SCENARIOS / f"{name}.yaml")).plan())[0]


def run(race: Race) -> dict:
    """Median times and worst faults of each side, which take turns on each goal."""
    changes = {"planner.duration": race.duration} if race.duration else {}
    scenario = load_scenario(SCENARIOS / f"{race.scenario}.yaml", changes)
    robot, planner = ReferenceRobot(scenario), Planner(scenario)
    peers: dict[str, CrocoddylPeer | GaitPeer]
    if isinstance(race.tuning, GaitTuning):
        peers = {"crocoddyl": GaitPeer(robot, race.tuning)}
        peers["early"] = GaitPeer(robot, replace(race.tuning, stop=EARLY_STOP))
    else:
        peers = {"crocoddyl": CrocoddylPeer(robot, race.tuning)}
    first = planner.plan()
    nominal = first.evidence.goal

    def ready(side: str) -> Callable[[Array], object]:
        """What is timed for a goal. Making it is not."""
        if side == "ours":
            return partial(planner.plan, start=first.at(race.resume_at)) if race.resume_at else planner.plan
        return peers[side].resume(peers[side].solve(nominal), race.resume_at) if race.resume_at else peers[side].solve

    goals = nominal + np.random.default_rng(0).uniform(-GOAL_SPREAD, GOAL_SPREAD, (race.goals + 1, len(nominal)))
    runs: dict[str, list[dict]] = {side: [] for side in ("ours", *peers)}
    for goal in goals:
        for side, rows in runs.items():
            seconds, answer = timed(ready(side), goal)
            faults = robot.judge((peers.get(side) or robot).trajectory(answer), goal)
            work = "optimise" in answer.evidence.timings if side == "ours" else answer.iter + 1
            rows.append({"seconds": seconds, "work": work, "faults": asdict(faults)})
    result: dict = {"scenario": race.scenario, "duration": scenario.planner.duration, "goals": race.goals}
    for side, (_, *rows) in runs.items():  # the first goal only warms each side up
        result[side] = {fault: max(row["faults"][fault] for row in rows) for fault in rows[0]["faults"]}
        result[side]["seconds"], work = median(row["seconds"] for row in rows), [row["work"] for row in rows]
        result[side]["first_seconds"] = median(row["seconds"] for row in rows[:FIRST_GOALS])
        result[side] |= {"solver_runs": sum(work)} if side == "ours" else {"iterations": median(work)}
    return result


def measure(kinds: Sequence[str] = tuple(RACES)) -> dict:
    """The races by kind, and our cold time by scenario."""
    cold = {}
    for name in dict.fromkeys(race.scenario for kind in kinds for race in RACES[kind]):
        with empty_cache():
            cold[name] = in_fresh_process(cold_seconds, name)
    return {"races": {kind: [run(race) for race in RACES[kind]] for kind in kinds}, "cold_seconds": cold}


def _table(results: list[dict]) -> str:
    def over(side: str, key: str = "seconds") -> list[float | None]:
        return [each["ours"][key] / each[side][key] if side in each else None for each in results]

    def figures(side: str, key: str) -> list:
        return [each[side][key] if side in each else None for each in results]

    rows = [
        ["contactreach (s)", *figures("ours", "seconds")],
        ["Crocoddyl (s)", *figures("crocoddyl", "seconds")],
        ["**Ratio**", *over("crocoddyl")],
    ]
    if any(each["goals"] > FIRST_GOALS for each in results):
        rows += [[f"Ratio for the first {FIRST_GOALS} goals", *over("crocoddyl", "first_seconds")]]
    if any("early" in each for each in results):
        rows += [["Crocoddyl, stopped early (s)", *figures("early", "seconds")], ["Ratio to that", *over("early")]]
    rows += [
        ["Goals for which our solver ran", *(f"{each['ours']['solver_runs']} of {each['goals']}" for each in results)],
        ["Crocoddyl's iterations", *figures("crocoddyl", "iterations")],
    ]
    for label, key, factor in (
        ("Cone violation (% of the weight)", "cone", 100),
        ("Joint limit violation (%)", "limit", 100),
        ("Foot slip (mm)", "slip", 1000),
        ("Goal error (mm)", "goal_error", 1000),
        ("Joint speed at the end (rad/s)", "end_speed", 1),
    ):
        pairs = ([round(factor * each[side][key], 3) for side in ("ours", "crocoddyl")] for each in results)
        rows.append([label, *(f"{ours:.3g} / {theirs:.3g}" for ours, theirs in pairs)])
    return table(["", *(f"`{each['scenario']}`, {each['duration']:g} s" for each in results)], rows)


def report(result: dict) -> str:
    """The figures as Markdown."""
    parts = ["Times are medians. Faults are the worst of any goal, as contactreach / Crocoddyl."]
    parts += [f"### {kind}\n\n{_table(results)}" for kind, results in result["races"].items()]
    cold = result["cold_seconds"]
    first = table(["", *(f"`{name}`" for name in cold)], [["Loading and the first plan (s)", *cold.values()]])
    return "\n\n".join([*parts, f"### From cold\n\n{first}"])

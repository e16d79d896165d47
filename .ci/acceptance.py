#!/usr/bin/env python3
"""Plan the acceptance scenarios with default settings, and hold each result against both outside checks and the limits.

    python .ci/acceptance.py                    every case
    python .ci/acceptance.py talos maze_0       the cases whose names contain one of these words

Each case is a process of its own with an empty cache. Exit status 0: all hold; 1: one does not.
"""

import argparse
import json
import math
import os
import subprocess
import sys
import tempfile
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from pathlib import Path

PROJECT = Path(__file__).resolve().parents[1]
# The largest replay figures allowed: forces as a share of the weight, distances in m.
PLANAR_LEG = {"force_rms": 0.001, "force_peak": 0.02, "slip": 0.0002, "goal_error": 0.002}
ANY_ROBOT = {"force_rms": 0.01, "force_peak": 0.05, "slip": 0.001, "goal_error": 0.005}
STEPPING = {"force_rms": 0.02, "force_peak": 0.1, "slip": 0.002, "goal_error": 0.01}
SECONDS = {"scenarios": 60, "mazes": 60, "refused": 20, "goals": 30, "steps": 60, "gaits": 120}  # by folder
MEGABYTES = 2000
CHECKS = ("referee", "mujoco_check")
NOT_IN_MUJOCO = ("talos_lean_on_wall",)  # that check knows no wall
KILL_AFTER = 300  # s; well past the limits, so that a slow case still shows its figures
SEEDED, SEEDS = "draco_paper", range(1, 10)  # seed 0 is the default, and so is run already
ROW = "{:<28}{:>8}{:>8}{:>10}{:>9}{:>9}{:>9}{:>9}  {:<9}{:<8}{}"
HEADER = (
    "case",
    "wall s",
    "peak MB",
    "motion s",
    "rms %",
    "peak %",
    "slip mm",
    "goal mm",
    "referee",
    "MuJoCo",
    "result",
)


@dataclass(frozen=True)
class Case:
    name: str
    scenario: Path
    options: tuple[str, ...] = ()

    @property
    def refused(self) -> bool:
        return self.scenario.parent.name == "refused"

    @property
    def replay_limits(self) -> dict[str, float]:
        if self.scenario.parent.name in ("steps", "gaits"):
            return STEPPING
        return PLANAR_LEG if self.scenario.stem.startswith(("draco_", "maze_")) else ANY_ROBOT


@dataclass
class Outcome:
    status: int
    seconds: float
    megabytes: float
    summary: dict = field(default_factory=dict)
    checks: dict[str, str] = field(default_factory=dict)
    faults: list[str] = field(default_factory=list)


def list_cases(scenarios: Path) -> list[Case]:
    files = [path for part in ("", *list(SECONDS)[1:]) for path in sorted((scenarios / part).glob("*.yaml"))]
    cases = [Case(path.relative_to(scenarios).with_suffix("").as_posix(), path) for path in files]
    seeded = [Case(f"{SEEDED}/seed_{seed}", scenarios / f"{SEEDED}.yaml", ("--seed", str(seed))) for seed in SEEDS]
    return cases + seeded


def plan(case: Case, folder: Path) -> Outcome:
    """Run the command, leaving its messages in ``log.txt`` and its result in ``plan``."""
    command = [sys.executable, "-m", "contactreach_dart", "plan", case.scenario, "--out", "plan", *case.options]
    summary = folder / "plan" / "summary.json"
    summary.unlink(missing_ok=True)
    with (folder / "log.txt").open("w") as log, tempfile.TemporaryDirectory() as cache:
        start = time.perf_counter()
        process = subprocess.Popen(
            command, cwd=folder, stdout=log, stderr=log, env=os.environ | {"CONTACTREACH_CACHE": cache}
        )
        watchdog = threading.Timer(KILL_AFTER, process.kill)
        watchdog.daemon = True
        watchdog.start()
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - start
        process.returncode = os.waitstatus_to_exitcode(status)
        watchdog.cancel()
    content = json.loads(summary.read_text()) if summary.exists() else {}
    return Outcome(process.returncode, seconds, usage.ru_maxrss * 1024 / 1e6, content)


def last_line(text: str) -> str:
    return text.strip().rpartition("\n")[2]


def judge(case: Case, shared: Path, out: Path) -> Outcome:
    folder = out / case.name.replace("/", "-")
    folder.mkdir(parents=True, exist_ok=True)
    outcome = plan(case, folder)
    faults, said = outcome.faults, outcome.summary.get("status")
    if (outcome.status, said) != ((1, "no_plan") if case.refused else (0, "validated")):
        reason = outcome.summary.get("reason") or last_line((folder / "log.txt").read_text())
        faults.append(f"exit {outcome.status}, {said}: {reason}")
    if outcome.seconds > (allowed := SECONDS[case.scenario.parent.name]):
        faults.append(f"over {allowed} s")
    if outcome.megabytes > MEGABYTES:
        faults.append(f"over {MEGABYTES} MB")
    if said in ("validated", "replay_failed"):
        figures = outcome.summary["replay"]
        faults += [
            f"{name} over {most:g}" for name, most in case.replay_limits.items() if not figure(figures, name) <= most
        ]
        for check in CHECKS[: 1 if case.scenario.stem in NOT_IN_MUJOCO else None]:
            arguments = [case.scenario, folder / "plan" / "trajectory.csv", "--project", PROJECT]
            verdict = subprocess.run(
                [sys.executable, shared / f"{check}.py", *arguments], capture_output=True, text=True
            )
            (folder / f"{check}.txt").write_text(verdict.stdout + verdict.stderr)
            outcome.checks[check] = "FAIL" if verdict.returncode else "pass"
            if verdict.returncode:
                faults.append(f"{check} {last_line(verdict.stdout or verdict.stderr)}")
    return outcome


def figure(values: dict, name: str) -> float:
    return math.nan if values.get(name) is None else values[name]


def format_row(case: Case, outcome: Outcome) -> str:
    replay = outcome.summary.get("replay") or {}
    numbers = [figure(outcome.summary, "duration")]
    numbers += [scale * figure(replay, name) for name, scale in zip(ANY_ROBOT, (100, 100, 1000, 1000), strict=True)]
    cells = ["-" if math.isnan(number) else f"{number:.3f}" for number in numbers]
    result = f"ok: {outcome.summary.get('reason')}" if case.refused else "ok"
    if outcome.faults:
        result = "FAIL: " + "; ".join(outcome.faults)
    cells += [outcome.checks.get(check, "-") for check in CHECKS]
    return ROW.format(case.name, f"{outcome.seconds:.1f}", f"{outcome.megabytes:.0f}", *cells, result)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("words", nargs="*", metavar="WORD", help="run only the cases whose names contain one")
    parser.add_argument("--shared", type=Path, default=PROJECT.parent / "shared", help="holds referee.py, scenarios/")
    parser.add_argument("--out", type=Path, help="keep each case's plan, log and referee's output in this folder")
    parser.add_argument("--jobs", type=int, default=1, help="cases at a time")
    args = parser.parse_args()
    shared = args.shared.resolve()
    if not (shared / "referee.py").exists():
        parser.error(f"there is no referee.py in {shared}")
    cases = [case for case in list_cases(shared / "scenarios") if any(w in case.name for w in args.words or [""])]
    if not cases:
        parser.error("no case has such a name")
    print(ROW.format(*HEADER), flush=True)
    failed = 0
    with tempfile.TemporaryDirectory() as scratch, ThreadPoolExecutor(args.jobs) as pool:
        out = (args.out or Path(scratch)).resolve()
        outcomes = pool.map(lambda case: judge(case, shared, out), cases)
        for case, outcome in zip(cases, outcomes, strict=True):
            print(format_row(case, outcome), flush=True)
            failed += bool(outcome.faults)
    print(f"acceptance: {len(cases) - failed} passed, {failed} failed")
    return int(failed > 0)


if __name__ == "__main__":
    sys.exit(main())

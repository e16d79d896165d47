"""Seeded tasks, each planned and replayed as the command does, and then held against outside checks.

CONTACTREACH_CHECKS lists those checks: scripts, separated as in PATH, that take a scenario and a trajectory.csv and
exit with 0 if the plan is sound.
"""

from __future__ import annotations

import contextlib
import functools
import io
import logging
import os
import subprocess
import sys
import tempfile
from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path
from statistics import median

import numpy as np
import yaml
from harness import table, timed

from contactreach_dart import InputError, Planner, load_scenario
from contactreach_dart.arrays import Array
from contactreach_dart.cli import main
from contactreach_dart.workflow import run

ROBOTS = {
    "a1": "a1_description/urdf/a1.urdf",
    "anymal": "anymal_c_simple_description/urdf/anymal.urdf",
    "g1": "g1_description/urdf/g1_29dof_rev_1_0.urdf",
    "go1": "go1_description/urdf/go1.urdf",
    "hyq": "hyq_description/robots/hyq_no_sensors.urdf",
    "panda": "panda_description/urdf/panda.urdf",
    "solo12": "solo_description/robots/solo12.urdf",
    "talos": "talos_data/robots/talos_reduced.urdf",
    "ur5": "ur_description/urdf/ur5_robot.urdf",
    "z1": "z1_description/urdf/z1.urdf",
}
CHECKS = [Path(each) for each in os.environ.get("CONTACTREACH_CHECKS", "").split(os.pathsep) if each]


@dataclass(frozen=True)
class Starter:
    """The scenario that `init` writes for a robot, and the sizes from which its tasks are scaled.

    ``link`` is the output's, or the root link where the output is the centre of mass.
    """

    text: str
    height: float
    length: float
    output: Array
    link: str
    feet: dict[str, Array]
    ranges: dict[str, tuple[float, float, float]]

    def scenario(self) -> dict:
        """A copy to edit."""
        return yaml.safe_load(self.text)


@functools.cache
def starter(robot: str) -> Starter:
    """Of one of `ROBOTS`."""
    with tempfile.TemporaryDirectory() as folder, contextlib.redirect_stdout(io.StringIO()):
        file = Path(folder, "robot.yaml")
        main(["init", f"package://example-robot-data/robots/{ROBOTS[robot]}", "--out", str(file)])
        text = file.read_text()
    scene = Planner(yaml.safe_load(text)).scene
    joints, limits = scene.robot.joints, scene.robot.joints.limits
    feet = {support.contact.name: support.frame[:3, 3] for support in scene.contacts.supports}
    ranges = {joints.names[j]: (limits.lower[j], joints.start[j], limits.upper[j]) for j in joints.coordinates}
    link = scene.output.link or next(iter(scene.robot.trace.tree.links))
    return Starter(text, scene.height, scene.robot.length, scene.origin, link, feet, ranges)


def plain(value: object) -> object:
    """The same with lists and rounded floats in place of NumPy's arrays and numbers."""
    if isinstance(value, dict):
        return {key: plain(each) for key, each in value.items()}
    if isinstance(value, list | tuple | np.ndarray):
        return [plain(each) for each in value]
    return round(float(value), 5) if isinstance(value, float) else value


def try_task(scenario: dict, folder: Path) -> dict:
    """How one task ends, and which outside checks a validated plan fails."""
    folder.mkdir(parents=True, exist_ok=True)
    (file := folder / "task.yaml").write_text(yaml.safe_dump(plain(scenario), sort_keys=False))
    try:
        seconds, outcome = timed(run, load_scenario(file), folder / "plan")
    except InputError as error:
        return {"status": "bad_input", "reason": error.problem, "seconds": 0.0, "motion": 0.0, "failed": []}
    commands = [[sys.executable, check, file, folder / "plan" / "trajectory.csv"] for check in CHECKS]
    checked = commands if outcome.status == "validated" else []
    failed = [each[1].stem for each in checked if subprocess.run(each, capture_output=True).returncode]
    motion = outcome.plan.duration if outcome.plan else 0.0
    return {"status": outcome.status, "reason": outcome.reason, "seconds": seconds, "motion": motion, "failed": failed}


def try_all(make: Callable[[int], tuple[str, str, dict]], seeds: Iterable[int], keep: Path | None = None) -> dict:
    """Try the task that each seed makes, as its robot, its kind and its scenario. ``keep`` is for their folders."""
    logging.disable(logging.WARNING)
    rows = []
    for seed in seeds:
        robot, kind, scenario = make(seed)
        with tempfile.TemporaryDirectory() as scratch:
            found = try_task(scenario, keep / str(seed) if keep else Path(scratch))
        rows.append({"seed": seed, "robot": robot, "kind": kind, **found})
        print(*plain(list(rows[-1].values())), file=sys.stderr, flush=True)
    return {"checks": [check.stem for check in CHECKS], "tasks": rows}


def tally(result: dict) -> str:
    """The outcomes by kind as Markdown, and why each task that has no validated plan has none."""
    tasks, rows = result["tasks"], []
    for kind in [*dict.fromkeys(task["kind"] for task in tasks), "all"]:
        own = [task for task in tasks if kind in (task["kind"], "all")]
        counts, seconds = Counter(task["status"] for task in own), [task["seconds"] for task in own]
        wrong = sum(bool(task["failed"]) for task in own) if result["checks"] else None
        refused = counts["no_plan"] + counts["bad_input"]
        rows.append([kind, len(own), counts["validated"], wrong, counts["replay_failed"], refused, median(seconds)])
    headings = ["kind", "tasks", "validated", "of those, failed outside", "replay failed", "refused", "median (s)"]
    others = [[t["seed"], t["robot"], t["kind"], t["reason"] or ", ".join(t["failed"])] for t in tasks]
    others = table(["seed", "robot", "kind", "reason"], [row for row in others if row[-1]])
    return f"Outside checks: {', '.join(result['checks']) or 'none'}.\n\n{table(headings, rows)}\n\n{others}"

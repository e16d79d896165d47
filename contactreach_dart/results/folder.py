"""A plan as files, and back. Loading runs no code and no pickle."""

from __future__ import annotations

import contextlib
import dataclasses
import json
import logging
import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import InputError
from ..evidence import Evidence
from ..model.description import RobotDescription
from ..model.urdf.reader import stored_tree
from ..planning.plan import Plan
from ..scenario import Scenario, load_scenario, scenario_to_dict
from ..scenario.names import check_names
from ..scenario.text import MEBIBYTE, read_text
from .destination import FILES, RECORD, SUMMARY, TRAJECTORY
from .records import decode, decode_fields, encode_fields
from .relocate import Move
from .summary import FORMAT, NO_PLAN, REPLAY_FAILED, VALIDATED, heading
from .swap import locked, whole_files
from .trajectory import MOTION_FIELDS, read_trajectory, write_trajectory

MAX_RECORD_BYTES = 256 * MEBIBYTE  # a humanoid's takes about one
RESTORE = "The plan is damaged: restore the folder from a copy, or plan again."

_KEPT_APART = ("scenario", "constraints", *MOTION_FIELDS)

log = logging.getLogger(__name__)


def plan_files(plan: Plan, folder: Path) -> dict[str, str]:
    """The text of the files from which ``load_plan`` rebuilds a plan that is saved in ``folder``."""
    scenario = plan.scenario
    record = {
        **heading(),
        "rows": len(plan.time),
        "last_value": float(plan.output[-1, -1]),
        "saved_in": os.path.abspath(folder),
        "scenario_folder": os.path.abspath(scenario.folder),
        "scenario_file": scenario.file,
        "scenario": scenario_to_dict(scenario),
        **encode_fields(plan, _KEPT_APART),
    }
    return {RECORD: json.dumps(record, indent=1, allow_nan=False) + "\n", TRAJECTORY: write_trajectory(plan)}


def load_plan(folder: str | os.PathLike[str]) -> Plan:
    """Read a plan folder, on this machine or another.

    Raises:
        InputError: Naming the file that is missing, damaged or of a newer format.
    """
    folder = Path(folder)
    if not os.path.isdir(folder):
        problem = "is a file, not a plan folder" if os.path.exists(folder) else "no such folder"
        raise InputError(problem, "Name a folder that 'contactreach plan' wrote.", str(folder))
    with locked(folder):
        files = whole_files(folder)
        if not any(os.path.exists(files / name) for name in FILES):
            raise InputError(f"has no {SUMMARY}", "Name a folder that 'contactreach plan' wrote.", str(folder))
        if files != folder:
            log.warning("A run was stopped while it wrote %s; reading the plan from before it.", folder)
        with _blame(files / SUMMARY):
            _check_status(_read_json(files / SUMMARY))
        with _blame(files / RECORD):
            record = _read_json(files / RECORD)
            fields = _read_record(record, folder)
            rows, last_value = decode(int, record.get("rows"), "rows"), record.get("last_value")
            last_value = decode(float, last_value, "last_value")
            if rows < 2:
                raise InputError("too few for a motion", field="rows")
        with _blame(files / TRAJECTORY, editable=True):
            mimics = list(fields["robot"].mimics)
            joints = fields["joint_names"]
            motion = read_trajectory(files / TRAJECTORY, fields["scenario"], joints, mimics, rows, last_value)
    return Plan(**fields, **motion)


class _IntactError(InputError):
    """A folder that cannot be loaded, though nothing in it is damaged."""


@contextlib.contextmanager
def _blame(path: Path, editable: bool = False) -> Iterator[None]:
    """Report whatever is wrong as damage to this file. In an ``editable`` one, a fault with a remedy is no damage."""
    try:
        yield
    except _IntactError as error:
        raise InputError(error.problem, error.remedy, str(path)) from None
    except InputError as error:
        remedy = error.remedy if editable and os.path.isfile(path) else ""
        raise InputError(error.problem, remedy or RESTORE, str(path), error.line, error.field) from None


def _read_json(path: Path) -> dict[str, Any]:
    try:
        content = json.loads(read_text(path, MAX_RECORD_BYTES))
    except (ValueError, RecursionError) as error:
        raise InputError("not valid JSON", line=getattr(error, "lineno", None)) from None
    found = content.get("format") if isinstance(content, dict) else None
    if type(found) is not int or found < 1:
        raise InputError("is missing, or is not a format's number", field="format")
    if found > FORMAT:
        raise _IntactError(f"is of format {found}, newer than this version's {FORMAT}", "Update contactreach_dart.")
    return dict(content)


def _check_status(summary: dict[str, Any]) -> None:
    if summary.get("status") == NO_PLAN:
        raise _IntactError(f"this run found no plan: {summary.get('reason')}", "Its report.html says what would help.")
    if summary.get("status") not in (VALIDATED, REPLAY_FAILED):
        raise InputError("is missing or unknown", field="status")


def _read_record(record: dict[str, Any], folder: Path) -> dict[str, Any]:
    """Every field of a plan but its motion."""
    fields = decode_fields(Plan, record, "", _KEPT_APART)
    scenario = dataclasses.replace(
        load_scenario(decode(dict, record.get("scenario"), "scenario")),
        folder=Path(decode(str, record.get("scenario_folder"), "scenario_folder")),
        file=decode(str | None, record.get("scenario_file"), "scenario_file"),
    )
    _check_robot(fields["robot"], fields["joint_names"], scenario)
    _check_evidence(fields["evidence"], len(scenario.output.axes))
    for name, gains in fields.get("gains", {}).items():
        if not all(0 <= gain < np.inf for gain in gains):
            raise InputError("a gain is negative or not finite", field=f"gains.{name}")
    move = Move(Path(decode(str, record.get("saved_in"), "saved_in")), Path(os.path.abspath(folder)))
    return fields | {"scenario": move.scenario(scenario), "robot": move.robot(fields["robot"])}


def _check_robot(robot: RobotDescription, joint_names: tuple[str, ...], scenario: Scenario) -> None:
    try:
        tree = stored_tree(robot)
    except InputError as error:
        raise InputError(error.problem, field="robot.xml") from None
    if sorted(joint_names) != sorted(joint.name for joint in tree.joints if joint.kind != "fixed"):
        raise InputError("are not the robot's movable joints", field="joint_names")
    if not {*robot.mimics, *(mimic.leader for mimic in robot.mimics.values())} <= set(joint_names):
        raise InputError("names a joint that the robot lacks", field="robot.mimics")
    check_names(scenario, tree.links, joint_names)


def _check_evidence(evidence: Evidence, axes: int) -> None:
    ranks = {"start": 1, "goal": 1, "ellipsoid_mean": 1, "grid_origin": 1}
    ranks |= {"sample_outputs": 2, "ellipsoid_shape": 2, "route": 2, "reach_outputs": 2}
    for name, rank in ranks.items():
        points = getattr(evidence, name)
        if points is not None and (points.ndim != rank or points.shape[-1] != axes):
            raise InputError("does not have the output's dimension", field=f"evidence.{name}")

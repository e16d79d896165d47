"""trajectory.csv: a plan's motion, a row every millisecond."""

from __future__ import annotations

import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ..arrays import Array
from ..errors import InputError
from ..planning.plan import STEP, Plan
from ..scenario.spec import Scenario
from ..scenario.text import MAX_TEXT_BYTES, read_text
from .spreadsheet import read_sheet

MOTION_FIELDS = ("time", "base", "position", "velocity", "effort", "coupling", "wrenches", "touching", "output")
JOINT_FIELDS = ("position", "velocity", "effort")
BASE_COLUMNS = tuple(f"base.{part}" for part in ("x", "y", "z", "qx", "qy", "qz", "qw"))
CELL_BYTES = 64  # a double in its longest spelling, in UTF-16, with room to spare
TIME_TOLERANCE = 1e-9  # s; a spreadsheet keeps 15 digits
QUATERNION_TOLERANCE = 1e-4  # of its length; survives rounding to five digits
DOUBLE_DIGITS = 17  # the most significant digits that a double needs
MORE_DIGITS = "If a spreadsheet rounded the numbers, save them with six decimals or more."


def write_trajectory(plan: Plan) -> str:
    """The file's text. Every number reads back as the same double."""
    columns = {"time": plan.time}
    if plan.base is not None:
        columns |= zip(BASE_COLUMNS, plan.base.T, strict=True)
    for index, name in enumerate(plan.joint_names):
        columns |= {f"{kind}.{name}": getattr(plan, kind)[:, index] for kind in JOINT_FIELDS}
    for contact in plan.scenario.contacts:
        columns |= zip(_wrench_columns(contact.name), plan.wrenches[contact.name].T, strict=True)
    for name, values in zip(plan.joint_names, plan.coupling.T, strict=True):
        if name in plan.robot.mimics:
            columns[f"coupling.{name}"] = values
    columns |= {f"touching.{name}": rows.astype(float) for name, rows in plan.touching.items()}
    columns |= zip(_output_columns(plan.scenario), plan.output.T, strict=True)
    rows = (",".join(map(repr, row.tolist())) for row in np.column_stack(list(columns.values())))
    return "\n".join([",".join(map(_quoted, columns)), *rows, ""])


def read_trajectory(
    path: Path, scenario: Scenario, joints: Sequence[str], mimics: Sequence[str], rows: int, last_value: float
) -> dict[str, Any]:
    """The fields of a plan named in ``MOTION_FIELDS``. Values may have been edited, but none may be missing.

    Args:
        rows: How many were written.
        last_value: The last number written, which tells a file cut within it from one with no final line end.
    """
    groups = {kind: [f"{kind}.{name}" for name in joints] for kind in JOINT_FIELDS}
    groups |= {
        "time": ["time"],
        "output": _output_columns(scenario),
        "coupling": [f"coupling.{name}" for name in mimics],
    }
    groups |= {"base": list(BASE_COLUMNS)} if scenario.robot.floating else {}
    of_contacts = {contact.name: _wrench_columns(contact.name) for contact in scenario.contacts}
    flags = {f"touching.{name}": name for name in of_contacts}
    wanted = set(flags).union(*groups.values(), *of_contacts.values())
    text = read_text(path, MAX_TEXT_BYTES + CELL_BYTES * rows * len(wanted))
    sheet = read_sheet(text, wanted)
    if len(sheet.lines) != rows:
        remedy = "Edit values only: rows cannot be added or removed." if text.endswith("\n") else ""
        raise InputError(f"has {len(sheet.lines)} rows where {rows} were written", remedy)

    def take(names: Sequence[str]) -> Array:
        if missing := [name for name in names if name not in sheet.columns]:
            raise InputError("this column is missing", "Put it back under that heading.", line=1, field=missing[0])
        return np.column_stack([np.zeros((rows, 0)), *(sheet.columns[name] for name in names)])

    motion: dict[str, Any] = {"base": None} | {kind: take(names) for kind, names in groups.items()}
    may_be_cut = not text.endswith("\n") and sheet.last_heading == groups["output"][-1]
    if may_be_cut and not _ends_with(motion["output"][:, -1], last_value):
        remedy = "If you edited its last number, end the file with a line break."
        raise InputError("is cut short in its last row", remedy, line=sheet.lines[-1])
    time, coupling = motion["time"][:, 0], np.zeros((rows, len(joints)))
    on_time = np.abs(time - STEP * np.arange(rows)) <= TIME_TOLERANCE
    sheet.require(on_time, "time", "rows are not a millisecond apart from 0", f"Keep their order. {MORE_DIGITS}")
    if motion["base"] is not None:
        error = np.abs(np.linalg.norm(motion["base"][:, 3:], axis=1) - 1)
        sheet.require(error <= QUATERNION_TOLERANCE, "base.qw", "the quaternion is not of unit length", MORE_DIGITS)
    coupling[:, [joints.index(name) for name in mimics]] = motion["coupling"]
    motion["wrenches"] = {name: take(columns) for name, columns in of_contacts.items()}
    motion["touching"] = {name: sheet.columns[flag] > 0.5 for flag, name in flags.items() if flag in sheet.columns}
    return {**motion, "time": time, "coupling": coupling}


def _ends_with(column: Array, value: float) -> bool:
    """Whether a column's last number is ``value``, rounded to no fewer digits than the others have."""
    for digits in range(DOUBLE_DIGITS + 1):
        for form in (f".{digits}f", f".{digits}g"):
            is_rounding = float(format(value, form)) == column[-1]
            if is_rounding and all(float(format(other, form)) == other for other in column.tolist()):
                return True
    return bool(np.isclose(column[-1], value, rtol=1e-14, atol=0))


def _wrench_columns(contact: str) -> list[str]:
    return [f"{kind}.{contact}.{axis}" for kind in ("force", "moment") for axis in "xyz"]


def _output_columns(scenario: Scenario) -> list[str]:
    return [f"output.{'xyz'[axis]}" for axis in scenario.output.axes]


def _quoted(heading: str) -> str:
    """One cell, whichever separator a spreadsheet expects. Its fixed prefix keeps it from being a formula."""
    return heading if re.fullmatch(r"[\w./-]+", heading) else '"{}"'.format(heading.replace('"', '""'))

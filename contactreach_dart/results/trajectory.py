"""trajectory.csv: a plan's motion, a row every millisecond."""

from __future__ import annotations

import csv
import io
import re
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ..arrays import Array
from ..errors import InputError
from ..planning.plan import STEP, Plan
from ..scenario.spec import Scenario
from ..scenario.text import MAX_TEXT_BYTES, read_text

MOTION_FIELDS = ("time", "base", "position", "velocity", "effort", "coupling", "wrenches", "touching", "output")
JOINT_FIELDS = ("position", "velocity", "effort")
BASE_COLUMNS = tuple(f"base.{part}" for part in ("x", "y", "z", "qx", "qy", "qz", "qw"))
CELL_BYTES = 64  # a double in its longest spelling, in UTF-16, with room to spare
TIME_TOLERANCE = 1e-9  # s; a spreadsheet keeps 15 digits
QUATERNION_TOLERANCE = 1e-4  # of its length; survives rounding to five digits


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
    width = 11 + 4 * len(joints) + 7 * len(scenario.contacts)
    text = read_text(path, MAX_TEXT_BYTES + CELL_BYTES * rows * width)
    header, table = _table(text, rows)
    if not text.endswith("\n") and not np.isclose(table[-1, -1], last_value, rtol=1e-14, atol=0):
        raise InputError("is cut short in its last row", line=rows + 1)
    places = {name: index for index, name in enumerate(header)}

    def take(names: Sequence[str]) -> Array:
        if missing := [name for name in names if name not in places]:
            raise InputError("this column is missing", line=1, field=missing[0])
        return np.ascontiguousarray(table[:, [places[name] for name in names]])

    motion: dict[str, Any] = {kind: take([f"{kind}.{name}" for name in joints]) for kind in JOINT_FIELDS}
    time, base = take(["time"])[:, 0], take(BASE_COLUMNS) if scenario.robot.floating else None
    _require(np.abs(time - STEP * np.arange(rows)) <= TIME_TOLERANCE, "time", "rows are not a millisecond apart from 0")
    if base is not None:
        error = np.abs(np.linalg.norm(base[:, 3:], axis=1) - 1)
        _require(error <= QUATERNION_TOLERANCE, "base.qw", "the quaternion is not of unit length")
    coupling = np.zeros((rows, len(joints)))
    coupling[:, [joints.index(name) for name in mimics]] = take([f"coupling.{name}" for name in mimics])
    wrenches = {contact.name: take(_wrench_columns(contact.name)) for contact in scenario.contacts}
    output = take(_output_columns(scenario))
    listed = [contact.name for contact in scenario.contacts if f"touching.{contact.name}" in places]
    motion["touching"] = {name: take([f"touching.{name}"])[:, 0] > 0.5 for name in listed}
    return {**motion, "time": time, "base": base, "coupling": coupling, "wrenches": wrenches, "output": output}


def _wrench_columns(contact: str) -> list[str]:
    return [f"{kind}.{contact}.{axis}" for kind in ("force", "moment") for axis in "xyz"]


def _output_columns(scenario: Scenario) -> list[str]:
    return [f"output.{'xyz'[axis]}" for axis in scenario.output.axes]


def _quoted(heading: str) -> str:
    """One cell, whichever separator a spreadsheet expects. Its fixed prefix keeps it from being a formula."""
    return heading if re.fullmatch(r"[\w./-]+", heading) else '"{}"'.format(heading.replace('"', '""'))


def _require(holds: Any, column: str, problem: str) -> None:
    if not holds.all():
        raise InputError(problem, line=int(np.argmin(holds)) + 2, field=column)


def _table(text: str, rows: int) -> tuple[list[str], Array]:
    stream = io.StringIO(text)
    try:
        header = next(csv.reader(stream), [])
    except csv.Error as error:
        raise InputError(f"the header cannot be read ({error})", line=1) from None
    if len(header) < 2:
        raise InputError("has no header of comma-separated columns", line=1)
    if repeated := [name for name, count in Counter(header).items() if count > 1]:
        raise InputError("this column is there twice", line=1, field=repeated[0])
    lines = stream.read().rstrip("\n ,").splitlines()
    if len(lines) != rows:
        raise InputError(f"has {len(lines)} rows where {rows} were written")
    try:
        table = np.loadtxt(lines, delimiter=",", quotechar='"', comments=None, ndmin=2)
    except ValueError:
        table = np.empty((0, 0))
    if table.shape != (rows, len(header)):
        raise _first_bad_cell(header, lines)
    for name, values in zip(header, table.T, strict=True):
        _require(np.isfinite(values), name, "not a finite number")
    return header, table


def _first_bad_cell(header: list[str], lines: list[str]) -> InputError:
    for line, cells in enumerate((text.split(",") for text in lines), start=2):
        if len(cells) != len(header):
            return InputError(f"has {len(cells)} values under {len(header)} columns", line=line)
        for name, cell in zip(header, cells, strict=True):
            try:
                float(cell.strip('"'))
            except ValueError:
                return InputError(f"{cell[:40]!r} is not a number", line=line, field=name)
    return InputError("is not a table of numbers")

"""Writing a plan folder without harm to what is already there."""

from __future__ import annotations

import os
from collections.abc import Mapping
from pathlib import Path

from ..atomic import cannot_write
from ..errors import InputError
from .summary import GENERATOR
from .swap import locked, swap_files

# In the order of writing, so that a new summary is the sign of a finished folder.
FILES = RECORD, TRAJECTORY, REPORT, SUMMARY = "plan.json", "trajectory.csv", "report.html", "summary.json"
REPORT_MARK = f"<!-- {GENERATOR} -->"
SEARCHED_BYTES = 2**20  # of a file's beginning, for the sign that it is ours


def check_destination(folder: Path) -> None:
    """Raise an InputError if a plan cannot be written there, or would replace someone else's file."""
    nearest = next(place for place in (folder, *folder.absolute().parents) if os.path.lexists(place))
    if not os.path.isdir(nearest):
        raise InputError("is not a folder", "Choose another folder for the plan.", str(nearest))
    if not os.access(nearest, os.W_OK | os.X_OK):
        raise InputError("cannot be written", "Choose another folder for the plan.", str(nearest))
    for name in FILES:
        if os.path.lexists(folder / name) and not _is_ours(folder, name):
            remedy = "Move it away, or choose another folder for the plan."
            raise InputError("was not written by 'contactreach plan', and would be lost", remedy, str(folder / name))


def write_folder(folder: Path, texts: Mapping[str, str]) -> None:
    """Replace the folder's plan, all or nothing. Those of ``FILES`` that are not given are removed."""
    doctype, _, page = texts[REPORT].partition("\n")
    marked = {**texts, REPORT: "\n".join([doctype, REPORT_MARK, page])}
    contents = {name: marked[name].encode("utf-8", "backslashreplace") if name in marked else None for name in FILES}
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with locked(folder):
            check_destination(folder)
            swap_files(folder, contents)
    except OSError as error:
        raise cannot_write(folder, error) from error


def _is_ours(folder: Path, name: str) -> bool:
    """Judged by content, since a name proves nothing and a list of files can be out of date."""
    path = folder / name
    if os.path.islink(path) or not os.path.isfile(path):
        return False
    try:
        with path.open("rb") as file:
            head = file.read(SEARCHED_BYTES)
    except OSError:
        return False
    if name == TRAJECTORY:
        header = head.partition(b"\n")[0]
        ours = all(word in header for word in (b"time", b"effort.", b"output."))
        return ours and (_is_ours(folder, RECORD) or _is_ours(folder, SUMMARY))
    return (REPORT_MARK if name == REPORT else f'"generator": "{GENERATOR} ').encode() in head

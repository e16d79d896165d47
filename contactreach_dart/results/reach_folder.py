"""Writing the folder of a reachability analysis without harm to what is already there."""

from __future__ import annotations

import contextlib
import json
import os
import tempfile
from pathlib import Path

from ..atomic import cannot_write, write_durably
from ..errors import InputError
from ..planning.reach.result import Reach
from . import reach_data
from .reach_report import draw_reach, figure_names
from .swap import locked

PAGE, SUMMARY = "reach.html", "reach.json"
MARK = f"<!-- {reach_data.GENERATOR} -->\n"
DOCTYPE = "<!DOCTYPE html>\n"
# A file is known to be the command's own by how it begins.
BEGINNINGS = {
    "resting.csv": reach_data.RESTING_HEADER,
    "reachable.csv": reach_data.REACHABLE_HEADER,
    PAGE: DOCTYPE + MARK,
    SUMMARY: f'{{\n  "generator": "{reach_data.GENERATOR}"',
    ".svg": MARK,
    ".ply": f"ply\nformat ascii 1.0\ncomment {reach_data.GENERATOR}\n",
}


def file_names(dimension: int) -> list[str]:
    """The files for an output of that dimension, in the order of writing."""
    clouds = ["resting.ply", "reachable.ply"] if dimension == 3 else []
    return ["resting.csv", "reachable.csv", *clouds, *figure_names(dimension), PAGE, SUMMARY]


def check_folder(folder: Path, dimension: int) -> None:
    """Raise an InputError if the results cannot go there, or would replace someone else's file."""
    existing = next(place for place in (folder, *folder.absolute().parents) if os.path.lexists(place))
    if not (os.path.isdir(existing) and os.access(existing, os.W_OK | os.X_OK)):
        raise InputError("is not a folder that can be written", "Choose another with --out.", str(existing))
    for path in (folder / name for name in file_names(dimension)):
        if os.path.lexists(path) and not _is_ours(path):
            problem = f"was not written by '{reach_data.GENERATOR}', and would be lost"
            raise InputError(problem, "Move it away, or choose another folder with --out.", str(path))


def save_reach(result: Reach, folder: Path) -> None:
    """Write the pictures and the data. No earlier file is replaced until all the new ones are on the disk."""
    poses, states, dimension = result.resting, result.reached, result.resting.output.shape[1]
    html, figures = draw_reach(result)
    texts = [reach_data.resting_csv(result), reach_data.reachable_csv(result)]
    if dimension == 3:
        texts.append(reach_data.point_cloud(result, poses.output, "stability_margin", poses.margin))
        texts.append(reach_data.point_cloud(result, states.output, "time", states.time))
    texts += [MARK + figure for figure in figures]
    texts += [DOCTYPE + MARK + html.removeprefix(DOCTYPE), json.dumps(reach_data.summarise(result), indent=2) + "\n"]
    names = file_names(dimension)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with locked(folder), tempfile.TemporaryDirectory(prefix=".contactreach-", dir=folder) as drafts:
            for name, text in zip(names, texts, strict=True):
                write_durably(Path(drafts, name), text.encode("utf-8", "backslashreplace"))
            check_folder(folder, dimension)
            for name in {*file_names(2), *file_names(3)} - {*names}:  # an earlier run's, for another kind of output
                if _is_ours(folder / name):
                    (folder / name).unlink()
            for name in names:
                os.replace(Path(drafts, name), folder / name)
    except OSError as error:
        raise cannot_write(folder, error) from error


def _is_ours(path: Path) -> bool:
    beginning = (BEGINNINGS.get(path.name) or BEGINNINGS[path.suffix]).encode()
    if os.path.isfile(path) and not os.path.islink(path):
        with contextlib.suppress(OSError), path.open("rb") as file:
            return file.read(len(beginning)) == beginning
    return False

"""Stored contact wrenches, against which a later replay is compared.

The file is JSON. Under ``contacts``, each contact has a row for every 10 ms: the mean force and moment over that time.
"""

from __future__ import annotations

import json
import math
import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ..arrays import Array
from ..atomic import write_text
from ..errors import InputError
from ..planning.plan import STEP, Plan
from ..scenario.text import MEBIBYTE, read_text
from ..simulation.mechanism import shapeless_skeleton
from ..simulation.result import Replay
from ..simulation.stances import runs
from ..simulation.wrenches import projectors

KIND = "contactreach force baseline"
FORMAT = 1
COLUMNS = ("force.x", "force.y", "force.z", "moment.x", "moment.y", "moment.z")
WINDOW = 10  # rows of a replay in one row of a baseline; the last takes what is left over
TOLERANCE = 0.005  # share of the weight; five times a replay's usual error, and a fifth of what 5% on a torso adds
BEFORE_LANDING, AFTER_LANDING = 1, 5  # windows in which a foot may touch down and come to lie flat
DIGITS = 5  # decimal places kept of a wrench as a share of the weight
MAX_BYTES = 16 * MEBIBYTE  # ten contacts for five minutes

_SAVE_AGAIN = "Restore it, or save the baseline again."


@dataclass(frozen=True, eq=False)
class Baseline:
    """Mean wrenches by contact, (windows, 6), of a motion of ``duration`` s by a robot of ``weight`` N."""

    weight: float
    duration: float
    wrenches: dict[str, Array]


def check_has_contacts(plan: Plan) -> None:
    """Refuse a plan whose baseline would be empty, since a comparison with that could never fail."""
    if not plan.scenario.contacts:
        raise InputError("the plan has no contacts, so it has no forces for a baseline", "Replay it without one.")


def check_replaceable(path: str | os.PathLike[str]) -> None:
    """Refuse a place that holds anything but an empty file, or a baseline that this version could have written."""
    if not os.path.exists(path):
        return
    try:
        text = read_text(path, MAX_BYTES) if os.path.isfile(path) else None
    except InputError:
        text = None
    if text is None or (text.strip() and not _is_baseline(text)):
        raise InputError("is there already and is not a baseline", "Choose another name.", os.fspath(path))
    try:
        document = json.loads(text)
    except (ValueError, RecursionError):
        return
    _refuse_newer(document, os.fspath(path))


def save_baseline(path: str | os.PathLike[str], replay: Replay, weight: float) -> None:
    """Store a replay's wrenches, all or nothing."""
    check_replaceable(path)
    places, windows = DIGITS - math.floor(math.log10(weight)), _count_windows(float(replay.time[-1]))
    header = {
        "kind": KIND,
        "format": FORMAT,
        "weight": round(weight, places),
        "duration": round(float(replay.time[-1]), 3),
        "columns": COLUMNS,
    }
    tables = []
    for name, wrenches in replay.wrenches.items():
        rows = (_means(wrenches, windows).round(places) + 0.0).tolist()
        lines = ",\n".join(f"[{','.join(f'{value:.12g}' for value in row)}]" for row in rows)
        tables.append(f"{json.dumps(name)}: [\n{lines}\n]")
    write_text(path, json.dumps(header)[:-1] + ', "contacts": {\n' + ",\n".join(tables) + "\n}}\n")


def load_baseline(path: str | os.PathLike[str]) -> Baseline:
    """Read a baseline, however an editor saved it.

    Raises:
        InputError: If it is missing, damaged, of a newer format or no baseline at all.
    """
    name, text = os.fspath(path), read_text(path, MAX_BYTES)
    if not _is_baseline(text):
        problem = f"is not a force baseline, which is plain JSON whose 'kind' is '{KIND}'"
        raise InputError(problem, "Name a file that --save-baseline wrote.", name)
    try:
        document = json.loads(text, object_pairs_hook=_without_repeats)
    except json.JSONDecodeError as error:
        raise InputError(f"the baseline is damaged ({error.msg})", _SAVE_AGAIN, name, error.lineno) from None
    except (ValueError, RecursionError) as error:
        raise InputError(f"the baseline is damaged ({error})", _SAVE_AGAIN, name) from None
    _refuse_newer(document, name)

    def require(holds: object, field: str, wanted: str) -> None:
        if not holds:
            raise InputError(f"the baseline is damaged: this should be {wanted}", _SAVE_AGAIN, name, field=field)

    weight, duration, contacts = (document.get(key) for key in ("weight", "duration", "contacts"))
    require(_is_number(document.get("format")) and document["format"] == FORMAT, "format", str(FORMAT))
    require(_is_number(weight) and weight > 0, "weight", "a positive number")
    require(_is_number(duration) and duration >= 0, "duration", "a number of seconds")
    require(document.get("columns") == list(COLUMNS), "columns", ", ".join(COLUMNS))
    require(isinstance(contacts, dict) and contacts, "contacts", "a table for each contact")
    windows = _count_windows(duration)
    for contact, rows in contacts.items():
        require(isinstance(rows, list) and len(rows) == windows, f"contacts.{contact}", f"{windows} rows")
        for index, row in enumerate(rows):
            whole = isinstance(row, list) and len(row) == len(COLUMNS) and all(map(_is_number, row))
            require(whole, f"contacts.{contact}[{index}]", f"{len(COLUMNS)} finite numbers")
    return Baseline(weight, duration, {contact: np.array(rows, float) for contact, rows in contacts.items()})


def differences(baseline: Baseline, plan: Plan, replay: Replay, tolerance: float = TOLERANCE) -> list[str]:
    """A sentence for each component that differs by more than ``tolerance`` of the weight, the worst first.

    A moment counts as the force that makes it at the far edge of its contact. The forces with which contacts squeeze
    one rigid body are not compared, since they are whatever DART's solver happens to find. Around a landing, the
    mean over a longer time is compared.
    """
    if set(baseline.wrenches) != set(replay.wrenches):
        return [f"The contacts are {_names(replay.wrenches)}, but the baseline's are {_names(baseline.wrenches)}."]
    duration, found = float(replay.time[-1]), []
    windows = _count_windows(baseline.duration)
    same_length = abs(duration - baseline.duration) < WINDOW * STEP / 2
    compared = windows if same_length else min(windows, _count_windows(duration))
    names = [contact.name for contact in plan.scenario.contacts]
    rows = np.hstack([replay.wrenches[name] for name in names])
    means = _means(rows if same_length else rows[: compared * WINDOW], compared)
    stored = np.hstack([baseline.wrenches[name][:compared] for name in names])
    for first, end in _around_landings(plan, compared):
        means[first:end], stored[first:end] = means[first:end].mean(axis=0), stored[first:end].mean(axis=0)
    changes = means - stored
    skeleton, poses = shapeless_skeleton(plan.robot, plan.base is not None), replay.coordinates[::WINDOW][:compared]
    for window, (_, internal) in enumerate(projectors(plan, skeleton, poses) if len(names) > 1 else ()):
        changes[window] -= internal @ changes[window]
    for index, contact in enumerate(plan.scenario.contacts):
        lever = max(contact.size or (2.0,)) / 2
        for column, component in enumerate(COLUMNS):
            now, before = means[:, 6 * index + column], stored[:, 6 * index + column]
            unit, scale = ("N", baseline.weight) if column < 3 else ("N m", baseline.weight * lever)
            worst = int(np.abs(changes[:, 6 * index + column]).argmax())
            change = changes[worst, 6 * index + column]
            if not abs(change) <= tolerance * scale:
                sentence = (
                    f"Contact '{contact.name}', {component}, at {(worst + 0.5) * WINDOW * STEP:.3f} s: "
                    f"{now[worst]:.5g} {unit} against the baseline's {before[worst]:.5g}, a difference of "
                    f"{change:+.3g} {unit} ({tolerance * scale:.3g} is allowed)."
                )
                found.append((abs(change) / scale, sentence))
    length = [] if same_length else [f"The motion lasts {duration:.3f} s, the baseline's {baseline.duration:.3f} s."]
    return length + [sentence for _, sentence in sorted(found, reverse=True)]


def describe(path: str | Path, found: list[str]) -> str:
    """What ``differences`` found, as one message."""
    return "\n  ".join([f"The contact forces differ from the baseline {path}:", *found])


def _around_landings(plan: Plan, windows: int) -> list[tuple[int, int]]:
    """The spans of windows that are compared as one, since the least change moves a landing's impulse in time."""
    near = np.zeros(windows, bool)
    for landing in (first // WINDOW for mask in plan.touching.values() for first, _ in runs(mask) if first):
        near[max(landing - BEFORE_LANDING, 0) : landing + AFTER_LANDING] = True
    return runs(near)


def _count_windows(duration: float) -> int:
    return max((round(duration / STEP) + 1) // WINDOW, 1)


def _means(rows: Array, windows: int) -> Array:
    starts = np.arange(windows) * WINDOW
    return np.asarray(np.add.reduceat(rows, starts) / np.diff(starts, append=len(rows))[:, None])


def _names(contacts: dict[str, Array]) -> str:
    return ", ".join(f"'{name}'" for name in contacts) or "none"


def _is_baseline(text: str) -> bool:
    """A damaged one is known by how it begins; a whole one may have had its keys sorted."""
    if "".join(text[:200].split()).startswith('{"kind":' + json.dumps(KIND).replace(" ", "")):
        return True
    try:
        document = json.loads(text)
    except (ValueError, RecursionError):
        return False
    return isinstance(document, dict) and document.get("kind") == KIND


def _is_number(value: Any) -> bool:
    return type(value) in (int, float) and abs(value) < 1e100


def _refuse_newer(document: dict[str, Any], name: str) -> None:
    if _is_number(version := document.get("format", 0)) and version > FORMAT:
        problem = f"is a baseline of format {version}, and this version reads format {FORMAT}"
        raise InputError(problem, "Upgrade contactreach_dart.", name)


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    if len(document := dict(pairs)) < len(pairs):
        raise ValueError("a key is repeated")
    return document

"""Reading a scenario from a bundled name, a file or a dict."""

from __future__ import annotations

import copy
import dataclasses
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ..errors import InputError, suggest
from .changes import Changes, apply_change
from .convert import scenario_from_dict, scenario_to_dict
from .document import MAX_NESTING, MAX_VALUES, parse
from .paths import data_folder, resolve
from .spec import Scenario, locate
from .text import MEBIBYTE, read_text

MAX_SCENARIO_BYTES = 4 * MEBIBYTE  # ten thousand obstacles take about one

Source = str | os.PathLike[str] | Mapping[str, Any] | Scenario


def load_scenario(source: Source, changes: Mapping[str, Any] | None = None) -> Scenario:
    """Read and check a scenario. Its links and joints are checked when the robot is loaded.

    Args:
        source: The name of a bundled scenario, the path of a YAML file, the same keys as a dict, or a scenario.
            Paths in a dict are relative to the current folder.
        changes: New values by dotted key, such as ``{"contacts.sole.friction": 0.6}``. None removes a key.

    Raises:
        InputError: Naming the file, the line and the field.
    """
    file: str | None = None
    folder, lines, changed = Path.cwd(), dict[str, int](), dict[str, str]()
    if isinstance(source, Scenario):
        data = scenario_to_dict(source)
        file, folder, lines, changed = source.file, source.folder, dict(source.lines), dict(source.changed)
    elif isinstance(source, Mapping):
        data = _copy(source)
    elif isinstance(source, str | os.PathLike):
        path = find_scenario(source)
        file, folder = str(path), path.absolute().parent
        data, lines = _read(file)
    else:
        raise InputError(f"a {type(source).__name__} is not a scenario", "Give a name, a path or a dict.")
    unchanged = copy.deepcopy(data) if changes else None
    for key, value in (changes or {}).items():
        origin = changes.flags.get(key, "changes") if isinstance(changes, Changes) else "changes"
        try:
            changed[apply_change(data, str(key), _copy(value), lambda: _with_defaults(data))] = origin
        except InputError as error:
            raise InputError(error.problem, error.remedy, origin, field=error.field or key) from None
    try:
        scenario = scenario_from_dict(data)
    except InputError as error:
        located = locate(error, file, lines, changed)
        if changes and located.file == file and _with_defaults(unchanged):  # a change broke some other field
            located = InputError(error.problem, error.remedy, origin, field=error.field)
        raise located from None
    return dataclasses.replace(scenario, folder=folder, file=file, lines=lines, changed=changed)


def find_scenario(source: str | os.PathLike[str]) -> Path:
    """The file at that path, or else the bundled scenario of that name."""
    written = os.fspath(source)
    if os.path.exists(written) and not os.path.isdir(written):
        return Path(written)
    bundled = {path.stem: path for path in sorted(data_folder("config").glob("*.yaml"))}
    if (name := written.removesuffix(".yaml")) in bundled:
        return bundled[name]
    path = resolve(written, Path.cwd(), {})
    if os.path.exists(path) and written.strip():
        return path
    nearby = [other.name for pattern in ("*.yaml", "*.yml") for other in sorted(path.parent.glob(pattern))]
    if "/" in written.replace("\\", "/"):
        raise InputError("no such file", suggest(path.name, nearby) if nearby else "Check the path.", written)
    raise InputError("no such file or bundled scenario", suggest(written, [*bundled, *nearby]), written)


def _read(file: str) -> tuple[Any, dict[str, int]]:
    text = read_text(file, MAX_SCENARIO_BYTES)
    start = "'contactreach init URDF' writes a scenario to start from."
    if text.lstrip().startswith("<") and not text.lstrip().startswith("<<"):
        raise InputError("this is XML, not a scenario", start, file)
    data, lines = parse(text, file)
    if not isinstance(data, dict):
        raise InputError("is empty" if not data else "has no keys such as robot, output and goal", start, file)
    return data, lines


def _with_defaults(data: Any) -> dict[str, Any] | None:
    """The same keys with their defaults filled in; None if they are not a scenario as they stand."""
    try:
        return scenario_to_dict(scenario_from_dict(data))
    except InputError:
        return None


def _copy(source: Any) -> Any:
    """The caller's data as new dicts and lists, held to the limits of a file. NumPy values become Python's."""
    count = 0

    def visit(value: Any, depth: int) -> Any:
        nonlocal count
        count += 1
        if depth > MAX_NESTING or count > MAX_VALUES:
            raise InputError(f"past the limit of {MAX_NESTING} levels or {MAX_VALUES} values", "Look for a cycle.")
        value = value.tolist() if hasattr(value, "tolist") else value
        if isinstance(value, Mapping):
            return {str(name) if type(name) is int else name: visit(entry, depth + 1) for name, entry in value.items()}
        return [visit(item, depth + 1) for item in value] if isinstance(value, list | tuple) else value

    return visit(source, 0)

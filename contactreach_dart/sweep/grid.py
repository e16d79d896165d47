"""The keys that a sweep varies, and every combination of their values."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from ..errors import InputError
from ..scenario import Scenario, load_scenario
from ..scenario.changes import Changes, parse_changes

FLAG = "--vary"
MAX_CASES = 100_000  # a day's work for one core, and all are checked before the first is planned


@dataclass(frozen=True)
class Grid:
    """The values of each dotted scenario key. Combinations are ordered with the last key changing fastest."""

    values: dict[str, list[Any]]

    def labels(self) -> list[tuple[str, ...]]:
        """Each combination's values, written as ``--set`` takes them."""
        return list(itertools.product(*([label(value) for value in values] for values in self.values.values())))

    def scenarios(self, base: Scenario) -> list[Scenario]:
        """Each combination's scenario. An unknown key or a wrong value is refused here."""
        scenarios = []
        for combination in itertools.product(*self.values.values()):
            changes = Changes()
            for key, value in zip(self.values, combination, strict=True):
                changes.add(key, value, FLAG)
            scenarios.append(load_scenario(base, changes))
        return scenarios


def parse_grid(assignments: Iterable[str]) -> Grid:
    """Read ``KEY=V1,V2`` arguments. The values are YAML, so a comma within brackets or quotes does not split one."""
    values: dict[str, list[Any]] = {}
    for assignment in assignments:
        key, _, text = (part.strip() for part in assignment.partition("="))
        listed = parse_changes([f"{key}=[{text}]"], FLAG)[key] if key else None
        if not isinstance(listed, list) or not listed:
            remedy = "Write KEY=V1,V2, such as contacts.sole.friction=0.3,0.6."
            raise InputError(f"'{assignment}' needs a key and values", remedy, FLAG)
        if key in values:
            raise InputError("is given twice", "List all its values in one place.", FLAG, field=key)
        values[key] = listed
    if (count := math.prod(map(len, values.values()))) > MAX_CASES:
        raise InputError(f"{count} combinations are more than the limit of {MAX_CASES}", "Give fewer values.", FLAG)
    return Grid(values)


def label(value: Any) -> str:
    """A value on one line."""
    if isinstance(value, dict):
        return "{" + ", ".join(f"{name}: {label(entry)}" for name, entry in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(label, value)) + "]"
    return "null" if value is None else str(value)


def as_number(text: str) -> float | None:
    """The finite number that a label is, if it is one."""
    try:
        return float(text) if math.isfinite(float(text)) else None
    except ValueError:
        return None

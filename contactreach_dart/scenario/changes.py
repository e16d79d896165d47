"""Changing a scenario's values by dotted key, as ``--set`` does."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable
from typing import Any

from ..errors import InputError, suggest
from .document import join, parse
from .fields import Items, Kind, Named, Section, fault
from .table import SCENARIO

# Setting a key on the left removes those on the right, which could not stand beside it.
_REPLACES = {
    ("output", "link"): ("center_of_mass",),
    ("output", "center_of_mass"): ("link", "position"),
}
_STEP = re.compile(r"([^.\[]*)\.?(.*)", re.DOTALL)
_INDEX = re.compile(r"(?:\[(\d{1,9})\]|(\d{1,9})(?=$|[.\[]))\.?(.*)", re.DOTALL)

Step = str | int


class Changes(dict[str, Any]):
    """New values by dotted key, and the command-line flag to blame for each if it is wrong."""

    def __init__(self) -> None:
        super().__init__()
        self.flags: dict[str, str] = {}

    def add(self, key: str, value: Any, flag: str) -> None:
        """Record a change, to be made after all the earlier ones."""
        self.pop(key, None)
        self[key], self.flags[key] = value, flag


def parse_changes(assignments: Iterable[str], flag: str = "--set") -> Changes:
    """Read ``KEY=VALUE`` arguments, whose values are YAML."""
    changes = Changes()
    for assignment in assignments:
        key, _, text = (part.strip() for part in assignment.partition("="))
        if not key or not text:
            remedy = "Write KEY=VALUE, such as contacts.sole.friction=0.6; the value null removes a key."
            raise InputError(f"'{assignment}' needs a key and a value", remedy, flag)
        try:
            changes.add(key, parse(text, None)[0], flag)
        except InputError as error:
            raise InputError(error.problem, error.remedy, flag, field=key) from None
    return changes


def apply_change(data: dict[str, Any], key: str, value: Any, defaults: Callable[[], Any]) -> str:
    """Set one value in ``data``, or remove it if it is None. Returns the key as messages spell it.

    Args:
        defaults: Gives the same data with its defaults filled in, for an index into a list that was left out.
    """
    steps, kinds = _route(key, value)
    holder: Any = data
    place = ""
    for depth, step in enumerate(steps):
        place = f"{place}[{step}]" if isinstance(step, int) else join(place, step)
        last = depth == len(steps) - 1
        if isinstance(step, int) and step >= len(holder) + (value is not None and _grows(kinds[depth])):
            raise fault(place, f"there is no such entry in a list of {len(holder)}", "Entries count from 0.")
        if isinstance(step, int) and step == len(holder):
            holder.append(None)
        if value is None and isinstance(kinds[depth], Named) and step not in holder:
            raise fault(place, "is not there to remove", suggest(str(step), map(str, holder)))
        if value is not None and isinstance(step, str):
            for rival in _rivals(kinds[depth], steps[: depth + 1], value):
                holder.pop(rival, None)
        if last:
            break
        inner = holder[step] if isinstance(step, int) else holder.get(step)
        expected = list if isinstance(steps[depth + 1], int) else dict
        if not isinstance(inner, expected):
            inner = holder[step] = _default_list(defaults(), steps[: depth + 1]) if expected is list else {}
        holder = inner
    if value is not None:
        holder[step] = value
    elif isinstance(step, int) or step in holder:
        del holder[step]
    return place


def _grows(kind: Kind) -> bool:
    """Whether an entry may be added to a list: a region may, but not one more coordinate."""
    return isinstance(kind, Items) and kind.fewest == 0


def _rivals(kind: Kind, steps: list[Step], value: Any) -> Iterable[str]:
    for group in (kind.one_of, *kind.either) if isinstance(kind, Section) else ():
        if steps[-1] in group:
            return set(group) - {str(steps[-1])}
    switched_off = steps[-1] == "center_of_mass" and str(value).lower() in ("false", "no", "off")
    return () if switched_off else _REPLACES.get((str(steps[0]), str(steps[-1])), ())


def _default_list(data: Any, steps: list[Step]) -> list[Any]:
    try:
        for step in steps:
            data = data[step]
    except (LookupError, TypeError):
        return []
    return list(data)


def _route(key: str, value: Any) -> tuple[list[Step], list[Kind]]:
    """The names and indices in a key, and the kind of the container that each one looks into."""
    steps: list[Step] = []
    kinds: list[Kind] = []
    kind: Kind = SCENARIO
    rest = key
    while rest or not steps:
        kinds.append(kind)
        if isinstance(kind, Section):
            name, rest = _STEP.findall(rest)[0]
            if name not in kind.keys:
                raise fault(key, f"unknown key '{name}'", suggest(name, kind.keys))
            steps.append(name)
            kind = kind.keys[name].kind
        elif isinstance(kind, Named):
            name, rest = _split_name(rest, kind.kind, key, value)
            steps.append(name)
            kind = kind.kind
        elif isinstance(kind, Items) and (index := _INDEX.fullmatch(rest)):
            steps.append(int(index[1] or index[2]))
            kind, rest = kind.kind, index[3]
        elif isinstance(kind, Items):
            raise fault(key, f"'{steps[-1]}' is a list", f"Follow it with an index from 0, as in {steps[-1]}.0.")
        else:
            raise fault(key, f"'{steps[-1]}' is a single value", f"Remove '{rest}' from the key.")
    return steps, kinds


def _split_name(rest: str, kind: Kind, key: str, value: Any) -> tuple[str, str]:
    """A user's name may hold dots, so it runs up to a last part that is one of its section's keys."""
    if isinstance(kind, Section):
        ending = rf"(.+)\.((?:{'|'.join(kind.keys)})(?:\.\d+|\[\d+\])?)"
        if match := re.fullmatch(ending, rest, re.DOTALL):
            return match[1], match[2]
        if "." in rest and not isinstance(value, dict | None):
            name = rest.rpartition(".")[2]
            raise fault(key, f"unknown key '{name}'", suggest(name, kind.keys))
    return rest, ""

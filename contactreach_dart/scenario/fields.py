"""The kinds of value that a scenario holds. Each kind reads a value, and describes itself as JSON Schema."""

from __future__ import annotations

import math
import numbers
import os
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Protocol

from ..errors import InputError, suggest
from .document import join

MAX_MAGNITUDE = 1e6  # in any SI unit; past it, a double no longer resolves the planner's tolerances
MAX_TEXT_LENGTH = 4096  # the longest path that Linux takes
MAX_NUMERAL_LENGTH = 100  # a double has 17 digits
SHOWN_LENGTH = 60  # of a wrong value, quoted in a message

_NUMERAL = re.compile(r"[-+]?(\d+(_\d+)*(\.\d*)?|\.\d+)([eE][-+]?\d+)?|[-+]?(inf|infinity|nan)", re.IGNORECASE)
_TRUTH = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}
_DECIMAL_POINT = "Write decimals with a point, not a comma."


class Kind(Protocol):
    """What a field may hold."""

    def read(self, value: Any, key: str) -> Any:
        """The value in its Python type, or an InputError at ``key``."""

    def schema(self) -> dict[str, Any]:
        """The same rule as JSON Schema."""


def fault(key: str, problem: str, remedy: str) -> InputError:
    """An error at a dotted field; the loader adds the file and the line."""
    return InputError(problem, remedy, field=key)


def _unexpected(key: str, value: Any, expected: str, remedy: str = "") -> InputError:
    if isinstance(value, Mapping | list | tuple):
        found = "a section" if isinstance(value, Mapping) else "a list"
    else:
        found = "nothing" if value is None or value == "" else repr(value)[:SHOWN_LENGTH]
    return fault(key, f"found {found}", f"Give {expected}. {remedy}".strip())


@dataclass(frozen=True)
class Number:
    """A finite number from ``lowest`` to ``highest``; with ``positive``, above zero."""

    unit: str = ""
    lowest: float = -MAX_MAGNITUDE
    highest: float = MAX_MAGNITUDE
    positive: bool = False
    whole: bool = False

    def read(self, value: Any, key: str) -> Any:
        number = self._convert(value, key)
        shown = f"{number:.12g} {self.unit}".strip()
        if not math.isfinite(number):
            raise fault(key, f"{number} is not a finite number", "Give a finite one.")
        if self.unit == "rad" and abs(number) > self.highest:
            remedy = f"Angles are radians: {number:g} degrees is {math.radians(number):.6g}."
            raise fault(key, f"{shown} is more than a full turn", remedy)
        if self.positive and number <= 0:
            raise fault(key, f"{shown} is not positive", "Give a value above 0.")
        if number < self.lowest:
            raise fault(key, f"{shown} is below the limit of {self.lowest:.12g}", "Give a larger value.")
        if number > self.highest:
            raise fault(key, f"{shown} is above the limit of {self.highest:.12g}", "Give a smaller value.")
        if self.whole and not number.is_integer():
            raise fault(key, f"{shown} is not a whole number", "Round it.")
        return int(number) if self.whole else number

    def _convert(self, value: Any, key: str) -> float:
        if isinstance(value, numbers.Real) and not isinstance(value, bool):
            try:
                return float(value)
            except OverflowError:
                return math.inf
        short = isinstance(value, str) and len(value) <= MAX_NUMERAL_LENGTH
        text = value.strip().replace("\u2212", "-").lower() if short else ""
        if _NUMERAL.fullmatch(numeral := text.replace(".inf", "inf").replace(".nan", "nan")):
            return float(numeral)
        remedy = ""
        if degrees := re.fullmatch(r"([-+]?\d+\.?\d*) *(°|deg|degrees?)", text):
            remedy = f"Angles are radians: {degrees[1]} degrees is {math.radians(float(degrees[1])):.6g}."
        elif re.fullmatch(r"[-+]?\d+,\d+", text):
            remedy = _DECIMAL_POINT
        elif re.search(r"\d|pi", text):
            remedy = "Units and expressions are not read."
        raise _unexpected(key, value, f"a number in {self.unit}" if self.unit else "a number", remedy)

    def schema(self) -> dict[str, Any]:
        low = {"exclusiveMinimum": 0} if self.positive and self.lowest <= 0 else {"minimum": self.lowest}
        return {"type": "integer" if self.whole else "number", **low, "maximum": self.highest}


@dataclass(frozen=True)
class Text:
    """A name or a path."""

    what: str = "a name"

    def read(self, value: Any, key: str) -> str:
        if isinstance(value, os.PathLike) or (isinstance(value, int) and not isinstance(value, bool)):
            value = str(value)
        if not isinstance(value, str) or not value.strip():
            raise _unexpected(key, value, self.what, "" if value == "" else "Put it in quotes if it is one.")
        if len(value) > MAX_TEXT_LENGTH:
            raise fault(key, f"longer than the limit of {MAX_TEXT_LENGTH} characters", "Shorten it.")
        if re.search(r"[\x00-\x1f\x85\u2028\u2029]", value):
            problem = f"{value[:SHOWN_LENGTH]!r} holds a control character"
            raise fault(key, problem, "Between double quotes a backslash starts an escape; use single quotes.")
        return value

    def schema(self) -> dict[str, Any]:
        return {"type": ["string", "integer"], "minLength": 1, "maxLength": MAX_TEXT_LENGTH}


class Argument:
    """Text that is handed to another program as it was written. It may be empty."""

    def read(self, value: Any, key: str) -> str:
        if isinstance(value, bool | float):
            return str(value).lower()
        return "" if value == "" else Text("a value").read(value, key)

    def schema(self) -> dict[str, Any]:
        return {"type": ["string", "number", "boolean"], "maxLength": MAX_TEXT_LENGTH}


class Choice:
    """One of a few words."""

    def __init__(self, *words: str) -> None:
        self.words = words

    def read(self, value: Any, key: str) -> str:
        if not isinstance(value, str) or not value:
            raise _unexpected(key, value, " or ".join(self.words))
        if (word := value.strip().lower()) not in self.words:
            raise fault(key, f"unknown value '{value[:SHOWN_LENGTH]}'", suggest(value[:SHOWN_LENGTH], self.words))
        return word

    def schema(self) -> dict[str, Any]:
        return {"enum": list(self.words)}


@dataclass(frozen=True)
class Flag:
    """True or false, or else a value of the kind ``otherwise``."""

    otherwise: Kind | None = None

    def read(self, value: Any, key: str) -> Any:
        if isinstance(value, bool):
            return value
        if isinstance(value, str) and value.strip().lower() in _TRUTH:
            return _TRUTH[value.strip().lower()]
        if self.otherwise is None:
            raise _unexpected(key, value, "true or false")
        return self.otherwise.read(value, key)

    def schema(self) -> dict[str, Any]:
        return {"anyOf": [{"type": "boolean"}, self.otherwise.schema()]} if self.otherwise else {"type": "boolean"}


@dataclass(frozen=True)
class Items:
    """A list of ``fewest`` to ``most`` values. With ``spread``, one bare value stands for all of them."""

    kind: Kind
    fewest: int
    most: int
    unique: bool = False
    spread: bool = False

    def read(self, value: Any, key: str) -> tuple[Any, ...]:
        if value == "" and self.fewest == 0:
            return ()
        if not isinstance(value, list | tuple):
            if self.spread:
                return (self.kind.read(value, key),) * self.most
            raise _unexpected(key, value, "a list", "Put it in square brackets, or start each entry with '- '.")
        if self.fewest == 0 and len(value) > self.most:
            raise fault(key, f"has {len(value)} entries, more than the limit of {self.most}", "Give fewer.")
        if not self.fewest <= len(value) <= self.most:
            count = self.most if self.fewest == self.most else f"{self.fewest} to {self.most}"
            split = len(value) > self.most and all(isinstance(item, str) and "." not in item for item in value)
            remedy = f"Give {count}, with commas between them. {_DECIMAL_POINT if split else ''}"
            raise fault(key, f"has {len(value)} value{'s' * (len(value) != 1)}, not {count}", remedy.strip())
        items = tuple(self.kind.read(item, f"{key}[{index}]") for index, item in enumerate(value))
        for index, item in enumerate(items if self.unique else ()):
            if item in items[:index]:
                raise fault(f"{key}[{index}]", f"'{item}' is listed twice", "Keep one of the two.")
        return items

    def schema(self) -> dict[str, Any]:
        rule = {"type": "array", "items": self.kind.schema(), "minItems": self.fewest, "maxItems": self.most}
        rule |= {"uniqueItems": True} if self.unique else {}
        return {"anyOf": [rule, self.kind.schema()]} if self.spread else rule


@dataclass(frozen=True)
class Named:
    """Up to ``most`` values, under names that the user chooses."""

    kind: Kind
    most: int

    def read(self, value: Any, key: str) -> dict[str, Any]:
        value = {} if value == "" else value
        if not isinstance(value, Mapping):
            raise _unexpected(key, value, "entries of the form 'name: value'")
        if len(value) > self.most:
            raise fault(key, f"has {len(value)} entries, more than the limit of {self.most}", "Give fewer.")
        entries = {}
        for written, entry in value.items():
            place = join(key, written)
            if (name := Text().read(written, place)) in entries:
                raise fault(place, "is given twice", "Keep one of the two.")
            if entry == "" and (remedy := _stray_key_remedy(name)):
                raise fault(place, "has no value", remedy)
            entries[name] = self.kind.read(entry, place)
        return entries

    def schema(self) -> dict[str, Any]:
        return {"type": "object", "additionalProperties": self.kind.schema(), "maxProperties": self.most}


@dataclass(frozen=True)
class Key:
    """One key of a section. One that is null counts as absent; only a section or a list may be left empty."""

    kind: Kind
    meaning: str
    required: bool = False


@dataclass(frozen=True)
class Section:
    """Fixed keys.

    Attributes:
        one_of: Exactly one of these is given, and at least one of ``any_of``.
        excludes: Maps a key to one that cannot go with it.
        either: Pairs that say the same in two ways, so that at most one is given and a change to it replaces the other.
    """

    keys: Mapping[str, Key]
    one_of: tuple[str, ...] = ()
    excludes: Mapping[str, str] = field(default_factory=dict)
    any_of: tuple[str, ...] = ()
    either: tuple[tuple[str, str], ...] = ()

    def read(self, value: Any, key: str) -> dict[str, Any]:
        value = {} if value == "" else value
        if not isinstance(value, Mapping):
            raise _unexpected(key, value, f"a section with the keys {', '.join(self.keys)}")
        for name in map(str, value):
            if name not in self.keys:
                raise fault(join(key, name), "unknown key", _stray_key_remedy(name) or suggest(name, self.keys))
        given = [name for name in value if value[name] is not None]
        for name, rule in self.keys.items():
            if rule.required and name not in given:
                raise fault(join(key, name), "is missing", f"Add it: {rule.meaning[0].lower()}{rule.meaning[1:]}")
        chosen = [name for name in given if name in self.one_of]
        if self.one_of and not chosen:
            raise fault(key, f"needs {' or '.join(self.one_of)}", "Give one of them, indented below it.")
        if self.any_of and all(value[name] in ({}, [], ()) for name in given if name in self.any_of):
            raise fault(key, f"needs {' or '.join(self.any_of)}", "Give at least one of them, indented below it.")
        for pair in self.either:
            if len(both := [name for name in given if name in pair]) > 1:
                raise fault(join(key, both[1]), f"cannot go with '{both[0]}'", "Keep one of the two.")
        for name in given:
            rival = chosen[0] if name in chosen[1:] else self.excludes.get(name)
            if rival in given:
                raise fault(join(key, name), f"cannot go with '{rival}'", "Keep one of the two.")
        return {name: self.keys[name].kind.read(value[name], join(key, name)) for name in given}

    def schema(self) -> dict[str, Any]:
        properties = {name: {"description": rule.meaning, **rule.kind.schema()} for name, rule in self.keys.items()}
        rules = {
            "required": [name for name, rule in self.keys.items() if rule.required],
            "oneOf": [{"required": [name]} for name in self.one_of],
            "allOf": [{"not": {"required": list(pair)}} for pair in (*self.excludes.items(), *self.either)],
            "anyOf": [{"required": [name]} for name in self.any_of],
        }
        used = {word: rule for word, rule in rules.items() if rule}
        return {"type": "object", "properties": properties, "additionalProperties": False, **used}


def _stray_key_remedy(name: str) -> str:
    """For the keys that YAML makes of ``{a: 0,4}`` and ``{a:1}``."""
    return _DECIMAL_POINT if name.isdigit() else "Put a space after the colon." if ":" in name else ""

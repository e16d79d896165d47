"""YAML text as dicts, lists and strings, with the line of each field.

Scalars stay as they were typed, so a joint called ``on`` or ``010`` keeps its name and ``1e-3`` is left for the
field that expects a number. A value that was left empty is an empty string. No tag is ever constructed.
"""

from __future__ import annotations

import copy
import re
from collections.abc import Iterator
from typing import Any

import yaml

from ..errors import InputError

MAX_NESTING = 32  # a scenario is five levels deep
MAX_VALUES = 200_000  # with aliases expanded; ten thousand obstacles take about 160 000
MAX_KEY_LENGTH = 400  # characters of a dotted key; one is kept for every value, for messages

_LOADER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
_NULLS = ("~", "null", "Null", "NULL")
_STANDARD_TAG = re.compile(r"!|tag:yaml\.org,2002:(str|int|float|bool|null|seq|map)")
# Text pasted from a web page or a PDF has these, and they look like a space or like nothing.
_PASTED_SPACES = str.maketrans("\u00a0\u2007\u2009\u202f\u3000", " " * 5, "\u200b\u2060\ufeff")
_UNPRINTABLE = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\x7f-\x84\x86-\x9f\ud800-\udfff\ufffe\uffff]")


def join(section: str, name: object) -> str:
    """The dotted key of a field in a section."""
    return f"{section}.{name}" if section else str(name)


def parse(text: str, file: str | None) -> tuple[Any, dict[str, int]]:
    """The one document in ``text``, and the line of each dotted field in it."""
    if odd := _UNPRINTABLE.search(text):
        line = text.count("\n", 0, odd.start()) + 1
        raise InputError(f"holds the control character U+{ord(odd[0]):04X}", "Delete it.", file, line)
    text = text.translate(_PASTED_SPACES)
    reader = _Reader(yaml.parse(text, _LOADER), file)
    try:
        return reader.document(), reader.lines
    except yaml.MarkedYAMLError as error:
        raise _syntax_error(error, text.split("\n"), file) from None


def _syntax_error(error: yaml.MarkedYAMLError, rows: list[str], file: str | None) -> InputError:
    line = min(error.problem_mark.line + 1 if error.problem_mark else 1, len(rows))
    problem, remedy = f"not valid YAML: {error.problem}", "Check the indentation, colons, brackets and quotes."
    if error.context_mark and error.context_mark.line + 1 < line:
        problem += f", {error.context} that begins on line {error.context_mark.line + 1}"
    if "nesting depth" in problem:  # libyaml looks ahead, and may meet its own limit first
        problem = f"nested deeper than the limit of {MAX_NESTING}"
    elif re.match(r" *\t", rows[line - 1]):
        remedy = "Indent with spaces, not tabs."
    elif rows[line - 1].startswith("```"):
        remedy = "Delete the Markdown fences."
    elif "\\" in rows[line - 1]:
        remedy = "Put a Windows path in single quotes, or write it with forward slashes."
    return InputError(problem, remedy, file, line)


class _Reader:
    """Builds values from the parser's events, so that the limits hold before anything large is made."""

    def __init__(self, events: Iterator[Any], file: str | None) -> None:
        self.events, self.file = events, file
        self.lines: dict[str, int] = {}
        self.anchors: dict[str, tuple[Any, int, int]] = {}  # the value, how many values it holds, and how deep
        self.count = self.deepest = 0

    def document(self) -> Any:
        content = ""
        for event in self.events:
            if isinstance(event, yaml.DocumentStartEvent):
                value = self.value(next(self.events), "", 0)
                if content != "" and value != "":
                    raise self.error(event, "", "a second document begins here", "Keep one scenario in a file.")
                content = content if value == "" else value
        return content

    def error(self, event: Any, key: str, problem: str, remedy: str) -> InputError:
        return InputError(problem, remedy, self.file, event.start_mark.line + 1, key[:80] or None)

    def charge(self, event: Any, key: str, values: int, depth: int) -> None:
        self.count, self.deepest = self.count + values, max(self.deepest, depth)
        if depth > MAX_NESTING:
            raise self.error(event, key, f"nested deeper than the limit of {MAX_NESTING}", "Check the brackets.")
        if self.count > MAX_VALUES:
            problem = f"more than the limit of {MAX_VALUES} values, counting what aliases repeat"
            raise self.error(event, key, problem, "Give a large scene as a mesh or a point cloud.")

    def value(self, event: Any, key: str, depth: int) -> Any:
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self.anchors:
                raise self.error(event, key, f"*{event.anchor} repeats nothing", f"Define &{event.anchor} above it.")
            value, count, height = self.anchors[event.anchor]
            self.charge(event, key, count, depth + height)
            return copy.deepcopy(value)
        if event.tag and not _STANDARD_TAG.fullmatch(event.tag):
            raise self.error(event, key, f"the tag '{event.tag}' is not read", "Write a plain value, in SI units.")
        count, deepest, self.deepest = self.count, self.deepest, depth
        self.charge(event, key, 1, depth)
        if isinstance(event, yaml.ScalarEvent):
            value = None if not event.style and event.value in _NULLS else event.value
        elif isinstance(event, yaml.SequenceStartEvent):
            value = self.sequence(key, depth + 1)
        else:
            value = self.mapping(key, depth + 1)
        if event.anchor:
            self.anchors[event.anchor] = (value, self.count - count, self.deepest - depth)
        self.deepest = max(self.deepest, deepest)
        return value

    def sequence(self, key: str, depth: int) -> list[Any]:
        items: list[Any] = []
        while not isinstance(event := next(self.events), yaml.SequenceEndEvent):
            place = f"{key}[{len(items)}]"
            self.lines[place] = event.start_mark.line + 1
            items.append(self.value(event, place, depth))
        return items

    def mapping(self, key: str, depth: int) -> dict[str, Any]:
        entries: dict[str, Any] = {}
        while not isinstance(event := next(self.events), yaml.MappingEndEvent):
            name = self.value(event, key, depth)
            name = event.value if isinstance(event, yaml.ScalarEvent) else name
            if not isinstance(name, str):
                raise self.error(event, key, "a key must be a name", "Check the brackets and colons.")
            if len(place := join(key, name)) > MAX_KEY_LENGTH:
                raise self.error(event, key, f"a key is longer than the limit of {MAX_KEY_LENGTH}", "Shorten it.")
            if name in entries:
                raise self.error(event, place, f"repeats the key on line {self.lines[place]}", "Keep one of the two.")
            self.lines[place] = event.start_mark.line + 1
            entries[name] = self.value(next(self.events), place, depth)
        merged = entries.pop("<<", [])
        for source in merged if isinstance(merged, list) else [merged]:
            if not isinstance(source, dict):
                raise self.error(event, join(key, "<<"), "only a section can be merged", "Write <<: *anchor.")
            entries |= {name: value for name, value in source.items() if name not in entries}
        return entries

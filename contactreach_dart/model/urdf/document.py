"""XML with line numbers, read within limits, and the errors and warnings that point into it."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass, field
from xml.parsers import expat

from ...errors import InputError
from ...scenario.spec import Vector

MAX_DEPTH = 64  # a URDF nests five deep, and simulator extensions about ten
MAX_ELEMENTS = 100_000  # a humanoid with fingers has about 5,000
MAX_CHARACTERS = 4096  # of an attribute that is used: the longest path that Linux takes
MAX_MAGNITUDE = 1e9  # of a length, mass or inertia; beyond it sums lose every digit that matters

_NUMBER = re.compile(r"[+-]?(\d+(\.\d*)?|\.\d+)([eE][+-]?\d+)?", re.ASCII)
_INFINITY = re.compile(r"[+-]?inf(inity)?", re.IGNORECASE)
_DECLARATION = re.compile(r"<\?xml\s[^<>]*\?>")


@dataclass
class Source:
    """Where some XML came from, and the warnings about it so far.

    The lines of ``expanded`` xacro are not those of the user's file, so messages leave them out.
    """

    file: str | None = None
    expanded: bool = False
    warnings: list[str] = field(default_factory=list)

    def error(self, line: int | None, subject: str | None, problem: str, remedy: str) -> InputError:
        """A refusal at a line."""
        return InputError(problem, remedy, self.file, None if self.expanded else line, subject)

    def warn(self, line: int | None, subject: str, text: str) -> None:
        """Record what was mended or ignored at a line."""
        place = f" (line {line})" if line and not self.expanded else ""
        self.warnings.append(f"{subject}{place}: {text}")


@dataclass(slots=True)
class Element:
    """An XML element. ``owner`` names the link or joint that it lies in, as messages give it."""

    tag: str
    attributes: dict[str, str]
    line: int
    source: Source
    owner: str = ""
    children: list[Element] = field(default_factory=list)

    @property
    def subject(self) -> str:
        """The element, as messages name it."""
        if self.owner.startswith(f"{self.tag} '"):
            return self.owner
        return f"{self.owner} <{self.tag}>".lstrip()

    def error(self, problem: str, remedy: str) -> InputError:
        """A refusal of this element."""
        return self.source.error(self.line, self.subject, problem, remedy)

    def warn(self, text: str) -> None:
        """Record what was mended or ignored in this element."""
        self.source.warn(self.line, self.subject, text)

    def all(self, tag: str) -> list[Element]:
        """The children with a tag."""
        return [child for child in self.children if child.tag == tag]

    def first(self, tag: str) -> Element | None:
        """The child with a tag. Of several, the first counts, as it does in ROS."""
        found = self.all(tag)
        if len(found) > 1:
            found[1].warn("is repeated; the first one is used.")
        return found[0] if found else None

    def require(self, tag: str) -> Element:
        """The child with a tag, which must be there."""
        if (child := self.first(tag)) is None:
            raise self.error(f"has no <{tag}>", "Add one.")
        return child

    def text(self, name: str) -> str:
        """An attribute that must be there, without the blanks around it."""
        if not (value := self.attributes.get(name, "").strip()):
            raise self.error(f"has no {name}", f'Add {name}="...".')
        if len(value) > MAX_CHARACTERS:
            raise self.error(f"its {name} is longer than {MAX_CHARACTERS} characters", "Check for a missing quote.")
        return value

    def name(self) -> str:
        """The name of a link or a joint, which has to fit on one line of a scenario or a table."""
        if re.search(r"[\x00-\x1f\x7f-\x9f]", name := self.text("name")):
            raise self.source.error(self.line, f"{self.tag} {name!r}", "has a control character", "Rename it.")
        return name

    def numbers(self, name: str, count: int, default: Vector | None = None, bounded: bool = True) -> Vector:
        """An attribute of ``count`` numbers, parted by blanks or by commas. Only limits are not ``bounded``."""
        if default is not None and not self.attributes.get(name, "").strip():
            return default
        written = self.text(name)
        shown = f'{name}="{written[:60]}"'
        plain = written.replace("\N{MINUS SIGN}", "-")
        words = [word.strip() for word in plain.split(",")] if plain.count(",") == count - 1 > 0 else plain.split()
        if not all(_NUMBER.fullmatch(word) or _INFINITY.fullmatch(word) for word in words) or len(words) != count:
            wanted = "a number" if count == 1 else f"{count} numbers"
            remedy = "Write decimals with a point, as in 1.5, and part numbers with spaces."
            if "$" in written:
                remedy = "This is a xacro expression: declare xmlns:xacro on <robot>."
            raise self.error(f"{shown} is not {wanted}", remedy)
        values = tuple(float(word) for word in words)
        if bounded and not all(math.fabs(value) <= MAX_MAGNITUDE for value in values):
            raise self.error(f"{shown} is beyond {MAX_MAGNITUDE:g}", "Give a finite value in SI units.")
        return values

    def number(self, name: str, default: float | None = None, bounded: bool = True) -> float:
        """An attribute of one number."""
        return self.numbers(name, 1, None if default is None else (default,), bounded)[0]


def without_declaration(text: str) -> str:
    """Decoded text needs no XML declaration, and one after a comment is an error. Lines keep their numbers."""
    return _DECLARATION.sub(lambda match: "\n" * match[0].count("\n"), text.lstrip("\ufeff"))


def parse_xml(text: str, source: Source) -> Element:
    """The root element of a document. Entities are refused, so nothing expands and no other file is read."""
    parser = expat.ParserCreate()
    stack = [Element("", {}, 0, source)]
    count = 0

    def refusal(problem: str, remedy: str) -> InputError:
        return source.error(parser.CurrentLineNumber, None, problem, remedy)

    def start(tag: str, attributes: dict[str, str]) -> None:
        nonlocal count
        count += 1
        if len(stack) > MAX_DEPTH:
            raise refusal(f"<{tag}> is nested more than {MAX_DEPTH} deep", "Check that elements are closed.")
        if count > MAX_ELEMENTS:
            raise refusal(f"there are more than {MAX_ELEMENTS:,} elements", "Simplify the model.")
        named = len(stack) == 2 and "name" in attributes
        owner = f"{tag} '{attributes['name']}'" if named else stack[-1].owner
        element = Element(tag, attributes, parser.CurrentLineNumber, source, owner)
        stack[-1].children.append(element)
        stack.append(element)

    def entity(name: str, *_: object) -> None:
        raise refusal(f"<!ENTITY {name}> is not expanded", "Write its value out, or use a xacro property.")

    parser.StartElementHandler = start
    parser.EndElementHandler = lambda _: stack.pop()
    parser.EntityDeclHandler = entity
    if not text.strip():
        raise source.error(1, None, "the file is empty", "A URDF is a <robot> element with links and joints.")
    try:
        parser.Parse(without_declaration(text), True)
    except expat.ExpatError as error:
        problem = f"the XML is malformed at column {error.offset + 1} ({expat.ErrorString(error.code)})"
        inside = stack[-1]
        remedy = f"Check that line, and that <{inside.tag}> of line {inside.line} is closed." if inside.tag else ""
        subject = inside.subject if inside.tag else None
        raise source.error(error.lineno, subject, problem, remedy or "A URDF is one <robot> element.") from None
    return stack[0].children[0]

"""Expanding xacro. Its expressions are Python, so the file has to be one that the user trusts."""

from __future__ import annotations

import contextlib
import io
import re
from collections.abc import Collection, Iterable, Mapping
from pathlib import Path
from typing import Any
from unittest.mock import patch
from xml.dom import minidom

from ...errors import InputError, PrerequisiteError, suggest
from ...scenario.paths import find_package
from ...scenario.text import read_text
from .document import Element, Source, parse_xml, without_declaration
from .quiet import quiet

_EXPRESSION = re.compile(r"\$[{(]")
_ARGUMENT = re.compile(r"""<xacro:arg\s[^>]*?\bname\s*=\s*["']([^"']+)|\$\(arg\s+([^)\s]+)|\barg\(["']([^"']+)""")
_GIVE_IT = "Give it as NAME:=VALUE after the file, or under robot.arguments in the scenario."
_BEFORE_PLACE = re.compile(r"\n(?=when |in file:|instantiated from:|included from:)")  # lines that locate a warning


def needs_xacro(element: Element) -> bool:
    """Whether anything is left to expand. Many plain URDFs still declare the namespace, so that tells nothing."""
    if element.tag.startswith("xacro:"):
        return True
    return any(map(_EXPRESSION.search, element.attributes.values())) or any(map(needs_xacro, element.children))


def expand_xacro(
    path: Path, text: str, packages: Mapping[str, str], arguments: Mapping[str, str], source: Source
) -> str:
    """The URDF that a xacro file stands for, with the arguments that are not given at their defaults.

    Included files are decoded and checked like any URDF, and ``$(find ...)`` looks where ``package://`` does.
    """
    try:
        import xacro
        import xacrodoc
    except ImportError:
        raise PrerequisiteError(f"{path} is xacro, which needs xacrodoc. Run: pip install xacrodoc") from None

    named: dict[str, None] = {}  # the arguments that the files declare or use
    values = {**_root_defaults(parse_xml(text, Source(str(path)))), **arguments}

    def parse(given: str | None, filename: str = str(path)) -> Any:
        if given is None and not Path(filename).is_file():
            xacro.filestack.pop()
            raise xacro.XacroException("cannot include a file:", exc=FileNotFoundError(f"there is no {filename}"))
        given = read_text(filename) if given is None else given
        parse_xml(given, Source(filename))
        named.update(dict.fromkeys(filter(None, map("".join, _ARGUMENT.findall(given)))))
        return minidom.parseString(without_declaration(given))

    def find(package: str) -> str:
        return str(find_package(package, path.parent, packages))

    said = io.StringIO()
    xacro.init_stacks(str(path))
    with quiet(), patch.object(xacro, "parse", parse), patch.object(xacrodoc.packages, "get_path", find):
        try:
            with contextlib.redirect_stderr(said):
                expanded = xacrodoc.XacroDoc.from_string(text, values, resolve_packages=False).dom.toxml()
        except Exception as error:  # an expression can raise anything
            cause = _own_cause(error)
            if cause and cause.file:
                raise cause from None
            macro = f"macro '{xacro.macrostack[-1].body.getAttribute('name')}'" if xacro.macrostack else None
            problem = cause.problem if cause else f"xacro cannot expand it: {' '.join(str(error).split())}"
            remedy = cause.remedy if cause else "Mend that."
            if "Undefined substitution argument" in problem:
                remedy = f"{_GIVE_IT} {_unknown(arguments, named)}".strip()
            raise InputError(problem, remedy, xacro.filestack[-1], field=macro) from None
    if unknown := _unknown(arguments, named):
        raise InputError("an argument is not one of this file's", unknown, str(path))
    source.expanded = True
    for line in dict.fromkeys(filter(None, _BEFORE_PLACE.sub("; ", said.getvalue()).splitlines())):
        source.warn(None, "xacro", line.removeprefix("warning: "))
    return str(expanded)


def _root_defaults(robot: Element) -> dict[str, str]:
    """The defaults of the arguments in <robot>'s own attributes, which xacro expands before it has seen any."""
    used = {"".join(groups) for groups in _ARGUMENT.findall(" ".join(robot.attributes.values()))}
    declared = (element.attributes for element in reversed(robot.all("xacro:arg")))
    defaults = {each["name"]: each["default"] for each in declared if each.get("name") in used and "default" in each}
    return {name: default for name, default in defaults.items() if not _EXPRESSION.search(default)}


def _unknown(arguments: Iterable[str], named: Collection[str]) -> str:
    """A sentence about the first argument that no file names; empty if there is none."""
    return next((f"Nothing uses '{name}'. {suggest(name, named)}" for name in arguments if name not in named), "")


def _own_cause(error: BaseException | None) -> InputError | None:
    """Our own refusal, which xacro wraps in its exceptions."""
    while error is not None and not isinstance(error, InputError):
        error = getattr(error, "exc", None)
    return error

"""A starter scenario as commented YAML, which names its robot in a way that holds from the scenario's folder."""

from __future__ import annotations

import math
import os
import re
import sys
import textwrap
from collections.abc import Iterable
from pathlib import Path

import numpy as np
import yaml

from ..errors import InputError
from ..model.description import RobotDescription
from ..scenario.paths import find_package
from ..scenario.spec import Contact, Goal, JointLimits, RobotSpec, Scenario
from .guess import Starter

WIDTH = 110  # characters in a line
HEADING = "A first scenario from 'contactreach init'; the comments say what was guessed. Units are SI and radians."


def robot_spec(description: RobotDescription, folder: Path) -> RobotSpec:
    """The URDF and its packages: by name if installed with Python, and else by their paths from ``folder``."""
    urdf = Path(description.file or "")
    packages = {name: Path(place) for name, place in description.packages.items()}
    listed = {name: _relative(place, folder) for name, place in packages.items() if not _installed(place, folder)}
    for above in urdf.parents:
        if _installed(above, folder):
            return RobotSpec(f"package://{above.name}/{urdf.relative_to(above).as_posix()}", listed)
    return RobotSpec(_relative(urdf, folder), listed)


def scenario_text(starter: Starter) -> str:
    """The YAML file, with each section's notes above it."""
    scenario, output = starter.scenario, starter.scenario.output
    place = {"link": _text(output.link)} if output.link else {"center_of_mass": "true"}
    place |= {"position": _numbers(output.position)} if any(output.position) else {}
    place |= {"axes": f"[{', '.join('xyz'[axis] for axis in output.axes)}]"} if len(output.axes) < 3 else {}
    sections = {
        "robot": _robot(scenario.robot),
        "contacts": [line for contact in scenario.contacts for line in _contact(contact)],
        "start": _start(scenario),
        "output": [f"{key}: {value}" for key, value in place.items()],
        "goal": [f"offset: {_numbers(scenario.goal.offset or ())}  # from the start; or give a position in the world"],
        "planner": [f"pace: {scenario.planner.pace}"],
    }
    if scenario.goal.tolerance != Goal().tolerance:
        sections["goal"].append(f"tolerance: {_number(scenario.goal.tolerance)}")
    texts = {name: [f"{name}:", *(f"  {line}" for line in lines)] for name, lines in sections.items() if lines}
    if scenario.ground is not True:
        texts["ground"] = [f"ground: {'false' if scenario.ground is False else _number(scenario.ground)}"]
    blocks = [_comment(HEADING)]
    for name, notes in starter.notes.items():
        blocks.append([line for note in notes for line in _comment(note)] + texts.get(name, []))
    return "\n\n".join("\n".join(block) for block in blocks if block) + "\n"


def _installed(package: Path, folder: Path) -> bool:
    if package.parent.name != "share" or not package.is_relative_to(sys.prefix):
        return False
    try:
        return find_package(package.name, folder, {}).samefile(package)
    except InputError:
        return False


def _relative(path: Path, folder: Path) -> str:
    try:
        written = Path(os.path.relpath(path.parent.resolve() / path.name, folder.resolve())).as_posix()
    except ValueError:  # on another drive
        return path.as_posix()
    return f"./{written}" if written.startswith(("~", " ")) else written


def _comment(note: str) -> list[str]:
    return [f"# {line}" for line in textwrap.wrap("".join(c if c.isprintable() else " " for c in note), WIDTH)]


def _text(name: str) -> str:
    """A name that YAML reads back as the same text."""
    if re.fullmatch(r"[A-Za-z_][\w./-]*", name, re.ASCII) and yaml.safe_load(name) == name:
        return name
    return str(yaml.safe_dump(name, default_style='"', allow_unicode=True, width=math.inf)).strip()


def _number(value: float) -> str:
    """Never with an exponent, which YAML 1.1 may read as text."""
    return np.format_float_positional(value, trim="-")


def _numbers(values: Iterable[float]) -> str:
    return f"[{', '.join(map(_number, values))}]"


def _robot(spec: RobotSpec) -> list[str]:
    lines = [f"urdf: {_text(spec.urdf)}", f"base: {'floating' if spec.floating else 'fixed'}"]
    for key, entries in (
        ("packages", [f"{_text(name)}: {_text(place)}" for name, place in spec.packages.items()]),
        ("arguments", [f"{_text(name)}: {_text(value)}" for name, value in spec.arguments.items()]),
        ("passive", [f"- {_text(name)}" for name in spec.passive]),
        ("limits", [f"{_text(name)}: {_limits(given)}" for name, given in spec.limits.items()]),
        ("locked", [f"- {_text(name)}" for name in spec.locked]),
    ):
        lines += [f"{key}:", *(f"  {entry}" for entry in entries)] if entries else []
    return lines


def _limits(given: JointLimits) -> str:
    parts = [f"position: {_numbers(given.position)}"] if given.position else []
    return "{" + ", ".join(parts + ([f"effort: {_number(given.effort)}"] if given.effort else [])) + "}"


def _contact(contact: Contact) -> list[str]:
    vectors = {"position": contact.position, "rpy": contact.rpy, "size": contact.size or ()}
    given = [f"  {key}: {_numbers(vector)}" for key, vector in vectors.items() if any(vector)]
    given += [f"  radius: {_number(contact.radius)}"] if contact.radius else []
    return [f"{_text(contact.name)}:", f"  link: {_text(contact.link)}", *given, f"  friction: {contact.friction}"]


def _start(scenario: Scenario) -> list[str]:
    start, lines = scenario.start, []
    if scenario.robot.floating:
        lines.append(f"base: {{position: {_numbers(start.base_position)}, rpy: {_numbers(start.base_rpy)}}}")
    if start.joints:
        lines.append("joints:  # the others are at 0")
    return lines + [f"  {_text(name)}: {_number(value)}" for name, value in start.joints.items()]

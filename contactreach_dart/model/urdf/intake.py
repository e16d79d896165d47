"""From a URDF or xacro file to a description that builds correctly."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path

from ...scenario.names import check_urdf
from ...scenario.paths import resolve
from ...scenario.spec import Scenario
from ...scenario.text import read_text
from ..description import RobotDescription
from .document import Source, parse_xml
from .inertia import mend_inertia
from .meshes import locate_meshes
from .plausibility import warn_of_implausible
from .reader import read_tree
from .tree import Tree
from .vocabulary import check_vocabulary
from .writer import write_tree
from .xacro_file import expand_xacro, needs_xacro


def scenario_description(scenario: Scenario) -> RobotDescription:
    """The robot that a scenario names, without its payloads."""
    check_urdf(scenario)
    return load_description(scenario.robot.urdf, scenario.folder, scenario.robot.packages, scenario.robot.arguments)


def load_description(
    reference: str | Path,
    folder: Path,
    packages: Mapping[str, str],
    arguments: Mapping[str, str] | None = None,
    strict: bool = True,
) -> RobotDescription:
    """Read, check and normalise a robot.

    Args:
        reference: A URDF or xacro file, by path or by ``package://``.
        folder: Where relative paths start, those of ``packages`` too.
        packages: The folders of packages that cannot be found otherwise.
        arguments: The values of a xacro file's arguments, by name.
        strict: Refuse arguments for a file that is not xacro.
    """
    path = resolve(reference, folder, packages)
    known = {name: str(resolve(place, folder, {})) for name, place in packages.items()}
    source = Source(str(path))
    text = read_text(path)
    robot = parse_xml(text, source)
    if ("xmlns:xacro" in robot.attributes or path.suffix.lower() == ".xacro") and needs_xacro(robot):
        robot = parse_xml(expand_xacro(path, text, known, arguments or {}, source), source)
    elif arguments and strict:
        problem = f"is not xacro, so it has no argument '{next(iter(arguments))}'"
        raise source.error(None, None, problem, "Leave the arguments out, or name the xacro file.")
    check_vocabulary(robot)
    return describe_tree(read_tree(robot, by_name=True), source, path.parent, known)


def describe_tree(tree: Tree, source: Source, folder: Path, packages: Mapping[str, str]) -> RobotDescription:
    """Mend a tree's inertia, find its meshes from ``folder``, and store it."""
    warn_of_implausible(tree, source)
    mend_inertia(tree, source)
    used, missing = locate_meshes(tree, source, folder, packages)
    return RobotDescription(write_tree(tree), used, tree.mimics(), missing, tuple(source.warnings), source.file)

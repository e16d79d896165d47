"""Finding a URDF's mesh files, and warning of those that cannot be read."""

from __future__ import annotations

import os
import re
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path, PurePosixPath
from typing import NamedTuple

from ...errors import InputError
from ...scenario.paths import find_package, resolve
from ..meshes import check_file, read_mesh
from .document import Source
from .tree import Shape, Tree

ROOT_DEPTH = 2  # folders that may lie between a URDF and the root of a package with no package.xml, as in urdf/parts/
FAULTS_LISTED = 3  # meshes with the same fault that get a warning each; more share one

_PACKAGE = re.compile(r"(?:package|model):/+([^/]+)/+(.+)", re.IGNORECASE)
_SCHEME = re.compile(r"^(?:package|model):/+", re.IGNORECASE)
_NOT_FOUND = InputError("was not found", "Mend the path, or give its package under robot.packages.")


class _Fault(NamedTuple):
    link: str
    role: str
    shape: Shape
    error: InputError


def locate_meshes(tree: Tree, source: Source, folder: Path, known: Mapping[str, str]) -> tuple[dict[str, str], ...]:
    """Rename the tree's meshes by ``package://`` or by an absolute path, and warn of those that cannot be read.

    Returns:
        The folder of each package used, and by link a collision mesh that cannot be read.
    """
    packages: dict[str, str] = {}
    missing: dict[str, str] = {}
    faults: list[_Fault] = []
    roots = _roots(folder)
    known = {**known, **_renamed_package(tree, source, roots, known)}
    for link in tree.links.values():
        for role, shapes in (("visual", link.visuals), ("collision", link.collisions)):
            for index, shape in enumerate(shapes):
                if shape.kind != "mesh":
                    continue
                path = find_mesh(shape.file, folder, {**known, **packages})
                name = _portable_name(shape.file, path, folder, packages)
                if path is None and (path := _from_roots(shape.file, roots)):
                    name = str(path)
                shapes[index] = replace(shape, file=name)
                if error := _fault(path, role):
                    faults.append(_Fault(link.name, role, shape, error))
                    if role == "collision":
                        missing.setdefault(link.name, shape.file)
    _warn(faults, source)
    return packages, missing


def find_mesh(name: str, folder: Path, packages: Mapping[str, str]) -> Path | None:
    """The file that a mesh name means. A package that is not where ``packages`` says is looked for afresh."""
    if match := _PACKAGE.fullmatch(name.replace("\\", "/")):
        name = f"package://{match[1]}/{match[2]}"
    for known in (packages, {}) if packages else ({},):
        try:
            if (path := resolve(name, folder, known)).is_file():
                return path.absolute()
        except (InputError, OSError, ValueError):
            continue
    return None


def _roots(folder: Path) -> list[Path]:
    """The URDF's folder, and those above it up to the root of its package."""
    folders = [folder, *folder.parents]
    depth = next((depth for depth, above in enumerate(folders) if os.path.exists(above / "package.xml")), ROOT_DEPTH)
    return folders[: depth + 1]


def _from_roots(name: str, roots: list[Path]) -> Path | None:
    """A path that an exporter wrote from the package's root, or after ``package://`` with no package's name."""
    inner = _SCHEME.sub("", name.replace("\\", "/")).removeprefix("file://")
    places = (root / inner for root in (roots if "/" in inner else roots[:1]))  # a bare name above is any file's
    return next((Path(os.path.realpath(place)) for place in places if os.path.isfile(place)), None)


def _renamed_package(tree: Tree, source: Source, roots: list[Path], known: Mapping[str, str]) -> dict[str, str]:
    """The one package that a URDF names, if none has that name and all its collision meshes lie around the URDF."""
    links = tree.links.values()
    shapes = [shape for link in links for shape in link.collisions if shape.file]
    shapes = shapes or [shape for link in links for shape in link.visuals]
    matches = [match for shape in shapes if (match := _PACKAGE.fullmatch(shape.file.replace("\\", "/")))]
    if len({match[1] for match in matches}) != 1 or (name := matches[0][1]) in known:
        return {}
    try:
        find_package(name, roots[0], {})
    except InputError:
        for root in roots:
            if all(os.path.isfile(root / match[2]) for match in matches):
                source.warn(None, f"package '{name}'", f"was not found, so {root} is taken for it.")
                return {name: str(root)}
    return {}


def _fault(path: Path | None, role: str) -> InputError | None:
    """A visual mesh is not read until it is drawn."""
    try:
        if path is not None:
            (read_mesh if role == "collision" else check_file)(path)
    except InputError as error:
        return error
    return _NOT_FOUND if path is None else None


def _warn(faults: list[_Fault], source: Source) -> None:
    alike: dict[str, list[_Fault]] = {}
    for fault in faults:
        alike.setdefault(fault.error.problem.partition(":")[0], []).append(fault)
    for group in alike.values():
        if len(group) <= FAULTS_LISTED:
            for link, role, shape, error in group:
                effect = "it is not drawn" if role == "visual" else "collisions of this link cannot be checked"
                text = f"'{shape.file}' {error.problem}; {effect}. {error.remedy}"
                source.warn(shape.line, f"link '{link}' <{role}>", text)
            continue
        unchecked = [fault for fault in group if fault.role == "collision"]
        link, role, shape, error = (unchecked or group)[0]
        links = len({fault.link for fault in unchecked})
        effects = [f"collisions of {links} link(s) cannot be checked"] if unchecked else []
        effects += [f"{len(group) - len(unchecked)} visual mesh(es) are not drawn"] * (len(group) > len(unchecked))
        text = f"'{shape.file}' {error.problem}, like {len(group) - 1} more meshes; {', and '.join(effects)}."
        source.warn(shape.line, f"link '{link}' <{role}>", f"{text} {error.remedy}")


def _portable_name(name: str, path: Path | None, folder: Path, packages: dict[str, str]) -> str:
    """A mesh's name in the stored URDF. The folder of a package that it uses is added to ``packages``."""
    name = name.replace("\\", "/")
    if match := _PACKAGE.fullmatch(name):
        package, parts = match[1], PurePosixPath(match[2]).parts
        if path and path.parts[-len(parts) :] != parts:
            return str(path)
        if path:
            packages.setdefault(package, str(path.parents[len(parts) - 1]))
        return f"package://{package}/{match[2]}"
    return str(path) if path else name if "://" in name else str(folder / name)

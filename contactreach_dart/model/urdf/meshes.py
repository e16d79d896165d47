"""Finding a URDF's mesh files, and having DART read them."""

from __future__ import annotations

import functools
import math
import re
import shutil
import tempfile
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path, PurePosixPath
from typing import Any

import dartpy as dart

from ...errors import InputError
from ...scenario.paths import resolve
from ...scenario.spec import Vector
from .document import Source
from .quiet import quiet
from .tree import Link, Shape, Tree
from .writer import write_tree

MAX_MESH_BYTES = 256 * 2**20  # detailed visual meshes reach about 30 MB
MESHES_CACHED = 512  # collision meshes kept loaded: those of several humanoids

_PACKAGE = re.compile(r"(?:package|model):/+([^/]+)/+(.+)", re.IGNORECASE)


def locate_meshes(tree: Tree, source: Source, folder: Path, known: Mapping[str, str]) -> tuple[dict[str, str], ...]:
    """Rename the tree's meshes by ``package://`` or by an absolute path, and warn of those that cannot be read.

    Returns:
        The folder of each package used, and by link a collision mesh that cannot be read.
    """
    packages: dict[str, str] = {}
    missing: dict[str, str] = {}
    for link in tree.links.values():
        for role, shapes in (("visual", link.visuals), ("collision", link.collisions)):
            for index, shape in enumerate(shapes):
                if shape.kind != "mesh":
                    continue
                path = find_mesh(shape.file, folder, {**known, **packages})
                shapes[index] = replace(shape, file=_portable_name(shape.file, path, folder, packages))
                fault = _fault(path)
                if path and not fault and role == "collision" and collision_mesh(path, shape.size) is None:
                    fault = "is not a mesh that DART can read"
                if fault:
                    effect = "it is not drawn" if role == "visual" else "collisions of this link cannot be checked"
                    source.warn(shape.line, f"link '{link.name}' <{role}>", f"'{shape.file}' {fault}; {effect}.")
                    if role == "collision":
                        missing.setdefault(link.name, shape.file)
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


def collision_mesh(path: Path, scale: Vector) -> Any:
    """As ``load_mesh``, but shared between skeletons for as long as the file is unchanged."""
    status = path.stat()
    return _cached_mesh(path, scale, (status.st_mtime_ns, status.st_size))


def load_mesh(path: Path, scale: Vector) -> Any:
    """DART's shape for a mesh file, or None. dartpy reads meshes only as part of a URDF."""
    if _fault(path):
        return None
    link = Link("mesh", collisions=[Shape("mesh", scale, file=f"file://{_plain_path(path).as_posix()}")])
    with quiet():
        try:
            holder = dart.utils.DartLoader().parseSkeletonString(write_tree(Tree("mesh", {"mesh": link}, [])), "")
        except (RuntimeError, ValueError, MemoryError):
            return None
    if not holder or not holder.getNumShapeNodes():
        return None
    shape = holder.getShapeNode(0).getShape()
    extent = max(abs(shape.getBoundingBox().computeFullExtents()))
    return shape if 0 < extent < math.inf else None  # any text at all is read as an OBJ file with no faces


@functools.lru_cache(MESHES_CACHED)
def _cached_mesh(path: Path, scale: Vector, _version: tuple[int, int]) -> Any:
    return load_mesh(path, scale)


def _fault(path: Path | None) -> str:
    if path is None:
        return "was not found"
    try:
        with path.open("rb") as file:
            head = file.read(64)
        if path.stat().st_size > MAX_MESH_BYTES:
            return f"is larger than {MAX_MESH_BYTES // 2**20} MB"
    except OSError as error:
        return f"cannot be read ({error.strerror})"
    if head.startswith(b"version https://git-lfs"):
        return "is a Git LFS pointer (run 'git lfs pull')"
    return "" if head else "is empty"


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


def _plain_path(path: Path) -> Path:
    """DART takes a path as a URI, which ends at ``#`` or ``?``: such a file is read under another name."""
    if not re.search(r"[#?]|[^ -~]", str(path)):
        return path
    alias = Path(tempfile.mkdtemp(dir=_alias_folder().name)) / f"mesh{path.suffix}"
    try:
        alias.symlink_to(path)
    except OSError:
        shutil.copyfile(path, alias)
    return alias


@functools.cache
def _alias_folder() -> tempfile.TemporaryDirectory[str]:
    return tempfile.TemporaryDirectory(prefix="contactreach-meshes-")

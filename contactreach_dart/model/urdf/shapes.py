"""DART's shapes for mesh files. dartpy makes meshes only from files, and only as part of a URDF."""

from __future__ import annotations

import functools
import math
import re
import shutil
import tempfile
from pathlib import Path
from typing import Any

import dartpy as dart

from ...arrays import Array
from ...errors import InputError
from ...scenario.spec import Vector
from ..meshes import check_file, read_mesh
from ..meshes.reading import file_version
from ..meshes.stl import HEADER_BYTES, is_binary_stl, write_stl
from .quiet import quiet
from .tree import Link, Shape, Tree
from .writer import write_tree

MeshShape = Any  # dartpy.dynamics.MeshShape

MESHES_CACHED = 512  # collision meshes kept loaded: those of several humanoids

_NOT_IN_A_URI = re.compile(r"[#?]|[^ -~]")  # DART takes a path as a URI, which ends at # or ?
_originals: dict[str, Path] = {}  # by the path of a file that DART was given in its place


def collision_mesh(path: Path, scale: Vector) -> MeshShape | None:
    """The shape of exactly the triangles that `read_mesh` gives, shared between skeletons; None if that refuses.

    DART reads only binary STL itself. In COLLADA, for one, it drops the transform of some nodes.
    """
    try:
        check_file(path)
        return _collision_mesh(path, scale, file_version(path))
    except InputError:
        return None


def visual_mesh(path: Path, scale: Vector) -> MeshShape | None:
    """The shape with the file's colours and textures, if DART can read them."""
    try:
        check_file(path)
    except InputError:
        return None
    return _load(_plain_path(path), scale) or collision_mesh(path, scale)


def triangle_mesh(triangles: Array, scale: Vector = (1.0, 1.0, 1.0)) -> MeshShape | None:
    """The shape of (n, 3, 3) triangles; None if none of them has an area."""
    with tempfile.TemporaryDirectory(prefix="contactreach-mesh-") as folder:
        (file := Path(folder, "mesh.stl")).write_bytes(write_stl(triangles))
        return _load(file, scale)


def mesh_file(shape: MeshShape) -> Path:
    """The file that a shape stands for."""
    return _originals.get(shape.getMeshPath()) or Path(shape.getMeshPath())


@functools.lru_cache(MESHES_CACHED)
def _collision_mesh(path: Path, scale: Vector, _version: object) -> MeshShape | None:
    triangles = read_mesh(path)
    with path.open("rb") as file:
        is_plain = path.suffix.lower() == ".stl" and is_binary_stl(file.read(HEADER_BYTES), path.stat().st_size)
    if is_plain and not _NOT_IN_A_URI.search(str(path)):
        return _load(path, scale)
    if shape := triangle_mesh(triangles, scale):
        _originals[shape.getMeshPath()] = path
    return shape


def _load(path: Path, scale: Vector) -> MeshShape | None:
    link = Link("mesh", collisions=[Shape("mesh", scale, file=f"file://{path.as_posix()}")])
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


def _plain_path(path: Path) -> Path:
    """The file, under another name if DART cannot take its own."""
    if not _NOT_IN_A_URI.search(str(path)):
        return path
    alias = Path(tempfile.mkdtemp(dir=_alias_folder().name)) / f"mesh{path.suffix}"
    try:
        alias.symlink_to(path)
    except OSError:
        shutil.copyfile(path, alias)
    _originals[str(alias)] = path
    return alias


@functools.cache
def _alias_folder() -> tempfile.TemporaryDirectory[str]:
    return tempfile.TemporaryDirectory(prefix="contactreach-meshes-")

"""Reading a file by its extension, within limits, and once for each process."""

from __future__ import annotations

import threading
from collections.abc import Callable, Mapping
from pathlib import Path

import numpy as np

from ...arrays import Array
from ...errors import ContactReachError, InputError
from ...scenario.text import MEBIBYTE
from .assimp import read_with_assimp
from .clouds import read_pcd, read_pts, read_xyz
from .collada import read_collada
from .gltf import read_gltf
from .obj import read_obj
from .off import read_off
from .ply import read_ply_cloud, read_ply_mesh
from .refusals import THIN_OUT, check_limit, damaged
from .stl import read_stl

MAX_FILE_BYTES = 256 * MEBIBYTE  # detailed visual meshes reach about 30 MB, and a scan of a room about 100
KEPT_BYTES = 512 * MEBIBYTE  # of arrays kept for the next caller: the largest mesh, and a robot's beside it
MAX_COORDINATE = 1e9  # in the file's unit; beyond it a number is the result of reading the wrong bytes
AREA_BATCHES = 16  # in which faces are searched for one with an area; the first batch nearly always has it

Reader = Callable[[Path, bytes], Array]

MESH_READERS: Mapping[str, Reader] = {
    ".stl": lambda _, content: read_stl(content),
    ".obj": lambda _, content: read_obj(content),
    ".dae": lambda _, content: read_collada(content),
    ".ply": lambda _, content: read_ply_mesh(content),
    ".off": lambda _, content: read_off(content),
    **dict.fromkeys((".gltf", ".glb"), read_gltf),
    **dict.fromkeys((".3ds", ".3mf", ".fbx"), lambda path, _: read_with_assimp(path)),
}
CLOUD_READERS: Mapping[str, Reader] = {
    ".ply": lambda _, content: read_ply_cloud(content),
    ".pcd": read_pcd,
    ".pts": lambda _, content: read_pts(content),
    **dict.fromkeys((".xyz", ".xyzn", ".xyzrgb"), lambda _, content: read_xyz(content)),
}

_kept: dict[tuple[object, ...], Array] = {}  # the least recently used first
_one_at_a_time = threading.Lock()


def read_mesh(path: Path) -> Array:
    """A mesh's triangles, (n, 3, 3), read-only. They are in the file's unit, or in metres if it declares one.

    Raises:
        InputError: Naming the file, with a ``problem`` that reads as what follows its name.
    """
    return _read_once(path, _mesh)


def read_cloud(path: Path) -> Array:
    """A cloud's points, (n, 3), read-only, without those that a depth camera marks as not finite.

    Raises:
        InputError: As for `read_mesh`.
    """
    return _read_once(path, _cloud)


def check_file(path: Path) -> None:
    """Refuse what can be told without reading it all: a file that is absent, empty, too large or a placeholder."""
    try:
        if not path.is_file():
            raise InputError("was not found", "Check the path.", str(path))
        with path.open("rb") as file:
            head, size = file.read(64), path.stat().st_size
    except OSError as error:
        raise InputError(f"cannot be read ({error.strerror})", "Check its permissions.", str(path)) from None
    if size > MAX_FILE_BYTES:
        raise InputError(f"is larger than the limit of {MAX_FILE_BYTES // MEBIBYTE} MiB", THIN_OUT, str(path))
    if head.startswith(b"version https://git-lfs"):
        raise InputError("is a Git LFS pointer", "Run 'git lfs pull'.", str(path))
    if not head:
        raise InputError("is empty", "Copy or export it again.", str(path))


def file_version(path: Path) -> tuple[object, ...]:
    """What changes whenever a file does."""
    status = path.stat()
    return path, status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns


def _read_once(path: Path, read: Callable[[Path], Array]) -> Array:
    check_file(path)
    key = (read, *file_version(path))
    with _one_at_a_time:
        if (array := _kept.pop(key, None)) is None:
            try:
                array = read(path)
            except InputError as error:
                raise InputError(error.problem, error.remedy, str(path)) from None
            array.flags.writeable = False
        while _kept and array.nbytes + sum(other.nbytes for other in _kept.values()) > KEPT_BYTES:
            del _kept[next(iter(_kept))]
        _kept[key] = array
    return array


def _mesh(path: Path) -> Array:
    triangles = _parse(path, MESH_READERS, "mesh")
    if not len(triangles):
        raise InputError("has no faces", "Export it again; a file of points alone belongs under 'points'.")
    check_limit(len(triangles), "triangles")
    sides = (batch[:, 1:] - batch[:, :1] for batch in np.array_split(_bounded(triangles), AREA_BATCHES))
    if not any(np.cross(batch[:, 0], batch[:, 1]).any() for batch in sides):
        raise damaged("none of its faces has an area")
    return triangles


def _cloud(path: Path) -> Array:
    points = _parse(path, CLOUD_READERS, "point-cloud")
    points = points[np.isfinite(points).all(axis=1)]
    if not len(points):
        raise InputError("has no points", "Export it again.")
    return _bounded(points)


def _parse(path: Path, readers: Mapping[str, Reader], kind: str) -> Array:
    if (reader := readers.get(path.suffix.lower())) is None:
        raise InputError(f"is not of a known {kind} format", f"Convert it to one of {', '.join(readers)}.")
    try:
        with np.errstate(all="ignore"):
            return reader(path, path.read_bytes())
    except (ContactReachError, ImportError, MemoryError):
        raise
    except Exception as error:  # the libraries raise whatever a broken file happens to cause
        raise damaged(f"it cannot be parsed ({type(error).__name__}: {' '.join(str(error).split())[:120]})") from error


def _bounded(coordinates: Array) -> Array:
    if not (coordinates.min() >= -MAX_COORDINATE and coordinates.max() <= MAX_COORDINATE):
        raise damaged(f"a coordinate is not a number within {MAX_COORDINATE:g}")
    return coordinates

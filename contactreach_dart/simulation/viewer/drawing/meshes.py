"""Meshes made light enough for a page. They are kept in the user's cache, since some files take seconds to read."""

from __future__ import annotations

import contextlib
import io
import zipfile
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from ....arrays import Array, Indices
from ....atomic import write_bytes
from ....errors import InputError
from ....model.compiled.cache import cache_folder, digest
from ....model.meshes import check_file, read_mesh
from ....model.meshes.reading import file_version

FINEST_GRID = 1024  # cells along a mesh's longest side
LEAST_COARSENING = 1.15  # of the grid from one try to the next
ENTRY = "mesh-{}.npz"
CACHE_BYTES = 200 * 2**20  # of all the stored meshes: those of some fifty robots
METHOD = 1  # raise it when `simplify` changes, so that stored meshes are made again


@dataclass(frozen=True, eq=False)
class LightMesh:
    """Vertices, (vertices, 3), and the three of each triangle, (triangles, 3). A point cloud has no triangles."""

    vertices: Array
    faces: Indices

    @cached_property
    def bounds(self) -> Array:
        """The lowest and the highest corner of a box around it, (2, 3)."""
        return np.array([(along.min(), along.max()) for along in self.vertices.T], float).T


def light_mesh(path: Path, most: int) -> LightMesh:
    """A file's mesh with at most ``most`` triangles.

    Raises:
        InputError: If the file cannot be read.
    """
    check_file(path)
    entry = cache_folder() / ENTRY.format(digest(repr((METHOD, file_version(path), most)).encode()))
    with contextlib.suppress(OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile), np.load(entry) as stored:
        return LightMesh(stored["vertices"], stored["faces"])
    mesh, content = simplify(read_mesh(path), most), io.BytesIO()
    np.savez(content, vertices=mesh.vertices, faces=mesh.faces)
    with contextlib.suppress(InputError, OSError):  # a cache that cannot be written is left alone
        write_bytes(entry, content.getvalue())
        _drop_the_oldest(entry.parent)
    return mesh


def _drop_the_oldest(folder: Path) -> None:
    entries = {entry: entry.stat() for entry in folder.glob(ENTRY.format("[0-9a-f]" * len(digest(b""))))}
    kept = 0
    for entry, status in sorted(entries.items(), key=lambda each: -each[1].st_mtime_ns):
        kept += status.st_size
        if kept > CACHE_BYTES:
            entry.unlink()


def simplify(triangles: Array, most: int) -> LightMesh:
    """Vertex clustering: those in each cell of a grid are merged, and the cells grow until few triangles are left."""
    mesh = LightMesh(triangles.reshape(-1, 3), np.arange(3 * len(triangles)).reshape(-1, 3))
    cell = float(np.ptp(mesh.bounds, axis=0).max()) / FINEST_GRID
    mesh = coarser = _cluster(mesh, cell)
    while len(coarser.faces) > most:
        cell *= max(np.sqrt(len(coarser.faces) / most), LEAST_COARSENING)
        coarser = _cluster(mesh, cell)
    return LightMesh(coarser.vertices.astype(np.float32), coarser.faces.astype(np.int32))


def _cluster(mesh: LightMesh, cell: float) -> LightMesh:
    cells = ((mesh.vertices - mesh.bounds[0]) / cell).astype(np.intp)
    _, group, sizes = np.unique(_numbered(cells), return_inverse=True, return_counts=True)
    means = np.column_stack([np.bincount(group, coordinate) for coordinate in mesh.vertices.T]) / sizes[:, None]
    faces = group[mesh.faces]
    faces = faces[(faces != np.roll(faces, 1, axis=1)).all(1)]
    return LightMesh(means, faces[np.unique(_numbered(np.sort(faces)), return_index=True)[1]])


def _numbered(triples: Indices) -> Array:
    """One number for each triple, which `np.unique` sorts many times faster than rows."""
    base = np.uint64(triples.max(initial=0) + 1)
    first, second, third = triples.astype(np.uint64).T
    return np.asarray((first * base + second) * base + third)

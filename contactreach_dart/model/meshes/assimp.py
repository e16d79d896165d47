"""The rarer formats that DART reads for a link, through the Assimp library in coal."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from ...arrays import Array
from .refusals import unsupported


def read_with_assimp(path: Path) -> Array:
    """The triangles. coal misplaces the faces of a part under a nested node, which leaves its vertices unused."""
    import coal

    mesh = coal.MeshLoader().load(str(path), np.ones(3))
    faces = np.array([(face[0], face[1], face[2]) for face in map(mesh.tri_indices, range(mesh.num_tris))], np.intp)
    vertices = np.array(mesh.vertices()).reshape(-1, 3)
    if len(np.unique(faces)) < len(vertices):
        raise unsupported("parts under nested nodes")
    return vertices[faces.reshape(-1, 3)]

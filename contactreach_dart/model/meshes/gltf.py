"""glTF 2 and its binary form GLB, through trimesh."""

from __future__ import annotations

import json
import struct
from pathlib import Path
from typing import Any
from urllib.parse import unquote

import numpy as np

from ...arrays import Array
from .refusals import check_count, unsupported

GLB_HEADER = struct.Struct("<4sIIII")  # "glTF", the version, the file's length, and the JSON's length and type
TRIANGLE_MODES = (4, 5)  # triangles and triangle strips
_COMPRESSIONS = ("draco", "meshopt", "quantization", "instancing")  # in the names of extensions that hold shape


def read_gltf(path: Path, content: bytes) -> Array:
    """The triangles of every node of the scene, in the file's own axes."""
    import trimesh

    document = _document(content)
    for extension in document.get("extensionsUsed", ()):
        if any(word in extension for word in _COMPRESSIONS):
            raise unsupported(f"geometry in the extension {extension}")
    for primitive in (primitive for mesh in document.get("meshes", ()) for primitive in mesh["primitives"]):
        if primitive.get("mode", TRIANGLE_MODES[0]) not in TRIANGLE_MODES:
            raise unsupported("points, lines or triangle fans")
        if "sparse" in document["accessors"][primitive["attributes"]["POSITION"]]:
            raise unsupported("sparse accessors")
    scene = trimesh.load_scene(path, process=False, skip_materials=True)
    triangles = [np.zeros((0, 3, 3))]
    for transform, name in map(scene.graph.get, scene.graph.nodes_geometry):
        part = scene.geometry[name].triangles @ transform[:3, :3].T + transform[:3, 3]
        triangles.append(part[:, ::-1] if np.linalg.det(transform) < 0 else part)
    return np.concatenate(triangles)


def buffer_files(content: bytes) -> list[str]:
    """The files, in or below its own folder, in which a glTF mesh keeps its vertices."""
    try:
        names = [unquote(buffer["uri"]) for buffer in json.loads(content)["buffers"]]
    except (ValueError, LookupError, TypeError):
        return []
    return [name for name in names if ":" not in name and not name.startswith("/") and ".." not in Path(name).parts]


def _document(content: bytes) -> Any:
    if content.startswith(b"glTF"):
        _, _, file_bytes, json_bytes, _ = GLB_HEADER.unpack_from(content)
        check_count(len(content), file_bytes, "bytes")
        content = content[GLB_HEADER.size : GLB_HEADER.size + json_bytes]
    return json.loads(content)

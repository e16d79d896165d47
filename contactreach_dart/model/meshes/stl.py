"""STL, binary or text."""

from __future__ import annotations

import re

import numpy as np

from ...arrays import Array
from ...scenario.text import narrow_text
from .refusals import check_count, check_limit, cut_short, damaged
from .rows import parse_rows

HEADER_BYTES = 84  # 80 of comment, and the number of triangles
FACET = np.dtype([("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("attributes", "<u2")])
SNIFFED_BYTES = 1024  # enough for a text file's name and first facet


def read_stl(content: bytes) -> Array:
    """The triangles. Many binary files also begin with "solid", so that word does not tell the two apart."""
    if not is_binary_stl(content[:HEADER_BYTES], len(content)):
        if re.match(rb"\s*solid.*\s+(facet|endsolid)", narrow_text(content[:SNIFFED_BYTES]), re.IGNORECASE):
            return _read_text(narrow_text(content).lower())
        if len(content) < HEADER_BYTES:
            raise cut_short("it has no whole header")
    count = _declared(content)
    check_count((len(content) - HEADER_BYTES) // FACET.itemsize, count, "triangles")
    check_limit(count, "triangles")
    return np.frombuffer(content, FACET, count, HEADER_BYTES)["corners"].astype(float)


def is_binary_stl(header: bytes, size: int) -> bool:
    """Whether a file of ``size`` bytes is exactly as long as its header would have it."""
    return size == HEADER_BYTES + FACET.itemsize * _declared(header)


def write_stl(triangles: Array) -> bytes:
    """A binary file of (n, 3, 3) triangles."""
    facets = np.zeros(len(triangles), FACET)
    normals = np.cross(triangles[:, 1] - triangles[:, 0], triangles[:, 2] - triangles[:, 0])
    facets["normal"] = normals / np.maximum(np.linalg.norm(normals, axis=1, keepdims=True), np.finfo(float).tiny)
    facets["corners"] = triangles
    return bytes(HEADER_BYTES - 4) + len(facets).to_bytes(4, "little") + facets.tobytes()


def _declared(header: bytes) -> int:
    return int.from_bytes(header[HEADER_BYTES - 4 : HEADER_BYTES], "little")


def _read_text(text: bytes) -> Array:
    if text.rfind(b"endsolid") < text.rfind(b"endfacet") or b"endsolid" not in text:
        raise cut_short("it does not end with 'endsolid'")
    corners = parse_rows(b"\n".join(re.findall(rb"\n[ \t]*vertex[ \t]([^\n]*)", text))).columns([0, 1, 2])
    if len(corners) != 3 * text.count(b"endfacet"):
        raise damaged("a facet does not have three vertices")
    return corners.reshape(-1, 3, 3)

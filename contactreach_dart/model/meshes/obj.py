"""Wavefront OBJ."""

from __future__ import annotations

import re

import numpy as np

from ...arrays import Array
from .polygons import check_faceless, triangulate
from .refusals import check_limit, cut_short, unsupported
from .rows import parse_rows, plain_lines

STRAY_VERTICES = 2  # too few for a face: editors leave such vertices behind


def read_obj(content: bytes) -> Array:
    """The triangles of all objects and groups. Materials are not opened."""
    text = b"\n" + plain_lines(content).replace(b"\\\n", b" ")
    if re.search(rb"\n[ \t]*surf[ \t]", text):
        raise unsupported("free-form surfaces")
    check_limit(text.count(b"\nf "), "faces")
    vertices = parse_rows(_statements(text, b"v")).columns([0, 1, 2])
    faces = parse_rows(re.sub(rb"/\S*", b"", _statements(text, b"f")))  # without texture coordinates and normals
    corners = faces.values - 1
    if (relative := faces.values < 0).any():  # these count back from the last vertex before their face
        is_vertex = np.array(re.findall(rb"\n[ \t]*([vf])[ \t]+\S", text)) == b"v"
        corners += relative * (1 + np.repeat(np.cumsum(is_vertex)[~is_vertex], faces.lengths))
    triangles = triangulate(vertices, corners, faces.lengths)

    # The format declares no counts, so the only trace of a cut is vertices whose faces never came.
    unused = np.bincount(corners.astype(np.intp), minlength=len(vertices)) == 0
    if len(triangles) and unused.any():
        if not text.rstrip(b" \t").endswith(b"\n"):
            raise cut_short(f"its last line has no end, and {unused.sum():,} vertices belong to no face")
        if unused.sum() > STRAY_VERTICES or re.search(rb"\n[ \t]*l[ \t]", text):
            check_faceless(triangles, vertices[unused])
    return triangles


def _statements(text: bytes, keyword: bytes) -> bytes:
    """What follows a keyword on each line that begins with it."""
    return b"\n".join(re.findall(rb"\n[ \t]*" + keyword + rb"[ \t]([^\n]*)", text))

"""Geomview's OFF, as text."""

from __future__ import annotations

import re

from ...arrays import Array
from .polygons import triangulate
from .refusals import check_count, check_limit, damaged
from .rows import parse_rows, plain_lines


def read_off(content: bytes) -> Array:
    """The triangles. Colours and normals may follow the numbers of a vertex or a face."""
    text = plain_lines(content)
    if (header := re.match(rb"\s*(?:ST)?C?N?OFF\s*(\d+)\s+(\d+)[^\n]*", text)) is None:
        raise damaged("it does not begin with OFF and the numbers of vertices and faces")
    vertex_count, face_count = int(header[1]), int(header[2])
    check_limit(face_count, "faces")
    rows = parse_rows(text[header.end() :])
    check_count(len(rows), vertex_count + face_count, "vertices and faces")
    return triangulate(rows[:vertex_count].columns([0, 1, 2]), *rows[vertex_count:].lists(0))

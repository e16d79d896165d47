"""The formats that hold points alone: XYZ and its kin, PTS and PCD."""

from __future__ import annotations

import re
import struct
from pathlib import Path

import numpy as np

from ...arrays import Array
from ...machine import import_open3d
from ...scenario.text import narrow_text
from .refusals import check_count, check_limit, cut_short, damaged
from .rows import Rows, parse_rows, plain_lines

_PCD_DATA = re.compile(rb"^DATA[ \t]+(\w+)[ \t]*\r?\n", re.MULTILINE)
_COMPRESSED_SIZES = struct.Struct("<II")  # of a compressed PCD's data, and of what that expands to
PCD_HEADER_BYTES = 65536  # a header has ten short lines
PAGE_BYTES = 4096  # PCL may pad a binary file with zeros, by up to this


def read_xyz(content: bytes) -> Array:
    """The first three numbers of each line. A first line of headings is passed over."""
    text = re.sub(rb"\A\s*[/\"']*[xX]\W[^\n]*", b"", plain_lines(content))
    return _positions(_point_rows(text), [0, 1, 2])


def read_pts(content: bytes) -> Array:
    """As XYZ, in one or more scans, each after a line with its number of points."""
    rows = _point_rows(plain_lines(content))
    is_count = rows.lengths == 1
    if is_count.any():
        check_count(int((~is_count).sum()), int(rows.values[rows.starts[is_count]].sum()), "points")
    return _positions(Rows(rows.values, rows.starts[~is_count], rows.lengths[~is_count]), [0, 1, 2])


def read_pcd(path: Path, content: bytes) -> Array:
    """The Point Cloud Library's format: text, binary or compressed."""
    found = _PCD_DATA.search(content, 0, PCD_HEADER_BYTES) or _PCD_DATA.search(content := narrow_text(content))
    if found is None:
        raise damaged("it has no header that ends with a DATA line")
    lines = filter(None, map(str.split, plain_lines(content[: found.start()]).decode("ascii", "replace").splitlines()))
    header, body = {key: words for key, *words in lines}, content[found.end() :]
    fields = header.get("FIELDS", [])
    if not {"x", "y", "z"} <= set(fields):
        raise damaged("its FIELDS do not include x, y and z")
    count = int(header["POINTS"][0]) if "POINTS" in header else int(header["WIDTH"][0]) * int(header["HEIGHT"][0])
    check_limit(count, "points")
    repeats, axes = np.array(header.get("COUNT", [1] * len(fields)), int), [fields.index(axis) for axis in "xyz"]
    if found[1] == b"ascii":
        rows = parse_rows(narrow_text(body))
        check_count(len(rows), count, "points")
        return _positions(rows, (np.cumsum(repeats) - repeats)[axes].tolist())
    if found[1] == b"binary_compressed":
        return _read_compressed(path, body, count)
    types = [f"<{kind.lower()}{size}" for kind, size in zip(header["TYPE"], header["SIZE"], strict=True)]
    layout = np.dtype([("", kind, (int(repeat),)) for kind, repeat in zip(types, repeats, strict=True)])
    padding = body[count * layout.itemsize :]
    if len(body) < count * layout.itemsize or len(padding) > PAGE_BYTES or padding.strip(b"\0\r\n"):
        check_count(len(body) // layout.itemsize, count, "points")
    table = np.frombuffer(body, layout, count)
    return np.column_stack([table[f"f{axis}"][:, 0] for axis in axes]).astype(float)


def _read_compressed(path: Path, body: bytes, count: int) -> Array:
    """Through Open3D, which takes seconds to import."""
    if len(body) < _COMPRESSED_SIZES.size + _COMPRESSED_SIZES.unpack_from(body)[0]:
        raise cut_short("it ends within its compressed data")
    open3d = import_open3d(f"The compressed file {path}")
    with open3d.utility.VerbosityContextManager(open3d.utility.VerbosityLevel.Error):  # it warns on stdout
        points = np.array(open3d.io.read_point_cloud(str(path), format="pcd").points)
    if len(points) != count:
        raise damaged("its compressed data cannot be expanded")
    return points


def _point_rows(text: bytes) -> Rows:
    """Numbers parted by blanks, commas or semicolons. Between blanks or semicolons, a comma is a decimal mark."""
    first = re.search(rb"[^\n]*,[^\n]*", text[:PAGE_BYTES])
    if first:
        is_decimal = re.search(rb";|\d[ \t]+[-+\d]", first[0])
        text = text.replace(b",", b"." if is_decimal else b" ")
    rows = parse_rows(text.replace(b";", b" "))
    check_limit(len(rows), "points")
    return rows


def _positions(rows: Rows, places: list[int]) -> Array:
    if len(rows) > 1 and rows.lengths[-1] < rows.lengths[-2]:
        raise cut_short("its last line has fewer numbers than the one before")
    return rows.columns(places)

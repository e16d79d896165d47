"""PLY, binary or text, as a mesh or as a point cloud."""

from __future__ import annotations

import re
import struct
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ...arrays import Array, Indices
from ...scenario.text import narrow_text
from .polygons import triangulate
from .refusals import check_count, check_limit, cut_short, damaged, unsupported
from .rows import Rows, parse_rows

_TYPES = {  # the code of each in struct and in NumPy
    "char": "b",
    "uchar": "B",
    "short": "h",
    "ushort": "H",
    "int": "i",
    "uint": "I",
    "float": "f",
    "double": "d",
    "int8": "b",
    "uint8": "B",
    "int16": "h",
    "uint16": "H",
    "int32": "i",
    "uint32": "I",
    "int64": "q",
    "uint64": "Q",
    "float32": "f",
    "float64": "d",
}
_BYTE_ORDERS = {"ascii": "", "binary_little_endian": "<", "binary_big_endian": ">"}
_HEADER = re.compile(rb"\s*ply\s(.*?)end_header[ \t]*(?:\r\n|\n|\r|$)", re.DOTALL | re.IGNORECASE)
_CORNERS = ("vertex_indices", "vertex_index")

Columns = dict[str, Array | tuple[Array, Indices]]  # by property: its values, or its lists' entries and lengths


class _Property(NamedTuple):
    name: str
    code: str
    length_code: str | None  # of a list


@dataclass
class _Element:
    name: str
    count: int
    properties: list[_Property] = field(default_factory=list)


def read_ply_mesh(content: bytes) -> Array:
    """The triangles."""
    elements = _read(content, "face")
    if "tristrips" in elements:
        raise unsupported("triangle strips")
    for name in _CORNERS:
        if isinstance(polygons := elements.get("face", {}).get(name), tuple):
            return triangulate(_vertices(elements), *polygons)
    return np.zeros((0, 3, 3))


def read_ply_cloud(content: bytes) -> Array:
    """The vertices."""
    return _vertices(_read(content, "vertex"))


def _vertices(elements: dict[str, Columns]) -> Array:
    columns = elements.get("vertex", dict.fromkeys("xyz", np.zeros(0)))
    if not all(isinstance(columns.get(axis), np.ndarray) for axis in "xyz"):
        raise damaged("its vertices do not have x, y and z")
    return np.column_stack([columns[axis] for axis in "xyz"]).astype(float)


def _read(content: bytes, limited: str) -> dict[str, Columns]:
    """Each element that has any rows. Of the one named ``limited`` there may not be too many."""
    if (header := _HEADER.match(content) or _HEADER.match(content := narrow_text(content))) is None:
        raise damaged("it has no header from 'ply' to 'end_header'")
    order, elements = _parse_header(header[1].decode("ascii", "replace"))
    for element in elements:
        if element.name == limited:
            check_limit(element.count, "faces" if limited == "face" else "points")
    found, place = {}, header.end()
    if not order:
        rows, place = parse_rows(narrow_text(content[place:])), 0
        check_count(len(rows), sum(element.count for element in elements), "rows")
        for element in elements:
            found[element.name] = _text_columns(rows[place : place + element.count], element)
            place += element.count
        return found
    for element in elements:
        try:
            found[element.name], place = _binary_columns(content, place, order, element)
        except struct.error:
            raise cut_short(f"it ends within its {element.count:,} rows of '{element.name}'") from None
    if content[place:].strip(b"\0\r\n "):
        raise damaged(f"it has {len(content) - place:,} bytes more than it declares")
    return found


def _parse_header(header: str) -> tuple[str, list[_Element]]:
    """The byte order, which is empty for text, and the elements that have any rows."""
    order, elements = "", list[_Element]()
    for line in header.splitlines():
        match line.split():
            case ["format", name, _] if name in _BYTE_ORDERS:
                order = _BYTE_ORDERS[name]
            case ["element", name, count] if count.isdecimal():
                elements.append(_Element(name, int(count)))
            case ["property", "list", length, kind, name] if elements and {length, kind} <= _TYPES.keys():
                elements[-1].properties.append(_Property(name, _TYPES[kind], _TYPES[length]))
            case ["property", kind, name] if elements and kind in _TYPES:
                elements[-1].properties.append(_Property(name, _TYPES[kind], None))
            case ["format" | "element" | "property", *_]:
                raise damaged(f"the line {line.strip()!r} of its header cannot be understood")
    return order, [element for element in elements if element.count and element.properties]


def _text_columns(rows: Rows, element: _Element) -> Columns:
    columns: Columns = {}
    for name, _, is_list in element.properties:
        if is_list:
            columns[name] = _, lengths = rows.lists(0)
            taken = 1 + lengths
        else:
            columns[name], taken = rows.columns([0])[:, 0], np.ones(1, np.intp)
        rows = Rows(rows.values, rows.starts + taken, rows.lengths - taken)
    return columns


def _binary_columns(content: bytes, place: int, order: str, element: _Element) -> tuple[Columns, int]:
    """An element's columns, and where it ends. They are read at once if all rows are as long as the first."""
    first, _ = _binary_row(content, place, order, element)
    layout: list[tuple[str, str, tuple[int, ...]]] = []
    for (name, code, length_code), values in zip(element.properties, first, strict=True):
        layout += [(f"{name} length", order + length_code, ())] if length_code else []
        layout.append((name, order + code, (len(values),)))
    lists = [name for name, _, length_code in element.properties if length_code]
    if (end := place + element.count * np.dtype(layout).itemsize) <= len(content):
        table = np.frombuffer(content, layout, element.count, place)
        lengths = {name: table[f"{name} length"].astype(np.intp) for name in lists}
        if all((lengths[name] == table[name].shape[1]).all() for name in lists):
            flat = {name: table[name].ravel() for name, _, _ in element.properties}
            return {name: (flat[name], lengths[name]) if name in lists else flat[name] for name in flat}, end
    if not lists:
        raise struct.error
    entries, counts = ([list[float]() for _ in element.properties] for _ in range(2))
    for _ in range(element.count):
        row, place = _binary_row(content, place, order, element)
        for values, so_far, counted in zip(row, entries, counts, strict=True):
            so_far += values
            counted.append(len(values))
    return {
        name: (np.array(values), np.array(counted, np.intp)) if length_code else np.array(values)
        for (name, _, length_code), values, counted in zip(element.properties, entries, counts, strict=True)
    }, place


def _binary_row(content: bytes, place: int, order: str, element: _Element) -> tuple[list[tuple[float, ...]], int]:
    """The values of each property in one row, and where it ends."""
    row = []
    for _, code, length_code in element.properties:
        length = 1
        if length_code:
            (length,) = struct.unpack_from(order + length_code, content, place)
            place += struct.calcsize(order + length_code)
        row.append(struct.unpack_from(layout := f"{order}{length}{code}", content, place))
        place += struct.calcsize(layout)
    return row, place

"""Dataclasses as strict JSON and back, checked against their annotations. No stored text ever names a type."""

from __future__ import annotations

import base64
import dataclasses
import math
import types
import typing
from collections.abc import Collection, Mapping
from typing import Any

import numpy as np

from ..arrays import Array, Indices, Mask
from ..errors import InputError
from ..scenario.document import join

_STORED_AS = {"f": "<f8", "i": "<i8", "u": "<i8", "b": "|b1"}  # by NumPy's kind


def encode(value: Any) -> Any:
    """Plain values for ``json``. An array becomes base64, and a number that is not finite becomes its name."""
    if dataclasses.is_dataclass(value):
        return encode_fields(value, ())
    if isinstance(value, np.ndarray) and value.ndim:
        stored = value.astype(_STORED_AS[value.dtype.kind])
        return {"type": stored.dtype.str, "shape": stored.shape, "base64": base64.b64encode(stored.tobytes()).decode()}
    if isinstance(value, Mapping):
        return {name: encode(entry) for name, entry in value.items()}
    if isinstance(value, list | tuple):
        return [encode(item) for item in value]
    value = value.item() if isinstance(value, np.generic | np.ndarray) else value
    return str(value) if isinstance(value, float) and not math.isfinite(value) else value


def encode_fields(record: Any, without: Collection[str]) -> dict[str, Any]:
    """A dataclass's fields, other than those named."""
    return {f.name: encode(getattr(record, f.name)) for f in dataclasses.fields(record) if f.name not in without}


def decode(kind: Any, value: Any, key: str) -> Any:
    """The inverse of ``encode``, for a value annotated as ``kind``. Raises an InputError at the dotted ``key``."""
    origin, parts = typing.get_origin(kind), typing.get_args(kind)
    if kind in (Array, Indices, Mask):
        return _decode_array(value, key)
    if origin in (types.UnionType, typing.Union):
        return None if value is None and type(None) in parts else decode(parts[0], value, key)
    if isinstance(kind, type) and dataclasses.is_dataclass(kind):
        return kind(**decode_fields(kind, value, key, ()))
    if origin in (dict, Mapping) and isinstance(value, dict):
        return {name: decode(parts[1], entry, join(key, name)) for name, entry in value.items()}
    if origin in (list, tuple) and isinstance(value, list):
        kinds = parts[:1] * len(value) if origin is list or parts[-1] is ... else parts
        if len(kinds) == len(value):
            return origin(decode(kinds[index], item, f"{key}[{index}]") for index, item in enumerate(value))
    if kind is float and (value in ("inf", "-inf", "nan") or (type(value) is int and value.bit_length() < 64)):
        return float(value)
    if type(value) is kind:
        return value
    raise InputError("is missing" if value is None else "has the wrong form", field=key)


def decode_fields(kind: Any, stored: Any, key: str, without: Collection[str]) -> dict[str, Any]:
    """A dataclass's fields, other than those named. One that has a default may be absent."""
    stored, kinds = decode(dict, stored, key), typing.get_type_hints(kind)
    return {
        field.name: decode(kinds[field.name], stored.get(field.name), join(key, field.name))
        for field in dataclasses.fields(kind)
        if field.name not in without
        and (field.name in stored or field.default is field.default_factory is dataclasses.MISSING)
    }


def _decode_array(value: Any, key: str) -> Any:
    try:
        if value["type"] in _STORED_AS.values():
            flat = np.frombuffer(base64.b64decode(value["base64"], validate=True), value["type"])
            return flat.reshape(value["shape"]).copy()
    except (KeyError, TypeError, ValueError):
        pass
    raise InputError("is not a whole array", field=key)

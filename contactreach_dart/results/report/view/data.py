"""A drawing as the JSON that ``player.js`` reads."""

from __future__ import annotations

import base64
import json
from collections import defaultdict
from typing import Any

import numpy as np
from scipy.spatial.transform import Rotation

from ....arrays import Array
from ....planning.plan import STEP
from ....simulation.viewer.drawing import Drawing, Lines, Solid, Text
from ....simulation.viewer.drawing.camera import FIELD_OF_VIEW
from ....simulation.viewer.drawing.items import Carrier, Placement
from ....simulation.viewer.drawing.meshes import LightMesh

ASPECT = 1.6  # the width over the height of what the camera frames; a narrower view shrinks it to fit
FILL = 0.9  # share of the view that the robot takes
KEYFRAME_ROWS = 10  # from one stored pose to the next; the player interpolates between them
MOST_KEYFRAMES = 3000  # a longer motion has them farther apart: at 120 s, 25 a second
STILL = 1e-6  # m, rad or scale; what changes less is stored once
LEVELS = 2**16 - 1  # of each coordinate of a vertex, across its mesh
UNIT = 2**15 - 1  # a quaternion's length

Json = dict[str, Any]


def drawing_json(drawing: Drawing) -> str:
    """JSON that may stand inside a script element, whatever names it holds."""
    stride = max(KEYFRAME_ROWS, -(-(drawing.rows - 1) // MOST_KEYFRAMES))
    rows = np.append(np.arange(0, drawing.rows - 1, stride), drawing.rows - 1)
    placements, camera = drawing.placements(rows), drawing.shot.camera(FILL, ASPECT)
    numbers = {carrier: number for number, carrier in enumerate(placements)}
    meshes = {id(i.form.mesh): i.form.mesh for i in drawing.items if isinstance(i.form, Solid) and i.form.mesh}
    content = {
        "duration": (drawing.rows - 1) * STEP,
        "interval": stride * STEP,
        "camera": {
            "eye": camera.eye.tolist(),
            "centre": camera.centre.tolist(),
            "fieldOfView": FIELD_OF_VIEW,
            "aspect": ASPECT,
            "travel": _channel(drawing.shot.travel(rows), "float32"),
        },
        "carriers": [_carrier(carrier, placements, drawing, numbers) for carrier in placements],
        "meshes": [_mesh(mesh) for mesh in meshes.values()],
        "items": _items(drawing, numbers, {key: number for number, key in enumerate(meshes)}),
    }
    return json.dumps(content, separators=(",", ":")).replace("<", "\\u003c")


def _carrier(
    carrier: Carrier, placements: dict[Carrier, Placement], drawing: Drawing, numbers: dict[Carrier, int]
) -> Json:
    """Its motion in its parent's frame, where a revolute joint's position stays the same and is stored once."""
    (frames, scales), parent = placements[carrier], drawing.parents.get(carrier)
    rotations, positions = frames[:, :3, :3], frames[:, :3, 3]
    if parent is not None:
        above = placements[parent].frames[:, :3]
        rotations, positions = (
            above[..., :3].mT @ rotations,
            ((positions - above[..., 3])[:, None] @ above[..., :3])[:, 0],
        )
    rotations = rotations[:1] if np.ptp(rotations, axis=0).max() < STILL else rotations
    return {
        "parent": numbers[parent] if parent else None,
        "position": _channel(positions, "float32"),
        "rotation": _channel(np.rint(UNIT * Rotation.from_matrix(rotations).as_quat()), "int16"),
        "scale": _channel(scales[:, None], "float32"),
    }


def _items(drawing: Drawing, carriers: dict[Carrier, int], meshes: dict[int, int]) -> list[Json]:
    """Solids that differ only in their place and size are one entry, which the browser draws at once."""
    entries, alike = [], defaultdict[tuple[Any, ...], list[Array]](list)
    for item in drawing.items:
        form = item.form
        style = {"label": item.label, "colour": item.colour, "opacity": item.opacity}
        style["carrier"] = carriers[item.carrier] if item.carrier else None
        if isinstance(form, Text):
            entries.append(
                style | {"kind": "text", "text": form.text, "position": form.position.tolist(), "above": form.above}
            )
        elif isinstance(form, Lines):
            segments = _packed(form.segments, "float32")
            entries.append(style | {"kind": "lines", "segments": segments, "width": form.width, "onTop": form.on_top})
        else:
            style |= {
                "kind": form.kind,
                "mesh": meshes.get(id(form.mesh)),
                "dot": form.size[0] * (form.kind == "cloud"),
            }
            alike[tuple(style.items())].append(_transform(form).T)
    return entries + [dict(style) | {"transforms": _packed(np.array(each), "float32")} for style, each in alike.items()]


def _transform(solid: Solid) -> Array:
    """The transform from a solid of unit size, or from a mesh's whole-numbered vertices, to its carrier."""
    transform = solid.frame @ np.diag([*((1.0, 1.0, 1.0) if solid.kind == "cloud" else solid.size), 1.0])
    if solid.mesh is None:
        return transform
    lowest, step = _grid(solid.mesh)
    return np.asarray(transform @ np.block([[step * np.eye(3), lowest[:, None]], [np.zeros(3), 1.0]]))


def _grid(mesh: LightMesh) -> tuple[Array, float]:
    return mesh.bounds[0], float(np.ptp(mesh.bounds, axis=0).max()) / LEVELS or 1.0


def _mesh(mesh: LightMesh) -> Json:
    lowest, step = _grid(mesh)
    vertices = _packed(np.rint((mesh.vertices - lowest) / step).clip(0, LEVELS), "uint16")
    return {"vertices": vertices, "faces": _packed(mesh.faces, "uint16" if len(mesh.vertices) < LEVELS else "uint32")}


def _channel(values: Array, kind: str) -> list[str]:
    """A value for each keyframe, or one for all."""
    return _packed(values[:1] if np.ptp(values, axis=0).max() < STILL else values, kind)


def _packed(values: Any, kind: str) -> list[str]:
    """An array's type, and its little-endian bytes in base64."""
    return [kind, base64.b64encode(np.asarray(values).astype(np.dtype(kind).newbyteorder("<")).tobytes()).decode()]

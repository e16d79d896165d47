"""COLLADA, through pycollada."""

from __future__ import annotations

import io
import xml.etree.ElementTree as ET

import numpy as np

from ...arrays import Array
from .polygons import check_faceless, triangulate
from .refusals import damaged, unsupported

# Faults in these are common and change no shape, so they are taken out; pycollada may then be strict about the rest.
_APPEARANCE = {"bind_material", "extra", "instance_camera", "instance_light", "contributor", "created", "modified"} | {
    f"library_{name}" for name in ("animations", "cameras", "effects", "images", "lights", "materials")
}
_UNSUPPORTED = {"ph": "polygons with holes", "instance_controller": "skinned or morphed geometry"}


def read_collada(content: bytes) -> Array:
    """The triangles of every node of the scene, in metres. As in ROS and DART, ``<up_axis>`` turns nothing."""
    import collada

    try:
        document = collada.Collada(io.BytesIO(_shapes_alone(content)))
    except collada.DaeError as error:
        raise damaged(str(error.msg)) from None
    scene = document.scene or next(iter(document.scenes), None)
    triangles: list[Array] = [np.zeros((0, 3, 3))]
    line_ends = [np.zeros((0, 3))]
    for placed in scene.objects("geometry") if scene else ():
        transform = np.array(placed.matrix, float)[:3] * (document.assetInfo.unitmeter or 1.0)
        for primitive in placed.original.primitives:
            if not len(primitive):
                continue
            vertices = primitive.vertex @ transform[:, :3].T + transform[:, 3]
            corners = primitive.vertex_index.ravel()
            if isinstance(primitive, collada.lineset.LineSet):
                line_ends.append(vertices[corners])
                continue
            sides = np.array(getattr(primitive, "vcounts", np.full(len(primitive), 3)), np.intp)
            part = triangulate(vertices, corners, sides)
            triangles.append(part[:, ::-1] if np.linalg.det(transform[:, :3]) < 0 else part)
    whole = np.concatenate(triangles)
    check_faceless(whole, np.concatenate(line_ends))
    return whole


def _shapes_alone(content: bytes) -> bytes:
    try:
        root = ET.fromstring(content)
    except ET.ParseError as error:
        raise damaged(f"its XML is malformed or cut short ({error})") from None
    for parent in list(root.iter()):
        for child in list(parent):
            tag = child.tag.rpartition("}")[2]
            if tag in _UNSUPPORTED:
                raise unsupported(_UNSUPPORTED[tag])
            if tag in _APPEARANCE:
                parent.remove(child)
    return bytes(ET.tostring(root))

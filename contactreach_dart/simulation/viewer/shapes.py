"""DART's shapes for the items of a drawing."""

from __future__ import annotations

from typing import Any

import dartpy as dart
import numpy as np

from ... import palette
from ...arrays import Array
from ...model.urdf.shapes import triangle_mesh, visual_mesh
from ..world import World
from .drawing import Item, Lines, Solid

MOST_POINTS = 5000  # of a cloud; DART makes a node of each


def rgba(colour: str, opacity: float = 1.0) -> Array:
    """A colour as DART takes it."""
    return np.array([*palette.channels(colour), opacity])


def add_shape(world: World, carrier: Any, item: Item) -> None:
    """Put a solid, or lines that solids may hide, into the world, fixed in the frame ``carrier``."""
    form = item.form
    assert isinstance(form, Solid | Lines)
    shape, transform = (_solid(form), form.frame) if isinstance(form, Solid) else (_lines(form), np.eye(4))
    if shape is not None:
        frame = dart.dynamics.SimpleFrame(carrier, f"item {world.getNumSimpleFrames()}", dart.math.Isometry3(transform))
        frame.setShape(shape)
        frame.createVisualAspect().setRGBA(rgba(item.colour, item.opacity))
        world.addSimpleFrame(frame)


def _solid(solid: Solid) -> Any:
    if solid.mesh is None:
        if solid.kind == "cylinder":
            return dart.dynamics.CylinderShape(solid.size[0] / 2, solid.size[2])
        return (dart.dynamics.BoxShape if solid.kind == "box" else dart.dynamics.EllipsoidShape)(np.array(solid.size))
    if solid.kind == "cloud":
        cloud = dart.dynamics.PointCloudShape(solid.size[0])
        cloud.addPoint(list(solid.mesh.vertices[:MOST_POINTS]))
        return cloud
    file, triangles = solid.file, solid.mesh.vertices[solid.mesh.faces]
    shape = visual_mesh(file, solid.size) if file else triangle_mesh(triangles, solid.size)
    # DART would prefer the colour in an STL file's header, which exporters often leave nearly transparent.
    if shape and (file is None or file.suffix.lower() == ".stl"):
        shape.setColorMode(dart.dynamics.MeshShape.ColorMode.SHAPE_COLOR)
    return shape


def _lines(lines: Lines) -> Any:
    shape = dart.dynamics.LineSegmentShape(lines.width)
    for index, (start, end) in enumerate(lines.segments):
        shape.addVertex(start, 2 * index)  # joined to itself, or DART would join it to the vertex before
        shape.addVertex(end)
    return shape

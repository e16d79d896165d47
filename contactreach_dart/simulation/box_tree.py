"""Finding where a robot touches a large mesh or a cloud, with DART's detector alone.

DART takes minutes to load a million triangles or balls. So they are sorted into a tree of boxes, and only the
contents of the smallest boxes that a link enters are ever loaded.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property
from typing import Any

import dartpy as dart
import numpy as np

from ..arrays import Array, Indices, Skeleton
from ..model.collision.cutting import cut_by_count
from ..model.collision.solids import box_around
from ..task.scans import Scan, cut_between_faces

Solid = Any  # dartpy.dynamics.SimpleFrame
Group = Any  # dartpy.collision.CollisionGroup

LEAF_PARTS = 128  # triangles or balls in a box that is not divided
PADDING = 1e-4  # m around the contents of a box: a hundred times the tolerance of DART's detector


def touched_parts(scan: Scan, solids_of: Callable[[Array], list[Solid]], skeleton: Skeleton, poses: Array) -> Array:
    """For each pose in which a shape of the skeleton touches some parts, a few of them among which is one it touches.

    Args:
        solids_of: Makes the solids of some parts.
    """
    detector = dart.collision.FCLCollisionDetector()
    detector.setPrimitiveShapeType(detector.PRIMITIVE)
    root = _Box(scan.parts, scan.owners, scan.ball, solids_of, detector)
    shapes = [_Shape(skeleton.getShapeNode(index), detector) for index in range(skeleton.getNumShapeNodes())]
    latest: list[_Box | None] = [None] * len(shapes)
    touched: dict[_Box, Array] = {}
    for pose in poses:
        skeleton.setPositions(pose)
        for index, (shape, before) in enumerate(zip(shapes, latest, strict=True)):
            latest[index] = leaf = (before and before.first_touched(shape)) or root.first_touched(shape)
            if leaf:
                touched[leaf] = leaf.parts
    return np.concatenate([scan.parts[:0], *touched.values()])


class _Shape:
    """A shape of the robot, and a box that moves with it."""

    def __init__(self, node: Any, detector: Any) -> None:
        bounds, transform = node.getShape().getBoundingBox(), np.eye(4)
        transform[:3, 3], half_size = bounds.computeCenter(), np.abs(bounds.computeHalfExtents())
        self.radius, self.is_mesh = float(np.linalg.norm(half_size)), node.getShape().getType() == "MeshShape"
        self._box = _box_solid(node, half_size, transform)
        self.itself, self.outside = _group(detector, [node]), _group(detector, [self._box])


class _Box:
    """A box around some parts. Its halves and its contents are made when a shape first enters it."""

    def __init__(
        self, parts: Array, owners: Indices, ball: float, solids_of: Callable[[Array], list[Solid]], detector: Any
    ) -> None:
        self.parts, self._ball, self._solids_of, self._detector = parts, ball, solids_of, detector
        self._owners, self._is_leaf = owners, len(parts) <= LEAF_PARTS
        half_size, transform = box_around(parts)
        self._radius = float(np.linalg.norm(half_size + ball))
        # A group does not keep its solids alive.
        self._solids = [_box_solid(dart.dynamics.Frame.World(), half_size + ball, transform)]
        self._outside = _group(detector, self._solids)

    def first_touched(self, shape: _Shape) -> _Box | None:
        """A smallest box within this one whose contents the shape touches."""
        if not _collide(shape.outside if shape.is_mesh else shape.itself, self._outside):
            return None
        # FCL tries every triangle of a mesh against a box that is larger than the mesh.
        if shape.is_mesh and self._radius < shape.radius and not _collide(shape.itself, self._outside):
            return None
        if self._is_leaf:
            return self if _collide(shape.itself, self._contents) else None
        return next(filter(None, (half.first_touched(shape) for half in self._halves)), None)

    @cached_property
    def _contents(self) -> Group:
        self._solids += (solids := self._solids_of(self.parts))
        return _group(self._detector, solids)

    @cached_property
    def _halves(self) -> list[_Box]:
        parts, owners, self.parts = self.parts, self._owners, self.parts[:0].copy()
        if np.ptp(owners):  # the box of one face is thin, so a foot over it does not enter it
            sides = [(parts[side], owners[side]) for side in cut_between_faces(parts, owners)]
        else:
            sides = [(side, owners[: len(side)]) for side in cut_by_count(parts)]
        return [_Box(*side, self._ball, self._solids_of, self._detector) for side in sides]


def _box_solid(parent: Any, half_size: Array, transform: Array) -> Solid:
    frame = dart.dynamics.SimpleFrame(parent, "box", dart.math.Isometry3(transform))
    frame.setShape(dart.dynamics.BoxShape(2 * (half_size + PADDING)))
    return frame


def _group(detector: Any, solids: list[Solid]) -> Group:
    group = detector.createCollisionGroup()
    for solid in solids:
        group.addShapeFrame(solid)
    return group


def _collide(first: Group, second: Group) -> bool:
    return bool(first.collide(second, dart.collision.CollisionOption(True, 1, None), dart.collision.CollisionResult()))

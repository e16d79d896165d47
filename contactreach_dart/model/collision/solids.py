"""The solids that can collide, and those of a skeleton's links."""

from __future__ import annotations

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import coal
import numpy as np

from ...arrays import Array, Skeleton
from ...errors import InputError
from ...scenario.spec import Vector
from ..meshes import read_mesh
from ..urdf.shapes import mesh_file
from .cutting import sample_of
from .files import scaled
from .pieces import Piece, Wrap

WORLD = -1  # in place of a link's index
POINT = 1e-9  # m, the side of a box that stands for a point


@dataclass(frozen=True, eq=False)
class Solid:
    """A shape inside a box that is centred on the solid's own frame.

    Attributes:
        whole: Its outermost piece.
        half_size: Of the box, in m.
        transform_solid_to_link: (4, 4).
        name: For messages.
        obstacle: Its index in the scenario, if it is one.
    """

    whole: Piece
    half_size: Array
    transform_solid_to_link: Array
    link: int = WORLD
    name: str = ""
    obstacle: int | None = None

    @property
    def is_ground(self) -> bool:
        """Whether it is the half space under the ground."""
        return self.link == WORLD and self.obstacle is None

    def frame(self, transforms: Array) -> Array:
        """Its [R | p] in the world, (..., 3, 4), given those of all links, (..., links, 3, 4)."""
        if self.link == WORLD:
            return np.broadcast_to(self.transform_solid_to_link[:3], (*transforms.shape[:-3], 3, 4))
        of_link = transforms[..., self.link, :, :]
        return (of_link.reshape(-1, 4) @ self.transform_solid_to_link).reshape(of_link.shape)

    def placed(self, transform: Array, link: int, name: str, obstacle: int | None = None) -> Solid:
        """The same shape, moved by a (4, 4) transform and given an owner."""
        moved = transform @ self.transform_solid_to_link
        return replace(self, transform_solid_to_link=moved, link=link, name=name, obstacle=obstacle)


def box(size: Vector) -> Solid:
    """A box of a full size."""
    return _primitive(Piece(coal.Box(*size), core=tuple(side / 2 for side in size)))


def sphere(radius: float) -> Solid:
    """A ball, as a grown point: coal's own gets the wrong depth and direction inside a cylinder."""
    piece = Piece(coal.Box(POINT, POINT, POINT), radii=(radius,) * 3)
    piece.radius = radius
    return _primitive(piece)


def cylinder(radius: float, length: float) -> Solid:
    """A cylinder along z."""
    return _primitive(Piece(coal.Cylinder(radius, length), (0, 0, length / 2), (radius, radius, 0)))


def _primitive(piece: Piece) -> Solid:
    return Solid(piece, piece.core + piece.radii, np.eye(4))


def wrap_triangles(triangles: Array) -> Solid:
    """The solid of a link's mesh."""
    triangles, half_size, transform = fit_box(triangles)
    return Solid(Wrap(triangles), half_size, transform)


def fit_box(parts: Array) -> tuple[Array, Array, Array]:
    """Points (..., 3) in the frame of a small box around them, its half size, and its (4, 4) transform."""
    half_size, transform = box_around(parts)
    local = parts.reshape(-1, 3) @ transform[:3, :3]
    local -= transform[:3, 3] @ transform[:3, :3]
    return local.reshape(parts.shape), half_size, transform


def box_around(parts: Array) -> tuple[Array, Array]:
    """The half size and the (4, 4) transform of a small box around points (..., 3)."""
    sample = sample_of(parts).reshape(-1, 3).T.copy()
    centered = sample - sample.mean(axis=1, keepdims=True)
    principal = np.linalg.eigh(centered @ centered.T)[1]
    principal[:, 2] *= np.sign(np.linalg.det(principal))
    axes = min(np.eye(3), principal, key=lambda axes: float(np.prod(np.ptp(axes.T @ sample, axis=1))))
    turned = axes.T @ parts.reshape(-1, 3).T
    lower, upper = turned.min(axis=1), turned.max(axis=1)
    transform = np.eye(4)
    transform[:3, :3], transform[:3, 3] = axes, axes @ (lower + upper) / 2
    return (upper - lower) / 2, transform


def link_solids(skeleton: Skeleton) -> tuple[list[Solid], dict[str, str]]:
    """A solid for each collision shape, and by link what could not be read."""
    solids: list[Solid] = []
    unread: dict[str, str] = {}
    meshes: dict[tuple[Path, Vector], Solid | None] = {}
    for index in range(skeleton.getNumBodyNodes()):
        link = skeleton.getBodyNode(index)
        for node in link.getShapeNodes():
            if not node.hasCollisionAspect():
                continue
            shape = node.getShape()
            if shape.getType() == "MeshShape":
                key = mesh_file(shape), tuple(shape.getScale())
                if key not in meshes:
                    meshes[key] = _read_mesh(*key)
                solid = meshes[key]
                if solid is None:
                    unread[link.getName()] = str(key[0])
                    continue
            else:
                solid = _convert(shape)
            solids.append(solid.placed(node.getRelativeTransform().matrix(), index, f"link '{link.getName()}'"))
    return solids, unread


def _convert(shape: Any) -> Solid:
    """The solid of a DART shape. One that no URDF holds may become a larger, simpler one."""
    match shape.getType():
        case "BoxShape":
            return box(shape.getSize())
        case "SphereShape":
            return sphere(shape.getRadius())
        case "CylinderShape" | "ConeShape":
            return cylinder(shape.getRadius(), shape.getHeight())
        case "CapsuleShape":
            radius, length = shape.getRadius(), shape.getHeight()
            return _primitive(Piece(coal.Capsule(radius, length), (0, 0, length / 2), (radius,) * 3))
        case "EllipsoidShape":
            return _primitive(Piece(coal.Ellipsoid(*shape.getRadii()), radii=shape.getRadii()))
    around, transform = shape.getBoundingBox(), np.eye(4)
    transform[:3, 3] = around.computeCenter()
    return replace(box(around.computeFullExtents()), transform_solid_to_link=transform)


def _read_mesh(path: Path, scale: Vector) -> Solid | None:
    try:
        return wrap_triangles(scaled(read_mesh(path), scale))
    except InputError:
        return None

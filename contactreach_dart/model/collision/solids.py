"""The solids that can collide, and those of a skeleton's links."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import coal
import numpy as np

from ...arrays import Array, Skeleton
from .pieces import Piece, Wrap

WORLD = -1  # in place of a link's index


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

    def placed(self, transform: Array, link: int, name: str, obstacle: int | None = None) -> Solid:
        """The same shape, moved by a (4, 4) transform and given an owner."""
        moved = transform @ self.transform_solid_to_link
        return replace(self, transform_solid_to_link=moved, link=link, name=name, obstacle=obstacle)


def primitive(geometry: Any) -> Solid:
    """The solid of one of coal's shapes, which are centred on their frames."""
    geometry.computeLocalAABB()
    return Solid(Piece(geometry), np.array(geometry.aabb_local.max_), np.eye(4))


def fit_box(parts: Array) -> tuple[Array, Array, Array]:
    """Points (..., 3) in the frame of a small box around them, its half size, and its (4, 4) transform."""
    points = parts.reshape(-1, 3)
    centered = points - points.mean(axis=0)
    principal = np.linalg.eigh(centered.T @ centered)[1]
    principal[:, 2] = np.cross(principal[:, 0], principal[:, 1])
    axes = min(np.eye(3), principal, key=lambda axes: float(np.prod(np.ptp(points @ axes, axis=0))))
    turned = points @ axes
    lower, upper = turned.min(axis=0), turned.max(axis=0)
    transform = np.eye(4)
    transform[:3, :3], transform[:3, 3] = axes, axes @ (lower + upper) / 2
    return (turned - (lower + upper) / 2).reshape(parts.shape), (upper - lower) / 2, transform


def link_solids(skeleton: Skeleton) -> tuple[list[Solid], dict[str, str]]:
    """A solid for each collision shape, and by link what could not be read."""
    solids: list[Solid] = []
    unread: dict[str, str] = {}
    meshes: dict[tuple[str, tuple[float, ...]], Solid | None] = {}
    for index in range(skeleton.getNumBodyNodes()):
        link = skeleton.getBodyNode(index)
        for node in link.getShapeNodes():
            if not node.hasCollisionAspect():
                continue
            shape = node.getShape()
            if shape.getType() == "MeshShape":
                key = shape.getMeshPath(), tuple(shape.getScale())
                if key not in meshes:
                    meshes[key] = _read_mesh(*key)
                solid = meshes[key]
                if solid is None:
                    unread[link.getName()] = key[0]
                    continue
            else:
                solid = _convert(shape)
            solids.append(solid.placed(node.getRelativeTransform().matrix(), index, f"link '{link.getName()}'"))
    return solids, unread


def _convert(shape: Any) -> Solid:
    """The solid of a DART shape. One that coal lacks becomes its bounding box."""
    match shape.getType():
        case "BoxShape":
            return primitive(coal.Box(*shape.getSize()))
        case "SphereShape":
            return primitive(coal.Sphere(shape.getRadius()))
        case "CylinderShape":
            return primitive(coal.Cylinder(shape.getRadius(), shape.getHeight()))
        case "CapsuleShape":
            return primitive(coal.Capsule(shape.getRadius(), shape.getHeight()))
        case "ConeShape":
            return primitive(coal.Cone(shape.getRadius(), shape.getHeight()))
        case "EllipsoidShape":
            return primitive(coal.Ellipsoid(*shape.getRadii()))
    box, transform = shape.getBoundingBox(), np.eye(4)
    transform[:3, 3] = box.computeCenter()
    return replace(primitive(coal.Box(*box.computeFullExtents())), transform_solid_to_link=transform)


def _read_mesh(path: str, scale: tuple[float, ...]) -> Solid | None:
    try:
        mesh = coal.MeshLoader().load(path, np.array(scale))
    except (ValueError, RuntimeError):
        return None
    corners = [(face[0], face[1], face[2]) for face in map(mesh.tri_indices, range(mesh.num_tris))]
    if not corners or not np.isfinite(mesh.vertices()).all():
        return None
    triangles, half_size, transform = fit_box(mesh.vertices().reshape(-1, 3)[np.array(corners)])
    whole = Wrap(triangles)
    return Solid(whole, half_size + whole.radius, transform)

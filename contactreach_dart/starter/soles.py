"""Where a foot meets the ground, from its shapes."""

from __future__ import annotations

import itertools
import math
import re
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

import coal
import numpy as np
from scipy.optimize import linprog
from scipy.spatial import ConvexHull, QhullError

from ..arrays import Array
from ..model.pose import placement
from ..model.urdf.live import origin_of
from ..model.urdf.meshes import find_mesh
from ..model.urdf.quiet import quiet
from ..model.urdf.tree import Link, Shape
from ..scenario.spec import ZERO, Contact, Vector
from .figure import Figure
from .limbs import FOOT_WORDS, Limb

FRICTION = 0.7  # rubber on a dry floor
FLAT_FOOT_JOINTS = 5  # a leg with this many can lay a sole flat, so it has one even if the URDF shows none
SOLE_DEPTH = 0.005  # of the leg's length; what lies this near to a foot's lowest point is its sole
LEAST_SOLE = 0.05  # of the leg's length; a narrower patch is the tip of a round foot
USUAL_SOLE = (0.2, 0.1)  # of the leg's length, as on people
TIP_REACH = 0.2  # of the leg's length; shapes within this of a round foot's centre belong to it
END_SHARE = 0.03  # of a last link's length; the middle of that much of it is its end
SQUARE = math.cos(0.35)  # a link's axis within 20 degrees of the vertical is taken as the sole's normal
DIGITS = 4  # of a length in m
_CIRCLE = np.array([[math.cos(angle), math.sin(angle)] for angle in np.linspace(0, math.tau, 48, endpoint=False)])


def surface(figure: Figure, links: Iterable[Link], visual: bool = False) -> Array:
    """Points whose hull is that of some links' shapes, in the world, (n, 3)."""
    clouds = [np.zeros((0, 3))]
    for link in links:
        for shape in link.visuals if visual else link.collisions:
            transform = figure.frame(link.name) @ placement(shape.origin.xyz, shape.origin.rpy)
            clouds.append(_points(shape, figure) @ transform[:3, :3].T + transform[:3, 3])
    return np.vstack(clouds)


def guess_contact(figure: Figure, leg: Limb, length: float, may_be_flat: bool) -> tuple[Contact, str]:
    """The contact of a leg that is upright in the present pose, and what it was guessed from.

    A point contact is at the centre of the foot: `lower_to_ground` moves it once the stance is known.
    """
    link = leg.link_named(FOOT_WORDS) or leg.links[0]
    contact = Contact(re.sub(r"\W", "_", link.name, flags=re.ASCII), link.name, FRICTION)
    transform_world_to_link = np.asarray(np.linalg.inv(figure.frame(link.name)), np.float64)
    rotation, points = _sole_axes(transform_world_to_link[:3, :3]), np.zeros((0, 3))
    for visual in (False, True):
        if len(points) and not may_be_flat:
            break
        found = surface(figure, leg.links, visual) @ transform_world_to_link[:3, :3].T + transform_world_to_link[:3, 3]
        points = points if len(points) else found
        if may_be_flat and (patch := _flat_patch(found @ rotation, length)):
            basis = f"the flat underside of its {'visual' if visual else 'collision'} shapes"
            return _rectangle(contact, rotation, *patch), basis
    if may_be_flat and len(leg.joints) >= FLAT_FOOT_JOINTS:
        center = np.array([0, 0, (points @ rotation)[:, 2].min(initial=0.0)])
        basis = "a sole of the usual size, since its shapes show none: measure it"
        return _rectangle(contact, rotation, center, length * np.array(USUAL_SOLE)), basis
    tip = ZERO if link is not leg.links[0] else _far_end(link, points)
    return replace(contact, position=_rounded(tip)), "a point under the end of the leg"


def lower_to_ground(figure: Figure, leg: Limb, contact: Contact, length: float) -> Contact:
    """A point contact moved straight down to the underside of its foot, in the present pose."""
    center, points = figure.point(contact.link, contact.position), surface(figure, leg.links)
    near = points[np.linalg.norm(points - center, axis=1) < TIP_REACH * length]
    depth = center[2] - near[:, 2].min(initial=center[2])
    return replace(contact, position=_rounded(contact.position - depth * figure.frame(contact.link)[2, :3]))


def _rounded(values: Iterable[float]) -> Vector:
    return tuple(round(float(value), DIGITS) + 0.0 for value in values)


def _rectangle(contact: Contact, rotation: Array, center: Array, size: Array) -> Contact:
    transform = np.eye(4)
    transform[:3, :3] = rotation
    length, width = _rounded(size)
    rpy = tuple(round(angle, 7) + 0.0 for angle in origin_of(transform).rpy)
    return replace(contact, position=_rounded(rotation @ center), size=(length, width), rpy=rpy)


def _sole_axes(rotation_world_to_link: Array) -> Array:
    """The sole's axes in the link's: the link's own that are nearest to forward and up."""
    forward, up = rotation_world_to_link[:, 0], rotation_world_to_link[:, 2]
    if np.abs(up).max() < SQUARE:
        return rotation_world_to_link
    vertical = np.abs(up).argmax()
    level = np.abs(forward * (np.arange(3) != vertical)).argmax()
    forward, up = np.eye(3)[level] * np.sign(forward[level]), np.eye(3)[vertical] * np.sign(up[vertical])
    return np.column_stack([forward, np.cross(up, forward), up])


def _flat_patch(points: Array, length: float) -> tuple[Array, Array] | None:
    """The centre and size of the largest rectangle, of the sole's own proportions, within the lowest points."""
    if not len(points):
        return None
    bottom = points[:, 2].min()
    sole = points[points[:, 2] < bottom + SOLE_DEPTH * length, :2]
    try:
        sides = ConvexHull(sole).equations
    except QhullError:
        return None
    extent = np.ptp(sole, axis=0)
    rows = np.column_stack([sides[:, :2], np.abs(sides[:, :2]) @ extent / 2])
    x, y, share = linprog([0, 0, -1], rows, -sides[:, 2], bounds=(None, None)).x
    size = share * extent
    is_sole = size.min() > LEAST_SOLE * length and size.max() > USUAL_SOLE[1] * length
    return (np.array([x, y, bottom]), size) if is_sole else None


def _far_end(link: Link, points: Array) -> Vector:
    """The end of a last link that has no foot frame. A wheel or a ball, which lies around its origin, has none."""
    if not len(points):
        return tuple(2 * part for part in link.center)
    middle = (points.min(axis=0) + points.max(axis=0)) / 2
    if np.linalg.norm(middle) < np.ptp(points, axis=0).max() / 4:
        return ZERO
    along = points @ middle / np.linalg.norm(middle)
    end = points[along > (1 - END_SHARE) * along.max()]
    return tuple((end.min(axis=0) + end.max(axis=0)) / 2)


def _points(shape: Shape, figure: Figure) -> Array:
    if shape.kind == "box":
        return np.array(list(itertools.product((-0.5, 0.5), repeat=3))) * shape.size
    if shape.kind == "mesh":
        path = find_mesh(shape.file, Path(figure.description.file or "").parent, figure.description.packages)
        try:
            with quiet():
                return np.array(coal.MeshLoader().load(str(path or ""), np.array(shape.size)).vertices()).reshape(-1, 3)
        except (ValueError, RuntimeError):
            return np.zeros((0, 3))
    radius = shape.size[0]
    rings = radius * _CIRCLE if shape.kind == "sphere" else [(radius, side * shape.size[1] / 2) for side in (-1, 1)]
    return np.vstack([np.column_stack([across * _CIRCLE, np.full(len(_CIRCLE), z)]) for across, z in rings])

"""Reading a ``<link>``: its inertia and its shapes."""

from __future__ import annotations

import math
import warnings
from collections.abc import Mapping

import numpy as np
from scipy.spatial.transform import Rotation

from ...arrays import Array
from ...errors import InputError, suggest
from ...scenario.spec import ZERO, Vector
from ..pose import placement
from .document import Element
from .tree import Link, Origin, Shape

GEOMETRIES = ("box", "sphere", "cylinder", "capsule", "mesh")
MOMENT_NOISE = 1e-12  # kg m²; what CAD exporters write for 0 is smaller
ROUNDING = 1e-3  # share of the largest principal moment that rounded figures can put in another
LEAST_QUATERNION = 1e-6  # length below which its direction is rounding alone; any other is normalised, as in ROS


def read_origin(parent: Element) -> Origin:
    """The ``<origin>`` of an element."""
    if (origin := parent.first("origin")) is None:
        return Origin()
    position = origin.numbers("xyz", 3, ZERO)
    if "quat_xyzw" not in origin.attributes:
        return Origin(position, origin.numbers("rpy", 3, ZERO))
    if "rpy" in origin.attributes:
        raise origin.error("has both rpy and quat_xyzw", "Give one of the two.")
    quaternion = origin.numbers("quat_xyzw", 4)
    if math.hypot(*quaternion) < LEAST_QUATERNION:
        raise origin.error("its quat_xyzw has no length", 'Give a unit quaternion; "0 0 0 1" turns nothing.')
    return Origin(position, _angles(Rotation.from_quat(quaternion)))


def origin_of(transform: Array) -> Origin:
    """A (4, 4) transform as a position and roll, pitch and yaw."""
    return Origin(tuple(transform[:3, 3].tolist()), _angles(Rotation.from_matrix(transform[:3, :3])))


def read_color(material: Element | None) -> Vector | None:
    """A material's red, green, blue and alpha, if it has them. A bad colour is not worth a refusal."""
    colors = material.all("color") if material else []
    try:
        return colors[0].numbers("rgba", 4) if colors else None
    except InputError as error:
        colors[0].warn(f"{error.problem}; the colour is ignored.")
        return None


def read_link(element: Element, colors: Mapping[str, Vector]) -> Link:
    """A link. Without ``<inertial>`` it has no mass. ``colors`` are the robot's named materials."""
    link = Link(element.name(), line=element.line)
    if inertial := element.first("inertial"):
        origin, mass = read_origin(inertial), inertial.require("mass")
        link.mass, link.center = mass.number("value"), origin.xyz
        if link.mass < 0:
            raise mass.error(f"the mass of {link.mass:g} kg is negative", "Give the link's mass in kg.")
        rotation = placement(ZERO, origin.rpy)[:3, :3]
        link.moment = rotation @ _read_moment(inertial) @ rotation.T
    for collision in element.all("collision"):
        link.collisions += _read_shapes(collision, None)
    for visual in element.all("visual"):
        material = next(iter(visual.all("material")), None)
        color = read_color(material) or (colors.get(material.attributes.get("name", "")) if material else None)
        try:
            link.visuals += _read_shapes(visual, color)
        except InputError as error:
            visual.warn(f"{error.problem}; it is not drawn.")
    return link


def capsule(radius: float, length: float, origin: Origin, color: Vector | None, line: int | None) -> list[Shape]:
    """A capsule along z, as the cylinder and the two balls that make up the same solid."""
    transform = placement(origin.xyz, origin.rpy)
    ends = [tuple((transform @ [0, 0, side * length / 2, 1])[:3]) for side in (-1, 1)]
    balls = [Shape("sphere", (radius,), Origin(end), color=color, line=line) for end in ends]
    return [Shape("cylinder", (radius, length), origin, color=color, line=line), *balls] if length else balls[:1]


def _angles(rotation: Rotation) -> Vector:
    with warnings.catch_warnings(action="ignore"):  # at a right angle of pitch any of the answers will do
        return tuple(rotation.as_euler("xyz").tolist())


def _read_moment(inertial: Element) -> Array:
    if (element := inertial.first("inertia")) is None:
        inertial.warn("has no <inertia>; the link is taken as a point mass.")
        return np.zeros((3, 3))
    xx, yy, zz = (element.number(name) for name in ("ixx", "iyy", "izz"))
    xy, xz, yz = (element.number(name, 0.0) for name in ("ixy", "ixz", "iyz"))
    moment = np.array([[xx, xy, xz], [xy, yy, yz], [xz, yz, zz]])
    if min(xx, yy, zz) < -MOMENT_NOISE:
        raise element.error(f"the moment {min(xx, yy, zz):g} is negative", "Give ixx, iyy and izz of 0 or more.")
    principal, axes = np.linalg.eigh(moment)
    least, middle, most = principal
    impossible = f"no solid has the principal moments {least:.3g}, {middle:.3g} and {most:.3g} kg m^2"
    if least < -MOMENT_NOISE:
        element.warn(f"{impossible}; the negative one is taken as 0. Check ixy, ixz and iyz.")
        return np.array(axes * principal.clip(0) @ axes.T)
    if least + middle < most * (1 - ROUNDING) - MOMENT_NOISE:
        element.warn(f"{impossible}, one above the sum of the others; they are used as given.")
    return moment


def _read_shapes(element: Element, color: Vector | None) -> list[Shape]:
    origin, geometry = read_origin(element), element.require("geometry")
    if not geometry.children:
        raise geometry.error("is empty", f"Put one of {', '.join(GEOMETRIES)} in it.")
    solid, *others = geometry.children
    if others:
        others[0].warn("is a second shape in one <geometry>; the first one is used.")
    if solid.tag not in GEOMETRIES:
        raise solid.error("is not a known shape", suggest(solid.tag, GEOMETRIES))
    if solid.tag == "mesh":
        uniform = len(solid.attributes.get("scale", "").replace(",", " ").split()) == 1
        size = solid.numbers("scale", 1) * 3 if uniform else solid.numbers("scale", 3, (1.0, 1.0, 1.0))
    elif solid.tag == "box":
        size = solid.numbers("size", 3)
    else:
        size = (solid.number("radius"),) + (() if solid.tag == "sphere" else (solid.number("length"),))
    if solid.tag != "mesh" and min(size) < 0:
        raise solid.error("has a negative size", "Give lengths in m, above 0.")
    if solid.tag == "capsule" and size[0]:
        return capsule(size[0], size[1], origin, color, solid.line)
    if not all(size):
        solid.warn("has a size of 0, so it is left out.")
        return []
    return [Shape(solid.tag, size, origin, solid.text("filename") if solid.tag == "mesh" else "", color, solid.line)]

"""Writing a tree as a plain URDF, with every number at full precision."""

from __future__ import annotations

import math
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from ...scenario.spec import Vector
from .tree import NO_BOUND, Joint, Link, Origin, Shape, Tree


def write_tree(tree: Tree) -> str:
    """The URDF that reads back as the same tree."""
    robot = Element("robot", name=tree.name)
    for link in tree.links.values():
        _write_link(SubElement(robot, "link", name=link.name), link)
    for joint in tree.joints:
        _write_joint(SubElement(robot, "joint", name=joint.name), joint)
    indent(robot)
    return tostring(robot, encoding="unicode") + "\n"


def _words(values: Vector) -> str:
    return " ".join(repr(float(value)) for value in values)


def _add(parent: Element, tag: str, **numbers: float | Vector) -> Element:
    words = {name: _words(value if isinstance(value, tuple) else (value,)) for name, value in numbers.items()}
    return SubElement(parent, tag, words)


def _write_link(element: Element, link: Link) -> None:
    if link.mass or link.moment.any():
        inertial = SubElement(element, "inertial")
        _add(inertial, "origin", xyz=link.center)
        _add(inertial, "mass", value=link.mass)
        (xx, xy, xz), (_, yy, yz), (_, _, zz) = link.moment
        _add(inertial, "inertia", ixx=xx, ixy=xy, ixz=xz, iyy=yy, iyz=yz, izz=zz)
    for tag, shapes in (("visual", link.visuals), ("collision", link.collisions)):
        for shape in shapes:
            _write_shape(SubElement(element, tag), shape)


def _write_origin(element: Element, origin: Origin) -> None:
    if origin != Origin():
        _add(element, "origin", xyz=origin.xyz, rpy=origin.rpy)


def _write_shape(element: Element, shape: Shape) -> None:
    _write_origin(element, shape.origin)
    geometry = SubElement(element, "geometry")
    if shape.kind == "mesh":
        _add(geometry, "mesh", scale=shape.size).set("filename", shape.file)
    elif shape.kind == "box":
        _add(geometry, "box", size=shape.size)
    else:
        _add(geometry, shape.kind, **dict(zip(("radius", "length"), shape.size, strict=False)))
    if shape.color:
        _add(SubElement(element, "material", name=f"rgba {_words(shape.color)}"), "color", rgba=shape.color)


def _write_joint(element: Element, joint: Joint) -> None:
    continuous = joint.urdf_type == "continuous"
    element.set("type", joint.urdf_type)
    SubElement(element, "parent", link=joint.parent)
    SubElement(element, "child", link=joint.child)
    _write_origin(element, joint.origin)
    if joint.kind == "fixed":
        return
    _add(element, "axis", xyz=joint.axis)
    bounds = {} if continuous else {"lower": max(joint.lower, -NO_BOUND), "upper": min(joint.upper, NO_BOUND)}
    velocity, effort = (0.0 if math.isinf(value) else value for value in (joint.velocity, joint.effort))
    _add(element, "limit", **bounds, velocity=velocity, effort=effort)
    if joint.damping or joint.friction:
        _add(element, "dynamics", damping=joint.damping, friction=joint.friction)
    if rule := joint.mimic:
        _add(element, "mimic", multiplier=rule.multiplier, offset=rule.offset).set("joint", rule.leader)

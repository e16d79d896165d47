"""Describing a DART skeleton that the user loaded, built or changed."""

from __future__ import annotations

import math
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ...arrays import Skeleton
from ...errors import InputError
from ...gravity import GRAVITY_VECTOR
from ..description import Mimic, RobotDescription
from .document import Source, parse_xml
from .intake import describe_tree
from .links import capsule, origin_of
from .reader import connect, read_tree
from .shapes import mesh_file
from .tree import Joint, Link, Shape, unused_name
from .writer import write_tree

KINDS = {"WeldJoint": "fixed", "RevoluteJoint": "revolute", "PrismaticJoint": "prismatic"}
ON_AXIS = 1e-12  # m; a link's origin this near to its joint's axis needs no frame in between
GRAVITY_TOLERANCE = 1e-9  # m/s²


def describe_skeleton(skeleton: Skeleton) -> RobotDescription:
    """The description that builds a skeleton with the same dynamics, names and link frames. Nothing is changed.

    A skeleton that is attached to the world gets a root link there. One with a free root joint does not, and its
    root link's pose becomes the base's. A joint whose axis misses its link's origin gets a massless link of its own.
    """
    source = Source(f"skeleton '{skeleton.getName()}'", expanded=True)
    bodies = [skeleton.getBodyNode(index) for index in range(skeleton.getNumBodyNodes())]
    if not bodies:
        raise InputError("it has no bodies", "Load or build a robot first.", source.file)
    if not np.allclose(skeleton.getGravity(), GRAVITY_VECTOR, rtol=0, atol=GRAVITY_TOLERANCE):
        given, planned = skeleton.getGravity().tolist(), list(GRAVITY_VECTOR)
        source.warn(None, "gravity", f"is {given}, but plans are made for {planned}.")
    links = {body.getName(): _link(body, source) for body in bodies}
    world = unused_name("world", set(links))
    joint_names = {body.getParentJoint().getName() for body in bodies}
    joints: list[Joint] = []
    for body in bodies:
        if body.getParentBodyNode() is None:
            if skeleton.getNumTrees() == 1 and _is_base(body):
                continue
            links.setdefault(world, Link(world))
        joints += _joints(body, world, links, joint_names, source)
    written = write_tree(connect(skeleton.getName(), links, joints, source))
    # Read back, so that a skeleton's values pass the same checks as a file's.
    tree = read_tree(parse_xml(written, source))
    return replace(describe_tree(tree, source, Path.cwd(), {}), file=None)


def _is_base(body: Any) -> bool:
    """Whether a root body needs no joint in the URDF: it is free, or it is the world itself."""
    joint = body.getParentJoint()
    if joint.getType() == "FreeJoint":
        if any(joint.getDampingCoefficient(i) or joint.getSpringStiffness(i) for i in range(6)):
            problem = f"the free joint '{joint.getName()}' has damping or a spring"
            raise InputError(problem, "Set both to 0: only contacts may hold a floating base.")
        return True
    at_origin = np.array_equal(body.getWorldTransform().matrix(), np.eye(4))
    return bool(joint.getType() == "WeldJoint" and body.getName() == "world" and at_origin)


def _joints(body: Any, world: str, links: dict[str, Link], taken: set[str], source: Source) -> list[Joint]:
    """The joint above a body. A URDF's joint lies at its child's origin, which DART's need not."""
    live, parent = body.getParentJoint(), body.getParentBodyNode()
    subject = f"joint '{live.getName()}'"
    if live.getType() not in KINDS:
        remedy = "Use weld, revolute and prismatic joints, with a free joint only at the root of a single tree."
        raise source.error(None, subject, f"a {live.getType()} is not supported here", remedy)
    joint = Joint(live.getName(), KINDS[live.getType()], parent.getName() if parent else world, body.getName())
    transform_joint_to_parent = live.getTransformFromParentBodyNode().matrix()
    transform_child_to_joint = live.getTransformFromChildBodyNode().inverse().matrix()
    joint.origin = origin_of(transform_joint_to_parent @ transform_child_to_joint)
    if joint.kind == "fixed":
        return [joint]
    _copy_properties(live, joint, source)
    axis = np.array(live.getAxis())
    if joint.kind == "prismatic" or np.linalg.norm(np.cross(axis, transform_child_to_joint[:3, 3])) < ON_AXIS:
        joint.axis = tuple(transform_child_to_joint[:3, :3].T @ axis)
        return [joint]
    between = unused_name(f"{joint.name}_frame", set(links) | taken)
    links[between] = Link(between)
    joint.child, joint.origin, joint.axis = between, origin_of(transform_joint_to_parent), tuple(axis)
    return [joint, Joint(between, "fixed", between, body.getName(), origin_of(transform_child_to_joint))]


def _copy_properties(live: Any, joint: Joint, source: Source) -> None:
    subject, actuator = f"joint '{joint.name}'", live.getActuatorType().name
    if live.getSpringStiffness(0):
        raise source.error(None, subject, "joint springs are not supported", "Set its spring stiffness to 0.")
    joint.lower, joint.upper = live.getPositionLowerLimit(0), live.getPositionUpperLimit(0)
    joint.damping, joint.friction = live.getDampingCoefficient(0), live.getCoulombFriction(0)
    for name, lower, upper in (
        ("velocity", live.getVelocityLowerLimit(0), live.getVelocityUpperLimit(0)),
        ("effort", live.getForceLowerLimit(0), live.getForceUpperLimit(0)),
    ):
        tighter = min(-lower, upper)
        if lower != -upper:
            if tighter <= 0:
                problem = f"its {name} limits of {lower:g} and {upper:g} allow one direction only"
                raise source.error(None, subject, problem, "Give limits on both sides of 0.")
            source.warn(None, subject, f"its {name} limits differ by direction; {tighter:g} is used for both.")
        setattr(joint, name, tighter if tighter > 0 else math.inf)
    if actuator == "MIMIC":
        rule = live.getGenericJointProperties().mMimicDofProps[0]
        if rule.mReferenceJoint is not None:
            joint.mimic = Mimic(rule.mReferenceJoint.getName(), rule.mMultiplier, rule.mOffset)
    elif actuator != "FORCE":
        text = f"its {actuator} actuator is planned as a motor, unless robot.passive or robot.locked lists the joint."
        source.warn(None, subject, text)


def _link(body: Any, source: Source) -> Link:
    inertia = body.getInertia()
    link = Link(body.getName(), inertia.getMass(), tuple(inertia.getLocalCOM()), np.array(inertia.getMoment()))
    if link.mass == 1 and np.array_equal(inertia.getMoment(), np.eye(3)):
        remedy = "If its URDF gives none, zero mDefaultInertia in the loader's options."
        source.warn(None, f"link '{link.name}'", f"has DART's default inertia of 1 kg and 1 kg m^2. {remedy}")
    if link.mass and not body.getGravityMode():
        raise source.error(None, f"link '{link.name}'", "gravity is switched off for it", "Call setGravityMode(True).")
    for node in body.getShapeNodes():
        if node.hasCollisionAspect() and node.getCollisionAspect().getCollidable() and body.isCollidable():
            link.collisions += _shapes(node, None, link, source)
        if node.hasVisualAspect() and not node.getVisualAspect().isHidden():
            link.visuals += _shapes(node, tuple(node.getVisualAspect().getRGBA()), link, source)
    return link


def _shapes(node: Any, color: tuple[float, ...] | None, link: Link, source: Source) -> list[Shape]:
    solid, transform = node.getShape(), np.array(node.getRelativeTransform().matrix())
    kind, origin = solid.getType(), origin_of(transform)
    if kind == "BoxShape":
        return [Shape("box", tuple(solid.getSize()), origin, color=color)]
    if kind == "SphereShape":
        return [Shape("sphere", (solid.getRadius(),), origin, color=color)]
    if kind == "EllipsoidShape" and solid.isSphere():
        return [Shape("sphere", (solid.getRadii()[0],), origin, color=color)]
    if kind == "CylinderShape":
        return [Shape("cylinder", (solid.getRadius(), solid.getHeight()), origin, color=color)]
    if kind == "CapsuleShape":
        return capsule(solid.getRadius(), solid.getHeight(), origin, color, None)
    if kind == "MeshShape" and solid.getMeshPath():
        return [Shape("mesh", tuple(solid.getScale()), origin, str(mesh_file(solid).resolve()))]
    low, high = np.array(solid.getBoundingBox().getMin()), np.array(solid.getBoundingBox().getMax())
    if color is not None:
        return []
    if not np.isfinite(high - low).all() or kind == "PlaneShape":
        raise source.error(None, f"link '{link.name}'", f"its {kind} has no bounds", "Use a box or a mesh instead.")
    source.warn(None, f"link '{link.name}'", f"its {kind} is planned as the box around it.")
    transform[:3, 3] += transform[:3, :3] @ (low + high) / 2
    return [Shape("box", tuple(high - low), origin_of(transform))]

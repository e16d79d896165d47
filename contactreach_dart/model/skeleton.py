"""Building the DART skeleton of a description.

Bodies and joints are made one by one, because DART's URDF loader drops a root link named ``world``,
gives up on a missing mesh and lends a kilogram to every link that has none.
"""

from __future__ import annotations

from pathlib import Path
from typing import Any

import dartpy as dart
import numpy as np

from ..arrays import Array, Skeleton
from ..errors import InputError
from ..gravity import GRAVITY_VECTOR
from .description import RobotDescription
from .pose import placement
from .urdf.inertia import rigid_bodies
from .urdf.meshes import find_mesh
from .urdf.quiet import quiet
from .urdf.reader import stored_tree
from .urdf.shapes import collision_mesh, visual_mesh
from .urdf.tree import Joint, Link, Origin, Shape, unused_name


def build_skeleton(description: RobotDescription, floating: bool, visuals: bool = False) -> Skeleton:
    """The robot as one tree, at zero, with its collision shapes and, if asked, its visual ones.

    Joint 0 frees the root link or welds it to the world; the others are the URDF's, as weld, revolute
    and prismatic joints. Mimic joints are ordinary ones here. A mesh that cannot be read is left out.
    """
    tree = stored_tree(description)
    if floating and not any(link.mass for link, _ in rigid_bodies(tree)[tree.root.name]):
        problem = f"the root link '{tree.root.name}' has no mass and carries moving joints, so it cannot float"
        raise InputError(problem, "Set 'base: fixed' in the scenario's robot section.", description.file)
    with quiet():
        skeleton = dart.dynamics.Skeleton(tree.name)
        skeleton.setGravity(GRAVITY_VECTOR)
        create = skeleton.createFreeJointAndBodyNodePair if floating else skeleton.createWeldJointAndBodyNodePair
        root_joint, root = create()
        root_joint.setName(unused_name("root_joint", {joint.name for joint in tree.joints}))
        root.setName(tree.root.name)
        for joint in tree.joints:
            _add_joint(skeleton, joint)
        for link in tree.links.values():
            _fill_body(skeleton.getBodyNode(link.name), link, description, visuals)
        for payload in description.payloads:
            if body := skeleton.getBodyNode(payload.link):  # an unknown link is reported with the scenario's names
                _add_point_mass(body, payload.mass, np.array(payload.position))
    return skeleton


def _add_point_mass(body: Any, mass: float, position: Array) -> None:
    own = body.getInertia()
    total, apart = own.getMass() + mass, position - own.getLocalCOM()
    moment = own.getMoment() + own.getMass() * mass / total * (apart @ apart * np.eye(3) - np.outer(apart, apart))
    body.setInertia(dart.dynamics.Inertia(total, own.getLocalCOM() + mass / total * apart, moment))


def _isometry(origin: Origin) -> Any:
    return dart.math.Isometry3(placement(origin.xyz, origin.rpy))


def _add_joint(skeleton: Skeleton, joint: Joint) -> None:
    create = {
        "fixed": skeleton.createWeldJointAndBodyNodePair,
        "revolute": skeleton.createRevoluteJointAndBodyNodePair,
        "prismatic": skeleton.createPrismaticJointAndBodyNodePair,
    }[joint.kind]
    made, body = create(skeleton.getBodyNode(joint.parent))
    made.setName(joint.name)
    body.setName(joint.child)
    made.setTransformFromParentBodyNode(_isometry(joint.origin))
    if joint.kind == "fixed":
        return
    made.setAxis(joint.axis)
    made.setPositionLowerLimit(0, joint.lower)
    made.setPositionUpperLimit(0, joint.upper)
    made.setVelocityLowerLimit(0, -joint.velocity)
    made.setVelocityUpperLimit(0, joint.velocity)
    made.setForceLowerLimit(0, -joint.effort)
    made.setForceUpperLimit(0, joint.effort)
    made.setDampingCoefficient(0, joint.damping)
    made.setCoulombFriction(0, joint.friction)


def _fill_body(body: Any, link: Link, description: RobotDescription, visuals: bool) -> None:
    body.setInertia(dart.dynamics.Inertia(link.mass, np.array(link.center), link.moment))
    for shape in link.collisions:
        if node := _add_shape(body, shape, description, collision_mesh):
            node.createCollisionAspect()
            node.createDynamicsAspect()
    for shape in link.visuals if visuals else ():
        if node := _add_shape(body, shape, description, visual_mesh):
            node.createVisualAspect()
            if shape.color:
                node.getVisualAspect().setRGBA(np.array(shape.color))


def _add_shape(body: Any, shape: Shape, description: RobotDescription, read_mesh: Any) -> Any:
    if shape.kind == "mesh":
        folder = Path(description.file).parent if description.file else Path.cwd()
        path = find_mesh(shape.file, folder, description.packages)
        solid = read_mesh(path, shape.size) if path else None
    elif shape.kind == "box":
        solid = dart.dynamics.BoxShape(np.array(shape.size))
    else:
        solid = (dart.dynamics.SphereShape if shape.kind == "sphere" else dart.dynamics.CylinderShape)(*shape.size)
    if solid is None:
        return None
    node = body.createShapeNode(solid)
    node.setRelativeTransform(_isometry(shape.origin))
    return node

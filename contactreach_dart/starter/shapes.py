"""The shape of the last body of a limb, and whether that body is a wheel."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from ..arrays import Array
from ..model.collision.solids import link_solids
from ..model.description import RobotDescription
from ..model.foot.shape import FootShape, unit, upright_axes, world_shape
from ..model.pose import placement
from ..model.skeleton import build_skeleton
from ..model.urdf.inertia import rigid_bodies
from ..model.urdf.live import origin_of
from ..model.urdf.tree import Link, Tree
from ..model.urdf.writer import write_tree
from .limbs import WHEEL_WORDS, Limb, all_limbs, mentions

WHOLE_TURN = 6.28  # rad, as a URDF may round it
ROUND = 0.9  # a wheel's least radius over its greatest; an octagon has 0.92
ALONG = 0.9  # the cosine above which an axis runs along its limb, so that what turns on it is a flange or a flat foot
ON_AXIS = 1e-3  # m; a centre of mass this near to its joint's axis is on it
SPOKES = 24  # directions in which a wheel's radius is measured


def body_shape(description: RobotDescription, tree: Tree, limb: Limb, link: str) -> tuple[FootShape | None, str]:
    """A limb's last body in the frame of one of its links, and whether that is of its collision or its visual shapes.

    The visual ones stand in only if there is no other. No mesh of any other body is read.
    """
    members = rigid_bodies(tree)[limb.links[0].name]
    transform_body_to_link = np.linalg.inv(next(transform for member, transform in members if member.name == link))
    for kind in ("collision", "visual"):
        shapes = [
            replace(
                shape,
                origin=origin_of(transform_body_to_link @ to_body @ placement(shape.origin.xyz, shape.origin.rpy)),
            )
            for member, to_body in members
            for shape in (member.collisions if kind == "collision" else member.visuals)
        ]
        alone = Tree("body", {link: Link(link, 1.0, moment=np.eye(3), collisions=shapes)}, [])
        skeleton = build_skeleton(replace(description, xml=write_tree(alone), payloads=()), floating=False)
        if solids := link_solids(skeleton)[0]:
            return world_shape(skeleton, solids), kind
    return None, ""


def find_wheels(description: RobotDescription, tree: Tree) -> set[str]:
    """The joints of wheels: those named so, and those that end a limb with something round that turns without end."""
    limbs = all_limbs(tree)
    inner = {joint.name for limb in limbs for joint in limb.joints[:-1]}
    ends = [limb for limb in limbs if limb.joints[-1].name not in inner]
    rolling = {limb.joints[-1].name for limb in ends if _rolls(description, tree, limb)}
    return rolling | {limb.joints[-1].name for limb in limbs if mentions(limb.joints[-1].name, WHEEL_WORDS)}


def _rolls(description: RobotDescription, tree: Tree, limb: Limb) -> bool:
    joint, axis = limb.joints[-1], unit(np.array(limb.joints[-1].axis))
    if joint.kind != "revolute" or 0 < joint.upper - joint.lower < WHOLE_TURN:
        return False
    shape = body_shape(description, tree, limb, joint.child)[0]
    radii: Array = np.zeros(1)
    if shape is None:
        is_round = math.isinf(joint.upper) and np.linalg.norm(np.cross(limb.links[0].center, axis)) < ON_AXIS
    else:
        angles = np.linspace(0, math.tau, SPOKES, endpoint=False)
        radii = shape.reach(np.column_stack([np.cos(angles), np.sin(angles)]) @ upright_axes(axis, axis)[:, :2].T)
        is_round = radii.min() > ROUND * radii.max()
    if not is_round or len(limb.joints) == 1:
        return bool(is_round)
    before = rigid_bodies(tree)[limb.joints[-2].child]
    mount = next(each for link, each in before if link.name == joint.parent) @ placement(
        joint.origin.xyz, joint.origin.rpy
    )
    offset = mount[:3, 3] @ mount[:3, :3]
    return bool(np.linalg.norm(offset) <= radii.max() or abs(unit(offset) @ axis) < ALONG)

"""Posing a DART skeleton, and where that puts the contacts."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy.spatial.transform import Rotation

from ..arrays import Array, Skeleton
from ..scenario.spec import ZERO, Contact, Start, Vector
from .description import Mimic


def placement(position: Vector, rpy: Vector) -> Array:
    """The (4, 4) transform of a frame at ``position``, turned by roll, pitch and yaw as in a URDF."""
    (cx, cy, cz), (sx, sy, sz), (x, y, z) = map(math.cos, rpy), map(math.sin, rpy), position
    return np.array(
        [
            [cz * cy, cz * sy * sx - sz * cx, cz * sy * cx + sz * sx, x],
            [sz * cy, sz * sy * sx + cz * cx, sz * sy * cx - cz * sx, y],
            [-sy, cy * sx, cy * cx, z],
            [0.0, 0.0, 0.0, 1.0],
        ]
    )


def is_floating(skeleton: Skeleton) -> bool:
    """Whether the root link is free. Its six coordinates are then the skeleton's first."""
    return bool(skeleton.getJoint(0).getNumDofs() == 6)


def movable_joints(skeleton: Skeleton) -> dict[str, Any]:
    """The joints with one degree of freedom, by name, in the order of the skeleton's coordinates."""
    joints = [skeleton.getJoint(index) for index in range(skeleton.getNumJoints())]
    movable = sorted((joint for joint in joints if joint.getNumDofs() == 1), key=lambda j: j.getIndexInSkeleton(0))
    return {joint.getName(): joint for joint in movable}


def base_coordinates(skeleton: Skeleton, transform_base_to_world: Array) -> Array:
    """The free joint's rotation vector and position that put the root link at a transform."""
    joint = skeleton.getJoint(0)
    parent, child = joint.getTransformFromParentBodyNode().matrix(), joint.getTransformFromChildBodyNode().matrix()
    across = np.linalg.solve(parent, transform_base_to_world @ child)
    return np.concatenate([Rotation.from_matrix(across[:3, :3]).as_rotvec(), across[:3, 3]])


def set_start(skeleton: Skeleton, start: Start, mimics: Mapping[str, Mimic]) -> None:
    """Put the skeleton at rest in the start pose, with each mimic joint following its leader."""
    positions = np.zeros(skeleton.getNumDofs())
    if is_floating(skeleton):
        positions[:6] = base_coordinates(skeleton, placement(start.base_position, start.base_rpy))
    for name, joint in movable_joints(skeleton).items():
        rule = mimics.get(name, Mimic(name, 1.0, 0.0))
        positions[joint.getIndexInSkeleton(0)] = rule.multiplier * start.joints.get(rule.leader, 0.0) + rule.offset
    skeleton.setPositions(positions)
    skeleton.setVelocities(np.zeros_like(positions))


def surface_frame(frame: Array, contact: Contact) -> Array:
    """A contact's `support_frame`, moved down onto the support itself: from a ball's centre to its lowest point."""
    return frame @ placement((0.0, 0.0, -(contact.radius or 0.0)), ZERO)


def support_frame(skeleton: Skeleton, contact: Contact) -> Array:
    """The (4, 4) transform from a contact's support to the world, in the skeleton's present pose.

    Its origin is the contact's centre and its z axis points into the robot.
    """
    transform_link_to_world = skeleton.getBodyNode(contact.link).getWorldTransform().matrix()
    transform: Array = transform_link_to_world @ placement(contact.position, contact.rpy)
    if contact.size is None:
        transform[:3, :3] = normal_frame(contact.normal)
    return transform


def normal_frame(normal: Vector) -> Array:
    """A rotation whose z axis is a unit normal."""
    across = np.cross(normal, np.eye(3)[0 if abs(normal[0]) < 0.9 else 1])
    across /= np.linalg.norm(across)
    return np.column_stack([np.cross(across, normal), across, normal])

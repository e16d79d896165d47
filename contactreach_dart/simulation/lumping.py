"""A copy of a robot with its welded links joined. DART spends as long on a welded link as on one that moves."""

from __future__ import annotations

from collections.abc import Collection
from typing import Any

import dartpy as dart
import numpy as np

from ..arrays import Array, Skeleton
from ..model.urdf.quiet import quiet

JOINT_PROPERTIES = (
    "PositionLowerLimit",
    "PositionUpperLimit",
    "VelocityLowerLimit",
    "VelocityUpperLimit",
    "ForceLowerLimit",
    "ForceUpperLimit",
    "DampingCoefficient",
    "CoulombFriction",
)


def lumped(skeleton: Skeleton, kept: Collection[object]) -> Skeleton:
    """The same mechanism with the same coordinates and no shapes. Of its welded links, only those named stay."""
    copy = dart.dynamics.Skeleton(skeleton.getName())
    copy.setGravity(skeleton.getGravity())
    carriers: dict[int, tuple[Any, Array]] = {}  # for each link, the copy that it is part of and the transform to it
    parts: dict[Any, list[tuple[Any, Array]]] = {}
    for body in skeleton.getBodyNodes():
        joint, parent = body.getParentJoint(), body.getParentBodyNode()
        carrier, transform = carriers[parent.getIndexInSkeleton()] if parent else (None, np.eye(4))
        transform = transform @ joint.getTransformFromParentBodyNode().matrix()
        if carrier is None or joint.getNumDofs() or body.getName() in kept:
            carrier, transform = _copy_link(copy, carrier, body, transform), np.eye(4)
        carriers[body.getIndexInSkeleton()] = carrier, transform
        parts.setdefault(carrier, []).append((body, transform))
    with quiet():  # DART warns of each link without a mass
        for carrier, members in parts.items():
            carrier.setInertia(_total_inertia(members))
    return copy


def _copy_link(copy: Skeleton, parent: Any, body: Any, transform_joint_to_parent: Array) -> Any:
    original = body.getParentJoint()
    joint, link = getattr(copy, f"create{original.getType()}AndBodyNodePair")(*filter(None, [parent]))
    joint.setName(original.getName())
    link.setName(body.getName())
    joint.setTransformFromParentBodyNode(dart.math.Isometry3(transform_joint_to_parent))
    if original.getNumDofs() == 1:
        joint.setAxis(original.getAxis())
        for name in JOINT_PROPERTIES:
            getattr(joint, f"set{name}")(0, getattr(original, f"get{name}")(0))
    return link


def _total_inertia(members: list[tuple[Any, Array]]) -> Any:
    masses = np.array([body.getMass() for body, _ in members])
    centers = np.array([(transform @ [*body.getLocalCOM(), 1.0])[:3] for body, transform in members])
    center = masses @ centers / (masses.sum() or 1.0)
    moment = np.zeros((3, 3))
    for (body, transform), mass, arm in zip(members, masses, centers - center, strict=True):
        moment += transform[:3, :3] @ body.getInertia().getMoment() @ transform[:3, :3].T
        moment += mass * (arm @ arm * np.eye(3) - np.outer(arm, arm))
    return dart.dynamics.Inertia(masses.sum(), center, moment)

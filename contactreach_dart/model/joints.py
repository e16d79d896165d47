"""Which joints move, which have motors, and how they map to the planner's coordinates."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..arrays import Array, Indices, Mask, Skeleton
from ..scenario.spec import RobotSpec
from .description import Mimic, RobotDescription
from .limits import Limits, joint_limits
from .pose import is_floating, movable_joints


@dataclass(frozen=True)
class Joints:
    """The movable joints, in the skeleton's order.

    A *drive* is an axis with an equation of motion of its own: the base's six, then each joint that mimics no other.

    Attributes:
        seized: The joints that are held still because their motor cannot overcome their friction.
        map: With ``offset``, joint positions are ``map @ q + offset``, (joints, coordinates).
        coordinates: The joint of each coordinate after the base's.
        transmission: Sums the loads along the axes into those on the drives, (drives, axes).
        drive_joints: The joint of each drive, -1 for the base's.
        motors: Which drives have a motor.
    """

    names: tuple[str, ...]
    limits: Limits
    start: Array
    sliding: Mask
    mimic: Mask
    seized: Mask
    damping: Array
    friction: Array
    map: Array
    offset: Array
    coordinates: Indices
    transmission: Array
    drive_joints: Indices
    motors: Mask

    @property
    def base_axes(self) -> int:
        """6 for a floating base, else 0."""
        return int(self.map.shape[1] - len(self.coordinates))

    @property
    def passive(self) -> Mask:
        """The joints that no motor drives."""
        return np.asarray(self.transmission[~self.motors, self.base_axes :].any(0))


def read_joints(skeleton: Skeleton, spec: RobotSpec, description: RobotDescription) -> Joints:
    """Read the joints of a skeleton that is in its start pose."""
    joints, limits = movable_joints(skeleton), joint_limits(skeleton, spec)
    names, base = list(joints), 6 * is_floating(skeleton)
    start = np.array([joint.getPosition(0) for joint in joints.values()])
    rules = [description.mimics.get(name, Mimic(name, 1.0, 0.0)) for name in names]
    gearing = np.zeros((len(names), len(names)))
    for index, rule in enumerate(rules):
        gearing[index, names.index(rule.leader)] = rule.multiplier
    mimic = np.array([name in description.mimics for name in names], bool)
    held = np.array([name in spec.locked for name in names], bool) | (limits.lower == limits.upper)
    friction = np.array([joint.getCoulombFriction(0) for joint in joints.values()])
    powered = np.array([name not in spec.passive for name in names], bool) & ~mimic
    seized = powered & ~held & (friction @ np.abs(gearing) >= limits.effort)
    held |= seized
    held |= (gearing[held] != 0).any(0)  # to hold a mimic joint is to hold its leader
    leaders, free = np.flatnonzero(~mimic), np.flatnonzero(~mimic & ~held)
    transmission = np.zeros((base + len(leaders), base + len(names)))
    transmission[:base, :base] = np.eye(base)
    transmission[base:, base:] = gearing[:, leaders].T
    return Joints(
        names=tuple(names),
        limits=limits,
        start=start,
        sliding=np.array([joint.getType() == "PrismaticJoint" for joint in joints.values()], bool),
        mimic=mimic,
        seized=seized,
        damping=np.array([joint.getDampingCoefficient(0) for joint in joints.values()]),
        friction=friction,
        map=np.hstack([np.zeros((len(names), base)), gearing[:, free]]),
        offset=start - gearing[:, free] @ start[free],
        coordinates=free,
        transmission=transmission,
        drive_joints=np.concatenate([np.full(base, -1), leaders]),
        motors=np.array([False] * base + [names[index] not in spec.passive for index in leaders], bool),
    )

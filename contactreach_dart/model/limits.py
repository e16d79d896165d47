"""Joint limits: the skeleton's, unless the scenario replaces them."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..arrays import Array, Skeleton
from ..scenario.spec import JointLimits, RobotSpec
from .pose import movable_joints


@dataclass(frozen=True)
class Limits:
    """One entry for each movable joint, in the skeleton's order; infinite where there is no limit."""

    lower: Array
    upper: Array
    velocity: Array
    effort: Array
    power: Array


def joint_limits(skeleton: Skeleton, spec: RobotSpec) -> Limits:
    """The limits in force. A speed or effort limit of 0 means that none is given, as it does in a URDF."""
    rows = []
    for name, joint in movable_joints(skeleton).items():
        given = spec.limits.get(name, JointLimits())
        rows.append(
            [
                *(given.position or (joint.getPositionLowerLimit(0), joint.getPositionUpperLimit(0))),
                given.velocity or joint.getVelocityUpperLimit(0) or np.inf,
                given.effort or joint.getForceUpperLimit(0) or np.inf,
                given.power or np.inf,
            ]
        )
    return Limits(*np.array(rows, float).reshape(-1, 5).T)

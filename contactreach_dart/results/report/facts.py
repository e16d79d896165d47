"""What a report needs to know of the robot, beyond what the plan holds."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...arrays import Array
from ...gravity import GRAVITY
from ...model.limits import joint_limits
from ...model.pose import movable_joints, support_frame
from ...planning.plan import Plan


@dataclass(frozen=True)
class JointFacts:
    """A joint's column in the plan, its units, and its limits (infinite where there is none)."""

    name: str
    column: int
    role: str  # "motor", "passive", "mimic" or "locked"
    unit: str
    effort_unit: str
    lower: float
    upper: float
    velocity: float
    effort: float
    power: float


@dataclass(frozen=True)
class RobotFacts:
    """The robot's name, its weight in N, its joints by name, and by contact the (3, 3) axes of its support."""

    name: str
    weight: float
    joints: dict[str, JointFacts]
    support_axes: dict[str, Array]


def robot_facts(plan: Plan) -> RobotFacts:
    """Read from the plan's own model, without opening a mesh."""
    from ...simulation.mechanism import planned_coordinates, shapeless_skeleton  # charts alone need no DART

    spec = plan.scenario.robot
    skeleton = shapeless_skeleton(plan.robot, plan.base is not None)
    skeleton.setPositions(planned_coordinates(plan, skeleton, np.zeros(1, np.intp))[0])
    limits = joint_limits(skeleton, spec)
    rows = np.column_stack([limits.lower, limits.upper, limits.velocity, limits.effort, limits.power]).tolist()
    groups = {"passive": spec.passive, "mimic": tuple(plan.robot.mimics), "locked": spec.locked}
    roles = {name: role for role, names in groups.items() for name in names}
    joints = {}
    for (name, joint), row in zip(movable_joints(skeleton).items(), rows, strict=True):
        unit, effort_unit = ("m", "N") if joint.getType() == "PrismaticJoint" else ("rad", "N m")
        joints[name] = JointFacts(name, plan.joint_names.index(name), roles.get(name, "motor"), unit, effort_unit, *row)
    axes = {contact.name: support_frame(skeleton, contact)[:3, :3] for contact in plan.scenario.contacts}
    return RobotFacts(skeleton.getName(), GRAVITY * skeleton.getMass(), joints, axes)

"""What a report needs to know of the robot, beyond what the plan holds."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...gravity import GRAVITY
from ...model.limits import joint_limits
from ...model.pose import movable_joints
from ...planning.plan import Plan
from ...simulation.mechanism import start_skeleton
from ...simulation.stances import Stance, planned_stances
from ...simulation.track import Track
from ...simulation.viewer.drawing.goals import Target, plan_targets
from ...simulation.viewer.drawing.poses import present_pose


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
    """The robot's name, its weight in N, its joints by name and its start pose; and its stances and goals."""

    name: str
    weight: float
    joints: dict[str, JointFacts]
    start: Track
    stances: list[Stance]
    targets: list[Target]


def robot_facts(plan: Plan) -> RobotFacts:
    """Read from the plan's own model, without opening a mesh."""
    spec = plan.scenario.robot
    skeleton = start_skeleton(plan)
    start = present_pose(skeleton)
    limits = joint_limits(skeleton, spec)
    rows = np.column_stack([limits.lower, limits.upper, limits.velocity, limits.effort, limits.power]).tolist()
    groups = {"passive": spec.passive, "mimic": tuple(plan.robot.mimics), "locked": spec.locked}
    roles = {name: role for role, names in groups.items() for name in names}
    joints = {}
    for (name, joint), row in zip(movable_joints(skeleton).items(), rows, strict=True):
        unit, effort_unit = ("m", "N") if joint.getType() == "PrismaticJoint" else ("rad", "N m")
        joints[name] = JointFacts(name, plan.joint_names.index(name), roles.get(name, "motor"), unit, effort_unit, *row)
    stances, targets = planned_stances(plan), plan_targets(plan, start)
    return RobotFacts(skeleton.getName(), GRAVITY * skeleton.getMass(), joints, start, stances, targets)

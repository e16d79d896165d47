"""Checking a scenario's names and start pose against its robot."""

from __future__ import annotations

import math

from ..arrays import Skeleton
from ..scenario.names import check_names
from ..scenario.spec import Scenario
from ..scenario.table import FULL_TURN
from .description import Mimic, RobotDescription
from .limits import joint_limits
from .pose import movable_joints

LIMIT_TOLERANCE = 1e-9  # rad or m; a start on its limit may differ from it by rounding
MIMIC_TOLERANCE = 1e-3  # rad or m; a follower's value is typed to a few digits, and its leader's is the one used
MOST_TURNS = 2  # industrial wrists turn twice each way; a limit or start past that, on no such joint, is in degrees


def check_start(scenario: Scenario, skeleton: Skeleton, description: RobotDescription) -> None:
    """Raise an InputError if the scenario names what the robot lacks, or starts where its joints cannot be."""
    joints = movable_joints(skeleton)
    links = [skeleton.getBodyNode(index).getName() for index in range(skeleton.getNumBodyNodes())]
    check_names(scenario, links, joints)
    for index, name in enumerate(scenario.robot.locked):
        if name in scenario.robot.passive and name not in description.mimics:
            problem = f"'{name}' is both passive and locked"
            raise scenario.error(f"robot.locked[{index}]", problem, "A locked joint needs its motor; list it once.")
    limits = joint_limits(skeleton, scenario.robot)
    # Leaders come first, so that a wrong value is not blamed on the joint that follows it.
    for index, name in sorted(enumerate(joints), key=lambda entry: entry[1] in description.mimics):
        joint = joints[name]
        turns = joint.getType() == "RevoluteJoint"
        if turns:
            _check_limit_units(scenario, name, max(-joint.getPositionLowerLimit(0), joint.getPositionUpperLimit(0)))
        bounds = (float(limits.lower[index]), float(limits.upper[index]))
        if name in description.mimics:
            _check_follower(scenario, name, description.mimics[name], bounds)
        else:
            _check_position(scenario, name, bounds, turns)


def _within(value: float, bounds: tuple[float, float]) -> bool:
    return bounds[0] - LIMIT_TOLERANCE <= value <= bounds[1] + LIMIT_TOLERANCE


def _in_radians(degrees: float) -> str:
    return f"Angles are radians: {degrees:g} degrees is {math.radians(degrees):.6g}."


def _check_limit_units(scenario: Scenario, name: str, own_reach: float) -> None:
    given = scenario.robot.limits.get(name)
    widest = max(given.position, key=abs) if given and given.position else 0.0
    if max(MOST_TURNS * FULL_TURN, own_reach) < abs(widest) <= MOST_TURNS * 360:
        problem = f"{widest:g} rad is {abs(widest) / math.tau:.1f} turns, beyond the URDF's limits"
        raise scenario.error(f"robot.limits.{name}.position", problem, _in_radians(widest))


def _check_position(scenario: Scenario, name: str, bounds: tuple[float, float], turns: bool) -> None:
    key, value, unit = f"start.joints.{name}", scenario.start.joints.get(name, 0.0), "rad" if turns else "m"
    span = f"its limits of {bounds[0]:.10g} to {bounds[1]:.10g} {unit}"
    if _within(value, bounds):
        if turns and abs(value) > MOST_TURNS * FULL_TURN and math.isinf(bounds[1] - bounds[0]):
            raise scenario.error(key, f"{value:g} rad is {abs(value) / math.tau:.1f} turns", _in_radians(value))
        return
    if name not in scenario.start.joints:
        problem = f"is not given, so '{name}' starts at 0, outside {span}"
        raise scenario.error(key, problem, "Give it a value within them.")
    remedy = f"Start within them, or set robot.limits.{name}.position."
    if turns and abs(value) > math.pi and _within(math.radians(value), bounds):
        remedy = f"{_in_radians(value)} {remedy}"
    raise scenario.error(key, f"{value:.10g} {unit} is outside {span}", remedy)


def _check_follower(scenario: Scenario, name: str, mimic: Mimic, bounds: tuple[float, float]) -> None:
    value = mimic.multiplier * scenario.start.joints.get(mimic.leader, 0.0) + mimic.offset
    if abs((given := scenario.start.joints.get(name, value)) - value) > MIMIC_TOLERANCE:
        problem = f"is {given:g}, but '{name}' mimics '{mimic.leader}', which puts it at {value:g}"
        raise scenario.error(f"start.joints.{name}", problem, f"Remove it, and set '{mimic.leader}' alone.")
    if not _within(value, bounds):
        problem = f"puts its mimic joint '{name}' at {value:g}, outside the limits of {bounds[0]:g} to {bounds[1]:g}"
        remedy = f"Start elsewhere, or set robot.limits.{name}.position."
        raise scenario.error(f"start.joints.{mimic.leader}", problem, remedy)

"""From the planner's coordinates to the plan's columns."""

from __future__ import annotations

import numpy as np

from ..model.robot import SLIP_SPEED, Robot
from ..scenario.spec import Scenario
from .evidence import Evidence
from .plan import Plan
from .verify import Verdict


def tabulate(robot: Robot, scenario: Scenario, verdict: Verdict, evidence: Evidence) -> Plan:
    """The plan of a motion that has passed the check."""
    joints, table, base = robot.joints, verdict.table, robot.joints.base_axes
    velocity = table.v @ joints.map.T
    friction = joints.friction * np.tanh(velocity / SLIP_SPEED)
    effort, coupling = np.zeros_like(velocity), np.zeros_like(velocity)
    driven = table.load + friction @ joints.transmission[:, base:].T
    effort[:, joints.drive_joints[joints.motors]] = driven[:, joints.motors]
    if joints.mimic.any():
        loads = robot.axis_loads(table.q, table.v, table.a, table.wrench)[:, base:] + friction * ~joints.passive
        coupling[:, joints.mimic] = loads[:, joints.mimic]
    return Plan(
        scenario=scenario,
        robot=robot.description,
        joint_names=joints.names,
        time=table.time,
        base=robot.base_poses(table.q),
        position=robot.joint_positions(table.q),
        velocity=velocity,
        effort=effort,
        coupling=coupling,
        wrenches=robot.contacts.wrenches(table.wrench),
        output=table.output,
        margins=verdict.margins,
        evidence=evidence,
    )

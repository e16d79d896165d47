"""From the planner's coordinates to the plan's columns."""

from __future__ import annotations

import numpy as np

from ...evidence import Evidence
from ...model.robot import SLIP_SPEED
from ...scenario.spec import Scenario
from ...task.scene import Scene
from ..plan import Plan
from .verify import Verdict


def tabulate(scene: Scene, scenario: Scenario, verdict: Verdict, evidence: Evidence) -> Plan:
    """The plan of a motion that has passed the check."""
    robot, table = scene.robot, verdict.table
    joints, base = robot.joints, robot.joints.base_axes
    velocity = table.v @ joints.map.T
    friction = joints.friction * np.tanh(velocity / SLIP_SPEED)
    effort, coupling = np.zeros_like(velocity), np.zeros_like(velocity)
    driven = table.load + friction @ joints.transmission[:, base:].T
    effort[:, joints.drive_joints[joints.motors]] = driven[:, joints.motors]
    if joints.mimic.any():
        loads = (
            scene.contacts.axis_loads(table.q, table.v, table.a, table.wrench)[0][:, base:] + friction * ~joints.passive
        )
        coupling[:, joints.mimic] = loads[:, joints.mimic]
    wrenches = scene.contacts.wrenches(table.wrench)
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
        wrenches={c.name: wrenches.get(c.name, np.zeros((len(table.time), 6))) for c in scenario.contacts},
        output=scene.outputs(table.q),
        margins=verdict.margins,
        evidence=evidence,
    )

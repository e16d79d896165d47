"""From the planner's coordinates to the plan's columns."""

from __future__ import annotations

from typing import Any

import numpy as np

from ...evidence import Evidence
from ...model.robot import SLIP_SPEED
from ...scenario.spec import Scenario
from ...task.scene import Scene
from ...task.schedule import Schedule
from ..plan import Foothold, Plan
from .verify import Table, Verdict


def tabulate(
    scene: Scene, scenario: Scenario, verdict: Verdict, evidence: Evidence, schedule: Schedule | None = None
) -> Plan:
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
            scene.contacts.axis_loads(table.q, table.v, table.a, table.wrench, table.support)[0][:, base:]
            + friction * ~joints.passive
        )
        coupling[:, joints.mimic] = loads[:, joints.mimic]
    wrenches = scene.contacts.wrenches(table.q, table.wrench, table.support)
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
        constraints=tuple(scene.custom),
        **(_stays(schedule, table) if schedule else {}),
    )


def _stays(schedule: Schedule, table: Table) -> dict[str, Any]:
    names = [contact.name for contact in schedule.contacts]
    times = np.interp(np.arange(schedule.phases + 1), table.progress, table.time)
    touching = schedule.touching[np.minimum(table.progress.astype(int), schedule.phases - 1)]
    footholds = (
        Foothold(names[s.contact], float(times[s.first]), float(times[s.end]), s.frame) for s in schedule.stays
    )
    return {"touching": dict(zip(names, touching.T, strict=True)), "footholds": tuple(footholds)}

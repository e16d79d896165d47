"""A user's state, checked and put into the robot's coordinates."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.spatial.transform import Rotation

from ...arrays import Array
from ...errors import InputError, suggest
from ...model.robot import SLIP_SPEED, Robot
from ...scenario.spec import Scenario
from ..plan import Plan
from .state import RobotState, row_at, state_at

UNIT_QUATERNION = 0.01  # by which a measured quaternion's norm may differ from 1


@dataclass(frozen=True, eq=False)
class Reading:
    """What is known of the robot. An entry that is not known is NaN.

    Attributes:
        q: With the base where it is likely to be, if that is not known, and ``v`` its velocity.
        load: On each drive, without what Coulomb friction takes.
        down: The contacts that are on a support.
    """

    q: Array
    v: Array
    load: Array
    down: frozenset[str]
    wrenches: Mapping[str, Array]
    knows_base: bool


def read_state(robot: Robot, scenario: Scenario, state: RobotState) -> Reading:
    """Raises an InputError that names the field which does not fit the robot or the scenario."""
    if not isinstance(state, RobotState):
        remedy = "Give plan.at(time), or a RobotState."
        raise InputError(f"a {type(state).__name__} is not a state", remedy, field="start")
    joints, plan, names = robot.joints, state.plan, [contact.name for contact in scenario.contacts]
    if plan and (plan.joint_names != joints.names or list(plan.wrenches) != names):
        remedy = "Plan with the scenario that it was made for."
        raise InputError("its joints or its contacts are not this planner's", remedy, field="start.plan")
    if plan and state.effort is None:  # the motors are then taken to follow the plan
        planned = state_at(plan, state.time)
        state = replace(state, effort=planned.effort, wrenches=state.wrenches or planned.wrenches)
    position, velocity, effort = (
        _by_joint(robot, key, getattr(state, key)) for key in ("position", "velocity", "effort")
    )
    if missing := [joints.names[index] for index in joints.coordinates if np.isnan(position[index])]:
        raise InputError(f"joint '{missing[0]}' is missing", "Give every joint that moves.", field="start.position")
    velocity = np.nan_to_num(velocity)
    friction = joints.friction * np.tanh(velocity / SLIP_SPEED) @ joints.transmission[:, joints.base_axes :].T
    load = np.where(joints.motors, effort[joints.drive_joints] - friction, 0.0)
    down = {contact.name for contact in scenario.contacts if contact.touching}
    down = {name for name in names if plan.touching[name][row_at(plan, state.time)]} if plan else down
    down = down if state.touching is None else _touching(state.touching)
    for key, given in (("touching", down), ("wrenches", state.wrenches or ())):
        for name in sorted(set(given) - set(names)):
            raise InputError(f"there is no contact '{name}'", suggest(name, names), field=f"start.{key}")
    base, base_rates = _base(robot, state)
    return Reading(
        np.concatenate([base, position[joints.coordinates]]),
        np.concatenate([base_rates, velocity[joints.coordinates]]),
        load,
        frozenset(down),
        {name: _numbers(f"wrenches.{name}", wrench, 6) for name, wrench in (state.wrenches or {}).items()},
        state.base is not None,
    )


def planned_poses(robot: Robot, plan: Plan, time: float, near: Array) -> Array:
    """A plan's rows from a time on, in coordinates that go on smoothly from those of a pose ``near`` the first."""
    rows = slice(row_at(plan, time), None)
    joints = plan.position[rows][:, robot.joints.coordinates]
    if plan.base is None or robot.base_rotation is None:
        return joints
    turns = Rotation.from_quat(plan.base[rows, 3:]) * Rotation.from_matrix(robot.base_rotation).inv()
    first = np.append(near[3:6] / 2, 1 - near[3:6] @ near[3:6] / 16)
    quaternions = np.vstack([first, turns.as_quat()])
    quaternions = quaternions[1:] * np.cumprod(np.sign(np.vecdot(quaternions[1:], quaternions[:-1])))[:, None]
    return np.hstack([plan.base[rows, :3], 4 * quaternions[:, :3] / (1 + quaternions[:, 3:]).clip(1e-6), joints])


def base_coordinates(robot: Robot, position: Array, rotation: Rotation) -> Array:
    """The first six coordinates, for a base at a position and with a rotation in the world."""
    assert robot.base_rotation is not None
    return np.concatenate([position, 4 * (rotation * Rotation.from_matrix(robot.base_rotation).inv()).as_mrp()])


def _touching(given: Any) -> set[str]:
    return {name for name in given if not isinstance(given, Mapping) or given[name]}


def _base(robot: Robot, state: RobotState) -> tuple[Array, Array]:
    """The base's coordinates and their velocity."""
    if not robot.joints.base_axes:
        return np.zeros(0), np.zeros(0)
    planned = state.plan.base[row_at(state.plan, state.time)] if state.plan and state.plan.base is not None else None
    coordinates, pose = robot.home[:6], planned if state.base is None else _numbers("base", state.base, 7)
    if pose is not None:
        if abs(np.linalg.norm(pose[3:]) - 1) > UNIT_QUATERNION:
            problem, remedy = "its last four numbers are no unit quaternion", "Give x, y, z, qx, qy, qz, qw."
            raise InputError(problem, remedy, field="start.base")
        coordinates = base_coordinates(robot, pose[:3], Rotation.from_quat(pose[3:]))
    if state.base_velocity is None:
        return coordinates, np.full(6, np.nan)
    linear, angular = _numbers("base_velocity", state.base_velocity, 6).reshape(2, 3)
    turn = coordinates[3:] / 4  # the modified Rodrigues parameters, whose rate follows from the angular velocity
    rate = (1 - turn @ turn) * angular - 2 * np.cross(turn, angular) + 2 * turn * (turn @ angular)
    return coordinates, np.concatenate([linear, rate])


def _by_joint(robot: Robot, key: str, given: Any) -> Array:
    names = robot.joints.names
    if given is None or isinstance(given, Mapping):
        values = np.full(len(names), np.nan)
        for name, value in (given or {}).items():
            if name not in names:
                raise InputError(f"there is no joint '{name}'", suggest(name, names), field=f"start.{key}")
            values[names.index(name)] = _numbers(f"{key}.{name}", [value], 1)[0]
        return values
    return _numbers(key, given, len(names))


def _numbers(key: str, given: Any, count: int) -> Array:
    try:
        values = np.array(given, float)
    except (TypeError, ValueError):
        values = np.zeros(0)
    if values.shape != (count,) or not np.isfinite(values).all():
        raise InputError(f"it is not {count} finite number(s)", "Give them in SI units.", field=f"start.{key}")
    return values

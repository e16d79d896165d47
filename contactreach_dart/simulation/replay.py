"""Proving a plan: what DART's contact solver makes of its torques."""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np

from ..arrays import Array, Skeleton
from ..errors import InputError
from ..gravity import GRAVITY
from ..model.description import RobotDescription
from ..model.pose import movable_joints
from ..model.urdf import load_description
from ..planning.plan import Plan
from . import verdict
from .collisions import collision_faults
from .mechanism import joint_indices, shapeless_skeleton, stacked_jacobian, stacked_wrenches
from .result import Replay
from .rollout import Rollout, roll_out
from .wrenches import range_projector

__all__ = ["Replay", "replay"]

Model = str | os.PathLike[str] | RobotDescription | None

FAULTS_TOLD = 3  # the earliest ones; later faults mostly follow from them
PROJECTOR_ROWS = 10  # rows that share one contact Jacobian


def replay(
    plan: Plan,
    open_loop: bool = False,
    robot: Model = None,
    friction: Mapping[str, float] | None = None,
) -> Replay:
    """Simulate a plan in DART, and judge the result.

    Args:
        open_loop: Apply the planned torques with no feedback.
        robot: Another URDF to simulate, with the plan's joint and link names. The controller is not told.
        friction: By contact, the support's coefficient in place of the scenario's.
    """
    if not isinstance(plan, Plan):
        raise InputError(f"{plan!r} is not a plan", "Read a plan folder with load_plan first.", field="plan")
    robot = robot_for(plan, robot)
    skeleton = shapeless_skeleton(robot, plan.base is not None)
    weight = GRAVITY * skeleton.getMass()
    rollout = roll_out(plan, skeleton, open_loop, friction)
    wrenches = _comparable_wrenches(plan, skeleton, rollout)
    errors = verdict.force_errors(plan, wrenches, weight)
    faults = sorted(
        [
            *verdict.force_faults(errors),
            *verdict.footing_faults(plan, rollout),
            *verdict.goal_faults(plan, rollout),
            *verdict.keep_out_faults(plan, rollout),
            *verdict.joint_faults(plan, skeleton, rollout),
            *collision_faults(plan.scenario, robot, rollout.coordinates),
        ]
    )
    return Replay(
        passed=not faults,
        reason=" ".join(map(str, faults[:FAULTS_TOLD])),
        force_rms=max(map(verdict.root_mean_square, errors.values()), default=0.0),
        force_peak=max((float(error.max()) for error in errors.values()), default=0.0),
        slip=float(rollout.slip.max(initial=0.0)),
        goal_error=verdict.goal_error(plan, rollout),
        time=plan.time[: len(rollout.output)],
        coordinates=rollout.coordinates,
        output=rollout.output,
        wrenches=wrenches,
        effort=rollout.effort,
    )


def robot_for(plan: Plan, robot: Model) -> RobotDescription:
    """The plan's own robot, or another that fits the plan. A URDF's meshes are also sought in the plan's packages."""
    if robot is None:
        return plan.robot
    if not isinstance(robot, RobotDescription):
        robot = load_description(os.fspath(robot), Path.cwd(), plan.robot.packages)
    robot = replace(robot, payloads=plan.robot.payloads)
    joint_indices(plan, skeleton := shapeless_skeleton(robot, plan.base is not None), robot.file)
    if extra := [name for name in movable_joints(skeleton) if name not in plan.joint_names]:
        raise InputError(
            f"the plan has no torques for joint '{extra[0]}'", "Fix that joint, or plan again.", robot.file
        )
    return robot


def _comparable_wrenches(plan: Plan, skeleton: Skeleton, rollout: Rollout) -> dict[str, Array]:
    """DART's wrenches, except for the part that no motion of the mechanism feels.

    Rigid bodies leave that part undetermined (two points on one link may squeeze it by any amount), so it is taken
    from the plan, which has 0 in the directions that a contact cannot move.
    """
    contacts, rows = plan.scenario.contacts, len(rollout.output)
    if not contacts:
        return {}
    wrenches = stacked_wrenches(plan)[:rows]
    differences = rollout.wrenches.reshape(rows, -1) - wrenches
    for first in range(0, rows, PROJECTOR_ROWS):
        skeleton.setPositions(rollout.coordinates[first])
        block = slice(first, first + PROJECTOR_ROWS)
        wrenches[block] += differences[block] @ range_projector(stacked_jacobian(skeleton, contacts))
    return dict(zip((contact.name for contact in contacts), np.hsplit(wrenches, len(contacts)), strict=True))

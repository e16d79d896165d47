"""Proving a plan: what DART's contact solver makes of its torques."""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np

from ..arrays import Array
from ..errors import InputError
from ..gravity import GRAVITY
from ..model.description import RobotDescription
from ..model.pose import movable_joints
from ..model.skeleton import build_skeleton
from ..model.urdf import load_description
from ..planning.plan import Plan
from .checks import contacts, goals, joints
from .checks.bounds import root_mean_square
from .checks.collisions import collision_faults
from .checks.custom import custom_faults, unchecked_notes
from .forking import beside
from .mechanism import joint_indices, shapeless_skeleton, stacked_wrenches
from .own_feet.trial import try_own_feet
from .result import Replay
from .rollout import Rollout, Simulation
from .wrenches import projectors

__all__ = ["Replay", "replay"]

Model = str | os.PathLike[str] | RobotDescription | None

FAULTS_TOLD = 3  # the earliest ones; later faults mostly follow from them
PROJECTOR_ROWS = 10  # rows that share one contact Jacobian
SQUEEZING = 1e-6  # share of a wrench's component that is left open; less is rounding


def replay(
    plan: Plan,
    open_loop: bool = False,
    robot: Model = None,
    friction: Mapping[str, float] | None = None,
) -> Replay:
    """Simulate a plan in DART, on ideal supports and then on the robot's own feet, and judge the results.

    Args:
        open_loop: Apply the planned torques with no feedback, in the first of the two.
        robot: Another URDF to simulate, with the plan's joint and link names. The controller is not told.
        friction: By contact, the support's coefficient in place of the scenario's.
    """
    if not isinstance(plan, Plan):
        raise InputError(f"{plan!r} is not a plan", "Read a plan folder with load_plan first.", field="plan")
    robot = robot_for(plan, robot)
    simulation = Simulation(plan, shapeless_skeleton(robot, plan.base is not None), open_loop, friction)
    with beside(simulation.run) as record:
        shaped = build_skeleton(robot, plan.base is not None)
        trial = try_own_feet(plan, shaped, friction)
        rollout = simulation.rollout(record())
    track, (wrenches, differences, notes) = rollout.track, _compare_wrenches(plan, rollout)
    errors, output = contacts.wrench_errors(plan, rollout, differences), track.point(plan.scenario.output)
    faults = sorted(
        [
            *contacts.wrench_faults(plan, errors),
            *contacts.footing_faults(plan, rollout),
            *goals.goal_faults(plan, rollout),
            *goals.via_faults(plan, rollout),
            *goals.level_faults(plan, track),
            *goals.keep_out_faults(plan, output),
            *joints.joint_faults(plan, rollout),
            *joints.rest_faults(plan, rollout),
            *custom_faults(plan, rollout, wrenches),
            *collision_faults(plan, shaped, track.coordinates),
        ]
    )
    return Replay(
        passed=not faults and not trial.reason,
        reason=" ".join([*map(str, faults[:FAULTS_TOLD]), trial.reason]).strip(),
        force_rms=max(map(root_mean_square, errors[:, :, 0].T), default=0.0),
        force_peak=float(errors[:, :, 0].max(initial=0.0)),
        slip=max((float(slip.max()) for _, _, slip in contacts.stance_paths(plan, rollout)), default=0.0),
        goal_error=goals.goal_error(plan, track),
        time=plan.time[: len(output)],
        coordinates=track.coordinates,
        output=output,
        wrenches={contact.name: wrenches[:, index] for index, contact in enumerate(plan.scenario.contacts)},
        effort=rollout.effort,
        own_feet=trial.result,
        notes=(*notes, *unchecked_notes(plan), *trial.notes),
    )


def robot_for(plan: Plan, robot: Model) -> RobotDescription:
    """The plan's own robot, or another that fits the plan.

    A file's meshes are also sought in the plan's packages, and a xacro file gets the scenario's arguments.
    """
    if robot is None:
        return plan.robot
    if not isinstance(robot, RobotDescription):
        arguments = plan.scenario.robot.arguments
        robot = load_description(os.fspath(robot), Path.cwd(), plan.robot.packages, arguments, strict=False)
    robot = replace(robot, payloads=plan.robot.payloads)
    joint_indices(plan, skeleton := shapeless_skeleton(robot, plan.base is not None), robot.file)
    if extra := [name for name in movable_joints(skeleton) if name not in plan.joint_names]:
        raise InputError(
            f"the plan has no torques for joint '{extra[0]}'", "Fix that joint, or plan again.", robot.file
        )
    return robot


def _compare_wrenches(plan: Plan, rollout: Rollout) -> tuple[Array, Array, list[str]]:
    """DART's wrenches and their difference from the plan's, both (rows, contacts, 6), and a note on what that omits."""
    skeleton, shape = rollout.track.skeleton, rollout.wrenches.shape
    if not plan.scenario.contacts:
        return rollout.wrenches, rollout.wrenches, []
    wrenches, planned = rollout.wrenches.reshape(shape[0], -1).copy(), stacked_wrenches(plan)[: shape[0]]
    omitted, squeezing = np.zeros_like(planned), np.zeros(planned.shape[1], bool)
    for index, (given, internal) in enumerate(projectors(plan, skeleton, rollout.track.coordinates[::PROJECTOR_ROWS])):
        block = slice(index * PROJECTOR_ROWS, (index + 1) * PROJECTOR_ROWS)
        wrenches[block] = wrenches[block] @ given
        omitted[block], squeezing = (
            (wrenches[block] - planned[block]) @ internal,
            squeezing | (internal.diagonal() > SQUEEZING),
        )
    notes = []
    if squeezing.any():
        involved = np.unique(np.flatnonzero(squeezing) // 6)
        names = ", ".join(f"'{plan.scenario.contacts[index].name}'" for index in involved)
        share = np.hypot.reduce(omitted.reshape(shape)[:, :, :3], axis=2).max() / (GRAVITY * skeleton.getMass())
        notes.append(
            f"The forces with which the contacts {names} squeeze the robot between them were not compared, because "
            f"rigid bodies leave them open. In them DART differs from the plan by up to {share:.1%} of the weight."
        )
    return wrenches.reshape(shape), (wrenches - planned - omitted).reshape(shape), notes

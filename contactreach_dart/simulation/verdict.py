"""Holding a simulated motion against its plan."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..arrays import Array, Skeleton
from ..gravity import GRAVITY
from ..model.limits import joint_limits
from ..model.pose import movable_joints
from ..planning.plan import STEP, Plan
from ..scenario.spec import Box
from .mechanism import gyration_radius, joint_indices
from .rollout import Rollout

FORCE_RMS = 0.01  # share of the robot's weight
FORCE_PEAK = 0.05  # share of the robot's weight
SLIP = 1e-3  # m
GOAL_ERROR = 5e-3  # m
TRACKING = 1e-3  # m by which the output or a sliding joint may pass a bound that the plan touches
ANGLE_TRACKING = 5e-3  # rad; the same for a turning joint
SPEED_TRACKING = 0.05  # share of a speed limit
EFFORT_RMS = 0.05  # share of a joint's largest planned effort that feedback may add


@dataclass(frozen=True, order=True)
class Fault:
    """One way in which a replay left its plan, and the row at which it did."""

    row: int
    text: str

    def __str__(self) -> str:
        return f"At {self.row * STEP:.3f} s {self.text}."


def force_errors(plan: Plan, wrenches: dict[str, Array], weight: float) -> dict[str, Array]:
    """By contact, the length of simulated minus planned force as a share of the weight, (rows,)."""
    return {
        name: np.linalg.norm((wrench - plan.wrenches[name][: len(wrench)])[:, :3], axis=1) / weight
        for name, wrench in wrenches.items()
    }


def root_mean_square(values: Array) -> float:
    """Of all the values."""
    return float(np.hypot.reduce(values) / np.sqrt(len(values)))


def goal_error(plan: Plan, rollout: Rollout) -> float:
    """From the last simulated output to the goal, in m."""
    goal = plan.scenario.goal
    target = goal.position or (plan.output[0] + np.array(goal.offset) if goal.offset else plan.output[-1])
    return float(np.linalg.norm(rollout.output[-1] - target))


def force_faults(errors: dict[str, Array]) -> Iterator[Fault]:
    """Contacts whose force differs from the plan's."""
    for name, error in errors.items():
        rms, peak = root_mean_square(error), error.max()
        if rms > FORCE_RMS or peak > FORCE_PEAK:
            yield Fault(
                _first(error, FORCE_RMS if rms > FORCE_RMS else FORCE_PEAK),
                f"the force at contact '{name}' left the plan: by {rms:.2%} of the robot's weight RMS and {peak:.2%} "
                f"at {error.argmax() * STEP:.3f} s ({FORCE_RMS:.0%} and {FORCE_PEAK:.0%} are allowed)",
            )


def footing_faults(plan: Plan, rollout: Rollout) -> Iterator[Fault]:
    """Contacts that slid, tipped or lifted, and a simulation that had to stop."""
    for contact, slip in zip(plan.scenario.contacts, rollout.slip.T, strict=True):
        if slip.max() > SLIP:
            amount = f"{slip.max() * 1e3:.1f} mm in all ({SLIP * 1e3:g} mm is allowed)"
            yield Fault(_first(slip, SLIP), f"contact '{contact.name}' slipped or lifted, by {amount}")
    if rollout.stopped:
        yield Fault(len(rollout.output) - 1, f"the simulation stopped, because {rollout.stopped}")


def goal_faults(plan: Plan, rollout: Rollout) -> Iterator[Fault]:
    """A motion that ran to its end and missed the goal."""
    error, allowed = goal_error(plan, rollout), max(GOAL_ERROR, plan.scenario.goal.tolerance + TRACKING)
    if error > allowed and not rollout.stopped:
        astray = np.linalg.norm(rollout.output - plan.output, axis=1)
        missed = f"ended {error * 1e3:.1f} mm from the goal ({allowed * 1e3:g} mm is allowed)"
        if astray.max() > TRACKING:
            yield Fault(_first(astray, TRACKING), f"the output left its planned path, and it {missed}")
        else:
            yield Fault(len(astray) - 1, f"the output {missed}")


def keep_out_faults(plan: Plan, rollout: Rollout) -> Iterator[Fault]:
    """Regions that the output entered."""
    for index, region in enumerate(plan.scenario.keep_out):
        gap = rollout.output - region.center
        if isinstance(region, Box):
            depth = (np.array(region.size) / 2 - np.abs(gap)).min(axis=1)
            # A thin wall has no depth to speak of, so a path through its middle counts too.
            allowed = min(TRACKING, min(region.size) / 4)
        else:
            depth = region.radius - np.linalg.norm(gap, axis=1)
            allowed = min(TRACKING, region.radius / 2)
        if depth.max() > allowed:
            yield Fault(_first(depth, allowed), f"the output entered keep_out[{index}], by {depth.max() * 1e3:.1f} mm")


def joint_faults(plan: Plan, skeleton: Skeleton, rollout: Rollout) -> Iterator[Fault]:
    """Joints that passed a limit or left their lock or leader, and motors that had to do more than was planned."""
    joints, spec = movable_joints(skeleton), plan.scenario.robot
    limits = joint_limits(skeleton, spec)
    positions = dict(zip(plan.joint_names, rollout.coordinates[:, joint_indices(plan, skeleton)].T, strict=True))
    weight, size = GRAVITY * skeleton.getMass(), gyration_radius(skeleton)
    for column, (name, position) in enumerate(positions.items()):
        index, slides = list(joints).index(name), joints[name].getType() == "PrismaticJoint"
        unit, effort_unit, tracking = ("m", "N", TRACKING) if slides else ("rad", "N m", ANGLE_TRACKING)
        speed = np.abs(np.diff(position, prepend=position[0])) / STEP
        outside = np.maximum(limits.lower[index] - position, position - limits.upper[index])
        checks = [
            ("passed its position limit", outside, tracking, unit),
            (
                "passed its speed limit",
                speed - limits.velocity[index],
                SPEED_TRACKING * limits.velocity[index],
                f"{unit}/s",
            ),
        ]
        if name in spec.locked:
            checks.append(("left its locked position", np.abs(position - position[0]), tracking, unit))
        if rule := plan.robot.mimics.get(name):
            lag = np.abs(position - rule.multiplier * positions[rule.leader] - rule.offset)
            checks.append((f"stopped following '{rule.leader}'", lag, tracking, unit))
        for what, excess, allowed, excess_unit in checks:
            if excess.max() > allowed:
                yield Fault(_first(excess, allowed), f"joint '{name}' {what}, by {excess.max():.3g} {excess_unit}")
        added = np.abs(rollout.effort[:, column] - plan.effort[: len(position), column])
        # A force error that passes takes this much effort, and so does friction in a joint that stands still.
        floor = FORCE_RMS * weight * (1.0 if slides else size) + joints[name].getCoulombFriction(0)
        allowed = EFFORT_RMS * np.abs(plan.effort[:, column]).max() + floor
        if (rms := root_mean_square(added)) > allowed:
            amount = f"{rms:.3g} {effort_unit} RMS ({allowed:.3g} is allowed)"
            yield Fault(_first(added, allowed), f"the effort at joint '{name}' left the plan, by {amount}")


def _first(values: Array, bound: float) -> int:
    return int(np.argmax(values > bound))

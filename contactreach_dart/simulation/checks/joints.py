"""Whether the joints and motors kept to their limits and their plan, and came to rest."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ...arrays import Array, Skeleton
from ...gravity import GRAVITY
from ...model.limits import joint_limits
from ...model.pose import movable_joints
from ...planning.plan import STEP, Plan
from ..mechanism import gyration_radius
from ..rollout import Rollout
from .bounds import ANGLE_TRACKING, STANDING, TRACKING, Fault, bounds_for, first_above, root_mean_square

SPEED_TRACKING = 0.05  # share of a speed or power limit
EFFORT_ROUNDING = 1e-3  # share of an effort limit by which a plan may pass it
EFFORT_RMS = 0.05  # share of a joint's largest planned effort that feedback may add
REST_SPEED = 0.1  # rad/s or m/s; several times what tracking leaves at the end of a brisk motion


def joint_faults(plan: Plan, rollout: Rollout) -> Iterator[Fault]:
    """Joints that passed a limit or left their lock or leader, and motors that had to do more than was planned."""
    track, spec, rows = rollout.track, plan.scenario.robot, len(rollout.effort)
    joints, limits = movable_joints(track.skeleton), joint_limits(track.skeleton, spec)
    efforts_allowed = feedback_allowed(plan, track.skeleton)
    for column, name in enumerate(plan.joint_names):
        index, slides = list(joints).index(name), joints[name].getType() == "PrismaticJoint"
        unit, effort_unit, tracking = ("m", "N", TRACKING) if slides else ("rad", "N m", ANGLE_TRACKING)
        position, effort, planned = track.joint(name), rollout.effort[:, column], plan.effort[:rows, column]
        velocity = np.gradient(position, STEP) if rows > 1 else np.zeros(1)
        power = np.abs(bounds_for(plan).averaged(effort * velocity))
        outside = np.maximum(limits.lower[index] - position, position - limits.upper[index])
        checks = [("passed its position limit", outside, tracking, unit)]
        for what, values, limit, share, limit_unit in (
            ("passed its speed limit", np.abs(velocity), limits.velocity[index], SPEED_TRACKING, f"{unit}/s"),
            ("passed its power limit", power, limits.power[index], SPEED_TRACKING, "W"),
            (
                "was asked for more than its effort limit",
                np.abs(planned),
                limits.effort[index],
                EFFORT_ROUNDING,
                effort_unit,
            ),
        ):
            checks.append((what, values - limit, share * limit, limit_unit))
        if name in spec.locked:
            checks.append(("left its locked position", np.abs(position - position[0]), tracking, unit))
        if rule := plan.robot.mimics.get(name):
            lag = np.abs(position - rule.multiplier * track.joint(rule.leader) - rule.offset)
            checks.append((f"stopped following '{rule.leader}'", lag, tracking, unit))
        for what, excess, allowed, excess_unit in checks:
            if excess.max() > allowed:
                yield Fault(first_above(excess, allowed), f"joint '{name}' {what}, by {excess.max():.3g} {excess_unit}")
        added = np.abs(effort - planned)
        allowed = efforts_allowed[column]
        if (rms := root_mean_square(added)) > allowed:
            amount = f"{rms:.3g} {effort_unit} RMS ({allowed:.3g} is allowed)"
            yield Fault(first_above(added, allowed), f"the effort at joint '{name}' left the plan, by {amount}")


def feedback_allowed(plan: Plan, skeleton: Skeleton) -> Array:
    """The effort that feedback may add at each of the plan's joints."""
    joints = [skeleton.getJoint(name) for name in plan.joint_names]
    size = gyration_radius(skeleton)
    levers = np.array([1.0 if joint.getType() == "PrismaticJoint" else size for joint in joints])
    # A force error that passes takes some effort, and so does friction in a joint that stands still.
    floor = STANDING.force_rms * GRAVITY * skeleton.getMass() * levers + [j.getCoulombFriction(0) for j in joints]
    return np.asarray(EFFORT_RMS * np.abs(plan.effort).max(axis=0) + floor)


def rest_faults(plan: Plan, rollout: Rollout) -> Iterator[Fault]:
    """The fastest joint, or the base, if the robot still moves at the end."""
    end, skeleton = rollout.track.take(slice(-3, None)), rollout.track.skeleton
    if rollout.stopped:
        return
    # A rotation matrix changes sqrt(2) times as fast as it turns.
    base = end.transform(skeleton.getBodyNode(0).getName())[:, :3]
    paths = {("the base", "m/s"): base[:, :, 3], ("the base", "rad/s"): base[:, :, :3].reshape(-1, 9) / np.sqrt(2)}
    for name, joint in movable_joints(skeleton).items():
        paths[f"joint '{name}'", "m/s" if joint.getType() == "PrismaticJoint" else "rad/s"] = end.joint(name)
    differences = np.array([0.5, -2.0, 1.5] if len(base) == 3 else [-1.0, 1.0]) / STEP  # the speed in the last row
    speeds = {key: float(np.linalg.norm(differences @ path)) for key, path in paths.items()}
    (name, unit), speed = max(speeds.items(), key=lambda entry: entry[1])
    if speed > REST_SPEED:
        amount = f"{speed:.3g} {unit} ({REST_SPEED:g} is allowed)"
        yield Fault(len(plan.time) - 1, f"the motion ended, but {name} still moved at {amount}")

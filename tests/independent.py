"""Pinocchio's opinion of a plan. It shares no code with the planner, and differences the positions for itself."""

import numpy as np
import pinocchio as pin

from contactreach_dart.scenario.paths import resolve
from contactreach_dart.scenario.spec import Box

STEP = 1e-3


def pinocchio_model(scenario):
    path = resolve(scenario.robot.urdf, scenario.folder, scenario.robot.packages)
    return pin.buildModelFromUrdf(str(path), *[pin.JointModelFreeFlyer()] * scenario.robot.floating)


def configurations(model, names, positions, bases=None):
    q = np.tile(pin.neutral(model), (len(positions), 1))
    if bases is not None:
        q[:, :7] = bases
    for name, angles in zip(names, positions.T, strict=True):
        joint = model.joints[model.getJointId(name)]
        columns = [angles] if joint.nq == 1 else [np.cos(angles), np.sin(angles)]
        q[:, joint.idx_q : joint.idx_q + joint.nq] = np.transpose(columns)
    return q


def link_pose(model, data, link, position=(0, 0, 0), rpy=(0, 0, 0)):
    offset = pin.SE3(pin.rpy.rpyToMatrix(*rpy), np.array(position, float))
    return data.oMf[model.getFrameId(link, pin.FrameType.BODY)] * offset


def one_sided_rates(model, q, row):
    """Velocity and acceleration from the rows before, and from those after. They are exact for a cubic, and a
    spline's knot, where the jerk jumps, can lie on one side only."""
    for side in (-1, 1):
        if 0 <= row + 3 * side < len(q):
            moves = np.array([pin.difference(model, q[row], q[row + side * k]) for k in (1, 2, 3)])
            yield side * ([18, -9, 2] @ moves) / (6 * STEP), [-5, 4, -1] @ moves / STEP**2


def assert_sound(plan, stride=7):
    """The plan starts at the start, ends at rest at the goal, and obeys physics and the scenario in between."""
    scenario, model = plan.scenario, pinocchio_model(plan.scenario)
    data, weight = model.createData(), 9.81 * pin.computeTotalMass(model)
    q = configurations(model, plan.joint_names, plan.position, plan.base)
    columns = [model.joints[model.getJointId(name)].idx_v for name in plan.joint_names]
    outputs, anchors, worst, largest = [], {}, 0.0, weight * 0.01
    for row in [*range(0, len(q) - 1, stride), len(q) - 1]:
        needed = np.array(
            [pin.rnea(model, data, q[row], v, a) + model.damping * v for v, a in one_sided_rates(model, q, row)]
        )
        largest = max(largest, np.abs(needed).max())
        pin.framesForwardKinematics(model, data, q[row])
        for contact in scenario.contacts:
            pose = link_pose(model, data, contact.link, contact.position, contact.rpy)
            anchor, wrench = anchors.setdefault(contact.name, pose), plan.wrenches[contact.name][row]
            assert np.abs(pose.translation - anchor.translation).max() < 1e-6
            assert not contact.size or np.abs(pose.rotation - anchor.rotation).max() < 1e-6
            frame = model.getFrameId(contact.link, pin.FrameType.BODY)
            lever = pose.translation - data.oMf[frame].translation
            jacobian = pin.computeFrameJacobian(model, data, q[row], frame, pin.LOCAL_WORLD_ALIGNED).reshape(6, -1)
            needed -= np.concatenate([wrench[:3], wrench[3:] + np.cross(lever, wrench[:3])]) @ jacobian
        supplied = plan.effort[row] + plan.coupling[row]
        for name, mimic in plan.robot.mimics.items():
            follower = plan.joint_names.index(name)
            supplied[plan.joint_names.index(mimic.leader)] -= mimic.multiplier * plan.coupling[row, follower]
        needed[:, columns] -= supplied - model.friction[columns] * np.tanh(plan.velocity[row] / 1e-3)
        worst = max(worst, np.abs(needed).max(1).min())
        output = scenario.output
        point = link_pose(model, data, output.link, output.position).translation if output.link else None
        outputs.append((pin.centerOfMass(model, data, q[row]) if point is None else point)[list(output.axes)])
        assert np.abs(outputs[-1] - plan.output[row]).max() < 1e-8
    assert worst < max(0.001 * largest, 1e-4 * weight)  # the second is what an unpowered axis may be left with
    goal = scenario.goal.position or outputs[0] + scenario.goal.offset
    assert np.linalg.norm(outputs[-1] - goal) <= scenario.goal.tolerance
    assert np.abs(plan.velocity[[0, -1]]).max() < 1e-9
    for name, value in scenario.start.joints.items():
        assert abs(plan.position[0, plan.joint_names.index(name)] - value) < 1e-9
    _assert_within_limits(plan, model)
    for contact in scenario.contacts:
        _assert_in_cone(contact, anchors[contact.name].rotation, plan.wrenches[contact.name] / weight)
    for region in scenario.keep_out:
        away = plan.output - region.center
        if isinstance(region, Box):
            assert (2 * np.abs(away) >= region.size).any(1).all()
        else:
            assert np.linalg.norm(away, axis=1).min() >= region.radius


def _assert_within_limits(plan, model):
    for column, name in enumerate(plan.joint_names):
        joint, given = model.joints[model.getJointId(name)], plan.scenario.robot.limits.get(name)
        position, velocity, effort = (values[:, column] for values in (plan.position, plan.velocity, plan.effort))
        own = model.lowerPositionLimit[joint.idx_q], model.upperPositionLimit[joint.idx_q]
        lower, upper = (given and given.position) or (own if joint.nq == 1 else (-np.inf, np.inf))
        assert lower - 1e-9 <= position.min() and position.max() <= upper + 1e-9
        assert np.abs(velocity).max() <= ((given and given.velocity) or model.velocityLimit[joint.idx_v] or np.inf)
        assert np.abs(effort).max() <= ((given and given.effort) or model.effortLimit[joint.idx_v] or np.inf)
        assert np.abs(effort * velocity).max() <= ((given and given.power) or np.inf)
        assert name not in plan.scenario.robot.passive or not effort.any()
        assert name not in plan.scenario.robot.locked or not np.ptp(position)


def _assert_in_cone(contact, rotation, wrenches):
    normal = rotation[:, 2] if contact.size else np.array(contact.normal)
    load = wrenches[:, :3] @ normal
    assert (np.linalg.norm(np.cross(wrenches[:, :3], normal), axis=1) <= contact.friction * load + 1e-9).all()
    levers = np.array([*contact.size[::-1], sum(contact.size) * contact.friction]) / 2 if contact.size else np.zeros(3)
    assert (np.abs(wrenches[:, 3:] @ rotation) <= np.outer(load, levers) + 1e-9).all()

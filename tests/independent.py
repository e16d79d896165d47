"""Pinocchio's opinion of a plan. It shares no code with the planner, and differences the positions for itself."""

import numpy as np
import pinocchio as pin
from scipy.spatial.transform import Rotation

from contactreach_dart.scenario.paths import resolve
from contactreach_dart.scenario.spec import Box

STEP = 1e-3


def pinocchio_model(scenario):
    path = resolve(scenario.robot.urdf, scenario.folder, scenario.robot.packages)
    model = pin.buildModelFromUrdf(str(path), *[pin.JointModelFreeFlyer()] * scenario.robot.floating)
    for load in scenario.robot.payloads:
        frame = model.frames[model.getFrameId(load.link, pin.FrameType.BODY)]
        mass = pin.Inertia(load.mass, np.array(load.position), np.zeros((3, 3)))
        model.appendBodyToJoint(frame.parentJoint, mass, frame.placement)
    return model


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


def assert_sound(plan, stride=7, moving=False):
    """The plan starts at the start, unless it is `moving`, meets its goals and ends at rest, and obeys physics and the
    scenario in between."""
    scenario, model = plan.scenario, pinocchio_model(plan.scenario)
    q = configurations(model, plan.joint_names, plan.position, plan.base)
    rows = [*range(0, len(q) - 1, stride), len(q) - 1]
    _assert_dynamics(plan, model, q, rows)
    _assert_within_limits(plan, model)
    for contact in scenario.contacts:
        _assert_contact(plan, model, q, contact)
    if scenario.output:
        outputs = _points(model, q[rows], scenario.output.link, scenario.output.position)[:, scenario.output.axes]
        assert np.abs(outputs - plan.output[rows]).max() < 1e-8
    _assert_goals(plan, model, q)
    assert np.abs(plan.velocity[[-1] if moving else [0, -1]]).max() < 1e-9
    for name, value in {} if moving else scenario.start.joints.items():
        assert abs(plan.position[0, plan.joint_names.index(name)] - value) < 1e-9
    for region in scenario.keep_out:
        away = plan.output - region.center
        if isinstance(region, Box):
            assert (2 * np.abs(away) >= region.size).any(1).all()
        else:
            assert np.linalg.norm(away, axis=1).min() >= region.radius


def frames(model, q, link, position=(0, 0, 0), rpy=(0, 0, 0)):
    """Of a point on a link, (rows, 4, 4)."""
    data, found = model.createData(), []
    for row in q:
        pin.framesForwardKinematics(model, data, row)
        found.append(link_pose(model, data, link, position, rpy).homogeneous)
    return np.array(found)


def _points(model, q, link, position):
    if link:
        return frames(model, q, link, position)[:, :3, 3]
    data = model.createData()
    return np.array([pin.centerOfMass(model, data, row) for row in q])


def _assert_dynamics(plan, model, q, rows):
    data, weight = model.createData(), 9.81 * pin.computeTotalMass(model)
    columns = [model.joints[model.getJointId(name)].idx_v for name in plan.joint_names]
    worst, largest = 0.0, weight * 0.01
    for row in rows:
        needed = np.array(
            [pin.rnea(model, data, q[row], v, a) + model.damping * v for v, a in one_sided_rates(model, q, row)]
        )
        largest = max(largest, np.abs(needed).max())
        pin.framesForwardKinematics(model, data, q[row])
        for contact in plan.scenario.contacts:
            frame, wrench = model.getFrameId(contact.link, pin.FrameType.BODY), plan.wrenches[contact.name][row]
            lever = link_pose(model, data, contact.link, contact.position).translation - data.oMf[frame].translation
            jacobian = pin.computeFrameJacobian(model, data, q[row], frame, pin.LOCAL_WORLD_ALIGNED).reshape(6, -1)
            needed -= np.concatenate([wrench[:3], wrench[3:] + np.cross(lever, wrench[:3])]) @ jacobian
        supplied = plan.effort[row] + plan.coupling[row]
        for name, mimic in plan.robot.mimics.items():
            follower = plan.joint_names.index(name)
            supplied[plan.joint_names.index(mimic.leader)] -= mimic.multiplier * plan.coupling[row, follower]
        needed[:, columns] -= supplied - model.friction[columns] * np.tanh(plan.velocity[row] / 1e-3)
        worst = max(worst, np.abs(needed).max(1).min())
    if all(rows.all() for rows in plan.touching.values()):
        assert worst < max(0.001 * largest, 1e-4 * weight)  # the second is what an unpowered axis may be left with
    else:
        assert worst < 0.002 * max(largest, weight)  # a swing is no cubic, so its differences are less exact


def _assert_contact(plan, model, q, contact):
    """While it is down it stays in place, or rolls, and its wrench is in its cone. In the air it carries nothing."""
    down, wrenches = plan.touching[contact.name], plan.wrenches[contact.name] / (9.81 * pin.computeTotalMass(model))
    assert not wrenches[~down].any()
    for first, end in np.flatnonzero(np.diff([0, *down, 0])).reshape(-1, 2):
        own, loads = frames(model, q[first:end], contact.link, contact.position, contact.rpy), wrenches[first:end]
        landed = [each for each in plan.footholds if each.contact == contact.name and each.start < (first + 1) * STEP]
        normal = own[0, :3, 2] if contact.size else landed[-1].frame[:3, 2] if landed else np.array(contact.normal)
        moved = own[:, :3, 3] - own[0, :3, 3]
        if contact.radius and loads[:, 3:].any():
            turns = Rotation.from_matrix(own[1:, :3, :3] @ own[:-1, :3, :3].mT).as_rotvec()
            assert np.abs(moved[1:] - np.cumsum(np.cross(turns, contact.radius * normal), axis=0)).max() < 1e-4
            loads = loads + np.pad(np.cross(contact.radius * normal, loads[:, :3]), ((0, 0), (3, 0)))
        else:
            assert np.abs(moved).max() < 1e-6
        assert not contact.size or np.abs(own[:, :3, :3] - own[0, :3, :3]).max() < 1e-6
        _assert_in_cone(contact, own[0, :3, :3], normal, loads)


def _assert_goals(plan, model, q):
    """The vias in their order, each for as long as it is held, then the goal; and the links that are kept level."""
    scenario, row = plan.scenario, 0
    for via in scenario.via:
        held = round((via.stop or 0) / STEP) + 1
        met = np.flatnonzero(np.convolve(_met(plan, model, q, via)[row:], np.ones(held), "valid") == held)
        assert len(met), via
        row += met[0] + held - 1
    assert _met(plan, model, q, scenario.goal, [0, -1])[-1]
    for link, tilt in scenario.keep_level.items():
        rotations = frames(model, q, link)[:, :3, :3]
        assert (rotations[:, 2] @ rotations[0, 2]).min() >= np.cos(tilt)


def _met(plan, model, q, goal, rows=slice(None)):
    """In which of some rows, of which the first is the start, every part of a goal is met."""
    q, output, met = q[rows], plan.scenario.output, []
    parts = [(link, part.point, (0, 1, 2), part) for link, part in goal.links.items()]
    for link, point, axes, part in parts + ([(output.link, output.position, output.axes, goal)] if output else []):
        if part.position or part.offset:
            places = _points(model, q, link, point)[:, axes]
            met.append(np.linalg.norm(places - (part.position or places[0] + part.offset), axis=1) <= goal.tolerance)
        if part.rpy or part.turn:
            turned = Rotation.from_matrix(frames(model, q, link)[:, :3, :3])
            target = (
                Rotation.from_euler("xyz", part.rpy) if part.rpy else Rotation.from_euler("xyz", part.turn) * turned[0]
            )
            met.append((turned * target.inv()).magnitude() <= goal.angle_tolerance)
    for name, target in goal.joints.items():
        met.append(np.abs(plan.position[rows, plan.joint_names.index(name)] - target) <= goal.angle_tolerance)
    assert met
    return np.all(met, axis=0)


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


def _assert_in_cone(contact, rotation, normal, wrenches):
    load = wrenches[:, :3] @ normal
    assert (np.linalg.norm(np.cross(wrenches[:, :3], normal), axis=1) <= contact.friction * load + 1e-9).all()
    levers = np.array([*contact.size[::-1], sum(contact.size) * contact.friction]) / 2 if contact.size else np.zeros(3)
    assert (np.abs(wrenches[:, 3:] @ rotation) <= np.outer(load, levers) + 1e-9).all()

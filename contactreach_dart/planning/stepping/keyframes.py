"""Poses with the contacts at given places, by inverse kinematics. They guide the search, and need not be exact."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.spatial.transform import Rotation

from ...arrays import Array, Mask
from ...model.pose import placement
from ...model.robot import Robot
from ...scenario.spec import ZERO, Contact, Output
from ...task.goals import Goal, PointGoal, RotationGoal
from ...task.places import contact_frames
from ...task.poses import unconstrained
from ...task.posture import Posture

HARD = 100.0  # weight of a contact's place and of a joint's limit, beside the preferences among poses
GOAL = 30.0  # of a goal's part, which gives way to those
BALANCED = 1.5  # of the centre of mass over the middle of the loaded feet
DAMPING = 0.02
LONGEST_STEP = 0.4  # rad or robot lengths
MOST_STEPS = 30
SETTLED = 2e-3  # rad or robot lengths of a step
INSIDE_LIMITS = 0.02  # rad or robot lengths


@dataclass(frozen=True)
class Wish:
    """A goal whose target may differ from pose to pose, with a weight for each pose."""

    goal: Goal
    weights: Array


def contact_wishes(contact: Contact, frames: Array, weights: Array) -> list[Wish]:
    """That a contact has some frames: its centre, and for a rectangle its orientation too."""
    wishes = [Wish(PointGoal(contact.name, "", frames[:, :3, 3], 0.0, Output(contact.link, contact.position)), weights)]
    if contact.size:
        rotations = frames[:, :3, :3] @ placement(ZERO, contact.rpy)[:3, :3].T
        wishes.append(Wish(RotationGoal(contact.name, "", rotations, 0.0, contact.link), weights))
    return wishes


def balance_wish(frames: Sequence[Array], loaded: Mask) -> Wish:
    """That the centre of mass is over the middle of the contacts that are ``loaded``, (poses, contacts), and level."""
    loaded = loaded & (np.array(frames)[:, :, 2, 2].T > 0.7)
    middle = np.einsum("pc,cpx->px", loaded, np.array(frames)[:, :, :2, 3]) / np.maximum(
        loaded.sum(1, keepdims=True), 1
    )
    return Wish(PointGoal("", "", middle, 0.0, Output(None, ZERO, (0, 1))), BALANCED * np.minimum(loaded.sum(1), 1))


def solve_keyframes(robot: Robot, posture: Posture, seeds: Array, wishes: Sequence[Wish]) -> Array:
    """From each seed, the pose that best meets the wishes and the preferences, within the joint limits."""
    joints, q = robot.joints, seeds.copy()
    lower, upper = (
        np.concatenate([np.full(joints.base_axes, sign * np.inf), ends[joints.coordinates]])
        for sign, ends in ((-1, joints.limits.lower), (1, joints.limits.upper))
    )
    room = np.minimum(INSIDE_LIMITS * robot.unit, (upper - lower) / 4)
    for _ in range(MOST_STEPS):
        poses, beyond = unconstrained(robot, q), (q - q.clip(lower + room, upper - room)) / robot.unit
        weights = [wish.weights[:, None] / wish.goal.scale(robot.length) for wish in wishes]
        residuals = np.hstack(
            [posture.residuals(poses), *(w * wish.goal.error(poses) for w, wish in zip(weights, wishes, strict=True))]
        )
        parts = (w[..., None] * wish.goal.jacobian(poses) for w, wish in zip(weights, wishes, strict=True))
        jacobian = np.concatenate([posture.jacobian(poses), *parts], axis=1) * robot.unit
        hessian = jacobian.mT @ jacobian + (DAMPING + HARD**2 * (beyond != 0))[:, None] * np.eye(q.shape[1])
        step = np.linalg.solve(hessian, (np.vecmat(residuals, jacobian) + HARD**2 * beyond)[..., None])[..., 0]
        longest = np.abs(step).max(1, keepdims=True)
        q = q - robot.unit * step / np.maximum(longest / LONGEST_STEP, 1)
        if longest.max() < SETTLED:
            break
    return q.clip(lower, upper)


def carried_along(
    robot: Robot,
    pose: Array,
    contacts: Sequence[Contact],
    frames: Sequence[Array],
    counted: Mask,
    near_yaw: float = 0.0,
) -> Array:
    """A pose moved and turned about the vertical as a whole, as far as the ``counted`` contacts are from it."""
    before = np.array([contact_frames(robot, contact, pose[None])[0] for contact in contacts])
    after, weights = np.array(frames).swapaxes(0, 1), counted / np.maximum(counted.sum(1, keepdims=True), 1)
    middles = weights @ before[:, :3, 3], np.einsum("pc,pcx->px", weights, after[:, :, :3, 3])
    arms = [
        (each[..., :2, 3] - middle[:, None, :2]) @ [1, 1j]
        for each, middle in zip((before, after), middles, strict=True)
    ]
    flat = np.array([contact.size is not None for contact in contacts])
    turns = (after[:, :, :3, :3] @ before[:, :3, :3].mT)[:, :, :2, 0] @ [1, 1j] * flat * robot.length**2
    yaw = np.unwrap(np.angle(np.sum(weights * (arms[1] * arms[0].conj() + turns), axis=1) + 1e-12))
    yaw -= 2 * np.pi * np.round((yaw[0] - near_yaw) / (2 * np.pi))
    q = np.tile(pose, (len(after), 1))
    if not robot.joints.base_axes:  # such a base slides on joints of its own, which inverse kinematics finds at once
        return q
    turn = Rotation.from_rotvec(np.outer(yaw, [0, 0, 1]))
    q[:, :3] = middles[1] + turn.apply(pose[:3] - middles[0])
    squared = pose[3:6] @ pose[3:6] / 16
    x, y, z, w = np.append(pose[3:6] / 2, 1 - squared) / (1 + squared)  # this quaternion's sign keeps turns continuous
    cosine, sine = np.cos(yaw / 2), np.sin(yaw / 2)
    vector = np.column_stack([cosine * x - sine * y, cosine * y + sine * x, cosine * z + sine * w])
    q[:, 3:6] = 4 * vector / np.maximum(1 + cosine * w - sine * z, 1e-3)[:, None]
    return q

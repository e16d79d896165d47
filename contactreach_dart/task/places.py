"""Between the frames of movable contacts in the world and their places p."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
from scipy.spatial.transform import Rotation

from ..arrays import Array
from ..model.pose import placement
from ..model.robot import Robot
from ..scenario.spec import Contact, Output
from .contacts import ContactSet, Support


def contact_frames(robot: Robot, contact: Contact, q: Array) -> Array:
    """The (4, 4) transform from a contact to the world in each pose. A point's has the axes of its link."""
    frames = np.tile(np.eye(4), (len(q), 1, 1))
    frames[:, :3, :3] = robot.frame(contact.link).rotation(q)[0] @ placement(contact.position, contact.rpy)[:3, :3]
    frames[:, :3, 3] = robot.points(Output(contact.link, contact.position), q)
    return frames


def place(support: Support, frames: Array, near_turn: Array) -> Array:
    """The places at which a contact has some frames.

    Of the two turns that give a rotation, that nearer to a given one.
    """
    twists = np.pad(frames[:, :3, 3] - support.frame[:3, 3], ((0, 0), (0, 3)))
    if support.contact.size:
        turn = 4 * Rotation.from_matrix(frames[:, :3, :3] @ support.frame[:3, :3].T).as_mrp()
        both = np.array([turn, -16 * turn / np.maximum(np.sum(turn**2, axis=1, keepdims=True), 1e-30)])
        distances = np.linalg.norm(both - near_turn, axis=2)
        twists[:, 3:] = np.where(((distances[1] < distances[0]) & turn.any(1))[:, None], both[1], both[0])
    return np.asarray(twists @ support.to_places.T)


def base_turns(robot: Robot, q: Array) -> Array:
    """How far a floating base has turned from the robot's home in each pose; zero for any other base."""
    return q[:, 3:6] if robot.joints.base_axes else np.zeros((len(q), 3))


def places_of(contacts: ContactSet, q: Array) -> Array:
    """The places of all the contacts in one pose or in several."""
    poses, robot = np.atleast_2d(q), contacts.robot
    places = [
        place(each, contact_frames(robot, each.contact, poses), base_turns(robot, poses)) for each in contacts.supports
    ]
    return np.hstack(places).reshape(*q.shape[:-1], -1)


def footprint(contact: Contact) -> Array:
    """A rectangle's corners, or else the point, in the contact's link."""
    signs = np.array([[1, 1, 0], [1, -1, 0], [-1, -1, 0], [-1, 1, 0]])
    local = np.zeros((1, 3)) if contact.size is None else signs * np.array([*contact.size, 0.0]) / 2
    return np.asarray(local @ placement(contact.position, contact.rpy)[:3, :3].T + contact.position)


def turned(rotations: Array) -> Array:
    """The integral of the angular velocity, in the world, over a close series of rotations from the first on."""
    steps = rotations[1:] @ rotations[:-1].mT
    sines = (steps - steps.mT)[:, [2, 0, 1], [1, 2, 0]] / 2
    return np.cumsum(np.vstack([np.zeros(3), sines * (1 + np.sum(sines**2, axis=1, keepdims=True) / 6)]), axis=0)


def rolling(radius: float, normal: Array) -> Array:
    """The matrix from a ball's `turned` angles, as a row, to how far its centre moves if it rolls without slipping."""
    x, y, z = radius * normal
    return np.array([[0, -z, y], [z, 0, -x], [-y, x, 0]])


def rolled(rotations: Array, radius: float, normal: Array) -> Array:
    """How far a ball's centre has moved in each of a close series of rotations, if it rolls without slipping."""
    return turned(rotations) @ rolling(radius, normal)


def scaled_wrench(contacts: ContactSet, q: Array, wrenches: Mapping[str, Array], support: Array) -> Array:
    """The f that comes nearest to some contacts' wrenches in the world, in one pose; the others have none."""
    count = contacts.wrench.numel()
    units = contacts.wrenches(np.tile(q, (count, 1)), np.eye(count), support)
    parts = [
        np.linalg.lstsq(units[each.contact.name][each.columns].T, wrenches.get(each.contact.name, np.zeros(6)))[0]
        for each in contacts.supports
    ]
    return np.concatenate([np.zeros(0), *parts])

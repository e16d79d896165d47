"""Which supports a state stands on, and the pose that rests on them."""

from __future__ import annotations

import numpy as np
from scipy.spatial.transform import Rotation

from ...arrays import Array
from ...errors import InputError
from ...model.pose import normal_frame
from ...scenario.spec import Contact
from ...task.places import contact_frames
from ...task.scene import Scene
from ..stepping.landings import on_face
from .reading import Reading, base_coordinates
from .state import RobotState

EXACT = 1e-6  # m or rad; a contact that is nearer to its support is left as it is
NEAR = 0.04  # of the height of the centre of mass; a contact that is farther from its support is not on it
LEAST_NEAR = 0.015  # m
LEVER = 0.15  # of that height: a rectangle's turn counts as the arc of so long a lever
KEPT_TURN = 1e-4  # weight of the base's turn, which decides what one or two points leave open


def settle(scene: Scene, state: RobotState, reading: Reading) -> tuple[Array, dict[str, Array], float]:
    """The pose with its base moved so that it best fits its supports, their frames, and how far it was off, in m.

    A movable contact stays where it is along its support, unless the base is not known.

    Raises:
        InputError: Some contact is far from any support.
    """
    robot, q = scene.robot, reading.q
    contacts = [each.contact for each in scene.contacts.supports if each.contact.name in reading.down]
    expected = [_expected(scene, state, contact) for contact in contacts]
    if not reading.knows_base:
        q = _fitted(scene, q, contacts, expected)
    frames = [contact_frames(robot, contact, q[None])[0] for contact in contacts]
    supports = [
        _under(scene, *each) if scene.contacts.movable else each[2]
        for each in zip(contacts, frames, expected, strict=True)
    ]
    misses = [_miss(scene, *each) for each in zip(contacts, frames, supports, strict=True)]
    for contact, miss in zip(contacts, misses, strict=True):
        if miss > max(NEAR * scene.height, LEAST_NEAR):
            remedy = "Check the base's pose, and name the contacts that are down in 'touching'."
            remedy = remedy if scene.contacts.movable else "Without 'steps' or 'gait', contacts stay where they start."
            raise InputError(f"contact '{contact.name}' is {miss:.3g} m from its support", remedy, field="start")
    if (worst := max(misses, default=0.0)) > EXACT:
        q = _fitted(scene, q, contacts, supports)
    return q, {contact.name: frame for contact, frame in zip(contacts, supports, strict=True)}, worst


def _expected(scene: Scene, state: RobotState, contact: Contact) -> Array:
    """The frame of the stay that is nearest in time in the state's plan, or else of the scenario's start."""
    stays = [stay for stay in (state.plan.footholds if state.plan else ()) if stay.contact == contact.name]
    if stays and scene.contacts.movable:
        return min(stays, key=lambda stay: max(stay.start - state.time, state.time - stay.end)).frame
    return next(each.frame for each in scene.contacts.supports if each.contact is contact)


def _under(scene: Scene, contact: Contact, frame: Array, expected: Array) -> Array:
    """A contact's frame, put onto the plane of its expected support or, if that is nearer, onto the terrain."""
    center, radius = frame[:3, 3], contact.radius or 0.0
    planes = [(float((center - expected[:3, 3]) @ expected[:3, 2]), expected[:3, 2])]
    distance, normal = scene.terrain.distances(center)
    planes += [(float(distance) - radius, normal)] if abs(planes[0][0]) > LEAST_NEAR / 3 else []
    height, normal = min(planes, key=lambda plane: abs(plane[0]))
    own = frame.copy()
    own[:3, :3] = frame[:3, :3] if contact.size else normal_frame(tuple(normal))
    return on_face(contact, own, center - (height + radius) * normal, normal)


def _marks(scene: Scene, contact: Contact, frame: Array) -> Array:
    """A contact's centre or, for a rectangle, points around it that also show its turn."""
    offsets = LEVER * scene.height * np.array([[1, 0], [0, 1], [-1, 0], [0, -1]]) if contact.size else np.zeros((1, 2))
    return np.asarray(frame[:3, 3] + offsets @ frame[:3, :2].T)


def _miss(scene: Scene, contact: Contact, frame: Array, support: Array) -> float:
    return float(np.linalg.norm(_marks(scene, contact, frame) - _marks(scene, contact, support), axis=1).max())


def _fitted(scene: Scene, q: Array, contacts: list[Contact], supports: list[Array]) -> Array:
    """A pose with its floating base moved so that its contacts come nearest to some frames (Kabsch's method)."""
    robot = scene.robot
    if (base := robot.base_poses(q[None])) is None or not contacts:
        return q
    now = np.vstack([_marks(scene, contact, contact_frames(robot, contact, q[None])[0]) for contact in contacts])
    wanted = np.vstack([_marks(scene, *each) for each in zip(contacts, supports, strict=True)])
    axes = np.sqrt(KEPT_TURN) * scene.height * np.eye(3)
    turn = Rotation.align_vectors(*(np.vstack([each - each.mean(0), axes]) for each in (wanted, now)))[0]
    position = wanted.mean(0) + turn.apply(base[0, :3] - now.mean(0))
    return np.concatenate([base_coordinates(robot, position, turn * Rotation.from_quat(base[0, 3:])), q[6:]])

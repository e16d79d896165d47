"""From a scenario's steps to the frames in which their contacts land, and back."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence

import numpy as np
from scipy.spatial.transform import Rotation

from ...arrays import Array
from ...model.pose import normal_frame, placement
from ...scenario.spec import ZERO, Contact, Landing, Step
from ...task.goals import roll_pitch_yaw
from .timeline import Frames, PlacedStep

DIGITS = 6  # of the places and turns that are written; the turns of a long walk must not add up their rounding
Picker = Callable[[int, Contact, Array], Array]  # gives an open landing's frame from its step, contact and last frame


def place_steps(
    steps: Sequence[Step], contacts: Mapping[str, Contact], start: Frames, pick: Picker
) -> list[PlacedStep]:
    """Follow the steps from each contact's frame at the start."""
    frames, placed = dict(start), []
    for index, step in enumerate(steps):
        for name, landing in step.move.items():
            contact, frame = contacts[name], frames[name].copy()
            if contact.size:
                frame[:3, :3] = placement(ZERO, landing.turn or ZERO)[:3, :3] @ frame[:3, :3]
            else:
                frame[:3, :3] = normal_frame(landing.normal or contact.normal)
            if landing.position is None and landing.offset is None:
                frame = pick(index, contact, frame)
            else:
                frame[:3, 3] = landing.position or frame[:3, 3] + (landing.offset or ZERO)
            frames[name] = frame
        placed.append(
            PlacedStep(f"steps[{index}]", {name: frames[name] for name in step.move}, step.lift, step.duration)
        )
    return placed


def written_steps(
    steps: Sequence[tuple[PlacedStep, float]], contacts: Mapping[str, Contact], start: Frames
) -> tuple[Step, ...]:
    """Steps with the seconds that each took, as a scenario would give them."""
    frames, written = dict(start), []
    for step, seconds in steps:
        move = {}
        for name, frame in step.landings.items():
            turn, normal = _rounded(roll_pitch_yaw(frame[:3, :3] @ frames[name][:3, :3].T)), _rounded(frame[:3, 2])
            flat, tilted = contacts[name].size is not None, normal != _rounded(np.array(contacts[name].normal))
            move[name] = Landing(
                _rounded(frame[:3, 3]),
                None,
                turn if flat and any(turn) else None,
                normal if tilted and not flat else None,
            )
        frames |= step.landings
        written.append(Step(move, step.lift, round(seconds, 3) if move or step.duration else None))
    return tuple(written)


def on_face(contact: Contact, frame: Array, place: Array, normal: Array) -> Array:
    """A contact's frame, tilted onto a face and moved so that the contact touches it at a place."""
    moved = frame.copy()
    axis = np.cross(frame[:3, 2], normal)
    tilt = Rotation.from_rotvec(axis / np.sinc(np.arccos(np.clip(frame[:3, 2] @ normal, -1, 1)) / np.pi)).as_matrix()
    moved[:3, :3] = tilt @ frame[:3, :3] if contact.size else normal_frame(tuple(normal))
    moved[:3, 3] = place + (contact.radius or 0.0) * normal
    return moved


def _rounded(values: Array) -> tuple[float, ...]:
    return tuple((values.round(DIGITS) + 0.0).tolist())

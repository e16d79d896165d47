"""Named poses from the SRDF that comes with a URDF."""

from __future__ import annotations

import difflib
from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy.spatial.transform import Rotation

from ..errors import InputError
from ..model.urdf.document import Element, Source, parse_xml
from ..model.urdf.live import origin_of
from ..scenario.spec import Vector
from ..scenario.text import read_text
from .limbs import mentions

FOLDERS = (".", "../srdf", "../config")  # from the URDF's
POSE_WORDS = ("sitting", "standing", "stand", "ready", "home", "homing", "default")  # the likeliest first
LEAST_MATCH = 0.5  # share of a pose's joints that the robot must have, or the pose is another robot's


@dataclass(frozen=True)
class NamedPose:
    """A ``<group_state>``: its joints that the robot has, and the base's orientation if it gives one."""

    name: str
    file: str
    joints: dict[str, float]
    base_rpy: Vector | None


def find_pose(urdf: Path, joints: Collection[str], needed: Collection[str]) -> tuple[NamedPose | None, list[str]]:
    """The best pose that sets most of the ``needed`` joints, and a note on each SRDF that could not be read."""
    files = sorted(file for folder in FOLDERS for file in (urdf.parent / folder).glob("*.srdf"))
    ranked, notes = [], []
    for file in files:
        try:
            states = parse_xml(read_text(file), Source(file.name)).all("group_state")
            poses = [pose for state in states if (pose := _read_pose(state, file.name, joints))]
        except InputError as error:
            notes.append(f"An SRDF was passed over: {error}")
            continue
        likeness = difflib.SequenceMatcher(None, file.stem, urdf.stem).ratio()
        for pose in poses:
            if len(pose.joints.keys() & needed) >= LEAST_MATCH * len(needed):
                words = [mentions(pose.name, [word]) for word in POSE_WORDS]
                ranked.append(((likeness, words, len(pose.joints)), pose))
    return (max(ranked, key=lambda entry: entry[0])[1] if ranked else None), notes


def _read_pose(state: Element, file: str, joints: Collection[str]) -> NamedPose | None:
    values, base_rpy = {}, None
    for entry in state.all("joint"):
        if len(entry.text("value").split()) == 7:
            quaternion, transform = entry.numbers("value", 7)[3:], np.eye(4)
            if any(quaternion):
                transform[:3, :3] = Rotation.from_quat(quaternion).as_matrix()
                base_rpy = tuple(round(angle, 7) + 0.0 for angle in origin_of(transform).rpy)
        elif entry.text("name") in joints and len(entry.text("value").split()) == 1:
            values[entry.text("name")] = entry.number("value")
    if not values or len(values) < LEAST_MATCH * len(state.all("joint")):
        return None
    return NamedPose(state.attributes.get("name", ""), file, values, base_rpy)

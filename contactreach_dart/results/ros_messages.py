"""A plan as ROS 2 messages, held as plain values so that the bag and the node need not share a ROS library."""

from __future__ import annotations

import re
import xml.etree.ElementTree as ET
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ..arrays import Array
from ..model.description import RobotDescription
from ..model.pose import set_start, support_frame
from ..model.skeleton import build_skeleton
from ..model.urdf.reader import stored_tree
from ..planning.plan import Plan

Fields = dict[str, Any]  # a message's fields by name, nested; those left out keep their defaults
NANOSECONDS = 10**9  # in a second
IDENTITY = np.array([0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 1.0])  # a position and a quaternion


@dataclass(frozen=True)
class Topic:
    """A topic's name and message type. A ``latched`` topic keeps its last message for late subscribers."""

    name: str
    type: str
    latched: bool = False

    @property
    def depth(self) -> int:
        """How many messages wait for a slow subscriber."""
        return 1 if self.latched else 100


DESCRIPTION = Topic("robot_description", "std_msgs/msg/String", latched=True)
TRAJECTORY = Topic("contactreach/joint_trajectory", "trajectory_msgs/msg/JointTrajectory", latched=True)
JOINT_STATES = Topic("joint_states", "sensor_msgs/msg/JointState")
TRANSFORMS = Topic("/tf", "tf2_msgs/msg/TFMessage")
STATIC_TRANSFORMS = Topic("/tf_static", "tf2_msgs/msg/TFMessage", latched=True)
Message = tuple[Topic, Fields]


def nanoseconds(seconds: float) -> int:
    """The nearest whole number of nanoseconds."""
    return round(float(seconds) * NANOSECONDS)


def time_fields(stamp: int) -> Fields:
    """A ``Time`` or a ``Duration``, from nanoseconds."""
    return {"sec": stamp // NANOSECONDS, "nanosec": stamp % NANOSECONDS}


def header(stamp: int, frame: str) -> Fields:
    """A ``Header``, from nanoseconds."""
    return {"stamp": time_fields(stamp), "frame_id": frame}


def vector(values: Any) -> Fields:
    """A ``Vector3`` or a ``Point`` from three numbers, or a ``Quaternion`` from four."""
    return dict(zip("xyzw", map(float, values), strict=False))


def description_text(robot: RobotDescription, local: bool = False) -> str:
    """The URDF with each mesh named by a URI. ``local`` also resolves packages, which ROS may not know, to files."""
    root = ET.fromstring(robot.xml)
    for mesh in root.iter("mesh"):
        name = mesh.get("filename", "")
        package, _, rest = name.removeprefix("package://").partition("/")
        if local and name.startswith("package://") and package in robot.packages:
            name = str(Path(robot.packages[package], rest).absolute())
        mesh.set("filename", Path(name).as_uri() if Path(name).is_absolute() else name)
    return ET.tostring(root, encoding="unicode")


def topic_word(name: str, taken: set[str]) -> str:
    """The nearest word to ``name`` that ROS allows in a topic and that is not ``taken``."""
    word = re.sub(r"[^A-Za-z0-9]+", "_", name)
    word = word if word[:1].isalpha() else f"contact_{word.lstrip('_')}"
    options = (word if count == 1 else f"{word.rstrip('_')}_{count}" for count in range(1, len(taken) + 2))
    return next(option for option in options if option not in taken)


def world_frame(robot: RobotDescription, floating: bool) -> tuple[str, str]:
    """The names of the world's frame and of the root link. The first is ``world``, unless a moving link is."""
    tree = stored_tree(robot)
    links, base = set(tree.links), tree.root.name
    return topic_word("world", links if floating else links - {base}), base


class PlanMessages:
    """The messages of one plan.

    Attributes:
        world: The name of the world's frame.
        centers: Each contact's centre in the world. Its wrench is in a frame there, with the world's axes.
    """

    def __init__(self, plan: Plan) -> None:
        scenario = plan.scenario
        skeleton = build_skeleton(plan.robot, scenario.robot.floating)
        set_start(skeleton, scenario.start, plan.robot.mimics)
        self.plan = plan
        self.world, self._root = world_frame(plan.robot, scenario.robot.floating)
        self.centers = {contact.name: support_frame(skeleton, contact)[:3, 3] for contact in scenario.contacts}
        self._words: dict[str, str] = {}
        for name in self.centers:
            self._words[name] = topic_word(name, set(self._words.values()))

    def whole(self, stamp: int) -> list[Message]:
        """What is sent once: the frames that stand still, and the trajectory, which starts at ``stamp``."""
        plan = self.plan
        frames = [
            self._transform(stamp, self._contact_frame(name), np.r_[center, IDENTITY[3:]])
            for name, center in self.centers.items()
        ]
        if plan.base is None and self._root != self.world:
            frames.append(self._transform(stamp, self._root, IDENTITY))
        points = [
            {"positions": position, "velocities": velocity, "effort": effort, "time_from_start": time_fields(time)}
            for position, velocity, effort, time in zip(
                plan.position, plan.velocity, plan.effort, map(nanoseconds, plan.time), strict=True
            )
        ]
        trajectory = {"header": header(stamp, self.world), "joint_names": list(plan.joint_names), "points": points}
        return [(STATIC_TRANSFORMS, {"transforms": frames}), (TRAJECTORY, trajectory)]

    def at(self, row: int, stamp: int) -> list[Message]:
        """What one row holds: the joints' state, a floating base's transform, and each contact's wrench."""
        plan = self.plan
        state = {"position": plan.position[row], "velocity": plan.velocity[row], "effort": plan.effort[row]}
        messages = [(JOINT_STATES, {"header": header(stamp, self.world), "name": list(plan.joint_names), **state})]
        if plan.base is not None:
            messages.append((TRANSFORMS, {"transforms": [self._transform(stamp, self._root, plan.base[row])]}))
        for name, wrenches in plan.wrenches.items():
            topic = Topic(f"contactreach/wrench/{self._words[name]}", "geometry_msgs/msg/WrenchStamped")
            wrench = {"force": vector(wrenches[row, :3]), "torque": vector(wrenches[row, 3:])}
            messages.append((topic, {"header": header(stamp, self._contact_frame(name)), "wrench": wrench}))
        return messages

    def _contact_frame(self, name: str) -> str:
        return f"contactreach/{self._words[name]}"

    def _transform(self, stamp: int, child: str, pose: Array) -> Fields:
        transform = {"translation": vector(pose[:3]), "rotation": vector(pose[3:])}
        return {"header": header(stamp, self.world), "child_frame_id": child, "transform": transform}

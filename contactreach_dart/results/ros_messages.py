"""A plan as ROS 2 messages, held as plain values so that the bag and the node need not share a ROS library."""

from __future__ import annotations

import re
import xml.etree.ElementTree as ET
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ..arrays import Array
from ..model.description import RobotDescription
from ..model.urdf.reader import stored_tree
from ..planning.plan import Plan
from ..scenario.spec import Output
from ..simulation.mechanism import planned_coordinates, shapeless_skeleton
from ..simulation.track import Track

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
COMMAND = Topic("contactreach/controller_trajectory", "trajectory_msgs/msg/JointTrajectory", latched=True)
JOINT_STATES = Topic("joint_states", "sensor_msgs/msg/JointState")
PLANNED_STATES = Topic("contactreach/joint_states", "sensor_msgs/msg/JointState")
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


def controller_trajectory(stamp: int, parts: Sequence[tuple[Plan, int, Iterable[int]]]) -> Message:
    """A trajectory that ros2_control's ``joint_trajectory_controller`` accepts.

    That controller refuses efforts, joints that it does not drive, and any velocity at the last point. So passive,
    mimic and locked joints are left out, and the rounding error of the last velocities is removed.

    Args:
        stamp: When the trajectory starts; to the controller, 0 means at once.
        parts: Plans of one robot in order, each with the time of its row 0 and the rows to take from it.
    """
    last = parts[-1][0]
    undriven = {*last.scenario.robot.passive, *last.scenario.robot.locked, *last.robot.mimics}
    driven = {name: column for column, name in enumerate(last.joint_names) if name not in undriven}
    columns = np.array(list(driven.values()), np.intp)
    points = [
        {
            "positions": plan.position[row, columns],
            "velocities": plan.velocity[row, columns],
            "time_from_start": time_fields(start + nanoseconds(plan.time[row]) - stamp),
        }
        for plan, start, rows in parts
        for row in rows
    ]
    points[-1]["velocities"] = np.zeros(len(columns))
    return COMMAND, {"header": header(stamp, ""), "joint_names": list(driven), "points": points}


class PlanMessages:
    """The messages of one plan.

    Args:
        beside_robot: A robot publishes ``joint_states`` and its root link's transform, so the plan must not.

    Attributes:
        world: The name of the world's frame.
        centers: Each contact's centre in the world, (rows, 3). Its wrench is in a frame there, with the world's axes.
        movable: The contacts that the scenario lets move. Their frames are sent with every row, the others' once.
    """

    def __init__(self, plan: Plan, beside_robot: bool = False) -> None:
        scenario, skeleton = plan.scenario, shapeless_skeleton(plan.robot, plan.base is not None)
        track = Track(skeleton, planned_coordinates(plan, skeleton, np.arange(len(plan.time))))
        self.plan, self._beside_robot = plan, beside_robot
        self.world, self._root = world_frame(plan.robot, scenario.robot.floating)
        self.centers = {each.name: track.point(Output(each.link, each.position)) for each in scenario.contacts}
        self.movable = [each.name for each in scenario.contacts if scenario.steps or scenario.gait or not each.touching]
        self._words: dict[str, str] = {}
        for name in self.centers:
            self._words[name] = topic_word(name, set(self._words.values()))

    def whole(self, stamp: int) -> list[Message]:
        """What is sent once: the frames that stand still, and the trajectory, which starts at ``stamp``."""
        plan = self.plan
        frames = [self._contact_transform(stamp, name, 0) for name in self.centers if name not in self.movable]
        if plan.base is None and self._root != self.world and not self._beside_robot:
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
        """What one row holds: the joints' state, the frames that move, each contact's wrench, and which touch."""
        plan = self.plan
        state = {"position": plan.position[row], "velocity": plan.velocity[row], "effort": plan.effort[row]}
        topic = PLANNED_STATES if self._beside_robot else JOINT_STATES
        messages = [(topic, {"header": header(stamp, self.world), "name": list(plan.joint_names), **state})]
        frames = [self._contact_transform(stamp, name, row) for name in self.movable]
        if plan.base is not None and not self._beside_robot:
            frames.insert(0, self._transform(stamp, self._root, plan.base[row]))
        if frames:
            messages.append((TRANSFORMS, {"transforms": frames}))
        for name in self.movable:
            topic = Topic(f"contactreach/touching/{self._words[name]}", "std_msgs/msg/Bool")
            messages.append((topic, {"data": bool(plan.touching[name][row])}))
        for name, wrenches in plan.wrenches.items():
            topic = Topic(f"contactreach/wrench/{self._words[name]}", "geometry_msgs/msg/WrenchStamped")
            wrench = {"force": vector(wrenches[row, :3]), "torque": vector(wrenches[row, 3:])}
            messages.append((topic, {"header": header(stamp, self._contact_frame(name)), "wrench": wrench}))
        return messages

    def _contact_frame(self, name: str) -> str:
        return f"contactreach/{self._words[name]}"

    def _contact_transform(self, stamp: int, name: str, row: int) -> Fields:
        return self._transform(stamp, self._contact_frame(name), np.r_[self.centers[name][row], IDENTITY[3:]])

    def _transform(self, stamp: int, child: str, pose: Array) -> Fields:
        transform = {"translation": vector(pose[:3]), "rotation": vector(pose[3:])}
        return {"header": header(stamp, self.world), "child_frame_id": child, "transform": transform}

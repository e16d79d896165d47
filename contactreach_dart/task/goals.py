"""The parts of a goal. Each is an error that must end within a tolerance, so a new kind touches no solver."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar, TypeVar

import numpy as np
from scipy.spatial.transform import Rotation

from ..arrays import Array
from ..scenario import spec
from ..scenario.spec import Output
from .constraints import DISTANCE_SCALE, GOAL, Inequalities, Label
from .poses import Posed, Poses

Wish = TypeVar("Wish", spec.Goal, spec.LinkGoal)
DIGITS = 4  # of a target that is written for the user: a tenth of a millimetre or of a milliradian


@dataclass(frozen=True, eq=False)
class Goal(ABC):
    """One part of a goal.

    Attributes:
        name: For messages and margins, such as ``goal.links.hand.rpy``.
        key: The scenario key that would set its target in the world.
        tolerance: On the norm of its error, in ``unit``.
    """

    name: str
    key: str
    target: Array
    tolerance: float
    unit: ClassVar[str] = "rad"

    @abstractmethod
    def error(self, poses: Posed) -> Array:
        """From the target to each pose, (poses, components)."""

    @abstractmethod
    def jacobian(self, poses: Poses) -> Array:
        """The error's derivative by z."""

    def miss(self, poses: Posed) -> Array:
        """The norm of each pose's error."""
        return np.asarray(np.linalg.norm(self.error(poses), axis=1))

    def moved_to(self, pose: Posed) -> Goal:
        """The goal of the same kind that one pose meets exactly."""
        return replace(self, target=self.target + self.error(pose)[0])

    def written(self) -> Any:
        """The target as the value of ``key``."""
        return (self.target.round(DIGITS) + 0.0).tolist()

    def scale(self, length: float) -> float:
        """The error that is large for a robot of some length."""
        return length if self.unit == "m" else 1.0


@dataclass(frozen=True, eq=False)
class PointGoal(Goal):
    """A point of the robot is at the target, in the world."""

    point: Output
    unit: ClassVar[str] = "m"

    def error(self, poses: Posed) -> Array:
        return poses.point(self.point) - self.target

    def jacobian(self, poses: Poses) -> Array:
        return poses.point_jacobian(self.point)


@dataclass(frozen=True, eq=False)
class RotationGoal(Goal):
    """A link's rotation R in the world is the target's. The error is the rotation vector of R target'."""

    link: str

    def error(self, poses: Posed) -> Array:
        return np.asarray(Rotation.from_matrix(poses.rotation(self.link) @ self.target.mT).as_rotvec())

    def jacobian(self, poses: Poses) -> Array:
        """It is exact along the error, and where the error is small."""
        return poses.angular_jacobian(self.link)

    def moved_to(self, pose: Posed) -> Goal:
        return replace(self, target=pose.rotation(self.link)[0])

    def written(self) -> Any:
        return (roll_pitch_yaw(self.target).round(DIGITS) + 0.0).tolist()


@dataclass(frozen=True, eq=False)
class JointGoal(Goal):
    """A joint is at the target."""

    joint: str

    def error(self, poses: Posed) -> Array:
        return poses.joint(self.joint)[:, None] - self.target

    def jacobian(self, poses: Poses) -> Array:
        return poses.joint_jacobian(self.joint)[:, None]

    def written(self) -> Any:
        return super().written()[0]


def read_goal(key: str, goal: spec.Goal, output: Output, start: Posed) -> tuple[Goal, ...]:
    """The parts of a scenario's goal or via at ``key``. Offsets and turns count from the first pose of ``start``."""

    def parts(key: str, wish: spec.Goal | spec.LinkGoal, point: Output) -> Iterator[Goal]:
        if wish.position is not None or wish.offset is not None:
            target = np.array(wish.position) if wish.position else start.point(point)[0] + np.array(wish.offset)
            name = key if wish is goal else f"{key}.{'position' if wish.position else 'offset'}"
            yield PointGoal(name, f"{key}.position", target, goal.tolerance, point)
        if point.link is not None and (wish.rpy or wish.turn):
            target = Rotation.from_euler("xyz", wish.rpy or wish.turn).as_matrix()
            target = target if wish.rpy else target @ start.rotation(point.link)[0]
            name = f"{key}.{'rpy' if wish.rpy else 'turn'}"
            yield RotationGoal(name, f"{key}.rpy", target, goal.angle_tolerance, point.link)

    found = list(parts(key, goal, output))
    for link, wish in goal.links.items():
        found += parts(f"{key}.links.{link}", wish, Output(link, wish.point))
    for joint, position in goal.joints.items():
        name = f"{key}.joints.{joint}"
        found.append(JointGoal(name, name, np.array([position]), goal.angle_tolerance, joint))
    return tuple(found)


def absolute_goal(goal: spec.Goal, output: Output, start: Posed) -> spec.Goal:
    """The same goal with the positions and orientations that its offsets and turns give from some start."""

    def absolute(wish: Wish, point: Output) -> Wish:
        if wish.offset is not None:
            wish = replace(wish, position=tuple((start.point(point)[0] + wish.offset).tolist()), offset=None)
        if point.link is not None and wish.turn:
            rotation = Rotation.from_euler("xyz", wish.turn).as_matrix() @ start.rotation(point.link)[0]
            wish = replace(wish, rpy=tuple(roll_pitch_yaw(rotation).tolist()), turn=None)
        return wish

    links = {link: absolute(wish, Output(link, wish.point)) for link, wish in goal.links.items()}
    return replace(absolute(goal, output), links=links)


def roll_pitch_yaw(rotation: Array) -> Array:
    """The angles of a rotation matrix, as in a URDF. At a pitch of a right angle the roll is 0."""
    level = np.hypot(rotation[0, 0], rotation[1, 0])
    roll, yaw = np.arctan2(rotation[2, 1], rotation[2, 2]), np.arctan2(rotation[1, 0], rotation[0, 0])
    if level < 1e-9:
        roll, yaw = 0.0, np.arctan2(-rotation[0, 1], rotation[1, 1])
    return np.array([roll, np.arctan2(-rotation[2, 0], level), yaw])


def goal_label(goal: Goal, length: float) -> Label:
    """That of a goal's inequalities, for a robot of some length."""
    return Label("goal", goal.name, goal.unit, DISTANCE_SCALE * length if goal.unit == "m" else 1.0)


def goal_inequalities(goal: Goal, poses: Poses, instant: int) -> Inequalities:
    """At one instant, the goal's error lies in the cube inside the ball of its tolerance."""
    pose, label = poses.take(slice(instant, instant + 1)), goal_label(goal, poses.robot.length)
    error = goal.error(pose)[0]
    values = (np.concatenate([error, -error]) - goal.tolerance / np.sqrt(len(error))) / label.scale

    def jacobian() -> Array:
        by_z = goal.jacobian(pose)[0] / label.scale
        return np.vstack([by_z, -by_z])

    return Inequalities(GOAL, np.full(len(values), instant), np.arange(len(values)), values, jacobian, lambda _: label)


def scaled_errors(goals: Sequence[Goal], poses: Poses) -> Array:
    """All the errors side by side, with distances in robot lengths."""
    return np.hstack([goal.error(poses) / goal.scale(poses.robot.length) for goal in goals])


def scaled_jacobian(goals: Sequence[Goal], poses: Poses) -> Array:
    """The derivative of `scaled_errors` by z."""
    return np.concatenate([goal.jacobian(poses) / goal.scale(poses.robot.length) for goal in goals], axis=1)

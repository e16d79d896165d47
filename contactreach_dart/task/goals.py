"""The parts of a goal. Each is an error that must end within a tolerance, so a new kind touches no solver."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Array
from ..scenario.spec import Output
from .constraints import DISTANCE_SCALE, GOAL, Inequalities, Label
from .poses import Poses


@dataclass(frozen=True, eq=False)
class Goal(ABC):
    """One part of a goal. ``name`` is its key in the scenario, and ``tolerance`` bounds the norm of its error."""

    name: str
    target: Array
    tolerance: float

    @abstractmethod
    def error(self, poses: Poses) -> Array:
        """From the target to each pose, (poses, components)."""

    @abstractmethod
    def jacobian(self, poses: Poses) -> Array:
        """The error's derivative by z."""

    def miss(self, poses: Poses) -> Array:
        """The norm of each pose's error."""
        return np.asarray(np.linalg.norm(self.error(poses), axis=1))

    def moved_to(self, pose: Poses) -> Goal:
        """The goal of the same kind that a pose meets exactly."""
        return replace(self, target=self.target + self.error(pose)[0])


@dataclass(frozen=True, eq=False)
class PointGoal(Goal):
    """A point of the robot is at the target, in the world."""

    point: Output

    def error(self, poses: Poses) -> Array:
        return poses.point(self.point) - self.target

    def jacobian(self, poses: Poses) -> Array:
        return poses.point_jacobian(self.point)


def goal_inequalities(goal: Goal, poses: Poses, instant: int) -> Inequalities:
    """At one instant, the goal's error lies in the cube inside the ball of its tolerance."""
    pose, label = (
        poses.take(slice(instant, instant + 1)),
        Label("goal", goal.name, "m", DISTANCE_SCALE * poses.robot.length),
    )
    error = goal.error(pose)[0]
    values = (np.concatenate([error, -error]) - goal.tolerance / np.sqrt(len(error))) / label.scale

    def jacobian() -> Array:
        by_z = goal.jacobian(pose)[0] / label.scale
        return np.vstack([by_z, -by_z])

    return Inequalities(GOAL, np.full(len(values), instant), np.arange(len(values)), values, jacobian, lambda _: label)


def scaled_errors(goals: Sequence[Goal], poses: Poses) -> Array:
    """All the errors side by side, with distances in robot lengths."""
    return np.hstack([goal.error(poses) / poses.robot.length for goal in goals])


def scaled_jacobian(goals: Sequence[Goal], poses: Poses) -> Array:
    """The derivative of `scaled_errors` by z."""
    return np.concatenate([goal.jacobian(poses) / poses.robot.length for goal in goals], axis=1)

"""A batch of poses, with what goals and constraints ask of them."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np

from ..arrays import Array, Indices, Mask
from ..model.robot import Robot
from ..scenario.spec import Output


class Posed(Protocol):
    """Poses of a robot, from the planner or from a simulator. Every result has one entry for each pose."""

    def point(self, point: Output) -> Array:
        """Where a point of the robot is in the world, along its axes."""

    def rotation(self, link: str) -> Array:
        """A link's (3, 3) rotation in the world."""

    def joint(self, name: str) -> Array:
        """A joint's position."""


@dataclass(frozen=True)
class Poses:
    """The planner's `Posed`: poses that keep the contacts. Jacobians are by `Manifold`'s coordinates z.

    Attributes:
        x: The coordinates q, followed by the places p of any movable contacts.
        closed: Where Newton's method closed the contacts.
        linearise: Computes `linear`, which only an optimiser's step needs.
        progress: How far along its phases a motion is in each pose; None for poses that are no motion.
    """

    robot: Robot
    x: Array
    closed: Mask
    linearise: Callable[[], tuple[Array, ...]]
    progress: Array | None = None

    @property
    def q(self) -> Array:
        """The coordinates."""
        return self.x[:, : len(self.robot.home)]

    @cached_property
    def linear(self) -> tuple[Array, ...]:
        """The change of x at fixed z for a unit change of the contacts' residual, and dx/dz."""
        return self.linearise()

    @property
    def tangent(self) -> Array:
        """dq/dz."""
        return self.linear[1][:, : len(self.robot.home)]

    def point(self, point: Output) -> Array:
        return self.robot.points(point, self.q)

    def point_jacobian(self, point: Output) -> Array:
        """The derivative of `point`."""
        return self.robot.frame(point.link, point.position).position_jacobian(self.q)[0][:, point.axes] @ self.tangent

    def rotation(self, link: str) -> Array:
        return self.robot.frame(link).rotation(self.q)[0]

    def angular_jacobian(self, link: str) -> Array:
        """From the velocity of z to a link's angular velocity in the world."""
        return self.robot.frame(link).angular_jacobian(self.q)[0] @ self.tangent

    def joint(self, name: str) -> Array:
        return self.robot.joint_positions(self.q)[:, self.robot.joints.names.index(name)]

    def joint_jacobian(self, name: str) -> Array:
        """The derivative of `joint`."""
        return np.asarray(self.robot.joints.map[self.robot.joints.names.index(name)] @ self.tangent)

    def take(self, which: Indices | slice) -> Poses:
        """Some of the poses."""
        progress = None if self.progress is None else self.progress[which]
        return Poses(
            self.robot, self.x[which], self.closed[which], lambda: tuple(x[which] for x in self.linear), progress
        )


def unconstrained(robot: Robot, q: Array) -> Poses:
    """Poses that keep no contact, so that z is q."""
    return Poses(
        robot, q, np.ones(len(q), bool), lambda: (q[:, :, None][..., :0], np.tile(np.eye(q.shape[1]), (len(q), 1, 1)))
    )

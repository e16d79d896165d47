"""A batch of poses, with what goals and constraints ask of them."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

from ..arrays import Array, Indices, Mask
from ..model.robot import Robot
from ..scenario.spec import Output


@dataclass(frozen=True)
class Poses:
    """Poses that keep the contacts. Every result has one entry for each; Jacobians are by `Manifold`'s coordinates z.

    Attributes:
        closed: Where Newton's method closed the contacts.
        linearise: Computes `correction` and `tangent`, which only an optimiser's step needs.
    """

    robot: Robot
    q: Array
    closed: Mask
    linearise: Callable[[], tuple[Array, ...]]

    @property
    def correction(self) -> Array:
        """The change of q, at fixed z, for a unit change of the contacts' residual."""
        return self._linear[0]

    @property
    def tangent(self) -> Array:
        """dq/dz."""
        return self._linear[1]

    def point(self, point: Output) -> Array:
        """Where a point of the robot is in the world, along its axes."""
        return self.robot.points(point, self.q)

    def point_jacobian(self, point: Output) -> Array:
        """The derivative of `point`."""
        return self.robot.frame(point.link, point.position).position_jacobian(self.q)[0][:, point.axes] @ self.tangent

    def take(self, which: Indices | slice) -> Poses:
        """Some of the poses."""
        return Poses(self.robot, self.q[which], self.closed[which], lambda: tuple(x[which] for x in self._linear))

    @cached_property
    def _linear(self) -> tuple[Array, ...]:
        return self.linearise()

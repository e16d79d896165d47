"""Points of a robot, located in batches of poses."""

from __future__ import annotations

from functools import cached_property

import casadi as ca

from ..scenario.spec import ZERO, Vector
from .kernel import Kernel
from .pose import placement
from .trace import Trace


class Frame:
    """A point fixed to a link or, with no link, the centre of mass. Its kernels take q and are traced on first use.

    Attributes:
        point: Its position in the world, as an expression in q.
    """

    def __init__(self, trace: Trace, link: str | None, position: Vector) -> None:
        self._trace, self._link = trace, link
        self.point = trace.center_of_mass() if link is None else trace.frame(link, placement(position, ZERO))[1]

    @cached_property
    def rotation(self) -> Kernel:
        """The link's in the world, (3, 3)."""
        return Kernel([self._trace.q], matrices=[self._trace.frame(str(self._link))[0]])

    @cached_property
    def angular_jacobian(self) -> Kernel:
        """From the velocity of q to the link's angular velocity in the world, (3, coordinates)."""
        trace = self._trace
        by_axes = trace.link_jacobian(str(self._link), self.point)[3:, :]
        return Kernel([trace.q], matrices=[by_axes @ ca.jacobian(trace.axis_velocity, trace.v)])

    @cached_property
    def position(self) -> Kernel:
        """In the world, (3,)."""
        return Kernel([self._trace.q], [self.point])

    @cached_property
    def position_jacobian(self) -> Kernel:
        """The position's derivative by q, (3, coordinates)."""
        return Kernel([self._trace.q], matrices=[ca.jacobian(self.point, self._trace.q)])

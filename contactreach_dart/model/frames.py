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
        self._trace = trace
        self.point = trace.center_of_mass() if link is None else trace.frame(link, placement(position, ZERO))[1]

    @cached_property
    def position(self) -> Kernel:
        """In the world, (3,)."""
        return Kernel([self._trace.q], [self.point])

    @cached_property
    def position_jacobian(self) -> Kernel:
        """The position's derivative by q, (3, coordinates)."""
        return Kernel([self._trace.q], matrices=[ca.jacobian(self.point, self._trace.q)])

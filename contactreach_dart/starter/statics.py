"""Whether a pose can be held, and how well it can move."""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence

import numpy as np

from ..arrays import Array
from ..model.pose import support_frame
from ..model.robot import Robot
from ..planning.statics.solver import Statics
from ..scenario.spec import Contact, RobotSpec, Vector
from ..task.contacts import ContactSet
from ..task.limits import MOTORS, Limits
from .figure import Figure

MARGINS = (0.0, 0.45, 0.4)  # holding a pose leaves this share of the friction unused, and this of a sole's size
EFFORT_SHARE = 0.7  # of each limit that holding a pose should use at most, leaving the rest to move with
MOST_EFFORT = 0.9  # of each limit; a pose that takes more counts as one that cannot be held
SAME_SUPPORT = 0.01  # rad; a sole that has turned less than this keeps its cone, which is far within the margins


class Holder:
    """The planner's statics solver for a figure, with no joint locked so that the load on each is known.

    The dynamics are traced again only when the figure's limits or base change, and the solver when the contacts do.
    """

    def __init__(self, figure: Figure) -> None:
        self.figure = figure
        self._robot: tuple[RobotSpec, Vector, Robot] | None = None
        self._statics: Statics | None = None

    def effort_shares(self, poses: Array, contacts: Sequence[Contact]) -> Array:
        """The largest share of an effort limit that holding each pose takes; infinite if the robot tips or slips."""
        statics, q = self._solver(poses, contacts)
        return statics.least_factor(q, MOTORS, MARGINS)

    def joint_shares(self, pose: Array, contacts: Sequence[Contact]) -> dict[str, float]:
        """By joint, the share of its effort limit that it takes when the largest is least; none if the robot falls."""
        statics, q = self._solver(pose[None], contacts)
        if np.isinf(factor := statics.least_factor(q, MOTORS, MARGINS)[0]):
            return {}
        values = statics.values(q, statics.hold(q, np.array([1 - factor, *MARGINS[1:]])).x)[0]
        pairs = sorted(zip(values + 1, statics.limits.labels, strict=True), key=lambda pair: pair[0])
        return {label.subject: float(share) for share, label in pairs if label.constraint == "effort"}

    def _solver(self, poses: Array, contacts: Sequence[Contact]) -> tuple[Statics, Array]:
        """The solver on contacts as the first pose has them, and the poses' coordinates. The figure is left in it."""
        figure = self.figure
        if self._robot is None or self._robot[:2] != (figure.spec, figure.base_rpy):
            spec = dataclasses.replace(figure.spec, locked=())
            robot = Robot(figure.description, figure.skeleton, spec, figure.start(poses[0]))
            self._robot, self._statics = (figure.spec, figure.base_rpy, robot), None
        robot = self._robot[2]
        entries = [figure.entry(robot.joints.names[joint]) for joint in robot.joints.coordinates]
        q = np.hstack([np.pad(poses[:, :3], ((0, 0), (0, 3)))[:, : robot.joints.base_axes], poses[:, entries]])
        figure.put(poses[0])
        if self._statics is None or not self._stands_on(self._statics, contacts):
            self._statics = Statics(Limits(ContactSet(robot, contacts, q[0])))
        return self._statics, q

    def _stands_on(self, statics: Statics, contacts: Sequence[Contact]) -> bool:
        """Whether a solver was made for some contacts, by whatever names, as they are turned in the present pose."""
        supports = statics.limits.contacts.supports
        return len(supports) == len(contacts) and all(
            support.contact == dataclasses.replace(contact, name=support.contact.name)
            and np.abs(support.frame - support_frame(self.figure.skeleton, contact))[:3, :3].max() < SAME_SUPPORT
            for support, contact in zip(supports, contacts, strict=True)
        )


def dexterity(jacobian: Array, size: float) -> float:
    """The least singular value of a limb's Jacobian, with its last three rows, the linear ones, over ``size`` in m."""
    scaled = np.vstack([jacobian[:-3], jacobian[-3:] / size])
    return float(np.linalg.svd(scaled, compute_uv=False)[-1])

"""Whether a pose can be held, and how well it can move."""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence

import numpy as np

from ..arrays import Array
from ..model.robot import Robot
from ..model.skeleton import build_skeleton
from ..planning.statics.solver import Statics
from ..scenario.spec import Contact
from ..task.contacts import ContactSet
from ..task.limits import MOTORS, Limits
from .figure import Figure

MARGINS = (0.0, 0.45, 0.4)  # holding a pose leaves this share of the friction unused, and this of a sole's size
EFFORT_SHARE = 0.7  # of each limit that holding a pose should use at most, leaving the rest to move with
MOST_EFFORT = 0.9  # of each limit; a pose that takes more counts as one that cannot be held


def effort_shares(figure: Figure, poses: Array, contacts: Sequence[Contact]) -> Array:
    """The largest share of an effort limit that holding each pose takes; infinite if the robot tips or slips."""
    statics, q = _statics(figure, poses, contacts)
    return statics.least_factor(q, MOTORS, MARGINS)


def joint_shares(figure: Figure, pose: Array, contacts: Sequence[Contact]) -> dict[str, float]:
    """By joint, the share of its effort limit that it takes when the largest is least; none if it cannot be held."""
    statics, q = _statics(figure, pose[None], contacts)
    if np.isinf(factor := statics.least_factor(q, MOTORS, MARGINS)[0]):
        return {}
    values = statics.values(q, statics.hold(q, np.array([1 - factor, *MARGINS[1:]])).x)[0]
    pairs = sorted(zip(values + 1, statics.limits.labels, strict=True), key=lambda pair: pair[0])
    return {label.subject: float(share) for share, label in pairs if label.constraint == "effort"}


def _statics(figure: Figure, poses: Array, contacts: Sequence[Contact]) -> tuple[Statics, Array]:
    """The solver for the figure, unlocked and on contacts as the first pose has them; and the poses' coordinates."""
    spec = dataclasses.replace(figure.spec, locked=())
    robot = Robot(figure.description, build_skeleton(figure.description, spec.floating), spec, figure.start(poses[0]))
    entries = [figure.entry(robot.joints.names[joint]) for joint in robot.joints.coordinates]
    q = np.hstack([np.pad(poses[:, :3], ((0, 0), (0, 3)))[:, : robot.joints.base_axes], poses[:, entries]])
    return Statics(Limits(ContactSet(robot, contacts, q[0]))), q


def dexterity(jacobian: Array, size: float) -> float:
    """The least singular value of a limb's Jacobian, with its last three rows, the linear ones, over ``size`` in m."""
    scaled = np.vstack([jacobian[:-3], jacobian[-3:] / size])
    return float(np.linalg.svd(scaled, compute_uv=False)[-1])

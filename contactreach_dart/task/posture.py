"""What makes one pose better than another that meets the same constraints.

The cost is half the squared norm of these residuals, beside a motion's log duration: a cost of 0.1 is worth 10% of the
time. All are zero in the robot's home pose.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import cached_property

import casadi as ca
import numpy as np

from ..arrays import Array
from ..model.kernel import Kernel
from ..model.robot import Robot
from ..model.trace import constant
from ..scenario.spec import Contact, Output
from .places import footprint
from .poses import Poses

POSTURE = 0.25  # per rad, or per robot length, that a joint is from home
IDLE_POSTURE = 0.7  # the same for a joint that carries neither a contact nor a goal
UPRIGHT = 2.0  # per rad that the trunk tilts
MANY_LEGS, MANY_LEGS_UPRIGHT = 4, 0.5  # the same for a robot with so many contacts, whose trunk should follow a slope
LEANING = 0.6  # for the centre of mass at the soles' rim, if it is over their middle at home
LEAST_HALF = 0.01  # m; the soles count as at least so large
NEAR_LIMIT = 0.8  # on a joint's limit; it falls to zero at the edge of the band
LIMIT_BAND = (0.15, 0.35)  # share of a joint's range, and at most in rad or robot lengths
NEAR_SINGULAR = 1.2  # for a limb that is singular; it falls to zero at DEXTERITY_KEPT
DEXTERITY_KEPT = 0.6  # share of a limb's dexterity at home
PLANAR_DEXTERITY = 0.02  # robot lengths per rad; stands in for the directions in which a limb never moves


class Posture:
    """An upright trunk over the soles, the home posture, room from limits and singular poses, and still idle limbs.

    Args:
        points: Those that goals speak of. The joints that carry them and the ``contacts`` are not idle.
        in_place: Whether the contacts stay where they are at home.
    """

    def __init__(self, robot: Robot, contacts: Sequence[Contact], points: Sequence[Output], in_place: bool) -> None:
        self._robot, trace, joints = robot, robot.trace, robot.joints
        points = [*(Output(contact.link, contact.position) for contact in contacts), *points]
        ends = list(dict.fromkeys((point.link, point.position) for point in points if point.link))
        used = [
            trace.tree.bodies[body].joint for link, _ in ends for body in trace.tree.chain(trace.tree.links[link].body)
        ]
        weights = np.where(np.isin(joints.coordinates, used), POSTURE, IDLE_POSTURE if ends else POSTURE)
        driven = joints.base_axes + np.flatnonzero(~joints.passive[joints.coordinates])
        away = (trace.q - robot.home) / robot.unit
        residuals = [weights[column - joints.base_axes] * away[column] for column in driven.tolist()]
        residuals += self._tilts(len(contacts)) if contacts else ()
        residuals += self._leaning(contacts) if in_place and joints.base_axes else ()
        self._strained = len(residuals) + sum(each.numel() - 1 for each in residuals)
        residuals += self._near_limits(driven.tolist())
        self._residuals = ca.vertcat(ca.SX(0, 1), *residuals, *(self._near_singular(*end) for end in ends))

    def residuals(self, poses: Poses) -> Array:
        """(poses, residuals)."""
        return self._values(poses.q)[0]

    def strain(self, poses: Poses) -> Array:
        """Those of the residuals that come from nearness to limits and to singular poses."""
        return self.residuals(poses)[:, self._strained :]

    def jacobian(self, poses: Poses) -> Array:
        """Their derivative by z."""
        return self._jacobian(poses.q)[0] @ poses.tangent

    @cached_property
    def _values(self) -> Kernel:
        return Kernel([self._robot.trace.q], [self._residuals])

    @cached_property
    def _jacobian(self) -> Kernel:
        return Kernel([self._robot.trace.q], matrices=[ca.jacobian(self._residuals, self._robot.trace.q)])

    def _at_home(self, expression: ca.SX) -> Array:
        return np.array(ca.evalf(ca.substitute(expression, self._robot.trace.q, ca.SX(self._robot.home))))

    def _near_limits(self, columns: list[int]) -> Iterator[ca.SX]:
        robot, joints = self._robot, self._robot.joints
        for column in columns:
            joint, position = joints.coordinates[column - joints.base_axes], robot.trace.q[column]
            lower, upper, home = joints.limits.lower[joint], joints.limits.upper[joint], robot.home[column]
            if np.isfinite(upper - lower):
                band = min(LIMIT_BAND[0] * (upper - lower), LIMIT_BAND[1] * robot.unit[column])
                inner = ca.fmin(ca.fmax(position, min(lower + band, home)), max(upper - band, home))
                yield NEAR_LIMIT * (position - inner) / band

    def _tilts(self, contacts: int) -> Iterator[ca.SX]:
        """Of a floating base and of the heaviest body, which are a humanoid's pelvis and chest."""
        tree = self._robot.trace.tree
        trunk = {
            int(np.argmax([body.mass for body in tree.bodies[1:]])) + 1,
            *([1] if self._robot.joints.base_axes else []),
        }
        for link in {place.body: name for name, place in tree.links.items() if place.body in trunk}.values():
            rotation = self._robot.trace.frame(link)[0]
            yield (UPRIGHT if contacts < MANY_LEGS else MANY_LEGS_UPRIGHT) * (
                rotation @ constant(self._at_home(rotation)[2])
            )[:2]

    def _leaning(self, contacts: Sequence[Contact]) -> Iterator[ca.SX]:
        """Of the centre of mass, along and across the soles. On real feet, a robot that leans to their rim tips."""
        trace = self._robot.trace
        if not (soles := [contact for contact in contacts if contact.touching and contact.size]):
            return
        corners = []
        for sole in soles:
            rotation, origin = map(self._at_home, trace.frame(sole.link))
            corners += list(footprint(sole) @ rotation.T + origin.T)
        sides = np.array([corners[0] - corners[3], corners[0] - corners[1]])[:, :2]
        axes = sides / np.linalg.norm(sides, axis=1, keepdims=True).clip(LEAST_HALF)
        halves = (np.ptp(np.array(corners)[:, :2] @ axes.T, axis=0) / 2).clip(LEAST_HALF)
        center = trace.center_of_mass()[:2]
        yield constant(LEANING * axes / halves[:, None]) @ (center - self._at_home(center))

    def _near_singular(self, link: str, position: tuple[float, ...]) -> ca.SX:
        """Dexterity is sqrt(det(J J')), for the Jacobian J of a limb's end by the limb's driven joints."""
        robot, base = self._robot, self._robot.joints.base_axes
        jacobian = robot.trace.link_jacobian(link, robot.frame(link, position).point)[:3, base:]
        jacobian = jacobian @ constant(np.diag(robot.joints.map.any(1) & ~robot.joints.passive)) / robot.length
        dexterity = ca.sqrt(ca.det(ca.densify(jacobian @ jacobian.T + PLANAR_DEXTERITY**2 * ca.SX.eye(3))))
        return NEAR_SINGULAR * ca.fmax(1 - dexterity / (DEXTERITY_KEPT * self._at_home(dexterity).item()), 0)

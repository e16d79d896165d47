"""A robot that can be posed, with the few measurements that guessing needs."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable, Collection, Mapping, Sequence

import numpy as np
from scipy.optimize import least_squares

from ..arrays import Array, Mask
from ..model.collision.solids import Solid, link_solids
from ..model.description import Mimic, RobotDescription
from ..model.limits import joint_limits
from ..model.pose import movable_joints, placement, set_start
from ..model.skeleton import build_skeleton
from ..model.urdf.tree import Joint
from ..scenario.spec import ZERO, Contact, RobotSpec, Start, Vector

ROOM_SHARE = 0.08  # of a joint's range, kept from each limit so that it can move both ways
MOST_ROOM = 0.15  # rad or m
WIDEST_RANGE = 1.9 * math.pi  # rad or m; the middle of a wider range says nothing of where a joint is meant to be
MIMIC_DIGITS = 10  # of a mimic joint's position, enough to hide the rounding of its rule
FIT_EVALUATIONS = 60  # a fit that converges takes about 15
FIT_PROGRESS = 1e-5  # share of the cost; a step that gains less ends a fit

Marker = tuple[str | None, Vector]  # a point of a link, or with no link the centre of mass
CENTER_OF_MASS: Marker = (None, ZERO)


class Figure:
    """A skeleton posed by one vector: the base's position, then each joint that mimics no other.

    Attributes:
        base_rpy: The base's orientation, which the vector does not change.
        lower: With ``upper``, bounds on the vector that leave each free joint some room.
        free: Which entries may change.
        spread: The skeleton's velocity for a velocity of the vector, (degrees of freedom, entries).
        effort: The limit of each joint in the vector.
    """

    def __init__(self, description: RobotDescription, spec: RobotSpec) -> None:
        self.description, self.spec, self.base_rpy = description, spec, ZERO
        self.skeleton = build_skeleton(description, spec.floating)
        joints, limits = movable_joints(self.skeleton), joint_limits(self.skeleton, spec)
        self.names = [name for name in joints if name not in description.mimics]
        size, base = 3 + len(self.names), 6 * spec.floating
        self.spread, self._offset = np.zeros((base + len(joints), size)), np.zeros(base + len(joints))
        self.spread[3:base, :3] = np.eye(3)[: base // 2]
        lower, upper = np.full(size, -np.inf), np.full(size, np.inf)
        for index, name in enumerate(joints):
            rule = description.mimics.get(name, Mimic(name, 1.0, 0.0))
            entry = self.entry(rule.leader)
            self.spread[base + index, entry], self._offset[base + index] = rule.multiplier, rule.offset
            if rule.multiplier:
                ends = (np.array([limits.lower[index], limits.upper[index]]) - rule.offset) / rule.multiplier
                lower[entry], upper[entry] = max(lower[entry], ends.min()), min(upper[entry], ends.max())
        room = np.clip(ROOM_SHARE * (upper - lower), 0, MOST_ROOM)
        self.lower, self.upper = lower + room, upper - room
        self.free: Mask = np.array([spec.floating] * 3 + [name not in spec.locked for name in self.names]) & (room > 0)
        self.effort = limits.effort[[list(joints).index(name) for name in self.names]]
        self._whole_range = lower, upper

    def entry(self, joint: str) -> int:
        """A joint's place in the vector."""
        return 3 + self.names.index(joint)

    def vector(self, joints: Mapping[str, float], room: bool = True) -> Array:
        """The nearest vector to some joint positions, the others being 0, with or without room from the limits."""
        wanted = np.array([*ZERO, *(joints.get(name, 0.0) for name in self.names)])
        return np.clip(wanted, *((self.lower, self.upper) if room else self._whole_range))

    def range(self, entry: int) -> tuple[float, float]:
        """The bounds on one entry of the vector."""
        return float(self.lower[entry]), float(self.upper[entry])

    def middle(self, pose: Array) -> Array:
        """A pose with each free joint in the middle of its range, unless that range is too wide to mean anything."""
        middle, bounded = pose.copy(), self.free & (self._whole_range[1] - self._whole_range[0] < WIDEST_RANGE)
        middle[bounded] = (self.lower[bounded] + self.upper[bounded]) / 2
        return middle

    def solids_of(self, links: Collection[str]) -> list[Solid]:
        """The collision shapes of some links."""
        return [solid for solid in self._solids if self.skeleton.getBodyNode(solid.link).getName() in links]

    @functools.cached_property
    def _solids(self) -> list[Solid]:
        return link_solids(self.skeleton)[0]

    def start(self, pose: Array) -> Start:
        """A vector as a scenario's start."""
        joints = dict(zip(self.names, pose[3:].tolist(), strict=True))
        for name, rule in self.description.mimics.items():
            joints[name] = round(rule.multiplier * joints[rule.leader] + rule.offset, MIMIC_DIGITS)
        return Start({name: value for name, value in joints.items() if value}, tuple(pose[:3].tolist()), self.base_rpy)

    def turn_base(self, rpy: Vector) -> None:
        """Set the orientation of a floating base."""
        self.base_rpy = rpy
        set_start(self.skeleton, Start(base_rpy=rpy), {})
        self._offset[:3] = self.skeleton.getPositions()[:3]

    def put(self, pose: Array) -> None:
        """Pose the skeleton. The measurements below are of the pose that was put last."""
        self.skeleton.setPositions(self.spread @ pose + self._offset)

    def frame(self, link: str) -> Array:
        """A link's (4, 4) transform to the world."""
        return np.array(self.skeleton.getBodyNode(link).getWorldTransform().matrix())

    def point(self, link: str | None, position: Vector) -> Array:
        """A point of a link in the world, or with no link the centre of mass."""
        return np.array(self.skeleton.getCOM()) if link is None else self.frame(link)[:3] @ [*position, 1.0]

    def bottoms(self, solids: Sequence[Solid]) -> Array:
        """The height of each solid's lowest point."""
        transforms = self.transforms()
        frames = [solid.frame(transforms) for solid in solids]
        return np.array(
            [at[2, 3] - solid.whole.reach(-at[2:, :3])[0] for solid, at in zip(solids, frames, strict=True)]
        )

    def axis(self, joint: Joint) -> Array:
        """A joint's axis in the world, of unit length."""
        return np.asarray(self.frame(joint.child)[:3, :3] @ joint.axis / np.linalg.norm(joint.axis))

    def slopes(self, link: str | None, position: Vector) -> Array:
        """The (3, degrees of freedom) Jacobian of `point`."""
        return np.array(self.skeleton.getCOMLinearJacobian()) if link is None else self.jacobian(link, position)[3:]

    def transforms(self) -> Array:
        """Each link's [R | p] in the world, (links, 3, 4)."""
        return np.array([body.getWorldTransform().matrix()[:3] for body in self.skeleton.getBodyNodes()])

    def jacobian(self, link: str, position: Vector) -> Array:
        """(6, degrees of freedom) of a point of a link, in the world: angular, then linear."""
        return np.array(self.skeleton.getWorldJacobian(self.skeleton.getBodyNode(link), np.array(position)))

    def contact_jacobian(self, contact: Contact) -> Array:
        """The rows of ``jacobian`` that a contact holds."""
        return self.jacobian(contact.link, contact.position)[0 if contact.size else 3 :]

    def points(self, markers: Sequence[Marker]) -> Array:
        """Some markers in the world, (markers, 3)."""
        return np.array([self.point(*marker) for marker in markers])

    def fit(
        self, markers: Sequence[Marker], errors: Callable[[Array], Array], seed: Array, moving: Mask, stay: float
    ) -> Array:
        """The pose within bounds with the least squared ``errors``, plus ``stay`` times its joints' way from ``seed``.

        ``errors`` is an affine function of the markers' `points`.
        """
        pose, moving = seed.copy(), moving & self.free
        if not moving.any():
            self.put(pose)
            return pose
        units = np.eye(3 * len(markers)).reshape(-1, len(markers), 3)
        by_points = (np.array([errors(unit) for unit in units]) - errors(0 * units[0])).T

        def residual(values: Array) -> Array:
            pose[moving] = values
            self.put(pose)
            return np.concatenate([errors(self.points(markers)), stay * (pose - seed)[3:]])

        def slopes(values: Array) -> Array:
            pose[moving] = values
            self.put(pose)
            by_pose = np.vstack([self.slopes(*marker) for marker in markers]) @ self.spread
            return np.vstack([by_points @ by_pose, stay * np.eye(len(pose))[3:]])[:, moving]

        bounds = self.lower[moving], self.upper[moving]
        first = np.clip(seed[moving], *bounds)
        residual(least_squares(residual, first, slopes, bounds, "dogbox", FIT_PROGRESS, max_nfev=FIT_EVALUATIONS).x)
        return pose


@functools.cache
def on_contact(contact: Contact, offset: Vector) -> Marker:
    """The marker at an offset from a contact's centre, along the contact's own axes."""
    return contact.link, tuple(placement(contact.position, contact.rpy)[:3] @ [*offset, 1.0])


def corners(contact: Contact) -> list[Marker]:
    """The corners of a rectangle, or the point of a point contact."""
    if contact.size is None:
        return [(contact.link, contact.position)]
    x, y = np.array(contact.size) / 2
    return [on_contact(contact, offset) for offset in ((x, y, 0), (x, -y, 0), (-x, y, 0), (-x, -y, 0))]


def on_a_line(contacts: Sequence[Contact]) -> bool:
    """Whether there are just one or two points, about which a robot is free to topple."""
    return 0 < len(contacts) <= 2 and not any(contact.size for contact in contacts)

"""A leg's hip, knee and foot, and the pose in which it hangs straight down whatever the zeros of its joints are."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np

from ..arrays import Array
from ..model.foot.shape import FootShape, unit
from ..model.urdf.inertia import rigid_bodies
from ..model.urdf.tree import Joint, Link, Tree
from ..scenario.spec import ZERO, Vector
from .figure import Figure, Marker
from .limbs import FOOT_WORDS, Limb
from .shapes import body_shape

FLAT_FOOT_JOINTS = 5  # a leg with this many can lay a sole flat, so it has one even if the URDF shows none
FOOT_SHARE = 0.3  # of a leg's length; a shorter last body is a foot on an ankle, and a longer one a shank
USUAL_FOOT = 0.1  # of the length from hip to ankle; how far a foot with no shapes reaches
END_SHARE = 0.03  # of a last link's length; the middle of that much of it is its end
CLEARLY_DEEPER = 0.1  # of a leg's length; a smaller gain is no reason to leave the pose at rest
PARALLEL = 0.8  # the cosine above which two axes point the same way
SQUARE_KNEE = 3.0  # weight of a knee's axis lying across the robot, against a miss of one leg's length
LEVEL_SOLE = 10.0  # the same for a sole's tilt
WISH = 0.05  # the same for staying near a seed
UP = np.array([0.0, 0.0, 1.0])


@dataclass(frozen=True, eq=False)
class Leg:
    """A limb that is stood on.

    Attributes:
        joints: Those that move this leg alone, without a wheel.
        thigh: The joint before the knee that swings the leg forward, or else the first.
        shins: The links of the body just above the foot or wheel, which must stay off the ground.
        link: The one that its contact is on.
        shape: Of its last body, in that link's frame. ``shapes`` says which ones: "collision", "visual" or "".
        tip: The far end of that body, in the same frame.
        has_ankle: Whether the last body is a foot, and not the shank.
        length: In m, along the joints from the first to the tip.
    """

    limb: Limb
    joints: tuple[Joint, ...]
    thigh: Joint
    knee: Joint
    shins: tuple[str, ...]
    link: str
    shape: FootShape | None
    shapes: str
    tip: Vector
    has_ankle: bool
    has_wheel: bool
    length: float

    @property
    def hip(self) -> Marker:
        """The origin of its first joint."""
        return self.joints[0].child, ZERO

    @property
    def ankle(self) -> Marker:
        """The origin of its last joint."""
        return self.limb.joints[-1].child, ZERO

    @property
    def end(self) -> Marker:
        """The ankle, or the tip of a leg that has none."""
        return self.ankle if self.has_ankle else (self.link, self.tip)

    def entries(self, figure: Figure) -> list[int]:
        """Its own joints' places in a figure's vector; none for a leg that only mimics another."""
        return [figure.entry(joint.name) for joint in self.joints if joint.name in figure.names]


def measure_legs(figure: Figure, tree: Tree, limbs: Sequence[Limb], aside: Collection[str]) -> list[Leg]:
    """The legs of some limbs, in the figure's present pose. The joints ``aside`` are those of wheels and of a rig."""
    shared = set.intersection(*({joint.name for joint in limb.joints} for limb in limbs)) if len(limbs) > 1 else set()
    legs = []
    for limb in limbs:
        joints = tuple(j for j in limb.joints if j.name not in shared and j.name not in aside) or limb.joints[-1:]
        has_wheel = limb.joints[-1].name in aside
        link = limb.link_named(FOOT_WORDS) or limb.links[0]
        shape, shapes = body_shape(figure.description, tree, limb, link.name)
        origins = figure.points([(joint.child, ZERO) for joint in (*joints, limb.joints[-1])])
        to_ankle = float(np.linalg.norm(np.diff(origins, axis=0), axis=1).sum())
        is_foot_frame = np.linalg.norm(figure.point(link.name, ZERO) - origins[-1]) > END_SHARE * to_ankle
        tip = ZERO if has_wheel or is_foot_frame else _far_end(link, shape)
        foot = float(np.linalg.norm((end := figure.point(link.name, tip)) - origins[-1]))
        if len(joints) >= FLAT_FOOT_JOINTS and shape is None:
            foot = USUAL_FOOT * to_ankle
        has_ankle = len(joints) >= FLAT_FOOT_JOINTS or foot < FOOT_SHARE * (to_ankle + foot)
        knee = max(joints, key=lambda joint: _folding(figure, joint, origins[0], origins[-1] if has_ankle else end))
        swinging = [j for j in joints[: joints.index(knee)] if abs(figure.axis(j) @ figure.axis(knee)) > PARALLEL]
        thigh = swinging[-1] if swinging else joints[0]
        shins = tuple(member.name for member, _ in rigid_bodies(tree)[limb.joints[-2].child])
        length = to_ankle + foot or 1.0
        legs.append(Leg(limb, joints, thigh, knee, shins, link.name, shape, shapes, tip, has_ankle, has_wheel, length))
    return legs


def sprawls(figure: Figure, legs: Sequence[Leg]) -> bool:
    """Whether the legs stick out from the body, as an insect's do, in the present pose."""
    knees = unit(np.array([figure.axis(leg.knee)[:2] for leg in legs if leg.knee.kind == "revolute"]).reshape(-1, 2))
    swivels = all(abs(figure.axis(leg.joints[0])[2]) > PARALLEL and len(leg.joints) < FLAT_FOOT_JOINTS for leg in legs)
    return len(legs) > 2 and bool(swivels or np.abs(knees @ knees.T).min(initial=1) < PARALLEL)


def hang(figure: Figure, leg: Leg, seed: Array, forward: Array, sole_up: Array | None = None) -> Array:
    """The pose near ``seed`` in which a leg reaches straight down, with its knee's axis across the robot.

    If ``sole_up``, a unit vector in the foot's link, is given, it points up as nearly as it can.
    """
    markers = [(leg.thigh.child, ZERO), leg.end, (leg.knee.child, ZERO), (leg.knee.child, leg.knee.axis)]
    markers += [(leg.link, ZERO), (leg.link, ZERO if sole_up is None else tuple(sole_up))]
    plane, level = np.array([forward, UP]), LEVEL_SOLE * (sole_up is not None)

    def errors(points: Array) -> Array:
        thigh, end, knee, along_knee, foot, above_foot = points
        square = SQUARE_KNEE * (leg.knee.kind == "revolute") * plane @ (along_knee - knee)
        return np.concatenate([plane @ ((end - thigh) / leg.length + UP), square, level * (above_foot - foot - UP)])

    return figure.fit(markers, errors, seed, np.isin(np.arange(len(seed)), leg.entries(figure)), WISH)


def hang_all(figure: Figure, legs: Sequence[Leg], rest: Array, forward: Array) -> Array:
    """Every leg hung from ``rest``, or from mid-range if it then reaches clearly further down."""
    pose = rest
    for leg in legs:
        own = np.isin(np.arange(len(rest)), leg.entries(figure))
        trials, depths = [], []
        for seed in (pose, np.where(own, figure.middle(rest), pose)):
            trials.append(hang(figure, leg, seed, forward))
            depths.append(figure.point(*leg.hip)[2] - figure.point(*leg.end)[2])
        pose = trials[1] if depths[1] > depths[0] + CLEARLY_DEEPER * leg.length else trials[0]
    return pose


def _folding(figure: Figure, joint: Joint, hip: Array, end: Array) -> float:
    """How much a joint can shorten a leg, in m^2. It is greatest at the knee."""
    origin, axis = figure.point(joint.child, ZERO), figure.axis(joint)
    if joint.kind == "prismatic":
        return float(min(joint.upper - joint.lower, 1.0) * abs(axis @ (end - hip)))
    return float(np.linalg.norm(np.cross(np.array([hip, end]) - origin, axis), axis=1).prod())


def _far_end(link: Link, shape: FootShape | None) -> Vector:
    """The end of a last link that has no foot frame. A ball, which lies around its origin, has none."""
    if shape is None:
        return tuple(2 * part for part in link.center)
    points = shape.hull.points
    middle = (points.min(axis=0) + points.max(axis=0)) / 2
    if np.linalg.norm(middle) < np.ptp(points, axis=0).max() / 4:
        return ZERO
    along = points @ unit(middle)
    end = points[along > (1 - END_SHARE) * along.max()]
    return tuple((end.min(axis=0) + end.max(axis=0)) / 2)

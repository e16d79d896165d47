"""A robot as plain values: what a URDF says, once it has been read. Units are SI."""

from __future__ import annotations

import math
from dataclasses import dataclass, field

import numpy as np

from ...arrays import Array
from ...scenario.spec import ZERO, Vector
from ..description import Mimic

NO_BOUND = 1e16  # written for an infinite position limit, which other URDF readers do not take


@dataclass(frozen=True)
class Origin:
    """A frame in its parent's: a position, then roll, pitch and yaw."""

    xyz: Vector = ZERO
    rpy: Vector = ZERO


@dataclass(frozen=True)
class Shape:
    """A ``box``, ``sphere``, ``cylinder`` or ``mesh`` on a link.

    ``size`` is a box's edges, a sphere's radius, a cylinder's radius and length, or a mesh's scale.
    """

    kind: str
    size: Vector
    origin: Origin = Origin()
    file: str = ""
    color: Vector | None = None
    line: int | None = None


@dataclass
class Link:
    """A rigid body. ``moment`` is its (3, 3) inertia about ``center``, its centre of mass, in the link's axes."""

    name: str
    mass: float = 0.0
    center: Vector = ZERO
    moment: Array = field(default_factory=lambda: np.zeros((3, 3)))
    visuals: list[Shape] = field(default_factory=list)
    collisions: list[Shape] = field(default_factory=list)
    line: int | None = None


@dataclass
class Joint:
    """A ``fixed``, ``revolute`` or ``prismatic`` joint. A limit that is not given is infinite."""

    name: str
    kind: str
    parent: str
    child: str
    origin: Origin = field(default_factory=Origin)
    axis: Vector = (1.0, 0.0, 0.0)
    lower: float = -math.inf
    upper: float = math.inf
    velocity: float = math.inf
    effort: float = math.inf
    damping: float = 0.0
    friction: float = 0.0
    mimic: Mimic | None = None
    line: int | None = None

    @property
    def urdf_type(self) -> str:
        """The kind, or ``continuous`` for a revolute joint with no position limits."""
        endless = self.kind == "revolute" and math.isinf(self.lower) and math.isinf(self.upper)
        return "continuous" if endless else self.kind


@dataclass
class Tree:
    """Links by name and the joints between them. The root link is first, and parents come before children."""

    name: str
    links: dict[str, Link]
    joints: list[Joint]

    @property
    def root(self) -> Link:
        """The link that has no parent."""
        return next(iter(self.links.values()))

    def mimics(self) -> dict[str, Mimic]:
        """The rule of each joint that follows another."""
        return {joint.name: joint.mimic for joint in self.joints if joint.mimic}


def unused_name(wanted: str, taken: set[str]) -> str:
    """``wanted``, with underscores added until it is none of ``taken``."""
    while wanted in taken:
        wanted += "_"
    return wanted

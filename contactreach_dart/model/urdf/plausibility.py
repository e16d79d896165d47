"""Warning of inertias and limits that are valid URDF but cannot be meant. They are used as they are given."""

from __future__ import annotations

import math

import numpy as np

from .document import Source
from .tree import Link, Tree

LEAST_SIZE = 0.3  # m; meshes are not measured, so a robot of few links may seem smaller than it is
NEGLIGIBLE_MOMENT = 1e-3  # share of the robot's mass times its size squared; frames for sensors get such placeholders
WIDEST_ANGLE = 13.0  # rad: a little over two turns, which no joint with stops goes beyond
LONGEST_SLIDE = 100.0  # robot sizes; a longer stroke was given in millimetres


def warn_of_implausible(tree: Tree, source: Source) -> None:
    """Name each link whose inertia would put its mass outside the robot, and each joint whose range is far too wide."""
    size = _size(tree)
    negligible = NEGLIGIBLE_MOMENT * sum(link.mass for link in tree.links.values()) * size**2
    for link in tree.links.values():
        if (moment := np.linalg.eigvalsh(link.moment)[-1]) > max(link.mass * size**2, negligible):
            text = (
                f"a moment of {moment:.3g} kg m^2 is more than its {link.mass:.3g} kg can have in a robot of about "
                f"{size:.2g} m. If it is a placeholder or in other units, plans will be needlessly slow."
            )
            source.warn(link.line, f"link '{link.name}' <inertia>", text)
    for joint in tree.joints:
        limit = max((value for value in (joint.lower, joint.upper) if math.isfinite(value)), key=abs, default=0.0)
        if joint.kind == "revolute" and abs(limit) > WIDEST_ANGLE:
            text = f"{limit:g} rad is more than two turns. If it is in degrees, write {math.radians(limit):.4g}"
        elif joint.kind == "prismatic" and abs(limit) > LONGEST_SLIDE * size:
            text = f"{limit:g} m is far beyond a robot of about {size:.2g} m. If it is in mm, write {limit / 1000:g}"
        else:
            continue
        source.warn(joint.line, f"joint '{joint.name}' <limit>", f"{text}; robot.limits can also give the range.")


def _size(tree: Tree) -> float:
    """A generous estimate of the robot's length, in m: twice its longest reach from the root."""
    reach = {tree.root.name: 0.0}
    for joint in tree.joints:
        reach[joint.child] = reach[joint.parent] + math.hypot(*joint.origin.xyz)
    return max(2 * max(reach[name] + _radius(link) for name, link in tree.links.items()), LEAST_SIZE)


def _radius(link: Link) -> float:
    """Of a ball around the link's origin that holds its centre of mass and its primitive shapes, in m."""
    shapes = [*link.collisions, *link.visuals]
    radii = [math.hypot(*s.origin.xyz) + (0.0 if s.kind == "mesh" else math.hypot(*s.size)) for s in shapes]
    return max([math.hypot(*link.center), *radii])

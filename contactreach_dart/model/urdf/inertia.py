"""Giving every moving body some inertia. DART freezes a joint that moves none."""

from __future__ import annotations

import numpy as np

from ...arrays import Array
from ..pose import placement
from .document import Source
from .tree import Link, Tree

LEAST_MASS = 1e-8  # share of the robot's mass: far below what a torque shows, far above rounding
LEAST_GYRATION = 0.05  # m; with LEAST_MASS it sets the least principal moment


def rigid_bodies(tree: Tree) -> dict[str, list[tuple[Link, Array]]]:
    """The links that are welded together, by the first of them, each with its (4, 4) transform to that one."""
    first, transforms = {tree.root.name: tree.root.name}, {tree.root.name: np.eye(4)}
    for joint in tree.joints:
        if joint.kind == "fixed":
            first[joint.child] = first[joint.parent]
            transforms[joint.child] = transforms[joint.parent] @ placement(joint.origin.xyz, joint.origin.rpy)
        else:
            first[joint.child], transforms[joint.child] = joint.child, np.eye(4)
    bodies: dict[str, list[tuple[Link, Array]]] = {}
    for name, link in tree.links.items():
        bodies.setdefault(first[name], []).append((link, transforms[name]))
    return bodies


def mend_inertia(tree: Tree, source: Source) -> None:
    """Make the mass matrix positive definite. The mass that this takes comes off the heaviest link."""
    heaviest = max(tree.links.values(), key=lambda link: link.mass)
    if not heaviest.mass:
        problem = "neither this link nor any other has a mass"
        raise source.error(heaviest.line, f"link '{heaviest.name}'", problem, "Give each moving link an <inertial>.")
    least_mass = LEAST_MASS * sum(link.mass for link in tree.links.values())
    least_moment = least_mass * LEAST_GYRATION**2
    for name, members in rigid_bodies(tree).items():
        link, added = tree.links[name], []
        mass = sum(member.mass for member, _ in members)
        if link is tree.root and name == "world" and not mass:
            continue
        # Only half the least is asked for, so that a body which was mended once is left alone.
        if mass < least_mass / 2:
            link.mass += least_mass
            heaviest.mass -= least_mass
            added.append(f"{least_mass:.1g} kg")
        if (least := np.linalg.eigvalsh(_moment(members))[0]) < least_moment / 2:
            link.moment = link.moment + (least_moment - least) * np.eye(3)
            added.append(f"{least_moment - least:.1g} kg m^2")
        if added:
            source.warn(link.line, f"link '{name}'", f"has no inertia to move, so it was given {' and '.join(added)}.")


def _moment(members: list[tuple[Link, Array]]) -> Array:
    """The (3, 3) inertia of welded links about their common centre of mass."""
    centers = np.array([(transform @ [*link.center, 1])[:3] for link, transform in members])
    arms = centers - np.average(centers, axis=0, weights=[link.mass for link, _ in members])
    total = np.zeros((3, 3))
    for (link, transform), arm in zip(members, arms, strict=True):
        rotation = transform[:3, :3]
        total += rotation @ link.moment @ rotation.T + link.mass * (arm @ arm * np.eye(3) - np.outer(arm, arm))
    return total

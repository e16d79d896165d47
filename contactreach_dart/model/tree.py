"""The joints, transforms and inertias of a DART skeleton, read once as plain numbers."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from ..arrays import Array, Skeleton

ROUNDING = 1e-14  # smaller entries are what is left of cos(pi / 2); as exact zeros they drop out of the trace
KINDS = {"FreeJoint": "free", "RevoluteJoint": "revolute", "PrismaticJoint": "prismatic"}


@dataclass
class Body:
    """The links that one joint moves as a rigid whole, in that joint's frame.

    Attributes:
        parent: Index of the parent body. Body 0 is the world.
        kind: ``world``, ``free``, ``revolute`` or ``prismatic``.
        joint: Index among the movable joints, for the last two kinds.
        first_moment: Mass times the centre of mass.
        inertia: About the frame's origin.
    """

    parent: int
    kind: str
    joint: int
    axis: Array
    transform_to_parent: Array
    mass: float = 0.0
    first_moment: Array = field(default_factory=lambda: np.zeros(3))
    inertia: Array = field(default_factory=lambda: np.zeros((3, 3)))


@dataclass(frozen=True)
class Link:
    """A link's place in the body that holds it."""

    body: int
    transform_to_body: Array


@dataclass(frozen=True)
class Tree:
    """Bodies with parents first, and links by name in the order of the skeleton's body nodes."""

    bodies: list[Body]
    links: dict[str, Link]

    def chain(self, body: int) -> list[int]:
        """The bodies between the world and this one, itself included."""
        return [*self.chain(self.bodies[body].parent), body] if body else []


def read_tree(skeleton: Skeleton) -> Tree:
    """Read a skeleton, merging each welded link into its parent."""
    bodies = [Body(0, "world", -1, np.zeros(3), np.eye(4))]
    links: dict[str, Link] = {}
    base_coordinates = 6 if skeleton.getJoint(0).getNumDofs() == 6 else 0
    for index in range(skeleton.getNumBodyNodes()):
        node = skeleton.getBodyNode(index)
        joint, parent_node = node.getParentJoint(), node.getParentBodyNode()
        above = Link(0, np.eye(4)) if parent_node is None else links[parent_node.getName()]
        transform_joint_to_body = above.transform_to_body @ joint.getTransformFromParentBodyNode().matrix()
        transform_link_to_joint = np.linalg.inv(joint.getTransformFromChildBodyNode().matrix())
        if joint.getNumDofs() == 0:
            link = Link(above.body, _tidy(transform_joint_to_body @ transform_link_to_joint))
        elif (kind := KINDS[joint.getType()]) == "free":
            bodies.append(Body(0, kind, -1, np.zeros(3), np.eye(4)))
            link = Link(len(bodies) - 1, np.eye(4))
        else:
            column = joint.getIndexInSkeleton(0) - base_coordinates
            bodies.append(Body(above.body, kind, column, _tidy(joint.getAxis()), _tidy(transform_joint_to_body)))
            link = Link(len(bodies) - 1, _tidy(transform_link_to_joint))
        links[node.getName()] = link
        inertia = node.getInertia()
        _add_inertia(bodies[link.body], link, inertia.getMass(), inertia.getLocalCOM(), inertia.getMoment())
    return Tree(bodies, links)


def _add_inertia(body: Body, link: Link, mass: float, center_in_link: Array, moment: Array) -> None:
    rotation = link.transform_to_body[:3, :3]
    center = rotation @ center_in_link + link.transform_to_body[:3, 3]
    body.mass += mass
    body.first_moment += mass * center
    body.inertia += rotation @ moment @ rotation.T + mass * (center @ center * np.eye(3) - np.outer(center, center))


def _tidy(values: Array) -> Array:
    nearest = np.round(values)
    return np.where(np.abs(values - nearest) < ROUNDING, nearest + 0.0, values)

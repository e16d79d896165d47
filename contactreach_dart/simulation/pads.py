"""The weightless links by which contacts touch their supports. Each carries some balls."""

from __future__ import annotations

from typing import Any

import dartpy as dart
import numpy as np

from ..arrays import Array, Skeleton
from ..scenario.spec import Contact
from ..task.places import footprint
from .supports import add_shape

STUD_RADIUS = 1e-5  # m; a ball that stands for a point
PAD_MASS = 1e-12  # kg; DART warns of a link with none
PAD_MOMENT = 1e-18  # kg m²
PAD_FRICTION = 1e6  # a pair has the smaller coefficient, so the support's decides
PARALLEL = 1e-9  # m per rad; two points that differ by less move as one


def pad_name(contact: Contact) -> str:
    """The name of the link that ``add_supports`` gives a contact."""
    return f"contactreach pad {contact.name}"


def declared_balls(skeleton: Skeleton, contact: Contact, radius: float) -> Array:
    """A ball at a contact's point or at each corner of its rectangle: centre and radius, (balls, 4)."""
    return np.pad(distinct_points(skeleton, contact.link, footprint(contact)), ((0, 0), (0, 1)), constant_values=radius)


def distinct_points(skeleton: Skeleton, link: str, points: Array) -> Array:
    """Points of a link that always move alike, as in a planar robot, become their mean. Spare ones slow the solver."""
    axes = skeleton.getJacobian(skeleton.getBodyNode(link))[:3].T
    differences = np.cross((points[:, None] - points)[:, :, None], axes)
    alike = np.unique(np.abs(differences).max(axis=(2, 3), initial=0.0) < PARALLEL, axis=0)
    return np.asarray(alike @ points / alike.sum(axis=1, keepdims=True))


def fit_pad(skeleton: Skeleton, contact: Contact, balls: Array) -> Any:
    """Give a contact's pad these balls, in its link's frame, in place of any that it had."""
    if (pad := skeleton.getBodyNode(pad_name(contact))) is None:
        joint, pad = skeleton.createWeldJointAndBodyNodePair(skeleton.getBodyNode(contact.link))
        joint.setName(pad_name(contact))
        pad.setName(pad_name(contact))
        pad.setMass(PAD_MASS)
        pad.setMomentOfInertia(PAD_MOMENT, PAD_MOMENT, PAD_MOMENT, 0.0, 0.0, 0.0)
    for node in pad.getShapeNodes():
        node.removeCollisionAspect()
    for ball in balls:
        transform = np.eye(4)
        transform[:3, 3] = ball[:3]
        add_shape(pad, dart.dynamics.SphereShape(ball[3]), transform, PAD_FRICTION)
    return pad

"""Whether a pose can be held, and how well it can move."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from scipy.optimize import linprog

from ..arrays import Array
from ..scenario.spec import Contact
from .figure import Figure

SOLE_SHARE = 0.6  # of a sole's length and width within which the pressure must lie
FRICTION_SHARE = 0.4  # of the friction that holding a pose may use
BALANCE_TOLERANCE = 1e-4  # weights, and weights times m; two point feet balance only to rounding
EFFORT_SHARE = 0.7  # of each limit that holding a pose should use at most, leaving the rest to move with


def effort_share(figure: Figure, contacts: Sequence[Contact]) -> float:
    """The largest share of an effort limit that holding the present pose takes; infinite if the robot tips or slips.

    It is a linear program over the edges of friction pyramids on level ground, in units of the robot's weight.
    """
    gravity = np.array(figure.skeleton.getGravityForces())
    weight = figure.skeleton.getMass() * np.linalg.norm(figure.skeleton.getGravity())
    to_shares = weight * figure.spread[:, 3:].T / figure.effort[:, None]
    unaided = to_shares @ gravity / weight
    if not contacts:
        return float(np.abs(unaided).max())
    edges = []
    for contact in contacts:
        slope = FRICTION_SHARE * contact.friction
        pyramid = np.array([[slope, -slope, 0, 0], [0, 0, slope, -slope], [1, 1, 1, 1]])
        edges += [figure.jacobian(contact.link, at)[3:].T @ pyramid for at in figure.corners(contact, SOLE_SHARE)]
    loads = np.hstack(edges)
    rows, wanted = np.vstack([loads[:6], to_shares @ loads]), np.concatenate([gravity[:6] / weight, unaided])
    is_joint = (np.arange(len(rows)) >= 6)[:, None] * 1.0
    slack = BALANCE_TOLERANCE * (1 - is_joint[:, 0])
    found = linprog(
        np.eye(loads.shape[1] + 1)[-1],
        np.block([[rows, -is_joint], [-rows, -is_joint]]),
        np.concatenate([slack + wanted, slack - wanted]),
    )
    return float(found.fun) if found.success else math.inf


def dexterity(jacobian: Array, size: float) -> float:
    """The least singular value of a limb's Jacobian, with its last three rows, the linear ones, over ``size`` in m."""
    scaled = np.vstack([jacobian[:-3], jacobian[-3:] / size])
    return float(np.linalg.svd(scaled, compute_uv=False)[-1])

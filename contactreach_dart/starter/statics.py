"""Whether a pose can be held, and how well it can move."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from scipy.optimize import linprog

from ..arrays import Array
from ..scenario.spec import Contact
from .figure import Figure, corners

SOLE_SHARE = 0.6  # of a sole's length and width within which the pressure must lie
FRICTION_SHARE = 0.4  # of the friction that holding a pose may use
BALANCE_TOLERANCE = 1e-4  # weights, and weights times m; two point feet balance only to rounding
EFFORT_SHARE = 0.7  # of each limit that holding a pose should use at most, leaving the rest to move with
MOST_EFFORT = 0.9  # of each limit; a pose that takes more counts as one that cannot be held


def effort_share(figure: Figure, contacts: Sequence[Contact]) -> float:
    """The largest share of an effort limit that holding the present pose takes; infinite if the robot tips or slips."""
    return hardest_pressed(figure, contacts)[1]


def hardest_pressed(figure: Figure, contacts: Sequence[Contact]) -> tuple[int, float]:
    """Which of the figure's joints sets `effort_share`, and that share.

    It is a linear program over the edges of friction pyramids on level ground, in units of the robot's weight.
    """
    gravity = np.array(figure.skeleton.getGravityForces())
    weight = figure.skeleton.getMass() * np.linalg.norm(figure.skeleton.getGravity())
    to_shares = weight * figure.spread[:, 3:].T / figure.effort[:, None]
    unaided = to_shares @ gravity / weight
    if not contacts:
        return int(np.abs(unaided).argmax()), float(np.abs(unaided).max())
    edges = []
    for contact in contacts:
        slope = FRICTION_SHARE * contact.friction
        pyramid = np.array([[slope, -slope, 0, 0], [0, 0, slope, -slope], [1, 1, 1, 1]])
        edges += [figure.slopes(*corner).T @ pyramid for corner in corners(contact, SOLE_SHARE)]
    loads = np.hstack(edges)
    rows, wanted = np.vstack([loads[:6], to_shares @ loads]), np.concatenate([gravity[:6] / weight, unaided])
    is_joint = (np.arange(len(rows)) >= 6)[:, None] * 1.0
    slack = BALANCE_TOLERANCE * (1 - is_joint[:, 0])
    found = linprog(
        np.eye(loads.shape[1] + 1)[-1],
        np.block([[rows, -is_joint], [-rows, -is_joint]]),
        np.concatenate([slack + wanted, slack - wanted]),
    )
    if not found.success:
        return 0, math.inf
    prices = np.abs(found.ineqlin.marginals).reshape(2, -1).sum(axis=0)[6:]
    return int(prices.argmax()), float(found.fun)


def needed_efforts(figure: Figure, contacts: Sequence[Contact]) -> dict[str, float]:
    """Double the figure's effort limits that cannot hold the present pose until they can, and return the new ones."""
    raised = {}
    while MOST_EFFORT < (pressed := hardest_pressed(figure, contacts))[1] < math.inf:
        figure.effort[pressed[0]] *= 2
        raised[figure.names[pressed[0]]] = float(figure.effort[pressed[0]])
    return raised


def dexterity(jacobian: Array, size: float) -> float:
    """The least singular value of a limb's Jacobian, with its last three rows, the linear ones, over ``size`` in m."""
    scaled = np.vstack([jacobian[:-3], jacobian[-3:] / size])
    return float(np.linalg.svd(scaled, compute_uv=False)[-1])

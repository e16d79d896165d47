"""How short a step the simulation of a plan needs."""

from __future__ import annotations

import numpy as np

from ..arrays import Skeleton
from ..planning.plan import STEP, Plan
from ..task.places import footprint
from .mechanism import planned_coordinates, planned_velocities, spread_rows
from .stances import Stance

FEWEST_POSES = 30  # along the plan, at which the drift is estimated
POSE_ROWS = 25  # between two of those poses, at most


def integrator_drift(plan: Plan, skeleton: Skeleton, stances: list[Stance]) -> tuple[float, float]:
    """For a step of 1 s: how far the integrator alone moves a contact in one stance, and how fast at most.

    DART holds a contact's velocity, not its position. A step h moves the joints in a straight line, and so moves the
    contact by h² J' v / 2, which nothing takes back. Both figures are in proportion to the step.
    """
    rows = spread_rows(len(plan.time), max(FEWEST_POSES, len(plan.time) // POSE_ROWS))
    corners = {contact: footprint(contact) for contact in plan.scenario.contacts}
    rates: dict[str, list[list[object]]] = {contact.name: [] for contact in corners}
    skeleton.resetAccelerations()
    states = zip(planned_coordinates(plan, skeleton, rows), planned_velocities(plan, skeleton, rows), strict=True)
    for positions, velocities in states if stances else ():
        skeleton.setPositions(positions)
        skeleton.setVelocities(velocities)
        for contact, points in corners.items():
            link = skeleton.getBodyNode(contact.link)
            rates[contact.name].append([link.getLinearAcceleration(point) / 2 for point in points])
    farthest, fastest = 0.0, 0.0
    for stance in stances:
        rate = np.nan_to_num(
            np.array(rates[stance.contact.name][slice(*rows.searchsorted([stance.first, stance.end]))])
        )
        if len(rate):
            drift = np.cumsum(rate, axis=0) * STEP * (stance.end - stance.first) / len(rate)
            farthest = max(farthest, np.linalg.norm(drift, axis=2).max())
            fastest = max(fastest, (rate @ stance.frame[:3, 2]).max())
    return float(farthest), float(fastest)

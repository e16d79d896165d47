"""A goal a short way from the start, at which the robot has been posed and held."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy.linalg import qr

from ..arrays import Array
from ..model.foot.fitting import rounded
from ..scenario.spec import Goal, Scenario, Vector
from ..task.collision.model import CollisionModel
from .figure import CENTER_OF_MASS, on_a_line, on_contact
from .reaching import NO_MOTION, output_mobility
from .statics import MOST_EFFORT, Holder

# Offsets to try, in lengths of the limb.
BODY_WISHES: tuple[Vector, ...] = ((0.05, 0.03, -0.06), (0, 0, -0.06), (0, 0, 0.04), (0.05, 0, 0), (0, 0.04, 0))
BALANCE_WISHES: tuple[Vector, ...] = ((0.0, 0.025, -0.04), *BODY_WISHES[1:])
ARM_WISHES = tuple((x * 0.06, y * 0.1, z * 0.06) for x in (-1, 1) for z in (1, -1) for y in (1, -1))
ARM_WISHES += ((0.12, 0.0, 0.0), (-0.12, 0.0, 0.0), (0.0, 0.0, 0.12), (0.0, 0.0, -0.12))
EASIEST_WISH = 0.05  # tried last, each way along the direction in which the output moves most easily
SHARES = (1.0, 0.5, 0.25)  # of the wished distance, tried in turn
WAYPOINTS = 4  # poses checked on the way to a goal
HELD_WEIGHT = 100.0  # of the contacts' errors, against the goal's
HELD = 1e-4  # shares of the robot's size; the contacts' error in a pose that keeps them
STAY = 0.01  # weight of staying near the last waypoint
LEAST_WAY = 5.0  # tolerances from the start; a nearer goal gets a finer tolerance, or the start might meet it


def choose_goal(holder: Holder, draft: Scenario, start: Array, wishes: Array, size: float) -> tuple[Scenario, bool]:
    """A scenario with the first of some wished offsets as its goal that the robot can be posed along and held at.

    If there is none, the goal is a short one all the same, and the second result is False. A robot on contacts keeps
    all three axes of its output; any other keeps as many as it can move in independently.
    """
    figure = holder.figure
    figure.put(start)
    collision = CollisionModel(figure.skeleton, draft, figure.description)
    mobility = output_mobility(figure, draft.contacts, draft.output)
    _, triangle, order = qr(mobility.T, mode="economic", pivoting=True)
    strengths = np.abs(np.diag(triangle))
    axes = sorted(order[: np.count_nonzero(strengths > NO_MOTION * strengths.max(initial=0))].tolist())
    axes = [0, 1, 2] if draft.contacts or not axes else axes
    draft = replace(draft, output=replace(draft.output, axes=tuple(axes)))
    easiest = EASIEST_WISH * size * np.linalg.eigh(mobility @ mobility.T)[1][:, -1]
    for wanted in (share * wish for some in (wishes, (easiest, -easiest)) for share in SHARES for wish in some):
        offset = _walk(holder, draft, start, wanted, size, collision)
        if offset is not None and np.linalg.norm(offset[axes]) > np.linalg.norm(wanted) / 2:
            return replace(draft, goal=_goal(offset[axes])), True
    return replace(draft, goal=_goal(easiest[axes])), False


def _goal(offset: Array) -> Goal:
    """With a tolerance that is well short of the start, and digits to match."""
    tolerance = Goal().tolerance
    digits = max(round(-np.log10(tolerance)), int(np.ceil(-np.log10(np.linalg.norm(offset) / LEAST_WAY))))
    return Goal(offset=rounded(offset, digits), tolerance=10.0**-digits)


def _walk(
    holder: Holder, draft: Scenario, pose: Array, offset: Array, size: float, collision: CollisionModel
) -> Array | None:
    """How far the output gets toward an offset, or None if a pose on the way is not allowed."""
    figure, contacts = holder.figure, draft.contacts
    tracked = [(draft.output.link, draft.output.position), CENTER_OF_MASS]
    markers = tracked + [(contact.link, contact.position) for contact in contacts]
    markers += [on_contact(c, lever) for c in contacts if c.size for lever in ((size, 0, 0), (0, 0, size))]
    weights = np.full((len(markers), 3), HELD_WEIGHT / size)
    can_topple = on_a_line(contacts) and (figure.spec.floating or len(figure.spec.passive) > 1)
    weights[0], weights[1] = 1 / size, weights[1] * [1, 1, 0] * can_topple
    figure.put(pose)
    start = figure.points(markers)
    aims, poses = start.copy(), []
    for share in np.linspace(0, 1, WAYPOINTS + 1)[1:]:
        aims[0] = start[0] + share * offset
        pose = figure.fit(markers, lambda points: (weights * (points - aims)).ravel(), pose, figure.free, STAY)
        moved = figure.points(markers) - start
        kept = np.abs(moved[len(tracked) :]).max(initial=0) < HELD * size
        if not (kept and collision.free(figure.transforms()[None])[0]):
            return None
        poses.append(pose)
    return moved[0] if holder.effort_shares(np.array(poses), contacts).max() < MOST_EFFORT else None

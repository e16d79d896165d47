"""The collision shapes of a foot as a few balls, on which DART's contacts are steady. On a mesh they are not."""

from __future__ import annotations

import numpy as np
from scipy.spatial import ConvexHull, QhullError

from ...arrays import Array, Skeleton
from ...model.pose import normal_frame, placement
from ...scenario.spec import Contact
from ...task.places import footprint
from ..hulls import hull_balls, shapes_with
from ..pads import STUD_RADIUS, distinct_points

TILTS = (0.03, 0.1, 0.3, 0.6, 1.0, 1.57)  # rad from the planned way down, at which the foot's outline is matched
AROUND = 16  # directions at each of those tilts
HEIGHT_LOST = 5e-5  # m by which the balls may lie inside the shapes where the plan stands on them
RIM_DOUBTED = 0.08  # share by which a mesh sole is narrowed; simulators disagree on how its rounded rim bears
OUTLINE_LOST = 0.015  # share of the foot's length that they may lose of a sole's outline


def shape_balls(skeleton: Skeleton, contact: Contact) -> list[Array]:
    """For each shape that is welded to a contact's link, the balls that span it in that link's frame, (balls, 4)."""
    link, found = skeleton.getBodyNode(contact.link), []
    for node in shapes_with(skeleton, contact.link):
        balls, transform = hull_balls(node), node.getBodyNodePtr().getTransform(link).matrix()
        points = balls[:, :3] @ transform[:3, :3].T + transform[:3, 3]
        if contact.size and node.getShape().getType() == "MeshShape":
            along = placement(contact.position, contact.rpy)[:3, :2]
            points -= RIM_DOUBTED * (points - contact.position) @ along @ along.T
        found.append(np.column_stack([points, balls[:, 3]]))
    return found


def sole_balls(skeleton: Skeleton, contact: Contact, shapes: list[Array], downs: Array, on_terrain: bool) -> Array:
    """The few of a foot's balls that matter, (balls, 4). They lie within its shapes, so they never help it.

    Args:
        downs: The directions in the link's frame in which the plan has the support, (n, 3).
        on_terrain: Add the points of the sole under the contact's corners, in case its own hang over an edge.
    """
    balls = np.vstack(shapes)
    directions = np.vstack([downs, _around(downs[len(downs) // 2])])
    tilts = np.arccos(np.clip((directions @ downs.T).max(axis=1), -1.0, 1.0))
    # A tilt turns a lost width into a lost height. Far from level, the foot has fallen or stumbled anyway.
    allowed = HEIGHT_LOST + OUTLINE_LOST * np.ptp(balls[:, :3], axis=0).max() * tilts * (1 + 2 * tilts)
    reaches = balls[:, :3] @ directions.T + balls[:, 3:]
    enough = reaches >= reaches.max(axis=0) - allowed[None]
    kept, wanting = [], np.ones(len(directions), bool)
    while wanting.any():
        kept.append(int(np.lexsort((reaches[:, wanting].sum(axis=1), enough[:, wanting].sum(axis=1)))[-1]))
        wanting &= ~enough[kept[-1]]
    chosen = balls[kept]
    points = chosen[chosen[:, 3] == 0, :3]
    if on_terrain and contact.size:
        points = np.vstack([points, *(_under(shape, footprint(contact), downs[0]) for shape in shapes)])
    studs = distinct_points(skeleton, contact.link, points) if len(points) else points
    return np.vstack([chosen[chosen[:, 3] > 0], np.column_stack([studs, np.full(len(studs), STUD_RADIUS)])])


def _around(down: Array) -> Array:
    tilts, headings = np.meshgrid(TILTS, (np.arange(AROUND) + 0.5) * 2 * np.pi / AROUND)
    local = np.stack([np.sin(tilts) * np.cos(headings), np.sin(tilts) * np.sin(headings), np.cos(tilts)], axis=-1)
    return np.asarray(local.reshape(-1, 3) @ normal_frame(tuple(down)).T)


def _under(shape: Array, points: Array, down: Array) -> Array:
    """Where lines through some points leave a shape's hull on their way down, for those that pass through it."""
    try:
        planes = ConvexHull(shape[:, :3]).equations
    except QhullError:  # a sphere or a flat mesh
        return points[:0]
    outside, slopes = points @ planes[:, :3].T + planes[:, 3], planes[:, :3] @ down
    leaving = (-outside[:, slopes > 0] / slopes[slopes > 0]).min(axis=1)
    within = (outside + leaving[:, None] * slopes).max(axis=1) < HEIGHT_LOST
    return np.asarray(points + leaving[:, None] * down)[within]

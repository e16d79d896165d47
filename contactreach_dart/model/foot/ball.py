"""The ball that rolls as a rounded foot does."""

from __future__ import annotations

import numpy as np
from scipy.spatial.transform import Rotation

from ...arrays import Array
from .shape import FootShape, unit, upright_axes

ROLL = 0.5  # rad each way about the knee's axis; a shank turns about this far while its foot is down
LEAN = 0.15  # rad to each side; it leans much less
ROLL_STEPS = 21
ROUND = 0.01  # of the radius; a surface that is this near to its ball is round, even if it is only part of one
BULGE = 0.25  # of the radius; a ball that sticks out of any other foot by more stands for a square end
LEAST_RADIUS = 5e-4  # m; a smaller ball is a point
LEAST_ACROSS = 0.5  # the least horizontal part of an axis that a foot rolls about


def fit_ball(shape: FootShape, up: Array, axis: Array) -> tuple[Array, float]:
    """The centre and radius of the ball that fits a foot as it rolls about an ``axis``. All is in the link's frame.

    A ball's support function is h(d) = centre . d + radius. It is fitted by least squares to the foot's, over the
    directions that point down during the roll, and the ball's lowest point is exactly as low as the foot's.
    A sharp or square end has a radius of 0.
    """
    lowest = max(shape.parts, key=lambda part: part.reach(-up[None])[0])
    if len(lowest.radii) == 3:
        return lowest.corners.mean(axis=0), float(np.linalg.norm(lowest.radii[0]))
    side = upright_axes(up, axis)[:, 0]
    axis = unit(axis) if unit(axis) @ side > LEAST_ACROSS else side
    ahead, height = np.cross(side, up), -shape.bottom(up)
    rolled = Rotation.from_rotvec(np.outer(np.linspace(-ROLL, ROLL, ROLL_STEPS), axis)).apply(-up)
    leaned = Rotation.from_rotvec(np.outer([-LEAN, LEAN], ahead)).apply(-up)
    across = np.column_stack([ahead, np.cross(axis, ahead)])
    rises = shape.reach(rolled) - height
    center = across @ np.linalg.lstsq((rolled + up) @ across, rises)[0]
    error = np.abs((rolled + up) @ center - rises).max()
    # The roll says nothing of where the centre is along the axis.
    sideways = leaned[0] - leaned[1]
    center += axis * (np.subtract(*shape.reach(leaned)) - center @ sideways) / (axis @ sideways)
    radius = float(height + center @ up)
    ends = np.array([ahead, -ahead])
    bulge = (ends @ center + radius - shape.reach(ends)).max()
    if radius >= LEAST_RADIUS and (error < ROUND * radius or bulge < BULGE * radius):
        return center, radius
    touching = shape.underside(up, LEAST_RADIUS) @ np.column_stack([ahead, side])
    return np.column_stack([ahead, side]) @ (touching.min(axis=0) + touching.max(axis=0)) / 2 - height * up, 0.0

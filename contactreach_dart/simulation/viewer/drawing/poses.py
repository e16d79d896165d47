"""What a drawing asks of a robot's poses."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ....arrays import Array, Indices, Skeleton
from ....planning.plan import Plan
from ....scenario.spec import Output
from ...mechanism import planned_coordinates
from ...track import Track


def present_pose(skeleton: Skeleton) -> Track:
    """The one pose that a skeleton is in."""
    return Track(skeleton, np.array([skeleton.getPositions()]))


def planned_poses(plan: Plan, skeleton: Skeleton, rows: Indices | Sequence[int]) -> Track:
    """The poses at some of a plan's rows."""
    return Track(skeleton, planned_coordinates(plan, skeleton, np.asarray(rows, np.intp)))


def link_frames(poses: Track) -> dict[str, Array]:
    """The transforms from each link to the world, (poses, 4, 4), each link after its parent."""
    return {body.getName(): frames for body, frames in poses.links()}


def place_of(point: Output, poses: Track) -> Array:
    """Where a point of the robot is in the world, in all three axes, (poses, 3)."""
    return poses.point(replace(point, axes=(0, 1, 2)))


def in_world(outputs: Array, axes: Sequence[int], anchor: Array) -> Array:
    """Outputs, (..., axes), as points, (..., 3), which take their other coordinates from ``anchor``."""
    points = np.zeros((*np.shape(outputs)[:-1], 3)) + anchor
    points[..., list(axes)] = outputs
    return points

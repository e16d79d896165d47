"""What the search found: reachable states and the route."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from .... import palette
from ....arrays import Array
from ....evidence import Evidence
from ...mechanism import spread_rows
from . import strokes
from .items import Item, Lines
from .poses import in_world

MOST_STATES = 1500  # of the reachable sets; more would hide the robot
MOST_CORNERS = 1000  # of the route


def search_items(evidence: Evidence, axes: tuple[int, ...], path: Array, mark: float) -> Iterator[Item]:
    """Those that there are. Axes that the output lacks are taken from its ``path`` in the world, (points, 3)."""
    if evidence.reach_outputs is not None and len(evidence.reach_outputs):
        outputs = evidence.reach_outputs[spread_rows(len(evidence.reach_outputs), MOST_STATES)]
        states, tick = in_world(outputs, axes, path[0]), mark / 6 * strokes.UP
        yield Item("reachable set", palette.SKY, Lines(strokes.between(states - tick, states + tick)))
    if evidence.route is not None and len(evidence.route) > 1:
        corners = evidence.route[spread_rows(len(evidence.route), MOST_CORNERS)]
        nearest = np.linalg.norm(corners[:, None] - path[:, list(axes)], axis=2).argmin(1)
        yield Item("route", palette.PURPLE, Lines(strokes.path(in_world(corners, axes, path[nearest]))))

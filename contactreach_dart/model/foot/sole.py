"""The flat faces that a foot could stand on, and the rectangle that fits inside one."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.optimize import minimize
from scipy.spatial import ConvexHull

from ...arrays import Array
from .shape import FootShape, unit, upright_axes

# How far above its lowest point a sole may lie, in lengths of the foot: 0.4, 1.6 and 4 mm on a human one.
# A machined sole is flat to the first, and a coarse mesh or a slightly curved sole to the last.
FLATNESS = (0.0016, 0.0064, 0.016)
MOST_OF_SOLE = 0.7  # share of the area at the last flatness that a flatter part must have to stand for the sole
LINE = 0.005  # of its length; a narrower sole is a line
LINE_WIDTH = 0.05  # of its length; the width given to a line, about that of a round foot which sinks in by 0.5 mm
FACES = 16  # the largest faces of a hull that are tried as soles
SAME_DIRECTION = 0.005  # rad; over a human foot's length that is 1 mm
CLEAR_GAIN = 1.03  # in area, for which a sole or its rectangle is turned away from its link's axes
THICKNESS = 1e-7  # m by which points are spread, so that those on a line have an outline


@dataclass(frozen=True, eq=False)
class Sole:
    """The underside of a foot that stands with ``up``, a unit vector in its link's frame, pointing up."""

    shape: FootShape
    up: Array

    @cached_property
    def axes(self) -> Array:
        """The (3, 2) directions in the link of the plane in which outlines lie."""
        return upright_axes(self.up, np.eye(3)[np.abs(self.up).argmin()])[:, :2]

    @cached_property
    def outlines(self) -> list[ConvexHull]:
        """Of what touches the support, at each `FLATNESS`."""
        spread = THICKNESS * np.array([[1, 0], [-1, 0], [0, 1], [0, -1]])
        size = float(np.ptp(self.shape.hull.points @ self.axes, axis=0).max())
        bands = (self.shape.underside(self.up, share * size) @ self.axes for share in FLATNESS)
        return [ConvexHull((points[:, None] + spread).reshape(-1, 2), qhull_options="Q12") for points in bands]

    @cached_property
    def outline(self) -> ConvexHull:
        """The flattest of the outlines that is most of the sole, so that a rounded edge does not count."""
        widest = self.outlines[-1]
        return next(each for each in self.outlines if _bearing(each) >= MOST_OF_SOLE * _bearing(widest))

    @property
    def length(self) -> float:
        """In m, the greatest extent."""
        return _length(self.outline)

    @property
    def is_line(self) -> bool:
        """Whether it has next to no width, as under a cylinder that lies on its side."""
        return bool(self.outline.volume < LINE * self.length**2)

    @property
    def bearing(self) -> float:
        """How much there is to stand on, in m^2. It is greatest where the foot lies flattest."""
        return float(np.mean([_bearing(outline) for outline in self.outlines]))

    def overhang(self, points: Array) -> float:
        """How far the worst of (n, 3) points lies beside the widest outline, in m; negative if all are over it."""
        sides = self.outlines[-1].equations
        return float((points @ self.axes @ sides[:, :2].T + sides[:, 2]).max())

    def rectangle(self, forward: Array) -> tuple[Array, Array]:
        """The (4, 4) frame in the link, and the size, of the largest rectangle within the outline.

        It lies along the link's axes unless it is clearly larger along the sole's own. Its x axis is the one nearest
        to ``forward``.
        """
        corners = self.outline.points[self.outline.vertices]
        sides = unit(np.roll(corners, 1, axis=0) - corners)
        lengths, widths = (np.ptp(corners @ each.T, axis=0) for each in (sides, sides @ [[0, 1], [-1, 0]]))
        side = sides[np.argmin(lengths * widths)]
        may_be_square = np.abs(self.up).max() == 1
        turn = np.array([[side[0], -side[1]], [side[1], side[0]]])
        turn = np.eye(2) if may_be_square and np.abs(side).min() < SAME_DIRECTION else turn
        if self.is_line:
            along = corners @ turn
            center, size = (along.min(axis=0) + along.max(axis=0)) / 2, np.ptp(along, axis=0)
            size = np.maximum(size, LINE_WIDTH * size.max())
        else:
            center, size = _inscribed(self.outline, turn)
            if may_be_square and CLEAR_GAIN * (square := _inscribed(self.outline, np.eye(2)))[1].prod() > size.prod():
                (center, size), turn = square, np.eye(2)
        axes = self.axes @ turn
        ahead = int(np.abs(forward @ axes).argmax())
        frame = np.eye(4)
        frame[:3, :3] = upright_axes(self.up, axes[:, ahead] * math.copysign(1, forward @ axes[:, ahead]))
        frame[:3, 3] = axes @ center + self.shape.bottom(self.up) * self.up
        return frame, size[[ahead, 1 - ahead]]


def possible_soles(shape: FootShape, likely: Iterable[Array]) -> list[Sole]:
    """A sole for each of the link's axes and the hull's largest faces.

    A cylinder on its side has no face, so for each there is the sole nearest to each ``likely`` upward direction.
    """
    hull = shape.hull
    corners = hull.points[hull.simplices]
    areas = np.linalg.norm(np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0]), axis=1)
    cells = np.unique(np.round(hull.equations[:, :3] / SAME_DIRECTION) + 0.0, axis=0, return_inverse=True)[1].ravel()
    largest = np.argsort(-np.bincount(cells, areas), kind="stable")[:FACES]
    faces = [-hull.equations[np.argmax(areas * (cells == cell)), :3] for cell in largest]
    lines = [unit(np.cross(*part.radii)) for part in shape.parts if len(part.radii) == 2]
    rolled = [upright_axes(line, up)[:, 0] for up in likely for line in lines]
    ups: list[Array] = []
    for up in (*np.eye(3), *-np.eye(3), *rolled, *faces):
        if all(up @ other < math.cos(SAME_DIRECTION) for other in ups):
            ups.append(up)
    return [Sole(shape, up) for up in ups]


def best_first(soles: Sequence[Sole], weights: Sequence[float] | None = None) -> list[Sole]:
    """By their bearing, times some weights. Of those that are nearly as good as the best, the earliest comes first."""
    scores = np.array([sole.bearing for sole in soles]) * (1.0 if weights is None else np.array(weights))
    order = np.argsort(-scores.clip(max=scores.max(initial=0) / CLEAR_GAIN), kind="stable")
    return [soles[index] for index in order]


def _length(outline: ConvexHull) -> float:
    corners = outline.points[outline.vertices]
    return float(np.linalg.norm(corners[:, None] - corners, axis=2).max())


def _bearing(outline: ConvexHull) -> float:
    """Its area, with a tenth of its length added to its width so that a line counts too."""
    return float(outline.volume + _length(outline) ** 2 / 10)


def _inscribed(outline: ConvexHull, turn: Array) -> tuple[Array, Array]:
    """The centre and size of the largest rectangle within an outline, both along the columns of ``turn``."""
    corners = outline.points[outline.vertices] @ turn
    middle, extent = corners.mean(axis=0), np.ptp(corners, axis=0)
    normals = outline.equations[:, :2] @ turn
    room = -(normals @ middle + outline.equations[:, 2])
    rows = np.hstack([normals * extent, np.abs(normals) * extent / 2]) / room[:, None]
    found = minimize(
        lambda x: (-np.log(x[2:]).sum(), np.append([0, 0], -1 / x[2:])),
        np.array([0, 0, 1, 1]) / rows[:, 2:].sum(axis=1).max(),
        jac=True,
        method="SLSQP",
        bounds=[(-1, 1)] * 2 + [(THICKNESS, 1)] * 2,
        constraints={"type": "ineq", "fun": lambda x: 1 - rows @ x, "jac": lambda _: -rows},
        options={"ftol": 1e-12},
    ).x
    found /= max((rows @ found).max(), 1)
    return middle + found[:2] * extent, found[2:] * extent

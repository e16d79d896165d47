"""Cells for the body seen from above, with what samples of footholds say about each."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from scipy import ndimage

from ...arrays import Array, Mask
from ...task.faces import extent
from ..routing.grid import CellModel, Grid
from ..routing.route import Router
from ..stepping.footholds import EDGES, outline
from .walker import Walker

CELL = 0.12  # heights of the centre of mass
MOST_CELLS = 260  # along the longest side
SURROUNDINGS = 3.0  # heights around the start, the goal and the solids that the chart covers
DETOUR = 1.0  # times the way's length: solids that are farther from it are left off the chart
GRIP = 0.85  # share of its friction that a foot may need to stand on a slope
BRIDGED = 0.7  # of the longest lead: how far the body can be from any foothold
HIGHEST = 0.9  # share of the highest lead that a stair may have
LEVELS = 5  # heights at which the robot is held against the obstacles
ROOM = 1.35  # times the robot's radius: a route keeps this far from obstacles if it can
LEAST_BELIEF = 0.05


class Chart:
    """A router for the body between two places.

    Attributes:
        footholds: The cells in which a foot can be put and held, and ``heights`` those of the nearest such cell.
        standing: The cells that have a foothold within reach.
        round: Whether the robot is about as long as it is wide.
        walls: Those at which the body would meet terrain that is too high to climb.
        obstructed: Those at which it would meet an obstacle, or have its output in a keep-out region.
    """

    def __init__(self, walker: Walker, ends: Array, floors: Array) -> None:
        scene, height = walker.scene, walker.scene.height
        self.walker, self.rise = walker, HIGHEST * walker.longest[3]
        near = (
            ends.min(0) - (reach := DETOUR * np.linalg.norm(ends[1] - ends[0]) + 4 * SURROUNDINGS * height),
            ends.max(0) + reach,
        )
        corners = np.vstack([ends, *(each.clip(*near) for each in extent(scene.scenario))])
        lower, upper = corners.min(0) - SURROUNDINGS * height, corners.max(0) + SURROUNDINGS * height
        self.grid = grid = Grid.around(lower, upper, min(int((upper - lower).max() / (CELL * height)) + 1, MOST_CELLS))
        along = ((grid.centers - ends[0]) @ (ends[1] - ends[0]) / max(np.sum((ends[1] - ends[0]) ** 2), 1e-12)).clip(
            0, 1
        )
        foot, frame = (
            walker.feet[0],
            walker.nominal(np.array([[0, 0, np.angle((ends[1] - ends[0]) @ [1, 1j])]]), 0.0)[0, 0],
        )
        around = outline(foot, frame) - frame[:2, 3]
        under = scene.terrain.under(
            self._trials()[:, None] + around, EDGES[-1] * height, np.interp(along, [0, 1], floors)
        )
        self.footholds = (under.face >= 0) & (under.normal[:, 2] > np.cos(np.arctan(GRIP * foot.friction)))
        distances, nearest = ndimage.distance_transform_edt(
            ~self.footholds.reshape(grid.shape), grid.step, return_indices=True
        )
        self.heights = np.where(self.footholds, under.height, floors[0]).reshape(grid.shape)[tuple(nearest)].ravel()
        self.standing = distances.ravel() <= BRIDGED * walker.longest[0] + np.abs(around).max()
        half_width, radius, tallness = self._size()
        self.round = radius < 1.2 * half_width
        self.walls = (
            self._filtered(ndimage.maximum_filter, self.heights, half_width) > self.heights + self.rise + half_width
        )
        self.obstructed = self._obstructed(half_width, tallness)
        clear = ndimage.distance_transform_edt(~(self.obstructed | self.walls).reshape(grid.shape), grid.step).ravel()
        self.crowding = (
            1 - (clear / (ROOM * radius - half_width + grid.step)).clip(0, 1)
            if (self.obstructed | self.walls).any()
            else 0 * clear
        )
        share = self._filtered(
            ndimage.uniform_filter, 1.0 * self.footholds, np.abs(walker.offsets).max() + np.abs(around).max()
        )
        rough = self._filtered(ndimage.maximum_filter, self.heights, half_width) - self._filtered(
            ndimage.minimum_filter, self.heights, half_width
        )
        belief = (np.sqrt(share.clip(0)) * (1 - 0.8 * self.crowding) / (1 + rough / self.rise)).clip(LEAST_BELIEF)
        moves = np.ones((len(belief), len(grid.moves)))
        self._model = CellModel(share * (1 - self.crowding), moves, belief[:, None] * moves)
        self.router = self.router_over(self.standing & ~self.walls & ~self.obstructed, climbing=True)

    def router_over(self, open_cells: Mask, climbing: bool) -> Router:
        """A router on some cells, which does or does not heed how high the robot can climb."""
        grid, offsets = self.grid, self.grid.moves @ self.grid.strides
        rises = np.abs(
            self.heights[(np.arange(len(self.heights))[:, None] + offsets) % len(self.heights)] - self.heights[:, None]
        )
        if self.walker.planar:
            open_cells = open_cells & (
                np.abs(grid.centers[:, 1] - self.walker.home[self.walker.feet[0].name][1, 3]) <= grid.step
            )
        return Router(
            grid, self._model, lambda points, _: ~open_cells[grid.cells(points)], (rises <= self.rise) | (not climbing)
        )

    def _trials(self) -> Array:
        """Where a foot is tried in each cell: at its centre, or at the middle of a face that lies in it."""
        trials, middles = self.grid.centers.copy(), self.walker.scene.terrain.middles
        cells = self.grid.cells(middles)
        on_chart = (np.abs(middles - trials[cells]) <= self.grid.step / 2).all(1)
        trials[cells[on_chart]] = middles[on_chart]
        return trials

    def _size(self) -> tuple[float, float, float]:
        """The robot's half width, its radius about the middle of its feet, and its tallness."""
        walker = self.walker
        corners = walker.scene.collision.corners(walker.scene.robot.transforms(walker.scene.robot.home[None])[0])
        middle = walker.body_of(walker.home, walker.heading)
        around = np.append(((corners[:, :2] - middle[:2]) @ [1, 1j]) * np.exp(-1j * walker.heading), walker.offsets)
        return (
            float(np.abs(around.imag).max()),
            float(np.abs(around).max()),
            float(corners[:, 2].max(initial=walker.floor + walker.scene.height) - walker.floor),
        )

    def _obstructed(self, half_width: float, tallness: float) -> Mask:
        scene, centers = self.walker.scene, self.grid.centers
        blocked, low = np.zeros(len(centers), bool), self.rise / 2 + half_width  # a lower obstacle is stepped over
        for level in np.linspace(low, max(tallness - half_width / 2, low), LEVELS) if scene.scenario.obstacles else ():
            blocked |= scene.collision.obstructs(np.column_stack([centers, self.heights + level]), half_width)
        if len(scene.regions):
            outputs = np.column_stack([centers, self.heights])[:, scene.output.axes]
            middle = np.append(self.walker.body_of(self.walker.home, self.walker.heading)[:2], self.walker.floor)
            blocked |= (
                scene.regions.clearance(outputs + scene.origin - middle[list(scene.output.axes)])
                < self.grid.step + 0.2 * scene.height
            )
        return blocked

    def _filtered(self, filter_: Callable[..., Array], values: Array, radius: float) -> Array:
        return np.asarray(
            filter_(values.reshape(self.grid.shape), 2 * round(radius / self.grid.step) + 1, mode="nearest")
        ).ravel()

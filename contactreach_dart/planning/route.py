"""Routes from the start to the goal over one grid, and their division into legs."""

from __future__ import annotations

import itertools
from dataclasses import dataclass

import numpy as np

from ..arrays import Array, Mask
from ..model.robot import Robot
from .grid import CellModel, Grid
from .pomdp import belief_after_failure, expected_tries, solve_policy
from .regions import Regions

BLOCKING = 0.55  # cells; above a half, so that no wall, however thin, fits between two open neighbours
SPARSE_COST = 1.0  # what a cell with no samples adds to a try's cost of 1: the paper's reward, negated
WALL_COST = 0.5  # the same for a cell next to a closed one
MERGE_ALLOWANCE = 1.4  # a straight run replaces part of the route up to this factor on its cost, which is noisy
LEG_SUCCESS = 0.98  # the chance that a leg is solved if its states can move on
ATTACH_RADIUS = 2.5  # cells; how far the start or the goal may be from the open cell that stands for it
PROBES_PER_CELL = 3  # along a straight run


@dataclass(frozen=True)
class Route:
    """``centers`` are the route's cells. ``waypoints`` are the ends of its straight legs, from start to goal."""

    centers: Array
    waypoints: Array


class Router:
    """The POMDP of one grid, with the beliefs that failed legs have left."""

    def __init__(self, robot: Robot, regions: Regions, grid: Grid, model: CellModel) -> None:
        self.grid, self._robot, self._regions, self._model = grid, robot, regions, model
        self.open = grid.inner & ~self._blocked(grid.centers, BLOCKING * grid.step)
        self._allowed = grid.allowed_moves(self.open)
        self._try_cost = 1 + SPARSE_COST * (1 - model.density) + WALL_COST * ~self._allowed.all(1)
        self._lengths = np.linalg.norm(grid.moves, axis=1)
        reach = range(-int(ATTACH_RADIUS + 0.5), int(ATTACH_RADIUS + 0.5) + 1)
        self._around = np.array(list(itertools.product(reach, repeat=len(grid.shape)))) @ grid.strides
        self._prior = model.mobility, *self._price(model.mobility)
        self._belief, self._rates, self._costs = self._prior

    def forget(self) -> None:
        """Drop what failed legs have taught."""
        self._belief, self._rates, self._costs = self._prior

    def route(self, start: Array, goal: Array) -> Route | None:
        """The policy's route, or None if the open cells do not join the start to the goal."""
        first, last = self._attach(start), self._attach(goal)
        if first is None or last is None:
            return None
        policy = solve_policy(self._costs, self.grid.moves @ self.grid.strides, last, len(self.open), first)
        if np.isinf(policy.cost[first]):
            return None
        centers = self.grid.centers[policy.route(first)]
        return Route(centers, self._merge(np.vstack([start, centers, goal])))

    def observe_failure(self, begin: Array, end: Array) -> None:
        """A leg failed: lower the belief in the moves that go its way, in the cells along it."""
        offsets, leg = self.grid.centers - begin, end - begin
        along = (offsets @ leg / max(float(leg @ leg), 1e-18)).clip(0, 1)
        near = np.linalg.norm(offsets - along[:, None] * leg, axis=1) <= ATTACH_RADIUS * self.grid.step
        belief, rates, costs = self._belief.copy(), self._rates.copy(), self._costs.copy()
        belief[near] = np.where(
            self.grid.moves @ leg >= 0, belief_after_failure(belief[near], LEG_SUCCESS), belief[near]
        )
        rates[near], costs[near] = self._price(belief, near)
        self._belief, self._rates, self._costs = belief, rates, costs

    def _price(self, belief: Array, cells: Mask | slice = slice(None)) -> tuple[Array, Array]:
        """The expected cost of each move per cell of length, and in all: infinite where it is forbidden."""
        rates = self._try_cost[cells, None] * expected_tries(belief[cells], self._model.transition[cells])
        return rates, np.where(self._allowed[cells], rates * self._lengths, np.inf)

    def _blocked(self, points: Array, radius: float) -> Mask:
        blocked, output = self._regions.clearance(points) < radius, self._robot.scenario.output
        if output.link is not None and len(output.axes) == 3 and self._robot.collision.has_obstacles:
            blocked |= self._robot.collision.blocks(points[:, np.argsort(output.axes)], radius)
        return np.asarray(blocked)

    def _attach(self, point: Array) -> int | None:
        near = (self.grid.cells(point[None]) + self._around).clip(0, len(self.open) - 1)
        distances = np.linalg.norm(self.grid.centers[near] - point, axis=1)
        usable = self.open[near] & (distances <= ATTACH_RADIUS * self.grid.step)
        for cell in near[usable][np.argsort(distances[usable], kind="stable")]:
            if not self._blocked(np.linspace(point, self.grid.centers[cell], 32), 0.0).any():
                return int(cell)
        return None

    def _run_costs(self, begins: Array, ends: Array) -> tuple[Array, Mask]:
        """The cost of straight runs, and whether each stays in open cells."""
        runs = (ends - begins) / self.grid.step
        lengths = np.linalg.norm(runs, axis=1)
        count = int(PROBES_PER_CELL * lengths.max()) + 1
        probes = ends[:, None] - ((np.arange(count) + 0.5) / count)[:, None] * runs[:, None] * self.grid.step
        cells = self.grid.cells(probes)
        heading = (runs @ self.grid.moves.T / self._lengths).argmax(1)
        return lengths * self._rates[cells, heading[:, None]].mean(1), np.asarray(self.open[cells].all(1))

    def _merge(self, points: Array) -> Array:
        spent = np.concatenate([[0], np.cumsum(self._run_costs(points[:-1], points[1:])[0])])
        kept = [0]
        while (here := kept[-1]) < len(points) - 1:
            costs, clear = self._run_costs(points[here][None], points[here + 1 :])
            good = clear & (costs <= MERGE_ALLOWANCE * (spent[here + 1 :] - spent[here]))
            kept.append(here + 1 + int(np.flatnonzero(good).max(initial=0)))
        return points[kept]

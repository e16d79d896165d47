"""Routes from the start to the goal over one grid, and their division into segments."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from ...arrays import Array, Mask
from ..budget import Budget
from ..sampling.survey import Survey
from .grid import CellModel, Grid, model_cells
from .pomdp import belief_after_failure, expected_tries, solve_policy

BLOCKING = 0.55  # cells; above a half, so that no wall, however thin, fits between two open neighbours
SPARSE_COST = 1.0  # what a cell with no samples adds to a try's cost of 1: the paper's reward, negated
WALL_COST = 0.5  # the same for a cell next to a closed one
MERGE_ALLOWANCE = 1.4  # a straight run replaces part of the route up to this factor on its cost, which is noisy
SEGMENT_SUCCESS = 0.98  # the chance that a segment is solved if its states can move on
ATTACH_RADIUS = 2.5  # cells; how far the start or the goal may be from the open cell that stands for it
PROBES_PER_CELL = 3  # along a straight run
CELLS = {1: 64, 2: 40, 3: 18}  # along the first grid's longest side, by the output's dimension
REFINEMENTS = {1: (1, 4, 16), 2: (1, 2, 4, 8), 3: (1, 1.8, 3.2)}
MOST_CELLS = 400_000  # no grid is refined beyond this


@dataclass(frozen=True)
class Route:
    """``centers`` are the route's cells. ``waypoints`` are the ends of its straight segments, from start to goal."""

    centers: Array
    waypoints: Array


class Router:
    """The POMDP of one grid, with the beliefs that failed segments have left.

    Args:
        blocked: Which of some points are within a distance of something that the route must keep out of.
        moves: Those that are allowed between open cells, (cells, moves).
    """

    def __init__(
        self, grid: Grid, model: CellModel, blocked: Callable[[Array, float], Mask], moves: Mask | bool = True
    ) -> None:
        self.grid, self._model, self._blocked = grid, model, blocked
        self.open = grid.inner & ~blocked(grid.centers, BLOCKING * grid.step)
        self._allowed = grid.allowed_moves(self.open) & moves
        self._passable = np.broadcast_to(moves, self._allowed.shape)
        self._try_cost = 1 + SPARSE_COST * (1 - model.density) + WALL_COST * ~self._allowed.all(1)
        self._lengths = np.linalg.norm(grid.moves, axis=1)
        reach = range(-int(ATTACH_RADIUS + 0.5), int(ATTACH_RADIUS + 0.5) + 1)
        self._around = np.array(list(itertools.product(reach, repeat=len(grid.shape)))) @ grid.strides
        self._prior = model.mobility, *self._price(model.mobility)
        self._belief, self._rates, self._costs = self._prior

    def forget(self) -> None:
        """Drop what failed segments have taught."""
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
        """A segment failed: lower the belief in the moves that go its way, in the cells along it."""
        offsets, segment = self.grid.centers - begin, end - begin
        along = (offsets @ segment / max(float(segment @ segment), 1e-18)).clip(0, 1)
        near = np.linalg.norm(offsets - along[:, None] * segment, axis=1) <= ATTACH_RADIUS * self.grid.step
        belief, rates, costs = self._belief.copy(), self._rates.copy(), self._costs.copy()
        belief[near] = np.where(
            self.grid.moves @ segment >= 0, belief_after_failure(belief[near], SEGMENT_SUCCESS), belief[near]
        )
        rates[near], costs[near] = self._price(belief, near)
        self._belief, self._rates, self._costs = belief, rates, costs

    def _price(self, belief: Array, cells: Mask | slice = slice(None)) -> tuple[Array, Array]:
        """The expected cost of each move per cell of length, and in all: infinite where it is forbidden."""
        rates = self._try_cost[cells, None] * expected_tries(belief[cells], self._model.transition[cells])
        return rates, np.where(self._allowed[cells], rates * self._lengths, np.inf)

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
        return lengths * self._rates[cells, heading[:, None]].mean(1), np.asarray(
            (self.open[cells] & self._passable[cells, heading[:, None]]).all(1)
        )

    def _merge(self, points: Array) -> Array:
        spent = np.concatenate([[0], np.cumsum(self._run_costs(points[:-1], points[1:])[0])])
        kept = [0]
        while (here := kept[-1]) < len(points) - 1:
            costs, clear = self._run_costs(points[here][None], points[here + 1 :])
            good = clear & (costs <= MERGE_ALLOWANCE * (spent[here + 1 :] - spent[here]))
            kept.append(here + 1 + int(np.flatnonzero(good).max(initial=0)))
        return points[kept]


class Atlas:
    """The grids over one survey's samples, each built when it is first needed."""

    def __init__(self, survey: Survey) -> None:
        self.survey = survey
        self._routers: dict[int, Router] = {}

    def routers(self, budget: Budget) -> Iterator[Router]:
        """The POMDP on ever finer grids, with no failure observed yet."""
        survey, scene, samples = self.survey, self.survey.problems.scene, self.survey.samples
        for level, factor in enumerate(REFINEMENTS[len(scene.origin)]):
            with budget.stage("route"):
                if level not in self._routers:
                    grid = Grid.around(
                        *survey.bounds, round(factor * (scene.settings.cells or CELLS[len(scene.origin)]))
                    )
                    if level and np.prod(grid.shape) > MOST_CELLS:
                        return
                    model = model_cells(grid, samples.output, samples.output_velocity, survey.usable)
                    self._routers[level] = Router(grid, model, scene.blocks)
                self._routers[level].forget()
            yield self._routers[level]

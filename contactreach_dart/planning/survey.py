"""What is learnt about a robot before any goal: its samples, their ellipsoid, and the grids built on them."""

from __future__ import annotations

import logging
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from ..arrays import Array, Mask
from ..model.robot import Robot
from .budget import Budget
from .ellipsoid import Ellipsoid, output_ellipsoid
from .evidence import Evidence
from .grid import Grid, model_cells
from .route import Router
from .sample_problems import SampleProblems
from .sampling import Gaussian, Samples, join, sample_states
from .scene import Scene

PLANAR_SAMPLES = 15_000  # by default, for a small robot whose output has one or two axes: routes are then fine
SPATIAL_SAMPLES = 3000  # for the others, whose samples cost far more and whose grids are coarse
SMALL_ROBOT = 10  # coordinates
SAMPLE_BYTES = 2**31  # that the samples may take; joining their chunks doubles it for a moment
STEERED_SHARE = 0.25  # of the samples: how many more are drawn along the way to a goal that the first ones missed
STEERED_SPREAD = 0.25  # of the Gaussian's
STEERED_STATIONS = 8
SHOWN_SAMPLES = 4000
COLLISION_NUMBERS = 2**21  # entries of link transforms in memory at once
CELLS = {1: 64, 2: 40, 3: 18}  # along the first grid's longest side, by the output's dimension
REFINEMENTS = {1: (1, 4, 16), 2: (1, 2, 4, 8), 3: (1, 1.8, 3.2)}
MOST_CELLS = 400_000  # no grid is refined beyond this
PADDING = 0.06  # of the samples' extent, on each side

log = logging.getLogger(__name__)


@dataclass
class Survey:
    """``usable`` marks the samples that can be held at rest and touch nothing."""

    scene: Scene
    problems: SampleProblems
    gaussian: Gaussian
    wrench: Array
    samples: Samples
    usable: Mask
    ellipsoid: Ellipsoid
    _routers: dict[int, Router] = field(default_factory=dict)
    _ends: Array | None = None

    def seeds(self, goal: Array, count: int) -> Array:
        """The start, and then the usable poses whose outputs are nearest to a goal."""
        rows = np.flatnonzero(self.usable)
        distances = np.linalg.norm(self.samples.output[rows] - goal, axis=1)
        nearest = np.argpartition(distances, count)[:count] if len(rows) > count else np.arange(len(rows))
        return np.vstack([self.scene.robot.start, self.samples.q[rows[nearest[np.argsort(distances[nearest])]]]])

    def steered(self, pose: Array, rng: np.random.Generator, budget: Budget) -> Survey:
        """This survey with more samples, drawn along the way from the start to a pose."""
        robot = self.scene.robot
        count = int(STEERED_SHARE * min(self.samples.drawn, default_count(robot))) + 1
        stations = np.linspace(robot.start, pose, STEERED_STATIONS + 1)[1:]
        narrow = replace(self.gaussian, mean=stations, factor=STEERED_SPREAD * self.gaussian.factor)
        more = sample_states(self.problems, narrow, count, self.wrench, rng, budget)
        usable = np.concatenate([self.usable, _usable(robot, more, budget)])
        ends = robot.outputs(pose[None])
        return replace(self, samples=join([self.samples, more]), usable=usable, _routers={}, _ends=ends)

    def covers(self, goal: Array) -> bool:
        """Whether a goal lies in the ellipsoid and on the grid."""
        lower, upper = self.bounds
        return self.ellipsoid.contains(goal) and bool(((lower < goal) & (goal < upper)).all())

    @cached_property
    def bounds(self) -> tuple[Array, Array]:
        """The box that the grids cover."""
        robot = self.scene.robot
        ends = [robot.outputs(robot.start[None])] + ([] if self._ends is None else [self._ends])
        points = np.vstack([self.samples.output[self.usable], *ends]).T
        lower, upper = points.min(1), points.max(1)
        padding = PADDING * max((upper - lower).max(), PADDING * robot.length)
        return lower - padding, upper + padding

    def routers(self, budget: Budget) -> Iterator[Router]:
        """The POMDP on ever finer grids, with no failure observed yet."""
        robot, samples, dimension = self.scene.robot, self.samples, self.samples.output.shape[1]
        for level, factor in enumerate(REFINEMENTS[dimension]):
            with budget.stage("route"):
                if level not in self._routers:
                    grid = Grid.around(*self.bounds, round(factor * (robot.scenario.planner.cells or CELLS[dimension])))
                    if level and np.prod(grid.shape) > MOST_CELLS:
                        return
                    model = model_cells(grid, samples.output, samples.output_velocity, self.usable)
                    self._routers[level] = Router(robot, self.scene.regions, grid, model)
                self._routers[level].forget()
            yield self._routers[level]

    def record(self, evidence: Evidence) -> None:
        """Add the samples and the ellipsoid to what a report shows."""
        samples, shown = self.samples, slice(None, None, len(self.usable) // SHOWN_SAMPLES + 1)
        counts = (samples.drawn, samples.projected, len(samples.q), samples.holdable.sum(), self.usable.sum())
        names = ("drawn", "projected", "feasible", "holdable", "free")
        evidence.sample_counts = {name: int(count) for name, count in zip(names, counts, strict=True)}
        evidence.sample_outputs, evidence.sample_usable = samples.output[shown].copy(), self.usable[shown].copy()
        evidence.ellipsoid_mean, evidence.ellipsoid_shape = self.ellipsoid.mean, self.ellipsoid.shape


def default_count(robot: Robot) -> int:
    """How many states to draw if the scenario does not say."""
    return PLANAR_SAMPLES if len(robot.start) <= SMALL_ROBOT and robot.output.numel() < 3 else SPATIAL_SAMPLES


def make_survey(scene: Scene, problems: SampleProblems, gaussian: Gaussian, wrench: Array, budget: Budget) -> Survey:
    """Sample a robot's states and fit the ellipsoid."""
    robot, settings = scene.robot, scene.robot.scenario.planner
    count = settings.samples or default_count(robot)
    if count > (most := SAMPLE_BYTES // (16 * (len(robot.start) + robot.output.numel()))):
        problem = f"{count} samples of this robot would take more than {SAMPLE_BYTES / 2**30:g} GiB"
        raise robot.scenario.error("planner.samples", problem, f"Use at most {most}.")
    log.info("Sampling %d states", count)
    with budget.stage("sample"):
        samples = sample_states(problems, gaussian, count, wrench, np.random.default_rng([settings.seed, 0]), budget)
        usable = _usable(robot, samples, budget)
    with budget.stage("screen"):
        ellipsoid = output_ellipsoid(robot, np.vstack([robot.start, samples.q]))
    return Survey(scene, problems, gaussian, wrench, samples, usable, ellipsoid)


def _usable(robot: Robot, samples: Samples, budget: Budget) -> Mask:
    usable, rows = samples.holdable.copy(), np.flatnonzero(samples.holdable)
    chunk = COLLISION_NUMBERS // (12 * len(robot.trace.tree.links))
    for begin in range(0, len(rows), chunk):
        budget.check()
        part = rows[begin : begin + chunk]
        usable[part] = robot.collision.free(robot.transforms(samples.q[part]))
    return usable

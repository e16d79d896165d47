"""What is learnt about a robot before any goal: its samples and their ellipsoid."""

from __future__ import annotations

import itertools
import logging
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...arrays import Array, Mask
from ...evidence import Evidence
from ...task.goals import Goal, scaled_errors
from ...task.manifold import State
from ...task.scene import Scene
from ..budget import Budget
from .ellipsoid import Ellipsoid, output_ellipsoid
from .problems import SampleProblems
from .states import Gaussian, Samples, default_gaussian, join, sample_states

PLANAR_SAMPLES = 15_000  # by default, for a small robot whose output has one or two axes: routes are then fine
SPATIAL_SAMPLES = 3000  # for the others, whose samples cost far more and whose grids are coarse
SMALL_ROBOT = 10  # coordinates
SAMPLE_BYTES = 2**31  # that the samples may take; joining their chunks doubles it for a moment
TRAVEL_WEIGHT = 0.15  # robot lengths from a goal that are worth a radian less of the joints' travel
STEERED_SHARE = 0.25  # of the samples: how many more are drawn along the way to a goal that the first ones missed
STEERED_SPREAD = 0.25  # of the Gaussian's
STEERED_STATIONS = 8
SHOWN_SAMPLES = 4000
CHECKED_AT_ONCE = 20_000  # samples, between two looks at the time budget
PADDING = 0.06  # of the samples' extent, on each side

log = logging.getLogger(__name__)


@dataclass(eq=False)
class Survey:
    """Samples around a start.

    Attributes:
        wrench: The scaled one that holds the start.
        usable: The samples that can be held at rest and touch nothing.
        ends: Outputs that the grids must cover as well.
    """

    problems: SampleProblems
    gaussian: Gaussian
    wrench: Array
    samples: Samples
    usable: Mask
    ellipsoid: Ellipsoid
    ends: Array

    def seeds(self, goals: Sequence[Goal], count: int, start: Array) -> Array:
        """Usable poses near some goals: ``count`` of the nearest, then as many that are near a start too."""
        poses, scene = self.samples.q[self.usable], self.problems.scene
        distances = np.linalg.norm(scaled_errors(goals, scene.manifold.poses(poses)), axis=1)
        travel = np.linalg.norm((poses - start) / scene.robot.unit, axis=1)
        ranks = (np.argsort(distances + weight * travel)[:count].tolist() for weight in (0.0, TRAVEL_WEIGHT))
        return poses[list(dict.fromkeys(itertools.chain(*ranks)))]

    def steered(self, start: Array, end: Array, rng: np.random.Generator, budget: Budget) -> Survey:
        """This survey with more samples, drawn along the way from one pose to another."""
        scene = self.problems.scene
        count = int(STEERED_SHARE * min(self.samples.drawn, default_count(scene))) + 1
        stations = np.linspace(start, end, STEERED_STATIONS + 1)[1:]
        narrow = replace(self.gaussian, mean=stations, factor=STEERED_SPREAD * self.gaussian.factor)
        more = sample_states(self.problems, narrow, count, self.wrench, rng, budget)
        usable = np.concatenate([self.usable, _usable(scene, more, budget)])
        ends = np.vstack([self.ends, scene.outputs(np.array([start, end]))])
        return replace(self, samples=join([self.samples, more]), usable=usable, ends=ends)

    def covers(self, goal: Array) -> bool:
        """Whether a goal lies in the ellipsoid and on the grid."""
        lower, upper = self.bounds
        return self.ellipsoid.contains(goal) and bool(((lower < goal) & (goal < upper)).all())

    @cached_property
    def bounds(self) -> tuple[Array, Array]:
        """The box that the grids cover."""
        points = np.vstack([self.samples.output[self.usable], self.ends]).T
        lower, upper = points.min(1), points.max(1)
        padding = PADDING * max((upper - lower).max(), PADDING * self.problems.robot.length)
        return lower - padding, upper + padding

    def record(self, evidence: Evidence) -> None:
        """Add the samples and the ellipsoid to what a report shows."""
        samples, shown = self.samples, slice(None, None, len(self.usable) // SHOWN_SAMPLES + 1)
        counts = (samples.drawn, samples.projected, len(samples.q), samples.holdable.sum(), self.usable.sum())
        names = ("drawn", "projected", "feasible", "holdable", "free")
        evidence.sample_counts = {name: int(count) for name, count in zip(names, counts, strict=True)}
        evidence.sample_outputs, evidence.sample_usable = samples.output[shown].copy(), self.usable[shown].copy()
        evidence.ellipsoid_mean, evidence.ellipsoid_shape = self.ellipsoid.mean, self.ellipsoid.shape


def default_count(scene: Scene) -> int:
    """How many states to draw if the scenario does not say."""
    return PLANAR_SAMPLES if len(scene.robot.home) <= SMALL_ROBOT and len(scene.origin) < 3 else SPATIAL_SAMPLES


def make_survey(problems: SampleProblems, start: State, budget: Budget) -> Survey:
    """Sample states around a start and fit the ellipsoid."""
    scene, manifold = problems.scene, problems.scene.manifold
    count = scene.settings.samples or default_count(scene)
    if count > (most := SAMPLE_BYTES // (16 * (len(start.q) + len(scene.origin)))):
        problem = f"{count} samples of this robot would take more than {SAMPLE_BYTES / 2**30:g} GiB"
        raise scene.scenario.error("planner.samples", problem, f"Use at most {most}.")
    log.info("Sampling %d states", count)
    with budget.stage("sample"):
        at = scene.dynamics.resting(manifold.poses(start.q[None]), start.internal, 0.0)
        gaussian, rng = default_gaussian(problems, at), np.random.default_rng([scene.settings.seed, 0])
        samples = sample_states(problems, gaussian, count, at.wrench[0], rng, budget)
        usable = _usable(scene, samples, budget)
    with budget.stage("screen"):
        ellipsoid = output_ellipsoid(scene, np.vstack([start.q, samples.q]))
    return Survey(problems, gaussian, at.wrench[0], samples, usable, ellipsoid, scene.outputs(start.q[None]))


def _usable(scene: Scene, samples: Samples, budget: Budget) -> Mask:
    usable, held = samples.holdable.copy(), np.flatnonzero(samples.holdable)
    for part in np.array_split(held, len(held) // CHECKED_AT_ONCE + 1):
        budget.check()
        usable[part] = scene.allows(samples.q[part], [*scene.levels, scene.clearance])
    return usable

"""Sampling (the paper's section 3.1): Gaussian draws, projected onto the constraints and tested for feasibility."""

from __future__ import annotations

import logging
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import numpy as np

from ...arrays import Array, Mask
from ...model.compiled.tape import cores
from ...task.dynamics import Instants
from ...task.level import levelled
from ..budget import Budget
from .problems import SampleProblems

PROJECTED = 1e-7  # m or rad; the paper's tolerance on the contacts
PROJECTION_STEPS = 12  # a draw that has not converged by then is dropped, as in the paper
CHUNK_NUMBERS = 2**17  # coordinates in a chunk of samples: large enough to batch, small enough for the cache
PROGRESS_EVERY = 250_000  # samples
SPREADS = (0.3, 0.6, 1.0, 1.6)  # a mixture of scales covers both the start's surroundings and the far workspace
RANGE_SHARE = 0.4  # of a joint's range: its standard deviation at a spread of 1
WIDEST = 1.2  # rad, or robot lengths; the same for a joint without limits
LEAST_SLACK = 0.2  # a constraint that is nearly active at the start narrows the Gaussian no further than this
SPEED = 1.0  # rad/s, or robot lengths per second

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Gaussian:
    """Positions are ``mean + spread * factor @ noise``; velocities have mean zero. Means and spreads may be several."""

    mean: Array
    factor: Array
    velocity_deviation: Array
    spreads: tuple[float, ...] = (1.0,)

    def draw(self, count: int, rng: np.random.Generator) -> tuple[Array, Array]:
        """Positions and velocities, a row each."""
        offsets = rng.standard_normal((count, self.factor.shape[1])) @ self.factor.T
        for index, spread in enumerate(self.spreads):
            if spread != 1:
                offsets[index :: len(self.spreads)] *= spread
        offsets += self.mean if self.mean.ndim == 1 else self.mean[rng.integers(len(self.mean), size=count)]
        return offsets, rng.standard_normal(offsets.shape) * self.velocity_deviation


@dataclass(frozen=True)
class Samples:
    """The feasible states among ``drawn`` draws, of which ``projected`` reached the contacts.

    Attributes:
        holdable: Which poses can be held at rest.
    """

    drawn: int
    projected: int
    q: Array
    v: Array
    output: Array
    output_velocity: Array
    holdable: Mask


def join(parts: list[Samples]) -> Samples:
    """All of these samples as one set."""
    names = ("q", "v", "output", "output_velocity", "holdable")
    arrays = {name: np.concatenate([getattr(part, name) for part in parts]) for name in names}
    return Samples(sum(part.drawn for part in parts), sum(part.projected for part in parts), **arrays)


def default_gaussian(problems: SampleProblems, at: Instants) -> Gaussian:
    """A Gaussian around the start ``at``, along the contacts, and narrow in the directions that would tip the robot.

    Its precision adds, for each face of a cone, its gradient over its slack. Without that, next to none of a
    humanoid's draws could be held. The scenario's variances, if given, replace it with the paper's round one.
    """
    manifold, robot, settings = problems.scene.manifold, problems.robot, problems.scene.settings
    velocity = SPEED * robot.unit
    if settings.velocity_variance is not None:
        velocity = np.full(len(velocity), np.sqrt(settings.velocity_variance))
    if settings.position_variance is not None:
        return Gaussian(at.poses.q[0], np.sqrt(settings.position_variance) * np.eye(len(velocity)), velocity)
    tangent, cones = at.poses.tangent[0], problems.scene.limits.of_kind("tipping", "friction", "load")
    jacobian = at.by_state.limits[0, cones] / np.maximum(-at.limits[0, cones], LEAST_SLACK)[:, None]
    by_pose, by_internal = jacobian[:, : manifold.size], jacobian[:, 3 * manifold.size :]
    if by_internal.size:  # what the contacts can make up for among themselves does not count
        by_pose = by_pose - by_internal @ np.linalg.lstsq(by_internal, by_pose)[0]
    deviation = np.minimum(RANGE_SHARE * (problems.upper - problems.lower), WIDEST * robot.unit)
    rows = np.vstack([tangent / np.maximum(np.abs(deviation), PROJECTED)[:, None], by_pose / np.sqrt(2)])
    return Gaussian(at.poses.q[0], tangent @ np.linalg.inv(np.linalg.cholesky(rows.T @ rows)).T, velocity, SPREADS)


def sample_states(
    problems: SampleProblems,
    gaussian: Gaussian,
    count: int,
    wrench: Array,
    rng: np.random.Generator,
    budget: Budget | None = None,
    reference: bool = False,
) -> Samples:
    """Draw states, project them, and keep the feasible ones.

    Args:
        problems: The robot's quadratic programs.
        gaussian: Where to draw.
        count: Of the draws.
        wrench: The scaled wrench that the feasibility QP stays nearest to.
        rng: The source of the draws.
        budget: Checked after each chunk.
        reference: Solve each QP with quadprog, sample by sample.
    """
    chunk = max(CHUNK_NUMBERS // len(gaussian.factor), 1)
    ends = [*range(chunk, count, chunk), count]

    def sample_chunk(end: int, source: np.random.Generator) -> Samples:
        (budget or Budget()).check()
        size = (end - 1) % chunk + 1
        q, v = project(problems, *gaussian.draw(size, source), reference)
        projected = len(q)
        if not (feasible := problems.feasibility.solve(q, v, wrench, reference=reference).solved).all():
            q, v = q[feasible], v[feasible]
        holdable = problems.statics.hold(q, reference=reference).solved
        output, output_velocity = problems.output_motion(q, v)
        if end // PROGRESS_EVERY > (end - size) // PROGRESS_EVERY:
            log.info("  sampled %d of %d states", end, count)
        return Samples(size, projected, q, v, output, output_velocity, holdable)

    sources = rng.spawn(len(ends))  # one for each chunk, so that the samples do not depend on the threads' order
    first = sample_chunk(ends[0], sources[0])  # traces the kernels
    with ThreadPoolExecutor(cores()) as threads:
        return join([first, *threads.map(sample_chunk, ends[1:], sources[1:])])


def project(problems: SampleProblems, q: Array, v: Array, reference: bool = False) -> tuple[Array, Array]:
    """Move states onto the contacts, inside the limits and level; those that do not get there are dropped."""
    compliance = problems.scene.manifold.compliance
    q, arrived = reflect(q, problems.lower, problems.upper), np.zeros(len(q), bool)
    rows, moving = np.arange(len(q)), q
    for _ in range(PROJECTION_STEPS):
        step = problems.position.solve(moving, reference=reference)
        moving = moving + step.x * compliance
        there = step.solved & (problems.scene.contacts.drift(moving).max(1, initial=0) <= PROJECTED)
        if there.any():
            done = rows.compress(there)
            _whole_rows(q)[done], arrived[done] = _whole_rows(moving).compress(there), True
        if not (going := step.solved & ~there).all():
            rows, moving = rows.compress(going), moving.compress(going, 0)
        if not len(rows):
            break
    if (scene := problems.scene).levels:
        level = levelled(scene.levels, scene.manifold, scene.manifold.poses(q[arrived]))
        q[arrived], arrived[arrived] = level.q, level.closed
    q, v = q.compress(arrived, 0), reflect(v.compress(arrived, 0), -problems.speed, problems.speed)
    step = problems.velocity.solve(q, v, reference=reference)
    return q.compress(step.solved, 0), (v + step.x * compliance).compress(step.solved, 0)


def _whole_rows(array: Array) -> Array:
    """A view with one item for each row, which numpy scatters several times faster."""
    return array.view(f"V{array.shape[1] * array.itemsize}")[:, 0]


def reflect(values: Array, lower: Array, upper: Array) -> Array:
    """The paper's interior attractor: a value beyond a limit goes to its mirror image, so none pile up on the limit."""
    values = values.copy()
    for column in np.flatnonzero(np.isfinite(upper - lower) & (upper > lower)):
        period = 2 * (upper[column] - lower[column])
        turns = (values[:, column] - lower[column]) / period
        values[:, column] = lower[column] + period * np.abs(turns - np.rint(turns))
    return values

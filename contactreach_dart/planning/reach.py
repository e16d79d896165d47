"""A leg's reachable set (the paper's section 5), grown only from the part of its boundary that faces the leg's end.

At a state, the admissible inputs form a polytope. Each draw is a random aim near the leg's end, projected onto that
polytope, so it lands on the edge wherever the edge matters. The polytope also asks that the robot can still brake: its
stopping pose, a braking time ahead along its velocity, must be one that it can hold and that touches nothing.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..arrays import Array, Indices
from ..gravity import GRAVITY
from ..model.manifold import Poses
from .batched_qp import BATCH_NUMBERS, solve_batch
from .budget import Budget
from .scene import Rows, Scene
from .spline import Path, Point
from .transcription import Target

BRAKING_TIME = 0.6  # times sqrt(length / g), the time in which a robot of that size topples
STEP_SHARE = 0.8  # of the braking time
DEFAULT_DRAWS = 16  # inputs at each step
BOUNDARY_STATES = 3  # that are propagated from each step
REACHED_STATES = 16  # the best candidates of each step, which are integrated and checked
LOOKAHEAD = 0.25  # robot lengths from the output to its aim
AIM_SCATTER = 0.4  # of the distance to the aim
POSTURE_WEIGHT = 0.003  # of the squared move in z, against the squared miss of the aim in robot lengths
POSTURE_SCATTER = 0.15  # in z
INTERNAL_WEIGHT = 1e-3
OVERRUN_WEIGHT = 1e3  # of the squared amount by which the stopping pose breaks a constraint
GEOMETRY_ROWS = 12  # the tightest distances that each state heeds
LAG_WEIGHT = 0.3  # of the output's own distance from the leg's end, beside that of its stopping point
PATIENCE = 5  # steps without progress
PROGRESS = 0.003  # robot lengths
MOST_STEPS = 80


@dataclass(frozen=True)
class Layer:
    """The states reached at one step, each with the input that led to it from its ``parent`` in the layer before.

    The input is an acceleration ``change`` of z, held for the step, and an internal wrench.
    """

    z: Array
    rate: Array
    change: Array
    internal: Array
    q: Array
    output: Array
    parent: Indices


@dataclass(frozen=True)
class LegReach:
    """Layers ``step`` seconds apart, with the best state first in each.

    Attributes:
        arrived: Whether the last layer's best state can stop within the tolerance of the leg's end.
    """

    layers: list[Layer]
    step: float
    braking_time: float
    arrived: bool

    @property
    def horizon(self) -> float:
        """In s."""
        return self.step * (len(self.layers) - 1)

    def witness(self) -> Path:
        """The states that lead to the best one, and then its braking to rest."""
        rows, index = [], 0
        for layer in self.layers[::-1]:
            rows.append((layer.z[index], layer.internal[index], layer.q[index]))
            index = layer.parent[index]
        z, internal, q = (np.array(column[::-1]) for column in zip(*rows, strict=True))
        shares = np.linspace(0, 1, 5)
        braking = z[-1] + self.braking_time * np.outer(shares * (2 - shares), self.layers[-1].rate[0])
        tail = Path(2 * self.braking_time * shares, braking, np.tile(internal[-1], (5, 1)), np.tile(q[-1], (5, 1)))
        return Path(self.step * np.arange(len(z)), z, internal, q).then(tail)


def reach_towards(
    scene: Scene, start: Point, target: Target, draws: int, rng: np.random.Generator, budget: Budget
) -> LegReach:
    """Propagate from a point until some state can stop at the target, or none gets any nearer."""
    robot, manifold = scene.robot, scene.manifold
    braking = BRAKING_TIME * np.sqrt(robot.length / GRAVITY)
    step = STEP_SHARE * braking
    poses = manifold.lift(start.z[None], start.q[None])
    state = start.z[None], start.rate[None], start.change[None], start.internal[None]
    layers, scores = [Layer(*state, poses.q, poses.output, np.zeros(1, np.intp))], [np.inf]
    for _ in range(MOST_STEPS):
        budget.check()
        layer = layers[-1]
        parent, change, internal = _draw_inputs(scene, layer, poses, target, step, braking, draws, rng)
        z, rate = layer.z[parent] + step * layer.rate[parent] + step**2 / 2 * change, layer.rate[parent] + step * change
        poses = manifold.lift(z, layer.q[parent])
        outputs, jacobians = poses.output, poses.output_jacobian
        misses = np.linalg.norm(outputs + braking * np.matvec(jacobians, rate) - target.goal, axis=1)
        score = misses + LAG_WEIGHT * np.linalg.norm(outputs - target.goal, axis=1)
        limits = manifold.instants(poses, rate, change, internal, 0.0).rows[
            :, robot.rows.of_kind("position", "velocity")
        ]
        valid = poses.closed & (limits.max(1, initial=0) <= 0) & (scene.regions.clearance(outputs) > 0)
        order = np.flatnonzero(valid)[np.argsort(score[valid], kind="stable")]
        if not len(order := order[robot.collision.free(robot.transforms(poses.q[order]))]):
            break
        state = z[order], rate[order], change[order], internal[order]
        layers.append(Layer(*state, poses.q[order], outputs[order], parent[order]))
        if misses[order[0]] <= target.tolerance:
            return LegReach(layers, step, braking, True)
        poses, scores = poses.take(order[:BOUNDARY_STATES]), [*scores, score[order[0]]]
        if min(scores[-PATIENCE:]) > min(scores[:-PATIENCE], default=np.inf) - PROGRESS * robot.length:
            break
    return LegReach(layers[: int(np.argmin(scores)) + 1], step, braking, False)


def _draw_inputs(
    scene: Scene,
    layer: Layer,
    poses: Poses,
    target: Target,
    step: float,
    braking: float,
    draws: int,
    rng: np.random.Generator,
) -> tuple[Indices, Array, Array]:
    """The most promising admissible inputs at the boundary states: their parents, accelerations and internal wrenches.

    The unknowns are the move from z to the next stopping pose, the changes of the internal wrench now and there, and
    the overrun.
    """
    manifold, length, count = scene.manifold, scene.robot.length, len(poses.q)
    size, pressing = manifold.size, manifold.internal_size
    outputs, jacobians = poses.output, poses.output_jacobian
    coasting, gain = (step + braking) * layer.rate[:count], step**2 / 2 + step * braking
    rows, bounds = _polytopes(scene, layer, poses, target, coasting, gain, step)
    metric = np.tile(
        np.diag([POSTURE_WEIGHT] * size + [INTERNAL_WEIGHT] * 2 * pressing + [OVERRUN_WEIGHT]), (count, 1, 1)
    )
    metric[:, :size, :size] += jacobians.mT @ jacobians / length**2
    whitening = np.linalg.inv(np.linalg.cholesky(metric)).mT
    ahead = (target.goal - outputs) / length
    ahead /= np.maximum(np.linalg.norm(ahead, axis=1, keepdims=True) / LOOKAHEAD, 1)
    white_rows, batch, found = rows @ whitening, max(BATCH_NUMBERS // rows[0].size, count), []
    for begin in range(0, draws, batch):
        index = np.arange(begin, min(begin + batch, draws))
        parent, scatter = index % count, (index >= count)[:, None]  # each state's first draw aims straight
        distance = np.linalg.norm(ahead[parent], axis=1, keepdims=True)
        aim = ahead[parent] + scatter * AIM_SCATTER * distance * rng.standard_normal((len(index), ahead.shape[1]))
        posture = coasting[parent] / 2 + scatter * POSTURE_SCATTER * rng.standard_normal((len(index), size))
        pull = np.vecmat(aim, jacobians[parent]) / length + POSTURE_WEIGHT * posture
        center = np.vecmat(pull, whitening[parent, :size])
        nearest = solve_batch(white_rows[parent], bounds[parent] - np.matvec(white_rows[parent], center))
        x = np.matvec(whitening[parent], center + nearest.x)
        misses = np.linalg.norm(outputs[parent] + np.matvec(jacobians[parent], x[:, :size]) - target.goal, axis=1)
        found.append([part[nearest.solved] for part in (parent, x, misses)])
    parent, x, misses = (np.concatenate(parts) for parts in zip(*found, strict=True))
    best = np.argsort(misses, kind="stable")[:REACHED_STATES]
    parent, x = parent[best], x[best]
    return parent, (x[:, :size] - coasting[parent]) / gain, layer.internal[parent] + x[:, size : size + pressing]


def _polytopes(
    scene: Scene, layer: Layer, poses: Poses, target: Target, coasting: Array, gain: float, step: float
) -> tuple[Array, Array]:
    """Rows and bounds on the unknowns of `_draw_inputs` at each boundary state."""
    manifold, kinds, count = scene.manifold, scene.robot.rows, len(poses.q)
    size, pressing, both = manifold.size, manifold.internal_size, np.tile(np.arange(count), 2)
    rate = np.vstack([layer.rate[:count], np.zeros((count, size))])  # each state as it moves, and as if at rest
    at = manifold.instants(poses.take(both), rate, 0 * rate, layer.internal[both], target.margin)
    by_z, by_rate, by_change, by_internal = np.split(manifold.slopes(at), size * np.arange(1, 4), axis=2)
    by_change = (by_change + step * by_rate * kinds.of_kind("velocity")[:, None])[:count]
    driven, resting = by_change.any((0, 2)) | by_internal.any((0, 2)), ~kinds.of_kind("velocity", "power")
    geometry = [scene.keep_out_rows(poses, target.clearances), scene.collision_rows(poses)]
    gaps, gap_slopes = _tightest(geometry, count, size)
    now = slice(int(driven.sum()))
    later = slice(now.stop, now.stop + int(resting.sum()))
    rows = np.zeros((count, later.stop + gaps.shape[1], size + 2 * pressing + 1))
    rows[:, :, :size] = np.concatenate([by_change[:, driven] / gain, by_z[count:, resting], gap_slopes], axis=1)
    rows[:, now, size : size + pressing] = by_internal[:count, driven]
    rows[:, later, size + pressing : -1] = by_internal[count:, resting]
    rows[:, now.stop :, -1] = -1
    drifting = np.matvec(rows[:, now, :size], coasting)
    return rows, np.hstack([drifting - at.rows[:count, driven], -at.rows[count:, resting], -gaps])


def _tightest(parts: list[Rows], count: int, size: int) -> tuple[Array, Array]:
    point, values = np.concatenate([part.point for part in parts]), np.concatenate([part.values for part in parts])
    order = np.lexsort((-values, point))
    rank = np.arange(len(order)) - np.searchsorted(point[order], point[order])
    order, rank = order[rank < GEOMETRY_ROWS], rank[rank < GEOMETRY_ROWS]
    width = rank.max(initial=-1) + 1
    gaps, slopes = np.full((count, width), -1.0), np.zeros((count, width, size))
    gaps[point[order], rank] = values[order]
    slopes[point[order], rank] = np.vstack([part.slopes() for part in parts])[order]
    return gaps, slopes

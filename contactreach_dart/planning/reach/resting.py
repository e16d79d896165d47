"""The region where the output can rest, found by a random walk over the poses that can be held.

Each move aims at a nearby output and is projected onto the linearised constraints, so the walk finds the region's edge
even where random poses could hardly ever be held. Moves from inside the region also seek slack in the cones and motors.
"""

from __future__ import annotations

import numpy as np

from ...arrays import Array, Indices
from ...task.manifold import State
from ...task.scene import Scene
from ..budget import Budget
from ..solvers.batched_qp import nearest_points
from ..statics.solver import Statics
from .admissible import BACKOFF, tightest
from .aims import log_uniform
from .frontier import outline
from .stability import Stability

ROUNDS = 14
STRIDE = (0.02, 0.5)  # the range of a move of the output, in robot lengths
LONGEST_MOVE = 0.8  # in z; farther, the linearisation says little
POSTURE_SCATTER = 0.3  # in z, at most
POSTURE_WEIGHT, INTERNAL_WEIGHT, SLACK_WEIGHT = 0.01, 1e-3, 0.01  # beside the squared miss of the aim in robot lengths
SETTLINGS = 3  # further projections of a pose that the linearisation has led outside
CELLS = {1: 120, 2: 64, 3: 24}  # along the region's longest side, by the output's dimension
SLACKENED = ("friction", "tipping", "yaw", "load", "effort")


def resting_poses(
    scene: Scene, statics: Statics, start: State, margin: float, count: int, rng: np.random.Generator, budget: Budget
) -> tuple[Array, Array]:
    """After ``count`` moves, the most stable pose found in each cell of output space, and its stability margin.

    The first is the start.
    """
    stability = Stability(scene, statics, margin)
    q = start.q[None]
    outputs, margins, each = scene.outputs(q), stability.margins(q), count // ROUNDS // 2 + 1
    for _ in range(ROUNDS):
        budget.check()
        rim, inside = outline(outputs).boundary, _best_of_cells(outputs, margins)
        parents = np.concatenate([rng.choice(rim, each), rng.choice(inside, each)])
        stride = log_uniform(STRIDE, (2 * each, 1), rng)
        aim = stride * rng.standard_normal((2 * each, outputs.shape[1])) / np.sqrt(outputs.shape[1])
        aim[:each] *= np.sign(np.vecdot(aim, outputs[parents] - outputs[0]) + 1e-12)[:each, None]  # away from the start
        posture = POSTURE_SCATTER * rng.random((2 * each, 1)) * rng.standard_normal((2 * each, scene.manifold.size))
        slack = np.repeat([0, 1], each) * rng.random(2 * each)
        found = _walk(scene, q[parents], margin, aim, posture, slack)
        found = found[scene.allows(found)]
        q, outputs = np.vstack([q, found]), np.vstack([outputs, scene.outputs(found)])
        margins = np.append(margins, stability.margins(found))
    kept = np.unique(np.concatenate([[0], _best_of_cells(outputs, margins), outline(outputs).boundary]))
    return q[kept], margins[kept]


def _best_of_cells(outputs: Array, margins: Array) -> Indices:
    cells, order = CELLS[outputs.shape[1]], np.argsort(-margins, kind="stable")
    places = (outputs - outputs.min(0)) / (np.ptp(outputs, axis=0).max() or 1.0) * cells
    return np.asarray(order[np.unique(places[order].astype(int), axis=0, return_index=True)[1]])


def _walk(scene: Scene, q: Array, margin: float, aim: Array, posture: Array, slack: Array) -> Array:
    """Move each pose, and return those that can be held where they end.

    The unknowns are the move in z, the internal wrench, and the slack that every cone and motor keeps.
    """
    manifold, length, size, held = scene.manifold, scene.robot.length, scene.manifold.size, []
    weights = np.repeat([POSTURE_WEIGHT, INTERNAL_WEIGHT, SLACK_WEIGHT], [size, scene.dynamics.internal_size, 1])
    kinds, z = scene.limits, manifold.coordinates(q)
    internal, moving = np.zeros((len(q), scene.dynamics.internal_size)), ~kinds.of_kind("velocity", "power")
    for attempt in range(SETTLINGS + 2):
        poses = manifold.lift(z, q)
        at = scene.dynamics.resting(poses, internal, margin)
        holds = poses.closed & (at.limits.max(1, initial=0) <= 0) & (attempt > 0)
        held.append(poses.q[holds])
        if attempt > SETTLINGS or not len(open_ := np.flatnonzero(poses.closed & ~holds)):
            break
        z, internal, poses = z[open_], internal[open_], poses.take(open_)
        at = scene.dynamics.resting(poses, internal, margin)
        by_state, (gaps, gradients) = at.by_state.limits[:, moving], tightest(scene.path(), poses)
        rows = np.zeros((len(z), by_state.shape[1] + gaps.shape[1] + 1, len(weights)))
        rows[:, :-1, :size] = np.concatenate([by_state[:, :, :size], gradients], axis=1)
        rows[:, : by_state.shape[1], size:-1] = by_state[:, :, 3 * size :]
        bounds = -np.hstack([at.limits[:, moving], gaps, np.zeros((len(z), 1))]) - BACKOFF * rows.any(2)
        rows[:, np.flatnonzero(kinds.of_kind(*SLACKENED)[moving]), -1], rows[:, -1, -1] = 1, -1
        jacobian = poses.point_jacobian(scene.output) / length
        metric, pull = np.tile(np.diag(weights), (len(z), 1, 1)), np.zeros((len(z), len(weights)))
        metric[:, :size, :size] += jacobian.mT @ jacobian
        if not attempt:
            pull[:, :size] = np.vecmat(aim[open_], jacobian) + POSTURE_WEIGHT * posture[open_]
            pull[:, -1] = SLACK_WEIGHT * slack[open_]
        whitening = np.linalg.inv(np.linalg.cholesky(metric)).mT
        center = np.vecmat(pull, whitening)
        nearest = nearest_points(rows @ whitening, bounds - np.matvec(rows, np.matvec(whitening, center)))
        x = np.matvec(whitening, center + nearest.x)
        x[:, :size] /= np.maximum(np.abs(x[:, :size]).max(1, keepdims=True) / LONGEST_MOVE, 1)
        z, internal = (z + x[:, :size])[nearest.solved], (internal + x[:, size:-1])[nearest.solved]
        q = poses.q[nearest.solved]
    return np.vstack(held)

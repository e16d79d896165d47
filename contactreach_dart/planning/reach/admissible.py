"""Each state's polytope of admissible inputs, and the projection of draws onto its edge.

The constraints at a step's beginning are affine in the input. Those at its end are linearised about coasting, and a
chosen input may then be corrected until they hold exactly. A state with a *caution* of T seconds also keeps from any
limit, region or solid that it would reach within T at its speed, so that its descendants have room to brake.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...arrays import Array, Indices, Mask
from ...gravity import GRAVITY
from ...task.constraints import PathConstraint
from ...task.phases import Task
from ...task.poses import Poses
from ...task.scene import Scene
from ..solvers.batched_qp import BATCH_NUMBERS, nearest_points
from .states import States
from .stepping import SHARES, Stepper

POSTURE_WEIGHT = 0.01  # of a squared acceleration of z, against that of the output in robot lengths
INTERNAL_WEIGHT = 0.01  # of a squared change of the internal wrench, in weights
BACKOFF = 1e-3  # of a row's scale: how far inside the edge an input aims, to leave room for the step's middle
CORRECTIONS = 3
GEOMETRY_ROWS = 8  # the tightest distances that each state heeds
CAUTION_SHARES = (1.0, 0.4, 0.0)  # tried in turn, until some input is admissible


@dataclass(frozen=True)
class Polytopes:
    """``rows @ x <= bounds`` at each state, for the input ``center + whitening @ x``.

    A unit of x accelerates the output by about g. The first rows are those of `end_values`.

    Attributes:
        output: At the step's end after coasting, with its ``jacobian`` by z.
        limits: The values there of the position rows, with their ``limit_jacobian`` by z.
        alive: Where the polytope is not empty.
    """

    rows: Array
    bounds: Array
    center: Array
    whitening: Array
    output: Array
    jacobian: Array
    limits: Array
    limit_jacobian: Array
    alive: Mask

    def inputs(self, parent: Indices, x: Array) -> Array:
        """Accelerations and internal wrenches, side by side."""
        return np.asarray(self.center[parent] + np.matvec(self.whitening[parent], x))

    def project(self, parent: Indices, points: Array, shift: Array | None = None) -> tuple[Array, Mask]:
        """The admissible x nearest to each point, and where there is one. ``shift`` tightens the first rows."""
        x, solved = points.copy(), np.zeros(len(points), bool)
        batch = max(BATCH_NUMBERS // max(self.rows[0].size, 1) // 4, 1)
        for begin in range(0, len(points), batch):
            part = slice(begin, begin + batch)
            rows = self.rows[parent[part]]
            bounds = self.bounds[parent[part]] - np.matvec(rows, points[part])
            if shift is not None:
                bounds[:, : shift.shape[1]] -= shift[part]
            nearest = nearest_points(rows, bounds)
            x[part] += nearest.x
            solved[part] = nearest.solved
        return x, solved


def admissible_inputs(stepper: Stepper, layer: States, caution: Array, stopping: Task | None = None) -> Polytopes:
    """The polytopes of a layer's states, each as cautious as it can be, up to its ``caution``.

    With a task to be ``stopping`` in, the pose that a state looks ahead to must also be one that can be held.
    """
    scene, step, count = stepper.scene, stepper.step, len(layer)
    kinds, size = scene.limits, scene.manifold.size
    center, each = np.hstack([np.zeros((count, size)), layer.internal]), np.tile(np.arange(count), 3 if stopping else 2)
    begin, end, resting = (slice(part * count, (part + 1) * count) for part in range(3))
    states, shares = layer.take(each), np.zeros((len(each), 1))
    shares[end], states.dz[resting] = 1, 0
    at = stepper.instants(states, center[each], shares)
    by_z, by_dz, by_input = np.split(at.by_state.limits, [size, 2 * size], axis=2)
    by_input[end, :, :size] += step * by_dz[end] + step**2 / 2 * by_z[end]
    output, jacobian = at.poses.point(scene.output)[end], at.poses.point_jacobian(scene.output)[end]
    whitening, driven, limited = input_scales(scene, jacobian), driven_rows(scene), kinds.of_kind("position")
    hard = np.concatenate([by_input[end], by_input[begin, driven]], axis=1) @ whitening
    room = -np.hstack([at.limits[end], at.limits[begin, driven]]) - BACKOFF * hard.any(2)

    values, gradients = tightest(stopping.path if stopping else scene.path(), at.poses.take(begin))
    if stopping:
        held = driven & ~kinds.of_kind("power")
        values = np.hstack([values, at.limits[resting, held]])
        gradients = np.concatenate([gradients, by_z[resting, held]], axis=1)
    limits, limit_jacobian = at.limits[end, limited], by_z[end, limited]
    ahead = np.hstack([limits, values + step * np.matvec(gradients, layer.dz)]) + BACKOFF
    gradients = np.concatenate([limit_jacobian, gradients], axis=1)
    rows = np.concatenate([hard, gradients @ whitening[:, :size]], axis=1)
    bounds, unit_rows = np.hstack([room, ahead]), rows[:, room.shape[1] :].copy()
    alive = np.zeros(count, bool)
    found = Polytopes(rows, bounds, center, whitening, output, jacobian, limits, limit_jacobian, alive)
    for share in CAUTION_SHARES:
        open_ = np.flatnonzero(~alive & at.poses.closed[end])
        time = share * caution[open_, None]
        rows[open_, room.shape[1] :] = (step**2 / 2 + step * time[..., None]) * unit_rows[open_]
        bounds[open_, room.shape[1] :] = -ahead[open_] - time * np.matvec(gradients[open_], layer.dz[open_])
        alive[open_] = found.project(open_, np.zeros((len(open_), center.shape[1])))[1]
    return found


def settle(stepper: Stepper, layer: States, polytopes: Polytopes, parent: Indices, x: Array) -> Array:
    """The inputs for points of the polytopes, corrected for what the linearisation at the step's ends left out."""
    x, open_, driven = x.copy(), np.arange(len(x)), driven_rows(stepper.scene)
    for _ in range(CORRECTIONS):
        states, inputs = layer.take(parent[open_]), polytopes.inputs(parent[open_], x[open_])
        values = np.array([stepper.instants(states, inputs, share).limits for share in SHARES])
        broken = values.max((0, 2), initial=0) > 0
        open_, values = open_[broken], end_values(values[:, broken], driven)
        rows, bounds = (part[parent[open_], : values.shape[1]] for part in (polytopes.rows, polytopes.bounds))
        shift = values + BACKOFF * rows.any(2) - (np.matvec(rows, x[open_]) - bounds)
        x[open_], solved = polytopes.project(parent[open_], x[open_], shift)
        open_ = open_[solved]
    return polytopes.inputs(parent, x)


def nearest_inputs(stepper: Stepper, layer: States, inputs: Array) -> Array:
    """For each state, the admissible input that is nearest to its row of inputs, if there is one."""
    polytopes, each = admissible_inputs(stepper, layer, np.zeros(len(layer))), np.arange(len(layer))
    wanted = np.linalg.solve(polytopes.whitening, (inputs - polytopes.center)[..., None])[..., 0].astype(float)
    return settle(stepper, layer, polytopes, each, polytopes.project(each, wanted)[0])


def driven_rows(scene: Scene) -> Mask:
    """The constraint rows that an input changes at once."""
    return ~scene.limits.of_kind("position", "velocity")


def end_values(values: Array, driven: Mask) -> Array:
    """The rows at a step's end and the driven ones at its beginning, raised so that the middle holds if they do."""
    first, middle, last = values
    bulge = np.maximum(middle - (first + last) / 2, 0) * np.where(driven, 1, 2)
    return np.hstack([last + bulge, (first + bulge)[:, driven]])


def input_scales(scene: Scene, jacobian: Array) -> Array:
    """Matrices that turn unit vectors into inputs of like effect, for the output's Jacobians by z."""
    length, size = scene.robot.length, scene.manifold.size
    metric = np.tile(
        np.diag([POSTURE_WEIGHT] * size + [INTERNAL_WEIGHT] * scene.dynamics.internal_size), (len(jacobian), 1, 1)
    )
    metric[:, :size, :size] += jacobian.mT @ jacobian / length**2
    whitening: Array = np.linalg.inv(np.linalg.cholesky(metric)).mT
    whitening[:, :size] *= GRAVITY / length
    return whitening


def tightest(path: Sequence[PathConstraint], poses: Poses) -> tuple[Array, Array]:
    """For each pose, the values of its tightest path constraints, and their derivatives by z."""
    parts = [constraint.inequalities(poses) for constraint in path]
    pose, width = np.concatenate([part.instant for part in parts]), 1 + poses.tangent.shape[2]
    tables = [
        np.column_stack([part.values, part.jacobian()[np.arange(len(part.values))]])
        for part in parts
        if len(part.values)
    ]
    table, sizes = np.vstack([np.zeros((0, width)), *tables]), np.bincount(pose, minlength=len(poses.q))
    ranks = np.arange(min(sizes.max(initial=0), GEOMETRY_ROWS))
    index = np.where(ranks < sizes[:, None], (sizes.cumsum() - sizes)[:, None] + ranks, len(table))
    padded = np.vstack([table[np.lexsort((-table[:, 0], pose))], -np.eye(1, width)])[index]  # the filler always holds
    return padded[..., 0], padded[..., 1:]

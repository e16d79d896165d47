"""Stretching witnesses: all the inputs of a motion change together, so that it ends farther out.

Propagation picks each input by itself, and the states that lead after a few steps run into a limit later. Here
motions that end on the boundary are linearised whole and moved towards a point beyond it, a few times over. The
results count only as far as they pass the same check as every other step.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...arrays import Array, Indices
from ..budget import Budget
from ..solvers.batched_qp import BATCH_NUMBERS
from ..solvers.staged_qp import StagedQPs
from .admissible import BACKOFF, driven_rows, end_values, nearest_inputs, tightest
from .states import States, join_states, lineage
from .stepping import SHARES, Stepper
from .targets import extreme_targets, gap_targets

STIFFNESSES = (
    1,
    0.3,
    0.3,
    1,
    5,
    50,
    1e3,
    1e4,
    1e4,
)  # the cost of change in each round; the last ones only mend broken rows
PULL = 100.0  # the cost of missing the target by the set's half-diagonal
RATE_COST, CHANGE_COST, INTERNAL_COST = 0.25, 1e-3, 0.1  # of a round's changes, beside that of the poses
GAP_BACKOFF = 0.005  # of a distance's row; covers the curve of a link's path over half a step
LEAST_EXTREMES = 8  # directions that come before any gap between them
LEAST_EXTENT = 1e-9  # m


def stretch(stepper: Stepper, layers: list[States], steps: int, count: int, budget: Budget) -> list[States]:
    """The layers, from the start on, with up to ``count`` stretched motions of ``steps`` steps added to them."""
    extremes = max(count // 2, min(count, LEAST_EXTREMES))
    for choose, share in ((extreme_targets, extremes), (gap_targets, count - extremes)):
        reached = join_states(layers[: steps + 1])
        if share and np.ptp(reached.output, axis=0).max() > LEAST_EXTENT:
            rim, targets = choose(reached.output, share)
            if len(rim):
                layers = _follow(stepper, layers, _pulled(stepper, layers, steps, rim, targets, budget))
    return layers


def _pulled(stepper: Stepper, layers: list[States], steps: int, rim: Indices, targets: Array, budget: Budget) -> Array:
    """The inputs, (motions, steps, input), after pulling the witnesses of some rows towards their targets."""
    reached = join_states(layers[: steps + 1])
    extent = float(np.linalg.norm(np.ptp(reached.output, axis=0))) / 2
    excursion = float(np.linalg.norm(reached.z, axis=1).max())
    motions = [_delayed(layers, row, steps) for row in rim]
    manifold, stretched = stepper.scene.manifold, []
    numbers = steps * len(stepper.scene.limits.labels) * (3 * manifold.size + stepper.scene.dynamics.internal_size)
    for part in np.array_split(np.arange(len(rim)), min(len(rim) * numbers // BATCH_NUMBERS + 1, len(rim))):
        begins = join_states([motions[index] for index in part])
        for stiffness in STIFFNESSES:
            budget.check()
            begins = _improve(stepper, begins, targets[part], PULL / extent**2, stiffness, excursion)
        stretched.append(np.hstack([begins.ddz, begins.internal]).reshape(len(part), steps, -1))
    return np.concatenate(stretched)


def _delayed(layers: list[States], row: int, steps: int) -> States:
    """The motion that waits and then ends in a row of the joined layers: each step's first state, and its input."""
    offsets = np.cumsum([0, *map(len, layers)])
    depth = int(np.searchsorted(offsets, row, "right"))
    line = join_states(
        [layers[0]] * (steps + 1 - depth) + lineage(layers[:depth], np.array([row - offsets[depth - 1]]))
    )
    return replace(line.take(slice(-1)), ddz=line.ddz[1:], internal=line.internal[1:])


def _improve(
    stepper: Stepper, begins: States, targets: Array, pull: float, stiffness: float, excursion: float
) -> States:
    """One round, for motions whose steps follow each other in ``begins``."""
    count, size = len(targets), stepper.scene.manifold.size
    steps, inputs = len(begins) // count, np.hstack([begins.ddz, begins.internal])
    first, middle, last = (stepper.instants(begins, inputs, share) for share in SHARES)
    halfway, whole = (
        _transition(size, stepper.scene.dynamics.internal_size, share * stepper.step) for share in (0.5, 1.0)
    )
    driven = driven_rows(stepper.scene)
    at_ends = np.concatenate([last.by_state.limits @ whole, first.by_state.limits[:, driven]], axis=1)
    gaps, gradients_by_z = tightest(stepper.scene.path(), middle.poses)  # both ends of a step keep to the middle's side
    gaps = gaps + GAP_BACKOFF * np.minimum(np.linalg.norm(gradients_by_z, axis=2), 1)
    now, still = np.hstack([begins.z, begins.dz, inputs]), np.eye(len(whole))
    rows = [at_ends, *(gradients_by_z @ end[:size] for end in (still, whole))]
    values = [end_values(np.array([first.limits, middle.limits, last.limits]), driven) + BACKOFF * at_ends.any(2)]
    values += [gaps + np.matvec(gradients_by_z, now @ (end - halfway)[:size].T) for end in (still, whole)]

    horizon = steps * stepper.step
    costs = np.repeat([1, RATE_COST * horizon**2, CHANGE_COST * horizon**4], size) / excursion**2
    costs = stiffness * np.append(costs, np.full(stepper.scene.dynamics.internal_size, INTERNAL_COST)) / steps
    hessians, gradients = np.tile(np.diag(costs), (count, steps, 1, 1)), np.zeros((count, steps, len(costs)))
    final = last.poses.take(slice(steps - 1, None, steps))
    output, jacobian = final.point(stepper.scene.output), final.point_jacobian(stepper.scene.output) @ whole[:size]
    hessians[:, -1] += pull * jacobian.mT @ jacobian
    gradients[:, -1] = pull * np.vecmat(output - targets, jacobian)
    stacked, bounds = np.concatenate(rows, axis=1), -np.hstack(values)
    lost = ~(first.poses.closed & last.poses.closed).reshape(count, steps).all(1).repeat(steps)
    stacked[lost], bounds[lost], gradients[lost[::steps]] = 0, 1, 0  # a motion that left the contacts stays as it is
    bounds = bounds.reshape(count, steps, -1)
    move = StagedQPs(hessians, gradients, stacked.reshape(*bounds.shape, len(costs)), bounds, whole[: 2 * size]).solve()
    z, dz, ddz, internal = np.split(now + move.reshape(now.shape), size * np.arange(1, 4), axis=1)
    q = first.poses.q + np.matvec(first.poses.tangent, z - begins.z)
    return replace(begins, z=z, dz=dz, ddz=ddz, internal=internal, q=q, v=np.matvec(first.poses.tangent, dz))


def _transition(size: int, internal_size: int, time: float) -> Array:
    """Takes z, its two derivatives and the internal wrench, side by side, ahead in time."""
    matrix = np.eye(3 * size + internal_size)
    matrix[: 3 * size, : 3 * size] = np.kron([[1, time, time**2 / 2], [0, 1, time], [0, 0, 1]], np.eye(size))
    return matrix


def _follow(stepper: Stepper, layers: list[States], inputs: Array) -> list[States]:
    """The layers with the states of motions, (motions, steps, input), each for as long as it can go on."""
    layers = layers + [layers[0].take(slice(0))] * (inputs.shape[1] + 1 - len(layers))
    going, parent = np.arange(len(inputs)), np.zeros(len(inputs), np.intp)
    for step in range(inputs.shape[1]):
        layer, wanted = layers[step], inputs[going, step]
        states, passed = stepper.advance(layer, parent, wanted)
        if len(failed := np.setdiff1d(np.arange(len(going)), passed)):
            admissible = nearest_inputs(stepper, layer.take(parent[failed]), wanted[failed])
            mended, saved = stepper.advance(layer, parent[failed], admissible)
            states, passed = join_states([states, mended]), np.append(passed, failed[saved])
        going, parent = going[passed], len(layers[step + 1]) + np.arange(len(passed))
        layers[step + 1] = join_states([layers[step + 1], states])
    return layers

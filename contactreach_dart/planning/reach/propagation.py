"""Reachable sets from a state at rest (the paper's section 5), by propagating the boundary or every state.

The start can be held, so a motion can be put off by any number of steps. What is reached after k steps is therefore
reachable after every later step too, and the set at a time is the union of the layers up to it.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ...arrays import Array, Indices, Mask
from ...errors import InputError
from ..solvers.batched_qp import BATCH_NUMBERS
from .admissible import Polytopes, admissible_inputs, settle
from .aims import Aims
from .frontier import choose_boundary
from .states import States, join_states
from .stepping import Stepper

DRAWS_PER_STATE = 6  # of a step's draws, one in this many is kept
KEPT_NUMBERS = 3000  # the states kept from a step, times their inputs' size, at most
FULL_MEMORY = 2**30  # bytes that full propagation may fill with states
LEAST_ROOM = 1e-12  # of a row's scale
SLOWEST = 1e-9  # of a row's scale per second


def propagate_boundary(
    stepper: Stepper, start: States, steps: int, draws: int, rng: np.random.Generator
) -> Iterator[States]:
    """The layer of each step. ``draws`` inputs are shared among the states of the one before, so each costs the same.

    Every draw is brought onto its polytope and its outcome predicted. The chosen ones are integrated and checked.
    """
    manifold, layer, dimension = stepper.scene.manifold, start, start.output.shape[1]
    kept = min(draws // DRAWS_PER_STATE, KEPT_NUMBERS // (manifold.size + stepper.scene.dynamics.internal_size)) + 1
    aims = Aims.random(1, dimension, manifold.size, rng)
    for index in range(steps):
        time_left = (steps - index - 1) * stepper.step
        polytopes = admissible_inputs(stepper, layer, aims.caution**2 * time_left)
        if not polytopes.alive.any():
            return
        parent = np.resize(rng.permutation(np.flatnonzero(polytopes.alive)), draws)
        aims = aims.take(parent).varied(rng) if index else Aims.random(draws, dimension, manifold.size, rng)
        x, usable = _draw(polytopes, parent, aims, DRAWS_PER_STATE * kept, stepper.step)
        outcomes = _predict(polytopes, layer.dz, parent[usable], x[usable], stepper.step)
        chosen = np.flatnonzero(usable)[choose_boundary(outcomes[0], outcomes[1], outcomes[2], time_left, kept, rng)]
        inputs = settle(stepper, layer, polytopes, parent[chosen], x[chosen])
        layer, passed = stepper.advance(layer, parent[chosen], inputs)
        if not len(layer):
            return
        aims = aims.take(chosen[passed])
        yield layer


def propagate_full(
    stepper: Stepper, start: States, steps: int, draws: int, rng: np.random.Generator, memory: int = FULL_MEMORY
) -> list[States]:
    """The reference: the layer of each step, with ``draws`` inputs for every state of the one before.

    Raises:
        InputError: At once, if the states could take more than ``memory`` bytes.
    """
    fitting = steps_that_fit(start, draws, memory, steps)
    if fitting < steps:
        problem = f"it makes up to {draws:,}^{steps} states, more than {memory / 2**30:.3g} GB can hold"
        remedy = f"At most {fitting} step(s) fit. Draw fewer inputs, or propagate only the boundary."
        raise InputError(problem, remedy, field="full propagation")
    manifold, layers = stepper.scene.manifold, [start]
    batch = max(BATCH_NUMBERS // (manifold.size * max(len(stepper.scene.limits.labels), 1) * 16), 1)
    while len(layers) <= steps and len(layer := layers[-1]):
        parts = [layer.take(slice(0))]
        for begin in range(0, len(layer) * draws, batch):
            rows, parent = np.unique(
                np.arange(begin, min(begin + batch, len(layer) * draws)) // draws, return_inverse=True
            )
            parents = layer.take(rows)
            polytopes = admissible_inputs(stepper, parents, np.zeros(len(rows)))
            aims = Aims.random(len(parent), start.output.shape[1], manifold.size, rng)
            x, solved = polytopes.project(parent, aims.points(polytopes, parent, stepper.step))
            inputs = settle(stepper, parents, polytopes, parent[solved], x[solved])
            parts.append(stepper.advance(layer, rows[parent[solved]], inputs)[0])
        layers.append(join_states(parts))
    return layers[1:]


def steps_that_fit(start: States, draws: int, memory: int, steps: int) -> int:
    """How many of the steps of full propagation are sure to fit. A layer is there twice while it is put together."""
    stored = 0
    for index in range(steps):
        layer = draws ** (index + 1) * start.bytes_each
        if (stored := stored + layer) + layer > memory:
            return index
    return steps


def _draw(polytopes: Polytopes, parent: Indices, aims: Aims, projected: int, step: float) -> tuple[Array, Mask]:
    """Each draw's point of its polytope, and where there is one.

    The first few of each state are projected. The others go from the middle of those towards their aim, as far as
    they may, which costs a tenth as much.
    """
    x = np.concatenate(
        [aims.take(rows).points(polytopes, parent[rows], step) for rows in _batches(polytopes, len(parent))]
    )
    x[:projected], solved = polytopes.project(parent[:projected], x[:projected])
    inner, owners = np.zeros((len(polytopes.alive), x.shape[1])), parent[:projected][solved]
    counts = np.bincount(owners, minlength=len(inner))
    np.add.at(inner, owners, x[:projected][solved] / counts[owners, None])
    room = np.maximum(polytopes.bounds - np.matvec(polytopes.rows, inner), LEAST_ROOM)
    gauges = polytopes.rows / room[..., None]
    for rows in _batches(polytopes, len(parent[projected:])):
        origin = inner[owners := parent[projected + rows]]
        ray = x[projected + rows] - origin
        x[projected + rows] = origin + ray / np.matvec(gauges[owners], ray).max(1, initial=1.0)[:, None]
    return x, np.concatenate([solved, counts[parent[projected:]] > 0])


def _predict(polytopes: Polytopes, rates: Array, parents: Indices, x: Array, step: float) -> list[Array]:
    """Each draw's output at the step's end, that output's velocity, and the time until a joint would meet its limit."""
    parts = []
    for rows in _batches(polytopes, len(parents)):
        parent = parents[rows]
        ddz, jacobian = polytopes.inputs(parent, x[rows])[:, : rates.shape[1]], polytopes.jacobian[parent]
        moved, dz, by_z = step**2 / 2 * ddz, rates[parent] + step * ddz, polytopes.limit_jacobian[parent]
        room = np.maximum(-polytopes.limits[parent] - np.matvec(by_z, moved), 0)
        free_time = (room / np.maximum(np.matvec(by_z, dz), SLOWEST)).min(1, initial=np.inf)
        parts.append((polytopes.output[parent] + np.matvec(jacobian, moved), np.matvec(jacobian, dz), free_time))
    return [np.concatenate(column) for column in zip(*parts, strict=True)]


def _batches(polytopes: Polytopes, count: int) -> list[Indices]:
    return np.array_split(np.arange(count), count * polytopes.rows[0].size // BATCH_NUMBERS + 1)

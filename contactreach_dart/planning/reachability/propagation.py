"""Reachable sets from a state at rest (the paper's section 5), by propagating the boundary or every state.

The start can be held, so a motion can be put off by any number of steps. What is reached after k steps is therefore
reachable after every later step too, and the set at a time is the union of the layers up to it.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ...arrays import Array, Indices
from ...errors import InputError
from ..batched_qp import BATCH_NUMBERS
from .admissible import Polytopes, admissible_inputs, settle
from .aims import Aims
from .frontier import choose_boundary
from .states import States, join_states
from .stepping import Stepper

DRAWS_PER_STATE = 6  # of a step's draws, one in this many is kept
KEPT_NUMBERS = 12_000  # the states kept from a step, times their inputs' size, at most
FULL_MEMORY = 2**30  # bytes that full propagation may fill with states
SLOWEST = 1e-9  # of a row's scale per second


def propagate_boundary(
    stepper: Stepper, start: States, steps: int, draws: int, rng: np.random.Generator
) -> Iterator[States]:
    """The layer of each step. ``draws`` inputs are shared among the states of the one before, so each costs the same.

    Every draw is projected onto its polytope and its outcome predicted. The chosen ones are integrated and checked.
    """
    manifold, layer, dimension = stepper.scene.manifold, start, start.output.shape[1]
    kept = min(draws // DRAWS_PER_STATE, KEPT_NUMBERS // (manifold.size + manifold.internal_size)) + 1
    aims = Aims.random(1, dimension, manifold.size, rng)
    for index in range(steps):
        time_left = (steps - index - 1) * stepper.step
        polytopes = admissible_inputs(stepper, layer, aims.caution**2 * time_left)
        if not polytopes.alive.any():
            return
        parent = np.resize(rng.permutation(np.flatnonzero(polytopes.alive)), draws)
        aims = aims.take(parent).varied(rng) if index else Aims.random(draws, dimension, manifold.size, rng)
        x, output, velocity, free_time, usable = _predict(stepper, layer, polytopes, parent, aims)
        chosen = usable[choose_boundary(output[usable], velocity[usable], free_time[usable], time_left, kept, rng)]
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
    batch = max(BATCH_NUMBERS // (manifold.size * max(len(stepper.scene.robot.rows.labels), 1) * 16), 1)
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


def _predict(
    stepper: Stepper, layer: States, polytopes: Polytopes, parents: Indices, aims: Aims
) -> tuple[Array, Array, Array, Array, Indices]:
    """Each draw's point of its polytope, its output, that output's velocity, its free time; and which are usable."""
    step, size, parts = stepper.step, layer.z.shape[1], []
    for rows in np.array_split(np.arange(len(parents)), len(parents) * polytopes.rows[0].size // BATCH_NUMBERS + 1):
        parent = parents[rows]
        x, solved = polytopes.project(parent, aims.take(rows).points(polytopes, parent, stepper.step))
        change, jacobian = polytopes.inputs(parent, x)[:, :size], polytopes.jacobian[parent]
        moved, rate = step**2 / 2 * change, layer.rate[parent] + step * change
        slopes = polytopes.limit_slopes[parent]
        room = np.maximum(-polytopes.limits[parent] - np.matvec(slopes, moved), 0)
        free_time = (room / np.maximum(np.matvec(slopes, rate), SLOWEST)).min(1, initial=np.inf)
        output = polytopes.output[parent] + np.matvec(jacobian, moved)
        parts.append((x, output, np.matvec(jacobian, rate), free_time, solved))
    x, output, velocity, free_time, solved = (np.concatenate(column) for column in zip(*parts, strict=True))
    return x, output, velocity, free_time, np.flatnonzero(solved)

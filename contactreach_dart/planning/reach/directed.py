"""A segment's reachable set (the paper's section 5), grown only from the part of its boundary that faces its end.

Each draw is a random aim near the segment's end, projected onto a state's polytope of admissible inputs, so it lands on
the edge wherever the edge matters. The polytope also asks that the robot can still brake: its stopping pose, a braking
time ahead along its velocity, must be one that it can hold and that touches nothing.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...arrays import Array, Indices
from ...gravity import GRAVITY
from ...task.manifold import State
from ...task.phases import Task
from ...task.scene import Scene
from ..budget import Budget
from ..motion.motion import Path
from .admissible import admissible_inputs
from .states import States, join_states, lineage
from .stepping import Stepper

BRAKING_TIME = 0.6  # times sqrt(length / g), the time in which a robot of that size topples
STEP_SHARE = 0.8  # of the braking time
BOUNDARY_STATES = 3  # that are propagated from each step
REACHED_STATES = 16  # the best candidates of each step, which are integrated and checked
LOOKAHEAD = 0.25  # robot lengths from the output to its aim
AIM_SCATTER = 0.4  # of the distance to the aim
POSTURE_WEIGHT = 0.003  # of the squared move in z, against the squared miss of the aim in robot lengths
POSTURE_SCATTER = 0.15  # in z
LAG_WEIGHT = 0.3  # of the output's own distance from the segment's end, beside that of its stopping point
PATIENCE = 5  # steps without progress
PROGRESS = 0.003  # robot lengths
MOST_STEPS = 80
DRAWS_AT_ONCE = 2000


@dataclass(frozen=True)
class DirectedReach:
    """Layers ``step`` seconds apart, with the best state first in each.

    Attributes:
        arrived: Whether the last layer's best state can stop within the tolerance of the segment's end.
    """

    layers: list[States]
    step: float
    braking_time: float
    arrived: bool

    def witness(self) -> Path:
        """The states that lead to the best one, and then its braking to rest."""
        line, shares = join_states(lineage(self.layers, np.zeros(1, np.intp))), np.linspace(0, 1, 5)
        braking = line.z[-1] + self.braking_time * np.outer(shares * (2 - shares), line.dz[-1])
        tail = Path(2 * self.braking_time * shares, braking, line.internal[[-1] * 5], line.q[[-1] * 5])
        return Path(self.step * np.arange(len(line)), line.z, line.internal, line.q).then(tail)


def reach_towards(
    scene: Scene, start: State, aim: Task, draws: int, rng: np.random.Generator, budget: Budget
) -> DirectedReach:
    """Propagate until some state can stop at the aim's goal, a point of the output, or none gets nearer."""
    braking, (goal,) = BRAKING_TIME * np.sqrt(scene.robot.length / GRAVITY), aim.goals
    stepper, limited = Stepper(scene, STEP_SHARE * braking, aim.margin), scene.limits.of_kind("position", "velocity")
    layers, scores = [stepper.start(start)], [np.inf]
    for _ in range(MOST_STEPS):
        boundary = layers[-1].take(slice(BOUNDARY_STATES))
        parent, inputs = _draw_inputs(stepper, boundary, aim, braking, draws, rng, budget)
        at = stepper.instants(boundary.take(parent), inputs, 1.0)
        layer = stepper.reached(boundary, parent, inputs, [at])
        misses = np.linalg.norm(goal.error(at.poses) + braking * np.matvec(goal.jacobian(at.poses), layer.dz), axis=1)
        score = misses + LAG_WEIGHT * np.linalg.norm(layer.output - goal.target, axis=1)
        order = np.flatnonzero(at.poses.closed & (at.limits[:, limited].max(1, initial=0) <= aim.margin))
        order = order[scene.allows(layer.q[order], aim.path)]
        if not len(order := order[np.argsort(score[order], kind="stable")]):
            break
        layers.append(layer.take(order))
        if misses[order[0]] <= goal.tolerance:
            return DirectedReach(layers, stepper.step, braking, True)
        scores.append(score[order[0]])
        if min(scores[-PATIENCE:]) > min(scores[:-PATIENCE], default=np.inf) - PROGRESS * scene.robot.length:
            break
    return DirectedReach(layers[: int(np.argmin(scores)) + 1], stepper.step, braking, False)


def _draw_inputs(
    stepper: Stepper, layer: States, aim: Task, braking: float, draws: int, rng: np.random.Generator, budget: Budget
) -> tuple[Indices, Array]:
    """The admissible inputs whose stopping poses come nearest to the goal, and the state that each is for."""
    length, step, size, goal = stepper.scene.robot.length, stepper.step, layer.z.shape[1], aim.goals[0].target
    polytopes = admissible_inputs(stepper, layer, np.full(len(layer), braking), aim)
    coasting, gain = (step + braking) * layer.dz, step**2 / 2 + step * braking  # a stopping pose moves by these in z
    jacobian, ahead = polytopes.jacobian / length, (goal - layer.output) / length
    ahead /= np.maximum(np.linalg.norm(ahead, axis=1, keepdims=True) / LOOKAHEAD, 1)
    to_move, found = np.linalg.inv(jacobian.mT @ jacobian + POSTURE_WEIGHT * np.eye(size)), []
    to_points = np.linalg.inv(polytopes.whitening)[:, :, :size] / gain
    for index in np.array_split(np.arange(draws), draws // DRAWS_AT_ONCE + 1):
        budget.check()
        parent, scatter = index % len(layer), (index >= len(layer))[:, None]  # each state's first draw aims straight
        spread = scatter * AIM_SCATTER * np.linalg.norm(ahead[parent], axis=1, keepdims=True)
        wish = ahead[parent] + spread * rng.standard_normal((len(index), len(goal)))
        posture = coasting[parent] / 2 + scatter * POSTURE_SCATTER * rng.standard_normal((len(index), size))
        move = np.matvec(to_move[parent], np.vecmat(wish, jacobian[parent]) + POSTURE_WEIGHT * posture)
        x, solved = polytopes.project(parent, np.matvec(to_points[parent], move - coasting[parent]))
        parent, inputs = parent[solved], polytopes.inputs(parent[solved], x[solved])
        stops = layer.output[parent] + length * np.matvec(jacobian[parent], coasting[parent] + gain * inputs[:, :size])
        misses = np.linalg.norm(stops - goal, axis=1)
        found.append([part[np.argsort(misses, kind="stable")[:REACHED_STATES]] for part in (parent, inputs, misses)])
    parent, inputs, misses = (np.concatenate(parts) for parts in zip(*found, strict=True))
    best = np.argsort(misses, kind="stable")[:REACHED_STATES]
    return parent[best], inputs[best]

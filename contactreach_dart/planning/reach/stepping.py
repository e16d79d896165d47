"""The discrete model: one step that keeps the contacts and every constraint.

An input is an acceleration of z and an internal wrench, both held for the step. The motion follows in closed form and
lies on the contacts; the motors' efforts follow by inverse dynamics. Limits, cones and the user's constraints are
checked at the step's beginning, middle and end, collisions at the last two, and keep-out regions all the way.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...arrays import Array, Indices, Mask
from ...task.dynamics import Instants
from ...task.manifold import State
from ...task.scene import Scene
from .states import States

SHARES = (0.0, 0.5, 1.0)  # of a step, at which it is checked
ROUNDING = 1e-9  # of a row's scale; lets a joint rest exactly on its limit
HALVINGS = 8  # of a piece of the output's path that may touch a region; one still in doubt then counts as touching


@dataclass(frozen=True)
class Stepper:
    """Steps of ``step`` seconds that leave a share ``margin`` of each cone and limit unused."""

    scene: Scene
    step: float
    margin: float

    def start(self, state: State) -> States:
        """The layer that holds one state."""
        z, dz, ddz, internal, q = (part[None] for part in (state.z, state.dz, state.ddz, state.internal, state.q))
        at = self.scene.dynamics.instants(self.scene.manifold.poses(q), dz, ddz, internal, 0.0)
        effort = at.load[:, None, self.scene.robot.joints.motors].repeat(3, 1)
        return States(np.zeros(1, np.intp), z, dz, ddz, internal, q, at.v, self.scene.outputs(q), effort)

    def instants(self, parents: States, inputs: Array, share: Array | float) -> Instants:
        """Where each parent is after a share of the step, under its row of inputs."""
        manifold, time = self.scene.manifold, share * self.step
        ddz, internal = np.split(inputs, [manifold.size], axis=1)
        poses = manifold.lift(parents.z + time * parents.dz + time**2 / 2 * ddz, parents.q + time * parents.v)
        return self.scene.dynamics.instants(poses, parents.dz + time * ddz, ddz, internal, self.margin)

    def advance(self, layer: States, parent: Indices, inputs: Array) -> tuple[States, Indices]:
        """The states that the inputs lead to without breaking a constraint, and which inputs those are."""
        parents = layer.take(parent)
        _, middle, last = instants = [self.instants(parents, inputs, share) for share in SHARES]
        states = self.reached(layer, parent, inputs, instants)
        kept = np.flatnonzero(
            np.all([at.poses.closed & (at.limits.max(1, initial=0) <= ROUNDING) for at in instants], 0)
        )
        kept = kept[self.keeps_out(parents.output[kept], self.scene.outputs(middle.poses.q[kept]), states.output[kept])]
        for at in (last, middle):
            kept = kept[self.scene.allows(at.poses.q[kept])]
        return states.take(kept), kept

    def reached(self, layer: States, parent: Indices, inputs: Array, instants: list[Instants]) -> States:
        """The states that the inputs lead to, unchecked, given some ``instants`` of the step up to its end."""
        (ddz, internal), last = np.split(inputs, [self.scene.manifold.size], axis=1), instants[-1]
        dz = layer.dz[parent] + self.step * ddz
        z = layer.z[parent] + self.step * (layer.dz[parent] + dz) / 2
        effort = np.stack(
            [at.load[:, self.scene.robot.joints.motors] for at in instants * (3 // len(instants))], axis=1
        )
        return States(parent, z, dz, ddz, internal, last.poses.q, last.v, self.scene.outputs(last.poses.q), effort)

    def keeps_out(self, first: Array, middle: Array, last: Array) -> Mask:
        """Which of the parabolas through three outputs touch no region.

        A piece is clear if the ball around its middle that holds it is; the others are halved.
        """
        clear, path = np.ones(len(first), bool), np.arange(len(first))
        slope, bend = last - first, 2 * (first + last) - 4 * middle
        speed = np.linalg.norm(slope, axis=1) + np.linalg.norm(bend, axis=1)
        place, half = np.zeros(len(path)), 0.5  # along the step, from -1/2 to 1/2
        for _ in range(HALVINGS + 1):
            points = middle[path] + place[:, None] * (slope[path] + place[:, None] * bend[path])
            clearance = self.scene.regions.clearance(points)
            clear[path[clearance <= 0]] = False
            doubtful, half = clear[path] & (clearance <= half * speed[path]), half / 2
            path, place = path[doubtful].repeat(2), (place[doubtful, None] + [-half, half]).ravel()
        clear[path] = False
        return clear

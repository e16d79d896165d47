"""The discrete model: one step that keeps the contacts and every constraint.

An input is an acceleration of z and an internal wrench, both held for the step. The motion follows in closed form and
lies on the contacts; the motors' efforts follow by inverse dynamics. Limits, cones and the user's constraints are
checked at the step's beginning, middle and end, collisions at the last two, and keep-out regions all the way.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...arrays import Array, Indices, Mask
from ...model.manifold import Instants
from ..scene import Scene
from ..spline import Point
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

    def start(self, point: Point) -> States:
        """The state at rest in a point that can be held."""
        manifold, robot, rest = self.scene.manifold, self.scene.robot, np.zeros((1, len(point.z)))
        z, q, internal = point.z[None], point.q[None], point.internal[None]
        effort = manifold.instants(manifold.lift(z, q), rest, rest, internal, 0.0).load[:, None, robot.joints.motors]
        return States(np.zeros(1, np.intp), z, rest, rest, internal, q, 0 * q, robot.outputs(q), effort.repeat(3, 1))

    def instants(self, parents: States, inputs: Array, share: float) -> Instants:
        """Where each parent is after a share of the step, under its row of inputs."""
        manifold, time = self.scene.manifold, share * self.step
        change, internal = np.split(inputs, [manifold.size], axis=1)
        poses = manifold.lift(parents.z + time * parents.rate + time**2 / 2 * change, parents.q + time * parents.v)
        return manifold.instants(poses, parents.rate + time * change, change, internal, self.margin)

    def advance(self, layer: States, parent: Indices, inputs: Array) -> tuple[States, Indices]:
        """The states that the inputs lead to without breaking a constraint, and which inputs those are."""
        robot, parents = self.scene.robot, layer.take(parent)
        first, middle, last = instants = [self.instants(parents, inputs, share) for share in SHARES]
        met = [at.poses.closed & (at.rows.max(1, initial=0) <= ROUNDING) for at in instants]
        halfway, output = robot.outputs(middle.poses.q), robot.outputs(last.poses.q)
        kept = np.flatnonzero(np.all(met, axis=0))
        kept = kept[self.keeps_out(parents.output[kept], halfway[kept], output[kept])]
        for at in (last, middle):
            kept = kept[robot.collision.free(robot.transforms(at.poses.q[kept]))]
        change, internal = np.split(inputs, [self.scene.manifold.size], axis=1)
        rate = parents.rate + self.step * change
        z = parents.z + self.step * (parents.rate + rate) / 2
        effort = np.stack([at.load[:, robot.joints.motors] for at in (first, middle, last)], axis=1)
        return States(parent, z, rate, change, internal, last.poses.q, last.v, output, effort).take(kept), kept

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

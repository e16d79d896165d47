"""The stability margin of a pose: the largest steady push that it withstands from its weakest side, in N.

The push is horizontal and acts on the centre of mass. A robot with no contact cannot fall, so it is pushed at its
output, from above and below too.
"""

from __future__ import annotations

import numpy as np

from ...arrays import Array
from ...model.kernel import Kernel
from ...model.trace import constant
from ...task.scene import Scene
from ..statics.solver import Statics

SIDES = 8  # horizontal directions; between two of them the margin can be up to 8% less


class Stability:
    """Margins of one robot's poses, with a share ``margin`` of each cone and limit left unused."""

    def __init__(self, scene: Scene, statics: Statics, margin: float) -> None:
        self._robot = scene.robot
        self._statics = statics
        self._margin = margin
        angles = 2 * np.pi * np.arange(SIDES) / SIDES
        self._sides = np.column_stack([np.cos(angles), np.sin(angles), 0 * angles])
        trace, link = scene.robot.trace, None if scene.contacts.supports else scene.output.link
        if not scene.contacts.supports:
            self._sides = np.vstack([self._sides, [0, 0, 1], [0, 0, -1]])
        point = scene.robot.frame(link, scene.output.position).point
        jacobian = trace.link_jacobian(link, point)[:3, :] if link else trace.center_of_mass_jacobian()
        self._loads = Kernel([trace.q], matrices=[constant(scene.robot.joints.transmission) @ jacobian.T])

    def margins(self, q: Array) -> Array:
        """For poses that can be held."""
        loads = self._robot.weight * self._loads(q)[0]
        pushes = [self._statics.strongest_push(q, loads @ side, self._margin) for side in self._sides]
        return np.asarray(self._robot.weight * np.min(pushes, axis=0))

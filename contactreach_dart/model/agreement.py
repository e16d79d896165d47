"""The check, when a robot is loaded, that its trace is DART's model."""

from __future__ import annotations

from typing import TYPE_CHECKING

import casadi as ca
import numpy as np
from scipy.spatial.transform import Rotation

from ..arrays import Array
from ..errors import ContactReachError
from .kernel import Kernel
from .pose import base_coordinates

if TYPE_CHECKING:
    from .robot import Robot

AGREEMENT = 1e-8  # relative; rounding stays a thousand times below it
TRIALS = 3


def check_against_dart(robot: Robot) -> None:
    """Compare M a + bias and the contact Jacobians with DART's in random states.

    Raises:
        ContactReachError: They differ, as they do under a dartpy whose free joint has other conventions.
    """
    trace, skeleton, supports = robot.trace, robot.skeleton, robot.contacts.supports
    vectors = [trace.axis_velocity, trace.axis_acceleration, robot.rigid_load]
    kernel = Kernel(
        [trace.q, trace.v, trace.a], vectors, [ca.vertcat(*(s.jacobian for s in supports), ca.SX(0, trace.axes))]
    )
    offsets, rates, changes = np.random.default_rng(0).uniform(-1, 1, (3, TRIALS, len(robot.start)))
    poses = robot.start + offsets
    order = np.arange(trace.axes)
    order[: trace.base_axes] = np.roll(order[: trace.base_axes], 3)  # DART puts rotation before translation
    bases, start = robot.base_poses(poses), skeleton.getPositions()
    for row, (velocity, acceleration, load, jacobian) in enumerate(zip(*kernel(poses, rates, changes), strict=True)):
        base: Array = np.zeros(0)
        if bases is not None:
            transform = np.eye(4)
            transform[:3, :3], transform[:3, 3] = Rotation.from_quat(bases[row, 3:]).as_matrix(), bases[row, :3]
            base = base_coordinates(skeleton, transform)
        skeleton.setPositions(np.concatenate([base, robot.joint_positions(poses)[row]]))
        skeleton.setVelocities(velocity[order])
        expected = skeleton.getMassMatrix() @ acceleration[order] + skeleton.getCoriolisAndGravityForces()
        _require_close("dynamics", load[order], expected)
        for index, support in enumerate(supports):
            node, offset = skeleton.getBodyNode(support.contact.link), np.array(support.contact.position)
            expected = np.roll(skeleton.getWorldJacobian(node, offset), 3, axis=0)
            _require_close(
                f"Jacobian of '{support.contact.name}'", jacobian[6 * index : 6 * index + 6, order], expected
            )
    skeleton.setPositions(start)
    skeleton.setVelocities(np.zeros_like(start))


def _require_close(what: str, traced: Array, expected: Array) -> None:
    if not (error := np.abs(traced - expected).max()) <= AGREEMENT * (1 + np.abs(expected).max()):
        raise ContactReachError(f"the traced {what} and DART's differ by {error:.3g}. Use dartpy 6.20.")

"""Loading a scenario's robot, with the check that its trace is DART's model."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..arrays import Array, Skeleton
from ..errors import ContactReachError
from ..scenario.spec import Scenario
from .kernel import Kernel
from .robot import Robot
from .skeleton import build_skeleton
from .start import check_start
from .urdf import describe_skeleton, scenario_description

AGREEMENT = 1e-8  # relative; rounding stays a thousand times below it
TRIALS = 3


def load_robot(scenario: Scenario, skeleton: Skeleton | None = None) -> Robot:
    """The scenario's robot, or that of a skeleton in its place, which is read once and left untouched."""
    spec = scenario.robot
    description = scenario_description(scenario) if skeleton is None else describe_skeleton(skeleton)
    description = replace(description, payloads=spec.payloads)
    own = build_skeleton(description, spec.floating)
    check_start(scenario, own, description)
    robot = Robot(description, own, spec, scenario.start)
    if not len(robot.home):
        raise scenario.error("robot", "nothing can move", "Unlock a joint, or let the base float.")
    check_against_dart(robot, [contact.link for contact in scenario.contacts])
    return robot


def check_against_dart(robot: Robot, links: list[str]) -> None:
    """Compare M a + bias and the Jacobians of some links with DART's in random states.

    Raises:
        ContactReachError: They differ, as they do under a dartpy whose free joint has other conventions.
    """
    trace = robot.trace
    jacobians = [trace.link_jacobian(link, trace.frame(link)[1]) for link in links]
    kernel = Kernel(
        [trace.q, trace.v, trace.a], [trace.axis_velocity, trace.axis_acceleration, robot.rigid_load], jacobians
    )
    offsets, v, a = np.random.default_rng(0).uniform(-1, 1, (3, TRIALS, len(robot.home)))
    order = np.arange(trace.axes)
    order[: trace.base_axes] = np.roll(order[: trace.base_axes], 3)  # DART puts rotation before translation
    poses = robot.home + offsets
    for pose, velocity, acceleration, load, *traced in zip(poses, *kernel(poses, v, a), strict=True):
        skeleton = robot.posed(pose)
        skeleton.setVelocities(velocity[order])
        expected = skeleton.getMassMatrix() @ acceleration[order] + skeleton.getCoriolisAndGravityForces()
        _require_close("dynamics", load[order], expected)
        for link, jacobian in zip(links, traced, strict=True):
            expected = np.roll(skeleton.getWorldJacobian(skeleton.getBodyNode(link)), 3, axis=0)
            _require_close(f"Jacobian of '{link}'", jacobian[:, order], expected)
    robot.posed(robot.home).resetVelocities()


def _require_close(what: str, traced: Array, expected: Array) -> None:
    if not (error := np.abs(traced - expected).max()) <= AGREEMENT * (1 + np.abs(expected).max()):
        raise ContactReachError(f"the traced {what} and DART's differ by {error:.3g}. Use dartpy 6.20.")

"""A robot on its contacts, among its keep-out regions and obstacles."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..arrays import Array, Mask
from ..model.robot import Robot
from ..scenario.spec import Output, Scenario
from .collision.clearance import Clearance
from .collision.model import CollisionModel
from .constraints import PathConstraint
from .contacts import ContactSet
from .custom import Constraint
from .goals import Goal, PointGoal
from .level import Level
from .limits import Limits
from .manifold import Manifold
from .phases import Phase, Task
from .posture import Posture
from .regions import KeepOut, Regions

LARGEST_PATCH = 10.0  # robot lengths; a larger contact was given in centimetres or millimetres
COLLISION_NUMBERS = 2**21  # entries of link transforms in memory at once


class Scene:
    """All that holds whatever the goal is.

    Attributes:
        output: The point in whose space routes are chosen and the keep-out regions lie.
        home: The scenario's start, from which offsets and turns count.
        origin: Where it is in the pose that the contacts were made in.
    """

    def __init__(self, robot: Robot, scenario: Scenario, custom: Sequence[Constraint] = ()) -> None:
        self.robot, self.scenario, self.settings, self.output = robot, scenario, scenario.planner, scenario.output
        for contact in scenario.contacts:
            if contact.size and max(contact.size) > LARGEST_PATCH * robot.length:
                problem = f"{max(contact.size):g} m is far too large for a robot of {robot.length:.2g} m"
                raise scenario.error(f"contacts.{contact.name}.size", problem, "Give the size in metres.")
        self.contacts = ContactSet(robot, [contact for contact in scenario.contacts if contact.touching], robot.home)
        if self.contacts.residual.numel() >= len(robot.home):
            raise scenario.error("contacts", "they leave nothing free to move", "Remove one, or unlock a joint.")
        self.output_expression = robot.frame(self.output.link, self.output.position).point[list(self.output.axes)]
        self.limits = Limits(self.contacts, custom, self.output_expression)
        self.manifold = Manifold(self.limits)
        self.collision = CollisionModel(robot.posed(self.contacts.pose), scenario, robot.description)
        self.clearance = Clearance(robot, self.collision)
        self.regions = Regions(scenario.keep_out, len(self.output.axes))
        self.origin = self.outputs(self.contacts.pose[None])[0]
        self.home = self.manifold.poses(robot.home[None])
        self.levels = [Level(link, angle, self.home) for link, angle in scenario.keep_level.items()]
        self._postures: dict[tuple[Output, ...], Posture] = {}

    def outputs(self, poses: Array) -> Array:
        """The output of each pose, (poses, output axes)."""
        return self.robot.points(self.output, poses)

    def path(self, ends: Array | None = None) -> tuple[PathConstraint, ...]:
        """The constraints on every pose of a motion. They leave room for the outputs ``ends``, if those are given."""
        keep_out = [KeepOut(self.regions, self.output, self.robot.length, ends)] if len(self.regions) else []
        return (*keep_out, *self.levels, self.clearance)

    def task(self, goals: Sequence[Goal], margin: float, ends: Array | None = None) -> Task:
        """One phase on all the contacts."""
        touching = frozenset(support.contact.name for support in self.contacts.supports)
        return Task((Phase(touching, tuple(goals)),), self.path(ends), self.posture(goals), margin)

    def posture(self, goals: Sequence[Goal]) -> Posture:
        """The preferences of a robot with some goals."""
        points = tuple(dict.fromkeys(goal.point for goal in goals if isinstance(goal, PointGoal)))
        if points not in self._postures:
            self._postures[points] = Posture(self.robot, self.scenario.contacts, points)
        return self._postures[points]

    def allows(self, poses: Array, path: Sequence[PathConstraint] | None = None) -> Mask:
        """Which poses meet some path constraints, or else all of them."""
        allowed, chunk = np.ones(len(poses), bool), COLLISION_NUMBERS // (12 * len(self.robot.trace.tree.links))
        for constraint in self.path() if path is None else path:
            remaining = np.flatnonzero(allowed)
            for part in (remaining[begin : begin + chunk] for begin in range(0, len(remaining), chunk)):
                allowed[part] = constraint.allows(self.manifold.poses(poses[part]))
        return allowed

"""A robot on its contacts, among its keep-out regions and obstacles."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from ..arrays import Array, Mask
from ..gravity import GRAVITY
from ..model.robot import Robot
from ..scenario.spec import Output, Scenario
from .collision.clearance import Clearance
from .collision.model import CollisionModel
from .collision.obstacles import find_ground
from .constraints import PathConstraint
from .contacts import ContactSet
from .custom import Constraint
from .dynamics import Dynamics
from .goals import Goal, PointGoal
from .level import Level
from .limits import Limits
from .manifold import Manifold
from .phases import Phase, Task
from .poses import unconstrained
from .posture import Posture
from .regions import KeepOut, Regions
from .terrain import Terrain

LARGEST_PATCH = 10.0  # robot lengths; a larger contact was given in centimetres or millimetres
LEAST_HEIGHT = 0.2  # robot lengths
COLLISION_NUMBERS = 2**21  # entries of link transforms in memory at once


class Scene:
    """All that holds whatever the goal is.

    Args:
        pose: In which the contacts are made, if not the scenario's start.
        movable: Whether the contacts may lift and land. If not, only those that touch at the start count.
        visited: As for `Manifold`.

    Attributes:
        output: The point in whose space routes are chosen and the keep-out regions lie.
        home: The scenario's start, from which offsets and turns count. ``origin`` is the output there.
        height: From the middle of the contacts to the centre of mass at the start, in m.
        beat: sqrt(height / g), the time in which the robot would topple. It sets the pace of steps.
    """

    def __init__(
        self,
        robot: Robot,
        scenario: Scenario,
        custom: Sequence[Constraint] = (),
        movable: bool = False,
        visited: Array | None = None,
        pose: Array | None = None,
    ) -> None:
        self.robot, self.scenario, self.settings, self.output = robot, scenario, scenario.planner, scenario.output
        for contact in scenario.contacts:
            if contact.size and max(contact.size) > LARGEST_PATCH * robot.length:
                problem = f"{max(contact.size):g} m is far too large for a robot of {robot.length:.2g} m"
                raise scenario.error(f"contacts.{contact.name}.size", problem, "Give the size in metres.")
        self.contacts = ContactSet(
            robot,
            [c for c in scenario.contacts if c.touching or movable],
            robot.home if pose is None else pose,
            movable,
        )
        if self.contacts.residual.numel() >= len(robot.home):
            raise scenario.error("contacts", "they leave nothing free to move", "Remove one, or unlock a joint.")
        if movable and not self.contacts.independent:
            problem = (
                "the robot's joints cannot place each of these contacts by itself, which a motion with steps needs"
            )
            raise scenario.error("contacts", problem, "Give each foot one contact, and unlock the joints of its leg.")
        self.home, self.custom = unconstrained(robot, robot.home[None]), custom
        self.origin, self._visited = self.outputs(robot.home[None])[0], visited
        self.output_expression = robot.frame(self.output.link, self.output.position).point[list(self.output.axes)]
        self.regions = Regions(scenario.keep_out, len(self.output.axes))
        self.levels = [Level(link, angle, self.home) for link, angle in scenario.keep_level.items()]
        self._postures: dict[tuple[tuple[Output, ...], bool], Posture] = {}
        feet = [support.frame[:3, 3] for support in self.contacts.supports if support.contact.touching]
        apart = robot.posed(robot.home).getCOM() - np.mean(feet, axis=0) if feet else np.zeros(3)
        self.height = max(float(np.linalg.norm(apart)), LEAST_HEIGHT * robot.length)
        self.beat = float(np.sqrt(self.height / GRAVITY))

    @cached_property
    def limits(self) -> Limits:
        """On one instant."""
        landings = [landing for step in self.scenario.steps for landing in step.move.values() if self.contacts.movable]
        uprights = [np.cos(np.hypot(landing.turn[0], landing.turn[1])) for landing in landings if landing.turn]
        uprights += (
            [face.normal[2] for face in self.terrain.faces] if self.contacts.movable and self.scenario.terrain else []
        )
        return Limits(self.contacts, self.custom, self.output_expression, min(uprights, default=1.0))

    @cached_property
    def manifold(self) -> Manifold:
        """The poses that keep the contacts."""
        return Manifold(self.contacts, self._visited)

    @cached_property
    def dynamics(self) -> Dynamics:
        """Of motions on the manifold."""
        return Dynamics(self.manifold, self.limits)

    @cached_property
    def collision(self) -> CollisionModel:
        """The distances that links must keep."""
        robot = self.robot
        return CollisionModel(robot.posed(self.contacts.pose), self.scenario, robot.description, self.contacts.movable)

    @cached_property
    def clearance(self) -> Clearance:
        """The same as a path constraint. The spans of a motion with steps are short, so it needs fewer instants."""
        return Clearance(self.robot, self.collision, 1 if self.contacts.movable else 3)

    @cached_property
    def terrain(self) -> Terrain:
        """What can be stood on."""
        return Terrain(self.scenario, find_ground(self.robot.posed(self.robot.home), self.scenario), self.height)

    @property
    def is_open(self) -> bool:
        """Whether there is neither an obstacle nor a keep-out region."""
        return not (self.collision.has_obstacles or len(self.regions))

    def outputs(self, poses: Array) -> Array:
        """The output of each pose, (poses, output axes)."""
        return self.robot.points(self.output, poses)

    def blocks(self, outputs: Array, radius: float) -> Mask:
        """Which outputs are within a distance of a keep-out region or, for a point of a link in 3-D, of a solid."""
        blocked = self.regions.clearance(outputs) < radius
        if self.output.link is not None and len(self.output.axes) == 3 and self.collision.has_obstacles:
            blocked |= self.collision.blocks(outputs[:, np.argsort(self.output.axes)], radius)
        return blocked

    def path(self, ends: Array | None = None) -> tuple[PathConstraint, ...]:
        """The constraints on every pose of a motion. They leave room for the outputs ``ends``, if those are given."""
        keep_out = [KeepOut(self.regions, self.output, self.robot.length, ends)] if len(self.regions) else []
        return (*keep_out, *self.levels, self.clearance)

    def task(self, goals: Sequence[Goal], margin: float, ends: Array | None = None) -> Task:
        """One phase on all the contacts."""
        touching = frozenset(support.contact.name for support in self.contacts.supports)
        posture = self.posture(goals, in_place=not self.contacts.movable)
        return Task((Phase(touching, tuple(goals)),), self.path(ends), posture, margin)

    def posture(self, goals: Sequence[Goal], in_place: bool = False) -> Posture:
        """The preferences of a robot with some goals."""
        points = tuple(dict.fromkeys(goal.point for goal in goals if isinstance(goal, PointGoal)))
        if (points, in_place) not in self._postures:
            self._postures[points, in_place] = Posture(self.robot, self.scenario.contacts, points, in_place)
        return self._postures[points, in_place]

    def allows(self, poses: Array, path: Sequence[PathConstraint] | None = None) -> Mask:
        """Which poses meet some path constraints, or else all of them."""
        allowed, chunk = np.ones(len(poses), bool), COLLISION_NUMBERS // (12 * len(self.robot.trace.tree.links))
        for constraint in self.path() if path is None else path:
            remaining = np.flatnonzero(allowed)
            for part in (remaining[begin : begin + chunk] for begin in range(0, len(remaining), chunk)):
                allowed[part] = constraint.allows(self.manifold.poses(poses[part]))
        return allowed

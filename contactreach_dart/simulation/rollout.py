"""Stepping a plan's robot through a DART world, and recording what happens."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ..arrays import Array, Skeleton
from ..planning.plan import STEP, Plan
from .controller import TrackingController
from .damping import LegDamping, leg_damping
from .mechanism import planned_coordinates, spread_rows
from .sliding import SlidingFriction
from .world import SUPPORT_RIM, World, add_supports, corners, create_world, set_start_pose
from .wrenches import ContactGauge

DRIFT_ALLOWED = 1e-4  # m that the integrator alone may move a contact
DRIFT_POSES = 30  # along the plan, at which that drift is estimated
MOST_SUBSTEPS = 20
FALL_ROWS = 10  # between looks at whether the robot has fallen
RUNAWAY_EFFORT = 1e12  # N m or N; given one that is not finite, DART freezes the robot and goes on
RUNAWAY_SPEED = 1e4  # rad/s or m/s; DART's solvers abort the process on a state that overflows


@dataclass(frozen=True)
class Push:
    """A force in world axes, in N, on a link's centre of mass between two times."""

    link: str
    force: Array
    start: float
    end: float


@dataclass(frozen=True, eq=False)
class Rollout:
    """The record of a simulation, with the plan's rows.

    Attributes:
        coordinates: (rows, degrees of freedom).
        output: (rows, output axes).
        wrenches: As DART gave them, (rows, contacts, 6).
        effort: (rows, joints).
        slip: How far each contact's farthest corner is from where it began, (rows, contacts).
        stopped: Why there are fewer rows than the plan has; empty if there are not.
    """

    coordinates: Array
    output: Array
    wrenches: Array
    effort: Array
    slip: Array
    stopped: str


def roll_out(
    plan: Plan,
    skeleton: Skeleton,
    open_loop: bool = False,
    friction: Mapping[str, float] | None = None,
    push: Push | None = None,
) -> Rollout:
    """Simulate the plan on a skeleton that has no collision shapes. Only motors and contact forces move it.

    The skeleton is given pads and loses some of its damping, so it serves for one simulation.
    """
    substeps = count_substeps(plan, skeleton)
    step = STEP / substeps
    # Velocities run half a step behind positions, so from rest the first step gains half a step's speed.
    world = create_world(step / 2)
    world.addSkeleton(skeleton)
    set_start_pose(plan, skeleton)
    add_supports(plan, skeleton, world, friction)
    damping = LegDamping(plan, skeleton, step)
    controller, recorder = TrackingController(plan, skeleton, open_loop), _Recorder(plan, skeleton, world)
    sliding = SlidingFriction(plan, skeleton, step)

    def finish(stopped: str) -> Rollout:
        sliding.restore()
        return recorder.finish(stopped)

    for row, time in enumerate(plan.time.tolist()):
        recorder.before_step()
        for substep in range(substeps):
            effort = controller.apply(time + substep * step)
            if wild := not math.hypot(*effort.tolist()) < RUNAWAY_EFFORT:
                effort = np.zeros_like(effort)
                skeleton.setForces(np.zeros(skeleton.getNumDofs()))
            if push and push.start <= time < push.end:
                link = skeleton.getBodyNode(push.link)
                link.addExtForce(push.force, link.getLocalCOM())
            damping.apply()
            sliding.apply(row)
            world.step()
            if substep == 0:
                recorder.after_step(effort)
                if row == 0:
                    world.setTimeStep(step)
            if wild:
                return finish("a motor's effort ran away")
            if not math.hypot(*skeleton.getVelocities().tolist()) < RUNAWAY_SPEED:
                return finish("the robot's speed ran away")
        if row % FALL_ROWS == 0 and (fallen := recorder.fallen()):
            return finish(f"contact '{fallen}' left its support")
    return finish("")


class _Recorder:
    """Keeps raw values row by row, and works on them all at once at the end."""

    def __init__(self, plan: Plan, skeleton: Skeleton, world: World) -> None:
        self._skeleton, self._contacts, self._output = skeleton, plan.scenario.contacts, plan.scenario.output
        links = [contact.link for contact in self._contacts] + ([self._output.link] if self._output.link else [])
        self._links = [skeleton.getBodyNode(link) for link in links]
        self._gauge = ContactGauge(self._contacts, skeleton, world)
        self._coordinates: list[Array] = []
        self._transforms: list[list[Array]] = []
        self._centers_of_mass: list[Array] = []
        self._efforts: list[Array] = []

    def before_step(self) -> None:
        self._coordinates.append(self._skeleton.getPositions())
        self._transforms.append([link.getWorldTransform().matrix().copy() for link in self._links])
        if not self._output.link:
            self._centers_of_mass.append(self._skeleton.getCOM())

    def after_step(self, effort: Array) -> None:
        self._gauge.record()
        self._efforts.append(effort)

    def fallen(self) -> str | None:
        """The name of a contact that is beyond its support's rim."""
        for contact, first, last in zip(self._contacts, self._transforms[0], self._transforms[-1], strict=False):
            if math.hypot(*((last - first) @ (*contact.position, 1.0))) > SUPPORT_RIM:
                return contact.name
        return None

    def finish(self, stopped: str) -> Rollout:
        rows = len(self._coordinates)
        transforms = np.array(self._transforms).reshape(rows, len(self._links), 4, 4)[:, :, :3]
        centers, slip = np.zeros((rows, len(self._contacts), 3)), np.zeros((rows, len(self._contacts)))
        for index, contact in enumerate(self._contacts):
            points = transforms[:, index, :, :3] @ corners(contact).T + transforms[:, index, :, 3:]
            centers[:, index] = points.mean(axis=2)
            slip[:, index] = np.linalg.norm(points - points[0], axis=1).max(axis=1)
        output = self._output
        path = transforms[:, -1] @ (*output.position, 1.0) if output.link else np.array(self._centers_of_mass)
        # The step on which a simulation ran away may have no finite force.
        wrenches = np.nan_to_num(self._gauge.wrenches(centers), posinf=0.0, neginf=0.0)
        effort = np.array(self._efforts)
        return Rollout(np.array(self._coordinates), path[:, list(output.axes)], wrenches, effort, slip, stopped)


def contact_points(plan: Plan, skeleton: Skeleton) -> Array:
    """Every contact's corners in the world, (points, 3)."""
    transforms = [(skeleton.getBodyNode(c.link).getWorldTransform(), corners(c)) for c in plan.scenario.contacts]
    return np.array([transform.multiply(point) for transform, points in transforms for point in points]).reshape(-1, 3)


def count_substeps(plan: Plan, skeleton: Skeleton) -> int:
    """How many steps each row needs.

    DART holds a contact's velocity, not its position. A step moves the joints in a straight line, and so moves the
    contact by an amount of second order that nothing takes back. Their sum is in proportion to the step.
    A step must also be short enough for the legs' damping.
    """
    rows = spread_rows(len(plan.time) - 1, DRIFT_POSES)
    if not plan.scenario.contacts or len(rows) < 2:
        return 1
    rows = rows[rows > 0]
    before, now, after = (planned_coordinates(plan, skeleton, rows + shift) for shift in (-1, 0, 1))
    drifts = []
    for pose, travel in zip(now, (after - before) / 2, strict=True):
        points = []
        for side in (-1, 0, 1):
            skeleton.setPositions(pose + side * travel)
            points.append(contact_points(plan, skeleton))
        drifts.append((points[0] - 2 * points[1] + points[2]) / 2)
    drift = np.linalg.norm(np.cumsum(drifts, axis=0), axis=2).max() * len(plan.time) / len(rows)
    needed = max(np.nan_to_num(drift) / DRIFT_ALLOWED, STEP * leg_damping(plan, skeleton)[1])
    return int(np.clip(np.ceil(needed), 1, MOST_SUBSTEPS))

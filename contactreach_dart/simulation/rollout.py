"""Stepping a plan's robot through a DART world, and recording what happens."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ..arrays import Array, Skeleton
from ..planning.plan import STEP, Plan
from .controller import TrackingController
from .mechanism import planned_coordinates, spread_rows
from .world import SUPPORT_RIM, add_supports, corners, create_world, set_start_pose
from .wrenches import ContactGauge

DRIFT_ALLOWED = 5e-5  # m that the integrator alone may move a contact
DRIFT_POSES = 30  # along the plan, at which that drift is estimated
MOST_SUBSTEPS = 20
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
    """Simulate the plan on a skeleton that has no collision shapes. Only motors and contact forces move it."""
    contacts, output = plan.scenario.contacts, plan.scenario.output
    substeps = count_substeps(plan, skeleton)
    step = STEP / substeps
    # Velocities run half a step behind positions, so from rest the first step gains half a step's speed.
    world = create_world(step / 2)
    world.addSkeleton(skeleton)
    set_start_pose(plan, skeleton)
    add_supports(plan, skeleton, world, friction)
    controller, gauge = TrackingController(plan, skeleton, open_loop), ContactGauge(contacts, skeleton, world)
    origins = contact_points(plan, skeleton)
    owners = np.cumsum([0, *(len(corners(contact)) for contact in contacts)])[:-1]
    links = [
        (skeleton.getBodyNode(contact.link), np.c_[corners(contact), np.ones(len(corners(contact)))])
        for contact in contacts
    ]
    tracked, axes = skeleton.getBodyNode(output.link) if output.link else None, list(output.axes)
    rows, stopped = [], ""
    for time in plan.time.tolist():
        coordinates = skeleton.getPositions()
        point = tracked.getWorldTransform().multiply(output.position) if tracked else skeleton.getCOM()
        slip = np.zeros(0)
        if contacts:
            moved = np.concatenate([at @ link.getWorldTransform().matrix()[:3].T for link, at in links]) - origins
            slip = np.sqrt(np.maximum.reduceat((moved * moved).sum(axis=1), owners))
        for substep in range(substeps):
            effort = controller.apply(time + substep * step)
            if push and push.start <= time < push.end:
                link = skeleton.getBodyNode(push.link)
                link.addExtForce(push.force, link.getLocalCOM())
            world.step()
            if substep == 0:
                rows.append((coordinates, point[axes], gauge.read(), effort, slip))
                if len(rows) == 1:
                    world.setTimeStep(step)
            if not math.hypot(*skeleton.getVelocities().tolist()) < RUNAWAY_SPEED:
                stopped = "the robot's speed ran away"
                break
        if slip.max(initial=0.0) > SUPPORT_RIM:
            stopped = f"contact '{contacts[slip.argmax()].name}' left its support"
        if stopped:
            break
    columns = (np.nan_to_num(np.array(column), posinf=0.0, neginf=0.0) for column in zip(*rows, strict=True))
    return Rollout(*columns, stopped=stopped)


def contact_points(plan: Plan, skeleton: Skeleton) -> Array:
    """Every contact's corners in the world, (points, 3)."""
    transforms = [(skeleton.getBodyNode(c.link).getWorldTransform(), corners(c)) for c in plan.scenario.contacts]
    return np.array([transform.multiply(point) for transform, points in transforms for point in points]).reshape(-1, 3)


def count_substeps(plan: Plan, skeleton: Skeleton) -> int:
    """How many steps each row needs.

    DART holds a contact's velocity, not its position. A step moves the joints in a straight line, and so moves the
    contact by an amount of second order that nothing takes back. Their sum is in proportion to the step.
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
    return int(np.clip(np.ceil(np.nan_to_num(drift) / DRIFT_ALLOWED), 1, MOST_SUBSTEPS))

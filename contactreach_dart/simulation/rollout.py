"""Stepping a plan's robot over ideal supports in a DART world, and recording what happens."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..arrays import Array, Skeleton
from ..planning.plan import STEP, Plan
from ..task.terrain import SLAB_RIM
from .controller import TrackingController
from .damping import LegDamping, leg_damping
from .lumping import lumped
from .pads import pad_name
from .sliding import SlidingFriction
from .stances import Stance, planned_stances, takes_steps
from .supports import CUSHION_SPEED
from .time_step import integrator_drift
from .track import Track
from .world import add_supports, create_world, set_start_pose

DRIFT_ALLOWED = 1e-4  # m that the integrator alone may move a contact: a tenth of the slip that passes
STEPPING_DRIFT_ALLOWED = 4e-4  # m in one stance of a plan with steps: a fifth of the slip that passes there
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
        track: The robot's poses.
        wrenches: As DART gave them, in the plan's convention, (rows, contacts, 6).
        effort: (rows, joints).
        stances: The plan's.
        stopped: Why there are fewer rows than the plan has; empty if there are not.
    """

    track: Track
    wrenches: Array
    effort: Array
    stances: list[Stance]
    stopped: str


class Record(NamedTuple):
    """What `Simulation.run` leaves, as plain values. ``loads`` are those that each link passes to its pad."""

    coordinates: Array
    loads: Array
    effort: Array
    stopped: str


class Simulation:
    """A copy of a robot in the plan's first state, on its supports. Only motors and contact forces will move it."""

    def __init__(
        self,
        plan: Plan,
        robot: Skeleton,
        open_loop: bool = False,
        friction: Mapping[str, float] | None = None,
        push: Push | None = None,
    ) -> None:
        self._plan, self._robot, self._push, self._stances = plan, robot, push, planned_stances(plan)
        links = [contact.link for contact in plan.scenario.contacts]
        self._skeleton = skeleton = lumped(robot, [*links, plan.scenario.output.link, push and push.link])
        self._substeps = count_substeps(plan, skeleton, self._stances)
        step = STEP / self._substeps
        self._world = create_world(step)
        self._world.addSkeleton(skeleton)
        set_start_pose(plan, skeleton)
        add_supports(plan, skeleton, self._world, friction)
        self._damping = LegDamping(plan, skeleton, step)
        self._controller = TrackingController(plan, skeleton, open_loop)
        self._sliding = SlidingFriction(plan, skeleton, step)

    def run(self) -> Record:
        """Step to the end of the plan, or until the robot has fallen or run away. It can be done once."""
        plan, skeleton, world, substeps = self._plan, self._skeleton, self._world, self._substeps
        pads = [skeleton.getBodyNode(pad_name(contact)) for contact in plan.scenario.contacts]
        coordinates, efforts = np.zeros((len(plan.time), skeleton.getNumDofs())), np.zeros_like(plan.effort)
        # A row has the forces of its first step. Where landings are to be averaged, it has those of all its steps.
        loads, readings = np.zeros((len(plan.time), len(pads), 6)), substeps if takes_steps(plan) else 1
        step, watch, stopped = STEP / substeps, _Watch(skeleton, self._stances), ""
        # Velocities run half a step behind positions, so the first step goes a whole way but gains half the speed.
        world.setTimeStep(step / 2)
        for row, time in enumerate(plan.time.tolist()):
            coordinates[row] = skeleton.getPositions()
            for substep in range(substeps):
                effort, stopped = self._step(row, time + substep * step)
                if pads and substep < readings:
                    loads[row] += [pad.getBodyForce() for pad in pads]
                if substep == 0:
                    efforts[row] = effort
                if stopped:
                    break
                if row == substep == 0:
                    skeleton.integratePositions(step / 2)
                    world.setTimeStep(step)
            if stopped := stopped or ("" if row % FALL_ROWS else watch.fallen(row)):
                break
        return Record(coordinates[: row + 1], loads[: row + 1] / readings, efforts[: row + 1], stopped)

    def rollout(self, record: Record) -> Rollout:
        """A record in the plan's terms."""
        track = Track(self._robot, record.coordinates)
        return Rollout(track, _wrenches(self._plan, track, record.loads), record.effort, self._stances, record.stopped)

    def _step(self, row: int, time: float) -> tuple[Array, str]:
        """The motors' efforts in one step, and why it must be the last, if it must."""
        skeleton, push, effort, stopped = self._skeleton, self._push, self._controller.apply(time), ""
        if not math.hypot(*effort.tolist()) < RUNAWAY_EFFORT:
            effort, stopped = np.zeros_like(effort), "a motor's effort ran away"
            skeleton.setForces(np.zeros(skeleton.getNumDofs()))
        if push and push.start <= time < push.end:
            skeleton.getBodyNode(push.link).addExtForce(push.force, self._robot.getBodyNode(push.link).getLocalCOM())
        self._damping.apply()
        self._sliding.apply(row)
        self._world.step()
        return effort, stopped or ("the robot's speed ran away" if runs_away(skeleton) else "")


def runs_away(skeleton: Skeleton) -> bool:
    """Whether a robot moves so fast that another step is not safe."""
    return not math.hypot(*skeleton.getVelocities().tolist()) < RUNAWAY_SPEED


def count_substeps(plan: Plan, skeleton: Skeleton, stances: list[Stance]) -> int:
    """How many steps each row needs, so that contacts do not drift and the legs' damping is stable."""
    drift, lifting = integrator_drift(plan, skeleton, stances)
    if takes_steps(plan):
        needed = max(drift / STEPPING_DRIFT_ALLOWED, lifting / CUSHION_SPEED)
    else:
        needed = drift / DRIFT_ALLOWED
    needed = max(needed, leg_damping(plan, skeleton)[1]) if stances else 0.0
    return int(np.clip(np.ceil(STEP * needed), 1, MOST_SUBSTEPS))


class _Watch:
    """Looks for a contact that should be down, but is far from its place."""

    def __init__(self, skeleton: Skeleton, stances: list[Stance]) -> None:
        self._skeleton, self._waiting = skeleton, sorted(stances, key=lambda stance: -stance.first)
        self._current: list[Stance] = []

    def fallen(self, row: int) -> str:
        """Which one is, as a reason to stop; empty if none is. Rows must be asked in order."""
        while self._waiting and self._waiting[-1].first <= row:
            self._current.append(self._waiting.pop())
        self._current = [stance for stance in self._current if row < stance.end]
        for stance in self._current:
            contact = stance.contact
            center = self._skeleton.getBodyNode(contact.link).getWorldTransform().multiply(contact.position)
            if math.dist(center, stance.frame[:3, 3]) > SLAB_RIM + math.pi * (contact.radius or 0.0):
                return f"contact '{contact.name}' is not on its support"
        return ""


def _wrenches(plan: Plan, track: Track, loads: Array) -> Array:
    """From the moment and force that each link passes to its weightless pad, in the link's frame."""
    # The step on which a simulation ran away may have no finite force.
    wrenches = -np.nan_to_num(loads, posinf=0.0, neginf=0.0)[:, :, [3, 4, 5, 0, 1, 2]]
    for contact, wrench in zip(plan.scenario.contacts, wrenches.transpose(1, 0, 2), strict=True):
        wrench[:, 3:] -= np.cross(contact.position, wrench[:, :3])
        wrench[:] = (wrench.reshape(-1, 2, 3) @ track.rotation(contact.link).mT).reshape(-1, 6)
    return wrenches

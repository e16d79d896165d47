"""A scenario's robot in Pinocchio, which judges both sides of a comparison and shares no dynamics with the planner."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pinocchio as pin

from contactreach_dart.arrays import Array, Mask
from contactreach_dart.planning.plan import Plan
from contactreach_dart.scenario.paths import resolve
from contactreach_dart.scenario.spec import Contact, Scenario

OUTPUT = "task output"  # the name of the output's frame; a contact's frame is "contact NAME"


@dataclass(frozen=True)
class Trajectory:
    """A motion in rows. Efforts and wrenches may lack the last row.

    Attributes:
        q: Pinocchio configurations, (rows, nq).
        velocity: Of the joints without the floating base, in Pinocchio's order, (rows, joints); ``effort`` likewise.
        wrenches: By contact, in world axes about its centre, (rows, 6).
        touching: By contact, the rows in which it is on its support.
    """

    q: Array
    velocity: Array
    effort: Array
    wrenches: Mapping[str, Array]
    touching: Mapping[str, Mask]


@dataclass(frozen=True)
class Faults:
    """The worst over a trajectory's rows.

    Attributes:
        cone: The excess over a contact's cone, in weights. Moments are divided by the patch's half-size.
        limit: The excess over a joint's effort limit, speed limit or range, as a share of it.
        slip: How far a contact moves while it is on its support, in m. A ball may roll.
        goal_error: In m.
        end_speed: Of the fastest joint in the last row, in rad/s or m/s.
    """

    cone: float
    limit: float
    slip: float
    goal_error: float
    end_speed: float


class ReferenceRobot:
    """The model, with a frame at each contact and at the output, which must be a point on a link."""

    def __init__(self, scenario: Scenario) -> None:
        self.scenario, spec = scenario, scenario.robot
        path = str(resolve(spec.urdf, scenario.folder, spec.packages))
        self.model = pin.buildModelFromUrdf(path, *([pin.JointModelFreeFlyer()] if spec.floating else []))
        self.contacts = {c: self._add_frame(f"contact {c.name}", c.link, c.position, c.rpy) for c in scenario.contacts}
        self.output = self._add_frame(OUTPUT, str(scenario.output.link), scenario.output.position, (0, 0, 0))
        self.data, self.weight = self.model.createData(), 9.81 * pin.computeTotalMass(self.model)
        start = scenario.start
        base = pin.SE3ToXYZQUAT(_placement(start.base_position, start.base_rpy))[None]
        self.start = self._configurations(base, list(start.joints), np.array([list(start.joints.values())]))[0]

    def pose(self, q: Array, frame: int) -> pin.SE3:
        """The transform from a frame to the world."""
        pin.forwardKinematics(self.model, self.data, q)
        return pin.updateFramePlacement(self.model, self.data, frame).copy()

    def trajectory(self, plan: Plan) -> Trajectory:
        """Every row of a plan."""
        order = np.argsort([self.model.getJointId(name) for name in plan.joint_names])
        q = self._configurations(plan.base, plan.joint_names, plan.position)
        return Trajectory(q, plan.velocity[:, order], plan.effort[:, order], plan.wrenches, plan.touching)

    def judge(self, trajectory: Trajectory, goal: Array) -> Faults:
        """How far a trajectory leaves the true cones and limits, lets its contacts slip, and ends from the goal."""
        cone = slip = 0.0
        for contact, frame in self.contacts.items():
            rotation = self.pose(self.start, frame).rotation
            cone = max(cone, cone_excess(contact, rotation, trajectory.wrenches[contact.name]) / self.weight)
            edges = np.flatnonzero(np.diff(trajectory.touching[contact.name], prepend=False, append=False))
            for begin, end in edges.reshape(-1, 2):
                slip = max(slip, _slip(contact, [self.pose(q, frame) for q in trajectory.q[begin:end]]))
        reached = self.pose(trajectory.q[-1], self.output).translation[list(self.scenario.output.axes)]
        miss, speed = np.linalg.norm(reached - goal), np.abs(trajectory.velocity[-1]).max()
        return Faults(float(cone), self._limit_excess(trajectory), slip, float(miss), float(speed))

    def _limit_excess(self, trajectory: Trajectory) -> float:
        model, joints = self.model, trajectory.velocity.shape[1]
        lower, upper = model.lowerPositionLimit[-joints:], model.upperPositionLimit[-joints:]
        excesses = [(np.abs(trajectory.q[:, -joints:] - (lower + upper) / 2) / (upper - lower)).max() - 0.5]
        for values, limits in ((trajectory.velocity, model.velocityLimit), (trajectory.effort, model.effortLimit)):
            given = limits[-joints:] > 0
            excesses.append((np.abs(values[:, given]) / limits[-joints:][given]).max() - 1)
        return max(float(max(excesses)), 0.0)

    def _configurations(self, base: Array | None, names: Sequence[str], positions: Array) -> Array:
        q = np.tile(pin.neutral(self.model), (len(positions), 1))
        if self.scenario.robot.floating:
            q[:, :7] = base
        q[:, [self.model.idx_qs[self.model.getJointId(name)] for name in names]] = positions
        return q

    def _add_frame(self, name: str, link: str, position: Sequence[float], rpy: Sequence[float]) -> int:
        parent = self.model.frames[self.model.getFrameId(link, pin.BODY)]
        placement = parent.placement * _placement(position, rpy)
        return int(self.model.addFrame(pin.Frame(name, parent.parentJoint, 0, placement, pin.OP_FRAME)))


def cone_excess(contact: Contact, rotation: Array, wrenches: Array) -> float:
    """The largest excess over the round friction cone and a rectangle's tipping and yaw limits, in N."""
    normal, mu = rotation[:, 2] if contact.size else np.array(contact.normal), contact.friction
    load = wrenches[:, :3] @ normal
    excesses = [np.linalg.norm(wrenches[:, :3] - np.outer(load, normal), axis=1) - mu * load]
    if contact.size:
        x, y = np.array(contact.size) / 2
        (fx, fy, _), (tx, ty, tz) = (wrenches[:, :3] @ rotation).T, (wrenches[:, 3:] @ rotation).T
        excesses += [np.abs(tx) / y - load, np.abs(ty) / x - load]
        for side in (1, -1):
            twist = side * tz + np.abs(y * fx + side * mu * tx) + np.abs(x * fy + side * mu * ty)
            excesses.append(twist / (x + y) - mu * load)
    return max(float(np.max(excesses)), 0.0)


def _slip(contact: Contact, poses: Sequence[pin.SE3]) -> float:
    """Over one stay on a support. A ball may keep its centre still or roll, so the smaller of the two slips counts."""
    moved = np.array([pose.translation for pose in poses]) - poses[0].translation
    turns = [pin.log3(after.rotation @ before.rotation.T) for before, after in pairwise(poses)]
    rolled = (contact.radius or 0.0) * np.cross(np.cumsum([np.zeros(3), *turns], axis=0), contact.normal)
    return float(min(np.linalg.norm(each, axis=1).max() for each in (moved, moved - rolled)))


def _placement(position: Sequence[float], rpy: Sequence[float]) -> pin.SE3:
    return pin.SE3(pin.rpy.rpyToMatrix(np.array(rpy, float)), np.array(position, float))

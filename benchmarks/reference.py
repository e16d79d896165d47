"""A scenario's robot in Pinocchio, which judges both sides of a comparison and shares no dynamics with the planner."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pinocchio as pin

from contactreach_dart.arrays import Array
from contactreach_dart.planning.plan import Plan
from contactreach_dart.scenario.paths import resolve
from contactreach_dart.scenario.spec import Contact, Scenario

OUTPUT = "task output"  # the name of the output's frame; a contact's frame is "contact NAME"


@dataclass(frozen=True)
class Trajectory:
    """Pinocchio configurations, (rows, nq), and each contact's wrench in world axes about its centre, (rows, 6)."""

    q: Array
    wrenches: Mapping[str, Array]


@dataclass(frozen=True)
class Faults:
    """The worst over a trajectory's rows: ``cone`` in weights (moments over the patch's half-size), the rest in m."""

    cone: float
    drift: float
    goal_error: float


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
        return Trajectory(self._configurations(plan.base, plan.joint_names, plan.position), plan.wrenches)

    def judge(self, trajectory: Trajectory, goal: Array) -> Faults:
        """How far a trajectory leaves the true cones, lets its contacts move, and ends from the goal."""
        cone = drift = 0.0
        for contact, frame in self.contacts.items():
            rest = self.pose(self.start, frame)
            places = np.array([self.pose(q, frame).translation for q in trajectory.q])
            drift = max(drift, np.linalg.norm(places - rest.translation, axis=1).max())
            cone = max(cone, cone_excess(contact, rest.rotation, trajectory.wrenches[contact.name]) / self.weight)
        end = self.pose(trajectory.q[-1], self.output).translation[list(self.scenario.output.axes)]
        return Faults(float(cone), float(drift), float(np.linalg.norm(end - goal)))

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


def _placement(position: Sequence[float], rpy: Sequence[float]) -> pin.SE3:
    return pin.SE3(pin.rpy.rpyToMatrix(np.array(rpy, float)), np.array(position, float))

"""The limits on one instant of a motion, as scaled inequalities g(q, v, load, f, margins) <= 0."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property

import casadi as ca
import numpy as np

from ..arrays import Array, Indices, Mask
from ..model.kernel import Kernel
from ..model.robot import Robot
from ..model.trace import constant
from .cones import fine_rectangle_cone, point_cone, rectangle_cone, squares_suffice
from .constraints import Label
from .contacts import ContactSet, Support
from .custom import ByName, Constraint, State, expressions

MOTORS, FRICTION, PATCH = range(3)  # the margins: on speeds, efforts and powers; on friction; on a rectangle's size
CONE_KINDS = ("friction", "tipping", "yaw", "load")
BALANCE_TOLERANCE = 1e-4  # of the weight; what a drive with no motor may be left with where no contact can carry it
BALANCE_SCALE = 0.01  # of the weight
LEAST_LOAD = 0.5  # times the margin: the share of an even split of the weight that each contact keeps at least
WALL_LOAD = 0.1  # the same share is this much smaller for a support that cannot carry weight
ROUNDING = 1e-12
SMOOTH_SPEED = 1e-3  # rad/s or m/s; rounds the kink of |v|


class Limits:
    """Joint limits, wrench cones and the user's constraints, for a robot on some contacts.

    Args:
        least_upright: The z component of the normal of the steepest support that a movable contact may land on.

    Attributes:
        load: The symbol for what each drive must supply: a motor's effort, and zero elsewhere.
        margins: The symbol for the share of each kind of limit that stays unused.
        values: The inequalities, with one of ``labels`` each.
    """

    def __init__(
        self,
        contacts: ContactSet,
        custom: Sequence[Constraint] = (),
        output: ca.SX | None = None,
        least_upright: float = 1.0,
    ) -> None:
        self._least_upright = least_upright
        self.contacts, robot = contacts, contacts.robot
        self.load, self.margins = ca.SX.sym("load", len(robot.joints.motors)), ca.SX.sym("margins", 3)
        self.labels: list[Label] = []
        self._rows: list[ca.SX] = []
        self._add_joint_limits(robot)
        self._add_drive_limits(robot)
        for support in contacts.supports:
            self._add_cone(robot, support)
        for constraint in custom:
            self._add_custom(constraint, self._state(robot, ca.SX(0, 1) if output is None else output))
        self.values = ca.vertcat(ca.SX(0, 1), *self._rows)

    def of_kind(self, *kinds: str) -> Mask:
        """Which of the inequalities are of one of these kinds."""
        return np.array([label.constraint in kinds for label in self.labels], bool)

    @cached_property
    def owners(self) -> Indices:
        """The index of the contact whose cone each inequality belongs to, or else -1."""
        names, cones = [each.contact.name for each in self.contacts.supports], self.of_kind(*CONE_KINDS)
        return np.array(
            [names.index(x.subject) if cone else -1 for x, cone in zip(self.labels, cones, strict=True)], np.intp
        )

    def with_load(self, load: ca.SX) -> tuple[ca.SX, ca.SX]:
        """For a load on the drives: the part that no motor takes, in weights, and the limits other than its balance."""
        robot, values = self.contacts.robot, self.values[np.flatnonzero(~self.of_kind("balance")).tolist(), 0]
        unpowered = load[np.flatnonzero(~robot.joints.motors).tolist(), 0]
        return unpowered / robot.weight, ca.substitute([values], [self.load], [load])[0]

    @cached_property
    def evaluate(self) -> Kernel:
        """Given q, v, f, the load, the support and the margins, the values."""
        return Kernel(self._inputs, [self.values])

    def derivatives(self, *inputs: Array) -> Array:
        """For the inputs of `evaluate`, the values' derivatives by q, v, the load and f, side by side."""
        kernel, varies = self._derivatives
        (found,) = kernel(*(each if varies or each.ndim == 1 else each[:1] for each in inputs))
        return np.broadcast_to(found, (len(inputs[0]), *found.shape[1:]))

    @property
    def _inputs(self) -> list[ca.SX]:
        trace = self.contacts.robot.trace
        return [trace.q, trace.v, self.contacts.wrench, self.load, self.contacts.support, self.margins]

    @cached_property
    def _derivatives(self) -> tuple[Kernel, bool]:
        """Their kernel, and whether they differ from instant to instant, as few do."""
        q, v, wrench, load, support, _ = self._inputs
        jacobian = ca.jacobian(self.values, ca.vertcat(q, v, load, wrench))
        return Kernel(self._inputs, [], [jacobian]), ca.depends_on(jacobian, ca.vertcat(q, v, load, wrench, support))

    def _add(self, label: Label, *excesses: ca.SX) -> None:
        self.labels += [label] * len(excesses)
        self._rows += [excess / label.scale for excess in excesses]

    def _add_joint_limits(self, robot: Robot) -> None:
        joints, limits = robot.joints, robot.joints.limits
        for index in np.flatnonzero(joints.map.any(1)).tolist():
            name, unit = joints.names[index], "m" if joints.sliding[index] else "rad"
            position, velocity = robot.trace.joint_position[index], robot.trace.joint_velocity[index]
            lower, upper, speed = limits.lower[index], limits.upper[index], limits.velocity[index]
            label = Label("position", name, unit, min(upper - lower, robot.length if unit == "m" else 1.0))
            self._add(label, *(sign * (position - end) for sign, end in ((-1, lower), (1, upper)) if np.isfinite(end)))
            if np.isfinite(speed):
                allowed = (1 - self.margins[MOTORS]) * speed
                self._add(Label("velocity", name, f"{unit}/s", speed), velocity - allowed, -velocity - allowed)

    def _add_drive_limits(self, robot: Robot) -> None:
        joints, kept = robot.joints, 1 - self.margins[MOTORS]
        frictions = np.abs(joints.transmission[:, joints.base_axes :]) @ (joints.friction * joints.map.any(1))
        for drive, index in enumerate(joints.drive_joints.tolist()):
            load = self.load[drive]
            sliding = joints.sliding[index] if index >= 0 else drive < 3
            name, unit = joints.names[index] if index >= 0 else "the base", "N" if sliding else "N m"
            if not joints.motors[drive]:
                if self.contacts.underactuated:
                    label = Label("balance", name, unit, BALANCE_SCALE * robot.weight)
                    self._add(label, *(sign * load - BALANCE_TOLERANCE * robot.weight for sign in (1, -1)))
                continue
            if np.isfinite(effort := joints.limits.effort[index]):
                # Friction may act either way, so it is set aside rather than followed through its jump at rest.
                allowed = kept * (effort - frictions[drive])
                self._add(Label("effort", name, unit, effort), load - allowed, -load - allowed)
            if np.isfinite(power := joints.limits.power[index]):
                velocity = robot.trace.joint_velocity[index]
                lost = frictions[drive] * ca.sqrt(velocity**2 + SMOOTH_SPEED**2)
                work = load * velocity
                self._add(Label("power", name, "W", power), work + lost - kept * power, -work - kept * power)

    def _add_cone(self, robot: Robot, support: Support) -> None:
        contact, friction = support.contact, (1 - self.margins[FRICTION]) * support.contact.friction
        share = robot.weight / len(self.contacts.supports)
        if not np.abs(support.basis).sum():
            return  # the mechanism cannot move this contact, so it carries nothing
        wrench = constant(support.basis) @ self.contacts.wrench[support.columns]
        if contact.size:
            x, y, kept = contact.size[0] / 2, contact.size[1] / 2, 1 - self.margins[PATCH]
            least_upright = min(self._least_upright, *(other.frame[2, 2] for other in self.contacts.supports))
            if support.slide is not None or squares_suffice(contact.friction, least_upright):
                rows = rectangle_cone(friction, kept * x, kept * y, support.slide)
            else:
                rows = fine_rectangle_cone(friction, kept * x, y / x)
            levers = {"tipping": np.sqrt(x * y), "yaw": x + y}
        else:
            rows, levers = point_cone(friction, support.slide), {}
        planar = support.slide is not None and np.abs(support.basis[5]).sum() < ROUNDING * robot.weight
        for kind, coefficients in rows:
            if kind != "yaw" or not planar:  # in a plane the other rows imply these
                label = Label(kind, contact.name, "N m" if kind in levers else "N", share * levers.get(kind, 1.0))
                self._add(label, ca.horzcat(*coefficients) @ wrench)
        least = LEAST_LOAD * share * max(support.frame[2, 2], WALL_LOAD)
        self._add(
            Label("load", contact.name, "N", share),
            ca.fmax(self.margins[FRICTION], 0) * least * support.share - wrench[2],
        )

    def _add_custom(self, constraint: Constraint, state: State) -> None:
        bounds = [(sign, end) for sign, end in ((-1, constraint.lower), (1, constraint.upper)) if np.isfinite(end)]
        scale = min(constraint.upper - constraint.lower, max(abs(end) for _, end in bounds) or 1.0)
        for value in expressions(constraint, state, self._inputs):
            self._add(Label("custom", constraint.name, constraint.unit, scale), *(s * (value - e) for s, e in bounds))

    def _state(self, robot: Robot, output: ca.SX) -> State:
        joints, trace, contacts = robot.joints, robot.trace, self.contacts
        wrenches = {s.contact.name: s.wrench for s in contacts.supports}
        motors = np.flatnonzero(joints.motors).tolist()
        frames = {name: trace.frame(name) for name in trace.tree.links}
        return State(
            position=ByName(zip(joints.names, ca.vertsplit(trace.joint_position), strict=True)),
            velocity=ByName(zip(joints.names, ca.vertsplit(trace.joint_velocity), strict=True)),
            effort=ByName({joints.names[joints.drive_joints[d]]: self.load[d] for d in motors}),
            force=ByName({name: wrench[:3] for name, wrench in wrenches.items()}),
            moment=ByName({name: wrench[3:] for name, wrench in wrenches.items()}),
            link_position=ByName({name: origin for name, (_, origin) in frames.items()}),
            link_rotation=ByName({name: rotation for name, (rotation, _) in frames.items()}),
            output=output,
        )

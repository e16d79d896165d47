"""Kinematics and Newton-Euler dynamics of a tree, as CasADi expressions.

The planner's coordinates q are a plain vector: a floating base's position and turn, then the joints that are neither
locked nor mimics. The turn is four times the modified Rodrigues parameters of the rotation away from the start
orientation, so it equals the rotation vector for small angles and is regular up to a full revolution.

Forces and Jacobians use the *axes* instead: a floating base's three translations and three rotations along the
world's axes, then every movable joint.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence

import casadi as ca
import numpy as np

from ..arrays import Array
from ..gravity import GRAVITY
from .tree import Tree


def constant(values: Array | Sequence[float]) -> ca.SX:
    """Numbers as an expression whose zeros cost nothing."""
    return ca.SX(ca.sparsify(ca.DM(np.asarray(values, float))))


def symmetric_solver(matrix: ca.SX) -> Callable[[ca.SX], ca.SX]:
    """Trace the factors of a positive definite matrix A, and return the function that traces inv(A) b."""
    factors = ca.ldl(ca.tril2symm(ca.tril(matrix)), False)
    return lambda right: ca.ldl_solve(ca.densify(right), *factors)


def turn_to_rotation(turn: ca.SX) -> ca.SX:
    """The rotation matrix of a turn."""
    cross, square = ca.skew(turn / 4), ca.sumsqr(turn / 4)
    return ca.SX.eye(3) + (8 * cross @ cross + 4 * (1 - square) * cross) / (1 + square) ** 2


def rotation_to_turn(rotation: ca.SX) -> ca.SX:
    """The turn of a rotation matrix, for angles below half a revolution."""
    cosine = ca.sqrt(ca.fmax(1 + ca.trace(rotation), 1e-12)) / 2  # of half the angle
    return 2 * ca.inv_skew(rotation) / (cosine * (1 + cosine))


class Trace:
    """A tree's motion in terms of the symbols ``q``, ``v`` and ``a``: the coordinates and their two derivatives.

    Args:
        tree: The bodies.
        base_rotation: A floating base's orientation at the start; None for a fixed base.
        joint_map: With ``joint_offset``, the movable joints' positions are ``joint_map @ q + joint_offset``.
    """

    def __init__(self, tree: Tree, base_rotation: Array | None, joint_map: Array, joint_offset: Array) -> None:
        self.tree = tree
        self.q, self.v, self.a = (ca.SX.sym(name, joint_map.shape[1]) for name in "qva")
        self.base_axes = 0 if base_rotation is None else 6
        self.axes = self.base_axes + len(joint_offset)
        self.joint_position = ca.densify(constant(joint_map) @ self.q + constant(joint_offset))
        self.joint_velocity = ca.densify(constant(joint_map) @ self.v)
        self.axis_velocity = ca.vertcat(self._base_twist(), self.joint_velocity)
        self.axis_acceleration = self.rate(self.axis_velocity)
        self._local = [(ca.SX.eye(3), ca.SX.zeros(3))]
        self._world = list(self._local)
        for body in tree.bodies[1:]:
            rotation, origin = constant(body.transform_to_parent[:3, :3]), constant(body.transform_to_parent[:3, 3])
            axis = constant(body.axis)
            if base_rotation is not None and body.kind == "free":
                rotation, origin = turn_to_rotation(self.q[3:6]) @ constant(base_rotation), self.q[:3]
            elif body.kind == "prismatic":
                origin = origin + rotation @ axis * self.joint_position[body.joint]
            else:
                angle, along = self.joint_position[body.joint], np.outer(body.axis, body.axis)
                rotation = rotation @ (
                    constant(along) + constant(np.eye(3) - along) * ca.cos(angle) + ca.skew(axis) * ca.sin(angle)
                )
            self._local.append((rotation, origin))
            above_rotation, above_origin = self._world[body.parent]
            self._world.append((above_rotation @ rotation, ca.densify(above_origin + above_rotation @ origin)))

    def rate(self, expression: ca.SX) -> ca.SX:
        """The time derivative of an expression in q and v."""
        rate = ca.jtimes(ca.vec(expression), ca.vertcat(self.q, self.v), ca.vertcat(self.v, self.a))
        return ca.reshape(rate, expression.shape)

    def frame(self, link: str, transform_to_link: Array | None = None) -> tuple[ca.SX, ca.SX]:
        """The world rotation and origin of a link, or of a frame fixed to it."""
        place = self.tree.links[link]
        offset = place.transform_to_body if transform_to_link is None else place.transform_to_body @ transform_to_link
        rotation, origin = self._world[place.body]
        return rotation @ constant(offset[:3, :3]), origin + rotation @ constant(offset[:3, 3])

    def center_of_mass(self) -> ca.SX:
        """Of the bodies that can move."""
        moments = [
            body.mass * origin + rotation @ constant(body.first_moment)
            for body, (rotation, origin) in zip(self.tree.bodies[1:], self._world[1:], strict=True)
        ]
        return ca.sum2(ca.horzcat(*moments)) / sum(body.mass for body in self.tree.bodies[1:])

    def center_of_mass_jacobian(self) -> ca.SX:
        """(3, axes)."""
        jacobian = ca.SX(3, self.axes)
        for index, (body, (rotation, origin)) in enumerate(zip(self.tree.bodies, self._world, strict=True)):
            if index and body.mass > 0:
                center = origin + rotation @ constant(body.first_moment / body.mass)
                jacobian += body.mass * self.twists(center, self.tree.chain(index))[:3, :]
        return jacobian / sum(body.mass for body in self.tree.bodies[1:])

    def twists(self, point: ca.SX, bodies: Sequence[int]) -> ca.SX:
        """(6, axes): the linear and angular velocity that the joints of ``bodies`` give a world point."""
        columns = ca.SX(6, self.axes)
        for index in bodies:
            body, (rotation, origin) = self.tree.bodies[index], self._world[index]
            axis, column = rotation @ constant(body.axis), self.base_axes + body.joint
            if body.kind == "free":
                columns[:, :6] = ca.SX.eye(6)
                columns[:3, 3:6] = ca.skew(origin - point)
            elif body.kind == "prismatic":
                columns[:3, column] = axis
            else:
                columns[:, column] = ca.vertcat(ca.cross(axis, point - origin), axis)
        return columns

    def link_jacobian(self, link: str, point: ca.SX) -> ca.SX:
        """`twists` for a world point that moves with a link."""
        return self.twists(point, self.tree.chain(self.tree.links[link].body))

    def inverse_dynamics(self) -> ca.SX:
        """M(q) a + bias(q, v) along the axes, with gravity and without contacts, damping or friction."""
        bodies, velocity, acceleration = self.tree.bodies, self.axis_velocity, self.axis_acceleration
        lift = constant([0, 0, GRAVITY])
        motions = [(ca.SX(3, 1), ca.SX(3, 1), lift)]  # spin, its rate and the origin's acceleration, in the body
        forces, moments = [ca.SX(3, 1)], [ca.SX(3, 1)]
        for body, (rotation, origin) in zip(bodies[1:], self._local[1:], strict=True):
            if body.kind == "free":
                above = (velocity[3:6], acceleration[3:6], acceleration[:3] + lift)
            else:
                spin, spin_rate, linear = motions[body.parent]
                above = (spin, spin_rate, linear + _carried(spin, spin_rate, origin))
            spin, spin_rate, linear = (rotation.T @ vector for vector in above)
            axis, column = constant(body.axis), self.base_axes + body.joint
            if body.kind == "revolute":
                spin_rate = spin_rate + axis * acceleration[column] + ca.cross(spin, axis) * velocity[column]
                spin = spin + axis * velocity[column]
            elif body.kind == "prismatic":
                linear = linear + axis * acceleration[column] + 2 * ca.cross(spin, axis) * velocity[column]
            motions.append((spin, spin_rate, linear))
            first_moment, inertia = constant(body.first_moment), constant(body.inertia)
            forces.append(body.mass * linear + _carried(spin, spin_rate, first_moment))
            moments.append(inertia @ spin_rate + ca.cross(spin, inertia @ spin) + ca.cross(first_moment, linear))
        loads = ca.SX.zeros(self.axes)
        for index in range(len(bodies) - 1, 0, -1):
            body, (rotation, origin) = bodies[index], self._local[index]
            force, moment = rotation @ forces[index], rotation @ moments[index]
            if body.kind == "free":
                loads[:6] = ca.vertcat(force, moment)
                continue
            carried = forces[index] if body.kind == "prismatic" else moments[index]
            loads[self.base_axes + body.joint] = constant(body.axis).T @ carried
            forces[body.parent] = forces[body.parent] + force
            moments[body.parent] = moments[body.parent] + moment + ca.cross(origin, force)
        return loads

    def _base_twist(self) -> ca.SX:
        if not self.base_axes:
            return ca.SX(0, 1)
        turn, rate = self.q[3:6] / 4, self.v[3:6]
        square = ca.sumsqr(turn)
        spin = ((1 - square) * rate + 2 * ca.cross(turn, rate) + 2 * ca.dot(turn, rate) * turn) / (1 + square) ** 2
        return ca.vertcat(self.v[:3], spin)


def _carried(spin: ca.SX, spin_rate: ca.SX, lever: ca.SX) -> ca.SX:
    return ca.cross(spin_rate, lever) + ca.cross(spin, ca.cross(spin, lever))

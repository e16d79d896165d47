"""A scenario as a Crocoddyl user would write it: contact dynamics, with cones and limits as penalties, and FDDP.

Everything that the solver calls is Crocoddyl's own C++, and all knots share one action model.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import crocoddyl as cro
import numpy as np
import pinocchio as pin
from reference import OUTPUT, ReferenceRobot, Trajectory

from contactreach_dart.arrays import Array
from contactreach_dart.scenario.spec import Contact

KNOTS = 30
MOST_ITERATIONS = 200
PLANAR_DAMPING = 1e-9  # of J inv(M) J'; a planar robot cannot move in three of a 6-D contact's directions
PLANE = pin.SE3(np.array([[0.0, 1, 0], [0, 0, 1], [1, 0, 0]]), np.zeros(3))  # a planar joint's x, y, z are z, x, y
PLANAR_JOINTS = 3  # slide along x, slide along z, pitch


@dataclass(frozen=True)
class Tuning:
    """Cost weights, the contacts' Baumgarte gains, and the expected improvement at which FDDP stops."""

    goal: float = 3e3
    rest: float = 10.0
    posture: float = 1e-2
    speed: float = 1.0
    effort: float = 1e-4
    cone: float = 1e-2
    limits: float = 1e2
    gains: tuple[float, float] = (100.0, 20.0)
    stop: float = 0.1


class CrocoddylPeer:
    """A loaded robot. Loading is not timed, as it is not for the planner."""

    def __init__(self, robot: ReferenceRobot, tuning: Tuning) -> None:
        self._robot, self._tuning, self._planar = robot, tuning, bool(robot.scenario.robot.passive)
        self._model, q = robot.model, robot.start
        if self._planar:
            self._model, q = _with_planar_joint(robot.model), np.r_[q[1], q[0], np.cos(q[2]), np.sin(q[2]), q[3:]]
        self._start = np.concatenate([q, np.zeros(self._model.nv)])
        self._state = cro.StateMultibody(self._model)
        self._actuation = cro.ActuationModelFloatingBase(self._state)
        self._supports = {contact: robot.pose(robot.start, frame) for contact, frame in robot.contacts.items()}
        self._step = float(robot.scenario.planner.duration or 0) / KNOTS
        self._origin = robot.pose(robot.start, robot.output).translation

    def solve(self, goal: Array) -> cro.SolverFDDP:
        """Build the problem for a goal and solve it, from the start pose held by quasi-static torques."""
        contacts = self._contacts()
        damping = PLANAR_DAMPING if self._planar else 0.0
        running, terminal = (
            cro.IntegratedActionModelEuler(
                cro.DifferentialActionModelContactFwdDynamics(
                    self._state, self._actuation, contacts, costs, damping, True
                ),
                seconds,
            )
            for costs, seconds in ((self._running_costs(), self._step), (self._terminal_costs(goal), 0.0))
        )
        problem = cro.ShootingProblem(self._start, [running] * KNOTS, terminal)
        problem.nthreads = 1
        holding = running.quasiStatic(problem.runningDatas[0], self._start)
        running.differential.costs.costs["effort"].cost.residual.reference = holding
        solver = cro.SolverFDDP(problem)
        solver.th_stop = self._tuning.stop
        solver.solve([self._start] * (KNOTS + 1), [holding] * KNOTS, MOST_ITERATIONS)
        return solver

    def resume(self, solver: cro.SolverFDDP, time: float) -> Callable[[Array], cro.SolverFDDP]:
        """What solves again for a new goal, from a solution's state at some time and with the same horizon.

        The problem and the solver are reused, and the rest of the solution is the first guess.
        """
        knot = round(time / self._step)
        xs, us = ([row.copy() for row in rows] for rows in (solver.xs, solver.us))
        holding = solver.problem.runningModels[0].quasiStatic(solver.problem.runningDatas[0], xs[-1])
        xs, us = xs[knot:] + xs[-1:] * knot, us[knot:] + [holding] * knot

        def solve(goal: Array) -> cro.SolverFDDP:
            solver.problem.x0 = xs[0]
            solver.problem.terminalModel.differential.costs.costs["goal"].cost.residual.reference = self._target(goal)
            solver.solve(xs, us, MOST_ITERATIONS)
            return solver

        return solve

    def trajectory(self, solver: cro.SolverFDDP) -> Trajectory:
        """The knots of a solution, in the reference model's coordinates."""
        solver.problem.calc(solver.xs, solver.us)
        (q, v), effort = np.hsplit(np.array(solver.xs), [self._model.nq]), np.array(solver.us)
        if self._planar:
            q = np.column_stack([q[:, 1], q[:, 0], np.arctan2(q[:, 3], q[:, 2]), q[:, 4:]])
        knots = [data.differential.multibody.contacts.contacts for data in solver.problem.runningDatas]
        wrenches = {c.name: np.array([knot[c.name].f.vector for knot in knots]) for c in self._supports}
        touching = {name: np.ones(len(q), bool) for name in wrenches}
        return Trajectory(q, v[:, -effort.shape[1] :], effort, wrenches, touching)

    def _target(self, goal: Array) -> Array:
        target = self._origin.copy()
        target[list(self._robot.scenario.output.axes)] = goal
        return target

    def _frame(self, contact: Contact) -> int:
        return int(self._model.getFrameId(f"contact {contact.name}"))

    def _contacts(self) -> cro.ContactModelMultiple:
        state, nu, gains = self._state, self._actuation.nu, np.array(self._tuning.gains)
        contacts = cro.ContactModelMultiple(state, nu)
        for contact, pose in self._supports.items():
            kind, place = (cro.ContactModel6D, pose) if contact.size else (cro.ContactModel3D, pose.translation)
            contacts.addContact(
                contact.name, kind(state, self._frame(contact), place, pin.LOCAL_WORLD_ALIGNED, nu, gains)
            )
        return contacts

    def _running_costs(self) -> cro.CostModelSum:
        state, model, nu, tuning = self._state, self._model, self._actuation.nu, self._tuning
        costs = cro.CostModelSum(state, nu)

        def add(name: str, activation: object, residual: object, weight: float) -> None:
            costs.addCost(name, cro.CostModelResidual(state, activation, residual), weight)

        weights = np.repeat([tuning.posture, tuning.speed], model.nv)
        add("state", cro.ActivationModelWeightedQuad(weights), cro.ResidualModelState(state, self._start, nu), 1.0)
        add("effort", cro.ActivationModelQuad(nu), cro.ResidualModelControl(state, nu), tuning.effort)
        free, start = np.full(model.nv - nu, np.inf), self._start[model.nq - nu : model.nq]
        speed, effort = model.velocityLimit[-nu:], model.effortLimit[-nu:]
        lower = np.concatenate([-free, model.lowerPositionLimit[-nu:] - start, -free, -speed])
        upper = np.concatenate([free, model.upperPositionLimit[-nu:] - start, free, speed])
        add("state limits", _barrier(lower, upper), cro.ResidualModelState(state, self._start, nu), tuning.limits)
        add("effort limits", _barrier(-effort, effort), cro.ResidualModelControl(state, nu), tuning.cone)
        for contact, pose in self._supports.items():
            if contact.size:
                cone = cro.WrenchCone(pose.rotation, contact.friction, np.array(contact.size), 4, not self._planar)
                residual = cro.ResidualModelContactWrenchCone(state, self._frame(contact), cone, nu)
            else:
                up = pin.Quaternion.FromTwoVectors(np.array([0.0, 0, 1]), np.array(contact.normal)).matrix()
                cone = cro.FrictionCone(up, contact.friction, 4, True)
                residual = cro.ResidualModelContactFrictionCone(state, self._frame(contact), cone, nu)
            add(f"cone {contact.name}", _barrier(cone.lb, cone.ub), residual, tuning.cone)
        return costs

    def _terminal_costs(self, goal: Array) -> cro.CostModelSum:
        state, nu = self._state, self._actuation.nu
        reach = cro.ResidualModelFrameTranslation(state, self._model.getFrameId(OUTPUT), self._target(goal), nu)
        still = cro.ActivationModelWeightedQuad(np.repeat([0.0, 1.0], self._model.nv))
        rest = cro.CostModelResidual(state, still, cro.ResidualModelState(state, self._start, nu))
        costs = cro.CostModelSum(state, nu)
        costs.addCost("goal", cro.CostModelResidual(state, reach), self._tuning.goal)
        costs.addCost("rest", rest, self._tuning.rest)
        return costs


def _barrier(lower: Array, upper: Array) -> cro.ActivationModelQuadraticBarrier:
    return cro.ActivationModelQuadraticBarrier(cro.ActivationBounds(lower, upper))


def _with_planar_joint(chain: pin.Model) -> pin.Model:
    """A serial chain with one root joint for its passive three: Crocoddyl's C++ leaves only the root unactuated."""
    model, shift = pin.Model(), PLANAR_JOINTS - 1
    model.addJoint(0, pin.JointModelPlanar(), PLANE, "root_joint")
    model.appendBodyToJoint(1, chain.inertias[PLANAR_JOINTS], PLANE.inverse())

    def carried(parent: int, placement: pin.SE3) -> pin.SE3:
        return PLANE.inverse() * placement if parent == PLANAR_JOINTS else placement

    for index in range(PLANAR_JOINTS + 1, chain.njoints):
        parent, column = chain.parents[index], slice(index - 1, index)
        limits = (chain.effortLimit, chain.velocityLimit, chain.lowerPositionLimit, chain.upperPositionLimit)
        placement = carried(parent, chain.jointPlacements[index])
        joint = model.addJoint(
            parent - shift, pin.JointModelRY(), placement, chain.names[index], *(limit[column] for limit in limits)
        )
        model.appendBodyToJoint(joint, chain.inertias[index], pin.SE3.Identity())
    for frame in chain.frames:
        if frame.type == pin.OP_FRAME:
            placement = carried(frame.parentJoint, frame.placement)
            model.addFrame(pin.Frame(frame.name, frame.parentJoint - shift, 0, placement, pin.OP_FRAME))
    return model

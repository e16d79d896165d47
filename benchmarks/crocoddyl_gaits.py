"""A scenario's steps with Crocoddyl's own gait classes and FDDP.

The classes supply every knot, with their own costs. They have no goal, so the last knot gets one more cost for the
goal and one for rest. Steps must go straight ahead on level ground, which is all that the classes offer.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import crocoddyl as cro
import numpy as np
import pinocchio as pin
from crocoddyl.utils.biped import SimpleBipedGaitProblem
from crocoddyl.utils.quadruped import SimpleQuadrupedalGaitProblem
from crocoddyl_peer import MOST_ITERATIONS
from reference import ReferenceRobot, Trajectory

from contactreach_dart.arrays import Array
from contactreach_dart.gravity import GRAVITY


@dataclass(frozen=True)
class GaitTuning:
    """The seconds between knots, a swing's height in m, the last knot's weights, and FDDP's stopping threshold."""

    knot: float
    height: float = 0.05
    goal: float = 1e7
    rest: float = 1e4
    stop: float = 1e-9


class GaitPeer:
    """A loaded robot. Loading is not timed, as it is not for the planner."""

    def __init__(self, robot: ReferenceRobot, tuning: GaitTuning) -> None:
        self._robot, self._tuning, model = robot, tuning, robot.model.copy()
        self._frames = {contact.name: frame for contact, frame in robot.contacts.items()}
        model.referenceConfigurations["standing"] = model.referenceConfigurations["half_sitting"] = robot.start
        model.lowerPositionLimit[:7], model.upperPositionLimit[:7] = -10.0, 10.0  # the classes need finite bounds
        kind = SimpleBipedGaitProblem if len(self._frames) == 2 else SimpleQuadrupedalGaitProblem
        self._gait = kind(model, *(model.frames[frame].name for frame in self._frames.values()))
        self._gait.mu = min(contact.friction for contact in robot.contacts)
        self._start = np.concatenate([robot.start, np.zeros(model.nv)])

    def solve(self, goal: Array) -> cro.SolverFDDP:
        """Build the problem for a goal and solve it, from the start pose held by quasi-static torques."""
        steps = self._robot.scenario.steps
        in_the_air = sum(step.duration or 0 for step in steps)
        standing = self._knots(((self._robot.scenario.planner.duration or 0) - in_the_air) / (len(steps) + 1))
        jumps = len(steps[0].move) == len(self._frames)
        problem = cro.ShootingProblem(self._start, (self._jump if jumps else self._walk)(standing), self._end(goal))
        solver, xs = self._solver(problem), [self._start] * (problem.T + 1)
        solver.solve(xs, problem.quasiStatic(xs[:-1]), MOST_ITERATIONS)
        return solver

    def resume(self, solver: cro.SolverFDDP, time: float) -> Callable[[Array], cro.SolverFDDP]:
        """What solves the rest of a solution again for a new goal, with that rest as the first guess."""
        models = list(solver.problem.runningModels)
        knot = int(np.searchsorted(np.cumsum([getattr(model, "dt", 0.0) for model in models]), time - 1e-9)) + 1
        xs, us = ([row.copy() for row in rows][knot:] for rows in (solver.xs, solver.us))
        again = self._solver(cro.ShootingProblem(xs[0], models[knot:], solver.problem.terminalModel))

        def solve(goal: Array) -> cro.SolverFDDP:
            again.problem.terminalModel.differential.costs.costs["goal"].cost.residual.reference = goal
            again.solve(xs, us, MOST_ITERATIONS)
            return again

        return solve

    def trajectory(self, solver: cro.SolverFDDP) -> Trajectory:
        """The knots of a solution, without those of its impacts, which take no time."""
        problem, model = solver.problem, self._robot.model
        problem.calc(solver.xs, solver.us)
        timed = [knot for knot, each in enumerate(problem.runningModels) if getattr(each, "dt", 0.0)]
        q, v = np.hsplit(np.array(solver.xs)[[*timed, -1]], [model.nq])
        knots = [problem.runningDatas[knot].differential.multibody.contacts.contacts.todict() for knot in timed]
        wrenches, touching = {}, {}
        for name, frame in self._frames.items():
            key = f"{model.frames[frame].name}_contact"
            wrenches[name] = np.array([knot[key].f.vector if key in knot else np.zeros(6) for knot in knots])
            touching[name] = np.array([*(key in knot for knot in knots), True])
        return Trajectory(q, v[:, 6:], np.array([solver.us[knot] for knot in timed]), wrenches, touching)

    def _knots(self, seconds: float | None) -> int:
        return round((seconds or 0) / self._tuning.knot)

    def _solver(self, problem: cro.ShootingProblem) -> cro.SolverFDDP:
        problem.nthreads = 1
        solver = cro.SolverFDDP(problem)
        solver.th_stop = self._tuning.stop
        return solver

    def _standing(self) -> cro.IntegratedActionModelEuler:
        return self._gait.createSwingFootModel(self._tuning.knot, list(self._frames.values()))

    def _walk(self, standing: int) -> list:
        robot, tuning, frames = self._robot, self._tuning, self._frames
        feet = {name: robot.pose(robot.start, frame).translation.copy() for name, frame in frames.items()}
        centre = np.append(
            np.mean(list(feet.values()), 0)[:2], pin.centerOfMass(robot.model, robot.data, robot.start)[2]
        )
        pause = [self._standing()] * standing
        models = list(pause)
        for step in robot.scenario.steps:
            (length,) = {landing.offset[0] for landing in step.move.values()}
            down = [frame for name, frame in frames.items() if name not in step.move]
            places, up = [feet[name] for name in step.move], [frames[name] for name in step.move]
            knots = self._knots(step.duration)
            # This call also moves ``centre`` and ``places`` on to the end of the step.
            models += self._gait.createFootstepModels(
                centre, places, length, tuning.height, tuning.knot, knots, down, up
            )
            models += pause
        return models

    def _jump(self, standing: int) -> list:
        (step,) = self._robot.scenario.steps
        (offset,) = {landing.offset for landing in step.move.values()}
        rising = (step.duration or 0) / 2
        radius = self._robot.pose(self._robot.start, next(iter(self._frames.values()))).translation[2]
        landing = np.add(offset, [0, 0, radius])  # the class counts a foot's height from the ground
        problem = self._gait.createJumpingProblem(
            self._start, GRAVITY * rising**2 / 2, landing, self._tuning.knot, standing, self._knots(rising)
        )
        return [*problem.runningModels, problem.terminalModel]

    def _end(self, goal: Array) -> cro.IntegratedActionModelEuler:
        end, state, nu = self._standing(), self._gait.state, self._gait.actuation.nu
        reach = cro.ResidualModelFrameTranslation(state, self._robot.output, goal, nu)
        still = cro.ActivationModelWeightedQuad(np.repeat([0.0, 1.0], state.nv))
        rest = cro.CostModelResidual(state, still, cro.ResidualModelState(state, self._start, nu))
        costs = cro.CostModelSum(state, nu)
        costs.addCost("goal", cro.CostModelResidual(state, reach), self._tuning.goal)
        costs.addCost("rest", rest, self._tuning.rest)
        dynamics = cro.DifferentialActionModelContactFwdDynamics(
            state, self._gait.actuation, end.differential.contacts, costs, 0.0, True
        )
        return cro.IntegratedActionModelEuler(dynamics, 0.0)

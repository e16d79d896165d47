"""The solve over the whole motion, repeated until it passes the check at 1 kHz."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Array
from .budget import Budget
from .holding import RIM_SHARE
from .ipopt import solve_ipopt
from .plan import STEP
from .program import Solution
from .scene import Scene
from .spline import Motion, Path, Point, fit, smoothest
from .sqp import solve_sqp, tolerance_for
from .transcription import MotionProgram, Target
from .verify import Verdict, verify

SOLVERS = {"sqp": solve_sqp, "ipopt": solve_ipopt}
CHECK_ROUNDS = 8  # of solving, checking, and constraining the instants that failed
DEFAULT_MARGIN_KEPT = 0.5  # share of a margin that the scenario did not ask for which every row must keep
LONGEST = 120.0  # s; a solve that needs more has only slowed down in the face of a constraint that time cannot mend
FINER = 2  # times the spans, when a given duration is hard to meet


@dataclass(frozen=True)
class Attempt:
    """A motion and how its last solve ended. It has a ``verdict`` only if it passed the check.

    A guess that passed as it stood has no ``solution``.
    """

    motion: Motion
    solution: Solution | None
    target: Target
    verdict: Verdict | None = None


@dataclass(frozen=True)
class Optimiser:
    """Solves for a robot's motions from its start, with the named solver.

    Attributes:
        goal: The scenario's, which a target may miss by part of its tolerance.
        margins: Those that the start leaves, the best first.
    """

    scene: Scene
    start: Point
    goal: Array
    margins: tuple[float, ...]
    solver: str
    budget: Budget

    def optimise(
        self, path: Path, target: Target, spans: int, duration: float | None, straight: bool = False
    ) -> Attempt:
        """The motion near a path, as brisk as is smooth if no duration is given.

        If the duration cannot be met, the result is the briskest motion that was found, which takes longer. A
        ``straight`` path leads to the nearest pose at the goal. In a given time the smoothest motion along it is the
        optimum unless it breaks a constraint, so it is checked first, and at most mended.
        """
        if duration is None:
            return self._relax(fit(path, self.start, spans, path.times[-1]), target, timed=False)
        duration = max(round(duration / STEP), 1) * STEP
        guess = smoothest(path, spans, duration) if straight else fit(path, self.start, spans, duration)
        if straight and not len((verdict := self._check(guess, target)).faults):
            return Attempt(guess, None, target, verdict)
        if (attempt := self.solve(guess, target, timed=True, optimise=not straight)).verdict:
            return attempt
        brisk = self.optimise(path, target, spans, None)
        if brisk.verdict is None:
            return brisk
        aim = brisk.target
        if brisk.motion.duration > duration:  # a hurried motion gets a finer spline and the goal's whole tolerance
            room = RIM_SHARE * self.scene.robot.scenario.goal.tolerance - float(np.linalg.norm(target.goal - self.goal))
            spans, aim = FINER * spans, replace(aim, tolerance=max(room, target.tolerance))
        attempt = self._relax(fit(brisk.motion.guide, self.start, spans, duration), aim, timed=True)
        return attempt if attempt.verdict else replace(brisk, solution=attempt.solution)

    def solve(self, motion: Motion, target: Target, timed: bool, optimise: bool = True) -> Attempt:
        """Solve from a guess, and again with every instant at which the check fails."""
        scene, extra = self.scene, np.zeros(0)
        tolerance = tolerance_for(target.tolerance / scene.distance_scale)
        for round_ in range(CHECK_ROUNDS):
            with self.budget.stage("optimise"):
                program = MotionProgram(scene, self.start, target, motion, timed, extra)
                solution = SOLVERS[self.solver](
                    program, self.budget, optimise=optimise and not round_, tolerance=tolerance
                )
                motion = program.motion(solution.at)
            if not solution.feasible or (not timed and motion.duration > LONGEST):
                break
            if not len((verdict := self._check(motion, target)).faults):
                return Attempt(motion, solution, target, verdict)
            extra = np.union1d(extra, verdict.faults)
        return Attempt(motion, solution, target)

    def _check(self, motion: Motion, target: Target) -> Verdict:
        scenario = self.scene.robot.scenario
        kept = target.margin * (DEFAULT_MARGIN_KEPT if scenario.planner.margin is None else 1.0)
        with self.budget.stage("verify"):
            return verify(self.scene, motion, self.goal, scenario.goal.tolerance, kept)

    def _relax(self, motion: Motion, target: Target, timed: bool) -> Attempt:
        """Solve with ever smaller margins, for as long as they could be what is in the way."""
        for margin in (margin for margin in self.margins if margin <= target.margin):
            attempt = self.solve(motion, replace(target, margin=margin), timed)
            if attempt.verdict or (attempt.solution and not attempt.solution.at.poses.closed.all()):
                break
        return attempt

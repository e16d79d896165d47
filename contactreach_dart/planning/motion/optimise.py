"""The solve over the whole motion, repeated until it passes the check at 1 kHz."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ...task.manifold import State
from ...task.phases import Task
from ...task.scene import Scene
from ..budget import Budget
from ..plan import STEP
from ..solvers.ipopt import solve_ipopt
from ..solvers.program import Solution
from ..solvers.sqp import solve_sqp
from ..statics.poses import loosened, solver_tolerance
from .motion import Motion, Path, fit, smoothest
from .transcription import MotionProgram
from .verify import Verdict, verify

SOLVERS = {"sqp": solve_sqp, "ipopt": solve_ipopt}
CHECK_ROUNDS = 8  # of solving, checking, and constraining the instants that failed
DEFAULT_MARGIN_KEPT = 0.5  # share of a margin that the scenario did not ask for which every row must keep
LONGEST = 120.0  # s; a solve that needs more has only slowed down in the face of a constraint that time cannot mend
FINER = 2  # times the spans, when a given duration is hard to meet


@dataclass(frozen=True)
class Attempt:
    """A motion for an ``aim``, and how its last solve ended. It has a ``verdict`` only if it passed the check.

    A guess that passed as it stood has no ``solution``.
    """

    motion: Motion
    solution: Solution | None
    aim: Task
    verdict: Verdict | None = None


@dataclass(frozen=True)
class Optimiser:
    """Solves for motions from a start, with the named solver.

    Attributes:
        task: What the check asks for. The solver is given an *aim*: the same with tighter goals and some clearance.
        margins: Those that the start leaves, the best first.
    """

    scene: Scene
    start: State
    task: Task
    margins: tuple[float, ...]
    solver: str
    budget: Budget

    def optimise(self, path: Path, aim: Task, spans: int, duration: float | None, straight: bool = False) -> Attempt:
        """The motion near a path, as brisk as is smooth if no duration is given.

        If the duration cannot be met, the result is the briskest motion that was found, which takes longer. A
        ``straight`` path leads to the nearest pose at the goal. In a given time the smoothest motion along it is the
        optimum unless it breaks a constraint, so it is checked first, and at most mended.
        """
        if duration is None:
            return self._relax(fit(path, self.start, (spans,), path.times[-1:]), aim, timed=False)
        durations = np.array([max(round(duration / STEP), 1) * STEP])
        guess = smoothest(path, spans, durations[0]) if straight else fit(path, self.start, (spans,), durations)
        if straight and not len((verdict := self._check(guess, aim)).faults):
            return Attempt(guess, None, aim, verdict)
        if (attempt := self.solve(guess, aim, timed=True, optimise=not straight)).verdict:
            return attempt
        brisk = self.optimise(path, aim, spans, None)
        if brisk.verdict is None:
            return brisk
        aim = brisk.aim
        if brisk.motion.duration > duration:  # a hurried motion gets a finer spline and the goal's whole tolerance
            spans, aim = FINER * spans, aim.ending_at(*map(loosened, aim.goals, self.task.goals))
        attempt = self._relax(fit(brisk.motion.path(), self.start, (spans,), durations), aim, timed=True)
        return attempt if attempt.verdict else replace(brisk, solution=attempt.solution)

    def solve(self, motion: Motion, aim: Task, timed: bool, optimise: bool = True) -> Attempt:
        """Solve from a guess, and again with every instant at which the check fails."""
        extra, tolerance = np.zeros(0), solver_tolerance(self.scene, aim)
        for round_ in range(CHECK_ROUNDS):
            with self.budget.stage("optimise"):
                program = MotionProgram(self.scene, aim, motion, timed, extra)
                solution = SOLVERS[self.solver](program, self.budget, optimise and not round_, tolerance)
                motion = program.motion(solution.at)
            if not solution.feasible or (not timed and motion.duration > LONGEST):
                break
            if not len((verdict := self._check(motion, aim)).faults):
                return Attempt(motion, solution, aim, verdict)
            extra = np.union1d(extra, verdict.faults)
        return Attempt(motion, solution, aim)

    def _check(self, motion: Motion, aim: Task) -> Verdict:
        kept = aim.margin * (DEFAULT_MARGIN_KEPT if self.scene.settings.margin is None else 1.0)
        with self.budget.stage("verify"):
            return verify(self.scene, replace(self.task, margin=kept), motion)

    def _relax(self, motion: Motion, aim: Task, timed: bool) -> Attempt:
        """Solve with ever smaller margins, for as long as they could be what is in the way."""
        for margin in (margin for margin in self.margins if margin <= aim.margin):
            attempt = self.solve(motion, replace(aim, margin=margin), timed)
            if attempt.verdict or (attempt.solution and not attempt.solution.at.poses.closed.all()):
                break
        return attempt

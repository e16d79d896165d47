"""The solve over the whole motion, repeated until it passes the check at 1 kHz."""

from __future__ import annotations

import logging
from dataclasses import dataclass, replace

import numpy as np

from ...arrays import Array
from ...task.constraints import GOAL
from ...task.manifold import State
from ...task.phases import Task
from ...task.scene import Scene
from ..budget import Budget
from ..plan import STEP
from ..solvers.ipopt import solve_ipopt
from ..solvers.program import Solution
from ..solvers.sqp import solve_sqp
from ..statics.poses import loosened, solver_tolerance
from .guesses import braking_path, gentle_duration
from .mending import finer, with_broken
from .motion import DEGREE, UNDERACTUATED_DEGREE, Motion, Path, fit, smoothest
from .transcription import MotionProgram
from .verify import Verdict, plainly_breaks_a_limit, verify

SOLVERS = {"sqp": solve_sqp, "ipopt": solve_ipopt}
CHECK_ROUNDS = 8  # of solving, checking, and constraining the instants that failed
DEFAULT_MARGIN_KEPT = 0.5  # share of a margin that the scenario did not ask for which every row must keep
LONGEST = 120.0  # s; a solve that needs more has only slowed down in the face of a constraint that time cannot mend
GENTLE_SLACK = 1.5  # times the briskest duration, where that is longer than a gentle one
FINER = 2  # times the spans, when a given duration is hard to meet
DRAWN_OUT = 2.0  # times its guess: a motion that was slowed so much to make it feasible is optimised once more
BRAKING_SPANS = 16

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Attempt:
    """A motion for an ``aim``, and how its last solve ended. It has a ``verdict`` only if it passed the check.

    A guess that passed as it stood has no ``solution``. If the solver met its constraints and the check at 1 kHz
    still found a fault, that check is ``failed``.
    """

    motion: Motion
    solution: Solution | None
    aim: Task
    verdict: Verdict | None = None
    failed: Verdict | None = None


@dataclass(frozen=True)
class Optimiser:
    """Solves for motions from a start, with the named solver.

    Attributes:
        task: What the check asks for. The solver is given an *aim*: the same with tighter goals and some clearance.
        margins: Those that the start leaves, the best first.
        duration: Of the motion, if it is given.
    """

    scene: Scene
    start: State
    task: Task
    margins: tuple[float, ...]
    solver: str
    budget: Budget
    duration: float | None = None

    def paced(self, path: Path, aim: Task, spans: int, straight: bool = False) -> Attempt:
        """`optimise` for the given duration, or else at the scenario's pace."""
        if self.duration or self.scene.settings.pace == "brisk":
            return self.optimise(path, aim, spans, self.duration, straight)
        gentle = gentle_duration(self.scene, path)
        attempt = self.optimise(path, aim, spans, gentle, straight)
        if attempt.verdict and attempt.solution and not attempt.solution.feasible:  # the limits allow no more haste
            slower = self.optimise(attempt.motion.path(), attempt.aim, spans, GENTLE_SLACK * attempt.motion.duration)
            return slower if slower.verdict else attempt
        return attempt

    def braking(self) -> Attempt:
        """A motion from the start to rest, anywhere."""
        path, outputs = braking_path(self.scene, self.start), self.scene.outputs(self.start.q[None])
        aim = self.scene.task((), self.margins[0], outputs)
        return replace(self, task=self.scene.task((), 0.0)).optimise(path, aim, BRAKING_SPANS, None)

    def flowing(self, motion: Motion, aim: Task) -> Attempt:
        """From a feasible motion that rests after every phase, one that rests only where the aim asks for it.

        If the duration cannot be met, the result takes longer.
        """
        given = np.array([phase.duration is not None for phase in aim.phases])

        def retimed(motion: Motion, total: float) -> Attempt:
            scaled = motion.durations * (total - motion.durations[given].sum()) / motion.durations[~given].sum()
            durations = whole_steps(np.where(given, motion.durations, scaled.clip(STEP)))
            return self.relax(replace(motion, durations=durations), aim, timed=True)

        total = self.duration or (motion.duration if self.scene.settings.pace == "gentle" else 0.0)
        if total >= motion.duration and (attempt := retimed(motion, total)).verdict:
            return attempt
        if not (brisk := self.relax(motion, aim, timed=False)).verdict:
            brisk = self.solve(motion, aim, timed=True, optimise=False)
        if not (self.duration and brisk.verdict) or self.duration <= motion.durations[given].sum():
            return brisk
        attempt = retimed(brisk.motion, self.duration)
        return attempt if attempt.verdict else replace(brisk, solution=attempt.solution)

    def optimise(self, path: Path, aim: Task, spans: int, duration: float | None, straight: bool = False) -> Attempt:
        """The motion near a path, as brisk as is smooth if no duration is given.

        If the duration cannot be met, the result is the briskest motion that was found, which takes longer. A
        ``straight`` path leads to the nearest pose at the goal. In a given time the smoothest motion along it is the
        optimum unless it breaks a constraint, so it is checked first, and at most mended.
        """
        if duration is None:
            return self.relax(self._fit(path, spans, path.times[-1:]), aim, timed=False)
        durations = np.array([max(round(duration / STEP), 1) * STEP])
        straight &= not self.scene.contacts.underactuated
        guess = smoothest(path, self.start, spans, durations[0]) if straight else self._fit(path, spans, durations)
        lean = aim
        if straight and self.scene.is_open:  # links seldom meet there, so their distances are imposed only once they do
            lean = replace(aim, path=tuple(each for each in aim.path if each is not self.scene.clearance))
        if straight and not plainly_breaks_a_limit(self.scene, self._promised(aim), guess):
            if not len((verdict := self._check(guess, aim)).faults):
                return Attempt(guess, None, aim, verdict)
            lean = with_broken(self.task, lean, verdict)
        if (attempt := self.solve(guess, lean, timed=True, optimise=not straight)).verdict:
            return attempt
        brisk = self.optimise(path, aim, spans, None)
        if brisk.verdict is None:
            return brisk
        aim = brisk.aim
        if brisk.motion.duration > duration:  # a hurried motion gets a finer spline and the goal's whole tolerance
            spans, aim = FINER * spans, aim.ending_at(*map(loosened, aim.goals, self.task.goals))
        attempt = self.relax(self._fit(brisk.motion.path(), spans, durations), aim, timed=True)
        return attempt if attempt.verdict else replace(brisk, solution=attempt.solution)

    def solve(self, motion: Motion, aim: Task, timed: bool, optimise: bool = True) -> Attempt:
        """Solve from a guess, and again with every instant at which the check fails."""
        extra, tolerance = np.zeros(0), solver_tolerance(self.scene, aim)
        exact = self.scene.contacts.underactuated  # such a motion cannot be stretched to whole milliseconds afterwards
        for round_ in range(CHECK_ROUNDS):
            with self.budget.stage("optimise"):
                program = MotionProgram(self.scene, aim, motion, timed, extra)
                solution = SOLVERS[self.solver](program, self.budget, optimise and not round_, tolerance)
                motion = program.motion(solution.at)
            if not solution.feasible or (not timed and motion.duration > LONGEST):
                break
            if exact and not timed:
                motion, timed = replace(motion, durations=np.ceil(motion.durations / STEP - 1e-6) * STEP), True
                continue
            if not len((verdict := self._check(motion, aim)).faults):
                return Attempt(motion, solution, aim, verdict)
            log.debug("  check: %s", [margin for margin in verdict.margins if margin.slack < 0])
            mended, fuller = finer(self.scene, aim, motion, verdict), with_broken(self.task, aim, verdict)
            if round_ == CHECK_ROUNDS - 1 or (
                np.isin(verdict.faults, extra).all() and mended is motion and fuller is aim
            ):
                return Attempt(motion, solution, aim, failed=verdict)
            motion, aim, extra = mended, fuller, np.union1d(extra, verdict.faults)
        return Attempt(motion, solution, aim)

    def _fit(self, path: Path, spans: int, durations: Array) -> Motion:
        return fit(
            path, self.start, (spans,), durations, UNDERACTUATED_DEGREE if self.scene.contacts.underactuated else DEGREE
        )

    def _promised(self, aim: Task) -> Task:
        """The task, with as much of an aim's margin as every row must keep."""
        kept = DEFAULT_MARGIN_KEPT if self.scene.settings.margin is None else 1.0
        return replace(self.task, margin=kept * aim.margin)

    def _check(self, motion: Motion, aim: Task) -> Verdict:
        with self.budget.stage("verify"):
            return verify(self.scene, self._promised(aim), motion)

    def relax(self, motion: Motion, aim: Task, timed: bool) -> Attempt:
        """Solve with ever smaller margins, for as long as they could be what is in the way."""
        for margin in (margin for margin in self.margins if margin <= aim.margin):
            attempt = self.solve(motion, replace(aim, margin=margin), timed)
            if not timed and attempt.solution and attempt.solution.misses_only(GOAL):  # the cost may have drawn it off
                plain = self.solve(motion, replace(aim, margin=margin), timed, optimise=False)
                attempt = plain if plain.verdict else attempt
            if attempt.verdict or (attempt.solution and not attempt.solution.at.poses.closed.all()):
                break
        if attempt.verdict and not timed and attempt.motion.duration > DRAWN_OUT * motion.duration:
            quicker = self.solve(attempt.motion, attempt.aim, timed)
            return quicker if quicker.verdict and quicker.motion.duration < attempt.motion.duration else attempt
        return attempt


def whole_steps(durations: Array) -> Array:
    """Durations in whole milliseconds, each at least one, that end as near as they can to where these do."""
    return np.diff(np.round(np.cumsum([0, *durations]) / STEP)).clip(1) * STEP

"""What a motion's program minimises: w log(roughness), the preferences among poses, and log(duration).

With steps, the contacts' wrenches and the swings' departures from their arcs cost too, and each phase's duration is
drawn to its nominal value in place of the shortest. Every term is a mean over time, whatever the number of phases.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ...arrays import Array, Indices
from ...task.dynamics import Instants
from ...task.phases import Task
from ...task.scene import Scene
from ..solvers.chain import FIXED, Chain, Entries, Matrix, assemble
from .motion import ROUGHNESS, Motion
from .variables import CurveVariables, Quadratic

TIMED_WEIGHT = 0.5  # of log roughness, when the duration is given or the motion has steps
BRISK_WEIGHT = 0.045  # the same against log duration: twice the roughness must save 3% of the time
LEAST_ROUGHNESS = 0.05  # that of a move of about 0.05 rad; keeps the logarithm tame for tiny moves
SHORTEST = 0.2  # s; the cost stops rewarding haste here, for robots whose limits never would
TIMING_CURVATURE = 2.0  # lets one step change a duration by about a half
INTERNAL_COSTS = (0.3, 0.01)  # of the squared change of the internal wrench from the start's, and of its rate
# With steps, time counts in the robot's `Scene.beat`.
STEPPING_ROUGHNESS = ((0.0, 0.3, 1.0, 0.02), 0.0)
STEPPING_INTERNAL_COSTS = (0.05, 0.01)
STEPPING_POSTURE = 2.5  # times the residuals of `Posture`; a walk should not swing its trunk or arms to save a little
WRENCH_WEIGHT = 2.0  # on the scaled wrench; keeps the pressure near the middle of a sole, and the shear low
ARC_COSTS = (30.0, 0.0, 0.3, 0.003)  # of a swing's departure from its arc, and of that departure's time derivatives
CARRIED_COSTS = (0.0, 0.01, 0.05)  # of the place of a contact that stays up for longer, and so has no arc


class Cost:
    """For the variables of a motion's curves, in the order of `Motion.curves`, and of its free durations.

    Args:
        timing: The column of each phase's log duration.
        progress: Of the instants at which the limits are imposed.
        posed: Those of them that stand for the poses and wrenches.
    """

    def __init__(
        self,
        scene: Scene,
        task: Task,
        guess: Motion,
        variables: list[CurveVariables],
        timing: Indices,
        progress: Array,
        posed: Indices,
    ) -> None:
        self._task, self._timing, self._posed, durations = task, timing, posed, guess.durations
        stepping, free = task.schedule is not None, timing != FIXED
        unit = scene.beat if stepping else guess.duration

        def mean_of(variables: CurveVariables, costs: tuple[float, ...], per_span: float = 0.0) -> Array:
            return variables.spline.roughness(durations, unit, costs, per_span) * unit / guess.duration

        body, *places, internal = variables
        self._weight = BRISK_WEIGHT if free.any() and not stepping else TIMED_WEIGHT
        self._roughness = Quadratic(body, mean_of(body, *(STEPPING_ROUGHNESS if stepping else ROUGHNESS)))
        squeezing = mean_of(internal, STEPPING_INTERNAL_COSTS if stepping else INTERNAL_COSTS)
        self._terms = [(-1, Quadratic(internal, squeezing, 0.0 if stepping else guess.internal.nodes[0]))]
        for each in places:
            assert task.schedule is not None and guess.arcs is not None
            arcs = np.zeros(each.columns[:, 0].shape)
            for swing in (swing for swing in task.schedule.swings if swing.end == swing.first + 1 and swing.after):
                arcs[swing.first, scene.contacts.supports[swing.contact].places] = 1
            self._terms.append((1, Quadratic(each, mean_of(each, ARC_COSTS), guess.arcs, arcs)))
            self._terms.append(
                (1, Quadratic(each, mean_of(each, CARRIED_COSTS), 0.0, (1 - arcs) * (each.columns[:, 3] != FIXED)))
            )
        self._shares = durations[free] / durations[free].sum()
        shortest = min(SHORTEST, scene.settings.duration or SHORTEST) * np.sqrt(self._shares)
        self._shortest = np.array([phase.nominal for phase in task.phases])[free] if stepping else shortest
        times = np.interp(progress[posed], np.arange(len(durations) + 1), np.cumsum([0, *durations]))
        self._waits = np.diff(times, prepend=0)[:, None] / guess.duration
        resting = np.isin(progress[posed], [k + 1 for k, phase in enumerate(task.phases) if phase.goals])
        self._posture = np.sqrt(self._waits + resting[:, None] / len(durations)) * (
            STEPPING_POSTURE if stepping else 1.0
        )

    def evaluate(self, motion: Motion, at: Instants, chain: Chain) -> tuple[float, Callable[[], tuple[Array, Matrix]]]:
        """The cost, and what computes its gradient and its Gauss-Newton Hessian."""
        posture = self._task.posture
        posed = at.poses.take(self._posed)
        free = self._timing != FIXED
        curves = motion.curves
        roughness = self._roughness.value(curves[0]) + LEAST_ROUGHNESS
        haste = (self._shortest / motion.durations[free]) ** 2
        residuals, pressing = self._posture * posture.residuals(posed), WRENCH_WEIGHT * np.sqrt(self._waits)
        if self._task.schedule:
            residuals = np.hstack([residuals, pressing * at.wrench[self._posed]])
        cost = self._weight * np.log(roughness) + sum(term.value(curves[index]) for index, term in self._terms)
        cost += np.sum(residuals**2) / 2 + self._shares @ (np.log(motion.durations[free]) + haste / 2)

        def derive() -> tuple[Array, Matrix]:
            by_state, timing = self._posture[..., None] * posture.jacobian(posed), self._timing[free]
            if self._task.schedule:
                by_state = np.pad(by_state, ((0, 0), (0, 0), (0, chain.width - by_state.shape[2])))
                by_state = np.concatenate([by_state, pressing[..., None] * at.by_state.wrench[self._posed]], axis=1)
            gradient, hessian = chain.least_squares(self._posed, residuals, by_state)
            terms = [term.derivatives(curves[index], chain.size) for index, term in self._terms]
            for part, entries in (self._roughness.derivatives(curves[0], chain.size, self._weight / roughness), *terms):
                gradient, hessian = gradient + part, [*hessian, entries]
            gradient[timing] += self._shares * (1 - haste)
            hessian.append(Entries(self._shares * TIMING_CURVATURE, timing, timing))
            return gradient, assemble(hessian, (chain.size, chain.size), chain.banded)

        return float(cost), derive

"""Sequential quadratic programming.

The cost is nearly quadratic, so its own Hessian serves and no second derivative of the dynamics is needed. The solver
first lowers the cost while it stays near the constraints, then drops the cost, which makes its steps Newton's method
on the constraints alone. It therefore ends feasible to the tolerance, and within a few percent of a local optimum.
"""

from __future__ import annotations

import logging
from dataclasses import dataclass

import numpy as np

from ...arrays import Array, Indices
from ...task.constraints import BALANCE
from ..budget import Budget
from .chain import Matrix
from .program import Evaluation, Program, Solution
from .qp import QP, DenseQP, StagedQP

# By family. When a step cannot meet every constraint, the goal gives way first.
PENALTIES = np.array([30.0, 3e3, 1e3, 3e2, 1e3])
TOLERANCE = 2e-5  # of a constraint's scale
SETTLED = 0.04  # a promised fall of the cost, a logarithm, below which optimising further is not worth its time
OPTIMISING_STEPS = 30
RESTORING_STEPS = 30
STALL_STEPS = 5  # steps in which the violation must fall by STALL_SHARE
STALL_SHARE = 0.05
SHORTEST_STEP = 0.02  # share of a full step
LONGEST_STEP = 0.7  # of any variable; the linearisation says little beyond it
NEAR_ACTIVE = 0.02  # constraints with less slack join the first QP of a step
ROWS_PER_ROUND = 60  # the most violated constraints that join each further QP, beyond one for every two variables
BINDING = 1e-6  # the least multiplier of a constraint that binds
STRAY = np.array(
    [0.1, 0.01, 0.02, 0.15, 0.1]
)  # by family: the violation that a step may cause in search of a lower cost

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Step:
    """A step of x, the violation that it should leave, each family's price, and the constraints that bind it."""

    x: Array
    violations: Array
    prices: Array
    active: Indices


def solve_sqp(program: Program, budget: Budget, optimise: bool = True, tolerance: float = TOLERANCE) -> Solution:
    """Solve a program; without ``optimise``, only find a feasible point near its first guess."""
    at, active, steps, fallback = program.evaluate(program.x), np.zeros(0, np.intp), 0, None
    if np.isinf(at.violations).any():
        return Solution(at, tolerance, steps)
    damping, stalling, before, metric = 1.0, Stall(), SETTLED, None
    while optimise and steps < OPTIMISING_STEPS:
        budget.check()
        steps += 1
        fallback = at if at.violations.max() <= tolerance else fallback
        if (step := _step(at, at.gradient, damping * at.hessian, active)) is None:
            break
        trial, share = _search(program, at, step, with_cost=True)
        log.debug(
            "  optimise: cost %.4f, violations %s, share %.2f, damping %.1f",
            trial.cost,
            trial.violations,
            share,
            damping,
        )
        promise = (step.prices @ at.violations - at.gradient @ step.x) * np.sqrt(damping)  # as if less damped
        promise, before = min(promise, 2 * promise**2 / before if share == 1 else np.inf), max(promise, SETTLED)
        metric = at.hessian if share == 1 else None
        at, active, damping = trial, step.active, max(damping / 2, 1.0) if share == 1 else damping / max(share, 0.2)
        blocked = step.violations.max() > tolerance
        if not share or (stalling.stalled(at) if blocked else promise < SETTLED):
            break
    stalling = Stall()
    for _ in range(RESTORING_STEPS):
        budget.check()
        if at.violations.max() <= tolerance or stalling.stalled(at):
            break
        steps += 1
        metric = at.hessian if metric is None else metric  # it only measures a step, so it is kept while steps are full
        if (step := _step(at, 0 * at.x, damping * metric, active)) is None:
            break
        (at, share), active = _search(program, at, step, with_cost=False), step.active
        log.debug("  restore: cost %.4f, violations %s, share %.2f", at.cost, at.violations, share)
        if not share and damping > 1e3:
            break
        if share < 1:
            damping, metric = damping / max(share, 0.1), None
    return Solution(at if at.violations.max() <= tolerance or fallback is None else fallback, tolerance, steps)


class Stall:
    """Watches whether the violation still falls."""

    def __init__(self) -> None:
        self._history: list[float] = []

    def stalled(self, at: Evaluation) -> bool:
        """Record one more step."""
        self._history.append(float(PENALTIES @ at.violations))
        earlier = self._history[:-STALL_STEPS]
        return bool(earlier) and min(self._history[-STALL_STEPS:]) > (1 - STALL_SHARE) * min(earlier)


def _search(program: Program, at: Evaluation, step: Step, with_cost: bool) -> tuple[Evaluation, float]:
    """Shorten a step until it lowers the cost plus the priced violation. A share of 0 means that none does."""
    prices = 1.2 * step.prices + 1e-2 if with_cost else PENALTIES
    merit = with_cost * at.cost + prices @ at.violations
    longest = min(1.0, LONGEST_STEP / max(np.abs(step.x).max(), 1e-12))
    share = longest
    while share >= SHORTEST_STEP * longest:
        trial = program.evaluate(at.x + share * step.x, at)
        tame = (trial.violations <= np.maximum(at.violations, STRAY)).all()
        if tame and with_cost * trial.cost + prices @ trial.violations <= merit:
            return trial, share
        if not tame and PENALTIES @ trial.violations < PENALTIES @ at.violations:
            return trial, share
        share /= 2
    return at, 0.0


def _step(at: Evaluation, gradient: Array, hessian: Matrix, active: Indices) -> Step | None:
    """Solve the linearised program on a growing subset of its inequalities."""
    equal, penalties = np.flatnonzero(at.families == BALANCE), PENALTIES[:BALANCE]
    program: QP
    if at.chain.banded:
        program = StagedQP(hessian, gradient, penalties, at.jacobian(equal), at.values[equal], at.chain.order)
    else:
        program = DenseQP(hessian, gradient, penalties)
    values, batch = np.where(at.families == BALANCE, -np.inf, at.values), ROWS_PER_ROUND + len(gradient) // 2
    rows = np.union1d(_most(values, -NEAR_ACTIVE, batch), np.flatnonzero(np.isin(at.identities, active)))
    chosen = np.zeros(0, np.intp)
    while True:
        chosen = np.concatenate([chosen, rows])
        if (found := program.solve(at.jacobian(rows), values[rows], at.families[rows])) is None:
            return None
        slacks = np.append(found.slacks, 0.0)
        predicted = values + at.change(found.step) - slacks[at.families]
        predicted[chosen] = -np.inf
        if not (predicted > TOLERANCE / 10).any():
            prices = np.bincount(at.families[chosen], found.multipliers, len(PENALTIES)).astype(float)
            prices[BALANCE] = np.abs(found.equality_multipliers).sum()
            return Step(found.step, slacks, prices, at.identities[chosen[found.multipliers > BINDING]])
        rows = _most(predicted, -NEAR_ACTIVE if at.chain.banded else TOLERANCE / 10, batch)


def _most(values: Array, above: float, count: int) -> Indices:
    rows = np.flatnonzero(values > above)
    return rows[np.argsort(-values[rows], kind="stable")[:count]]

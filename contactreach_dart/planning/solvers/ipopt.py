"""The same programs through IPOPT: slower than `sqp`, and a second opinion where that fails."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import casadi as ca
import numpy as np

from ...arrays import Array, Indices
from ...model.collision.interrupts import interruptible
from ...task.constraints import BALANCE
from ..budget import Budget
from .chain import Matrix
from .program import Evaluation, Program, Solution
from .sqp import PENALTIES, SETTLED, TOLERANCE

ROUNDS = 8  # IPOPT needs a fixed set of constraints, so it runs again when others turn out to be broken
OPTIMISING_ROUNDS = 3  # the rest only seek a feasible point
IMPOSED = 1500  # the tightest constraints, of which the set is made
ITERATIONS = 20
ABSENT = -0.04  # the most that stands for a distance's constraint once it is out of range
STEP_BOUND = 0.5  # on each variable in a round, as the constraints left out are only known to be far
CURVATURE = 3.0  # times the cost's Hessian; stands in for that of the constraints


class _Callback(ca.Callback):
    """A Python function of x, as a CasADi function. It returns the nonzeros of each output, column by column."""

    def __init__(self, inputs: list[int], outputs: list[ca.Sparsity], work: Callable[[Array], list[Array]]) -> None:
        super().__init__()
        self._inputs, self._outputs, self._work = inputs, outputs, work
        self.construct("callback", {})

    def get_n_in(self) -> int:
        return len(self._inputs)

    def get_n_out(self) -> int:
        return len(self._outputs)

    def get_sparsity_in(self, index: int) -> ca.Sparsity:
        return ca.Sparsity.dense(self._inputs[index], 1)

    def get_sparsity_out(self, index: int) -> ca.Sparsity:
        return self._outputs[index]

    def has_eval_buffer(self) -> bool:
        return True

    def eval_buffer(self, arguments: Sequence[memoryview], results: Sequence[memoryview | None]) -> int:
        for result, values in zip(results, self._work(np.frombuffer(arguments[0]).copy()), strict=True):
            if result is not None:
                np.frombuffer(result)[:] = values
        return 0


def solve_ipopt(program: Program, budget: Budget, optimise: bool = True, tolerance: float = TOLERANCE) -> Solution:
    """Solve a program; without ``optimise``, only find a feasible point near its first guess."""
    at, iterations, seen = program.evaluate(program.x), 0, np.zeros(0, np.intp)
    for round_ in range(ROUNDS):
        budget.check()
        if np.isinf(at.violations).any() or (not optimise and at.violations.max() <= tolerance):
            break
        rows = np.union1d(
            np.argsort(-at.values)[:IMPOSED], np.flatnonzero(np.isin(at.identities, seen) | (at.families == BALANCE))
        )
        before, seen = at, np.union1d(seen, at.identities[at.values > 0])
        at, count = _solve_rows(program, at, rows, optimise, tolerance, budget)
        iterations += count
        if not optimise and PENALTIES @ at.violations > 0.9 * PENALTIES @ before.violations:
            break
        optimise &= round_ + 1 < OPTIMISING_ROUNDS and (
            at.violations.max() > tolerance or at.cost < before.cost - SETTLED
        )
    return Solution(at, tolerance, iterations)


def _dense(matrix: Matrix) -> Array:
    return matrix if isinstance(matrix, np.ndarray) else matrix.toarray()


def _solve_rows(
    program: Program, first: Evaluation, imposed: Indices, optimise: bool, tolerance: float, budget: Budget
) -> tuple[Evaluation, int]:
    size, count, latest, pattern = len(first.x), len(imposed), first, first.pattern(imposed)
    hessian = _dense(first.hessian)

    def evaluate(x: Array) -> tuple[Evaluation, Indices, Indices]:
        nonlocal latest
        if not np.array_equal(x, latest.x):
            latest = program.evaluate(x, latest if latest.poses.closed.all() else first)
        return latest, *np.intersect1d(first.identities[imposed], latest.identities, return_indices=True)[1:]

    def cost(x: Array) -> list[Array]:
        at, away = evaluate(x)[0], x - first.x
        return [np.array(at.cost), at.gradient] if optimise else [away @ hessian @ away / 2, hessian @ away]

    def values(x: Array) -> list[Array]:
        at, slots, rows = evaluate(x)
        found = np.minimum(first.values[imposed], ABSENT)
        found[slots] = at.values[rows]
        return [cost(x)[0], found if at.poses.closed.all() else np.nan * found]  # IPOPT steps back from a NaN

    def derivatives(x: Array) -> list[Array]:
        at, slots, rows = evaluate(x)
        jacobian = np.zeros((count, size))
        jacobian[slots] = _dense(at.jacobian(rows))
        return [values(x)[1], jacobian.T[pattern.T]]

    scalar, variables, constraints = (ca.Sparsity.dense(length, 1) for length in (1, size, count))
    sparsity = ca.Sparsity.triplet(count, size, *(index.tolist() for index in np.nonzero(pattern)))
    both = _Callback([size], [scalar, constraints], values)
    symbols = [ca.MX.sym("argument", length) for length in (size, 0, 1, count)]
    curvature = ca.sparsify(ca.DM(np.triu(hessian) * (CURVATURE if optimise else 1.0)))
    options: dict[str, Any] = {
        "grad_f": _Callback([size, 0], [scalar, variables], cost),
        "jac_g": _Callback([size, 0], [constraints, sparsity], derivatives),
        "hess_lag": ca.Function("hessian", symbols, [symbols[2] * curvature]),
        "print_time": False,
        "no_nlp_grad": True,
        "calc_lam_p": False,
        "show_eval_warnings": False,
        "ipopt": {
            "print_level": 0,
            "sb": "yes",
            "max_iter": ITERATIONS,
            "max_wall_time": min(max(budget.remaining, 1e-3), 1e9),
            "mu_init": 1e-4,
            "tol": 1e-2,
            "constr_viol_tol": tolerance / 2,
            "compl_inf_tol": 1e-5,
        },
    }
    objective, inequalities = both.call(symbols[:1])
    solver = ca.nlpsol("motion", "ipopt", {"x": symbols[0], "f": objective, "g": inequalities}, options)
    with interruptible(lambda: None):  # CasADi would print an exception and go on; IPOPT watches the time itself
        found = solver(
            x0=first.x,
            lbx=first.x - STEP_BOUND,
            ubx=first.x + STEP_BOUND,
            lbg=np.where(first.families[imposed] == BALANCE, 0, -np.inf),
            ubg=0,
        )
    return evaluate(found["x"].full().ravel())[0], int(solver.stats()["iter_count"])

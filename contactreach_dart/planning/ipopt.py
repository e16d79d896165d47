"""The same programs through IPOPT: slower than `sqp`, and a second opinion where that fails."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import casadi as ca
import numpy as np

from ..arrays import Array, Indices
from .budget import Budget
from .program import Evaluation, Program, Solution
from .sqp import TOLERANCE

ROUNDS = 6  # IPOPT needs a fixed set of rows, so it runs again when others turn out to be broken
IMPOSED = 0.3  # rows with less slack than this are in the set
ITERATIONS = 100
ABSENT = -0.15  # the value of a distance's row once it is out of range
STEP_BOUND = 1.0  # on each variable in a round, as the rows left out are only known to be far


class _Callback(ca.Callback):
    """A Python function of arrays, as a dense CasADi function."""

    def __init__(self, inputs: list[int], outputs: list[tuple[int, int]], work: Callable[[Array], list[Array]]) -> None:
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
        return ca.Sparsity.dense(*self._outputs[index])

    def has_eval_buffer(self) -> bool:
        return True

    def eval_buffer(self, arguments: Sequence[memoryview], results: Sequence[memoryview | None]) -> int:
        for result, values in zip(results, self._work(np.frombuffer(arguments[0]).copy()), strict=True):
            if result is not None:
                np.frombuffer(result)[:] = np.ravel(values, order="F")
        return 0


def solve_ipopt(program: Program, budget: Budget, optimise: bool = True, tolerance: float = TOLERANCE) -> Solution:
    """Solve a program; without ``optimise``, only find a feasible point near its first guess."""
    at, imposed, iterations = program.evaluate(program.x), np.zeros(0, np.intp), 0
    for round_ in range(ROUNDS):
        budget.check()
        if np.isinf(at.violations).any() or (at.violations.max() <= tolerance and (round_ or not optimise)):
            break
        imposed = np.union1d(imposed, at.identities[at.values > -IMPOSED])
        at, count = _solve_rows(program, at, imposed, optimise and round_ < ROUNDS // 2, tolerance, budget)
        iterations += count
    return Solution(at, tolerance, iterations)


def _solve_rows(
    program: Program, first: Evaluation, imposed: Indices, optimise: bool, tolerance: float, budget: Budget
) -> tuple[Evaluation, int]:
    size, count, latest = len(first.x), len(imposed), first
    hessian = np.linalg.inv(program.whitening @ program.whitening.T)

    def evaluate(x: Array) -> tuple[Evaluation, Indices, Indices]:
        nonlocal latest
        if not np.array_equal(x, latest.x):
            latest = program.evaluate(x, latest if latest.poses.closed.all() else first)
        return latest, *np.intersect1d(imposed, latest.identities, return_indices=True)[1:]

    def cost(x: Array) -> list[Array]:
        at, away = evaluate(x)[0], x - first.x
        return [np.array(at.cost), at.gradient] if optimise else [away @ hessian @ away / 2, hessian @ away]

    def values(x: Array) -> list[Array]:
        at, slots, rows = evaluate(x)
        found = np.full(count, ABSENT if at.poses.closed.all() else np.nan)  # IPOPT steps back from a NaN
        found[slots] = at.values[rows] + 0 * found[slots]
        return [cost(x)[0], found]

    def slopes(x: Array) -> list[Array]:
        at, slots, rows = evaluate(x)
        jacobian = np.zeros((count, size))
        jacobian[slots] = at.jacobian(rows)
        return [values(x)[1], jacobian]

    both = _Callback([size], [(1, 1), (count, 1)], values)
    derivatives = {
        "grad_f": _Callback([size, 0], [(1, 1), (size, 1)], cost),
        "jac_g": _Callback([size, 0], [(count, 1), (count, size)], slopes),
    }
    x = ca.MX.sym("x", size)
    settings = {
        "print_level": 0,
        "sb": "yes",
        "hessian_approximation": "limited-memory",
        "max_iter": ITERATIONS,
        "max_wall_time": min(max(budget.remaining, 1e-3), 1e9),
        "mu_init": 1e-3,
        "tol": 1e-3,
        "constr_viol_tol": tolerance / 2,
    }
    options = {**derivatives, "ipopt": settings, "print_time": False, "no_nlp_grad": True, "calc_lam_p": False}
    options["show_eval_warnings"] = False
    solver = ca.nlpsol("motion", "ipopt", dict(zip("xfg", (x, *both(x)), strict=True)), options)
    found = solver(x0=first.x, lbx=first.x - STEP_BOUND, ubx=first.x + STEP_BOUND, ubg=0)
    return evaluate(found["x"].full().ravel())[0], int(solver.stats()["iter_count"])

"""The quadratic program of one step of `sqp`, through a dense solver or a staged one.

    min d' H d / 2 + g' d + sum of p (s + s^2 / 2)    subject to    c + C d <= s[family],   s >= 0,   e + E d = 0

Each family of inequalities has one slack s with a penalty p, so that the program has a solution even where the
linearised constraints have none.
"""

from __future__ import annotations

from typing import NamedTuple, Protocol

import numpy as np
import quadprog
from scipy import sparse
from scipy.linalg import lapack

from ...arrays import Array, Indices
from .chain import Matrix

GAP = 1e-5  # of the cost, at which the staged solver stops
USABLE = 1e-4  # the largest residual of a step that it did not finish
ACCURACY = 1e-6  # of that solver, in the units of the scaled constraints
MOST_ITERATIONS = 50


class Result(NamedTuple):
    """The step d, each family's slack, and the multipliers of the inequalities and of the equalities."""

    step: Array
    slacks: Array
    multipliers: Array
    equality_multipliers: Array


class QP(Protocol):
    """A cost and its equalities, to be solved with ever more inequalities."""

    def solve(self, jacobian: Matrix, values: Array, families: Indices) -> Result | None:
        """With these inequalities added to the earlier ones; None if the solver fails."""


class DenseQP:
    """Through quadprog's active-set method, which is the fastest for up to a few hundred variables.

    It takes no equalities.
    """

    def __init__(self, hessian: Array, gradient: Array, penalties: Array) -> None:
        self._size, count = len(gradient), len(penalties)
        self._factor = np.diag(np.concatenate([0 * gradient, penalties**-0.5]))
        self._factor[:-count, :-count] = lapack.dtrtri(lapack.dpotrf(hessian)[0])[0]
        self._linear, self._slacks = -np.concatenate([gradient, penalties]), np.eye(count)
        self._normals, self._levels = np.eye(count, self._size + count, self._size), np.zeros(count)

    def solve(self, jacobian: Matrix, values: Array, families: Indices) -> Result | None:
        self._normals = np.vstack([self._normals, np.hstack([-jacobian, self._slacks[families]])])
        self._levels = np.concatenate([self._levels, values])
        try:
            x, _, _, _, multipliers, _ = quadprog.solve_qp(
                self._factor, self._linear, self._normals.T, self._levels, 0, True
            )
        except ValueError:  # the slacks make it feasible, so only rounding leads here
            return None
        return Result(x[: self._size], x[self._size :], multipliers[len(self._slacks) :], np.zeros(0))


class StagedQP:
    """Through PIQP's interior-point method for block-tridiagonal programs, whose time is linear in a motion's phases.

    Args:
        order: Of the variables in time, so that the matrices are banded. The slacks come last.
    """

    def __init__(
        self, hessian: Matrix, gradient: Array, penalties: Array, equalities: Matrix, errors: Array, order: Indices
    ) -> None:
        self._order, self._count, self._errors = order, len(penalties), errors
        upper = sparse.triu(hessian[order][:, order])
        self._hessian = sparse.csc_matrix(sparse.block_diag([upper, sparse.diags_array(penalties)], format="csc"))
        self._gradient = np.concatenate([gradient[order], penalties])
        self._equalities = self._with_slacks([equalities], np.zeros((len(errors), self._count)))
        self._rows: list[Matrix] = []
        self._values, self._families = np.zeros(0), np.zeros(0, np.intp)

    def solve(self, jacobian: Matrix, values: Array, families: Indices) -> Result | None:
        import piqp  # only motions with steps need it

        self._rows.append(jacobian)
        self._values, self._families = np.append(self._values, values), np.append(self._families, families)
        solver, size = piqp.SparseSolver(), len(self._order)
        solver.settings.kkt_solver, solver.settings.max_iter = piqp.KKTSolver.sparse_multistage, MOST_ITERATIONS
        solver.settings.eps_abs, solver.settings.eps_duality_gap_abs = ACCURACY, GAP
        rows = self._with_slacks(self._rows, -np.eye(self._count)[self._families])
        lower = np.repeat([-np.inf, 0.0], [size, self._count])
        solver.setup(
            self._hessian, self._gradient, self._equalities, -self._errors, rows, None, -self._values, lower, None
        )
        status, found = solver.solve(), solver.result
        if status not in (piqp.PIQP_SOLVED, piqp.PIQP_MAX_ITER_REACHED) or not found.info.primal_res < USABLE:
            return None
        return Result(found.x[:size][np.argsort(self._order)], found.x[size:].clip(0), found.z_u.copy(), found.y.copy())

    def _with_slacks(self, rows: list[Matrix], slacks: Array) -> Matrix:
        ordered = sparse.vstack(rows, format="csc")[:, self._order]
        return sparse.csc_matrix(sparse.hstack([ordered, sparse.csc_array(slacks)], format="csc"))

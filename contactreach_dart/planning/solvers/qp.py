"""The quadratic program of one step of `sqp`, through a dense solver or a sparse one.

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

ACCURACY = 1e-7  # of the sparse solver, in the units of the scaled constraints
MOST_ITERATIONS = 60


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
    """Through quadprog's active-set method, which is the fastest for up to a few hundred variables. It takes no equalities."""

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
            x, _, _, _, multipliers, _ = quadprog.solve_qp(self._factor, self._linear, self._normals.T, self._levels, 0, True)
        except ValueError:  # the slacks make it feasible, so only rounding leads here
            return None
        return Result(x[: self._size], x[self._size :], multipliers[len(self._slacks) :], np.zeros(0))


class SparseQP:
    """Through PIQP's interior-point method. A motion's matrices are banded, so its time is linear in the phases."""

    def __init__(self, hessian: Matrix, gradient: Array, penalties: Array, equalities: Matrix, errors: Array) -> None:
        self._size, self._count = len(gradient), len(penalties)
        self._hessian = sparse.block_diag([sparse.triu(hessian), sparse.diags_array(penalties)], format="csc")
        self._gradient, self._errors = np.concatenate([gradient, penalties]), errors
        self._equalities = sparse.hstack([sparse.csr_array(equalities), sparse.csr_array((len(errors), self._count))], format="csc")
        self._rows: list[Matrix] = []
        self._values = np.zeros(0)

    def solve(self, jacobian: Matrix, values: Array, families: Indices) -> Result | None:
        import piqp  # only motions with steps need it

        slacks = sparse.csr_array(-np.eye(self._count)[families])
        self._rows.append(sparse.hstack([sparse.csr_array(jacobian), slacks]))
        self._values = np.concatenate([self._values, values])
        solver = piqp.SparseSolver()
        solver.settings.eps_abs, solver.settings.eps_rel, solver.settings.max_iter = ACCURACY, ACCURACY / 100, MOST_ITERATIONS
        solver.settings.eps_duality_gap_abs, solver.settings.eps_duality_gap_rel = 1e-6, 1e-4
        lower = np.concatenate([np.full(self._size, -np.inf), np.zeros(self._count)])
        matrices = (sparse.csc_matrix(each) for each in (self._hessian, self._equalities, sparse.vstack(self._rows)))
        hessian, equalities, rows = matrices
        solver.setup(hessian, self._gradient, equalities, -self._errors, rows, None, -self._values, lower, None)
        status, found = solver.solve(), solver.result
        if status not in (piqp.PIQP_SOLVED, piqp.PIQP_MAX_ITER_REACHED) or not np.isfinite(found.x).all():
            return None
        x = found.x.copy()
        return Result(x[: self._size], x[self._size :].clip(0), found.z_u.copy(), found.y.copy())

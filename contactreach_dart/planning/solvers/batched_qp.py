"""Many small quadratic programs at once: min |x|^2 subject to A x = b and C x <= d.

The batched solver is Goldfarb and Idnani's dual active-set method, with every problem taking its step together.
quadprog runs the same method on one problem at a time, and is the reference.
"""

from __future__ import annotations

import threading
from dataclasses import dataclass
from functools import cached_property

import casadi as ca
import numpy as np
import quadprog

from ...arrays import Array, Mask
from ...model.kernel import Kernel
from ...model.trace import symmetric_solver

FEASIBLE = 1e-8  # the largest violation of a scaled row that counts as met
DEPENDENT = 1e-12  # the squared length below which a unit normal adds nothing to the active ones
DAMPING = 1e-13  # keeps dependent equalities solvable; the residual then shows whether they are consistent
STEPS_PER_VARIABLE = 8  # the method needs about one; a problem that cycles is given up as infeasible
SMALL = 400  # entries of C up to which the first active-set step is traced too
BATCH_NUMBERS = 2**21  # entries of C that are in memory at once
MOST_BATCHED = 4  # unknowns; with more, so many rows are active on an edge that quadprog is faster one by one
_TRACING = threading.Lock()  # CasADi builds expressions on one thread at a time


@dataclass(frozen=True)
class Solutions:
    """``x`` is (problems, variables); it means nothing where ``solved`` is False."""

    x: Array
    solved: Mask


def solve_batch(rows: Array, bounds: Array) -> Solutions:
    """The points nearest to the origin with ``rows @ x <= bounds``; rows are (problems, rows, variables)."""
    count, height, size = rows.shape
    result = Solutions(np.zeros((count, size)), np.zeros(count, bool))
    lengths = np.sqrt(np.vecdot(rows, rows))
    lengths[lengths**2 < DEPENDENT] = np.inf  # a row without a direction is met as it stands, or never
    open_ = np.flatnonzero(~(np.isinf(lengths) & (bounds < -FEASIBLE)).any(1))
    if not height or not size:
        result.solved[open_] = True
        return result
    rows, bounds = (rows / lengths[..., None])[open_], (bounds / lengths)[open_]
    x, entering = np.zeros((len(open_), size)), np.full(len(open_), -1)
    # Active normals sit in slots; a free slot is zero. The entering row's multiplier is kept apart until it is met.
    normals, weights, pending = np.zeros((len(open_), 0, size)), np.zeros((len(open_), 0)), np.zeros(len(open_))
    alive = np.ones(len(open_), bool)
    for _ in range(STEPS_PER_VARIABLE * (size + 1)):
        excess = np.matvec(rows, x) - bounds
        done = alive & (entering < 0) & (excess.max(1, initial=0) <= FEASIBLE)
        result.x[open_[done]], result.solved[open_[done]] = x[done], True
        if not (keep := alive & ~done).all():
            state = (open_, rows, bounds, x, entering, normals, weights, pending, excess)
            open_, rows, bounds, x, entering, normals, weights, pending, excess = (part[keep] for part in state)
        if not len(open_):
            break
        if np.any(normals.any(2).all(axis=-1)):
            normals = np.concatenate([normals, np.zeros((len(open_), 1, size))], axis=1)
            weights = np.concatenate([weights, np.zeros((len(open_), 1))], axis=1)
        every, free = np.arange(len(open_)), np.asarray(~normals.any(2))
        entering = np.where(entering < 0, excess.argmax(1), entering)
        normal = rows[every, entering]
        gram = normals @ normals.mT + np.where(free, 1.0, DAMPING)[:, None] * np.eye(free.shape[1])
        shares = np.linalg.solve(gram, np.matvec(normals, normal)[..., None])[..., 0]
        direction = normal - np.vecmat(shares, normals)
        square = np.vecdot(direction, direction)
        to_meet = np.where(square > DEPENDENT, excess[every, entering] / np.maximum(square, DEPENDENT), np.inf)
        to_release = np.where(shares > DEPENDENT, weights / np.maximum(shares, DEPENDENT), np.inf)
        met = to_meet <= to_release.min(1)
        step = np.minimum(to_meet, to_release.min(1))
        alive = np.isfinite(step)
        step[~alive] = 0
        x -= step[:, None] * direction
        weights, pending = weights - step[:, None] * shares, pending + step
        slot = np.where(met, free.argmax(1), to_release.argmin(1))
        normals[every, slot], weights[every, slot] = normal * met[:, None], pending * met
        entering[met], pending[met] = -1, 0
    return result


def solve_each(equalities: Array, targets: Array, rows: Array, bounds: Array) -> Solutions:
    """The same problems, with equalities, through quadprog one by one."""
    count, _, size = rows.shape
    result = Solutions(np.zeros((count, size)), np.zeros(count, bool))
    for index in range(count):
        normals = np.vstack([equalities[index], -rows[index], np.zeros(size)])
        levels = np.concatenate([targets[index], -bounds[index] - FEASIBLE / 2, [-1.0]])
        try:
            result.x[index] = quadprog.solve_qp(np.eye(size), np.zeros(size), normals.T, levels, targets.shape[1])[0]
        except ValueError:  # how quadprog reports inconsistent constraints
            continue
        result.solved[index] = True
    return result


def nearest_points(rows: Array, bounds: Array) -> Solutions:
    """As `solve_batch`, by the solver that is faster where the solutions lie on edges."""
    if rows.shape[2] <= MOST_BATCHED:
        return solve_batch(rows, bounds)
    return solve_each(rows[:, :0], bounds[:, :0], rows, bounds)


class TracedQP:
    """min |x|^2 subject to ``equalities = 0`` and ``inequalities <= 0``, both affine in x, for rows of parameters.

    Most samples need no inequality, so one kernel solves the equalities alone, and only the samples that break an
    inequality go on to the active-set method.
    """

    def __init__(self, parameters: list[ca.SX], x: ca.SX, equalities: ca.SX, inequalities: ca.SX) -> None:
        self._parameters, self._x, self._parts = parameters, x, (equalities, inequalities)
        self._batch = max(BATCH_NUMBERS // max(x.numel() * (inequalities.numel() + x.numel()), 1), 1)
        jacobian, offsets = self._affine(equalities)
        nearest = ca.SX.zeros(x.shape)
        if equalities.numel() and x.numel():
            nearest = ca.densify(-_least_norm(jacobian, offsets))
        missed = ca.mmax(ca.vertcat(0, ca.fabs(jacobian @ nearest + offsets)))
        excess = ca.mmax(ca.vertcat(0, ca.substitute(inequalities, x, nearest)))
        self._small = 0 < x.numel() * inequalities.numel() <= SMALL
        self._relaxed = Kernel(parameters, [nearest, ca.vertcat(missed, excess)])

    def solve(self, *parameters: Array, reference: bool = False) -> Solutions:
        """Solve for each row of the parameters; with ``reference``, by quadprog in a loop."""
        if reference and self._x.numel():
            offsets, values, equalities, rows = self._matrices(*parameters)
            return solve_each(equalities, -offsets, rows, -values)
        x, misses = self._relaxed(*parameters)
        consistent, inside = misses[:, 0] <= np.sqrt(FEASIBLE), misses[:, 1] <= FEASIBLE
        result = Solutions(x, consistent & inside)
        bounded = np.flatnonzero(consistent & ~inside) if x.shape[1] > self._parts[0].numel() else np.zeros(0, int)
        if self._small and len(bounded):
            taken = (p.take(bounded, 0) if p.ndim == 2 else p for p in parameters)
            with _TRACING:
                one_active = self._one_active
            moved, excess = one_active(*taken, x.take(bounded, 0))
            met = excess[:, 0] <= FEASIBLE
            x[bounded[met]], result.solved[bounded[met]] = moved[met], True
            bounded = bounded[~met]
        for begin in range(0, len(bounded), self._batch):
            chosen = bounded[begin : begin + self._batch]
            _, values, equalities, rows = self._matrices(*(p[chosen] if p.ndim == 2 else p for p in parameters))
            free = np.linalg.qr(equalities.mT, "complete")[0][:, :, equalities.shape[1] :]
            found = solve_batch(rows @ free, -values - np.matvec(rows, x[chosen]))
            x[chosen] += np.matvec(free, found.x)
            result.solved[chosen] = found.solved
        return result

    def _affine(self, expression: ca.SX) -> list[ca.SX]:
        return list(
            ca.substitute([ca.jacobian(expression, self._x), expression], [self._x], [ca.SX.zeros(self._x.shape)])
        )

    @cached_property
    def _one_active(self) -> Kernel:
        """Given the relaxed solution as well, the optimum with the worst row met, and what that still breaks."""
        x, (equalities, inequalities) = self._x, self._parts
        jacobian, rows, worst = ca.jacobian(equalities, x), ca.jacobian(inequalities, x), ca.mmax(inequalities)
        normal = rows.T @ (inequalities == worst)
        if equalities.numel():
            normal -= _least_norm(jacobian, jacobian @ normal)
        step = -normal * worst / ca.sumsqr(normal)
        broken = ca.vertcat(inequalities + rows @ step, ca.fabs(jacobian @ step))
        doubtful = (ca.sum1(inequalities == worst) != 1) + (ca.sumsqr(normal) < DEPENDENT)
        return Kernel([*self._parameters, x], [x + step, ca.fmax(ca.mmax(broken), doubtful)])

    def _matrices(self, *parameters: Array) -> list[Array]:
        with _TRACING:
            kernel = self._matrix_kernel
        return kernel(*parameters)

    @cached_property
    def _matrix_kernel(self) -> Kernel:
        (equalities, offsets), (rows, values) = (self._affine(part) for part in self._parts)
        return Kernel(self._parameters, [offsets, values], [equalities, rows])


def _least_norm(jacobian: ca.SX, targets: ca.SX) -> ca.SX:
    """Trace the shortest x with ``jacobian @ x = targets``. One round of refinement undoes the damping's bias."""
    gram = jacobian @ jacobian.T
    solve = symmetric_solver(gram + ca.diag(DAMPING * ca.diag(gram) + DAMPING**2))
    x = jacobian.T @ solve(targets)
    return x + jacobian.T @ solve(targets - jacobian @ x)

"""Many quadratic programs over a sequence of steps at once, in time linear in the steps.

    min sum of w' H w / 2 + h' w   subject to   G w <= b,   x(0) = 0,   x(k + 1) = F w(k),   where w = (x, u)

The method is Mehrotra's predictor and corrector, with a Riccati recursion for its linear systems. The rows give way
by ``SOFTNESS`` times their multiplier, so that a program with no feasible point still has an answer.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...arrays import Array

SOFTNESS = 1e-7
ITERATIONS = 14
CONVERGED = 1e-5  # the mean product of slack and multiplier, and the largest residual of a row
TO_BOUNDARY = 0.995  # the share of the way to a zero slack or multiplier that a step may go
FIRST_SLACK = 0.3
FIRST_PRODUCT = 0.1


@dataclass(frozen=True)
class StagedQPs:
    """H, h, G and b, each (programs, steps, ...), and the F that they share."""

    hessians: Array
    gradients: Array
    rows: Array
    bounds: Array
    transition: Array

    def solve(self) -> Array:
        """w, (programs, steps, size)."""
        w, slack = np.zeros(self.gradients.shape), np.maximum(self.bounds, FIRST_SLACK)
        dual = FIRST_PRODUCT / slack
        for _ in range(ITERATIONS):
            residual = np.matvec(self.rows, w) + slack - SOFTNESS * dual - self.bounds
            gap = _mean(slack * dual)
            if max(gap.max(), np.abs(residual).max(initial=0)) < CONVERGED:
                break
            weight = 1 / (slack / dual + SOFTNESS)
            riccati = Riccati(self.hessians + (self.rows.mT * weight[:, :, None]) @ self.rows, self.transition)
            gradient, product = np.matvec(self.hessians, w) + self.gradients, slack * dual
            for corrector in (False, True):
                pull = weight * (residual - product / dual)
                move = riccati.solve(gradient + np.vecmat(dual + pull, self.rows))
                dual_move = weight * np.matvec(self.rows, move) + pull
                slack_move = -(product + slack * dual_move) / dual
                shrink = np.maximum(-slack_move / slack, -dual_move / dual).max((1, 2), keepdims=True, initial=0)
                length = TO_BOUNDARY / np.maximum(shrink, TO_BOUNDARY)
                if not corrector:
                    left = _mean((slack + length * slack_move) * (dual + length * dual_move))
                    wanted = np.maximum(left**3 / np.maximum(gap, CONVERGED**2) ** 2, CONVERGED / 10)
                    product = product + length * slack_move * dual_move - wanted
            w, slack, dual = w + length * move, slack + length * slack_move, dual + length * dual_move
        return w


class Riccati:
    """The factors of programs without rows, which solve them for any gradients."""

    def __init__(self, hessians: Array, transition: Array) -> None:
        self._transition, self._factors, states = transition, [], len(transition)
        to_go = np.zeros((len(hessians), states, states))
        for hessian in hessians.swapaxes(0, 1)[::-1]:
            total = hessian + transition.T @ to_go @ transition
            inverse = np.linalg.inv(total[:, states:, states:])
            gain = -inverse @ total[:, states:, :states]
            to_go = total[:, :states, :states] + total[:, :states, states:] @ gain
            to_go = (to_go + to_go.mT) / 2
            self._factors.append((inverse, gain))

    def solve(self, gradients: Array) -> Array:
        """The minimisers, shaped like the gradients."""
        states, w = len(self._transition), np.zeros(gradients.shape)
        to_go = x = np.zeros((len(w), states))
        for back, (inverse, gain) in enumerate(self._factors, 1):
            total = gradients[:, -back] + to_go @ self._transition
            w[:, -back, states:] = -np.matvec(inverse, total[:, states:])
            to_go = total[:, :states] + np.vecmat(total[:, states:], gain)
        for step, (_, gain) in enumerate(self._factors[::-1]):
            w[:, step, :states] = x
            w[:, step, states:] += np.matvec(gain, x)
            x = w[:, step] @ self._transition.T
        return w


def _mean(values: Array) -> Array:
    return np.asarray(values.sum((1, 2), keepdims=True) / max(values[0].size, 1))

"""Motions as cubic B-splines in the manifold's coordinates."""

from __future__ import annotations

import functools
from dataclasses import dataclass, replace

import numpy as np
from scipy.interpolate import BSpline

from ..arrays import Array

DEGREE = 3  # accelerations, and so torques and wrenches, are continuous
CLAMPED = 3  # control points that fix the position, velocity and acceleration at one end
JERK_WEIGHT = 0.1  # times the squared length of a span; rounds off steps in the torque
SPEED_WEIGHT = 10.0  # keeps the path short


@functools.cache
def _unit_splines(spans: int) -> BSpline:
    knots = np.concatenate([np.zeros(DEGREE), np.linspace(0, 1, spans + 1), np.ones(DEGREE)])
    return BSpline(knots, np.eye(spans + DEGREE), DEGREE)


def basis(spans: int, phases: Array, derivative: int = 0) -> Array:
    """The weight of each control point at phases from 0 to 1, (phases, spans + 3)."""
    return np.asarray(_unit_splines(spans)(phases, derivative))


@functools.cache
def roughness(spans: int, weights: tuple[float, ...] | None = None) -> Array:
    """The matrix of the integral over the phase of the squared value and its first three derivatives, weighted."""
    nodes, shares = np.polynomial.legendre.leggauss(DEGREE + 1)
    phases = ((np.arange(spans)[:, None] + (nodes + 1) / 2) / spans).ravel()
    shares = np.tile(shares / 2 / spans, spans)
    terms = enumerate(weights or (0.0, SPEED_WEIGHT, 1.0, JERK_WEIGHT / spans**2))
    return np.sum([w * basis(spans, phases, order).T * shares @ basis(spans, phases, order) for order, w in terms], 0)


@dataclass(frozen=True)
class Point:
    """The manifold's coordinates with their first two time derivatives, the internal wrench, and the pose q."""

    z: Array
    rate: Array
    change: Array
    internal: Array
    q: Array


@dataclass(frozen=True)
class Path:
    """A first guess: coordinates, internal wrenches and poses at increasing times from 0."""

    times: Array
    z: Array
    internal: Array
    q: Array

    def at(self, phases: Array, values: Array) -> Array:
        """Interpolate one of its arrays linearly."""
        position = np.interp(phases * self.times[-1], self.times, np.arange(len(self.times)))
        before = position.astype(int).clip(0, len(self.times) - 2)
        share = (position - before)[:, None]
        return np.asarray((1 - share) * values[before] + share * values[before + 1])

    def then(self, other: Path) -> Path:
        """This path followed by one that begins where it ends."""
        return Path(
            np.concatenate([self.times, self.times[-1] + other.times[1:]]),
            np.vstack([self.z, other.z[1:]]),
            np.vstack([self.internal, other.internal[1:]]),
            np.vstack([self.q, other.q[1:]]),
        )


@dataclass(frozen=True)
class Motion:
    """Control points of z and of the internal wrench, a row each.

    Attributes:
        guide: Poses along the motion, from which Newton's method finds the right branch.
    """

    z: Array
    internal: Array
    duration: float
    guide: Path

    @property
    def spans(self) -> int:
        """Of the spline."""
        return len(self.z) - DEGREE

    def at(self, phases: Array) -> tuple[Array, Array, Array, Array]:
        """z, its two time derivatives and the internal wrench."""
        knots = _unit_splines(self.spans).t
        z, internal = (
            BSpline.construct_fast(knots, self.z, DEGREE),
            BSpline.construct_fast(knots, self.internal, DEGREE),
        )
        pressing = internal(phases) if self.internal.size else np.zeros((len(phases), 0))
        return z(phases), z(phases, 1) / self.duration, z(phases, 2) / self.duration**2, pressing


def leading_points(spans: int, start: Point, duration: float) -> Array:
    """The first three control points of a motion that begins at a point."""
    derivatives = np.array([0 * start.z, start.rate * duration, start.change * duration**2])
    return np.asarray(start.z + _leading_weights(spans) @ derivatives)


@functools.cache
def _leading_weights(spans: int) -> Array:
    return np.linalg.inv(np.vstack([basis(spans, np.zeros(1), order)[0, :CLAMPED] for order in range(CLAMPED)]))


@functools.cache
def freedom(spans: int) -> Array:
    """Maps free control points to all: the first three are given, and the last three are one, for rest at the end."""
    spread = np.eye(spans + DEGREE)[:, CLAMPED : spans + 1]
    spread[-CLAMPED:, -1] = 1
    return spread


def fit(path: Path, start: Point, spans: int, duration: float) -> Motion:
    """The motion from a point to rest at a path's end that follows the path most closely, in a given time."""
    phases = np.linspace(0, 1, 4 * spans + 1)
    weights = basis(spans, phases)
    z = np.vstack([leading_points(spans, start, duration), np.tile(path.z[-1], (spans, 1))])
    middle = weights[:, CLAMPED:-CLAMPED]
    z[CLAMPED:-CLAMPED] += np.linalg.solve(middle.T @ middle, middle.T @ (path.at(phases, path.z) - weights @ z))
    internal = np.linalg.solve(weights.T @ weights, weights.T @ path.at(phases, path.internal))
    return Motion(z, internal, duration, path)


def smoothest(path: Path, spans: int, duration: float) -> Motion:
    """The least rough motion from rest to rest along a straight path of evenly spaced points."""
    shares = _smoothest_shares(spans)[:, None]
    z, internal = (values[0] + shares * (values[-1] - values[0]) for values in (path.z, path.internal))
    guide = replace(path, times=duration * _smoothest_phases(spans, len(path.times)))
    return Motion(z, internal, duration, guide)


@functools.cache
def _smoothest_phases(spans: int, count: int) -> Array:
    """When the smoothest motion passes evenly spaced points of its line."""
    phases = np.linspace(0, 1, 20 * spans)
    return np.interp(np.linspace(0, 1, count), basis(spans, phases) @ _smoothest_shares(spans), phases)


@functools.cache
def _smoothest_shares(spans: int) -> Array:
    shares, matrix, middle = (np.arange(spans + DEGREE) >= spans).astype(float), roughness(spans), slice(CLAMPED, spans)
    shares[middle] = -np.linalg.solve(matrix[middle, middle], matrix[middle] @ shares)
    return shares

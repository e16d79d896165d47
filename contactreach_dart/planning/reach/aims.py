"""What each draw aims for. A state hands its aim on, so that a line of states can carry out one manoeuvre."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...arrays import Array, Indices
from .admissible import Polytopes

VIGOUR = (0.5, 1000.0)  # the range of an aim's distance from coasting, in g; most of it lies beyond the polytope
SCATTER = (0.03, 2.0)  # the range of the change that a draw makes to its parent's aim
FARTHEST_MOVE = 0.1  # in z: an aim's acceleration times the step squared; beyond it the polytope is no guide
POSTURE = 1.0  # the share of an aim that does not move the output, at most


@dataclass(frozen=True)
class Aims:
    """A row for each draw.

    Attributes:
        heading: Of the output's acceleration.
        posture: A pull on z, whatever it does to the output.
        vigour: The logarithm of the aim's distance.
        caution: The root of the share of the remaining time for which the state looks ahead to its limits.
    """

    heading: Array
    posture: Array
    vigour: Array
    caution: Array

    @classmethod
    def random(cls, count: int, dimension: int, size: int, rng: np.random.Generator) -> Aims:
        """Aims in all directions."""
        posture = POSTURE * rng.random((count, 1)) ** 2 * _unit(rng.standard_normal((count, size)))
        vigour, caution = np.log(log_uniform(VIGOUR, (count,), rng)), rng.random(count)
        return cls(_unit(rng.standard_normal((count, dimension))), posture, vigour, caution)

    def take(self, rows: Indices) -> Aims:
        """Some of the rows."""
        return Aims(self.heading[rows], self.posture[rows], self.vigour[rows], self.caution[rows])

    def varied(self, rng: np.random.Generator) -> Aims:
        """Each aim moved towards a random one: most of them a little, and some nearly all the way."""
        other = Aims.random(len(self.vigour), self.heading.shape[1], self.posture.shape[1], rng)
        scatter = log_uniform(SCATTER, (4, len(self.vigour)), rng)
        share = scatter / (1 + scatter)
        return Aims(
            _unit(self.heading + scatter[0, :, None] * other.heading),
            self.posture + share[1, :, None] * (other.posture - self.posture),
            self.vigour + share[2] * (other.vigour - self.vigour),
            self.caution + share[3] * (other.caution - self.caution),
        )

    def points(self, polytopes: Polytopes, parent: Indices, step: float) -> Array:
        """The aims in the coordinates of their parents' polytopes."""
        size = self.posture.shape[1]
        direction = _unit(np.vecmat(self.heading, (polytopes.jacobian @ polytopes.whitening[:, :size])[parent]))
        direction[:, :size] += self.posture
        moves = step**2 * np.linalg.norm(np.matvec(polytopes.whitening[parent, :size], direction), axis=1)
        return np.asarray(direction / np.maximum(np.exp(-self.vigour), moves / FARTHEST_MOVE)[:, None])


def log_uniform(ends: tuple[float, float], shape: tuple[int, ...], rng: np.random.Generator) -> Array:
    """Random numbers between two ends, with each order of magnitude as likely as the next."""
    return np.exp(rng.uniform(np.log(ends[0]), np.log(ends[1]), shape))


def _unit(vectors: Array) -> Array:
    lengths = np.linalg.norm(vectors, axis=1, keepdims=True)
    return np.asarray(vectors / np.where(lengths > 0, lengths, 1.0))

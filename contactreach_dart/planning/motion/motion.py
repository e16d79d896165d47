"""A motion as splines in the manifold's coordinates, and the path that it is first guessed from."""

from __future__ import annotations

import functools
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse.linalg import splu

from ...arrays import Array, Indices
from ...task.manifold import State
from ...task.phases import Phase
from ..solvers.chain import FIXED, Entries, assemble
from .spline import Curve, Spline
from .variables import leaders

DEGREE = 3  # accelerations, and so torques and wrenches, are continuous
UNDERACTUATED_DEGREE = 5  # where the acceleration must follow the dynamics to 0.01% of the weight
ROUGHNESS = ((0.0, 10.0, 1.0), 0.1)  # costs of z: a little speed keeps the path short, and jerk rounds off the torque
FITTED_PER_SPAN = 4  # points of a path


@dataclass(frozen=True)
class Path:
    """A first guess: coordinates, internal wrenches and poses at increasing times from 0."""

    times: Array
    z: Array
    internal: Array
    q: Array

    def at(self, shares: Array, values: Array) -> Array:
        """Interpolate one of its arrays linearly, at shares of its whole time."""
        position = np.interp(shares * self.times[-1], self.times, np.arange(len(self.times)))
        before = position.astype(int).clip(0, len(self.times) - 2)
        share = (position - before)[:, None]
        return np.asarray((1 - share) * values[before] + share * values[before + 1])

    def then(self, other: Path) -> Path:
        """This path followed by one that begins where it ends."""
        pairs = ((self.z, other.z), (self.internal, other.internal), (self.q, other.q))
        times = np.concatenate([self.times, self.times[-1] + other.times[1:]])
        return Path(times, *(np.vstack([first, second[1:]]) for first, second in pairs))


@dataclass(frozen=True)
class Motion:
    """z and the internal wrench over phases of some ``durations``.

    Attributes:
        z: Without the ``places`` of movable contacts, which have a curve of their own.
        guide: Poses along the motion, timed by its progress, from which Newton's method finds the right branch.
        arcs: The nodes of the places that the swings would like to follow.
    """

    z: Curve
    internal: Curve
    durations: Array
    guide: Path
    places: Curve | None = None
    arcs: Array | None = None

    @property
    def duration(self) -> float:
        """In s."""
        return float(self.durations.sum())

    @property
    def curves(self) -> list[Curve]:
        """Those of z, of the places if there are any, and of the internal wrench."""
        return [self.z, *([self.places] if self.places else []), self.internal]

    def with_curves(self, curves: list[Curve], durations: Array) -> Motion:
        """The same with other `curves` and durations."""
        return replace(self, z=curves[0], internal=curves[-1], places=self.places and curves[1], durations=durations)

    def at(self, progress: Array) -> tuple[Array, ...]:
        """The whole of z, its velocity and acceleration, the internal wrench, and a pose nearby."""
        z = np.concatenate([curve.at(progress, self.durations, 3) for curve in self.curves[:-1]], axis=2)
        near = self.guide.at(progress / len(self.durations), self.guide.q)
        return *z, self.internal.at(progress, self.durations, 1)[0], near

    def path(self) -> Path:
        """The guide, timed in seconds."""
        ends = np.cumsum([0, *self.durations])
        return replace(self.guide, times=np.interp(self.guide.times, np.arange(len(ends)), ends))


def fit(path: Path, start: State, spans: tuple[int, ...], durations: Array, degree: int = DEGREE) -> Motion:
    """The motion from a state to rest at a path's end that follows the path most closely, in the given times."""
    ends = np.cumsum([0, *durations]) / durations.sum()
    guide = replace(path, times=np.interp(path.times / path.times[-1], ends, np.arange(len(ends))))

    def follow(values: Array) -> Callable[[Array], Array]:
        return lambda progress: guide.at(progress / len(spans), values)

    z = fit_curve(Spline(degree, spans, 3), durations, follow(path.z), [start.z, start.dz, start.ddz], [path.z[-1]] * 3)
    return Motion(
        z, fit_curve(Spline(DEGREE, spans, 1), durations, follow(path.internal), [start.internal]), durations, guide
    )


def fit_curve(
    spline: Spline, durations: Array, values: Callable[[Array], Array], first: list[Array], last: Sequence[Array] = ()
) -> Curve:
    """The curve with some first and last nodes that is nearest to a function of the progress."""
    counts = (FITTED_PER_SPAN * spans + spline.degree for spans in spline.spans)
    progress = np.concatenate([phase + np.linspace(0, 1, count) for phase, count in enumerate(counts)])
    free, phases, banded = spline.ends[-1] - len(first) - len(last), spline.phases(progress), len(spline.spans) > 1
    nodes = np.vstack([*first, np.zeros((free, len(first[0]))), *last])
    weights = spline.weights(spline.basis(progress, 1), phases, durations)
    missing = values(progress) - (weights @ nodes[spline.nodes[phases]])[:, 0]
    columns = np.pad(np.arange(free), (len(first), len(last)), constant_values=FIXED)[spline.nodes[phases]]
    matrix = assemble(
        [Entries(weights[:, 0], np.arange(len(progress))[:, None], columns)], (len(progress), free), banded
    )
    if missing.size and free:
        gram, right = matrix.T @ matrix, matrix.T @ missing
        nodes[len(first) :][:free] = splu(gram.tocsc()).solve(right) if banded else np.linalg.solve(gram, right)
    return Curve(spline, nodes)


def refined(curve: Curve, durations: Array, phases: Sequence[Phase], spans: Indices) -> Curve:
    """Nearly the same curve with other spans; exactly the same if each phase has a multiple of those that it had."""
    spline, ends = replace(curve.spline, spans=tuple(spans.tolist())), (list(curve.nodes[:3]), list(curve.nodes[-3:]))
    fitted = fit_curve(spline, durations, lambda at: curve.at(at, durations, 1)[0], *ends)
    return Curve(spline, fitted.nodes[leaders(spline, phases)])


def smoothest(path: Path, start: State, spans: int, duration: float) -> Motion:
    """The least rough motion from a state to rest at the end of a straight path of evenly spaced points."""
    spline, durations, middle = Spline(DEGREE, (spans,), 3), np.array([duration]), slice(3, spans)
    (matrix,) = spline.roughness(durations, duration, *ROUGHNESS)
    shares = np.zeros((spans + DEGREE, 3))  # of the way, of the start's velocity and of its acceleration in each node
    shares[spans:, 0] = shares[1, 1] = shares[2, 2] = 1.0
    shares[middle] = -np.linalg.solve(matrix[middle, middle], matrix[middle] @ shares)
    z = shares @ [path.z[-1] - start.z, start.dz, start.ddz] + np.outer(
        ~np.isin(np.arange(len(shares)), (1, 2)), start.z
    )
    internal = start.internal + np.outer(shares[:, 0], path.internal[-1] - start.internal)
    progress = np.linspace(0, 1, 20 * spans)
    covered = Curve(spline, shares[:, :1]).at(progress, durations, 1).ravel()
    guide = replace(path, times=np.interp(np.linspace(0, 1, len(path.times)), covered, progress))
    return Motion(Curve(spline, z), Curve(replace(spline, shared=1), internal), durations, guide)


def joined(motions: Sequence[Motion]) -> Motion:
    """Motions one after the other. Each begins at the rest at which the one before it ends."""

    def curve(curves: list[Curve]) -> Curve:
        spline = replace(curves[0].spline, spans=sum((each.spline.spans for each in curves), ()))
        return Curve(spline, np.vstack([curves[0].nodes, *(each.nodes[spline.shared :] for each in curves[1:])]))

    guide = functools.reduce(Path.then, (motion.guide for motion in motions))
    durations = np.concatenate([motion.durations for motion in motions])
    return Motion(curve([m.z for m in motions]), curve([m.internal for m in motions]), durations, guide)


def resting(state: State, duration: float, degree: int) -> Motion:
    """Staying at rest."""
    twice = (np.array([part, part]) for part in (state.z, state.internal, state.q))
    return fit(Path(np.array([0.0, duration]), *twice), state, (DEGREE,), np.array([duration]), degree)

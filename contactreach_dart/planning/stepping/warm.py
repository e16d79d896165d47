"""A first guess that follows an earlier plan for as long as its steps are kept."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy.interpolate import CubicSpline

from ...arrays import Array
from ...task.phases import Task
from ...task.places import places_of
from ...task.scene import Scene
from ..motion.motion import Motion, Path, fit_curve
from ..motion.spline import Curve
from ..motion.variables import leaders
from ..plan import STEP
from .timeline import Timeline

POINTS = 16  # in each phase, at which the earlier plan is read
SMOOTHING = 0.008  # s; a swing follows no quicker change than this


def kept_times(timeline: Timeline) -> Array:
    """The seconds until each join in the earlier plan, from the start on and for as long as its phases are the same."""
    seconds = [0.0]
    for step, phase in timeline.steps:
        if not (step.usual and step.landings) or phase > len(seconds) or any(p.goals for p in timeline.phases[:phase]):
            break
        seconds += step.usual[len(seconds) - phase :]
    return np.cumsum(seconds)


def following(scene: Scene, task: Task, guess: Motion, track: Array, times: Array) -> Motion:
    """A guess whose first phases follow a ``track`` of poses, which has their joins at some ``times``."""
    assert task.schedule is not None and guess.places is not None
    kept, body = len(times) - 1, scene.manifold.body_size
    progress = np.linspace(0, kept, POINTS * kept + 1)
    q = track_poses(track, np.interp(progress, np.arange(kept + 1), times))
    z = scene.manifold.coordinates(q)
    z += np.outer((1 - progress).clip(0) ** 2, guess.guide.z[0] - z[0])
    later = guess.guide.times > kept
    parts = ((progress, guess.guide.times), (z, guess.guide.z), (q, guess.guide.q))
    joins, coordinates, poses = (np.concatenate([own, other[later]]) for own, other in parts)
    poses[0] = guess.guide.q[0]
    guide = Path(joins, coordinates, np.zeros((len(joins), guess.guide.internal.shape[1])), poses)

    through = CubicSpline(progress, z[:, :body])

    def values(at: Array) -> Array:
        followed = through(at.clip(max=kept))
        return np.where(at[:, None] < kept, followed, guess.z.at(at, guess.durations, 1)[0])

    spline = guess.z.spline
    fitted = fit_curve(spline, guess.durations, values, list(guess.z.nodes[:3]), list(guess.z.nodes[-3:]))
    places = _swings(scene, task, guess, track, times, progress, z[:, body:])
    curve = Curve(spline, fitted.nodes[leaders(spline, task.phases)])
    return replace(guess, z=curve, guide=guide, places=places, arcs=places.nodes)


def track_poses(track: Array, times: Array) -> Array:
    """The poses of a track at some times."""
    rows = np.arange(int(times.max(initial=0) / STEP) + 3)
    return np.asarray(CubicSpline(rows * STEP, track[rows.clip(max=len(track) - 1)])(times))


def _swings(
    scene: Scene, task: Task, guess: Motion, track: Array, times: Array, progress: Array, wanted: Array
) -> Curve:
    """The places with each swing fitted to some values at some instants. A ball lands rolling as the track does."""
    assert task.schedule is not None and guess.places is not None
    spline, nodes, durations = guess.places.spline, guess.places.nodes.copy(), guess.durations
    phases, jerks = spline.phases(progress), spline.roughness(durations, SMOOTHING, (0.0, 0.0, 0.0, 1.0))
    weights = spline.weights(spline.basis(progress, 1), phases, durations)[:, 0]
    for swing in (swing for swing in task.schedule.swings if swing.first + 1 == swing.end < len(times)):
        phase, own = swing.first, scene.contacts.supports[swing.contact].places
        points, inside = spline.nodes[phase], phases == phase
        if task.schedule.contacts[swing.contact].radius:
            landed = places_of(scene.contacts, track_poses(track, times[swing.end] + STEP * np.arange(4)))[:, own]
            first = spline.weights(spline.basis(np.array([1.0 * swing.end]), 3), np.array([swing.end]), durations)[0]
            last = spline.ends[swing.end] - 1
            nodes[last - 2 : last, own] = nodes[last, own] + np.linalg.solve(first[1:, :2], onward_rates(landed))
        free = np.arange(spline.shared, spline.spans[phase] + spline.degree - spline.shared)
        basis, jerk = weights[inside][:, free], jerks[phase, free] * POINTS * SMOOTHING / durations[phase]
        pull = basis.T @ (wanted[inside, own] - weights[inside] @ nodes[points, own]) - jerk @ nodes[points, own]
        nodes[points[free], own] += np.linalg.solve(basis.T @ basis + jerk[:, free], pull)
    return Curve(spline, nodes)


def onward_rates(rows: Array) -> Array:
    """The velocity and the acceleration at the first of four rows that are a millisecond apart."""
    return np.asarray(np.array([[-11, 18, -9, 2], [12 / STEP, -30 / STEP, 24 / STEP, -6 / STEP]]) @ rows / (6 * STEP))

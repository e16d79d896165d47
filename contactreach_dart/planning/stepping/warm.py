"""A first guess that follows an earlier plan for as long as its steps are kept."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy.interpolate import CubicSpline

from ...arrays import Array
from ...task.phases import Task
from ...task.scene import Scene
from ..motion.motion import Motion, Path, fit_curve
from ..motion.spline import Curve
from ..motion.variables import leaders
from ..plan import STEP
from .timeline import Timeline

POINTS = 16  # in each phase, at which the earlier plan is read
FREE_POINTS = slice(3, -3)  # the control points of a phase that its ends leave free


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
    places = _swings(scene, task, guess, progress, z[:, body:])
    curve = Curve(spline, fitted.nodes[leaders(spline, task.phases)])
    return replace(guess, z=curve, guide=guide, places=places, arcs=places.nodes)


def track_poses(track: Array, times: Array) -> Array:
    """The poses of a track at some times."""
    rows = (times / STEP).clip(max=len(track) - 1)
    before, share = rows.astype(np.intp), (rows % 1)[:, None]
    return np.asarray((1 - share) * track[before] + share * track[np.minimum(before + 1, len(track) - 1)])


def _swings(scene: Scene, task: Task, guess: Motion, progress: Array, wanted: Array) -> Curve:
    """The places with each swing's free control points fitted to some values at some instants."""
    assert task.schedule is not None and guess.places is not None
    spline, nodes = guess.places.spline, guess.places.nodes.copy()
    phases, missing = spline.phases(progress), wanted - guess.places.at(progress, guess.durations, 1)[0]
    weights = spline.weights(spline.basis(progress, 1), phases, guess.durations)[:, 0]
    for swing in (swing for swing in task.schedule.swings if swing.first + 1 == swing.end <= progress[-1]):
        own, inside = scene.contacts.supports[swing.contact].places, phases == swing.first
        free = np.arange(spline.spans[swing.first] + spline.degree)[FREE_POINTS]
        nodes[spline.nodes[swing.first, free], own] += np.linalg.lstsq(weights[inside][:, free], missing[inside, own])[
            0
        ]
    return Curve(spline, nodes)

"""The first guess of a motion with steps: the body through its keyframes, and each swing along an arc."""

from __future__ import annotations

import itertools

import numpy as np
from scipy.interpolate import BPoly, PchipInterpolator

from ...arrays import Array
from ...gravity import GRAVITY
from ...scenario.spec import Contact
from ...task.manifold import State
from ...task.phases import Task
from ...task.places import base_turns, contact_frames, place
from ...task.scene import Scene
from ...task.schedule import Swing
from ..motion.motion import DEGREE, UNDERACTUATED_DEGREE, Motion, Path, fit_curve
from ..motion.spline import Curve, Spline
from ..motion.variables import leaders

PLACE_DEGREE = 9  # one polynomial in each phase: three control points at each end, and four that shape a swing
SPAN = {DEGREE: 0.4, UNDERACTUATED_DEGREE: 0.6}  # beats, where the contacts balance the robot
UNBALANCED_SPAN, FOLLOWED_SPAN, FLIGHT_SPAN = 0.14, 0.1, 0.1  # beats
FEWEST_SPANS, MOST_SPANS = 3, 40
SPANS_PER_PLACE_SPAN = 24
APEX = 0.07  # of the height of the centre of mass: how high a swing goes over what it crosses
LEAST_APEX = 0.02  # m
FLIGHT_APEX = 0.8  # share of the centre of mass's rise in a jump that the feet follow
ADVANCES = ((0.06, 0.33, 0.67, 0.94), (0.0, 0.05, 0.55, 0.95), (0.05, 0.45, 0.95, 1.0))  # even, late and early
RISES = (1.0, 1.4, 2.0, 2.8, 4.0, 5.5, 7.5, 10.0)  # times the apex, tried in turn until the arc clears the terrain
OBSTACLE_ROOM = 0.5  # times the apex
ARC_POINTS = 41


def first_guess(
    scene: Scene, task: Task, start: State, q: Array, durations: Array, unbalanced: Array, followed: int = 0
) -> Motion:
    """For the poses q at the joins, and the number of directions that each phase leaves ``unbalanced``.

    The first ``followed`` phases will follow an earlier plan. With the usual spans they would fail the first check.
    """
    assert task.schedule is not None
    manifold, body, joins = scene.manifold, scene.manifold.body_size, np.arange(len(q), dtype=float)
    degree, flying = UNDERACTUATED_DEGREE if unbalanced.any() else DEGREE, ~task.schedule.touching.any(1)
    swaying = np.where(joins[:-1] < followed, FOLLOWED_SPAN, UNBALANCED_SPAN)
    length = scene.beat * np.where(flying, FLIGHT_SPAN, np.where(unbalanced > 0, swaying, SPAN[degree]))
    spans = (
        np.where([phase.still for phase in task.phases], 0, np.ceil(durations / length))
        .clip(FEWEST_SPANS, MOST_SPANS)
        .astype(int)
    )
    z, times = manifold.coordinates(q), np.cumsum([0, *durations])
    through = PchipInterpolator([-1.0, *times, times[-1] + 1], z[[0, *range(len(q)), -1], :body])
    first = [part[:body] for part in (start.z, start.dz, start.ddz)]
    spline = Spline(degree, tuple(spans.tolist()), 3)
    curve = fit_curve(
        spline, durations, lambda progress: through(np.interp(progress, joins, times)), first, [z[-1, :body]] * 3
    )
    places = _places(scene, task, start, q, durations, tuple((spans // SPANS_PER_PLACE_SPAN + 1).tolist()))
    squeezing = Spline(2, tuple((spans // 6 + 1).tolist()), 1)
    internal = np.zeros((squeezing.ends[-1], len(start.internal)))
    internal[0] = start.internal
    guide = Path(joins, z, np.zeros((len(q), len(start.internal))), q)
    return Motion(
        Curve(spline, curve.nodes[leaders(spline, task.phases)]),
        Curve(squeezing, internal),
        durations,
        guide,
        places,
        places.nodes,
    )


def _places(scene: Scene, task: Task, start: State, q: Array, durations: Array, spans: tuple[int, ...]) -> Curve:
    assert task.schedule is not None
    robot, supports, body = scene.robot, scene.contacts.supports, scene.manifold.body_size
    spline, turns = Spline(PLACE_DEGREE, spans, 3), base_turns(robot, q)
    nodes = np.zeros((spline.ends[-1], len(start.z) - body))
    for stay in task.schedule.stays:
        own = slice(spline.ends[stay.first] - 3, spline.ends[stay.end])
        nodes[own, supports[stay.contact].places] = place(supports[stay.contact], stay.frame[None], turns[stay.first])
    for swing in task.schedule.swings:
        support = supports[swing.contact]
        ends = place(
            support,
            contact_frames(robot, support.contact, q[swing.first : swing.end + 1]),
            turns[swing.first : swing.end + 1],
        )
        ends[0] = nodes[spline.ends[swing.first] - 1, support.places] if swing.before else ends[0]
        ends[-1] = nodes[spline.ends[swing.end] - 1, support.places] if swing.after else ends[-1]
        for phase, (begin, end) in enumerate(itertools.pairwise(ends), swing.first):
            flown = FLIGHT_APEX * GRAVITY * durations[phase] ** 2 / 8 * (not task.schedule.touching[phase].any())
            frames = contact_frames(robot, support.contact, q[phase : phase + 2])
            advances, lifts = _arc(scene, swing, phase, frames, max(APEX * scene.height, LEAST_APEX, flown))
            points = begin + np.outer(advances, end - begin) + lifts @ support.to_places[:, :3].T
            points = PchipInterpolator(np.linspace(0, 1, 6), [begin, *points, end])(
                np.linspace(0, 1, spans[phase] + 5)[1:-1]
            )
            nodes[spline.ends[phase] : spline.ends[phase + 1], support.places] = [*points, end, end, end]
    nodes[:3] = start.z[body:], start.dz[body:], start.ddz[body:]
    return Curve(spline, nodes[leaders(spline, task.phases)])


def _arc(scene: Scene, swing: Swing, phase: int, frames: Array, apex: float) -> tuple[Array, Array]:
    """For a swing's four middle control points in one phase: how far along each is, and how far it is lifted, (4, 3).

    It leaves and approaches its supports along their normals, and is the lowest that clears the terrain on the way.
    """
    stays = (swing.before if phase == swing.first else None, swing.after if phase == swing.end - 1 else None)
    normals = np.repeat([np.zeros(3) if stay is None else stay.frame[:3, 2] for stay in stays], 2, axis=0)
    contact, shares = scene.contacts.supports[swing.contact].contact, np.linspace(0, 1, ARC_POINTS)
    weights = BPoly(np.eye(PLACE_DEGREE + 1)[:, None], [0, 1])(shares)
    lift = apex * normals / weights[ARC_POINTS // 2, 3:7].sum()
    if not (all(stays) and scene.scenario.solids):
        return np.array(ADVANCES[0]), lift
    ends = _outline(contact) @ frames[:, :3, :3].mT + frames[:, None, :3, 3]
    wanted = (contact.radius or 0.0) + np.minimum(weights[:, 3:7].sum(1) ** 2 * apex, 0.6 * apex)[:, None] - 1e-3
    best, most = (np.array(ADVANCES[0]), lift), -np.inf
    for rise, advances in itertools.product(RISES, ADVANCES):
        along = weights @ [0, 0, 0, *advances, 1, 1, 1]
        points = ends[0] + along[:, None, None] * (ends[1] - ends[0]) + (weights[:, 3:7] @ (rise * lift))[:, None]
        hit = scene.collision.obstructs(points.reshape(-1, 3), (contact.radius or 0.0) + OBSTACLE_ROOM * apex).mean()
        if (spare := (scene.terrain.distances(points)[0] - wanted).min() - hit) > most + 1e-3:
            best, most = (np.array(advances), rise * lift), spare
        if spare >= 0:
            break
    return best


def _outline(contact: Contact) -> Array:
    """Points all over a contact, in its own frame."""
    grid = np.array(list(itertools.product(np.linspace(-0.55, 0.55, 5), (-0.55, 0.55), [0.0])))
    return grid * [*contact.size, 0] if contact.size else np.zeros((1, 3))

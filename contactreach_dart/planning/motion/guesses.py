"""First guesses of a motion that need no reachable set."""

from __future__ import annotations

import itertools
from dataclasses import replace

import numpy as np

from ...arrays import Array
from ...gravity import GRAVITY
from ...task.manifold import State
from ...task.scene import Scene
from ..plan import STEP
from .motion import Path

PATH_POINTS = 13  # of a straight path
PACE = 4.0  # times sqrt(length / g): the first guess of the time for a unit move of z
GENTLE_PACE = 5.0  # the same for a gentle motion; the centre of mass then accelerates by about 0.05 g at most
GENTLE_SPEED = 0.9  # a gentle motion's mean speed in z, which is about rad/s for a light joint
GENTLE_SHORTEST = 1.0  # s
BRAKING = 2.0  # beats: the first guess of the time to come to rest
IK_STEPS = 4
IK_DAMPING = 0.05  # robot lengths
IK_SPACING = 0.05  # robot lengths


def straight_path(scene: Scene, start: State, end: State) -> Path:
    """A straight line in z to a pose, from rest to rest."""
    ends = ((start.z, end.z), (start.internal, end.internal), (start.q, end.q))
    z, internal, q = (np.linspace(first, last, PATH_POINTS) for first, last in ends)
    return paced(scene, z, internal, scene.manifold.lift(z, q).q)


def bowed(scene: Scene, path: Path, side: Array) -> Path:
    """A path with the same ends, whose middle is moved by ``side`` in z, as far as the contacts can follow."""
    z = path.z + np.outer(np.sin(np.linspace(0, np.pi, len(path.z))), side)
    z = np.where(scene.manifold.lift(z, path.q).closed[:, None], z, path.z)
    return paced(scene, z, path.internal, scene.manifold.lift(z, path.q).q)


def braking_path(scene: Scene, start: State) -> Path:
    """Straight on from a moving state, ever more slowly."""
    times = np.linspace(0, BRAKING * scene.beat, PATH_POINTS)
    z = start.z + np.outer(times[-1] / 8 * (1 - (1 - times / times[-1]) ** 8), start.dz)
    poses = scene.manifold.lift(z, start.q[None])
    z[~poses.closed] = z[poses.closed][-1]
    return Path(times, z, np.tile(start.internal, (len(z), 1)), scene.manifold.lift(z, start.q[None]).q)


def tracked_path(scene: Scene, start: State, track: Array) -> Path:
    """Along an earlier plan's poses, which are a millisecond apart."""
    rows = np.unique(np.linspace(0, len(track) - 1, 4 * PATH_POINTS).round().astype(np.intp))
    q = np.vstack([start.q, track[rows[1:]]])
    return Path(rows * STEP, scene.manifold.coordinates(q), np.tile(start.internal, (len(q), 1)), q)


def traced_path(scene: Scene, start: State, waypoints: Array) -> Path:
    """Follow the output's waypoints by damped inverse kinematics, heeding no constraint."""
    manifold, length = scene.manifold, scene.robot.length
    z, poses = [start.z], [manifold.poses(start.q[None])]
    for begin, end in itertools.pairwise(waypoints):
        for aim in np.linspace(begin, end, int(np.linalg.norm(end - begin) / (IK_SPACING * length)) + 2)[1:]:
            here, pose = z[-1], poses[-1]
            for _ in range(IK_STEPS):
                output, jacobian = pose.point(scene.output)[0], pose.point_jacobian(scene.output)[0]
                gram = jacobian @ jacobian.T + (IK_DAMPING * length) ** 2 * np.eye(len(aim))
                here = here + jacobian.T @ np.linalg.solve(gram, aim - output)
                pose = manifold.lift(here[None], pose.q)
            z.append(here)
            poses.append(pose)
    return paced(scene, np.array(z), np.tile(start.internal, (len(z), 1)), np.vstack([pose.q for pose in poses]))


def paced(scene: Scene, z: Array, internal: Array, q: Array) -> Path:
    """Time poses so that the motion speeds up and slows down smoothly."""
    covered = np.concatenate([[0], np.cumsum(np.linalg.norm(np.diff(z, axis=0), axis=1) + 1e-9)])
    duration = PACE * np.sqrt(scene.robot.length / GRAVITY * (covered[-1] + 0.1))
    return Path(duration * np.arccos(1 - 2 * covered / covered[-1]) / np.pi, z, internal, q)


def ending_at(scene: Scene, path: Path, end: State) -> Path:
    """A path that is bent more and more, so that it ends in a pose."""
    share = (path.times / path.times[-1])[:, None] ** 2
    z, q = (values + share * (last - values[-1]) for values, last in ((path.z, end.z), (path.q, end.q)))
    bent = paced(scene, z, path.internal, scene.manifold.lift(z, q).q)
    return replace(bent, times=path.times * max(bent.times[-1] / path.times[-1], 1.0))


def gentle_duration(scene: Scene, path: Path) -> float:
    """The time in which a path needs neither much acceleration nor much speed."""
    covered = float(np.linalg.norm(np.diff(path.z, axis=0), axis=1).sum())
    return max(GENTLE_PACE * np.sqrt(scene.robot.length / GRAVITY * covered), covered / GENTLE_SPEED, GENTLE_SHORTEST)

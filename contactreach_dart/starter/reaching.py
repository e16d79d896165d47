"""A start pose for an arm, and for any robot a goal that it has been posed at."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.linalg import null_space, qr

from ..arrays import Array
from ..scenario.spec import Contact, Goal, Output, Scenario, Vector
from ..task.collision.model import CollisionModel
from .figure import CENTER_OF_MASS, Figure, corners, on_a_line
from .statics import EFFORT_SHARE, MOST_EFFORT, effort_shares, joint_shares

ARM_POSES = 200  # drawn around the rest pose
ARM_SPREAD = 1.0  # rad, or shares of a sliding joint's range, of those draws at the most
DEXTEROUS = 0.1  # of the arm's length per rad, in the output's hardest direction
USABLE = 0.03  # the same, for a given pose to be kept
RELIEF_STEPS = 13  # positions tried for a locked joint that cannot hold its load
OVERLOAD = 10.0  # weight of too much effort, against a singular pose or a collision
NO_MOTION = 1e-3  # of the output's easiest direction; a direction that is harder does not exist
WAYPOINTS = 4  # poses checked on the way to a goal
HELD_WEIGHT = 100.0  # of the contacts' errors, against the goal's
HELD = 1e-4  # shares of the robot's size; the contacts' error in a pose that keeps them
STAY = 0.01  # weight of staying near the last waypoint
SHARES = (1.0, 0.5, 0.25)  # of the wished distance, tried in turn


def collision_model(figure: Figure, pose: Array, contacts: Sequence[Contact], output: Output) -> CollisionModel:
    """What the planner would keep apart if it started from a pose."""
    figure.put(pose)
    scenario = Scenario(figure.spec, output, Goal(), tuple(contacts), figure.start(pose))
    return CollisionModel(figure.skeleton, scenario, figure.description)


def output_mobility(figure: Figure, contacts: Sequence[Contact], output: Output) -> Array:
    """How the output moves in the present pose, (3, n), for n orthonormal motions that keep the contacts."""
    turning = np.eye(len(figure.spread))[:, : 3 * figure.spec.floating]
    motions = np.hstack([turning, figure.spread[:, figure.free]])
    if contacts:
        motions = motions @ null_space(np.vstack([figure.contact_jacobian(c) for c in contacts]) @ motions, NO_MOTION)
    return np.asarray(figure.slopes(output.link, output.position) @ motions)


def arm_pose(figure: Figure, given: Array, output: Output, length: float) -> tuple[Array, bool]:
    """A pose that can be held, is not singular and is clear of itself, and whether it is the ``given`` one."""
    given, random = _relieved(figure, given), np.random.default_rng(0)
    spread = np.minimum(ARM_SPREAD, (figure.upper - figure.lower) / 2) * figure.free
    steps = random.uniform(-1, 1, (ARM_POSES, len(given))) * np.linspace(0, 1, ARM_POSES)[:, None] ** 0.5
    poses = np.clip(given + np.round(steps * spread, 2), figure.lower, figure.upper)
    values, heights, transforms = [], [], []
    for pose in poses:
        figure.put(pose)
        values.append(np.linalg.svd(output_mobility(figure, (), output), compute_uv=False) / length)
        heights.append(figure.point(output.link, output.position)[2])
        transforms.append(figure.transforms())
    best = np.max(values, axis=0)
    least = np.array(values)[:, max(int(np.sum(best > NO_MOTION * best[0])) - 1, 0)]
    shortfall = np.maximum(1 - least / min(DEXTEROUS, least.max() / 2 or 1), 0)
    shortfall[0] *= least[0] < USABLE
    shortfall += OVERLOAD * np.maximum(effort_shares(figure, poses, ()) / EFFORT_SHARE - 1, 0)
    if shortfall[0]:
        shortfall += np.array(heights) < min(heights[0], 0)  # a table may be there
        shortfall += ~collision_model(figure, given, (), output).free(np.array(transforms))
    return poses[shortfall.argmin()], not shortfall.argmin()


def _relieved(figure: Figure, pose: Array) -> Array:
    """The pose with each locked joint that cannot hold its load, as in an idle arm, turned to where it best can."""
    seen = set()
    while True:
        joint, share = max(
            joint_shares(figure, pose, ()).items(), key=lambda item: item[1], default=(figure.names[0], 0)
        )
        entry = figure.entry(joint)
        if share < EFFORT_SHARE or figure.free[entry] or entry in seen:
            return pose
        seen.add(entry)
        trials, loads = np.tile(pose, (RELIEF_STEPS, 1)), []
        trials[:, entry] += np.linspace(-1, 1, RELIEF_STEPS) * np.pi / 2
        trials = np.clip(trials, figure.lower, figure.upper)
        for trial in trials:
            figure.put(trial)
            loads.append(abs(figure.spread[:, entry] @ figure.skeleton.getGravityForces()))
        pose = trials[np.argmin(loads)] if min(loads) < EFFORT_SHARE * figure.effort[entry - 3] else pose


def choose_goal(
    figure: Figure, start: Array, contacts: Sequence[Contact], output: Output, wishes: Sequence[Vector], size: float
) -> tuple[Output, Goal] | None:
    """The first of some wished offsets, in shares of ``size``, that the robot can be posed along and held at.

    The output keeps only as many axes as it can move in independently.
    """
    collision = collision_model(figure, start, contacts, output)
    _, triangle, order = qr(output_mobility(figure, contacts, output).T, mode="economic", pivoting=True)
    strengths = np.abs(np.diag(triangle))
    axes = sorted(order[: np.count_nonzero(strengths > NO_MOTION * strengths.max(initial=0))].tolist())
    for share in SHARES if axes else ():
        for wish in wishes:
            wanted = share * size * np.array(wish)
            offset = _walk(figure, start, contacts, output, wanted, size, collision)
            if offset is not None and np.linalg.norm(offset[axes]) > np.linalg.norm(wanted) / 2:
                rounded = tuple(round(float(offset[axis]), 3) + 0.0 for axis in axes)
                return replace(output, axes=tuple(axes)), Goal(offset=rounded)
    return None


def _walk(
    figure: Figure,
    pose: Array,
    contacts: Sequence[Contact],
    output: Output,
    offset: Array,
    size: float,
    collision: CollisionModel,
) -> Array | None:
    """How far the output gets toward an offset, or None if a pose on the way is not allowed."""
    tracked = [(output.link, output.position), CENTER_OF_MASS]
    markers = tracked + [corner for contact in contacts for corner in corners(contact, 1.0)]
    weights = np.full((len(markers), 3), HELD_WEIGHT / size)
    weights[0], weights[1] = 1 / size, weights[1] * [1, 1, 0] * on_a_line(contacts)
    figure.put(pose)
    start = figure.points(markers)
    aims, poses = start.copy(), []
    for share in np.linspace(0, 1, WAYPOINTS + 1)[1:]:
        aims[0] = start[0] + share * offset
        pose = figure.fit(markers, lambda points: (weights * (points - aims)).ravel(), pose, figure.free, STAY)
        moved = figure.points(markers) - start
        kept = np.abs(moved[len(tracked) :]).max(initial=0) < HELD * size
        if not (kept and collision.free(figure.transforms()[None])[0]):
            return None
        poses.append(pose)
    return moved[0] if effort_shares(figure, np.array(poses), contacts).max() < MOST_EFFORT else None

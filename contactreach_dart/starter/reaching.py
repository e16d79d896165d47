"""A start pose for an arm, and for any robot a goal that it has been posed at."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.linalg import null_space, qr

from ..arrays import Array
from ..model.collision import CollisionModel
from ..scenario.spec import Contact, Goal, Output, Scenario, Vector
from .figure import Figure
from .statics import EFFORT_SHARE, effort_share

ARM_POSES = 200  # drawn around the rest pose
ARM_SPREAD = 1.0  # rad, or shares of a sliding joint's range, of those draws at the most
DEXTEROUS = 0.1  # of the arm's length per rad, in the output's hardest direction
NO_MOTION = 1e-3  # of the output's easiest direction; a direction that is harder does not exist
WAYPOINTS = 4  # poses checked on the way to a goal
HELD_WEIGHT = 100.0  # of the contacts' errors, against the goal's
HELD = 1e-4  # shares of the robot's size; the contacts' error in a pose that keeps them
STAY = 0.01  # weight of staying near the last waypoint
SHARES = (1.0, 0.5, 0.25)  # of the wished distance, tried in turn
MOST_EFFORT = 0.9  # of a limit, anywhere on the way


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
    linear = (
        figure.jacobian(output.link, output.position)[3:] if output.link else figure.skeleton.getCOMLinearJacobian()
    )
    return np.asarray(linear @ motions)


def arm_pose(figure: Figure, given: Array, output: Output, length: float) -> tuple[Array, bool]:
    """A pose that can be held, is not singular and is clear of itself, and whether it is the ``given`` one."""
    random = np.random.default_rng(0)
    spread = np.minimum(ARM_SPREAD, (figure.upper - figure.lower) / 2) * figure.free
    steps = random.uniform(-1, 1, (ARM_POSES, len(given))) * np.linspace(0, 1, ARM_POSES)[:, None] ** 0.5
    poses = np.clip(given + np.round(steps * spread, 2), figure.lower, figure.upper)
    values, efforts, heights, transforms = [], [], [], []
    for pose in poses:
        figure.put(pose)
        values.append(np.linalg.svd(output_mobility(figure, (), output), compute_uv=False) / length)
        efforts.append(effort_share(figure, ()))
        heights.append(figure.output(output)[2])
        transforms.append(figure.transforms())
    best = np.max(values, axis=0)
    least = np.array(values)[:, max(np.count_nonzero(best > NO_MOTION * best[0]) - 1, 0)]
    shortfall = np.maximum(1 - least / min(DEXTEROUS, least.max() / 2 or 1), 0)
    shortfall += 10 * np.maximum(np.array(efforts) / EFFORT_SHARE - 1, 0)
    if shortfall[0]:
        shortfall += np.array(heights) < min(heights[0], 0)  # a table may be there
        shortfall += ~collision_model(figure, given, (), output).free(np.array(transforms))
    return poses[shortfall.argmin()], not shortfall.argmin()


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

    def corners() -> Array:
        return np.array([figure.point(c.link, at) for c in contacts for at in figure.corners(c, 1.0)]).ravel() / size

    def errors() -> Array:
        balance = figure.skeleton.getCOM()[:2] / size - balanced if on_a_line else []
        return np.concatenate(
            [HELD_WEIGHT * np.append(corners() - held, balance), (figure.output(output) - aim) / size]
        )

    figure.put(pose)
    origin, held, balanced = figure.output(output), corners(), figure.skeleton.getCOM()[:2] / size
    on_a_line = len(contacts) == 2 and not any(contact.size for contact in contacts)
    for share in np.linspace(0, 1, WAYPOINTS + 1)[1:]:
        aim = origin + share * offset
        pose = figure.fit(errors, pose, figure.free, STAY)
        kept = np.abs(corners() - held).max(initial=0) < HELD
        if not (kept and effort_share(figure, contacts) < MOST_EFFORT and collision.free(figure.transforms()[None])[0]):
            return None
    return figure.output(output) - origin

"""An arm on a fixed base: the point at its end, its start pose, and the floor under it."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy.linalg import null_space

from ..arrays import Array
from ..model.collision.pairs import TOUCHING
from ..model.foot.fitting import rounded
from ..model.foot.shape import unit, upright_axes
from ..model.urdf.tree import Tree
from ..scenario.spec import ZERO, Contact, Goal, Output, Scenario
from ..task.collision.model import CollisionModel
from .figure import Figure
from .limbs import TOOL_WORDS, Limb, links_beyond
from .shapes import body_shape
from .statics import EFFORT_SHARE, Holder

ARM_POSES = 200  # drawn around the rest pose
ARM_SPREAD = 1.0  # rad, or shares of a sliding joint's range, of those draws at the most
DEXTEROUS = 0.1  # of the arm's length per rad, in the output's hardest direction
USABLE = 0.03  # the same, for a given pose to be kept
RELIEF_STEPS = 13  # positions tried for a locked joint that cannot hold its load
OVERLOAD = 10.0  # weight of too much effort, against a singular pose or a collision
SAG, SAGGING = 0.02, 0.01  # of the arm's length, from which an elbow is down; and the weight of that, which breaks ties
NO_MOTION = 1e-3  # of the output's easiest direction; a direction that is harder does not exist
STILL = 1e-3  # m per rad; a point that no joint moves faster lies on their axes
USUAL_RIM = 0.1  # m from its axis, of the point that stands for a spinning body with no shapes
HANGING = 0.15  # of the arm's length; one that ends further below its base at rest is mounted above any floor
HEADROOM = 0.1  # of the arm's length, that its end should start above the floor


def tool_point(figure: Figure, tree: Tree, arm: Limb) -> tuple[Output, float]:
    """The point at the end of an arm, and the arm's length in m."""
    figure.put(figure.vector({}))
    wrist = figure.frame(arm.links[0].name)[:3, 3]
    reach = {link.name: float(np.linalg.norm(figure.frame(link.name)[:3, 3] - wrist)) for link in arm.links}
    link = arm.link_named(TOOL_WORDS) or max(arm.links, key=lambda link: reach[link.name])
    # A link's origin on its own joint would not move with that joint.
    output = Output(link.name, ZERO if reach[link.name] else rounded(link.center))
    if np.abs(figure.slopes(output.link, output.position)).max() < STILL:
        axis = unit(np.array(arm.joints[-1].axis))
        out, shape = upright_axes(axis, axis)[:, 0], body_shape(figure.description, tree, arm, arm.links[0].name)[0]
        output = Output(
            arm.links[0].name, rounded(out * (max(shape.reach(out[None])[0], STILL) if shape else USUAL_RIM))
        )
    points = [*(figure.frame(joint.child)[:3, 3] for joint in arm.joints), figure.point(output.link, output.position)]
    slides = sum(min(joint.upper - joint.lower, 1.0) for joint in arm.joints if joint.kind == "prismatic")
    return output, float(np.linalg.norm(np.diff(points, axis=0), axis=1).sum() + slides) or 1.0


def output_mobility(figure: Figure, contacts: Sequence[Contact], output: Output) -> Array:
    """How the output moves in the present pose, (3, n), for n orthonormal motions that keep the contacts."""
    turning = np.eye(len(figure.spread))[:, : 3 * figure.spec.floating]
    motions = np.hstack([turning, figure.spread[:, figure.free]])
    if contacts:
        motions = motions @ null_space(np.vstack([figure.contact_jacobian(c) for c in contacts]) @ motions, NO_MOTION)
    return np.asarray(figure.slopes(output.link, output.position) @ motions)


def arm_pose(
    holder: Holder, arm: Limb, given: Array, output: Output, length: float, floor: float | None
) -> tuple[Array, bool]:
    """A pose that can be held, is not singular and is clear of itself and a floor; and whether it is the given one.

    Over a floor, a pose that is chosen has its elbow up. One with it down cannot reach low without swinging round.
    """
    figure, given, random = holder.figure, _relieved(holder, given), np.random.default_rng(0)
    spread = np.minimum(ARM_SPREAD, (figure.upper - figure.lower) / 2) * figure.free
    steps = random.uniform(-1, 1, (ARM_POSES, len(given))) * np.linspace(0, 1, ARM_POSES)[:, None] ** 0.5
    poses = np.clip(given + np.round(steps * spread, 2), figure.lower, figure.upper)
    values, points, transforms = [], [], []
    for pose in poses:
        figure.put(pose)
        values.append(np.linalg.svd(output_mobility(figure, (), output), compute_uv=False) / length)
        joints = [figure.frame(joint.child)[:3, 3] for joint in arm.joints]
        points.append([*joints, figure.point(output.link, output.position)])
        transforms.append(figure.transforms())
    best = np.max(values, axis=0)
    least = np.array(values)[:, max(int(np.sum(best > NO_MOTION * best[0])) - 1, 0)]
    shortfall = np.maximum(1 - least / min(DEXTEROUS, least.max() / 2 or 1), 0)
    shortfall[0] *= least[0] < USABLE
    shortfall += OVERLOAD * np.maximum(holder.effort_shares(poses, ()) / EFFORT_SHARE - 1, 0)
    if floor is not None:
        shortfall += np.clip(1 - (np.array(points)[:, -1, 2] - floor) / (HEADROOM * length), 0, 1)
    if shortfall[0]:
        figure.put(given)
        scenario = Scenario(figure.spec, output, Goal(), ground=False if floor is None else floor)
        collision = CollisionModel(figure.skeleton, scenario, figure.description)
        shortfall += ~collision.free(np.array(transforms))
        shortfall += (floor is not None) * SAGGING * (_sag(np.array(points)) > SAG * length)
    return poses[shortfall.argmin()], not shortfall.argmin()


def _sag(points: Array) -> Array:
    """How far some joint hangs below the line from the first to the end; ``points`` is (poses, joints + 1, 3)."""
    arms = points - points[:, :1]
    shares = np.vecdot(arms, arms[:, -1:]) / np.vecdot(arms[:, -1:], arms[:, -1:]).clip(STILL**2)
    return np.asarray((shares.clip(0, 1) * arms[:, -1:, 2] - arms[..., 2]).max(1))


def _relieved(holder: Holder, pose: Array) -> Array:
    """The pose with each locked joint that cannot hold its load, as in an idle arm, turned to where it best can."""
    figure, seen = holder.figure, set()
    while True:
        joint, share = max(
            holder.joint_shares(pose, ()).items(), key=lambda item: item[1], default=(figure.names[0], 0)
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


def find_floor(figure: Figure, tree: Tree, arm: Limb, pose: Array, length: float) -> float | None:
    """The height of what the base stands on, or None if in a pose the arm hangs well below that."""
    figure.put(pose)
    standing = figure.solids_of(tree.links.keys() - set(links_beyond(tree, arm.joints[0])))
    floor = rounded([figure.bottoms(standing).min(initial=0.0)])[0]
    end = min(figure.point(link.name, link.center)[2] for link in arm.links)
    return floor if end > floor - HANGING * length else None


def is_above(figure: Figure, tree: Tree, arm: Limb, pose: Array, floor: float) -> bool:
    """Whether all the shapes that an arm moves, and its end, are above a floor in a pose."""
    figure.put(pose)
    end = min(figure.point(link.name, link.center)[2] for link in arm.links)
    return bool(figure.bottoms(figure.solids_of(links_beyond(tree, arm.joints[0]))).min(initial=end) > floor + TOUCHING)

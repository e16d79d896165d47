"""Holding a standing robot's arms out from its hips and legs, so that those have room to step."""

from __future__ import annotations

import itertools
from collections.abc import Sequence

import numpy as np

from ..arrays import Array
from ..model.collision.pairs import Pair
from ..model.foot.shape import unit
from ..model.urdf.tree import Tree
from ..scenario.spec import ZERO
from .figure import Figure
from .legs import Leg
from .limbs import Limb, all_limbs, links_beyond

ROOM = 0.08  # of a leg's length, between a forearm or hand and the hips and legs
SHOULDER_JOINTS = 3  # an arm's first ones, of which one lifts it sideways
UPPER_ARM = 0.35  # of an arm's length; links that begin nearer to the shoulder cannot be taken away from the trunk
LEAST_ARM = 0.2  # of a leg's length; a shorter limb, such as a head, is no arm
LIFT_STEP = 0.1  # rad
LIFT_STEPS = 7


def spread_arms(figure: Figure, tree: Tree, legs: Sequence[Leg], pose: Array) -> Array:
    """The pose with each arm that hangs near the hips or legs lifted sideways until it is clear, if that clears it."""
    length = max(leg.length for leg in legs)
    below = {name for leg in legs for name in links_beyond(tree, leg.joints[0])}
    below |= {leg.joints[0].parent for leg in legs}
    for arm in _arms(tree, legs):
        figure.put(pose)
        shoulder, links = figure.point(arm.joints[0].child, ZERO), links_beyond(tree, arm.joints[0])
        reach = {name: float(np.linalg.norm(figure.point(name, ZERO) - shoulder)) for name in links}
        hand = max(reach, key=lambda name: reach[name])
        lifts = [
            figure.entry(j.name)
            for j in arm.joints[:SHOULDER_JOINTS]
            if j.name in figure.names and j.kind == "revolute"
        ]
        if reach[hand] < LEAST_ARM * length or not lifts:
            continue
        forearm = {name for name in links if reach[name] > UPPER_ARM * reach[hand]}
        pairs = [Pair(a, b) for a, b in itertools.product(figure.solids_of(forearm), figure.solids_of(below))]
        outward = unit((shoulder - figure.points([leg.hip for leg in legs]).mean(axis=0)) * [0, 1, 0])
        rates = outward @ figure.slopes(hand, ZERO) @ figure.spread[:, lifts]
        entry, way = lifts[np.abs(rates).argmax()], np.sign(rates[np.abs(rates).argmax()])
        for step in range(LIFT_STEPS):
            trial = pose.copy()
            trial[entry] = np.clip(pose[entry] + way * step * LIFT_STEP, figure.lower[entry], figure.upper[entry])
            figure.put(trial)
            transforms = figure.transforms()
            if all(pair.between_hulls(pair.placement(transforms)).distance > ROOM * length for pair in pairs):
                pose = trial
                break
    return pose


def _arms(tree: Tree, legs: Sequence[Leg]) -> list[Limb]:
    """The limbs that are no legs, each from where it leaves the trunk: after the last joint that it shares."""
    of_legs = {joint.name for leg in legs for joint in leg.limb.joints}
    limbs = [
        limb for limb in all_limbs(tree) if not any(j.name == leg.joints[0].name for leg in legs for j in limb.joints)
    ]
    arms: dict[str, Limb] = {}
    for limb in sorted(limbs, key=lambda limb: -len(limb.joints)):
        own = tuple(j for j in limb.joints if j.name not in of_legs and not _is_trunk(j.name, limbs))
        if len(own) > 1:
            arms.setdefault(own[0].name, Limb(own, limb.links))
    return list(arms.values())


def _is_trunk(joint: str, limbs: Sequence[Limb]) -> bool:
    """Whether a joint carries a fork into limbs, such as two arms, that is nearer the root than a wrist would be."""
    through = [[each.name for each in limb.joints] for limb in limbs if any(each.name == joint for each in limb.joints)]
    forks = {tuple(names[: SHOULDER_JOINTS + 1]) for names in through if len(names) > SHOULDER_JOINTS}
    return len(forks) > 1

"""Turning a floating base so that the robot stands upright and faces +x, whichever axes its exporter chose."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from scipy.spatial.transform import Rotation

from ..arrays import Array
from ..model.foot.fitting import ANGLE_DIGITS, rounded
from ..model.pose import placement
from ..model.urdf.live import origin_of
from ..scenario.spec import ZERO, Contact, Vector
from .figure import Figure
from .legs import UP, Leg, sprawls

LEANING = 0.3  # rad; a given orientation this near to upright is made upright
FLAT_BODY = 0.2  # hips lie in a plane if they spread across it by less than this share of their spread within it
CLEAR_DROP = 0.3  # of a leg's length; feet this far to one side of the hips show which way is down
TOES = 0.05  # of a sole's length; its centre is at least this far ahead of the ankle if it has a front


def straightened(rpy: Vector) -> Vector:
    """A given orientation without the lean of its trunk."""
    square = np.round(np.array(rpy) / (math.pi / 2)) * math.pi / 2
    return rounded(np.where(np.abs(square - rpy) < LEANING, square, rpy), ANGLE_DIGITS)


def turn_upright(figure: Figure, legs: Sequence[Leg], rest: Array) -> list[str]:
    """Turn the base by right angles until the legs point down and swing along x. Returns a note on each turn."""
    notes = []
    if (down := _down(figure, legs, rest))[2] >= 0:
        axis = np.cross(down, -UP) / 2 if not down[2] else np.eye(3)[0]
        _turn(figure, math.pi * axis)
        way = f"{'+' if down.sum() > 0 else '-'}{'xyz'[np.abs(down).argmax()]}"
        notes.append(f"The legs point along {way} in the URDF, so the base is turned to stand on them.")
    figure.put(rest)
    hips = figure.points([leg.hip for leg in legs])
    across = hips[0] - hips[1] if len(legs) == 2 else figure.axis(legs[0].knee)
    if abs(across[0]) > 2 * abs(across[1]) and not sprawls(figure, legs):
        left = [hip[0] for leg, hip in zip(legs, hips, strict=True) if leg.limb.mentions(("left", "l"))]
        _turn(figure, UP * math.pi / 2 * (-1 if left and np.mean(left) < hips[:, 0].mean() else 1))
        notes.append("The robot faces along y in the URDF, so the base is turned to face along x.")
    return notes


def turn_toes_forward(figure: Figure, legs: Sequence[Leg], feet: Sequence[Contact]) -> list[str]:
    """Turn the base about if, in the present pose, all the soles reach further behind their ankles than ahead."""
    for leg, foot in zip(legs, feet, strict=True):
        if (
            not foot.size
            or (figure.point(foot.link, foot.position) - figure.point(*leg.ankle))[0] > -TOES * foot.size[0]
        ):
            return []
    _turn(figure, UP * math.pi)
    return ["The toes pointed backward, so the base is turned about to face +x."]


def _down(figure: Figure, legs: Sequence[Leg], rest: Array) -> Array:
    """The axis of the world, with its sign, along which the legs point."""
    drop = np.zeros(3)
    for pose in (figure.middle(rest), rest):
        figure.put(pose)
        drop += np.mean([(figure.point(*leg.end) - figure.point(*leg.hip)) / leg.length for leg in legs], axis=0) / 2
    spread = np.ptp(figure.points([leg.hip for leg in legs]), axis=0)
    if len(legs) > 2 and spread.min() < FLAT_BODY * np.median(spread):
        # Legs may be folded any way at zero, so where the hips lie in a plane its normal is the vertical.
        axis = int(spread.argmin())
        clear = abs(drop[axis]) > CLEAR_DROP * (axis == 2)
    else:
        axis = int(np.abs(drop).argmax())
        trunk = np.array(figure.skeleton.getRootBodyNode().getCOM()) - figure.points([leg.hip for leg in legs]).mean(
            axis=0
        )
        is_sitting = axis == 0 and trunk[2] > np.abs(trunk[:2]).max()
        clear = abs(drop[axis]) > CLEAR_DROP and not is_sitting
    return np.eye(3)[axis] * math.copysign(1, drop[axis]) if clear else -UP


def _turn(figure: Figure, rotation_vector: Array) -> None:
    transform = placement(ZERO, figure.base_rpy)
    transform[:3, :3] = np.round(Rotation.from_rotvec(rotation_vector).as_matrix() @ transform[:3, :3]) + 0.0
    figure.turn_base(rounded(origin_of(transform).rpy, ANGLE_DIGITS))

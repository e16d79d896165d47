"""Choosing each leg's contact: the face of its foot that is the sole, or else the ball that it rolls on."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass

import numpy as np

from ..arrays import Array
from ..model.foot.fitting import as_ball, as_rectangle, rounded
from ..model.foot.shape import FootShape, unit, upright_axes
from ..model.foot.sole import Sole, best_first, possible_soles
from ..scenario.spec import Contact
from .figure import Figure
from .legs import FLAT_FOOT_JOINTS, Leg, hang
from .notes import CHECK

FRICTION = 0.7  # rubber on a dry floor
LEAST_SOLE = 0.1  # of the leg's length; a shorter face is the tip of a round foot
USUAL_SOLE = (0.2, 0.1)  # of the leg's length, as on people
NEARLY_LEVEL = 0.05  # rad; a face that the leg can bring this near to level can be stood on
SQUARE = 0.35  # rad; a direction this near to the vertical at rest was meant to be vertical
HALVING_TURN = 2.0  # rad from pointing along the leg, at which a face counts half as much
BESIDE_ANKLE = 0.5  # the same factor for a face that does not reach under the ankle
UNDER_ANKLE = 0.1  # of a face's length; an ankle this far beside it is still over it
ABOVE_ANKLE = 0.005  # of the leg's length; a face that is further above the ankle is the top of the foot
TRIED = 6  # the most faces that a leg tries to lay level


@dataclass(frozen=True)
class Foot:
    """A leg's contact, and what it was guessed from, as a note with ``{links}`` in it."""

    contact: Contact
    basis: str


def guess_foot(figure: Figure, leg: Leg, hung: Array, forward: Array, may_be_flat: bool) -> tuple[Foot, Array]:
    """The foot of a leg that hangs straight down in a pose; and that pose with its sole, if it has one, level.

    A round foot is only a point at the leg's tip here: `roll_on` fits its ball once the stance is known.
    """
    contact = Contact(re.sub(r"\W", "_", leg.link, flags=re.ASCII), leg.link, FRICTION, rounded(leg.tip))
    if may_be_flat and leg.shape and (found := _find_sole(figure, leg, leg.shape, hung, forward)):
        sole, pose = found
        contact = as_rectangle(contact, *sole.rectangle(forward @ figure.frame(leg.link)[:3, :3]))
        basis = f"On {{links}}: the flat underside of its {leg.shapes} shapes."
        if sole.is_line:
            basis = f"{CHECK}On {{links}}: a very narrow sole, since its {leg.shapes} shapes touch only along a line."
        return Foot(contact, basis), pose
    if leg.shape:
        return Foot(contact, f"On {{links}}: the ball or point on which its {leg.shapes} shapes roll."), hung
    if not may_be_flat or len(leg.joints) < FLAT_FOOT_JOINTS:
        basis = "a point, INVENTED at the end of the leg, since the foot has no shapes: measure where it touches."
        return Foot(contact, f"{CHECK}On {{links}}: {basis}"), hung
    figure.put(hung)
    up = figure.frame(leg.link)[2, :3]
    up = np.round(up) + 0.0 if np.abs(up).max() > math.cos(SQUARE) else up
    pose, frame = hang(figure, leg, hung, forward, up), np.eye(4)
    ahead = forward @ figure.frame(leg.link)[:3, :3]
    frame[:3, :3] = upright_axes(up, np.round(ahead) if np.abs(ahead).max() > math.cos(SQUARE) else ahead)
    basis = "a sole of the usual size, INVENTED since the foot has no shapes: measure it."
    return Foot(as_rectangle(contact, frame, leg.length * np.array(USUAL_SOLE)), f"{CHECK}On {{links}}: {basis}"), pose


def roll_on(figure: Figure, leg: Leg, contact: Contact) -> Contact:
    """A round foot's contact as the ball that fits it in the present pose. Any other stays as it is."""
    if contact.size or leg.shape is None:
        return contact
    rotation = figure.frame(leg.link)[:3, :3]
    axis = figure.axis(leg.limb.joints[-1] if leg.has_wheel else leg.knee)
    return as_ball(contact, leg.shape, rotation[2], axis @ rotation)


def _find_sole(figure: Figure, leg: Leg, shape: FootShape, hung: Array, forward: Array) -> tuple[Sole, Array] | None:
    """The likeliest face that the leg can lay level, and the pose in which it does; the figure is left in that pose.

    A face is likely if it is large, lies under the ankle, and looks away from the hip at rest or in mid-range.
    """
    along_leg = []
    for pose in (figure.middle(hung), hung):
        figure.put(pose)
        along_leg.append(unit(figure.point(*leg.hip) - figure.point(*leg.end)) @ figure.frame(leg.link)[:3, :3])
    transform = figure.frame(leg.link)
    ankle = (figure.point(*leg.ankle) - transform[:3, 3]) @ transform[:3, :3]
    soles, weights = [], []
    for sole in possible_soles(shape, [transform[2, :3], along_leg[0]]):
        turns = np.arccos(np.clip(np.array(along_leg) @ sole.up, -1, 1))
        is_below = shape.bottom(sole.up) < ankle @ sole.up + ABOVE_ANKLE * leg.length
        if is_below and (leg.has_ankle or turns[1] < SQUARE) and sole.length > LEAST_SOLE * leg.length:
            beside = sole.overhang(ankle[None]) > UNDER_ANKLE * sole.length
            soles.append(sole)
            weights.append((BESIDE_ANKLE if beside else 1) / (1 + turns.min() / HALVING_TURN))
    for sole in best_first(soles, weights)[:TRIED]:
        pose = hang(figure, leg, hung, forward, sole.up)
        hangs = unit(figure.point(*leg.hip) - figure.point(*leg.end))[2] > math.cos(SQUARE)
        if figure.frame(leg.link)[2, :3] @ sole.up > math.cos(NEARLY_LEVEL) and (hangs or not leg.has_ankle):
            return sole, pose
    return None

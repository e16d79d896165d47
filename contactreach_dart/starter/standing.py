"""Standing a legged robot up: which way it faces, what its feet are, and its stance."""

from __future__ import annotations

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Array
from ..model.foot.shape import unit
from ..model.urdf.tree import Tree, unused_name
from ..scenario.spec import ZERO, Contact
from .arms import spread_arms
from .facing import straightened, turn_toes_forward, turn_upright
from .figure import Figure, on_a_line
from .legs import FLAT_FOOT_JOINTS, UP, Leg, hang_all, measure_legs, sprawls
from .limbs import Limb
from .notes import CHECK, Notes, pose_note, quoted
from .soles import FRICTION, Foot, guess_foot
from .srdf import NamedPose
from .stance import Stander
from .statics import Holder

NEGLIGIBLE = 0.01  # share of an effort limit that is not worth a note
BENT = 0.05  # of a leg's length; a knee this far from the line between its hip and ankle is bent
BASE_HEIGHT = 2  # its entry in a figure's vector


@dataclass(frozen=True)
class Standing:
    """A robot on its feet. ``length`` is that of a leg, and ``ground`` the height of the supports, both in m."""

    pose: Array
    contacts: tuple[Contact, ...]
    length: float
    ground: float


def stand(
    holder: Holder, tree: Tree, limbs: Sequence[Limb], wheels: Collection[str], named: NamedPose | None, notes: Notes
) -> Standing:
    """Stand a figure on some limbs, from a ``named`` pose if there is one. Its passive joints are those of a rig."""
    figure, given = holder.figure, named.joints if named else {}
    figure.put(rest := figure.vector(given))
    legs = measure_legs(figure, tree, limbs, {*wheels, *figure.spec.passive})
    forward, lift, may_turn = np.eye(3)[0], BASE_HEIGHT, False
    if not figure.spec.floating:
        rig = [joint for joint in limbs[0].joints if joint.name in figure.spec.passive and joint.kind == "prismatic"]
        lift = figure.entry(max(rig, key=lambda joint: abs(figure.axis(joint)[2])).name)
        forward = np.eye(3)[np.abs(figure.axis(legs[0].knee)[:2]).argmin()]
    elif named and named.base_rpy:
        figure.turn_base(straightened(named.base_rpy))
    else:
        notes["start"] += turn_upright(figure, legs, figure.vector(given, room=False))
        may_turn = True
    feet, upright = _feet(figure, legs, rest, forward)
    if may_turn and (turned := turn_toes_forward(figure, legs, [foot.contact for foot in feet])):
        notes["start"] += turned
        feet, upright = _feet(figure, legs, rest, forward)
    stander = Stander(holder, legs, [foot.contact for foot in feet], upright, forward, lift)
    stance = settled = stander.settle(rest) if named else None
    if stance is None or stance.shortfall:
        searched = stander.search(rest if named else None)
        stance = searched if stance is None or searched.shortfall < stance.shortfall else stance
    notes["start"].append(pose_note(named, stance is settled, "with bent knees and the weight between the feet"))
    if len(legs) <= 2 and not np.array_equal(spread := spread_arms(figure, tree, legs, stance.pose), stance.pose):
        wider = stander.finish(spread, centered=stance is not settled)
        if wider.shortfall <= stance.shortfall + NEGLIGIBLE:
            stance = wider
            notes["start"].append("The arms are held out, clear of the hips and legs.")
    if math.isinf(stance.effort):
        problem = "No pose was found that stands on level ground; this is the nearest. Mend it by hand."
        notes["start"].append(CHECK + problem)
    elif stance.effort > NEGLIGIBLE:
        notes["start"].append(f"Holding it takes {stance.effort:.0%} of the hardest-pressed motor's limit.")
    figure.put(stance.pose)
    if len(legs) == 2 and math.prod(_knee_ahead(figure, leg, forward) for leg in legs) < 0:
        knees = quoted(leg.knee.name for leg in legs)
        notes["start"].append(f"{CHECK}The knees {knees} bend opposite ways. Are the limits of one of them mirrored?")
    notes["contacts"] += _contact_notes(feet)
    if on_a_line(stance.contacts) and figure.spec.floating:
        problem = "Two points cannot keep a robot from toppling; if it has soles, give each a size."
        notes["contacts"].append(CHECK + problem)
    contacts: list[Contact] = []
    for contact in stance.contacts:
        contacts.append(replace(contact, name=unused_name(contact.name, {other.name for other in contacts})))
    return Standing(stance.pose, tuple(contacts), stander.length, stander.ground)


def _feet(figure: Figure, legs: Sequence[Leg], rest: Array, forward: Array) -> tuple[list[Foot], Array]:
    """Each leg's foot, and the pose in which the legs hang with their soles level. The figure is left in it."""
    figure.put(rest)
    pose, feet = rest if sprawls(figure, legs) else hang_all(figure, legs, rest, forward), []
    for leg in legs:
        may_be_flat = not leg.has_wheel and (len(legs) <= 2 or len(leg.joints) >= FLAT_FOOT_JOINTS)
        foot, pose = guess_foot(figure, leg, pose, forward, may_be_flat)
        feet.append(foot)
    figure.put(pose)
    return feet, pose


def _knee_ahead(figure: Figure, leg: Leg, forward: Array) -> int:
    """1 if a knee is clearly ahead of the line from its hip to its ankle, -1 if it is behind it, and else 0."""
    hip, knee, end = figure.points([(leg.thigh.child, ZERO), (leg.knee.child, ZERO), leg.end])
    ahead = np.cross(unit(hip - end), knee - end) @ np.cross(UP, forward) / leg.length
    return int(np.sign(ahead)) if abs(ahead) > BENT else 0


def _contact_notes(feet: Sequence[Foot]) -> list[str]:
    notes = [
        basis.format(links=quoted(foot.contact.link for foot in feet if foot.basis == basis))
        for basis in dict.fromkeys(foot.basis for foot in feet)
    ]
    notes.append(f"A friction of {FRICTION} is that of rubber on a dry floor.")
    return notes

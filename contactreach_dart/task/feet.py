"""Holding a scenario's contacts against the robot's own shapes, and against what they are said to stand on."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..arrays import Array, Skeleton
from ..model.collision.solids import link_solids
from ..model.foot.fitting import as_ball, as_rectangle
from ..model.foot.shape import FootShape, foot_shape, unit
from ..model.foot.sole import LINE_WIDTH, Sole, best_first, possible_soles
from ..model.pose import is_floating, placement, support_frame, surface_frame
from ..scenario.spec import ZERO, Contact, Scenario
from .collision.obstacles import FACING_UP, build_barriers, find_ground
from .terrain import ON_FACE, Terrain

GAP = 0.005  # of the robot's size; a contact this near to a surface is on it, as links keep about as far from others
LEAST_GAP = 0.002  # m; the same for a small robot, whose figures are typed to the millimetre
OVERHANG = 0.1  # share of a rectangle's length and width that may overhang: the planner's margin leaves it unused
SAME_SOLE = 0.5  # rad between a rectangle and a face of the foot that it may have been meant for
LEAST_SOLE = 0.2  # of a rectangle's length; a shorter face is the tip of a round foot
HEADROOM = 0.1  # m over a face of the terrain that a foot needs
WAY_OUT = "If it is the shapes that are wrong, set 'robot.feet: declared'."


@dataclass(frozen=True)
class Misfit:
    """A contact that does not lie on its link's collision shapes.

    Attributes:
        contact: Its name.
        sentence: Names it, the measured fault and the contact that would fit.
        changes: That contact, as dotted scenario keys and their new values for ``--set``; None removes a key.
    """

    contact: str
    sentence: str
    changes: dict[str, Any]


def check_feet(skeleton: Skeleton, scenario: Scenario) -> list[Misfit]:
    """The contacts that overhang the shapes that move with their links, float off them or are sunk into them.

    The skeleton must be in its start pose. A link with no shapes is not judged, nor any with ``robot.feet: declared``.
    """
    if scenario.robot.feet == "declared" or not scenario.contacts:
        return []
    solids, tolerance, misfits = link_solids(skeleton)[0], _tolerance(skeleton), []
    for contact in scenario.contacts:
        if (shape := foot_shape(skeleton, solids, contact.link, scenario.robot.locked)) is None:
            continue
        check = _check_rectangle if contact.size else _check_point
        fault, fitting = check(skeleton, scenario, contact, shape, tolerance)
        if fault:
            sentence = f"Contact '{contact.name}' {fault}. What fits link '{contact.link}' is {_describe(fitting)}."
            misfits.append(Misfit(contact.name, f"{sentence} {WAY_OUT}", _changes(contact, fitting)))
    return misfits


def support_warnings(skeleton: Skeleton, scenario: Scenario) -> list[str]:
    """Sentences on contacts that start in the terrain or on nothing, and on a fixed base with no floor.

    A contact is judged only where the scenario says what there is to stand on, and only if its support faces up.
    """
    ground = find_ground(skeleton, scenario)
    if isinstance(scenario.ground, bool) and not scenario.terrain:
        if ground is not None or not scenario.ground or is_floating(skeleton):
            return []
        return [
            "The base is fixed and there is no floor, so links may swing below it. Give the floor's height as "
            "'ground', or set 'ground: false' if there is none."
        ]
    tolerance, touching = _tolerance(skeleton), [contact for contact in scenario.contacts if contact.touching]
    frames = {contact.name: surface_frame(support_frame(skeleton, contact), contact) for contact in touching}
    off_ground = {
        name: frame[:3, 3]
        for name, frame in frames.items()
        if frame[2, 2] > FACING_UP and (ground is None or abs(frame[2, 3] - ground) > tolerance)
    }
    terrain = Terrain(scenario, None, HEADROOM)
    depths = {contact.name: terrain.depth(contact, support_frame(skeleton, contact)) for contact in touching}
    sunk = {name: depth for name, depth in depths.items() if depth > ON_FACE and (scenario.steps or scenario.gait)}
    warnings = [
        f"Contact '{name}' starts {depth * 1e3:.1f} mm inside the terrain, and cannot step from there. Raise the start "
        "pose, or lower the terrain by its 'center'."
        for name, depth in sunk.items()
    ]
    off_ground = {name: p for name, p in off_ground.items() if name not in sunk and terrain.distances(p)[0] > tolerance}
    barriers = build_barriers(scenario, tolerance) if off_ground else []
    for name, point in off_ground.items():
        if any(barrier.within(point[None], tolerance)[0] for barrier in barriers):
            continue
        where = f"at {_numbers(point.round(3) + 0.0)}, which is on no terrain"
        if ground is not None:
            where = f"{abs(point[2] - ground):.3g} m {'above' if point[2] > ground else 'below'} the ground"
            where += ", and on no terrain" if scenario.terrain else ""
        remedy = "Change the start pose, or what it stands on; the plan takes a support there for granted."
        warnings.append(f"Contact '{name}' has nothing under it: it starts {where}. {remedy}")
    return warnings


def _tolerance(skeleton: Skeleton) -> float:
    origins = [body.getWorldTransform().translation() for body in skeleton.getBodyNodes() if body.getMass()]
    return max(GAP * float(np.linalg.norm(np.ptp(origins, axis=0))), LEAST_GAP)


def _check_rectangle(
    skeleton: Skeleton, _: Scenario, contact: Contact, shape: FootShape, tolerance: float
) -> tuple[str, Contact]:
    """What is wrong with a rectangle, or nothing; and the contact that fits."""
    frame, size = placement(contact.position, contact.rpy), np.array(contact.size)
    forward, up, center = frame[:3, 0], frame[:3, 2], frame[:3, 3]
    own = Sole(shape, up)
    corners = np.array([[1, 1], [1, -1], [-1, 1], [-1, -1]]) * size / 2 @ frame[:3, :2].T
    overhangs = own.overhang(center + (1 - OVERHANG) * corners) > LINE_WIDTH * own.length * own.is_line
    gap = _gap_fault(shape.bottom(up) - float(center @ up), tolerance)
    if not (overhangs or gap):
        return "", contact
    near = [sole for sole in possible_soles(shape, [up]) if sole.up @ up > math.cos(SAME_SOLE)]
    sole = best_first([own, *near])[0]
    if sole.length < LEAST_SOLE * size.max():
        fault = f"is a rectangle of {size[0]:g} x {size[1]:g} m, but its link's collision shapes have no sole there"
        return fault, as_ball(contact, shape, up, _rolling_axis(skeleton, contact))
    faults = [gap] if gap else []
    if overhangs and sole.overhang(center + (1 - OVERHANG) * corners) <= 0:
        faults.append(f"is tilted by {math.acos(min(float(sole.up @ up), 1)):.2g} rad against the sole")
    elif overhangs:
        faults.append(f"overhangs the sole by {sole.overhang(center + corners):.3g} m")
    return " and ".join(faults), as_rectangle(contact, *sole.rectangle(forward))


def _check_point(
    skeleton: Skeleton, scenario: Scenario, contact: Contact, shape: FootShape, tolerance: float
) -> tuple[str, Contact]:
    """What is wrong with a point or a ball, or nothing; and the contact that fits."""
    center, radius = np.array(contact.position), contact.radius or 0.0
    outward = shape.distance(center)[1]
    rotation = skeleton.getBodyNode(contact.link).getWorldTransform().rotation()
    # How a free contact will be turned when it lands is not known, so it is held against the nearest surface.
    up = np.array(contact.normal) @ rotation if contact.touching else -outward
    fitting = as_ball(contact, shape, up, _rolling_axis(skeleton, contact))
    height = shape.bottom(up) - (center @ up - radius)
    beside = float(np.linalg.norm(np.cross(center - fitting.position, up)))
    if abs(height) > tolerance:
        # Where the ground is laid at the contacts and none moves, any point of a round foot may stand for it.
        in_place = scenario.ground is True and not (scenario.steps or scenario.gait or scenario.terrain)
        is_within = not radius and np.linalg.norm(center - fitting.position) <= (fitting.radius or 0.0) + tolerance
        return "" if in_place and is_within else _gap_fault(height, tolerance), fitting
    if beside > tolerance and shape.distance(center - radius * up)[0] > tolerance:
        return f"is {beside:.3g} m beside the place where its link's collision shapes touch the support", fitting
    return "", contact


def _gap_fault(height: float, tolerance: float) -> str:
    """For shapes whose lowest point is ``height`` above a contact's support."""
    if abs(height) <= tolerance:
        return ""
    if height > 0:
        return f"floats {height:.3g} m off its link's collision shapes"
    return f"is sunk {-height:.3g} m into its link's collision shapes"


def _rolling_axis(skeleton: Skeleton, contact: Contact) -> Array:
    """The axis, in a contact's link, of the nearest revolute joint above it."""
    link = body = skeleton.getBodyNode(contact.link)
    while body and body.getParentJoint().getType() != "RevoluteJoint":
        body = body.getParentBodyNode()
    axis = body.getWorldTransform().rotation() @ body.getParentJoint().getAxis() if body else np.eye(3)[1]
    return unit(axis @ link.getWorldTransform().rotation())


def _describe(contact: Contact) -> str:
    place = f"at {_numbers(contact.position)}"
    if contact.size:
        turned = f", with rpy {_numbers(contact.rpy)}" if any(contact.rpy) else ""
        return f"a sole of {contact.size[0]:g} x {contact.size[1]:g} m {place}{turned}"
    return f"a ball of radius {contact.radius:g} m {place}" if contact.radius else f"a point {place}"


def _numbers(values: Iterable[float]) -> str:
    return f"[{', '.join(f'{value:g}' for value in values)}]"


def _changes(contact: Contact, fitting: Contact) -> dict[str, Any]:
    changes = {}
    for key in ("position", "size", "rpy", "radius"):
        if (value := getattr(fitting, key)) != getattr(contact, key):
            removed = key == "rpy" and value == ZERO
            changes[f"contacts.{contact.name}.{key}"] = (
                None if removed else list(value) if isinstance(value, tuple) else value
            )
    return changes

"""Reading a ``<joint>``: its axis, limits, losses and mimic rule."""

from __future__ import annotations

import math

from ...errors import suggest
from ..description import Mimic
from .document import Element
from .links import read_origin
from .tree import NO_BOUND, Joint

KINDS = ("fixed", "revolute", "continuous", "prismatic", "floating")
UNIT_ROUNDING = 1e-15  # an axis this near to unit length is kept as written, so that reading twice changes nothing


def read_joint(element: Element) -> Joint:
    """A joint. A continuous one becomes revolute with infinite position limits."""
    name, kind = element.name(), element.text("type")
    if kind == "planar":
        raise element.error("planar joints are not supported", "Write it as two prismatic joints and a continuous one.")
    if kind not in KINDS:
        raise element.error(f"'{kind}' is not a type of joint", suggest(kind, KINDS))
    parent, child = element.require("parent").text("link"), element.require("child").text("link")
    joint = Joint(name, kind.replace("continuous", "revolute"), parent, child, read_origin(element), line=element.line)
    if kind in ("fixed", "floating"):
        return joint
    if axis := element.first("axis"):
        direction = axis.numbers("xyz", 3, joint.axis)
        if not (length := math.hypot(*direction)):
            raise axis.error("has no direction", 'Give one, such as xyz="0 0 1".')
        joint.axis = direction if abs(length - 1) < UNIT_ROUNDING else tuple(part / length for part in direction)
    if limit := element.first("limit"):
        _read_limits(limit, joint, bounded=kind != "continuous")
    elif kind != "continuous":
        element.warn("has no <limit>, so its position, speed and effort are unlimited; robot.limits can bound them.")
    if dynamics := element.first("dynamics"):
        joint.damping, joint.friction = dynamics.number("damping", 0.0), dynamics.number("friction", 0.0)
        if min(joint.damping, joint.friction) < 0:
            raise dynamics.error("has a negative damping or friction", "Give 0 or more.")
    if mimic := element.first("mimic"):
        joint.mimic = Mimic(mimic.text("joint"), mimic.number("multiplier", 1.0), mimic.number("offset", 0.0))
    return joint


def _read_limits(limit: Element, joint: Joint, bounded: bool) -> None:
    absent = []
    for name in ("velocity", "effort"):
        value = limit.number(name, 0.0, bounded=False)
        if value <= 0:  # exporters write 0, and Gazebo -1, for no limit
            absent.append(name)
        else:
            setattr(joint, name, value)
    if absent:
        limit.warn(f"gives no {' or '.join(absent)} above 0, so none applies; robot.limits can set it.")
    if not bounded:
        return
    lower, upper = (limit.number(name, 0.0, bounded=False) for name in ("lower", "upper"))
    if lower > upper or lower >= NO_BOUND or upper <= -NO_BOUND:
        raise limit.error(f"no position lies between lower={lower:g} and upper={upper:g}", "Put the smaller in lower.")
    if lower == upper:
        limit.warn(f"lower and upper are both {lower:g}, so the joint cannot move; robot.limits can give it a range.")
    joint.lower = lower if lower > -NO_BOUND else -math.inf
    joint.upper = upper if upper < NO_BOUND else math.inf

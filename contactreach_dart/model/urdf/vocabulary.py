"""Refusing what a URDF says about the model in words that the reader does not know."""

from __future__ import annotations

import difflib
import re
from collections.abc import Iterable

from ...errors import suggest
from .document import Element

VERSIONS = ("1.0", "1.1", "1.2")
MISSPELT = 0.8  # difflib's similarity from which an unknown word is taken for a known one that is absent

# Every attribute of these places or sizes something, so no other can be passed over.
_CLOSED = {
    "origin": ("xyz", "rpy", "quat_xyzw"),
    "axis": ("xyz",),
    "mass": ("value",),
    "inertia": ("ixx", "ixy", "ixz", "iyy", "iyz", "izz", "iyx", "izx", "izy"),
    "box": ("size",),
    "sphere": ("radius",),
    "cylinder": ("radius", "length"),
    "capsule": ("radius", "length"),
    "mesh": ("filename", "scale"),
    "mimic": ("joint", "multiplier", "offset"),
    "inertial": (),
    "geometry": (),
}
# Vendors add figures for their own drivers to these, such as a motor's current.
_OPEN = {"limit": ("lower", "upper", "effort", "velocity"), "dynamics": ("damping", "friction")}
_CHILDREN = {
    "robot": ("link", "joint"),
    "link": ("inertial", "collision"),
    "inertial": ("origin", "mass", "inertia"),
    "collision": ("origin", "geometry"),
    "geometry": ("box", "sphere", "cylinder", "capsule", "mesh"),
    "joint": ("origin", "axis", "limit", "dynamics", "mimic"),
}
_RATE_LIMITS = ("acceleration", "deceleration", "jerk")  # of URDF 1.2
_UNMODELLED = re.compile(r"stiffness|armature|rotor_inertia")  # springs and motor inertia, as simulators name them
_LOOPS = ("loop", "loop_joint", "constraint", "coupling", "drake:ball_constraint", "drake:linear_bushing_rpy")
_ZEROS = re.compile(r"[-+0.,\s]*")


def check_vocabulary(robot: Element) -> None:
    """Refuse an unknown version, and each attribute or element that would change the model if it were understood."""
    written = robot.attributes.get("version", "").strip() or VERSIONS[0]
    version = ".".join([*written.split("."), "0"][:2])
    if version not in VERSIONS:
        remedy = f"Export it in one of the versions {', '.join(VERSIONS)}."
        raise robot.error(f'version="{written[:20]}" is not a known version of URDF', remedy)
    for child in robot.children:
        if child.tag in _LOOPS:
            remedy = "Remove it, and tie the joints of the loop together with <mimic>."
            raise child.error("closes a kinematic loop, which is not supported", remedy)
    _check(robot, version)


def _check(element: Element, version: str) -> None:
    for name, value in element.attributes.items():
        # A prefix marks another tool's attribute, and zeros ask for nothing, as in <axis rpy="0 0 0">.
        if ":" not in name and name != "name" and not _ZEROS.fullmatch(value):
            _check_attribute(element, name, version)
    known = _CHILDREN.get(element.tag, ())
    for child in element.children:
        if child.tag in known:
            _check(child, version)
        elif child.tag.startswith("xacro:"):
            raise child.error("is xacro that was not expanded", "Declare xmlns:xacro on <robot>.")
        elif child.tag == "pose" and "origin" in known:
            raise child.error("belongs to SDF, and would be ignored", 'Write <origin xyz="..." rpy="..."/>.')
        elif element.tag != "geometry" and (meant := _meant(child.tag, known, (c.tag for c in element.children))):
            raise child.error("is not an element of URDF here", f"Did you mean <{meant}>?")


def _check_attribute(element: Element, name: str, version: str) -> None:
    if name == "quat_xyzw" and element.tag == "origin" and version == "1.0":
        raise element.error("quat_xyzw needs URDF 1.1, and ROS ignores it in 1.0", 'Add version="1.1" to <robot>.')
    if name not in _CLOSED.get(element.tag, (name,)):
        remedy = f"Remove it if it changes nothing. {suggest(name, _CLOSED[element.tag])}"
        raise element.error(f"the attribute '{name}' is not known, and may change the model", remedy)
    if name in _OPEN.get(element.tag, (name,)):
        return
    if name in _RATE_LIMITS and version != "1.2":
        element.warn(f"its {name} is ignored, as it is in ROS before URDF 1.2.")
    elif name in _RATE_LIMITS or _UNMODELLED.search(name):
        raise element.error(f"its {name} is not supported, so a plan would disregard it", "Remove it to plan without.")
    elif meant := _meant(name, _OPEN[element.tag], element.attributes):
        raise element.error(f"the attribute '{name}' is not known", f"Did you mean '{meant}'?")


def _meant(word: str, known: Iterable[str], present: Iterable[str]) -> str | None:
    """The known word, of those that are not present, for which ``word`` is a slip."""
    absent = sorted(set(known).difference(present))
    return next(iter(difflib.get_close_matches(word.lower(), absent, 1, MISSPELT)), None)

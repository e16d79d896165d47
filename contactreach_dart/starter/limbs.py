"""Telling legs from arms, by the words in their names and by where they end."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass

from ..model.urdf.inertia import rigid_bodies
from ..model.urdf.tree import Joint, Link, Tree

FOOT_WORDS = ("sole", "foot", "paw", "contact", "tip", "toe")  # the likeliest first
LEG_WORDS = ("sole", "foot", "paw", "ankle", "knee", "leg", "thigh", "calf", "shin", "shank", "tibia", "femur")
FINGER_WORDS = (
    "finger",
    "fingertip",
    "gripper",
    "jaw",
    "thumb",
    "index",
    "middle",
    "ring",
    "little",
    "pinky",
    "knuckle",
)
WHEEL_WORDS = ("wheel", "caster", "rotor", "propeller")
NOT_LEG_WORDS = (*FINGER_WORDS, *WHEEL_WORDS, "arm", "elbow", "wrist", "hand", "head", "tail")
TOOL_WORDS = ("tcp", "tool", "effector", "eef", "ee", "tip", "hand", "gripper", "flange")  # the likeliest first


@dataclass(frozen=True)
class Limb:
    """The movable joints from the root to a rigid body, and the links of that body, the joint's child first."""

    joints: tuple[Joint, ...]
    links: tuple[Link, ...]

    def link_named(self, wanted: Iterable[str]) -> Link | None:
        """The last body's link with the first of some words in its name; of several, the most plainly named."""
        for word in wanted:
            if found := [link for link in self.links if mentions(link.name, [word])]:
                return min(found, key=lambda link: len(link.name))
        return None

    def mentions(self, wanted: Iterable[str]) -> bool:
        """Whether any joint or link along the limb is named with one of some words."""
        names = [name for joint in self.joints for name in (joint.name, joint.child)]
        return mentions(" ".join(names + [link.name for link in self.links]), wanted)


def mentions(name: str, wanted: Iterable[str]) -> bool:
    """Whether a name such as ``LAnkle_roll2`` has one of some words."""
    words = {word.lower() for word in re.findall(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])", name)}
    return not words.isdisjoint(wanted)


def all_limbs(tree: Tree) -> list[Limb]:
    """A limb for each movable joint, ending at that joint."""
    bodies = rigid_bodies(tree)
    chains: dict[str, tuple[Joint, ...]] = {tree.root.name: ()}
    for joint in tree.joints:
        chains[joint.child] = chains[joint.parent] + (() if joint.kind == "fixed" else (joint,))
    return [Limb(chains[name], tuple(link for link, _ in body)) for name, body in bodies.items() if chains[name]]


def find_legs(tree: Tree, heights: dict[str, float]) -> list[Limb]:
    """Two or more legs, or none. ``heights`` are of each link's centre of mass at rest, above the robot's."""
    if tree.root.name == "world" and not any(link.mass for link, _ in rigid_bodies(tree)["world"]):
        return []
    limbs = [limb for limb in all_limbs(tree) if len(limb.joints) > 1]
    limbs = [limb for limb in limbs if not _is_toe(limb, limbs)]
    inner = {joint.name for limb in limbs for joint in limb.joints[:-1]}
    ends = [limb for limb in limbs if limb.joints[-1].name not in inner]
    legs = [limb for limb in ends if limb.mentions(LEG_WORDS) and not limb.mentions(FINGER_WORDS)]
    if not legs:
        legs = [limb for limb in ends if not limb.mentions(NOT_LEG_WORDS) and heights[limb.links[0].name] < 0]
    return legs if len(legs) > 1 else []


def find_arm(tree: Tree) -> Limb | None:
    """The longest limb, without its fingers; a head or a wheel only if there is nothing else."""
    limbs = all_limbs(tree)
    branches = Counter(limb.joints[-2].name if len(limb.joints) > 1 else "" for limb in limbs)

    def is_aside(limb: Limb, index: int) -> bool:
        joint, forks = limb.joints[index], branches[limb.joints[index - 1].name if index else ""] > 1
        # A lone joint named "hand" is a wrist; among others on one palm it is a finger.
        return bool(joint.mimic) or mentions(joint.name, (*FINGER_WORDS, *WHEEL_WORDS, "head", *["hand"] * forks))

    arms = [limb for limb in limbs if not any(is_aside(limb, index) for index in range(len(limb.joints)))]
    return max(arms or limbs, key=lambda limb: len(limb.joints), default=None)


def carried_mass(tree: Tree) -> dict[str, float]:
    """By joint, the share of the robot's mass that lies beyond it."""
    beyond = {name: link.mass for name, link in tree.links.items()}
    for joint in reversed(tree.joints):
        beyond[joint.parent] += beyond[joint.child]
    return {joint.name: beyond[joint.child] / beyond[tree.root.name] for joint in tree.joints}


def _is_toe(limb: Limb, limbs: list[Limb]) -> bool:
    """Whether a limb goes on past a flat foot, which is then the one to stand on."""
    before = [other for other in limbs if other.joints == limb.joints[: len(other.joints)] and other is not limb]
    has_foot = any(other.link_named(("sole", "foot")) for other in before)
    return has_foot and mentions(limb.links[0].name, ("toe", "toes", "heel"))

"""Telling legs from arms, by the words in their names and by where they end."""

from __future__ import annotations

import math
import re
from collections import Counter
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.spatial.transform import Rotation

from ..arrays import Array
from ..model.pose import placement
from ..model.urdf.inertia import rigid_bodies
from ..model.urdf.tree import Joint, Link, Tree

FOOT_WORDS = ("sole", "foot", "paw", "contact", "tip", "toe")  # the likeliest first
LEG_WORDS = ("sole", "foot", "paw", "ankle", "knee", "leg", "thigh", "calf", "shin", "shank", "tibia", "femur")
GRIPPER_WORDS = ("finger", "fingertip", "gripper", "jaw", "thumb", "index", "pinky", "knuckle")
FINGER_WORDS = (*GRIPPER_WORDS, "middle", "ring", "little")  # a leg may be a middle one too
WHEEL_WORDS = ("wheel", "caster", "rotor", "propeller")
ARM_WORDS = ("arm", "elbow", "wrist", "hand")
NOT_LEG_WORDS = (*GRIPPER_WORDS, *ARM_WORDS, "caster", "rotor", "propeller", "head", "tail")
TOOL_WORDS = ("tcp", "tool", "effector", "eef", "ee", "tip", "hand", "gripper", "flange")  # the likeliest first
# What is run together with a word, before it and after it.
BEFORE = "[lrfhb]|left|right|front|fore|hind|rear|back|upper|lower"
AFTER = "[lrs]|left|right|link|joint|pad|plate|roll|pitch|yaw"
SHORT = 2  # letters; a word no longer than this must stand alone, or "free" would mention "ee"
VIRTUAL = 0.005  # share of the mass; a lighter body only joins two joints of a rig
VERTICAL = 0.9  # the least upward part of a rig's slider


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
    """Whether a name such as ``LAnkle_roll2`` has one of some words, alone or run together as in ``rfoot``."""
    words = {word.lower() for word in re.findall(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])", name)}
    patterns = [f"(?:{BEFORE}){{0,2}}{word}(?:{AFTER}){{0,2}}" if len(word) > SHORT else word for word in wanted]
    return any(re.fullmatch("|".join(patterns), word) for word in words)


def all_limbs(tree: Tree) -> list[Limb]:
    """A limb for each movable joint, ending at that joint."""
    bodies = rigid_bodies(tree)
    chains: dict[str, tuple[Joint, ...]] = {tree.root.name: ()}
    for joint in tree.joints:
        chains[joint.child] = chains[joint.parent] + (() if joint.kind == "fixed" else (joint,))
    return [Limb(chains[name], tuple(link for link, _ in body)) for name, body in bodies.items() if chains[name]]


def find_legs(tree: Tree, wheels: Collection[str]) -> list[Limb]:
    """The limbs to stand on. A single one must be named like a leg; a robot that is bolted to the world has none."""
    limbs = [limb for limb in all_limbs(tree) if len(limb.joints) > 1]
    limbs = [limb for limb in limbs if not _is_toe(limb, limbs)]
    inner = {joint.name for limb in limbs for joint in limb.joints[:-1]}
    ends = [limb for limb in limbs if limb.joints[-1].name not in inner]
    named = [limb for limb in ends if limb.mentions(LEG_WORDS) and not limb.mentions(GRIPPER_WORDS)]
    if len(named) == 1:
        legs = [limb for limb in named if not limb.mentions(ARM_WORDS)]
    elif not (legs := named):
        heights = _heights(tree)
        legs = [limb for limb in ends if not limb.mentions(NOT_LEG_WORDS) and heights[limb.links[0].name] < 0]
        legs = [limb for limb in legs if sum(joint.name not in wheels for joint in limb.joints) > 1]
        legs = legs if len(legs) > 1 else []
    return legs if not legs or _root_mass(tree) or find_rig(tree, legs) or tree.root.name != "world" else []


def find_rig(tree: Tree, legs: Sequence[Limb]) -> tuple[Joint, ...]:
    """The joints by which a trunk rises, falls and perhaps pitches against the world, if the URDF has such a rig.

    They lead from the root to the first body of any weight, and one of them is a vertical slider.
    """
    bodies, frames, rig = rigid_bodies(tree), _frames(tree), []
    for joint in legs[0].joints[:-1]:
        rig.append(joint)
        if sum(link.mass for link, _ in bodies[joint.child]) > VIRTUAL * sum(link.mass for link in tree.links.values()):
            break
    sliders = [j for j in rig if j.kind == "prismatic" and abs(frames[j.child][2, :3] @ j.axis) > VERTICAL]
    is_shared = all(leg.joints[: len(rig)] == tuple(rig) for leg in legs) and not any(joint.mimic for joint in rig)
    is_world = tree.root.name == "world" or _root_mass(tree) < VIRTUAL or any(math.isinf(j.effort) for j in sliders)
    return tuple(rig) if sliders and is_shared and is_world else ()


def find_arm(tree: Tree, wheels: Collection[str]) -> Limb | None:
    """The longest limb, without its fingers; a head or a wheel only if there is nothing else."""
    limbs = all_limbs(tree)
    branches = Counter(limb.joints[-2].name if len(limb.joints) > 1 else "" for limb in limbs)

    def is_aside(limb: Limb, index: int) -> bool:
        joint, forks = limb.joints[index], branches[limb.joints[index - 1].name if index else ""] > 1
        # A lone joint named "hand" is a wrist; among others on one palm it is a finger.
        named = mentions(joint.name, (*FINGER_WORDS, *WHEEL_WORDS, "head", *["hand"] * forks))
        # Further out than a caster's wheel, something round that spins is a wrist's flange.
        return bool(joint.mimic) or named or (joint.name in wheels and index < 2 and len(wheels) > 1)

    arms = [limb for limb in limbs if not any(is_aside(limb, index) for index in range(len(limb.joints)))]
    return max(arms or limbs, key=lambda limb: len(limb.joints), default=None)


def links_beyond(tree: Tree, joint: Joint) -> list[str]:
    """The links that a joint moves, its child first."""
    links = [joint.child]
    for other in tree.joints:
        links += [other.child] if other.parent in links else []
    return links


def carried_mass(tree: Tree) -> dict[str, float]:
    """By joint, the share of the robot's mass that lies beyond it."""
    beyond = {name: link.mass for name, link in tree.links.items()}
    for joint in reversed(tree.joints):
        beyond[joint.parent] += beyond[joint.child]
    return {joint.name: beyond[joint.child] / beyond[tree.root.name] for joint in tree.joints}


def _root_mass(tree: Tree) -> float:
    """The share of the mass that is welded to the root."""
    welded = sum(link.mass for link, _ in rigid_bodies(tree)[tree.root.name])
    return welded / sum(link.mass for link in tree.links.values())


def _frames(tree: Tree) -> dict[str, Array]:
    """Each link's (4, 4) transform to the root, with every joint as near to 0 as it can be."""
    frames: dict[str, Array] = {tree.root.name: np.eye(4)}
    for joint in tree.joints:
        motion, position = np.eye(4), np.array(joint.axis) * np.clip(0, joint.lower, joint.upper)
        if joint.kind == "revolute":
            motion[:3, :3] = Rotation.from_rotvec(position).as_matrix()
        elif joint.kind == "prismatic":
            motion[:3, 3] = position
        frames[joint.child] = frames[joint.parent] @ placement(joint.origin.xyz, joint.origin.rpy) @ motion
    return frames


def _heights(tree: Tree) -> dict[str, float]:
    """Of each link's centre of mass at rest, above the robot's."""
    heights = {name: frame[2] @ [*tree.links[name].center, 1] for name, frame in _frames(tree).items()}
    center = np.average(list(heights.values()), weights=[tree.links[name].mass for name in heights])
    return {name: float(height - center) for name, height in heights.items()}


def _is_toe(limb: Limb, limbs: list[Limb]) -> bool:
    """Whether a limb goes on past a flat foot, which is then the one to stand on."""
    before = [other for other in limbs if other.joints == limb.joints[: len(other.joints)] and other is not limb]
    has_foot = any(other.link_named(("sole", "foot")) for other in before)
    return has_foot and mentions(limb.links[0].name, ("toe", "toes", "heel"))

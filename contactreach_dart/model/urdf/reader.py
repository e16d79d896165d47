"""From URDF text to one tree of links and joints, or a refusal that names the element and line."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable
from typing import TypeVar

from ...errors import suggest
from ..description import Mimic, RobotDescription
from .document import Element, Source, parse_xml
from .joints import read_joint
from .links import read_color, read_link
from .tree import Joint, Link, Tree

MAX_LINKS = 2000  # DART recurses along chains; a humanoid with fingers and sensor frames has about 200
MAX_MOVABLE_JOINTS = 250  # the traced dynamics grow with the square of this

Named = TypeVar("Named", Link, Joint)


def read_tree(robot: Element, by_name: bool = False) -> Tree:
    """The robot in a URDF. A link's joints are in the file's order, or ``by_name`` as DART's loader has them."""
    source = robot.source
    if robot.tag != "robot":
        raise robot.error("is not <robot>, so this is not a URDF", "Convert the model to URDF or xacro.")
    if not robot.all("link"):
        raise robot.error("has no <link>", "If this file only defines macros, give the one that calls them.")
    if len(robot.all("link")) > MAX_LINKS:
        raise robot.all("link")[MAX_LINKS].error(f"there are more than {MAX_LINKS} links", "Merge fixed links.")
    colors = {m.attributes.get("name", ""): color for m in robot.all("material") if (color := read_color(m))}
    links = _by_name((read_link(element, colors) for element in robot.all("link")), "link", source)
    joints = _by_name((read_joint(element) for element in robot.all("joint")), "joint", source)
    tree = connect(robot.attributes.get("name") or "robot", links, joints.values(), source, by_name)
    _drop_floating_joint(tree, source)
    return tree


def stored_tree(description: RobotDescription) -> Tree:
    """The robot of a description. Its lines are not those of the user's file."""
    return read_tree(parse_xml(description.xml, Source(description.file, expanded=True)))


def connect(name: str, links: dict[str, Link], joints: Iterable[Joint], source: Source, by_name: bool = False) -> Tree:
    """Links and joints in depth-first order, checked to be one tree, with each mimic rule led by a free joint."""
    above: dict[str, Joint] = {}
    below: dict[str, list[Joint]] = defaultdict(list)
    for joint in joints:
        subject = f"joint '{joint.name}'"
        for link in (joint.parent, joint.child):
            if link not in links:
                raise source.error(joint.line, subject, f"there is no link '{link}'", suggest(link, links))
        if joint.child in above:
            problem = f"link '{joint.child}' is already the child of joint '{above[joint.child].name}'"
            raise source.error(joint.line, subject, problem, "A URDF is a tree: give each link one parent.")
        above[joint.child] = joint
        below[joint.parent].append(joint)
    for siblings in below.values() if by_name else ():
        siblings.sort(key=lambda joint: joint.name)
    roots = [link for link in links.values() if link.name not in above]
    if len(roots) > 1:
        main, stray = sorted(roots, key=lambda link: link.name not in below)[:2]
        problem = f"is a second root, beside '{main.name}'"
        raise source.error(stray.line, f"link '{stray.name}'", problem, "Join it to the robot, or remove it.")
    tree = Tree(name, {root.name: root for root in roots}, [])
    waiting = [joint for root in roots for joint in reversed(below[root.name])]
    while waiting:
        joint = waiting.pop()
        tree.joints.append(joint)
        tree.links[joint.child] = links[joint.child]
        waiting += reversed(below[joint.child])
    if cut_off := [link for link in links if link not in tree.links]:
        joint = above[cut_off[0]]
        for _ in cut_off:  # far enough up to be on the cycle, and not merely below it
            joint = above[joint.parent]
        raise source.error(joint.line, f"joint '{joint.name}'", "closes a cycle", "A URDF is a tree: remove one joint.")
    _flatten_mimics(tree, source)
    return tree


def _by_name(items: Iterable[Named], tag: str, source: Source) -> dict[str, Named]:
    found: dict[str, Named] = {}
    for item in items:
        if found.setdefault(item.name, item) is not item:
            raise source.error(item.line, f"{tag} '{item.name}'", "is defined twice", f"Rename one {tag}.")
    return found


def _flatten_mimics(tree: Tree, source: Source) -> None:
    movable = {joint.name: joint for joint in tree.joints if joint.kind in ("revolute", "prismatic")}
    if len(movable) > MAX_MOVABLE_JOINTS:
        joint = list(movable.values())[MAX_MOVABLE_JOINTS]
        problem = f"there are more than {MAX_MOVABLE_JOINTS} movable joints"
        raise source.error(joint.line, f"joint '{joint.name}'", problem, "Make those that need not move fixed.")
    for joint in movable.values():
        if joint.mimic and joint.mimic.leader not in movable:
            text = f"there is no movable joint '{joint.mimic.leader}' to follow, so this one moves by itself."
            source.warn(joint.line, f"joint '{joint.name}' <mimic>", text)
            joint.mimic = None
    for joint in movable.values():
        subject, seen = f"joint '{joint.name}' <mimic>", {joint.name}
        while rule := joint.mimic:
            if rule.leader in seen:
                raise source.error(joint.line, subject, "the mimic rules form a cycle", "Let one joint lead.")
            seen.add(rule.leader)
            if (upper := movable[rule.leader].mimic) is None:
                break
            offset = rule.multiplier * upper.offset + rule.offset
            joint.mimic = Mimic(upper.leader, rule.multiplier * upper.multiplier, offset)


def _drop_floating_joint(tree: Tree, source: Source) -> None:
    """A floating joint from an empty root says only that the base is free, which the scenario says too."""
    for joint in [joint for joint in tree.joints if joint.kind == "floating"]:
        subject, root = f"joint '{joint.name}'", tree.root
        if root.mass or [other for other in tree.joints if other.parent == root.name] != [joint]:
            problem = "a floating joint is supported only as the one joint of a massless root link"
            raise source.error(joint.line, subject, problem, "Remove it; 'base: floating' frees the root link.")
        source.warn(joint.line, subject, f"is floating, so '{joint.child}' is the root link, placed by start.base.")
        del tree.links[root.name]
        tree.joints.remove(joint)

"""From a robot's description to a scenario, with a note on each thing that was guessed."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ..arrays import Array
from ..errors import InputError
from ..model.description import RobotDescription
from ..model.urdf.reader import stored_tree
from ..model.urdf.tree import Tree, unused_name
from ..scenario.spec import ZERO, Contact, Goal, JointLimits, Output, RobotSpec, Scenario, Vector
from .figure import Figure, on_a_line
from .limbs import FINGER_WORDS, LEG_WORDS, TOOL_WORDS, WHEEL_WORDS, Limb, carried_mass, find_arm, find_legs, mentions
from .reaching import arm_pose, choose_goal
from .soles import FRICTION
from .srdf import NamedPose, find_pose
from .stance import Stander
from .statics import MOST_EFFORT, joint_shares

LIGHT = 0.015  # share of the mass; a joint that carries less does not help a robot to balance
NEGLIGIBLE = 0.01  # share of an effort limit that is not worth a note
HALF_TURN = 3.14  # rad; the range given to a needed joint whose URDF gives it none
DIGITS = 4  # of the start pose; its supports lie wherever that puts them
BALANCED_DIGITS = 9  # on two points the weight must lie on the line between them
QUARTER_TURN = round(math.pi / 2, 7)
# Offsets to try, in lengths of the limb.
BODY_WISHES: tuple[Vector, ...] = ((0.05, 0.03, -0.06), (0, 0, -0.06), (0, 0, 0.04), (0.05, 0, 0), (0, 0.04, 0))
BALANCE_WISHES: tuple[Vector, ...] = ((0.0, 0.025, -0.04), *BODY_WISHES[1:])
ARM_WISHES = tuple((x * 0.06, y * 0.1, z * 0.06) for x in (-1, 1) for z in (1, -1) for y in (1, -1))
ARM_WISHES += ((0.12, 0.0, 0.0), (-0.12, 0.0, 0.0), (0.0, 0.0, 0.12), (0.0, 0.0, -0.12))


@dataclass(frozen=True)
class Starter:
    """A scenario, and by its section the sentences that say what was guessed."""

    scenario: Scenario
    notes: dict[str, list[str]]


def guess_scenario(description: RobotDescription, spec: RobotSpec) -> Starter:
    """A modest task for the robot that ``spec`` names: standing if it has legs, and else reaching from a fixed base."""
    tree = stored_tree(description)
    notes: dict[str, list[str]] = {section: [] for section in ("robot", "contacts", "start", "output", "goal")}
    if (arm := find_arm(tree)) is None:
        problem = "the robot has no movable joint, so there is no motion to plan"
        raise InputError(problem, "Give a URDF with revolute or prismatic joints.", description.file)
    figure = Figure(description, replace(spec, floating=False))
    figure.put(figure.vector({}, room=False))
    center = figure.skeleton.getCOM()[2]
    legs = find_legs(tree, {name: figure.point(name, link.center)[2] - center for name, link in tree.links.items()})
    count = (
        f"It has {len(legs)} legs, so its base floats." if legs else "No pair of legs was found, so its base is fixed."
    )
    notes["robot"].append(count)
    if not legs and arm.mentions(LEG_WORDS):
        hint = "To stand on it, add a contact and list the joints that have no motor under robot.passive."
        notes["robot"].append(f"Its longest limb is named like a leg, but is planned as an arm. {hint}")
    figure = Figure(description, _with_joints(replace(spec, floating=bool(legs)), tree, legs or [arm], notes["robot"]))
    needed = {joint.name for limb in legs or [arm] for joint in limb.joints}
    named, notes["start"] = find_pose(Path(description.file or ""), figure.names, needed)
    if legs:
        pose, contacts, size = _stand(figure, legs, named, notes)
        output, wishes = (Output(None), BALANCE_WISHES) if len(legs) == 2 else (Output(tree.root.name), BODY_WISHES)
        notes["output"].append("The output is the " + ("base." if output.link else "centre of mass."))
    else:
        contacts, wishes, (output, size) = (), ARM_WISHES, _tool(figure, arm)
        pose, kept = arm_pose(figure, figure.vector(named.joints if named else {}), output, size)
        notes["start"].append(_pose_note(named, kept, "away from singular poses and within the motors' limits"))
        notes["output"].append(f"The output is on '{output.link}', at the end of the longest limb.")
    pose = _rounded(figure, pose, BALANCED_DIGITS if on_a_line(contacts) else DIGITS)
    for name, share in joint_shares(figure, pose, contacts).items():
        if share <= MOST_EFFORT:
            continue
        effort = float(figure.effort[figure.names.index(name)] * 2 ** math.ceil(math.log2(share / MOST_EFFORT)))
        limit = replace(figure.spec.limits.get(name, JointLimits()), effort=effort)
        figure.spec = replace(figure.spec, limits={**figure.spec.limits, name: limit})
        raised = f"so it was RAISED to {effort:g}. Does a spring or a counterweight help that joint?"
        notes["robot"].append(f"The URDF's effort limit of '{name}' holds no pose that was found, {raised}")
    if chosen := choose_goal(figure, pose, contacts, output, wishes, size):
        output, goal = chosen
        notes["goal"].append("The goal is a short way off, where the robot could be posed and held.")
    else:
        goal = Goal(offset=ZERO)
        notes["goal"].append("No goal could be reached and held, so this one is the start. 'plan' will say what binds.")
    if on_a_line(contacts):
        notes["contacts"].append("Two points cannot keep a robot from toppling; if it has soles, give each a size.")
    return Starter(Scenario(figure.spec, output, goal, contacts, figure.start(pose)), notes)


def _with_joints(spec: RobotSpec, tree: Tree, limbs: Sequence[Limb], notes: list[str]) -> RobotSpec:
    """Lock the joints that the task has no use for, and give a range to those that it needs and that have none."""
    used = [
        joint for limb in limbs for joint in limb.joints if not (spec.floating and mentions(joint.name, WHEEL_WORDS))
    ]
    needed = {joint.mimic.leader if joint.mimic else joint.name for joint in used}
    carried = carried_mass(tree)
    locked = tuple(
        joint.name
        for joint in tree.joints
        if joint.kind != "fixed" and not joint.mimic and joint.name not in needed
        if not spec.floating or carried[joint.name] < LIGHT or mentions(joint.name, (*FINGER_WORDS, *WHEEL_WORDS))
    )
    stuck = [joint.name for joint in used if joint.kind == "revolute" and joint.lower == joint.upper == 0]
    if locked:
        notes.append(f"Joints that this task has no use for are locked: {len(locked)} of them.")
    if stuck:
        notes.append("Joints whose URDF limits are both 0 were given half a turn each way: put in their real range.")
    return replace(spec, locked=locked, limits=dict.fromkeys(stuck, JointLimits((-HALF_TURN, HALF_TURN))))


def _stand(
    figure: Figure, legs: Sequence[Limb], named: NamedPose | None, notes: dict[str, list[str]]
) -> tuple[Array, tuple[Contact, ...], float]:
    given = named.joints if named else {}
    if named and named.base_rpy:
        figure.turn_base(named.base_rpy)
    else:
        _turn_upright(figure, legs, notes["start"])
    stander = Stander(figure, legs, figure.vector(given, room=False))
    stance = settled = stander.settle(figure.vector(given)) if named else None
    if stance is None or stance.shortfall:
        searched = stander.search(figure.vector(given))
        stance = searched if stance is None or searched.shortfall < stance.shortfall else stance
    notes["start"].append(_pose_note(named, stance is settled, "with bent knees and the weight between the feet"))
    if math.isinf(stance.effort):
        notes["start"].append("No pose was found that stands on level ground; this is the nearest. Mend it by hand.")
    elif stance.effort > NEGLIGIBLE:
        notes["start"].append(f"Holding it takes {stance.effort:.0%} of the hardest-pressed motor's limit.")
    contacts: list[Contact] = []
    for contact in stance.contacts:
        contacts.append(replace(contact, name=unused_name(contact.name, {other.name for other in contacts})))
    for basis in dict.fromkeys(stander.bases):
        links = [f"'{contact.link}'" for contact, own in zip(contacts, stander.bases, strict=True) if own == basis]
        notes["contacts"].append(f"On {', '.join(links)}: {basis}.")
    notes["contacts"].append(f"A friction of {FRICTION} is that of rubber on a dry floor.")
    return stance.pose, tuple(contacts), stander.length


def _turn_upright(figure: Figure, legs: Sequence[Limb], notes: list[str]) -> None:
    """Some exporters have y up."""
    figure.put(figure.vector({}, room=False))
    spans = [figure.frame(leg.joints[-1].child) - figure.frame(leg.joints[0].child) for leg in legs]
    x, y, z = np.mean(spans, axis=0)[:3, 3]
    if abs(y) > max(abs(x), abs(z), np.linalg.norm(spans[0][:3, 3]) / 2):
        figure.turn_base((-math.copysign(QUARTER_TURN, y), 0.0, 0.0))
        notes.append("The legs point along y in the URDF, so the base is turned to stand on them.")


def _tool(figure: Figure, arm: Limb) -> tuple[Output, float]:
    """The point at the end of an arm, and the arm's length in m."""
    figure.put(figure.vector({}))
    wrist = figure.frame(arm.links[0].name)[:3, 3]
    reach = {link.name: float(np.linalg.norm(figure.frame(link.name)[:3, 3] - wrist)) for link in arm.links}
    link = arm.link_named(TOOL_WORDS) or max(arm.links, key=lambda link: reach[link.name])
    # A link's origin on its own joint would not move with that joint.
    output = Output(link.name, ZERO if reach[link.name] else tuple(round(part, DIGITS) + 0.0 for part in link.center))
    points = [*(figure.frame(joint.child)[:3, 3] for joint in arm.joints), figure.point(output.link, output.position)]
    slides = sum(min(joint.upper - joint.lower, 1.0) for joint in arm.joints if joint.kind == "prismatic")
    return output, float(np.linalg.norm(np.diff(points, axis=0), axis=1).sum() + slides) or 1.0


def _pose_note(named: NamedPose | None, kept: bool, aim: str) -> str:
    if named is None:
        return f"No SRDF gives a pose, so one was searched for, {aim}."
    if kept:
        return f"The pose is '{named.name}' of {named.file}, adjusted where it had to be."
    return f"The pose '{named.name}' of {named.file} would not do, so one near it was searched for, {aim}."


def _rounded(figure: Figure, pose: Array, digits: int) -> Array:
    """Few digits, except where they would put a joint outside its limits."""
    short = np.round(pose, digits) + 0.0
    within = figure.vector(dict(zip(figure.names, short[3:], strict=True)), room=False)
    return np.concatenate([short[:3], within[3:]])

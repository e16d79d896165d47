"""From a robot's description to a scenario, with a note on each thing that was guessed."""

from __future__ import annotations

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ..arrays import Array
from ..errors import InputError
from ..model.description import RobotDescription
from ..model.urdf.plausibility import WIDEST_ANGLE
from ..model.urdf.reader import stored_tree
from ..model.urdf.tree import Tree
from ..scenario.spec import Contact, Goal, JointLimits, Output, PlannerSettings, RobotSpec, Scenario
from .figure import Figure, on_a_line
from .goal import ARM_WISHES, BALANCE_WISHES, BODY_WISHES, choose_goal
from .limbs import FINGER_WORDS, LEG_WORDS, Limb, carried_mass, find_arm, find_legs, find_rig, mentions
from .notes import CHECK, SECTIONS, Notes, pose_note, quoted, start_note
from .reaching import arm_pose, find_floor, is_above, tool_point
from .shapes import find_wheels
from .srdf import NamedPose, find_pose
from .standing import stand
from .statics import MOST_EFFORT, Holder

LIGHT = 0.015  # share of the mass; a joint that carries less does not help a robot to balance
HALF_TURN = 3.14  # rad; the range given to a needed joint whose URDF gives it none
DIGITS = 4  # of the start pose; its supports lie wherever that puts them
BALANCED_DIGITS = 9  # on one or two points the weight must lie exactly over them


@dataclass(frozen=True)
class Starter:
    """A scenario, and by its section the sentences that say what was guessed."""

    scenario: Scenario
    notes: Notes


def guess_scenario(description: RobotDescription, spec: RobotSpec) -> Starter:
    """A modest task for the robot that ``spec`` names: standing if it has legs, and else reaching from a fixed base."""
    tree = stored_tree(description)
    wheels = find_wheels(description, tree)
    if (arm := find_arm(tree, wheels)) is None:
        problem = "the robot has no movable joint, so there is no motion to plan"
        raise InputError(problem, "Give a URDF with revolute or prismatic joints.", description.file)
    legs = find_legs(tree, wheels)
    starter = _standing(description, spec, tree, legs, wheels) if legs else None
    return starter or _reaching(description, spec, tree, arm)


def _standing(
    description: RobotDescription, spec: RobotSpec, tree: Tree, legs: Sequence[Limb], wheels: Collection[str]
) -> Starter | None:
    """None if nothing holds the robot up but one round foot."""
    notes: Notes = {section: [] for section in SECTIONS}
    rig, count = find_rig(tree, legs), f"{len(legs)} legs" if len(legs) > 1 else "one leg"
    passive = tuple(joint.name for joint in rig)
    base = f"and moves on {quoted(passive)}, which are taken to have no motors" if rig else "so its base floats"
    notes["robot"].append(f"It has {count}, {base}.")
    spec = _with_joints(replace(spec, floating=not rig, passive=passive), tree, legs, wheels, notes["robot"])
    joints = {joint.name: joint for leg in legs for joint in leg.joints if joint.name not in {*wheels, *passive}}
    wide = [n for n, j in joints.items() if j.kind == "revolute" and WIDEST_ANGLE < max(j.upper, -j.lower) < math.inf]
    if wide:
        problem = f"The limits of {quoted(wide)} reach beyond two turns, as no leg's do"
        notes["robot"].append(f"{CHECK}{problem}: put the real ones, in radians, under robot.limits.")
    holder = Holder(Figure(description, spec))
    standing = stand(holder, tree, legs, wheels, _named_pose(holder.figure, legs, notes), notes)
    if len(legs) == 1 and not standing.contacts[0].size and not rig:
        return None
    if rig:
        output, said = Output(rig[-1].child), f"on '{rig[-1].child}', which the legs carry"
    else:
        output, said = (Output(None), "the centre of mass") if len(legs) <= 2 else (Output(tree.root.name), "the base")
    notes["output"].append(f"The output is {said}.")
    if standing.ground:
        notes["ground"].append(f"The ground is at the feet, at a height of {standing.ground:g} m.")
    draft = Scenario(spec, output, Goal(), standing.contacts)
    wishes = BALANCE_WISHES if len(legs) <= 2 else BODY_WISHES
    return _with_goal(holder, draft, standing.pose, standing.length * np.array(wishes), standing.length, notes)


def _reaching(description: RobotDescription, spec: RobotSpec, tree: Tree, arm: Limb) -> Starter:
    notes: Notes = {section: [] for section in SECTIONS}
    notes["robot"].append("No legs were found that it could stand on, so its base is fixed.")
    if arm.mentions(LEG_WORDS):
        hint = "To stand on it, add a contact and list the joints that have no motor under robot.passive."
        notes["robot"].append(f"Its longest limb is named like a leg, but is planned as an arm. {hint}")
    spec = _with_joints(replace(spec, floating=False), tree, [arm], (), notes["robot"])
    holder = Holder(figure := Figure(description, spec))
    if not figure.free.any():
        problem = f"the limits of {quoted(joint.name for joint in arm.joints)} leave no room to move"
        raise InputError(problem, "Give each joint a lower limit below its upper one.", description.file)
    named, (output, size) = _named_pose(figure, [arm], notes), tool_point(figure, tree, arm)
    floor = find_floor(figure, tree, arm, rest := figure.vector(named.joints if named else {}), size)
    pose, kept = arm_pose(holder, arm, rest, output, size, floor)
    notes["start"].append(pose_note(named, kept, "away from singular poses and within the motors' limits"))
    figure.put(pose)
    link = str(output.link)
    notes["output"].append(f"The output is on '{output.link}', at the end of the longest limb.")
    notes["output"].append(start_note(figure.point(link, output.position), figure.frame(link)[:3, :3]))
    if floor is None or not is_above(figure, tree, arm, pose, floor):
        floor = None
        notes["ground"].append(
            "The limb reaches below the base, so no floor is assumed. If there is one, give its height."
        )
    else:
        notes["ground"].append("The floor is just under the base.")
    draft = Scenario(spec, output, Goal(), ground=False if floor is None else floor)
    return _with_goal(holder, draft, pose, size * np.array(ARM_WISHES), size, notes)


def _named_pose(figure: Figure, limbs: Sequence[Limb], notes: Notes) -> NamedPose | None:
    needed = {joint.name for limb in limbs for joint in limb.joints}
    named, passed_over = find_pose(Path(figure.description.file or ""), figure.names, needed)
    notes["start"] += passed_over
    return named


def _with_goal(holder: Holder, draft: Scenario, pose: Array, wishes: Array, size: float, notes: Notes) -> Starter:
    """A scenario that lacks only its start and goal, completed."""
    figure = holder.figure
    pose = _rounded(figure, pose, BALANCED_DIGITS if on_a_line(draft.contacts) else DIGITS)
    _raise_efforts(holder, pose, draft.contacts, notes["robot"])
    draft = replace(draft, robot=figure.spec, start=figure.start(pose), planner=PlannerSettings(pace="gentle"))
    scenario, reached = choose_goal(holder, draft, pose, wishes, size)
    if reached:
        notes["goal"].append("The goal is a short way off, where the robot could be posed and held.")
    else:
        notes["goal"].append(f"{CHECK}No goal could be reached and held, nor can this one. 'plan' will say what binds.")
    notes["planner"].append("A gentle pace is slow enough for a first try on a real robot; the other is brisk.")
    return Starter(scenario, notes)


def _with_joints(
    spec: RobotSpec, tree: Tree, limbs: Sequence[Limb], wheels: Collection[str], notes: list[str]
) -> RobotSpec:
    """Lock the joints that the task has no use for, and give a range to those that it needs and that have none."""
    used = [joint for limb in limbs for joint in limb.joints if joint.name not in wheels]
    needed = {joint.mimic.leader if joint.mimic else joint.name for joint in used}
    carried, stands = carried_mass(tree), spec.floating or spec.passive
    locked = tuple(
        joint.name
        for joint in tree.joints
        if joint.kind != "fixed" and not joint.mimic and joint.name not in needed
        if not stands or carried[joint.name] < LIGHT or joint.name in wheels or mentions(joint.name, FINGER_WORDS)
    )
    stuck = [joint.name for joint in used if joint.kind == "revolute" and joint.lower == joint.upper == 0]
    if locked:
        among = f", among them the wheels {quoted(sorted(rolling))}" if (rolling := set(wheels) & set(locked)) else ""
        notes.append(f"Joints that this task has no use for are locked: {len(locked)} of them{among}.")
    if stuck:
        problem = "Joints whose URDF limits are both 0 were given half a turn each way"
        notes.append(f"{CHECK}{problem}: put in their real range.")
    return replace(spec, locked=locked, limits=dict.fromkeys(stuck, JointLimits((-HALF_TURN, HALF_TURN))))


def _raise_efforts(holder: Holder, pose: Array, contacts: Sequence[Contact], notes: list[str]) -> None:
    """Double each effort limit in the figure's spec until it holds the pose."""
    figure = holder.figure
    for name, share in holder.joint_shares(pose, contacts).items():
        if share <= MOST_EFFORT:
            continue
        effort = float(figure.effort[figure.names.index(name)] * 2 ** math.ceil(math.log2(share / MOST_EFFORT)))
        limit = replace(figure.spec.limits.get(name, JointLimits()), effort=effort)
        figure.spec = replace(figure.spec, limits={**figure.spec.limits, name: limit})
        raised = f"so it was RAISED to {effort:g}. Does a spring or a counterweight help that joint?"
        notes.append(f"{CHECK}The URDF's effort limit of '{name}' holds no pose that was found, {raised}")


def _rounded(figure: Figure, pose: Array, digits: int) -> Array:
    """Few digits, except where they would put a joint outside its limits."""
    short = np.round(pose, digits) + 0.0
    within = figure.vector(dict(zip(figure.names, short[3:], strict=True)), room=False)
    return np.concatenate([short[:3], within[3:]])

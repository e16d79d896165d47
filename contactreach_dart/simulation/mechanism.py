"""A plan's joints and contacts, found by name in a DART skeleton."""

from __future__ import annotations

import dataclasses
import xml.etree.ElementTree as ET
from typing import Any

import numpy as np
from scipy.spatial.transform import Rotation

from ..arrays import Array, Indices, Skeleton
from ..errors import InputError, suggest
from ..gravity import GRAVITY
from ..model.description import RobotDescription
from ..model.pose import base_coordinates, is_floating, movable_joints
from ..model.skeleton import build_skeleton
from ..planning.plan import Plan
from ..scenario.spec import Contact


def shapeless_skeleton(robot: RobotDescription, floating: bool) -> Skeleton:
    """The robot's joints and inertias alone, which need no mesh to be read."""
    root = ET.fromstring(robot.xml)
    for link in root.findall("link"):
        for shape in link.findall("collision") + link.findall("visual"):
            link.remove(shape)
    return build_skeleton(dataclasses.replace(robot, xml=ET.tostring(root, encoding="unicode")), floating)


def robot_weight(plan: Plan, robot: RobotDescription) -> float:
    """Of a model of the plan's robot, in N."""
    return float(GRAVITY * shapeless_skeleton(robot, plan.base is not None).getMass())


def joint_indices(plan: Plan, skeleton: Skeleton, file: str | None = None) -> Indices:
    """The skeleton's coordinate for each of the plan's joints. Refuses a skeleton that is not the plan's robot."""
    joints = movable_joints(skeleton)
    links = [body.getName() for body in skeleton.getBodyNodes()]
    scenario = plan.scenario
    for kind, wanted, found in (
        ("movable joint", plan.joint_names, joints),
        ("link", [contact.link for contact in scenario.contacts], links),
        ("link", [scenario.output.link] if scenario.output.link else [], links),
    ):
        for name in wanted:
            if name not in found:
                raise InputError(f"the robot has no {kind} '{name}', which the plan needs", suggest(name, found), file)
    if is_floating(skeleton) != (plan.base is not None):
        base, remedy = (
            ("fixed", "Weld it to the world.") if plan.base is None else ("floating", "Give it a free joint.")
        )
        raise InputError(f"the plan's base is {base}, but this robot's root link is not", remedy, file)
    return np.array([joints[name].getIndexInSkeleton(0) for name in plan.joint_names], np.intp)


def planned_coordinates(plan: Plan, skeleton: Skeleton, rows: Indices) -> Array:
    """The skeleton's positions at some of the plan's rows. Joints that the plan does not know stay as they are."""
    coordinates = np.tile(skeleton.getPositions(), (len(rows), 1))
    coordinates[:, joint_indices(plan, skeleton)] = plan.position[rows]
    if plan.base is not None:
        transforms = np.tile(np.eye(4), (len(rows), 1, 1))
        transforms[:, :3, :3] = Rotation.from_quat(plan.base[rows, 3:]).as_matrix()
        transforms[:, :3, 3] = plan.base[rows, :3]
        coordinates[:, :6] = [base_coordinates(skeleton, transform) for transform in transforms]
    return coordinates


def spread_rows(rows: int, count: int) -> Indices:
    """At most ``count`` evenly spread rows, the first and the last among them."""
    return np.unique(np.linspace(0, rows - 1, count).round().astype(np.intp))


def contact_jacobian(skeleton: Skeleton, contact: Contact) -> Array:
    """From joint speeds to the linear, then angular, velocity of a contact in world axes, (6, degrees of freedom).

    A point contact's angular rows are zero, since it carries no moment.
    """
    jacobian = skeleton.getWorldJacobian(skeleton.getBodyNode(contact.link), contact.position)
    return np.vstack([jacobian[3:], jacobian[:3] * (contact.size is not None)])


def stacked_jacobian(skeleton: Skeleton, contacts: tuple[Contact, ...]) -> Array:
    """Every contact's Jacobian, (6 contacts, degrees of freedom)."""
    return np.vstack([np.zeros((0, skeleton.getNumDofs())), *(contact_jacobian(skeleton, c) for c in contacts)])


def stacked_wrenches(plan: Plan) -> Array:
    """Every contact's planned wrench, (rows, 6 contacts)."""
    return np.hstack([np.zeros((len(plan.time), 0)), *(plan.wrenches[c.name] for c in plan.scenario.contacts)])


def damping_coefficients(skeleton: Skeleton) -> Array:
    """For each of the skeleton's coordinates."""
    return np.array([dof.getDampingCoefficient() for dof in skeleton.getDofs()])


def gyration_radius(skeleton: Skeleton) -> float:
    """The robot's size in m: the root mean square distance of its mass from its centre of mass."""
    center = skeleton.getCOM()
    second_moment = sum(
        body.getMass() * np.sum((body.getCOM() - center) ** 2) + np.trace(body.getInertia().getMoment()) / 2
        for body in skeleton.getBodyNodes()
    )
    return float(np.sqrt(second_moment / skeleton.getMass()))


def rigid_group(body: Any, locked: tuple[str, ...] = ()) -> int:
    """The index of the uppermost link that a link reaches across welded and ``locked`` joints."""
    while body.getParentBodyNode() is not None:
        joint = body.getParentJoint()
        if joint.getNumDofs() and joint.getName() not in locked:
            break
        body = body.getParentBodyNode()
    return int(body.getIndexInSkeleton())

"""The DART world in which a plan is simulated: the start pose, and a support under each contact."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import dartpy as dart
import numpy as np

from ..arrays import Array, Skeleton
from ..errors import InputError, suggest
from ..gravity import GRAVITY_VECTOR
from ..model.pose import placement, support_frame
from ..planning.plan import Plan
from ..scenario.spec import Contact
from .mechanism import joint_indices, planned_coordinates

World = Any  # dartpy.simulation.World

PUSH_OUT_SPEED = 1e-3  # m/s at which DART separates shapes that overlap
STUD_RADIUS = 0.6e-3  # m; also the overlap, which keeps the push-out at that speed for time steps up to 6 ms
STUD_SINK = 1e-6  # m; a ball whose centre is exactly on a face has no direction to it
PAD_MASS = 1e-12  # kg; DART warns of a link with none
PAD_FRICTION = 1e6  # a pair has the smaller coefficient, so the support's decides
SUPPORT_RIM = 0.06  # m of support around a contact, on which it can slide
SUPPORT_DEPTH = 0.02  # m
PARALLEL = 1e-9  # m per rad; two corners that differ by less move as one
SOLVER_SWEEPS = 200
SOLVER_TOLERANCE = 1e-5  # m/s of contact velocity


def create_world(time_step: float) -> World:
    """An empty world with z up."""
    world = dart.simulation.World()
    world.setGravity(GRAVITY_VECTOR)
    world.setTimeStep(time_step)
    return world


def set_start_pose(plan: Plan, skeleton: Skeleton) -> None:
    """Put a skeleton at rest in the plan's first pose. Joints are matched by name."""
    skeleton.setPositions(planned_coordinates(plan, skeleton, np.zeros(1, np.intp))[0])
    skeleton.resetVelocities()


def pad_name(contact: Contact) -> str:
    """The name of the link that ``add_supports`` gives a contact."""
    return f"contactreach pad {contact.name}"


def corners(contact: Contact) -> Array:
    """Where a contact touches its support, in its link's frame: four corners or one point, (points, 3)."""
    signs = np.array([[1, 1, 0], [1, -1, 0], [-1, -1, 0], [-1, 1, 0]])
    local = np.zeros((1, 3)) if contact.size is None else signs * np.array([*contact.size, 0.0]) / 2
    points: Array = local @ placement(contact.position, contact.rpy)[:3, :3].T + contact.position
    return points


def add_supports(
    plan: Plan, skeleton: Skeleton, world: World, friction: Mapping[str, float] | None = None
) -> dict[str, Skeleton]:
    """Put a support under each of the plan's contacts, where the skeleton's present pose has it.

    Each contact's link gets a weightless pad, with a tiny ball at the contact's point or at each corner of its
    rectangle. A pad touches its own support, and a support touches no other part of the robot. The world is set
    to DART's own collision detector and a round friction cone, and nothing in it falls asleep.

    Args:
        friction: By contact, coefficients in place of the scenario's.

    Returns:
        The supports, by contact.
    """
    joint_indices(plan, skeleton)
    contacts = {contact.name: contact for contact in plan.scenario.contacts}
    coefficients = {name: contact.friction for name, contact in contacts.items()} | dict(friction or {})
    for name, coefficient in coefficients.items():
        if name not in contacts:
            raise InputError(f"the plan has no contact '{name}'", suggest(name, contacts), field="friction")
        if not 0 <= coefficient < PAD_FRICTION:
            raise InputError(
                f"{coefficient} is no coefficient", "Give a number of 0 or more.", field=f"friction.{name}"
            )
        if world.getSkeleton(f"support {name}") is not None:
            raise InputError(f"the world already has a support for '{name}'", "Add the supports once to each world.")
    _configure(world)
    pads = {name: skeleton.getBodyNode(pad_name(c)) or _add_pad(skeleton, c) for name, c in contacts.items()}
    supports = {name: _support(skeleton, contact, coefficients[name]) for name, contact in contacts.items()}
    ignored = world.getConstraintSolver().getCollisionOption().collisionFilter
    for name, support in supports.items():
        world.addSkeleton(support)
        for body in skeleton.getBodyNodes():
            if body.getName() != pads[name].getName():
                ignored.addBodyNodePairToBlackList(body, support.getBodyNode(0))
                ignored.addBodyNodePairToBlackList(body, pads[name])
    return supports


def _configure(world: World) -> None:
    world.setCollisionDetector(dart.collision.DARTCollisionDetector())
    sleep = world.getDeactivationOptions()
    sleep.mEnabled = False
    world.setDeactivationOptions(sleep)
    options = dart.constraint.NsgsFrictionSolver.Options()
    options.maxSweeps, options.tolerance = SOLVER_SWEEPS, SOLVER_TOLERANCE
    world.getConstraintSolver().setBoxedLcpSolver(dart.constraint.NsgsFrictionSolver(options))


def _add_shape(body: Any, shape: Any, position: Array, friction: float) -> Any:
    node = body.createShapeNode(shape)
    node.setRelativeTranslation(position)
    node.createCollisionAspect()
    node.createDynamicsAspect().setFrictionCoeff(friction)
    return node


def _add_pad(skeleton: Skeleton, contact: Contact) -> Any:
    """The balls are centred on the support's face, where DART puts the point of contact, so they do not roll."""
    joint, pad = skeleton.createWeldJointAndBodyNodePair(skeleton.getBodyNode(contact.link))
    joint.setName(pad_name(contact))
    pad.setName(pad_name(contact))
    pad.setMass(PAD_MASS)
    pad.setMomentOfInertia(*[PAD_MASS * STUD_RADIUS**2] * 3, 0.0, 0.0, 0.0)
    for corner in _distinct_corners(skeleton, contact):
        _add_shape(pad, dart.dynamics.SphereShape(STUD_RADIUS), corner, PAD_FRICTION)
    return pad


def _distinct_corners(skeleton: Skeleton, contact: Contact) -> Array:
    """Corners that always move alike, as a planar robot's do, become their mean: redundant ones slow the solver."""
    points = corners(contact)
    axes = skeleton.getJacobian(skeleton.getBodyNode(contact.link))[:3].T
    differences = np.cross((points[:, None] - points)[:, :, None], axes)
    alike = np.unique(np.abs(differences).max(axis=(2, 3), initial=0.0) < PARALLEL, axis=0)
    return np.asarray(alike @ points / alike.sum(axis=1, keepdims=True))


def _support(skeleton: Skeleton, contact: Contact, friction: float) -> Skeleton:
    """A slab that never moves, but whose velocity cancels the speed at which DART pushes the pad out of it."""
    support = dart.dynamics.Skeleton(f"support {contact.name}")
    joint, slab = support.createPrismaticJointAndBodyNodePair()
    joint.setAxis([0.0, 0.0, 1.0])
    joint.setTransformFromParentBodyNode(dart.math.Isometry3(support_frame(skeleton, contact)))
    size = np.array([*np.add(contact.size or (0.0, 0.0), 2 * SUPPORT_RIM), SUPPORT_DEPTH])
    center = np.array([0.0, 0.0, STUD_SINK - SUPPORT_DEPTH / 2])
    _add_shape(slab, dart.dynamics.BoxShape(size), center, friction).createVisualAspect().setColor([0.6, 0.6, 0.6])
    support.setMobile(False)
    support.setVelocities([-PUSH_OUT_SPEED])
    return support

"""The DART world in which a plan is simulated: the robot's first state, and supports for its contacts."""

from __future__ import annotations

import hashlib
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import dartpy as dart
import numpy as np

from ..arrays import Skeleton
from ..errors import InputError, suggest
from ..gravity import GRAVITY_VECTOR
from ..model.pose import support_frame
from ..planning.plan import STEP, Plan
from ..scenario.spec import Contact
from ..task.terrain import ON_FACE, SLAB_RIM
from .mechanism import joint_indices, planned_coordinates, planned_velocities, rigid_group
from .pads import PAD_FRICTION, STUD_RADIUS, declared_balls, fit_pad, pad_name
from .stances import Stance, planned_stances, sole_points, takes_steps
from .supports import OVERLAP, Layer, add_surfaces, standing_layers, stepping_layers, surfaces_of
from .surfaces import Landscape, Surface, slab, surfaces_for

World = Any  # dartpy.simulation.World

TERRAIN_REACH = 0.3  # m around a contact's footholds within which the terrain is simulated
SOLVER_SWEEPS = 200
SOLVER_TOLERANCE = 1e-5  # m/s of contact velocity
SOLVER_SLIP = 1e-4  # m that the solver's tolerance may add up to in one stance
STANDING, STEPPING = "standing", "stepping"


def create_world(time_step: float) -> World:
    """An empty world with z up."""
    world = dart.simulation.World()
    world.setGravity(GRAVITY_VECTOR)
    world.setTimeStep(time_step)
    return world


def set_start_pose(plan: Plan, skeleton: Skeleton) -> None:
    """Put a skeleton in the plan's first state, which is at rest unless the plan begins on the move."""
    first = np.zeros(1, np.intp)
    skeleton.setPositions(planned_coordinates(plan, skeleton, first)[0])
    skeleton.setVelocities(planned_velocities(plan, skeleton, first)[0] * begins_moving(plan))


def begins_moving(plan: Plan) -> bool:
    """Whether a joint moves in the first row, or a floating robot is in flight."""
    in_flight = plan.base is not None and not any(mask[0] for mask in plan.touching.values())
    return in_flight or bool(plan.velocity[0].any())


def add_supports(
    plan: Plan, skeleton: Skeleton, world: World, friction: Mapping[str, float] | None = None
) -> dict[str, Skeleton]:
    """Add what the plan's contacts stand on to a world, unless an earlier plan has put it there.

    If the plan takes no step, each contact gets a slab where the skeleton's present pose has it. Otherwise it gets the
    scenario's ground and terrain, and a slab wherever else the start pose or a step puts it.

    Each contact's link gets a weightless pad, with the contact's ball, or a tiny one at its point or at each corner of
    its rectangle. A pad touches its own supports, which touch no other part of the robot. The world is set to DART's
    own collision detector and a round friction cone, and nothing in it falls asleep. Set its time step first.

    Args:
        friction: By contact, coefficients in place of the scenario's.

    Returns:
        The supports, as one immobile skeleton for each contact.
    """
    joint_indices(plan, skeleton)
    coefficients, contacts = friction_coefficients(plan, friction), plan.scenario.contacts
    stamp = hashlib.sha256(plan.position.tobytes() + repr(plan.scenario).encode()).hexdigest()
    for contact in contacts:
        if (support := world.getSkeleton(_support_name(contact))) and support.getBodyNode(stamp):
            problem = f"the world already has a support for '{contact.name}'"
            raise InputError(problem, "Add the supports of a plan once to each world.")
    stances, landscape = planned_stances(plan), Landscape(plan) if takes_steps(plan) else None
    kinds = {contact: _prepare(skeleton, world, contact, STEPPING if landscape else STANDING) for contact in contacts}
    bodies = {rigid_group(skeleton.getBodyNode(contact.link)) for contact in contacts}
    longest = STEP * max((stance.end - stance.first for stance in stances), default=1)
    configure(world, min(SOLVER_TOLERANCE, SOLVER_SLIP / longest), can_wedge=len(bodies) < len(contacts))
    supports = {}
    for contact, kind in kinds.items():
        support = world.getSkeleton(_support_name(contact))
        own, present = [stance for stance in stances if stance.contact == contact], surfaces_of(support)
        if landscape:
            surfaces = surfaces_for(own, landscape, TERRAIN_REACH, present)
        else:
            # Unless it can roll, a ball is held by its centre.
            held = contact if kind == STEPPING else replace(contact, radius=None)
            surfaces = _slabs([replace(s, contact=held, frame=support_frame(skeleton, held)) for s in own], present)
        layers = stepping_layers(world.getTimeStep()) if kind == STEPPING else standing_layers()
        supports[contact.name] = lay(world, skeleton, contact, surfaces, layers, coefficients[contact.name])
        _mark(support, stamp)
    return supports


def friction_coefficients(plan: Plan, friction: Mapping[str, float] | None) -> dict[str, float]:
    """By contact: the scenario's, but for those that are given."""
    planned = {contact.name: contact.friction for contact in plan.scenario.contacts}
    for name, coefficient in (friction or {}).items():
        if name not in planned:
            raise InputError(f"the plan has no contact '{name}'", suggest(name, planned), field="friction")
        if not 0 <= coefficient < PAD_FRICTION:
            raise InputError(
                f"{coefficient} is no coefficient", "Give a number of 0 or more.", field=f"friction.{name}"
            )
    return planned | dict(friction or {})


def configure(world: World, tolerance: float, can_wedge: bool = False) -> None:
    """Choose the collision detector and the contact solver, with a tolerance on contact velocities in m/s.

    Under Coulomb's law a loaded foot inside its friction cone may either stick or let go, if the leg is light along the
    support, and DART lets go. The associated law has the same cone, and sticks. It would also wedge two contacts of one
    body against each other, so Coulomb's is kept where they ``can_wedge``.
    """
    if world.getCollisionDetector().getType() != dart.collision.DARTCollisionDetector().getType():
        world.setCollisionDetector(dart.collision.DARTCollisionDetector())
    sleep = world.getDeactivationOptions()
    sleep.mEnabled = False
    world.setDeactivationOptions(sleep)
    options = dart.constraint.NsgsFrictionSolver.Options()
    options.maxSweeps, options.tolerance = SOLVER_SWEEPS, tolerance
    laws = dart.constraint.NsgsFrictionSolver.Law
    options.law = laws.Coulomb if can_wedge else laws.Associated
    world.getConstraintSolver().setBoxedLcpSolver(dart.constraint.NsgsFrictionSolver(options))


def lay(
    world: World,
    skeleton: Skeleton,
    contact: Contact,
    surfaces: Sequence[Surface],
    layers: Sequence[Layer],
    friction: float,
) -> Skeleton:
    """Add surfaces that only this contact's pad touches, and return its support. All pads must be fitted already."""
    support, pad = _support(world, contact), skeleton.getBodyNode(pad_name(contact))
    ignored = world.getConstraintSolver().getCollisionOption().collisionFilter
    for other in [pad, *add_surfaces(support, surfaces, layers, friction)]:
        for body in skeleton.getBodyNodes():
            if body.getName() != pad.getName():
                ignored.addBodyNodePairToBlackList(body, other)
    return support


def _support_name(contact: Contact) -> str:
    return f"support {contact.name}"


def _support(world: World, contact: Contact) -> Skeleton:
    if (support := world.getSkeleton(_support_name(contact))) is None:
        support = dart.dynamics.Skeleton(_support_name(contact))
        support.setMobile(False)
        world.addSkeleton(support)
    return support


def _mark(support: Skeleton, name: str) -> None:
    """A world can keep nothing but bodies, so an empty one records what a support was made for."""
    joint, body = support.createWeldJointAndBodyNodePair()
    joint.setName(name)
    body.setName(name)


def _prepare(skeleton: Skeleton, world: World, contact: Contact, wanted: str) -> str:
    """Fit a contact's pad and find its support, and return their kind.

    Those made for stepping serve for standing too, but a foot cannot land on those made for standing.
    """
    support = _support(world, contact)
    kind = next((kind for kind in (STEPPING, wanted) if support.getBodyNode(kind)), None)
    if kind is None:
        for body in support.getBodyNodes():
            body.removeAllShapeNodes()
        _mark(support, wanted)
    if kind is None or skeleton.getBodyNode(pad_name(contact)) is None:
        radius = (contact.radius or STUD_RADIUS) if (kind or wanted) == STEPPING else OVERLAP
        fit_pad(skeleton, contact, declared_balls(skeleton, contact, radius))
    return kind or wanted


def _slabs(stances: Sequence[Stance], present: Sequence[Surface]) -> list[Surface]:
    return [slab(s) for s in stances if not any(old.carries(sole_points(s, SLAB_RIM / 2), ON_FACE) for old in present)]

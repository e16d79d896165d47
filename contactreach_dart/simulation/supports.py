"""Surfaces as DART bodies that hold a foot without chatter.

DART stops a contact's velocity, adds a push that separates the shapes at up to 1 mm/s, and drops the contact as soon
as they part. A light foot under a large load then falls freely for one step. So each surface is made of two layers.
Neither ever moves, but each has a constant velocity away from the foot, which DART subtracts from its push.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import dartpy as dart
import numpy as np

from ..arrays import Skeleton
from .surfaces import Surface

PUSH_OUT_SPEED = 1e-3  # m/s; the most at which DART separates shapes that overlap
PUSH_OUT_SHARE = 0.01  # of an overlap that DART removes in one step, below that speed
OVERLAP = 0.6e-3  # m; it keeps the push-out at its full speed for time steps up to 6 ms
CREEP_ALLOWED = 1.2e-4  # m that a foot in place may sink; more than the integrator's drift, which must not meet a stop
FIRM_SPEED = 0.8e-3  # m/s; a foot is drawn back to the surface at up to this speed, and pushed back at the rest
CUSHION_HEIGHT = 5e-5  # m; many times what a foot drifts in one step
CUSHION_SPEED = 0.01  # m/s at which a loaded foot sinks through the cushion; faster than the integrator can lift it
FIRM = "firm"


class Layer(NamedTuple):
    """A copy of a surface that is ``height`` above it, and recedes at ``speed``."""

    name: str
    height: float
    speed: float


def standing_layers() -> tuple[Layer, ...]:
    """For a foot that stays, on balls of radius ``OVERLAP`` whose centres are on the surface.

    The first layer cancels the push-out, so the foot keeps any height within the overlap. DART's solver lets a loaded
    contact creep by some hundredths of a millimetre a second, and the second layer ends that.
    """
    return Layer(FIRM, 0.0, PUSH_OUT_SPEED), Layer("stop", -OVERLAP - CREEP_ALLOWED, 0.0)


def stepping_layers(time_step: float) -> tuple[Layer, ...]:
    """For a foot that lifts and lands.

    The firm layer's speed and the push-out balance when the foot is on the surface. If the foot drifts out of that
    layer, the cushion over it keeps the grip and lets the foot sink back.
    """
    depth = FIRM_SPEED * time_step / PUSH_OUT_SHARE
    return Layer(FIRM, depth, FIRM_SPEED), Layer("cushion", depth + CUSHION_HEIGHT, CUSHION_SPEED)


def add_shape(body: Any, shape: Any, transform: Any, friction: float) -> Any:
    """Give a body a shape that collides, at a (4, 4) transform."""
    node = body.createShapeNode(shape)
    node.setRelativeTransform(dart.math.Isometry3(transform))
    node.createCollisionAspect()
    node.createDynamicsAspect().setFrictionCoeff(friction)
    return node


def add_surfaces(support: Skeleton, surfaces: Sequence[Surface], layers: Sequence[Layer], friction: float) -> list[Any]:
    """Make surfaces part of an immobile skeleton, and return its new bodies. Parallel surfaces share theirs."""
    bodies: dict[tuple[object, ...], Any] = {}
    for surface in surfaces:
        for layer in layers:
            if (key := (layer, *surface.frame[:3, 2].round(6))) not in bodies:
                joint, bodies[key] = support.createPrismaticJointAndBodyNodePair()
                joint.setName(f"{layer.name} {support.getNumBodyNodes()}")
                bodies[key].setName(joint.getName())
                joint.setAxis(surface.frame[:3, 2])
                joint.setVelocity(0, -layer.speed)
            length, _, depth = surface.size
            shape = dart.dynamics.CylinderShape(length / 2, depth) if surface.is_round else None
            middle = surface.raised(layer.height - depth / 2).frame
            node = add_shape(bodies[key], shape or dart.dynamics.BoxShape(surface.size), middle, friction)
            if layer.name == FIRM:
                node.createVisualAspect().setColor([0.6, 0.6, 0.6])
    support.setMobile(False)
    return list(bodies.values())


def surfaces_of(support: Skeleton) -> list[Surface]:
    """Those that a skeleton was given, as its firm layers have them."""
    surfaces = []
    for body in support.getBodyNodes():
        for node in body.getShapeNodes() if body.getName().startswith(FIRM) else ():
            shape = node.getShape()
            size, is_round = shape.getBoundingBox().computeFullExtents(), shape.getType() == "CylinderShape"
            surfaces.append(Surface(np.array(node.getWorldTransform().matrix()), size, is_round).raised(size[2] / 2))
    return surfaces

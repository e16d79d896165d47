"""Whether the contacts carried what was planned, and were where they should be."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from ...arrays import Array
from ...gravity import GRAVITY
from ...planning.plan import STEP, Plan
from ...scenario.spec import Output
from ...task.places import footprint, rolled
from ..mechanism import gyration_radius
from ..rollout import Rollout
from ..stances import Stance, takes_steps
from .bounds import Fault, bounds_for, first_above, root_mean_square


def wrench_errors(plan: Plan, rollout: Rollout, differences: Array) -> Array:
    """The size of each contact's force error and moment error, (rows, contacts, 2).

    They are shares of the robot's weight, and of its weight times its size. That size is the lever of a force on the
    body: from the contact to the centre of mass at the start, and at least the radius of gyration.

    Args:
        differences: Simulated minus planned wrenches, (rows, contacts, 6).
    """
    start, means = rollout.track.take(slice(1)), bounds_for(plan).averaged(differences)
    center, least = start.point(Output(None)), gyration_radius(start.skeleton)
    sizes = [max(math.dist(*center, *start.point(Output(c.link, c.position))), least) for c in plan.scenario.contacts]
    units = GRAVITY * start.skeleton.getMass() * np.column_stack([np.ones(len(sizes)), sizes])
    return np.asarray(np.hypot.reduce(means.reshape(*means.shape[:2], 2, 3), axis=3) / units)


def wrench_faults(plan: Plan, errors: Array) -> Iterator[Fault]:
    """Contacts whose force differs from the plan's, or else their moment."""
    bounds = bounds_for(plan)
    kinds = (("force", "the robot's weight"), ("moment", "the robot's weight times its size"))
    allowed = f"{bounds.force_rms:.0%} and {bounds.force_peak:.0%} are allowed"
    for contact, both in zip(plan.scenario.contacts, errors.transpose(1, 2, 0), strict=True):
        for (kind, unit), error in zip(kinds, both, strict=True):
            rms, peak = root_mean_square(error), error.max()
            if rms > bounds.force_rms or peak > bounds.force_peak:
                yield Fault(
                    first_above(error, bounds.force_rms if rms > bounds.force_rms else bounds.force_peak),
                    f"the {kind} at contact '{contact.name}' left the plan: by {rms:.2%} of {unit} RMS and {peak:.2%} "
                    f"at {error.argmax() * STEP:.3f} s ({allowed})",
                )
                break


def stance_paths(plan: Plan, rollout: Rollout) -> Iterator[tuple[Stance, float, Array]]:
    """Each stance that began, how far from its place the contact then was, and how far it had slipped in each row.

    The slip is that of the farthest corner, by sliding, tipping or lifting. What a ball rolls does not count.
    """
    for contact in plan.scenario.contacts:
        transforms, corners = rollout.track.transform(contact.link), footprint(contact)
        radius = (contact.radius or 0.0) if takes_steps(plan) else 0.0
        for stance in (each for each in rollout.stances if each.contact == contact and each.first < len(transforms)):
            rotations, origins = transforms[stance.rows, :3, :3], transforms[stance.rows, :3, 3:]
            points = rotations @ corners.T + origins
            moved = points - points[0] - rolled(rotations, radius, stance.frame[:3, 2])[:, :, None]
            miss = np.linalg.norm(points[0].mean(axis=1) - stance.frame[:3, 3]) if stance.first else 0.0
            yield stance, float(miss), np.linalg.norm(moved, axis=1).max(axis=1)


def footing_faults(plan: Plan, rollout: Rollout) -> Iterator[Fault]:
    """Contacts that missed a foothold, slid, tipped or lifted, and a simulation that had to stop."""
    bounds = bounds_for(plan)
    for stance, miss, slip in stance_paths(plan, rollout):
        name = f"contact '{stance.contact.name}'"
        if miss > bounds.place:
            amount = f"{miss * 1e3:.1f} mm ({bounds.place * 1e3:g} mm is allowed)"
            yield Fault(stance.first, f"{name} missed the place where it should land, by {amount}")
        elif slip.max() > bounds.slip:
            amount = f"{slip.max() * 1e3:.1f} mm in all ({bounds.slip * 1e3:g} mm is allowed)"
            yield Fault(stance.first + first_above(slip, bounds.slip), f"{name} slipped or lifted, by {amount}")
    if rollout.stopped:
        yield Fault(len(rollout.effort) - 1, f"the simulation stopped, because {rollout.stopped}")

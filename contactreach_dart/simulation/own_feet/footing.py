"""Standing a robot on its own feet in a DART world."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from ...arrays import Array, Indices, Skeleton
from ...planning.plan import Plan
from ...scenario.spec import Contact
from ...task.terrain import ON_FACE, SLAB_RIM
from ..mechanism import planned_coordinates, spread_rows
from ..pads import STUD_RADIUS, declared_balls, fit_pad
from ..stances import Stance, sole_points, support_normals, takes_steps
from ..supports import stepping_layers
from ..surfaces import Landscape, Surface, slab, surfaces_for
from ..track import Track
from ..world import World, lay
from .soles import sole_balls

POSES = 40  # of a contact's stances, in which it is asked which way is down
PLANE_RIM = 1.0  # m around a contact that stays, where the scenario does not say what it stands on


def stand(
    plan: Plan,
    skeleton: Skeleton,
    world: World,
    stances: list[Stance],
    shapes: Mapping[Contact, list[Array]],
    friction: Mapping[str, float],
    reach: float,
) -> Array:
    """Give a skeleton its soles, and the world what they stand on.

    A real foot is seldom exactly where its contact is, and DART would take seconds to push it out of the floor. So the
    supports are laid where the feet meet them at the start: each by itself if no contact moves, and else all together.

    Args:
        shapes: By contact, the balls that span its shapes. One that has none stands on the declared contact.
        reach: How far from its footholds the robot may stray, in m.

    Returns:
        How far the whole landscape was moved, (3,).
    """
    scenario, landscape, normals = plan.scenario, Landscape(plan), support_normals(plan, stances)
    walks, gaps, rims = takes_steps(plan) or bool(scenario.steps or scenario.gait), {}, {}
    for index, contact in enumerate(scenario.contacts):
        rows: Indices = np.flatnonzero(plan.touching[contact.name])
        if not len(rows):
            continue
        rows = rows[spread_rows(len(rows), POSES)]
        rotations = Track(skeleton, planned_coordinates(plan, skeleton, rows)).rotation(contact.link)
        downs = -np.vecmat(normals[rows, index], rotations)
        if shapes[contact]:
            balls = sole_balls(skeleton, contact, shapes[contact], downs, bool(scenario.terrain))
        else:
            balls = declared_balls(skeleton, contact, contact.radius or STUD_RADIUS)
        fit_pad(skeleton, contact, balls)
        depths = (balls[:, :3] - contact.position) @ downs.T + balls[:, 3:]
        gaps[contact] = (contact.radius or 0.0) - depths[:, 0].max()
        # A hand's fingertips may touch well beside its contact.
        beside = np.linalg.norm(balls[depths.argmax(axis=0), :3] - contact.position, axis=1).max()
        rims[contact] = SLAB_RIM + max(beside - np.linalg.norm(contact.size or 0.0) / 2, 0.0)
    standing = [gap for contact, gap in gaps.items() if plan.touching[contact.name][0] and walks]
    moved = np.array([0.0, 0.0, min(standing, default=0.0)])
    for contact, gap in gaps.items():
        own = [stance for stance in stances if stance.contact == contact]
        if walks:
            surfaces = [surface.shifted(moved) for surface in surfaces_for(own, landscape, reach, rim=rims[contact])]
        else:
            surfaces = [surface.shifted(gap * own[0].frame[:3, 2]) for surface in _under(own[0], landscape, reach)]
        lay(world, skeleton, contact, surfaces, stepping_layers(world.getTimeStep()), friction[contact.name])
    return moved


def _under(stance: Stance, landscape: Landscape, reach: float) -> list[Surface]:
    """The ground and the terrain if they carry the middle of a contact that stays, or else a plane."""
    middle = replace(stance, contact=replace(stance.contact, size=None))
    around = landscape.around([middle], reach)
    for carrier in around:
        normal = carrier.frame[:3, 2]
        if carrier.carries(sole_points(middle), ON_FACE) and np.abs(normal - stance.frame[:3, 2]).max() < ON_FACE:
            return [surface.shifted(normal * (normal @ (stance.surface - carrier.frame)[:3, 3])) for surface in around]
    return [slab(stance, PLANE_RIM)]

"""What a contact can stand on: the ground, the terrain, and a slab wherever the scenario grants a support."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely

from ..arrays import Array
from ..model.pose import normal_frame, placement
from ..planning.plan import Plan
from ..scenario.spec import ZERO, Box, Cylinder, Obstacle
from ..task.collision.obstacles import find_ground
from ..task.faces import STANDS_OUT, STEEPEST, Face, standable_faces
from ..task.terrain import ON_FACE, SLAB_DEPTH, SLAB_RIM, box_distances
from .mechanism import start_skeleton
from .stances import Stance, sole_points

GROUND_SIZE = 2e3  # m; beyond any walk
GROUND_DEPTH = 1.0  # m
FLUSH = 2e-5  # m; a granted support that is no farther from the ground or the terrain needs no slab of its own
GROWTH = (0.256, 0.128, 0.064, 0.032, 0.016, 0.008, 0.004, 0.002)  # m by which a patch is widened in turn, if it fits


@dataclass(frozen=True, eq=False)
class Surface:
    """A box or an upright cylinder, by its top face.

    Attributes:
        frame: The (4, 4) transform to the world from the middle of that face. Its z points out of the solid.
        size: The face's length and width, and the solid's depth.
    """

    frame: Array
    size: Array
    is_round: bool = False

    def carries(self, points: Array, tolerance: float) -> bool:
        """Whether points of the world, (n, 3), all lie on the top face."""
        local = (points - self.frame[:3, 3]) @ self.frame[:3, :3]
        across = np.hypot(local[:, :1], local[:, 1:2]) if self.is_round else np.abs(local[:, :2])
        return bool(np.abs(local[:, 2]).max() <= tolerance and (across <= self.size[:2] / 2 + tolerance).all())

    def distance(self, points: Array) -> float:
        """From the nearest of some points to the box around the solid."""
        middle = self.frame @ placement((0.0, 0.0, -self.size[2] / 2), ZERO)
        return float(box_distances(points, middle, self.size / 2)[0].min(initial=np.inf))

    def shifted(self, displacement: Array) -> Surface:
        """A copy at another place."""
        frame = self.frame.copy()
        frame[:3, 3] += displacement
        return Surface(frame, self.size, self.is_round)

    def raised(self, height: float) -> Surface:
        """A copy that is shifted along its normal."""
        return self.shifted(height * self.frame[:3, 2])


def slab(stance: Stance, rim: float = SLAB_RIM) -> Surface:
    """The support that is taken to be under a stance."""
    return Surface(stance.surface, np.array([*np.add(stance.contact.size or (0.0, 0.0), 2 * rim), SLAB_DEPTH]))


class Landscape:
    """A plan's ground and terrain. Of a mesh or a cloud it holds the flat faces, and not the noise on them."""

    def __init__(self, plan: Plan) -> None:
        self._scenario, skeleton = plan.scenario, start_skeleton(plan)
        solids = list(plan.scenario.solids.items())[len(plan.scenario.obstacles) :]
        tops = {name: _top(solid) for name, solid in solids}
        self._solids = [top for top in tops.values() if top]
        self._irregular = {name for name, top in tops.items() if not top}
        if (height := find_ground(skeleton, plan.scenario)) is not None:
            middle = placement((*skeleton.getCOM()[:2].round(), height), ZERO)
            self._solids.append(Surface(middle, np.array([GROUND_SIZE, GROUND_SIZE, GROUND_DEPTH])))

    def around(self, stances: Sequence[Stance], reach: float) -> list[Surface]:
        """The surfaces within ``reach`` of some stances."""
        points = np.reshape([sole_points(stance) for stance in stances], (-1, 3))
        found = [solid for solid in self._solids if solid.distance(points) <= reach]
        for stance in stances if self._irregular else ():
            if not any(surface.carries(sole_points(stance, SLAB_RIM), ON_FACE) for surface in found):
                patches = (_patch(face, stance) for face in self._faces)
                found += [patch for patch in patches if patch and not any(_same(patch, other) for other in found)]
        return found

    @cached_property
    def _faces(self) -> list[Face]:
        return [face for face in standable_faces(self._scenario, None, 2 * STANDS_OUT) if face.name in self._irregular]


def surfaces_for(
    stances: Sequence[Stance],
    landscape: Landscape,
    reach: float,
    present: Sequence[Surface] = (),
    rim: float = SLAB_RIM,
) -> list[Surface]:
    """What one contact needs for its stances, beside the surfaces that are ``present``.

    A stance that the scenario does not grant gets nothing of its own, so it fails where the terrain is missing. A
    contact that is put on a wall gets slabs alone, since only the top of a solid is a sound support.

    Args:
        reach: Within which the terrain is taken, in m.
        rim: Of a slab around its contact, in m.
    """
    around = landscape.around(stances, reach)
    on_wall = any(stance.frame[2, 2] < np.cos(STEEPEST) for stance in stances)
    found = [] if on_wall else [surface for surface in around if not any(_same(surface, old) for old in present)]
    for stance in stances:
        sole, roomy = sole_points(stance), sole_points(stance, SLAB_RIM / 2)
        if (
            (stance.granted or (on_wall and any(surface.carries(sole, ON_FACE) for surface in around)))
            and (on_wall or not any(surface.carries(sole, FLUSH) for surface in around))
            and not any(surface.carries(roomy, FLUSH) for surface in found)
            and not any(surface.carries(roomy, ON_FACE) for surface in present)
        ):
            found.append(slab(stance, rim))
    return found


def _same(first: Surface, second: Surface) -> bool:
    return bool(max(np.abs(first.frame - second.frame).max(), np.abs(first.size - second.size).max()) < ON_FACE)


def _top(solid: Obstacle) -> Surface | None:
    """None for a solid that is no box and no upright cylinder."""
    if not isinstance(solid, Box | Cylinder):
        return None
    frame = placement(solid.center, solid.rpy)
    up = int(np.abs(frame[2, :3]).argmax())
    if isinstance(solid, Cylinder) and up != 2:
        return None
    order = np.roll(np.arange(3), 2 - up)
    size = np.array(solid.size if isinstance(solid, Box) else (2 * solid.radius, 2 * solid.radius, solid.length))[order]
    frame[:3, :3] = frame[:3, order] * [1.0, *[np.sign(frame[2, up])] * 2]
    # A foot that lands hard would go through a thin sheet.
    return Surface(frame, np.maximum(size, [0.0, 0.0, SLAB_DEPTH]), isinstance(solid, Cylinder)).raised(size[2] / 2)


def _patch(face: Face, stance: Stance) -> Surface | None:
    """A large rectangle of a face around a stance, or None if the stance is not wholly on that face."""
    sole = sole_points(stance, FLUSH)
    outline = face.outline.buffer(ON_FACE)
    if np.abs(sole @ face.normal - face.offset).max() > ON_FACE or not outline.contains(shapely.Polygon(sole[:, :2])):
        return None
    edge = np.diff(shapely.get_coordinates(face.outline.minimum_rotated_rectangle)[:2], axis=0)[0]
    along = np.append(edge, -edge @ face.normal[:2] / face.normal[2])

    def fits(axes: Array, low: Array, high: Array) -> bool:
        corners = np.array([low, [high[0], low[1]], high, [low[0], high[1]]]) @ axes[:, :2].T
        return bool(outline.contains(shapely.Polygon((corners + face.offset * face.normal)[:, :2])))

    # The face's own edges give the larger rectangle, but one along the sole's always fits.
    for direction in (along, stance.frame[:3, 0]):
        axes = normal_frame(tuple(face.normal))
        axes[:, 1] = np.cross(face.normal, direction) / np.linalg.norm(np.cross(face.normal, direction))
        axes[:, 0] = np.cross(axes[:, 1], face.normal)
        bounds = np.array([(sole @ axes[:, :2]).min(axis=0), (sole @ axes[:, :2]).max(axis=0)])
        if fits(axes, *bounds):
            break
    sides = np.diag([-1.0, -1.0, 1.0, 1.0]).reshape(4, 2, 2)
    # All sides grow together at first, so that none takes the room of its neighbours.
    for change in [
        *(np.multiply.outer(GROWTH, sides.sum(axis=0))),
        *np.multiply.outer(GROWTH, sides).reshape(-1, 2, 2),
    ]:
        while fits(axes, *(bounds + change)):
            bounds += change
    frame = np.eye(4)
    frame[:3, :3], frame[:3, 3] = axes, axes @ [*bounds.mean(axis=0), face.offset]
    return Surface(frame, np.array([*(bounds[1] - bounds[0]), SLAB_DEPTH]))

"""The path constraint that keeps a contact in the air above the terrain, so that it does not scuff."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from ..arrays import Array, Indices, Mask
from ..scenario.spec import Output
from .constraints import CLEARANCE, Check, Inequalities, Label, check_slacks
from .places import footprint
from .poses import Poses
from .schedule import Schedule, Swing
from .terrain import ON_FACE, Terrain, box_distances, support_slab

HEIGHT = 0.0055  # m that every corner of a contact keeps from the terrain, away from where it lifts and lands
RAMP = (0.016, 0.028)  # m from those places, over which that height rises from zero
AIMED_HEIGHT, AIMED_RAMP = 0.008, (0.012, 0.026)  # the same for the optimiser
DIP = 1e-4  # m by which a contact may be lower than that; the optimiser allows a tenth of it
RANGE = 0.05  # m; a corner that is higher gets no inequality
SCALE = 0.1  # m


class _Heights(NamedTuple):
    """Of one contact's corners over what they must clear, (instants, corners).

    Attributes:
        normals: The gradient of each by its corner's position, and ``ramps`` that by the contact's centre.
    """

    contact: int
    instants: Indices
    spare: Array
    normals: Array
    ramps: Array


class SwingHeight:
    """See `PathConstraint`. The poses must have their progress.

    Args:
        origins: By contact, the places from which those that start in the air have come.
    """

    kind, density = "swing", 3

    def __init__(self, schedule: Schedule, terrain: Terrain, origins: Mapping[str, list[Array]]) -> None:
        self._schedule, self._terrain, self._origins = schedule, terrain, origins
        self._off_terrain = [s for s in schedule.stays if not terrain.carries(schedule.contacts[s.contact], s.frame)]
        # A start pose is never exactly on a scanned floor, so a contact may leave from as deep in it as it is.
        self._sunk = {
            stay: min(terrain.depth(schedule.contacts[stay.contact], stay.frame), ON_FACE - DIP)
            for stay in schedule.stays
        }
        self._corners = [[Output(c.link, tuple(point)) for point in footprint(c).tolist()] for c in schedule.contacts]

    def inequalities(self, poses: Poses) -> Inequalities:
        found = [(each, np.nonzero(each.spare < RANGE)) for each in self._heights(poses, AIMED_HEIGHT, AIMED_RAMP)]

        def jacobian() -> Array:
            rows = [np.zeros((0, poses.tangent.shape[2]))]
            for each, near in found:
                swinging = poses.take(each.instants)
                by_z = np.stack([swinging.point_jacobian(corner) for corner in self._corners[each.contact]], axis=1)
                by_center = np.vecmat(each.ramps, by_z.mean(1))[near[0]]
                rows.append(-(np.vecmat(each.normals[near], by_z[near]) + by_center) / SCALE)
            return np.vstack(rows)

        none = np.zeros(0, np.intp)
        instants = np.concatenate([none, *(each.instants[near[0]] for each, near in found)])
        keys = np.concatenate([none, *(4 * each.contact + near[1] for each, near in found)])
        values = np.concatenate([np.zeros(0), *(-each.spare[near] - DIP / 10 for each, near in found)]) / SCALE
        return Inequalities(CLEARANCE, instants, keys, values, jacobian, lambda key: self._label(key // 4))

    def allows(self, poses: Poses) -> Mask:
        return np.asarray((self._slacks(poses) >= 0).all(1))

    def check(self, poses: Poses) -> Check:
        slacks = self._slacks(poses)
        swinging = np.flatnonzero(np.isfinite(slacks).any(0)).tolist()
        return check_slacks([self._label(contact) for contact in swinging], slacks[:, swinging])

    def _slacks(self, poses: Poses) -> Array:
        slacks = np.full((len(poses.q), len(self._corners)), np.inf)
        for each in self._heights(poses, HEIGHT, RAMP):
            slacks[each.instants, each.contact] = each.spare.min(1) + DIP
        return slacks

    def _label(self, contact: int) -> Label:
        return Label(self.kind, self._schedule.contacts[contact].name, "m", SCALE)

    def _heights(self, poses: Poses, height: float, ramp: tuple[float, float]) -> Iterator[_Heights]:
        assert poses.progress is not None
        for index, contact in enumerate(self._schedule.contacts):
            swings = [
                (swing, self._during(swing, poses.progress))
                for swing in self._schedule.swings
                if swing.contact == index
            ]
            if not (swings := [(swing, instants) for swing, instants in swings if len(instants)]):
                continue
            corners = np.stack([poses.point(corner) for corner in self._corners[index]], axis=1)
            centers, instants = corners.mean(1), np.concatenate([instants for _, instants in swings])
            distances, normals = self._terrain.distances(corners[instants])
            offsets, sunk, begin = np.full((len(instants), 3), ramp[1]), np.zeros((len(instants), 1)), 0
            for swing, own in swings:
                part = slice(begin, begin := begin + len(own))
                ends = [*centers[poses.progress == swing.first]] if swing.before else [*self._origins[contact.name]]
                depths = [self._sunk[swing.before] if swing.before else 0.0] * len(ends)
                if swing.after:
                    ends, depths = [*ends, swing.after.frame[:3, 3]], [*depths, self._sunk[swing.after]]
                for end, depth in zip(ends, depths, strict=True):
                    nearer = np.sum((centers[own] - end) ** 2, axis=1) < np.sum(offsets[part] ** 2, axis=1)
                    offsets[part][nearer], sunk[part][nearer] = centers[own][nearer] - end, depth
                for stay in (stay for stay in self._off_terrain if stay in (swing.before, swing.after)):
                    to_slab, outward = box_distances(corners[own], *support_slab(contact, stay.frame))
                    normals[part] = np.where((to_slab < distances[part])[..., None], outward, normals[part])
                    distances[part] = np.minimum(to_slab, distances[part])
            away = np.linalg.norm(offsets, axis=1, keepdims=True)
            required = (contact.radius or 0.0) + np.interp(away, ramp, [0.0, 1.0]) * (height + sunk) - sunk
            slopes = ((away > ramp[0]) & (away < ramp[1])) * (height + sunk) / (ramp[1] - ramp[0])
            yield _Heights(index, instants, distances - required, normals, -slopes * offsets / away.clip(ramp[0]))

    def _during(self, swing: Swing, progress: Array) -> Indices:
        return np.flatnonzero((progress > swing.first) & (progress < swing.end + (swing.after is None)))

"""The path constraint that keeps a link level, as for a full cup."""

from __future__ import annotations

import numpy as np

from ..arrays import Array, Mask
from .constraints import CLEARANCE, Check, Inequalities, Label, check_slacks
from .manifold import Manifold
from .poses import Posed, Poses

AIMED_SHARE = 0.9  # of the allowed tilt; the rest is for what happens between two instants, and for the replay
SIDES = 8  # of the pyramid inside the cone of allowed directions
WIDE = 1.4  # rad; a wider cone is imposed as itself, since a pyramid must be convex
NARROW = 0.5  # rad; random poses next to never lie in a narrower cone, so they are moved into it
LEVELLING_STEPS = 6
LEVELLING_REACH = 0.6  # of z in one step


class Level:
    """A `PathConstraint`: what is vertical on a link in the first pose of ``start`` stays within ``angle`` of it."""

    kind, density = "keep_level", 3

    def __init__(self, link: str, angle: float, start: Posed) -> None:
        self.link, self.angle, self._up = link, angle, start.rotation(link)[0, 2]
        self.label, aim = Label(self.kind, f"keep_level.{link}", "rad", 1.0), min(AIMED_SHARE * angle, np.pi)
        around, slope = np.arange(SIDES) * 2 * np.pi / SIDES, np.arctan(np.tan(min(aim, WIDE)) * np.cos(np.pi / SIDES))
        faces = np.column_stack([np.cos(around), np.sin(around), np.full(SIDES, -np.tan(slope))]) * np.cos(slope)
        self._faces: Array = faces if aim < WIDE else -np.eye(3)[2:]
        self._offset = 0.0 if aim < WIDE else float(np.cos(aim))

    def tilts(self, poses: Posed) -> Array:
        """In rad."""
        up = poses.rotation(self.link) @ self._up
        return np.asarray(np.arctan2(np.hypot(up[:, 0], up[:, 1]), up[:, 2]))

    def inequalities(self, poses: Poses) -> Inequalities:
        up = poses.rotation(self.link) @ self._up
        values = up @ self._faces.T + self._offset
        instant, face = np.indices(values.shape).reshape(2, -1)

        def jacobian() -> Array:
            return np.vstack(list(np.cross(up[:, None], self._faces) @ poses.angular_jacobian(self.link)))

        return Inequalities(CLEARANCE, instant, face, values.ravel(), jacobian, lambda _: self.label)

    def allows(self, poses: Poses) -> Mask:
        return self.tilts(poses) <= self.angle

    def check(self, poses: Poses) -> Check:
        return check_slacks([self.label], self.angle - self.tilts(poses)[:, None])

    def linearised(self, poses: Poses) -> tuple[Array, Array]:
        """The horizontal part of what should be vertical, and its derivative by z."""
        up = poses.rotation(self.link) @ self._up
        return up[:, :2], np.cross(up[:, None], np.eye(3)[:2]) @ poses.angular_jacobian(self.link)


def levelled(levels: list[Level], manifold: Manifold, poses: Poses) -> Poses:
    """Poses moved by Gauss-Newton steps until the links that must be nearly level are level."""
    narrow = [level for level in levels if level.angle < NARROW]
    for _ in range(LEVELLING_STEPS if narrow and len(poses.q) else 0):
        errors, jacobians = (
            np.concatenate(x, axis=1) for x in zip(*(n.linearised(poses) for n in narrow), strict=True)
        )
        step = np.matvec(np.linalg.pinv(np.nan_to_num(jacobians), rtol=1e-4), errors)
        step /= np.maximum(np.abs(step).max(1, keepdims=True) / LEVELLING_REACH, 1)
        poses = manifold.lift(manifold.coordinates(poses.q) - step, poses.q)
    return poses

"""Where a DART skeleton's links are in many poses at once."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy.spatial.transform import Rotation

from ..arrays import Array, Skeleton
from ..scenario.spec import Output


class Track:
    """The `Posed` of a skeleton's coordinates, (rows, degrees of freedom). It leaves the skeleton as it is.

    The skeleton is one of ours: its joints are free, revolute, prismatic or welded, and lie at their links' origins.
    """

    def __init__(self, skeleton: Skeleton, coordinates: Array) -> None:
        self.skeleton, self.coordinates = skeleton, coordinates

    def take(self, rows: slice | list[int]) -> Track:
        """Some of the poses."""
        return Track(self.skeleton, self.coordinates[rows])

    def transform(self, link: str) -> Array:
        """From a link to the world, (rows, 4, 4)."""
        body = self.skeleton.getBodyNode(link)
        transform = self._across(body)
        while body := body.getParentBodyNode():
            transform = self._across(body) @ transform
        return np.broadcast_to(transform, (len(self.coordinates), 4, 4))

    def point(self, point: Output) -> Array:
        if point.link is not None:
            return np.asarray((self.transform(point.link) @ (*point.position, 1.0))[:, point.axes])
        moments = (
            transform @ (body.getMass() * np.append(body.getLocalCOM(), 1.0)) for body, transform in self.links()
        )
        return np.asarray(sum(moments) / self.skeleton.getMass())[:, point.axes]

    def rotation(self, link: str) -> Array:
        return self.transform(link)[:, :3, :3]

    def joint(self, name: str) -> Array:
        return self.coordinates[:, self.skeleton.getJoint(name).getIndexInSkeleton(0)]

    def links(self) -> Iterator[tuple[Any, Array]]:
        """Every body node with its `transform`."""
        waiting = [(self.skeleton.getBodyNode(0), np.tile(np.eye(4), (len(self.coordinates), 1, 1)))]
        while waiting:
            body, above = waiting.pop()
            yield body, (transform := above @ self._across(body))
            waiting += [(body.getChildBodyNode(index), transform) for index in range(body.getNumChildBodyNodes())]

    def _across(self, body: Any) -> Array:
        """From a link to its parent."""
        joint = body.getParentJoint()
        fixed: Array = joint.getTransformFromParentBodyNode().matrix()
        if not joint.getNumDofs():
            return fixed.copy()
        first, moved = joint.getIndexInSkeleton(0), np.tile(np.eye(4), (len(self.coordinates), 1, 1))
        values = self.coordinates[:, first : first + joint.getNumDofs()]
        if joint.getNumDofs() == 6:
            moved[:, :3, :3], moved[:, :3, 3] = Rotation.from_rotvec(values[:, :3]).as_matrix(), values[:, 3:]
        elif joint.getType() == "PrismaticJoint":
            moved[:, :3, 3] = values * joint.getAxis()
        else:
            moved[:, :3, :3] = Rotation.from_rotvec(values * joint.getAxis()).as_matrix()
        return fixed @ moved

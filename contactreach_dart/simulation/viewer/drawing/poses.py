"""Where a robot's links are in many poses at once. Asking DART link by link would take longer than the whole report."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.spatial.transform import Rotation

from ....arrays import Array, Indices, Skeleton
from ....model.description import RobotDescription
from ....model.pose import base_coordinates, movable_joints, set_start
from ....model.urdf.reader import stored_tree
from ....planning.plan import Plan
from ....scenario.spec import Output, Scenario
from ...mechanism import shapeless_skeleton


class Linkage:
    """A robot's URDF ``tree`` and its DART ``skeleton``, from which its poses are made."""

    def __init__(self, robot: RobotDescription, floating: bool) -> None:
        self.robot, self.floating = robot, floating
        self.tree, self.skeleton = stored_tree(robot), shapeless_skeleton(robot, floating)
        self.columns = {name: joint.getIndexInSkeleton(0) for name, joint in movable_joints(self.skeleton).items()}
        joints = (self.skeleton.getJoint(joint.name) for joint in self.tree.joints)
        self.origins = {joint.getName(): joint.getTransformFromParentBodyNode().matrix().copy() for joint in joints}

    @classmethod
    def of(cls, plan: Plan) -> Linkage:
        """That of a plan's robot."""
        return cls(plan.robot, plan.base is not None)

    def start(self, scenario: Scenario) -> LinkPoses:
        """The pose from which a scenario's offsets and turns count. A plan that begins on the way has another."""
        set_start(self.skeleton, scenario.start, self.robot.mimics)
        return self.simulated(np.array([self.skeleton.getPositions()]))

    def planned(self, plan: Plan, rows: Indices | Sequence[int]) -> LinkPoses:
        """The poses at some of a plan's rows."""
        return self.poses(None if plan.base is None else plan.base[rows], plan.joint_names, plan.position[rows])

    def simulated(self, coordinates: Array) -> LinkPoses:
        """The poses at the skeleton's coordinates, (poses, degrees of freedom)."""
        base = None
        if self.floating:
            base = np.hstack([coordinates[:, 3:6], Rotation.from_rotvec(coordinates[:, :3]).as_quat()])
        return self.poses(base, list(self.columns), coordinates[:, list(self.columns.values())])

    def poses(self, base: Array | None, names: Sequence[str], positions: Array) -> LinkPoses:
        """The poses with a base and joint positions as in a plan. A joint that is not named is at 0."""
        root = np.tile(np.eye(4), (len(positions), 1, 1))
        if base is not None:
            root[:, :3, :3], root[:, :3, 3] = Rotation.from_quat(base[:, 3:]).as_matrix(), base[:, :3]
        unnamed = dict.fromkeys(self.columns, np.zeros(len(positions)))
        return LinkPoses(self, root, unnamed | dict(zip(names, positions.T, strict=True)))


@dataclass(frozen=True, eq=False)
class LinkPoses:
    """A `Posed`: the root link's transforms to the world, (poses, 4, 4), and the positions of each movable joint."""

    linkage: Linkage
    root: Array
    positions: Mapping[str, Array]

    @cached_property
    def frames(self) -> dict[str, Array]:
        """The transforms from each link to the world, each link after its parent."""
        frames = {self.linkage.tree.root.name: self.root}
        for joint in self.linkage.tree.joints:
            frame, axis = frames[joint.parent] @ self.linkage.origins[joint.name], np.array(joint.axis)
            if joint.kind == "prismatic":
                frame[:, :3, 3] += self.positions[joint.name][:, None] * (frame[:, :3, :3] @ axis)
            elif joint.kind == "revolute":
                angle, (x, y, z) = self.positions[joint.name][:, None, None], axis
                cross = np.array([[0.0, -z, y], [z, 0.0, -x], [-y, x, 0.0]])
                frame[:, :3, :3] @= np.eye(3) + np.sin(angle) * cross + (1 - np.cos(angle)) * (cross @ cross)
            frames[joint.child] = frame
        return frames

    def place(self, point: Output) -> Array:
        """Where a point of the robot is in the world, in all three axes."""
        if point.link is not None:
            return np.asarray(self.frames[point.link][:, :3] @ (*point.position, 1.0))
        masses = [(link.mass, Output(link.name, link.center)) for link in self.linkage.tree.links.values()]
        masses += [(each.mass, Output(each.link, each.position)) for each in self.linkage.robot.payloads]
        return np.average([self.place(centre) for _, centre in masses], 0, [mass for mass, _ in masses])

    def point(self, point: Output) -> Array:
        return self.place(point)[:, list(point.axes)]

    def rotation(self, link: str) -> Array:
        return self.frames[link][:, :3, :3]

    def joint(self, name: str) -> Array:
        return self.positions[name]

    def skeleton(self) -> Skeleton:
        """The linkage's skeleton, moved into the first pose."""
        skeleton, coordinates = self.linkage.skeleton, np.zeros(self.linkage.skeleton.getNumDofs())
        if self.linkage.floating:
            coordinates[:6] = base_coordinates(skeleton, self.root[0])
        for name, column in self.linkage.columns.items():
            coordinates[column] = self.positions[name][0]
        skeleton.setPositions(coordinates)
        return skeleton


def in_world(outputs: Array, axes: Sequence[int], anchor: Array) -> Array:
    """Outputs, (..., axes), as points, (..., 3), which take their other coordinates from ``anchor``."""
    points = np.zeros((*np.shape(outputs)[:-1], 3)) + anchor
    points[..., list(axes)] = outputs
    return points

"""The scene and the contact forces as RViz markers."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy.spatial.transform import Rotation

from ..arrays import Array
from ..model.collision.files import read_points
from ..results.ros_messages import Fields, Message, PlanMessages, Topic, header, vector
from ..scenario.paths import resolve
from ..scenario.spec import ZERO, Box, Cylinder, Mesh, Obstacle, Region, Scenario, Sphere

SCENE = Topic("contactreach/markers", "visualization_msgs/msg/MarkerArray", latched=True)
FORCES = Topic("contactreach/force_markers", "visualization_msgs/msg/MarkerArray")
ARROW, CUBE, SPHERE, CYLINDER, LINE_STRIP, SPHERE_LIST, MESH_RESOURCE = 0, 1, 2, 3, 4, 7, 10  # Marker's constants
COLORS = {
    "path": (0.0, 0.45, 0.7, 1.0),
    "goal": (0.0, 0.62, 0.45, 1.0),
    "keep_out": (0.84, 0.37, 0.0, 0.5),
    "obstacles": (0.5, 0.5, 0.5, 0.8),
    "forces": (0.9, 0.62, 0.0, 1.0),
}
LINE_WIDTH = 0.005  # m
GOAL_SIZE = 0.025  # m
REGION_DEPTH = 0.2  # m that a keep-out box is drawn along an axis that the output lacks
LONGEST_ARROW = 0.4  # m, for the plan's largest force
MOST_POINTS = 20_000  # of a cloud; RViz slows down with more spheres


class Markers:
    """The markers of one plan.

    An output with fewer than three axes is drawn through the mean of the contacts along the others.
    """

    def __init__(self, messages: PlanMessages) -> None:
        self._plan, self._world, self._centers = messages.plan, messages.world, messages.centers
        self._anchor = np.mean(list(self._centers.values()) or [np.zeros(3)], axis=0)
        forces = [np.linalg.norm(wrench[:, :3], axis=1).max() for wrench in self._plan.wrenches.values()]
        self._largest_force = float(max(forces, default=0.0)) or 1.0

    def scene(self) -> Message:
        """The planned path, its goal, the keep-out regions and the obstacles."""
        plan, scenario = self._plan, self._plan.scenario
        path = [vector(self._spread(point, self._anchor)) for point in [*plan.output[::10], plan.output[-1]]]
        goal = self._spread(plan.evidence.goal, self._anchor)
        shapes = {
            "path": [_shape(LINE_STRIP, ZERO, [LINE_WIDTH] * 3) | {"points": path}],
            "goal": [_shape(SPHERE, goal, [GOAL_SIZE] * 3)],
            "keep_out": [self._region(region) for region in scenario.keep_out],
            "obstacles": [_solid(scenario, name, solid) for name, solid in scenario.solids.items()],
        }
        return SCENE, self._array(shapes)

    def forces(self, row: int) -> Message:
        """An arrow from each contact's centre, along the force of its support."""
        arrows = []
        for name, center in self._centers.items():
            tip = center + LONGEST_ARROW * self._plan.wrenches[name][row, :3] / self._largest_force
            widths = [2 * LINE_WIDTH, 4 * LINE_WIDTH, 0.0]  # the shaft's, the head's, and a head of default length
            arrows.append(_shape(ARROW, ZERO, widths) | {"points": [vector(center), vector(tip)]})
        return FORCES, self._array({"forces": arrows})

    def _spread(self, values: Any, elsewhere: Array) -> Array:
        """Three values: these on the output's axes, and those of ``elsewhere`` on the others."""
        full = elsewhere.copy()
        full[list(self._plan.scenario.output.axes)] = values
        return full

    def _region(self, region: Region) -> Fields:
        center = self._spread(region.center, self._anchor)
        if isinstance(region, Sphere):
            return _shape(SPHERE, center, [2 * region.radius] * 3)
        return _shape(CUBE, center, self._spread(region.size, np.full(3, REGION_DEPTH)))

    def _array(self, shapes: dict[str, list[Fields]]) -> Fields:
        markers = []
        for group, members in shapes.items():
            common = {
                "header": header(0, self._world),
                "ns": group,
                "color": dict(zip("rgba", COLORS[group], strict=True)),
            }
            markers += [common | shape | {"id": index} for index, shape in enumerate(members)]
        return {"markers": markers}


def _shape(kind: int, center: Any, scale: Any, rpy: Any = ZERO) -> Fields:
    pose = {"position": vector(center), "orientation": vector(Rotation.from_euler("xyz", rpy).as_quat())}
    return {"type": kind, "pose": pose, "scale": vector(scale)}


def _solid(scenario: Scenario, name: str, obstacle: Obstacle) -> Fields:
    if isinstance(obstacle, Box):
        return _shape(CUBE, obstacle.center, obstacle.size, obstacle.rpy)
    if isinstance(obstacle, Sphere):
        return _shape(SPHERE, obstacle.center, [2 * obstacle.radius] * 3)
    if isinstance(obstacle, Cylinder):
        return _shape(CYLINDER, obstacle.center, [2 * obstacle.radius] * 2 + [obstacle.length], obstacle.rpy)
    if isinstance(obstacle, Mesh):
        file = resolve(obstacle.file, scenario.folder, scenario.robot.packages)
        return _shape(MESH_RESOURCE, obstacle.center, obstacle.scale, obstacle.rpy) | {"mesh_resource": file.as_uri()}
    cloud = read_points(scenario, name, obstacle)
    points = [vector(point) for point in cloud[:: len(cloud) // MOST_POINTS + 1]]
    return _shape(SPHERE_LIST, obstacle.center, [2 * obstacle.radius] * 3, obstacle.rpy) | {"points": points}

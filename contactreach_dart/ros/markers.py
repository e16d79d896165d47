"""The scene and the contact forces as RViz markers."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy.spatial.transform import Rotation

from ..arrays import Array
from ..model.collision.files import read_points
from ..model.urdf.reader import stored_tree
from ..results.ros_messages import Fields, Message, PlanMessages, Topic, header, vector
from ..scenario.paths import resolve
from ..scenario.spec import ZERO, Box, Cylinder, Mesh, Obstacle, Region, Scenario, Sphere
from ..simulation.mechanism import start_skeleton
from ..simulation.stances import planned_stances, takes_steps
from ..simulation.viewer.drawing.goals import plan_targets, target_place
from ..simulation.viewer.drawing.poses import present_pose
from ..task.goals import PointGoal, RotationGoal, roll_pitch_yaw

SCENE = Topic("contactreach/markers", "visualization_msgs/msg/MarkerArray", latched=True)
FORCES = Topic("contactreach/force_markers", "visualization_msgs/msg/MarkerArray")
ARROW, CUBE, SPHERE, CYLINDER, LINE_STRIP, SPHERE_LIST, MESH_RESOURCE = 0, 1, 2, 3, 4, 7, 10  # Marker's constants
DELETE = 2  # Marker's action that removes the one of the same namespace and id
COLORS = {
    "path": (0.0, 0.45, 0.7, 1.0),
    "goal": (0.0, 0.62, 0.45, 1.0),
    "via": (0.34, 0.71, 0.91, 1.0),
    "x_axes": (1.0, 0.0, 0.0, 1.0),
    "y_axes": (0.0, 1.0, 0.0, 1.0),
    "z_axes": (0.0, 0.0, 1.0, 1.0),
    "footholds": (0.8, 0.47, 0.65, 1.0),
    "swings": (0.8, 0.47, 0.65, 0.6),
    "terrain": (0.6, 0.53, 0.42, 1.0),
    "keep_out": (0.84, 0.37, 0.0, 0.5),
    "obstacles": (0.5, 0.5, 0.5, 0.8),
    "forces": (0.9, 0.62, 0.0, 1.0),
}
LINE_WIDTH = 0.005  # m
GOAL_SIZE = 0.025  # m
AXIS_LENGTH = 0.1  # m, of the axes that show an orientation goal
PATH_ROWS = 10  # rows between the points of a drawn path
REGION_DEPTH = 0.2  # m that a keep-out box is drawn along an axis that the output lacks
LONGEST_ARROW = 0.4  # m, for the plan's largest force
MOST_POINTS = 20_000  # of a cloud; RViz slows down with more spheres


class Markers:
    """The markers of one plan.

    An output with fewer than three axes is drawn through the mean of the contacts along the others.
    """

    def __init__(self, messages: PlanMessages) -> None:
        self._plan, self._world, self._centers = messages.plan, messages.world, messages.centers
        self._anchor = np.mean([center[0] for center in self._centers.values()] or [np.zeros(3)], axis=0)
        forces = [np.linalg.norm(wrench[:, :3], axis=1).max() for wrench in self._plan.wrenches.values()]
        self._largest_force = float(max(forces, default=0.0)) or 1.0
        plan, scenario = self._plan, self._plan.scenario
        solids = [_solid(scenario, name, solid) for name, solid in scenario.solids.items()]
        self._shapes = {
            "path": [_line([self._spread(point, self._anchor) for point in _thinned(plan.output)])],
            **self._goals(),
            "keep_out": [self._region(region) for region in scenario.keep_out],
            "obstacles": solids[: len(scenario.obstacles)],
            "terrain": solids[len(scenario.obstacles) :],
            "footholds": self._footholds() if takes_steps(plan) else [],
            "swings": [_line(_thinned(self._centers[name])) for name, rows in plan.touching.items() if not rows.all()],
        }

    def scene(self, earlier: Markers | None = None) -> Message:
        """The planned path, its goals and steps, and the surroundings. What only an ``earlier`` plan had is removed."""
        shapes = dict(self._shapes)
        for group, members in earlier._shapes.items() if earlier else ():
            shapes[group] = shapes[group] + [{"action": DELETE}] * (len(members) - len(shapes[group]))
        return SCENE, self._array(shapes)

    def forces(self, row: int) -> Message:
        """An arrow from the centre of each contact that touches, along the force of its support."""
        arrows = []
        for name, centers in self._centers.items():
            force = LONGEST_ARROW * self._plan.wrenches[name][row, :3] / self._largest_force
            arrows.append(_arrow(centers[row], force) if self._plan.touching[name][row] else {"action": DELETE})
        return FORCES, self._array({"forces": arrows})

    def _goals(self) -> dict[str, list[Fields]]:
        """A ball for each position of the goal and the vias, and three axes for each orientation."""
        plan, tree = self._plan, stored_tree(self._plan.robot)
        targets = plan_targets(plan, present_pose(start_skeleton(plan)))
        shapes: dict[str, list[Fields]] = {group: [] for group in ("goal", "via", "x_axes", "y_axes", "z_axes")}
        for target in targets:
            part, place = target.part, target_place(target, targets, tree)
            if isinstance(part, PointGoal):
                place = self._spread(part.target, self._anchor) if part.point == plan.scenario.output else place
                shapes["goal" if target.key == "goal" else "via"].append(_shape(SPHERE, place, [GOAL_SIZE] * 3))
            elif isinstance(part, RotationGoal):
                for name, axis in zip("xyz", part.target.T, strict=True):
                    shapes[f"{name}_axes"].append(_arrow(place, AXIS_LENGTH * axis))
        return shapes

    def _footholds(self) -> list[Fields]:
        """A thin plate on the support for each stay of each contact."""
        plates = []
        for stance in planned_stances(self._plan):
            frame, size = stance.surface, stance.contact.size or (GOAL_SIZE, GOAL_SIZE)
            kind = CUBE if stance.contact.size else CYLINDER
            plates.append(_shape(kind, frame[:3, 3], [*size, LINE_WIDTH], roll_pitch_yaw(frame[:3, :3])))
        return plates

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


def _line(points: Any) -> Fields:
    return _shape(LINE_STRIP, ZERO, [LINE_WIDTH] * 3) | {"points": [vector(point) for point in points]}


def _thinned(rows: Array) -> Array:
    return np.vstack([rows[::PATH_ROWS], rows[-1]])


def _arrow(start: Array, along: Array) -> Fields:
    widths = [2 * LINE_WIDTH, 4 * LINE_WIDTH, 0.0]  # the shaft's, the head's, and a head of default length
    return _shape(ARROW, ZERO, widths) | {"points": [vector(start), vector(start + along)]}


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

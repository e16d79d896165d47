"""All that the viewer shows, posed row by row. It needs no display."""

from __future__ import annotations

import numpy as np

from ... import palette
from ...gravity import GRAVITY
from ...model.pose import support_frame
from ...planning.plan import STEP, Plan
from ...task.collision.obstacles import find_ground
from ..mechanism import spread_rows
from ..result import Replay
from ..world import create_world
from . import solids
from .camera import Camera
from .forces import ContactGlyph
from .sketch import Sketch
from .task import draw_task, in_world, output_point

FRAMED_POSES = 8  # of the motion, all of which the camera holds
STRAY = 2.0  # times its size; a robot that is farther than this from the path has left the picture
MARK = 0.012  # of the robot's size: the radius of a marker
TEXT = 0.045  # of half the window's height


class Scene:
    """A DART world that is only drawn, never stepped, and the sketches over it.

    Attributes:
        rows: How many of the replay's rows can be shown.
        legend: The colour of each kind of line in it.
    """

    def __init__(self, plan: Plan, replay: Replay, fill: float, pen: float = 1.0) -> None:
        """The robot takes the share ``fill`` of the window, and ``pen`` scales every line's width."""
        scenario, self._plan, self._coordinates = plan.scenario, plan, replay.coordinates
        finite = np.isfinite(replay.coordinates).all(1)
        self.rows = len(replay.coordinates) if finite.all() else max(int(finite.argmin()), 1)
        self.world, self.robot = create_world(STEP), solids.visible_robot(plan)
        self.world.addSkeleton(self.robot)
        self.robot.setPositions(replay.coordinates[0])
        self._anchor, standing = output_point(self.robot, scenario.output), solids.extent(self.robot.getBodyNodes())
        size = float(np.linalg.norm(np.ptp(standing, axis=0))) or 1.0
        self._mark, self._glyphs = MARK * size, []
        for contact in scenario.contacts:
            frame, share = support_frame(self.robot, contact), GRAVITY * self.robot.getMass() / len(scenario.contacts)
            solids.add_support(self.world, contact, frame, size)
            self._glyphs.append(ContactGlyph(contact, frame, replay.wrenches[contact.name], share, size))
        ground = find_ground(self.robot, scenario)
        floor = np.array([*standing.mean(0)[:2], standing[:, 2].min() if ground is None else ground])
        solids.add_floor(self.world, floor, size)
        solids.add_obstacles(self.world, scenario, self.robot)
        self.camera = self._camera(fill, size)
        self._task, self._thin, self._bold = (Sketch(pen * width) for width in (2.0, 1.0, 3.0))
        self.overlays = [sketch.overlay for sketch in (self._task, self._thin, self._bold)]
        self.legend = draw_task(self._task, self.world, plan, self._anchor, self._mark)
        if scenario.contacts:
            self.legend |= {"force, friction cone": palette.GREEN, "centre of pressure": palette.YELLOW}
        if scenario.output.link is not None:
            solids.unveil_path(self.robot.getBodyNode(scenario.output.link), plan.output)

    def pose(self, row: int, heading: str = "", footing: str = "") -> None:
        """Show a row, with a line of text above the robot and one below."""
        output = self._plan.scenario.output
        self.robot.setPositions(self._coordinates[row])
        self._thin.clear()
        self._bold.clear()
        for glyph in self._glyphs:
            glyph.draw_cone(self._thin, row)
            glyph.draw_force(self._bold, row, self._mark * 0.7)
        point = output_point(self.robot, output)[list(output.axes)]
        self._bold.ball(in_world(point, output.axes, self._anchor), self._mark / 3, palette.BLUE)
        for text, height in ((heading, 0.9), (footing, -0.97)):
            if text:
                self._thin.text(self.camera.above_centre(height), text, TEXT * self.camera.half_height, palette.INK)

    def _camera(self, fill: float, size: float) -> Camera:
        """It holds the planned path, and the robot all through its motion unless a failed run flings it away."""
        axes = self._plan.scenario.output.axes
        path = in_world(self._plan.output, axes, self._anchor)
        from_left = path[:, 1].mean() > self.robot.getCOM()[1] + self._mark
        points = [path]
        for row in spread_rows(self.rows, FRAMED_POSES):
            self.robot.setPositions(self._coordinates[row])
            pose = solids.extent(self.robot.getBodyNodes())
            if not row or np.linalg.norm(pose - self._anchor, axis=1).max() < STRAY * size + np.ptp(path, axis=0).sum():
                points.append(pose)
        return Camera.framing(np.concatenate(points), axes, bool(from_left), fill)

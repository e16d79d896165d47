"""The robot's links and payloads."""

from __future__ import annotations

import logging
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from .... import palette
from ....arrays import Array
from ....errors import InputError
from ....model.description import RobotDescription
from ....model.pose import placement
from ....model.urdf.meshes import find_mesh
from ....model.urdf.reader import stored_tree
from ....model.urdf.tree import Link, Shape
from ....scenario.spec import Payload
from ...track import Track
from . import strokes
from .items import Carrier, Item, Lines, Placement, Solid, Text
from .meshes import LightMesh, light_mesh
from .poses import link_frames

SOLID, GHOST = "link", "planned link"  # the kinds of carrier: of the robot that is shown, and of its plan beside it
ROBOT_TRIANGLES = 240_000  # shared evenly by a robot's mesh files; they take about 3 MB of a page
FILE_TRIANGLES = 40_000  # the most that one file gets
STICK_WIDTH = 6.0  # pixels
GHOST_OPACITY = 0.3

log = logging.getLogger(__name__)


class RobotFigure:
    """A robot's visual shapes. A link that has none shows its collision shapes, and a robot with neither is sticks.

    Attributes:
        items: The shapes, each carried by its link.
    """

    def __init__(self, robot: RobotDescription) -> None:
        self.tree, self._robot = stored_tree(robot), robot
        links = self.tree.links.values()
        files = {shape.file for link in links for shape in link.visuals or link.collisions if shape.file}
        self._most = min(ROBOT_TRIANGLES // max(len(files), 1), FILE_TRIANGLES)
        self._meshes: dict[str, tuple[LightMesh, Path] | None] = {}
        self.items = [
            item
            for link in links
            for item in [*self._shapes(link, link.visuals)] or self._shapes(link, link.collisions)
        ] or [self._sticks(link) for link in links]

    def placements(self, poses: Track, kind: str = SOLID) -> dict[Carrier, Placement]:
        """The links' carriers."""
        return {(kind, link): Placement.rigid(frames) for link, frames in link_frames(poses).items()}

    def parents(self, kind: str) -> dict[Carrier, Carrier]:
        """The carrier of each link's parent."""
        return {(kind, joint.child): (kind, joint.parent) for joint in self.tree.joints}

    def extent(self, poses: Track) -> Array:
        """Points that span the robot in each pose, (poses, points, 3)."""
        links, spans = link_frames(poses), []
        for item in self.items:
            assert item.carrier is not None and not isinstance(item.form, Text)
            local = item.form.corners() if isinstance(item.form, Solid) else item.form.segments.reshape(-1, 3)
            frames = links[item.carrier[1]]
            spans.append(local @ frames[:, :3, :3].mT + frames[:, None, :3, 3])
        return np.hstack(spans)

    def ghost(self) -> list[Item]:
        """The same shapes in one pale colour, on carriers of their own."""
        return [
            Item("planned pose", palette.SKY, _plain(item.form), (GHOST, item.carrier[1]), GHOST_OPACITY)
            for item in self.items
            if item.carrier
        ]

    def _shapes(self, link: Link, shapes: Sequence[Shape]) -> Iterator[Item]:
        for shape in shapes:
            frame, size = placement(shape.origin.xyz, shape.origin.rpy), shape.size
            if shape.kind != "mesh":
                extents = {"box": size, "sphere": (2 * size[0],) * 3, "cylinder": (2 * size[0], 2 * size[0], size[-1])}
                solid = Solid(shape.kind, extents[shape.kind], frame)
            elif found := self._mesh(shape.file):
                solid = Solid("mesh", size, frame, *found)
            else:
                continue
            colour = palette.from_channels(shape.color[:3]) if shape.color else palette.GREY
            yield Item("", colour, solid, (SOLID, link.name), shape.color[3] if shape.color else 1.0)

    def _mesh(self, name: str) -> tuple[LightMesh, Path] | None:
        """None if the file is missing, of which the robot's warnings tell, or cannot be read."""
        if name not in self._meshes:
            folder = Path(self._robot.file).parent if self._robot.file else Path.cwd()
            self._meshes[name], path = None, find_mesh(name, folder, self._robot.packages)
            try:
                self._meshes[name] = (light_mesh(path, self._most), path) if path else None
            except InputError as error:
                log.warning("A mesh is not drawn: %s", error)
        return self._meshes[name]

    def _sticks(self, link: Link) -> Item:
        """Lines from a link's origin to its centre of mass and to the joints that it carries."""
        ends = [link.center, *(joint.origin.xyz for joint in self.tree.joints if joint.parent == link.name)]
        lines = Lines(strokes.between(np.zeros(3), np.array(ends)), STICK_WIDTH, on_top=False)
        return Item("", palette.MUTED, lines, (SOLID, link.name))


def see_through(items: Sequence[Item], link: str | None) -> list[Item]:
    """The items, with those of one link translucent."""
    return [replace(item, opacity=GHOST_OPACITY) if item.carrier == (SOLID, link) else item for item in items]


def payload_items(payloads: Sequence[Payload], mark: float) -> Iterator[Item]:
    """A ball and its mass for each payload. ``mark`` is a marker's radius in m."""
    for payload in payloads:
        centre, carrier = np.array(payload.position), (SOLID, payload.link)
        yield Item("payload", palette.OLIVE, Lines(strokes.ball(centre, 1.2 * mark)), carrier)
        yield Item("payload", palette.OLIVE, Text(f"{payload.mass:g} kg", centre, 2 * mark), carrier)


def _plain(form: Solid | Lines | Text) -> Solid | Lines | Text:
    return replace(form, file=None) if isinstance(form, Solid) else form

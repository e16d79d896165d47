"""How a motion begins, in the robot's own terms."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

from ...arrays import Array
from ...task.manifold import State
from ...task.places import scaled_wrench
from ...task.scene import Scene
from .timeline import Frames


@dataclass(frozen=True, eq=False)
class Outset:
    """A pose q with its contacts.

    Attributes:
        frames: Of every contact: its support's if it is ``down``, and else its own.
        wrenches: Of those that are down, in the world.
        margins: Those that it leaves, the best first.
    """

    q: Array
    frames: Frames
    down: frozenset[str]
    wrenches: Mapping[str, Array]
    margins: tuple[float, ...]

    @property
    def supports(self) -> Frames:
        """The frames of the contacts that are down."""
        return {name: frame for name, frame in self.frames.items() if name in self.down}

    def state(self, scene: Scene) -> State:
        """The same in the terms of a scene with movable contacts."""
        return scene.manifold.at_rest(
            self.q, scaled_wrench(scene.contacts, self.q, self.wrenches, scene.contacts.standing())
        )

"""How a motion begins, in the robot's own terms."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field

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
        wrenches: With which those that are down hold a robot at rest, in the world.
        margins: Those that it leaves, the best first.
        moving: The whole state, if it is not the scenario's start.
        shares: Of its load that each contact may carry at first, if not all of it.
        lifted: Where each contact that is in the middle of a swing left its support.
        track: The poses of an earlier plan from here on, a millisecond apart.
    """

    q: Array
    frames: Frames
    down: frozenset[str]
    wrenches: Mapping[str, Array]
    margins: tuple[float, ...]
    moving: State | None = None
    shares: Array | None = None
    lifted: Mapping[str, Array] = field(default_factory=dict)
    track: Array | None = None

    @property
    def supports(self) -> Frames:
        """The frames of the contacts that are down."""
        return {name: frame for name, frame in self.frames.items() if name in self.down}

    def state(self, scene: Scene) -> State:
        """The same in the terms of a scene with movable contacts."""
        standing = scene.contacts.standing()
        return self.moving or scene.manifold.at_rest(
            self.q, scaled_wrench(scene.contacts, self.q, self.wrenches, standing)
        )

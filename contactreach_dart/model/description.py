"""A robot's URDF, checked and normalised so that DART reads it correctly."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field

from ..scenario.spec import Payload


@dataclass(frozen=True)
class Mimic:
    """A joint whose position is ``multiplier * leader + offset``. The leader mimics no other joint."""

    leader: str
    multiplier: float
    offset: float


@dataclass(frozen=True)
class RobotDescription:
    """All that is needed to build the robot's skeleton again, on any machine.

    Attributes:
        xml: The normalised URDF. Meshes are named by ``package://`` or by an absolute path.
        packages: The folder of each package that those names use.
        mimics: By following joint.
        missing_collision_meshes: By link, the file that could not be read.
        warnings: What was mended or ignored, as sentences.
        file: The URDF that it came from, for messages.
        payloads: Point masses that the skeleton carries beside what the URDF gives it.
    """

    xml: str
    packages: Mapping[str, str] = field(default_factory=dict)
    mimics: Mapping[str, Mimic] = field(default_factory=dict)
    missing_collision_meshes: Mapping[str, str] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()
    file: str | None = None
    payloads: tuple[Payload, ...] = ()

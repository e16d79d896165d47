"""A camera that frames the robot, and travels with it on a long walk."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from ....arrays import Array, Indices

FIELD_OF_VIEW = 30.0  # degrees, from the top of the picture to the bottom
# Azimuth from +x and elevation of the eye, in degrees. An output in a plane is seen nearly face on.
OBLIQUE = (-50.0, 16.0)
FACING = {(0, 2): (-74.0, 10.0), (0,): (-74.0, 10.0), (1, 2): (-16.0, 10.0), (1,): (-16.0, 10.0), (0, 1): (-50.0, 40.0)}
BESIDE = (-65.0, 20.0)  # the same for a walk, with the azimuth counted from its heading
CLIMBING = (-110.0, 20.0)  # and for a climb, which is seen from behind, since the stairs would hide the robot
UPHILL = 0.05  # the least slope of a climb
TRAVEL_ROWS = 100  # from one place of a travelling camera to the next
STEADYING = 21  # places over which its way is smoothed, so that it does not sway with each step


@dataclass(frozen=True)
class Camera:
    """It looks at ``centre`` from ``distance``. The rows of ``axes`` point right, up and back at the eye."""

    centre: Array
    axes: Array
    distance: float

    @property
    def eye(self) -> Array:
        """Where it stands."""
        return self.centre + self.distance * self.axes[2]

    @property
    def half_height(self) -> float:
        """From the middle of the picture to its top, in m at the centre's distance."""
        return float(self.distance * np.tan(np.radians(FIELD_OF_VIEW / 2)))

    def above_centre(self, share: float) -> Array:
        """The point that is seen ``share`` of the way from the middle of the picture to its top."""
        return self.centre + share * self.half_height * self.axes[1]


@dataclass(frozen=True, eq=False)
class Shot:
    """What a camera must hold, and from where.

    Attributes:
        points: To hold, as they lie before the camera has travelled, (points, 3).
        angles: The azimuth and the elevation of the eye, in degrees.
        way: How far the camera has travelled at every ``TRAVEL_ROWS`` rows, (places, 3).
    """

    points: Array
    angles: tuple[float, float]
    way: Array = field(default_factory=lambda: np.zeros((1, 3)))

    def travel(self, rows: Indices) -> Array:
        """How far the camera has moved at each row, (rows, 3)."""
        return np.column_stack([np.interp(rows / TRAVEL_ROWS, np.arange(len(along)), along) for along in self.way.T])

    def camera(self, fill: float, aspect: float) -> Camera:
        """The nearest that has the points within the share ``fill`` of a picture ``aspect`` times as wide as high."""
        azimuth, elevation = np.radians(self.angles)
        right = np.array([-np.sin(azimuth), np.cos(azimuth), 0.0])
        back = np.array([np.cos(azimuth) * np.cos(elevation), np.sin(azimuth) * np.cos(elevation), np.sin(elevation)])
        axes = np.array([right, np.cross(back, right), back])
        seen = self.points @ axes.T
        middle = (seen.min(0) + seen.max(0)) / 2
        slopes = fill * np.tan(np.radians(FIELD_OF_VIEW / 2)) * np.array([aspect, 1.0])
        distances = (seen - middle)[:, 2] + (np.abs(seen - middle)[:, :2] / slopes).max(1)
        return Camera(middle @ axes, axes, float(distances.max()) or 1.0)


def facing_angles(output_axes: tuple[int, ...], from_left: bool) -> tuple[float, float]:
    """From where a robot that stays in place is seen: on the side of +y if ``from_left``."""
    azimuth, elevation = FACING.get(tuple(sorted(output_axes)), OBLIQUE)
    return -azimuth if from_left else azimuth, elevation


def walking_angles(heading: Array) -> tuple[float, float]:
    """From where a robot that goes in a direction is seen: from its right."""
    azimuth, elevation = CLIMBING if heading[2] > UPHILL * np.linalg.norm(heading) else BESIDE
    return float(np.degrees(np.arctan2(heading[1], heading[0]))) + azimuth, elevation


def steady_way(positions: Array) -> Array:
    """A `Shot.way` that follows a body, from its positions at every ``TRAVEL_ROWS`` rows."""
    weights = np.hanning(STEADYING) / np.hanning(STEADYING).sum()
    padded = np.pad(positions, ((STEADYING // 2, STEADYING // 2), (0, 0)), mode="edge")
    way = np.column_stack([np.convolve(along, weights, "valid") for along in padded.T])
    return np.asarray(way - way[0])

"""A camera that frames the robot."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...arrays import Array

FIELD_OF_VIEW = 30.0  # degrees, from the top of the window to the bottom
ASPECT = 4 / 3  # the window's width over its height
# Azimuth from +x and elevation of the eye, in degrees. An output in a plane is seen nearly face on.
OBLIQUE = (-50.0, 16.0)
FACING = {(0, 2): (-74.0, 10.0), (0,): (-74.0, 10.0), (1, 2): (-16.0, 10.0), (1,): (-16.0, 10.0), (0, 1): (-50.0, 40.0)}


@dataclass(frozen=True)
class Camera:
    """It looks at ``centre`` from ``distance``. The rows of ``axes`` point right, up and back at the eye."""

    centre: Array
    axes: Array
    distance: float

    @classmethod
    def framing(cls, points: Array, output_axes: tuple[int, ...], from_left: bool, fill: float) -> Camera:
        """The nearest camera that has the points within ``fill`` of the window; on the side of +y if ``from_left``."""
        azimuth, elevation = np.radians(FACING.get(tuple(sorted(output_axes)), OBLIQUE))
        azimuth = -azimuth if from_left else azimuth
        right = np.array([-np.sin(azimuth), np.cos(azimuth), 0.0])
        back = np.array([np.cos(azimuth) * np.cos(elevation), np.sin(azimuth) * np.cos(elevation), np.sin(elevation)])
        axes = np.array([right, np.cross(back, right), back])
        seen = points @ axes.T
        middle = (seen.min(0) + seen.max(0)) / 2
        slopes = fill * np.tan(np.radians(FIELD_OF_VIEW / 2)) * np.array([ASPECT, 1.0])
        distances = (seen - middle)[:, 2] + (np.abs(seen - middle)[:, :2] / slopes).max(1)
        return cls(middle @ axes, axes, float(distances.max()) or 1.0)

    @property
    def eye(self) -> Array:
        """Where it stands."""
        return self.centre + self.distance * self.axes[2]

    @property
    def half_height(self) -> float:
        """From the middle of the window to its top, in m at the centre's distance."""
        return float(self.distance * np.tan(np.radians(FIELD_OF_VIEW / 2)))

    def above_centre(self, share: float) -> Array:
        """The point that is seen ``share`` of the way from the middle of the window to its top."""
        return self.centre + share * self.half_height * self.axes[1]

"""A point or a pose from a topic, as a goal for the planner."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

from scipy.spatial.transform import Rotation

from ..errors import InputError
from ..planning.replanning.reading import UNIT_QUATERNION
from ..scenario.spec import Scenario
from ..task.goals import roll_pitch_yaw

Goal = list[float] | dict[str, Any]  # a position of the output, or a goal in the scenario's form


def read_goal(scenario: Scenario, point: Sequence[float], orientation: Sequence[float] | None) -> Goal:
    """The goal for the scenario's output. Only the output's axes of the point count; the tolerances stay the same.

    Raises:
        InputError: The numbers are no position or no quaternion, or the output has no orientation.
    """
    position = [float(point[axis]) for axis in scenario.output.axes]
    if not all(map(math.isfinite, position)):
        raise InputError(f"The goal {position} is not finite.")
    if orientation is None:
        return position
    if scenario.output.link is None:
        remedy = "Send a point, or name a link as the scenario's output."
        raise InputError("The output is the centre of mass, which has no orientation", remedy)
    if not abs(math.hypot(*orientation) - 1) <= UNIT_QUATERNION:
        raise InputError(f"The orientation {list(orientation)} is no unit quaternion", "Give x, y, z and w.")
    return {
        "position": position,
        "rpy": (roll_pitch_yaw(Rotation.from_quat(orientation).as_matrix()) + 0.0).tolist(),
        "tolerance": scenario.goal.tolerance,
        "angle_tolerance": scenario.goal.angle_tolerance,
    }

"""What a robot reports on ``joint_states``. Times are in nanoseconds."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..arrays import Array
from ..errors import InputError
from ..model.description import RobotDescription
from ..model.joints import read_joints
from ..model.pose import set_start
from ..model.skeleton import build_skeleton
from ..planning.replanning.state import RobotState
from ..results.ros_messages import NANOSECONDS, nanoseconds
from ..scenario.spec import Scenario
from .playback import Motion, Playback

OLDEST = 1.0  # s; an older reading says nothing about the robot
STILL = 0.05  # rad/s; a slower joint is taken to stand, since measured velocities are noisy
SAME_POSE = 0.01  # rad by which a standing or a locked joint may differ from where the plan has it
FOLLOWING = 0.1  # rad by which a joint that tracks a motion may lag behind it
SLIDING = 0.2  # m that count as one radian in these three, for a prismatic joint


@dataclass(frozen=True)
class Reading:
    """One joint's position and velocity at a time."""

    stamp: int
    position: float
    velocity: float


class MeasuredJoints:
    """The latest reading of each joint. A robot may spread its joints over several messages, and report others too.

    Every method but `update` raises an InputError if the robot's state is unknown or is not as the method asks.
    """

    def __init__(self, scenario: Scenario, robot: RobotDescription) -> None:
        skeleton = build_skeleton(robot, scenario.robot.floating)
        set_start(skeleton, scenario.start, robot.mimics)
        self._joints = read_joints(skeleton, scenario.robot, robot)
        self._moving = [self._joints.names[index] for index in self._joints.coordinates]
        self._takes_steps = bool(scenario.steps or scenario.gait)
        self._readings: dict[str, Reading] = {}

    def update(self, stamp: int, names: Sequence[str], positions: Sequence[float], velocities: Sequence[float]) -> None:
        """Take a message. Without velocities, only `check_unmoved` can tell that the robot moves."""
        speeds = np.nan_to_num(velocities) if len(velocities) == len(names) else np.zeros(len(names))
        for name, position, velocity in zip(names, positions, speeds, strict=False):
            if name in self._joints.names and math.isfinite(position):
                self._readings[name] = Reading(stamp, float(position), float(velocity))

    def standing(self, now: int, last: Motion | None) -> RobotState:
        """The state of a robot at rest. The ``last`` motion, which has ended, tells where it has put its feet."""
        readings = self._current(now)
        for name, reading in readings.items():
            if abs(reading.velocity) > STILL * self._scale(name):
                problem = f"Joint '{name}' is moving at {reading.velocity:.3g} {self._unit(name)}/s"
                raise InputError(problem, "Send the goal again when the robot stands still.")
        position = {name: reading.position for name, reading in readings.items()}
        if last is not None:
            end = last.plan.position[-1]
            if self._takes_steps or all(self._near(name, self._of(end, name), FOLLOWING) for name in readings):
                return RobotState(position, plan=last.plan, time=last.plan.duration)
        return RobotState(position)

    def check_unmoved(self, now: int, start: RobotState) -> None:
        """The robot still stands in the state that `standing` gave."""
        assert isinstance(start.position, dict)
        for name in self._current(now):
            if not self._near(name, start.position[name], SAME_POSE):
                problem = f"Joint '{name}' moved by {self._gap(name, start.position[name])} while the plan was made"
                raise InputError(problem, "Send the goal again when the robot stands still.")

    def check_following(self, now: int, playback: Playback) -> None:
        """The robot is where the motion that is under way has it."""
        for name, reading in self._current(now).items():
            motion = playback.at(reading.stamp)
            planned = self._of(motion.plan.position[motion.row(reading.stamp)], name)
            if not self._near(name, planned, FOLLOWING):
                problem = f"Joint '{name}' is {self._gap(name, planned)} from the motion that is under way"
                raise InputError(problem, "Check the controller, and send the goal again after that motion's end.")

    def _current(self, now: int) -> dict[str, Reading]:
        """The readings of the joints that the planner moves. Those that it holds must be where it holds them."""
        for name in self._moving:
            if name not in self._readings:
                raise InputError(f"Joint '{name}' has not been on joint_states", "Start the robot, or remap the topic.")
            if abs(age := now - self._readings[name].stamp) > nanoseconds(OLDEST):
                problem = f"The last state of joint '{name}' is stamped {age / NANOSECONDS:.3g} s before now"
                raise InputError(problem, "Check that the robot is publishing, and on the same clock (use_sim_time).")
        for name, start, mimic in zip(self._joints.names, self._joints.start, self._joints.mimic, strict=True):
            if name in self._readings and not (mimic or name in self._moving or self._near(name, start, SAME_POSE)):
                problem = f"Joint '{name}' is locked, and is {self._gap(name, start)} from the scenario's start"
                raise InputError(problem, f"Move it there, or change start.joints.{name}.")
        return {name: self._readings[name] for name in self._moving}

    def _of(self, values: Array, name: str) -> float:
        return float(values[self._joints.names.index(name)])

    def _near(self, name: str, position: float, tolerance: float) -> bool:
        return abs(self._readings[name].position - position) <= tolerance * self._scale(name)

    def _gap(self, name: str, position: float) -> str:
        return f"{abs(self._readings[name].position - position):.3g} {self._unit(name)}"

    def _scale(self, name: str) -> float:
        return SLIDING if self._unit(name) == "m" else 1.0

    def _unit(self, name: str) -> str:
        return "m" if self._joints.sliding[self._joints.names.index(name)] else "rad"

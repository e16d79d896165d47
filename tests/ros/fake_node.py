"""Stand-ins for the node's thread, its clock and a robot's trajectory controller."""

import json
from concurrent.futures import Executor, Future

import numpy as np
from scipy.interpolate import CubicHermiteSpline

from contactreach_dart.results.ros_messages import COMMAND
from contactreach_dart.ros.player import STATUS, Player

SECOND = 10**9


class ByHand(Executor):
    """Runs its one job when told to."""

    def submit(self, function, *arguments):
        future = Future()
        self.finish = lambda: future.set_result(function(*arguments))
        return future


def statuses(messages):
    return [json.loads(fields["data"]) for topic, fields in messages if topic == STATUS]


def seconds(time):
    return time["sec"] + time["nanosec"] / SECOND


def as_controller_follows(command, now):
    """Joint positions by time, after the checks for which joint_trajectory_controller refuses a trajectory."""
    points, stamp = command["points"], seconds(command["header"]["stamp"])
    times = stamp + np.array([seconds(point["time_from_start"]) for point in points])
    assert stamp <= times[0] and (np.diff(times) > 0).all() and times[-1] >= now
    assert not any("effort" in point for point in points) and not points[-1]["velocities"].any()
    spline = CubicHermiteSpline(times, *([point[key] for point in points] for key in ("positions", "velocities")))
    return lambda time, derivative=0: spline(np.clip(time, times[0], times[-1]), derivative)


class FakeNode:
    """A player whose clock is in seconds, and moves only when it is told to.

    Attributes:
        reference: What a controller follows that has received every command.
    """

    def __init__(self, source, **parameters):
        self.background, self.now, self.reference = ByHand(), 100.0, None
        self.player = Player(source, self.background, **parameters)
        self.begun = self.player.begin()
        self.first = self.finish(0)

    def wait(self, duration):
        self.now += duration
        messages = self.player.tick(round(self.now * SECOND))
        if COMMAND in dict(messages):
            self.reference = as_controller_follows(dict(messages)[COMMAND], self.now)
        return messages

    def finish(self, duration):
        """End the background's job, as though it had taken so long."""
        self.background.finish()
        return self.wait(duration)

    def send(self, point, orientation=None):
        return statuses(self.player.request(point, "world", orientation))

    def report(self, positions, velocities=()):
        self.player.measured.update(round(self.now * SECOND), list(positions), list(positions.values()), velocities)

"""The ``contactreach_node`` command."""

from __future__ import annotations

import importlib.util
import sys

from ..errors import ContactReachError, PrerequisiteError

USAGE = """usage: contactreach_node --ros-args (-p scenario:=SCENARIO | -p plan:=DIR) [-p rate:=HZ] [-p loop:=true]
                         [-p start:=scenario|motion|joint_states] [-p lead_time:=SECONDS] [-p beside_robot:=true]

Plan a scenario or load a plan, and publish it in real time. Plan again for each point on contactreach/goal and each
pose on contactreach/goal_pose: from the scenario's start, the motion that is under way, or a robot's state."""


def main() -> int:
    """Run the node, and return its exit status."""
    if {"-h", "--help"} & set(sys.argv[1:]):
        print(USAGE)
        return 0
    try:
        if importlib.util.find_spec("rclpy") is None:
            raise PrerequisiteError("The node needs rclpy. Source your ROS 2 installation's setup.bash first.")
        from .node import spin

        spin()
    except ContactReachError as error:
        print(f"contactreach_node: {error}", file=sys.stderr)
        return 2
    return 0

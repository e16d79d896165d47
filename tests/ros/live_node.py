"""A second rclpy process that starts the installed node, sends it goals and checks what comes back.

It needs rclpy, and a network namespace with only loopback, so .ci/run starts it and pytest does not.
"""

import contextlib
import json
import signal
import socket
import subprocess
import sys
import tempfile
import time
from collections import defaultdict
from pathlib import Path

import rclpy
from geometry_msgs.msg import Point, PointStamped, WrenchStamped
from rclpy.qos import DurabilityPolicy, QoSProfile
from sensor_msgs.msg import JointState
from std_msgs.msg import String
from trajectory_msgs.msg import JointTrajectory
from visualization_msgs.msg import MarkerArray

import contactreach_dart as cr

NODE = Path(sys.executable).with_name("contactreach_node")
PATIENCE = 120  # s
LATCHED = QoSProfile(depth=10, durability=DurabilityPolicy.TRANSIENT_LOCAL)
TOPICS = {
    "robot_description": (String, LATCHED),
    "contactreach/status": (String, LATCHED),
    "contactreach/joint_trajectory": (JointTrajectory, LATCHED),
    "contactreach/markers": (MarkerArray, LATCHED),
    "contactreach/force_markers": (MarkerArray, 100),
    "contactreach/wrench/sole": (WrenchStamped, 100),
    "joint_states": (JointState, 100),
}


class Peer:
    def __init__(self, process, namespace):
        self.process, self.node = process, rclpy.create_node("peer", namespace=namespace)
        self.received = defaultdict(list)
        for topic, (kind, quality) in TOPICS.items():
            self.node.create_subscription(kind, topic, self.received[topic].append, quality)
        self.goals = self.node.create_publisher(PointStamped, "contactreach/goal", 1)

    def wait(self, condition):
        deadline = time.monotonic() + PATIENCE
        while not (found := condition()):
            assert self.process.poll() is None, "the node has ended"
            assert time.monotonic() < deadline, f"gave up; counts: { {k: len(v) for k, v in self.received.items()} }"
            rclpy.spin_once(self.node, timeout_sec=0.1)
        return found

    def answer(self, goal):
        def finished():
            statuses = [json.loads(message.data) for message in self.received["contactreach/status"]]
            return [status for status in statuses if status["goal"] == goal and status["status"] != "planning"]

        if goal is not None:
            self.wait(self.goals.get_subscription_count)
            self.goals.publish(PointStamped(point=Point(x=goal[0], z=goal[1])))
        return self.wait(finished)[0]

    def trajectory(self, index):
        return self.wait(lambda: self.received["contactreach/joint_trajectory"][index:])[0]


@contextlib.contextmanager
def running(namespace, parameter):
    process = subprocess.Popen([NODE, "--ros-args", "-r", f"__ns:=/{namespace}", "-p", parameter])
    try:
        peer = Peer(process, namespace)
        yield peer
        peer.node.destroy_node()
        process.send_signal(signal.SIGINT)
        assert process.wait(PATIENCE) == 0
    finally:
        process.kill()


def nanoseconds(message):
    return message.header.stamp.sec * 10**9 + message.header.stamp.nanosec


def a_goal_gives_a_trajectory_that_is_played_in_real_time():
    with running("first", "scenario:=draco") as peer:
        assert peer.answer(None)["status"] == "validated"
        peer.wait(lambda: all(peer.received.values()))
        assert peer.answer([0.48, 0.43])["status"] == "validated"
        trajectory = peer.trajectory(1)
        end = dict(zip(trajectory.joint_names, trajectory.points[-1].positions, strict=True))
        assert abs(end["base_x"] - 0.48) <= 1e-3 and abs(end["base_z"] - 0.43) <= 1e-3
        states, last = peer.received["joint_states"], len(trajectory.points) - 1
        wrenches, finish = peer.received["contactreach/wrench/sole"], nanoseconds(trajectory) + last * 10**6
        peer.wait(lambda: min(nanoseconds(states[-1]), nanoseconds(wrenches[-1])) > finish)
        rows = [((nanoseconds(state) - nanoseconds(trajectory)) // 10**6, state) for state in states]
        assert sum(0 < row < last for row, _ in rows) >= 3
        assert all(state.position == trajectory.points[min(row, last)].positions for row, state in rows if row >= 0)
        assert 200 < wrenches[-1].wrench.force.z < 215  # the leg weighs 208 N
        refusal = peer.answer([0.5, 3.0])
        assert refusal["status"] == "no_plan" and refusal["diagnosis"]["reason"] in refusal["reason"]
        assert len(peer.received["contactreach/joint_trajectory"]) == 2


def a_saved_plan_is_published_as_it_is():
    plan = cr.Planner(cr.load_scenario("draco")).plan()
    with tempfile.TemporaryDirectory() as folder:
        plan.save(folder)
        with running("second", f"plan:={folder}") as peer:
            assert [list(point.effort) for point in peer.trajectory(0).points] == plan.effort.tolist()


def a_wrong_parameter_is_bad_input():
    ended = subprocess.run(
        [NODE, "--ros-args", "-p", "scenario:=drako"], capture_output=True, text=True, timeout=PATIENCE
    )
    assert ended.returncode == 2 and "Did you mean 'draco'" in ended.stderr, ended.stderr


if __name__ == "__main__":
    if [name for _, name in socket.if_nameindex()] != ["lo"]:
        sys.exit("Run this under 'unshare -n', with only loopback up.")
    rclpy.init()
    checks = [
        a_wrong_parameter_is_bad_input,
        a_goal_gives_a_trajectory_that_is_played_in_real_time,
        a_saved_plan_is_published_as_it_is,
    ]
    for check in checks:
        check()
    rclpy.shutdown()
    print(f"rclpy: {len(checks)} passed, 0 failed")

"""A second rclpy process that starts the installed node, sends it goals and checks what comes back.

It needs rclpy, and a network namespace with only loopback, so .ci/run starts it and pytest does not.
"""

import contextlib
import dataclasses
import json
import signal
import socket
import subprocess
import sys
import tempfile
import time
from collections import defaultdict
from pathlib import Path

import numpy as np
import rclpy
from geometry_msgs.msg import Point, PointStamped, Pose, PoseStamped, WrenchStamped
from rclpy.qos import DurabilityPolicy, QoSProfile
from sensor_msgs.msg import JointState
from std_msgs.msg import Bool, String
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
    "contactreach/robot_description": (String, LATCHED),
    "contactreach/controller_trajectory": (JointTrajectory, 1),  # as joint_trajectory_controller subscribes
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
        self.poses = self.node.create_publisher(PoseStamped, "contactreach/goal_pose", 1)

    def wait(self, condition):
        deadline = time.monotonic() + PATIENCE
        while not (found := condition()):
            assert self.process.poll() is None, "the node has ended"
            assert time.monotonic() < deadline, f"gave up; counts: { {k: len(v) for k, v in self.received.items()} }"
            rclpy.spin_once(self.node, timeout_sec=0.1)
        return found

    def answer(self, goal, upright=False):
        """The status that ends the planning of a point, of a pose there, or with None of the scenario's own goal."""

        def finished():
            statuses = [json.loads(message.data) for message in self.received["contactreach/status"]]
            return [status for status in statuses if status["status"] != "planning"]

        earlier = 0 if goal is None else len(finished())
        if goal is not None:
            publisher, point = self.poses if upright else self.goals, Point(x=goal[0], z=goal[1])
            self.wait(publisher.get_subscription_count)
            publisher.publish(PoseStamped(pose=Pose(position=point)) if upright else PointStamped(point=point))
        status = self.wait(lambda: finished()[earlier:])[0]
        assert (status["goal"]["position"] if upright else status["goal"]) == goal
        return status

    def trajectory(self, index):
        return self.wait(lambda: self.received["contactreach/joint_trajectory"][index:])[0]


@contextlib.contextmanager
def running(namespace, *parameters):
    options = [word for parameter in parameters for word in ("-p", parameter)]
    process = subprocess.Popen([NODE, "--ros-args", "-r", f"__ns:=/{namespace}", *options])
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
        once = "contactreach/controller_trajectory"  # the first may be sent before this peer is connected
        peer.wait(lambda: all(messages for topic, messages in peer.received.items() if topic != once))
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
        commands = peer.received[once]
        peer.wait(lambda: commands and commands[-1].header.stamp == trajectory.header.stamp)
        assert commands[-1].joint_names == ["hip", "knee", "ankle"]
        assert commands[-1].points[-1].positions == trajectory.points[-1].positions[3:]
        assert not any(point.effort for point in commands[-1].points) and not any(commands[-1].points[-1].velocities)
        refusal = peer.answer([0.5, 3.0])
        assert refusal["status"] == "no_plan" and refusal["diagnosis"]["reason"] in refusal["reason"]
        assert len(peer.received["contactreach/joint_trajectory"]) == 2


def a_saved_hop_is_published_as_it_is_and_a_robot_keeps_its_description():
    plan = cr.Planner(cr.load_scenario("draco_hop")).plan()
    with tempfile.TemporaryDirectory() as folder:
        plan.save(folder)
        with running("second", f"plan:={folder}", "loop:=true") as peer:
            assert [list(point.effort) for point in peer.trajectory(0).points] == plan.effort.tolist()
            touching = set()
            peer.node.create_subscription(Bool, "contactreach/touching/sole", lambda row: touching.add(row.data), 100)
            peer.wait(lambda: touching == {True, False} and peer.received["robot_description"])
            robot = peer.node.create_publisher(String, "robot_description", LATCHED)
            robot.publish(String(data="the robot's own"))
            peer.wait(lambda: peer.node.count_publishers(robot.topic_name) == 1)
            peer.wait(lambda: peer.received["robot_description"][-1].data == "the robot's own")


@contextlib.contextmanager
def slow_plan():
    """The parameter for a plan of 6 s, in a scenario that lets later goals be reached briskly."""
    scenario = cr.load_scenario("draco", {"keep_out": None})
    plan = cr.Planner(cr.load_scenario(scenario, {"planner.duration": 6})).plan()
    with tempfile.TemporaryDirectory() as folder:
        dataclasses.replace(plan, scenario=scenario).save(folder)
        yield f"plan:={folder}"


def a_new_goal_takes_over_from_the_motion_under_way(source):
    with running("third", source, "start:=motion", "lead_time:=4") as peer:
        assert peer.answer(None)["status"] == "validated"
        assert peer.answer([0.45, 0.45], upright=True)["status"] == "validated"
        old, new = peer.trajectory(0), peer.trajectory(1)
        row = (nanoseconds(new) - nanoseconds(old)) // 10**6
        print(f"The second motion took over at row {row} of {len(old.points)}.")  # on a slow machine, after the last
        joined = old.points[min(row, len(old.points) - 1)]
        assert row > 0 and np.allclose(new.points[0].positions, joined.positions, rtol=0, atol=1e-6)
        assert np.allclose(new.points[0].velocities, joined.velocities, rtol=0, atol=1e-3)
        assert np.allclose(new.points[-1].positions[:2], [0.45, 0.45], rtol=0, atol=1e-3)
        assert abs(new.points[-1].positions[2]) <= 0.01


def a_motion_starts_from_the_joint_states_of_a_robot(source):
    standing = cr.Planner(cr.load_scenario("draco", {"keep_out": None})).plan(goal=[0.42, 0.45])
    state = JointState(name=list(standing.joint_names), position=standing.position[-1].tolist())
    with running("fourth", source, "start:=joint_states") as peer:
        assert peer.answer(None)["status"] == "ready"
        assert "has not been on joint_states" in peer.answer([0.45, 0.5])["reason"]
        robot = peer.node.create_publisher(JointState, "joint_states", 10)
        peer.node.create_timer(0.02, lambda: robot.publish(state))
        peer.wait(lambda: robot.get_subscription_count() == 2)  # the node and this peer
        heard = len(peer.received["joint_states"])
        peer.wait(lambda: len(peer.received["joint_states"]) > heard + 50)
        status = peer.answer([0.45, 0.5])
        assert status["status"] == "validated", status
        assert np.allclose(peer.trajectory(0).points[0].positions, state.position, rtol=0, atol=1e-6)
        assert peer.node.count_publishers(robot.topic_name) == 1 and not peer.received["robot_description"]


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
        a_saved_hop_is_published_as_it_is_and_a_robot_keeps_its_description,
    ]
    replanning = [a_new_goal_takes_over_from_the_motion_under_way, a_motion_starts_from_the_joint_states_of_a_robot]
    for check in checks:
        check()
    with slow_plan() as source:
        for check in replanning:
            check(source)
    rclpy.shutdown()
    print(f"rclpy: {len(checks + replanning)} passed, 0 failed")

"""The rclpy node: parameters, subscriptions and a timer around a ``Player``."""

from __future__ import annotations

import importlib
import math
import time
from concurrent.futures import Executor, ThreadPoolExecutor
from typing import Any

import numpy as np
import rclpy
from geometry_msgs.msg import PointStamped, PoseStamped
from rcl_interfaces.msg import ParameterDescriptor
from rclpy.clock import Clock
from rclpy.executors import ExternalShutdownException
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile, qos_profile_sensor_data
from sensor_msgs.msg import JointState

from ..errors import InputError
from ..results.ros_messages import COMMAND, DESCRIPTION, JOINT_STATES, NANOSECONDS, Fields, Message, Topic
from .player import LEAD_TIME, OWN_DESCRIPTION, STATUS, Player
from .source import Source

STATUS_DEPTH = 10  # so that a refusal is not overwritten by the "planning" that follows it at once
DISCOVERY = 2.0  # s in which the other nodes become known, before this one offers its robot_description
DESCRIPTION_CHECK = 0.25  # s between looks for a robot's own description


class PlannerNode(Node):
    """Plans a scenario or loads a plan, plays it in real time, and plans again for each goal."""

    def __init__(self, background: Executor) -> None:
        super().__init__("contactreach")
        source = Source(self._parameter("scenario", ""), self._parameter("plan", ""))
        rate = self._parameter("rate", 100.0)
        if not 0 < rate < math.inf:
            raise InputError(f"{rate} is not a rate", "Give a positive number, in Hz.", field="rate")
        defaults = {"loop": False, "start": "scenario", "lead_time": LEAD_TIME, "beside_robot": False}
        options = {name: self._parameter(name, default) for name, default in defaults.items()}
        self._player = Player(source, background, **options)
        self._outlets: dict[Topic, Any] = {}
        self.create_subscription(PointStamped, "contactreach/goal", self._take_point, 1)
        self.create_subscription(PoseStamped, "contactreach/goal_pose", self._take_pose, 1)
        if self._player.measured is not None:
            self.create_subscription(JointState, JOINT_STATES.name, self._take_joints, qos_profile_sensor_data)
        self.create_timer(1 / rate, lambda: self._publish(self._player.tick(self.get_clock().now().nanoseconds)))
        first = dict(self._player.begin())
        self._description, self._launched = first.pop(DESCRIPTION, None), time.monotonic()
        if self._description is not None:
            self._watch = self.create_timer(DESCRIPTION_CHECK, self._offer_description, clock=Clock())
        self._publish(list(first.items()))
        self._outlets[COMMAND] = self._advertise(COMMAND)  # a controller must be connected before the first motion

    def _parameter(self, name: str, default: Any) -> Any:
        value = self.declare_parameter(name, default, ParameterDescriptor(read_only=True, dynamic_typing=True)).value
        if type(value) is int and type(default) is not bool:  # a rate of 50, or a folder named 7
            value = type(default)(value)
        if type(value) is not type(default):
            raise InputError(f"{value!r} is of the wrong type", f"Give a {type(default).__name__}.", field=name)
        return value

    def _take_point(self, goal: PointStamped) -> None:
        self._publish(self._player.request(_numbers(goal.point, "xyz"), goal.header.frame_id))

    def _take_pose(self, goal: PoseStamped) -> None:
        point, orientation = _numbers(goal.pose.position, "xyz"), _numbers(goal.pose.orientation, "xyzw")
        self._publish(self._player.request(point, goal.header.frame_id, orientation))

    def _take_joints(self, state: JointState) -> None:
        assert self._player.measured is not None
        stamp = state.header.stamp.sec * NANOSECONDS + state.header.stamp.nanosec or self.get_clock().now().nanoseconds
        self._player.measured.update(stamp, state.name, state.position, state.velocity)

    def _offer_description(self) -> None:
        """Publish ``robot_description`` for as long as no robot has one of its own, or is waiting for one."""
        assert self._description is not None
        topic, ours = self.resolve_topic_name(DESCRIPTION.name), self._outlets.get(DESCRIPTION)
        readers = [reader.node_name for reader in self.get_subscriptions_info_by_topic(topic)]
        if self.count_publishers(topic) > (ours is not None) or "controller_manager" in readers:
            self._watch.cancel()
            if ours is not None:
                self.destroy_publisher(self._outlets.pop(DESCRIPTION))
            self.get_logger().info(f"{topic} is left to the robot. The planner's is on {OWN_DESCRIPTION.name}.")
        elif ours is None and time.monotonic() - self._launched > DISCOVERY:
            self._publish([(DESCRIPTION, self._description)])

    def _publish(self, messages: list[Message]) -> None:
        for topic, fields in messages:
            if topic not in self._outlets:
                self._outlets[topic] = self._advertise(topic)
            if (publisher := self._outlets[topic]) is not None:
                publisher.publish(_fill(publisher.msg_type(), fields))
            if topic == STATUS:
                self.get_logger().info(fields["data"])

    def _advertise(self, topic: Topic) -> Any:
        try:
            kind = _message_class(topic.type)
        except ImportError:
            self.get_logger().warning(f"{topic.name} is not published, because {topic.type} is not installed.")
            return None
        durability = DurabilityPolicy.TRANSIENT_LOCAL if topic.latched else DurabilityPolicy.VOLATILE
        depth = STATUS_DEPTH if topic == STATUS else topic.depth
        return self.create_publisher(kind, topic.name, QoSProfile(depth=depth, durability=durability))


def _numbers(message: Any, names: str) -> list[float]:
    return [getattr(message, name) for name in names]


def _message_class(name: str) -> Any:
    """The class of ``package/msg/Type`` or ``package/Type``."""
    package, *_, kind = name.split("/")
    return getattr(importlib.import_module(f"{package}.msg"), kind)


def _fill(message: Any, fields: Fields) -> Any:
    for name, value in fields.items():
        if isinstance(value, dict):
            _fill(getattr(message, name), value)
        elif isinstance(value, list) and value and isinstance(value[0], dict):
            kind = _message_class(message.get_fields_and_field_types()[name].removeprefix("sequence<").rstrip(">"))
            setattr(message, name, [_fill(kind(), item) for item in value])
        else:
            setattr(message, name, value.tolist() if isinstance(value, np.ndarray) else value)
    return message


def spin() -> None:
    """Run the node until it is interrupted."""
    rclpy.init()
    try:
        with ThreadPoolExecutor(1) as background:
            rclpy.spin(PlannerNode(background))
    except (KeyboardInterrupt, ExternalShutdownException):
        pass
    except RuntimeError:
        if rclpy.ok():  # otherwise the interrupt came in the middle of a callback, whose publisher is gone
            raise
    finally:
        rclpy.try_shutdown()

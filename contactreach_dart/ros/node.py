"""The rclpy node: parameters, a goal subscription and a timer around a ``Player``."""

from __future__ import annotations

import importlib
import math
from concurrent.futures import Executor, ThreadPoolExecutor
from typing import Any

import numpy as np
import rclpy
from geometry_msgs.msg import PointStamped
from rcl_interfaces.msg import ParameterDescriptor
from rclpy.executors import ExternalShutdownException
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile

from ..errors import InputError
from ..results.ros_messages import Fields, Message, Topic
from .player import STATUS, Player
from .source import Source

STATUS_DEPTH = 10  # so that a refusal is not overwritten by the "planning" that follows it at once


class PlannerNode(Node):
    """Plans a scenario or loads a plan, plays it in real time, and plans again for each goal."""

    def __init__(self, background: Executor) -> None:
        super().__init__("contactreach")
        source = Source(self._parameter("scenario", ""), self._parameter("plan", ""))
        rate = self._parameter("rate", 100.0)
        if not 0 < rate < math.inf:
            raise InputError(f"{rate} is not a rate", "Give a positive number, in Hz.", field="rate")
        self._player = Player(source, background, self._parameter("loop", False))
        self._outlets: dict[Topic, Any] = {}
        self.create_subscription(PointStamped, "contactreach/goal", self._take_goal, 1)
        self.create_timer(1 / rate, lambda: self._publish(self._player.tick(self.get_clock().now().nanoseconds)))
        self._publish(self._player.begin())

    def _parameter(self, name: str, default: Any) -> Any:
        value = self.declare_parameter(name, default, ParameterDescriptor(read_only=True, dynamic_typing=True)).value
        if type(value) is int and type(default) is not bool:  # a rate of 50, or a folder named 7
            value = type(default)(value)
        if type(value) is not type(default):
            raise InputError(f"{value!r} is of the wrong type", f"Give a {type(default).__name__}.", field=name)
        return value

    def _take_goal(self, goal: PointStamped) -> None:
        self._publish(self._player.request((goal.point.x, goal.point.y, goal.point.z), goal.header.frame_id))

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

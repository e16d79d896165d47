"""A plan as a rosbag2 with MCAP storage, written without ROS."""

from __future__ import annotations

import tempfile
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import InputError, PrerequisiteError
from ..planning.plan import Plan
from .ros_messages import (
    DESCRIPTION,
    Fields,
    Message,
    PlanMessages,
    Topic,
    controller_trajectory,
    description_text,
    nanoseconds,
)


def write_rosbag(plan: Plan, bag: Path) -> dict[str, int]:
    """Write the folder ``bag``, whole or not at all, and return the number of messages on each topic.

    Time stamps are the plan's own times. Nothing is replaced: ``bag`` must be new, or an empty folder.
    """
    try:
        if bag.is_symlink() or (bag.exists() and (not bag.is_dir() or any(bag.iterdir()))):
            raise InputError("it exists already, and is left as it is", "Name a new folder for the bag.", str(bag))
        target = bag.resolve()
        target.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=".unfinished-bag-", dir=target.parent) as scratch:
            draft = Path(scratch, target.name)
            counts = _write(plan, draft)
            draft.rename(target)  # fails, and replaces nothing, if a file has appeared there meanwhile
    except OSError as error:
        problem = f"cannot write the bag: {error.strerror or error}"
        raise InputError(problem, "Name a new folder on a disk with room.", str(bag)) from error
    return counts


def _write(plan: Plan, folder: Path) -> dict[str, int]:
    try:
        from rosbags.rosbag2 import StoragePlugin, Writer
        from rosbags.typesys import Stores, get_typestore
    except ImportError as error:
        raise PrerequisiteError("Writing a bag needs the rosbags library: pip install rosbags") from error
    types = get_typestore(Stores.ROS2_JAZZY)
    connections, counts = {}, Counter[str]()
    with Writer(folder, version=8, storage_plugin=StoragePlugin.MCAP) as writer:  # more releases read 8 than 9
        for stamp, (topic, fields) in _timeline(plan):
            name = "/" + topic.name.removeprefix("/")
            if name not in connections:
                connections[name] = writer.add_connection(
                    name, topic.type, typestore=types, offered_qos_profiles=[_quality_of_service(topic)]
                )
            writer.write(connections[name], stamp, types.serialize_cdr(_build(types, topic.type, fields), topic.type))
            counts[name] += 1
    return dict(counts)


def _timeline(plan: Plan) -> Iterator[tuple[int, Message]]:
    messages = PlanMessages(plan)
    yield 0, (DESCRIPTION, {"data": description_text(plan.robot)})
    yield from ((0, message) for message in messages.whole(0))
    yield 0, controller_trajectory(0, [(plan, 0, range(len(plan.time)))])
    for row, stamp in enumerate(map(nanoseconds, plan.time)):
        yield from ((stamp, message) for message in messages.at(row, stamp))


def _build(types: Any, kind: str, fields: Fields) -> Any:
    """The rosbags message of type ``kind``. A sequence that is left out is empty."""
    values = {}
    for name, (node, detail) in types.fielddefs[kind][1]:
        if node.name == "NAME":
            values[name] = _build(types, detail, fields[name])
        elif node.name == "SEQUENCE":
            (item_node, item_kind), items = detail[0], fields.get(name, [])
            if item_node.name == "NAME":
                values[name] = [_build(types, item_kind, item) for item in items]
            else:
                values[name] = items if item_kind[0] == "string" else np.ascontiguousarray(items, item_kind[0])
        else:
            values[name] = fields[name]
    return types.types[kind](**values)


def _quality_of_service(topic: Topic) -> Any:
    from rosbags.interfaces import Qos, QosDurability, QosHistory, QosLiveliness, QosReliability, QosTime

    unlimited = QosTime(0, 0)
    return Qos(
        history=QosHistory.KEEP_LAST,
        depth=topic.depth,
        reliability=QosReliability.RELIABLE,
        durability=QosDurability.TRANSIENT_LOCAL if topic.latched else QosDurability.VOLATILE,
        deadline=unlimited,
        lifespan=unlimited,
        liveliness=QosLiveliness.AUTOMATIC,
        liveliness_lease_duration=unlimited,
        avoid_ros_namespace_conventions=False,
    )

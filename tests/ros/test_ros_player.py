"""The node's behaviour, without ROS. live_node.py runs the real thing."""

import dataclasses
import math
import shutil
import sys

import numpy as np
import pytest
import yaml
from fake_node import SECOND, ByHand, statuses
from rosbags.typesys import Stores, get_typestore
from scipy.spatial.transform import Rotation
from shown_plans import errand, hop

import contactreach_dart as cr
from contactreach_dart.results.npz import motion_arrays
from contactreach_dart.results.ros_messages import JOINT_STATES, TRAJECTORY, PlanMessages
from contactreach_dart.ros import main, markers
from contactreach_dart.ros.player import Player
from contactreach_dart.ros.source import Source
from contactreach_dart.scenario.paths import data_folder


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    """The source of a plan folder whose URDF is gone."""
    folder = tmp_path_factory.mktemp("node")
    urdf = shutil.copy(data_folder("urdf") / "draco.urdf", folder / "leg.urdf")
    cr.Planner(cr.load_scenario("draco", {"robot.urdf": str(urdf), "keep_out": []})).plan().save(folder / "plan")
    urdf.unlink()
    return Source("", str(folder / "plan"))


def start(source, loop=False):
    background = ByHand()
    player = Player(source, background, loop)
    assert statuses(player.begin()) == [{"status": "planning", "reason": "", "goal": None}]
    assert player.tick(0) == []
    background.finish()
    first = player.tick(9 * SECOND // 2)
    assert dict(first)[TRAJECTORY]["header"]["stamp"] == {"sec": 5, "nanosec": 0}
    assert statuses(first)[0]["status"] == "validated"
    return player, background, dict(first)[TRAJECTORY]["points"]


@pytest.mark.parametrize("loop", [False, True])
def test_rows_follow_the_clock_and_then_hold_or_loop(saved, loop):
    player, _, points = start(saved, loop)
    for milliseconds, row in (
        (-100, 0),
        (7, 7),
        (len(points) + 500, -1),
        (len(points) - 1 + 1000 + 9, 9 if loop else -1),
    ):
        state = dict(player.tick(5 * SECOND + milliseconds * 10**6))[JOINT_STATES]
        assert list(state["position"]) == list(points[row]["positions"])


def test_the_last_of_the_waiting_goals_is_planned_next(saved):
    player, background, _ = start(saved)
    assert statuses(player.request((0.42, 9.0, 0.4), "world"))[0]["goal"] == [0.42, 0.4]
    assert player.request((0.43, 0.0, 0.4), "") == player.request((0.44, 0.0, 0.45), "") == []
    background.finish()
    assert [(each["status"], each["goal"]) for each in statuses(player.tick(6 * SECOND))] == [
        ("validated", [0.42, 0.4]),
        ("planning", [0.44, 0.45]),
    ]
    background.finish()
    end = dict(player.tick(7 * SECOND))[TRAJECTORY]["points"][-1]["positions"]
    assert end[:2] == pytest.approx([0.44, 0.45], abs=1e-3)


def test_a_refusal_is_published_with_its_reason_and_the_last_plan_stays(saved):
    player, background, points = start(saved)
    player.request((0.5, 0.0, 3.0), "world")
    background.finish()
    messages = player.tick(100 * SECOND)
    (status,) = statuses(messages)
    assert status["status"] == "no_plan" and status["diagnosis"]["reason"] in status["reason"]
    assert TRAJECTORY not in dict(messages)
    assert list(dict(messages)[JOINT_STATES]["position"]) == list(points[-1]["positions"])


@pytest.mark.parametrize(("point", "frame", "word"), [((math.nan, 0, 0), "", "finite"), ((0, 0, 0), "map", "'map'")])
def test_a_goal_that_cannot_be_read_is_refused(saved, point, frame, word):
    (status,) = statuses(Player(saved, ByHand()).request(point, frame))
    assert status["status"] == "bad_input" and word in status["reason"]


@pytest.mark.parametrize("given", [("", ""), ("draco", "out")])
def test_there_is_exactly_one_source(given):
    with pytest.raises(cr.InputError, match="exactly one"):
        Source(*given)


def test_without_ros_the_node_says_what_to_do(monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, "rclpy", None)
    monkeypatch.setattr(sys, "argv", ["contactreach_node"])
    assert main.main() == 2
    assert "setup.bash" in capsys.readouterr().err


def test_markers_show_every_shape_with_the_constants_and_fields_of_ros(draco_plan, tmp_path):
    (tmp_path / "scan.xyz").write_text("0 0 0\n1 2 3\n")
    obstacles = [
        {"box": {"center": [1, 2, 3], "size": [0.1, 0.2, 0.3], "rpy": [0, 0, math.pi]}},
        {"sphere": {"center": [0, 0, 0], "radius": 0.2}},
        {"cylinder": {"center": [0, 0, 0], "radius": 0.1, "length": 1}},
        {"mesh": {"file": str(tmp_path / "table.stl")}},
        {"points": {"file": str(tmp_path / "scan.xyz"), "radius": 0.01}},
    ]
    plan = dataclasses.replace(draco_plan, scenario=cr.load_scenario("draco", {"obstacles": obstacles}))
    drawn = markers.Markers(PlanMessages(plan))
    shapes = drawn.scene()[1]["markers"] + drawn.forces(0)[1]["markers"]
    marker = get_typestore(Stores.ROS2_JAZZY).types["visualization_msgs/msg/Marker"]
    kinds = [
        "LINE_STRIP",
        "SPHERE",
        "CUBE",
        "CUBE",
        "CUBE",
        "SPHERE",
        "CYLINDER",
        "MESH_RESOURCE",
        "SPHERE_LIST",
        "ARROW",
    ]
    assert [shape["type"] for shape in shapes] == [getattr(marker, kind) for kind in kinds]
    assert {name for shape in shapes for name in shape} <= {field.name for field in dataclasses.fields(marker)}
    assert len({(shape["ns"], shape["id"]) for shape in shapes}) == len(shapes)
    assert shapes[1]["pose"]["position"] == pytest.approx({"x": 0.51, "y": 0, "z": 0.52})
    assert shapes[4]["pose"]["orientation"] == pytest.approx({"x": 0, "y": 0, "z": 1, "w": 0})
    assert shapes[6]["scale"] == {"x": 0.2, "y": 0.2, "z": 1}
    foot, tip = (np.array(list(point.values())) for point in shapes[-1]["points"])
    force = plan.wrenches["sole"][0, :3]
    assert (tip - foot) / np.linalg.norm(tip - foot) == pytest.approx(force / np.linalg.norm(force))


def test_rviz_shows_topics_that_the_node_publishes_with_their_durability(saved):
    background = ByHand()
    player = Player(saved, background)
    published = player.begin()
    background.finish()
    latched = {f"/{topic.name}": topic.latched for topic, _ in published + player.tick(0)}
    manager = yaml.safe_load((data_folder("launch") / "contactreach.rviz").read_text())["Visualization Manager"]
    topics = [value for display in manager["Displays"] for key, value in display.items() if key.endswith("Topic")]
    assert len(topics) == 3
    for topic in topics:
        assert latched[topic["Value"]] == (topic["Durability Policy"] == "Transient Local")


def groups(message):
    found = {}
    for marker in message[1]["markers"]:
        found.setdefault(marker["ns"], []).append(marker)
    return found


def xyz(fields):
    return np.array([fields[axis] for axis in "xyz"])


def test_markers_show_footholds_terrain_and_no_force_in_flight():
    terrain = [{"box": {"center": [3, 0, 0], "size": [1, 1, 0.1]}}]
    plan = dataclasses.replace(hop(), scenario=cr.load_scenario(hop().scenario, {"terrain": terrain}))
    drawn = markers.Markers(PlanMessages(plan))
    scene = groups(drawn.scene())
    assert set(scene) == {"path", "goal", "terrain", "footholds", "swings"}
    first, second = (xyz(plate["pose"]["position"]) for plate in scene["footholds"])
    assert second - first == pytest.approx([0.15, 0, 0], abs=1e-4)
    assert max(point["z"] for point in scene["swings"][0]["points"]) > first[2] + 0.01
    (flying,) = groups(drawn.forces(np.argmin(plan.touching["sole"])))["forces"]
    (landed,) = groups(drawn.forces(len(plan.time) - 1))["forces"]
    assert (flying["action"], flying["id"]) == (markers.DELETE, landed["id"])
    assert xyz(landed["points"][0]) == pytest.approx(second, abs=1e-4)


def test_markers_show_vias_and_orientations_and_remove_those_of_the_plan_before():
    plan = errand()
    drawn = markers.Markers(PlanMessages(plan))
    scene = groups(drawn.scene())
    assert xyz(scene["via"][0]["pose"]["position"]) == pytest.approx(np.add(plan.output[0], [0, 0, 0.1]))
    arrays = motion_arrays(plan, 1000)
    tool = arrays["link_poses"][-1, list(arrays["link_names"]).index("tool0")]
    for name, axis in zip("xyz", Rotation.from_quat(tool[3:]).as_matrix().T, strict=True):
        foot, tip = map(xyz, scene[f"{name}_axes"][0]["points"])
        assert foot == pytest.approx(tool[:3], abs=1e-3)
        assert (tip - foot) / markers.AXIS_LENGTH == pytest.approx(axis, abs=0.02)
    later = groups(markers.Markers(PlanMessages(hop())).scene(drawn))
    removed = {group for group, members in later.items() if members[-1].get("action") == markers.DELETE}
    assert removed == {"via", "x_axes", "y_axes", "z_axes"}
    assert get_typestore(Stores.ROS2_JAZZY).types["visualization_msgs/msg/Marker"].DELETE == markers.DELETE

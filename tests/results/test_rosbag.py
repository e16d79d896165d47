import csv
import dataclasses
import json
import re
import xml.etree.ElementTree as ET
from collections import defaultdict

import numpy as np
import pytest
import yaml
from hypothesis import given
from hypothesis import strategies as st
from mcap.reader import make_reader
from mcap_ros2.decoder import DecoderFactory
from shown_plans import hop

import contactreach_dart as cr
from contactreach_dart.cli import main
from contactreach_dart.errors import InputError
from contactreach_dart.model.description import Mimic, RobotDescription
from contactreach_dart.results import rosbag
from contactreach_dart.results.ros_messages import controller_trajectory, description_text, topic_word, world_frame


def decode(bag):
    (file,) = bag.glob("*.mcap")
    topics = defaultdict(list)
    with file.open("rb") as stream:
        for _, channel, _, message in make_reader(stream, decoder_factories=[DecoderFactory()]).iter_decoded_messages():
            topics[channel.topic].append(message)
    return topics


def seconds(time):
    return time.sec + time.nanosec * 1e-9


def parts(value, names="xyz"):
    return [getattr(value, name) for name in names]


@pytest.mark.parametrize("name", ["draco", "quadruped"])
def test_an_independent_reader_finds_the_values_of_the_csv(name, planned, tmp_path, capsys):
    plan = planned(name)
    plan.save(tmp_path / "plan")
    assert main(["export", str(tmp_path / "plan"), "--rosbag", str(tmp_path / "bag"), "--json"]) == 0
    with (tmp_path / "plan" / "trajectory.csv").open(newline="") as file:
        headings, *rows = csv.reader(file)
    column = dict(zip(headings, np.array(rows, float).T, strict=True))
    topics = decode(tmp_path / "bag")
    assert json.loads(capsys.readouterr().out)["messages"] == {topic: len(found) for topic, found in topics.items()}

    def table(names):
        return np.column_stack([column[name] for name in names]).tolist()

    (trajectory,), states = topics["/contactreach/joint_trajectory"], topics["/joint_states"]
    joints = [heading.removeprefix("position.") for heading in headings if heading.startswith("position.")]
    assert trajectory.joint_names == states[0].name == joints
    for kind, plural in (("position", "positions"), ("velocity", "velocities"), ("effort", "effort")):
        expected = table(f"{kind}.{joint}" for joint in joints)
        assert [list(getattr(point, plural)) for point in trajectory.points] == expected
        assert [list(getattr(state, kind)) for state in states] == expected
    assert [seconds(point.time_from_start) for point in trajectory.points] == pytest.approx(column["time"], abs=1e-9)
    assert [seconds(state.header.stamp) for state in states] == pytest.approx(column["time"], abs=1e-9)
    frames = {frame.child_frame_id: frame for frame in topics["/tf_static"][0].transforms}
    for contact in plan.wrenches:
        wrenches = topics[f"/contactreach/wrench/{contact}"]
        expected = table(f"{kind}.{contact}.{axis}" for kind in ("force", "moment") for axis in "xyz")
        assert [parts(each.wrench.force) + parts(each.wrench.torque) for each in wrenches] == expected
        assert parts(frames[wrenches[0].header.frame_id].transform.rotation, "xyzw") == [0, 0, 0, 1]
    if plan.base is None:
        assert "/tf" not in topics
        assert frames["contactreach/sole"].transform.translation.z == pytest.approx(-0.2325, abs=1e-4)
    else:
        poses = [message.transforms[0].transform for message in topics["/tf"]]
        expected = table(f"base.{part}" for part in ("x", "y", "z", "qx", "qy", "qz", "qw"))
        assert [parts(pose.translation) + parts(pose.rotation, "xyzw") for pose in poses] == expected
    described = ET.fromstring(topics["/robot_description"][0].data)
    assert {joint.get("name") for joint in described.findall("joint")} >= set(joints)


@pytest.fixture(scope="module")
def hop_bag(tmp_path_factory):
    rosbag.write_rosbag(hop(), folder := tmp_path_factory.mktemp("hop"))
    return decode(folder)


def test_the_controller_gets_only_driven_joints_no_effort_and_an_end_at_rest(hop_bag):
    (command,), (full,) = hop_bag["/contactreach/controller_trajectory"], hop_bag["/contactreach/joint_trajectory"]
    assert command.joint_names == full.joint_names[3:] == ["hip", "knee", "ankle"]
    assert seconds(command.header.stamp) == 0  # at once
    for point, row in zip(command.points, full.points, strict=True):
        assert seconds(point.time_from_start) == seconds(row.time_from_start)
        assert list(point.positions) == list(row.positions)[3:] and not point.effort
        assert list(point.velocities) == pytest.approx(list(row.velocities)[3:], abs=1e-6)
    assert list(command.points[-1].velocities) == [0, 0, 0]


def test_the_controller_gets_no_locked_or_mimic_joint(draco_plan):
    robot = dataclasses.replace(draco_plan.robot, mimics={"ankle": Mimic("knee", -1.0, 0.0)})
    plan = dataclasses.replace(draco_plan, robot=robot, scenario=cr.load_scenario("draco", {"robot.locked": ["hip"]}))
    _, command = controller_trajectory(0, [(plan, 0, [0, 1])])
    assert command["joint_names"] == ["knee"]
    assert list(command["points"][1]["positions"]) == [plan.position[1, plan.joint_names.index("knee")]]


def test_the_frame_of_a_contact_that_steps_moves_with_it(hop_bag):
    touching = np.array([message.data for message in hop_bag["/contactreach/touching/sole"]])
    assert touching.tolist() == hop().touching["sole"].tolist() and not touching.all()
    frames = [frame for message in hop_bag["/tf"] for frame in message.transforms]
    wrenches = hop_bag["/contactreach/wrench/sole"]
    assert [frame.child_frame_id for frame in frames] == [wrench.header.frame_id for wrench in wrenches]
    assert not hop_bag["/tf_static"][0].transforms
    places = np.array([parts(frame.transform.translation) for frame in frames])
    for stay in hop().footholds:
        assert np.abs(places[round(stay.start * 1e3) + 1 : round(stay.end * 1e3)] - stay.frame[:3, 3]).max() < 1e-4
    assert places[-1] - places[0] == pytest.approx([0.15, 0, 0], abs=1e-4)
    assert not np.array([parts(each.wrench.force) for each in wrenches])[~touching].any()


def test_a_bag_may_fill_an_empty_folder_and_latches_what_it_sends_once(draco_plan, tmp_path):
    rosbag.write_rosbag(draco_plan, tmp_path)
    metadata = yaml.safe_load((tmp_path / "metadata.yaml").read_text())["rosbag2_bagfile_information"]
    assert metadata["storage_identifier"] == "mcap"
    assert (tmp_path / metadata["relative_file_paths"][0]).is_file()
    for topic in metadata["topics_with_message_count"]:
        (profile,) = yaml.safe_load(topic["topic_metadata"]["offered_qos_profiles"])
        assert profile["durability"] == (1 if topic["message_count"] == 1 else 2)  # transient local, or volatile


@pytest.mark.parametrize("bag", [".", "notes.txt", "notes.txt/bag"])
def test_nothing_is_overwritten(bag, draco_plan, tmp_path):
    (tmp_path / "notes.txt").write_text("mine")
    with pytest.raises(InputError, match="new folder"):
        rosbag.write_rosbag(draco_plan, tmp_path / bag)
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("notes.txt", "mine")]


def test_a_full_disk_leaves_no_part_of_a_bag(draco_plan, tmp_path, monkeypatch):
    def full(*_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(rosbag.PlanMessages, "at", full)
    with pytest.raises(InputError, match="No space left"):
        rosbag.write_rosbag(draco_plan, tmp_path / "bag")
    assert not list(tmp_path.iterdir())


@given(st.lists(st.text("a1_- <é", min_size=1, max_size=3), max_size=8))
def test_any_contact_names_give_distinct_words_that_ros_allows(names):
    taken = set()
    for name in names:
        word = topic_word(name, taken)
        assert re.fullmatch(r"[A-Za-z]\w*", word, re.ASCII) and "__" not in word and word not in taken
        taken.add(word)


def test_the_world_frame_gives_way_to_a_moving_link_of_its_name(draco_plan):
    assert world_frame(draco_plan.robot, floating=False) == ("world", "world")
    assert world_frame(draco_plan.robot, floating=True) == ("world_2", "world")


def test_meshes_are_named_by_uri():
    robot = RobotDescription('<robot><mesh filename="/a b/c.stl"/><mesh filename="package://p/d.stl"/></robot>')
    robot = dataclasses.replace(robot, packages={"p": "/share/p"})
    assert re.findall('"(.*?)"', description_text(robot)) == ["file:///a%20b/c.stl", "package://p/d.stl"]
    assert re.findall('"(.*?)"', description_text(robot, local=True))[1] == "file:///share/p/d.stl"

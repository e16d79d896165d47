"""Motions that begin where the last one has the robot, or where the robot says it is. The clock is a fake."""

import json
import math

import numpy as np
import pytest
from fake_node import FakeNode, seconds, statuses
from scipy.spatial.transform import Rotation

import contactreach_dart as cr
from contactreach_dart.results.npz import motion_arrays
from contactreach_dart.results.ros_messages import COMMAND, JOINT_STATES, PLANNED_STATES, STATIC_TRANSFORMS, TRAJECTORY
from contactreach_dart.ros.goals import read_goal
from contactreach_dart.ros.player import START_DELAY, Player
from contactreach_dart.ros.source import Source
from contactreach_dart.scenario import scenario_to_dict

DURATION = 2.0  # s of each motion
NEAR = (0.4784, -0.2634, 0.3033)
ELSEWHERE = {
    "shoulder_pan_joint": -0.6,
    "shoulder_lift_joint": -1.35,
    "elbow_joint": 1.6,
    "wrist_1_joint": -1.9,
    "wrist_2_joint": -1.5,
}


def source_of(folder, name, changes):
    (folder / "task.yaml").write_text(json.dumps(scenario_to_dict(cr.load_scenario(name, changes))))
    return Source(str(folder / "task.yaml"), "")


@pytest.fixture(scope="module")
def arm(tmp_path_factory):
    changes = {"obstacles": None, "goal": {"offset": [0, 0.15, 0]}, "planner.duration": DURATION}
    return source_of(tmp_path_factory.mktemp("arm"), "arm", changes | {"robot.locked": ["wrist_3_joint"]})


def outcomes(messages):
    return [status["status"] for status in statuses(messages)]


def begins(messages):
    return seconds(dict(messages)[TRAJECTORY]["header"]["stamp"])


def test_a_new_motion_takes_over_from_the_one_under_way_without_a_jump(arm):
    node = FakeNode(arm, start="motion", lead_time=0.3)
    node.wait(START_DELAY + 0.2)
    old, asked = node.reference, node.now
    node.send(NEAR)
    answer = node.finish(0.25)
    join, first = begins(answer), dict(answer)[TRAJECTORY]["points"][0]
    assert outcomes(answer) == ["validated"] and join == pytest.approx(asked + 0.3 + START_DELAY)
    assert np.abs(first["velocities"]).max() > 0.1
    assert first["velocities"][:5] == pytest.approx(old(join, 1), abs=1e-3)
    until_then = np.linspace(node.now, join, 50)
    assert np.abs(node.reference(until_then) - old(until_then)).max() < 1e-6
    for _ in range(30):
        state = dict(node.wait(0.101))[JOINT_STATES]
        assert state["position"][:5] == pytest.approx(node.reference(node.now), abs=1e-6)


def test_a_plan_that_comes_too_late_is_not_published_and_the_next_starts_further_ahead(arm):
    node = FakeNode(arm, start="motion", lead_time=0.3)
    node.wait(START_DELAY)
    old, end = node.reference, node.now + DURATION
    node.send(NEAR)
    late = node.finish(1.1)
    assert outcomes(late) == ["planning"] and "too late" in statuses(late)[0]["reason"]
    assert not {COMMAND, TRAJECTORY} & set(dict(late))
    answer = node.finish(0.1)
    assert outcomes(answer) == ["validated"] and begins(answer) == pytest.approx(end)
    assert node.reference(end) == pytest.approx(old(end), abs=1e-6)


def test_a_pose_is_reached_from_where_the_robot_says_it_is(arm):
    node = FakeNode(arm, start="joint_states")
    assert outcomes(node.first) == ["ready"] and node.reference is None
    node.report({"gripper": 0.3, "elbow_joint": math.nan})
    for name, position in ELSEWHERE.items():  # a message for each
        node.report({name: position}, [0.01])
    turn = Rotation.from_euler("xyz", [3.0708, -0.0291, -2.2687])  # which five joints can give the tool there
    node.send(NEAR, turn.as_quat())
    answer = node.finish(0.5)
    assert statuses(answer)[0]["goal"]["position"] == list(NEAR)
    assert dict(answer)[COMMAND]["joint_names"] == list(ELSEWHERE)
    assert node.reference(begins(answer)) == pytest.approx(list(ELSEWHERE.values()), abs=1e-9)
    arrays = motion_arrays(node.player._playback.last.plan, 1)
    tool = arrays["link_poses"][-1, list(arrays["link_names"]).index("tool0")]
    assert np.linalg.norm(tool[:3] - NEAR) <= 1e-3
    assert (Rotation.from_quat(tool[3:]) * turn.inv()).magnitude() <= 0.01
    published = {topic.name for topic, _ in node.begun + answer}
    assert PLANNED_STATES.name in published and not published & {"robot_description", "joint_states", "/tf"}
    assert not dict(answer)[STATIC_TRANSFORMS]["transforms"]

    def follow(lag=0.0):
        node.report(dict(zip(ELSEWHERE, node.reference(node.now) + lag, strict=True)), node.reference(node.now, 1))

    node.wait(START_DELAY + 0.1)
    follow(lag=0.2)
    assert "from the motion that is under way" in node.send((0.45, -0.15, 0.3))[0]["reason"]
    follow(lag=0.01)
    old = node.reference
    node.send((0.45, -0.15, 0.3))
    answer = node.finish(0.3)
    assert np.abs(old(begins(answer), 1)).max() > 0.01
    assert node.reference(begins(answer), 1) == pytest.approx(old(begins(answer), 1), abs=1e-3)


@pytest.mark.parametrize(
    ("positions", "velocities", "age", "said"),
    [
        ({}, [], 0, "'shoulder_pan_joint' has not been on joint_states"),
        (ELSEWHERE, [], 2, "stamped 2 s before now"),
        (ELSEWHERE, [0, 0, 0.5, 0, 0], 0, "'elbow_joint' is moving at 0.5 rad/s"),
        (ELSEWHERE | {"wrist_3_joint": 1.0}, [], 0, "'wrist_3_joint' is locked, and is 1 rad from"),
    ],
)
def test_a_robot_whose_state_will_not_do_gets_no_motion(arm, positions, velocities, age, said):
    node = FakeNode(arm, start="joint_states")
    node.report(positions, velocities)
    node.wait(age)
    (status,) = node.send(NEAR)
    assert status["status"] == "bad_input" and said in status["reason"]


def test_a_robot_that_moves_while_the_plan_is_made_gets_no_motion(arm):
    node = FakeNode(arm, start="joint_states")
    node.report(ELSEWHERE)
    node.send(NEAR)
    node.report({"elbow_joint": 1.65})
    assert "'elbow_joint' moved by 0.05 rad" in statuses(node.finish(0.5))[0]["reason"]
    assert node.reference is None


def test_a_plan_that_fails_its_replay_is_not_published(arm, monkeypatch):
    node = FakeNode(arm, start="joint_states")
    failed = cr.Replay(False, "It fell.", *[None] * 9)
    monkeypatch.setattr("contactreach_dart.simulation.replay.replay", lambda _: failed)
    node.report(ELSEWHERE)
    node.send(NEAR)
    assert [(topic.name, json.loads(fields["data"])["status"]) for topic, fields in node.finish(0.5)] == [
        ("contactreach/status", "replay_failed")
    ]


def test_a_legged_robot_walks_on_from_where_its_last_walk_ended(tmp_path):
    source = source_of(
        tmp_path, "quadruped", {"gait": "trot", "planner": None, "output.axes": ["x", "y"], "goal.offset": [0, 0]}
    )
    node = FakeNode(source, start="joint_states")
    joints, start = source.scenario.start.joints, 0.0
    for goal in (0.08, 0.16):
        node.report(joints)
        node.send((goal, 0.0, 0.0))
        answer = node.finish(0.5)
        assert outcomes(answer) == ["validated"]
        plan = node.player._playback.last.plan
        assert plan.steps and plan.output[[0, -1], 0] == pytest.approx([start, goal], abs=3e-3)
        frames = {frame["child_frame_id"] for topic, fields in answer for frame in fields.get("transforms", [])}
        assert frames == {f"contactreach/{name}" for name in plan.wrenches}
        node.wait(START_DELAY + plan.duration + 0.1)
        joints, start = dict(zip(plan.joint_names, node.reference(node.now) + 0.002, strict=True)), goal


@pytest.mark.parametrize(
    ("changes", "orientation", "said"),
    [
        ({}, (0, 0, 0, 0), "no unit quaternion"),
        ({}, (math.nan, 0, 0, 1), "no unit quaternion"),
        ({"output": {"center_of_mass": True}}, (0, 0, 0, 1), "no orientation"),
    ],
)
def test_a_pose_that_cannot_be_meant_is_refused(changes, orientation, said):
    with pytest.raises(cr.InputError, match=said):
        read_goal(cr.load_scenario("quadruped", changes), NEAR, orientation)


@pytest.mark.parametrize(
    ("parameters", "said"),
    [({"start": "joint_state"}, "Did you mean"), ({"start": "motion", "loop": True}, "loop"), ({"lead_time": -1}, "0")],
)
def test_parameters_that_cannot_be_meant_are_refused(arm, parameters, said):
    with pytest.raises(cr.InputError, match=said):
        Player(arm, None, **parameters)

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from independent import assert_sound, configurations, frames, pinocchio_model
from outcomes import plan_of, proven, refusal_of
from scipy.spatial.transform import Rotation

import contactreach_dart as cr

OPEN = {"obstacles": []}
DOWN = {"position": [0.7, 0.3, 0.1], "rpy": [np.pi, 0, 0]}
ELBOW_DOWN = {
    "robot": {"urdf": "package://example-robot-data/robots/ur_description/urdf/ur10_robot.urdf", "base": "fixed"},
    "start": {
        "joints": {
            "shoulder_pan_joint": -0.22,
            "shoulder_lift_joint": -0.38,
            "elbow_joint": -0.43,
            "wrist_1_joint": 0.07,
            "wrist_2_joint": -0.28,
            "wrist_3_joint": 0.43,
        }
    },
    "ground": 0,
    "output": {"link": "tool0"},
    "goal": DOWN,
}
FREE = {"planner.duration": None}


def tilts(plan, link):
    model = pinocchio_model(plan.scenario)
    rotations = frames(model, configurations(model, plan.joint_names, plan.position, plan.base), link)[:, :3, :3]
    return np.arccos((rotations[:, 2] @ rotations[0, 2]).clip(-1, 1))


def speeds(plan):
    return np.linalg.norm(np.gradient(plan.output, plan.time, axis=0), axis=1)


def test_a_pose_is_reached_round_an_obstacle():
    proven("arm", {"goal.rpy": [np.pi, 0.3, 0.5], "planner.samples": 1500})


def test_several_links_and_a_joint_meet_their_goals_with_no_output():
    hands = {f"arm_{side}_7_link": {"offset": [0.2, 0, 0.2]} for side in ("left", "right")}
    proven("humanoid", {"output": None, "goal": {"links": hands, "joints": {"head_2_joint": 0.4}}})


@settings(max_examples=8)
@given(st.tuples(*[st.floats(-0.03, 0.03)] * 3), st.tuples(*[st.floats(-0.2, 0.2)] * 3))
def test_any_small_twist_of_a_body_is_met(planner_for, offset, turn):
    assert_sound(planner_for("quadruped").plan({"offset": list(offset), "turn": list(turn)}), stride=50)


def test_a_via_is_passed_at_speed_unless_it_has_a_stop():
    way = FREE | {"goal.offset": [0.06, 0, 0], "via": [{"offset": [0.03, 0, -0.02]}]}
    passing, stopping = proven("quadruped", way), proven("quadruped", way | {"via[0].stop": 0.3})
    nearest = np.linalg.norm(passing.output - passing.output[0] - [0.03, 0, -0.02], axis=1).argmin()
    assert speeds(passing)[nearest] > 0.4 * speeds(passing).max()
    assert (speeds(stopping)[20:-20] < 1e-9).sum() >= 298


def test_an_arm_that_has_to_swing_round_takes_the_shorter_way():
    plan = proven(ELBOW_DOWN, {"planner.samples": None})
    assert np.abs(plan.position[-1] - plan.position[0]).max() < np.pi


def test_a_goal_that_the_start_meets_brings_every_joint_home():
    plan = proven(ELBOW_DOWN | {"via": [DOWN], "goal": {"offset": [0, 0, 0], "turn": [0, 0, 0]}})
    assert np.ptp(plan.position, axis=0).max() > 1.5 and np.abs(plan.position[-1] - plan.position[0]).max() < 0.01


def test_vias_are_met_in_order_and_in_a_given_time():
    there_and_back = {"via": [{"offset": [0, 0.03, 0]}, {"offset": [0, -0.03, 0]}], "goal.offset": [0, 0, 0]}
    plan = proven("quadruped", there_and_back | {"planner.duration": 1.5})
    assert plan.duration == pytest.approx(1.5) and plan.output[:, 1].argmax() < plan.output[:, 1].argmin()


def test_a_link_is_kept_level_where_it_would_otherwise_tilt():
    far = OPEN | {"goal.position": [0.25, 0.3, 0.6]}
    assert tilts(plan_of("arm", far), "tool0").max() > 0.1
    assert tilts(proven("arm", far | {"keep_level": {"tool0": 0.03}}), "tool0").max() <= 0.03


def test_a_payload_adds_its_weight(planned):
    plan = proven("quadruped", {"robot.payloads": [{"link": "base_link", "mass": 1, "position": [0.1, 0, 0]}]})
    weights = [sum(wrench[0, 2] for wrench in each.wrenches.values()) for each in (plan, planned("quadruped"))]
    assert weights[0] - weights[1] == pytest.approx(9.81, rel=1e-3)


def test_a_gentle_humanoid_stays_upright_with_bent_knees_and_a_still_head():
    low = FREE | {"goal.offset": [0.15, 0, -0.25]}
    gentle, brisk = plan_of("humanoid", low | {"planner.pace": "gentle"}), plan_of("humanoid", low)
    assert gentle.duration > 1.4 * brisk.duration
    for plan in (gentle, brisk):
        joints = dict(zip(plan.joint_names, plan.position.T, strict=True))
        assert Rotation.from_quat(plan.base[:, 3:]).as_matrix()[:, 2, 2].min() > np.cos(0.15)
        assert min(joints["leg_left_4_joint"].min(), joints["leg_right_4_joint"].min()) > 0.15
        assert np.ptp(joints["head_2_joint"]) < 0.02


def test_parts_that_conflict_are_named_and_others_are_not():
    found = refusal_of("arm", OPEN | {"goal.joints": {"elbow_joint": 0.1, "wrist_3_joint": 0.5}}).diagnosis
    assert found.constraint == "conflict" and "elbow_joint" in found.reason and "wrist_3_joint" not in found.reason
    assert_sound(plan_of("arm", OPEN | {"goal.joints": {"wrist_3_joint": 0.5}} | found.advice[0].changes))


def test_a_search_that_stalls_beside_a_singular_wrist_rules_nothing_out():
    joints = ("shoulder_pan", "shoulder_lift", "elbow", "wrist_1", "wrist_2", "wrist_3")
    angles = (0.1, -0.09, -0.16, -0.03, -0.1, -0.14)
    outstretched = {
        "robot": {"urdf": "package://example-robot-data/robots/ur_description/urdf/ur5_robot.urdf", "base": "fixed"},
        "start": {"joints": {f"{name}_joint": angle for name, angle in zip(joints, angles, strict=True)}},
        "ground": -0.003,
        "output": {"link": "tool0"},
    }
    reachable = {"offset": [0.07465, -0.17368, -0.00685], "turn": [-0.24703, -0.15067, -0.13655]}
    proven(outstretched | {"goal": reachable}, {"planner.samples": None})
    too_low = {"offset": [-0.05993, -0.1198, -0.12703], "turn": [-0.14099, 0.03531, -0.11327]}
    found = refusal_of(outstretched | {"goal": too_low}).diagnosis
    assert found.constraint == "collision" and "the ground" in found.reason


def test_a_via_inside_an_obstacle_is_named():
    found = refusal_of("arm", {"via": [{"offset": [0, 0, 0.05]}, {"position": [0.53, 0, 0.2]}]}).diagnosis
    assert (found.verdict, found.constraint) == ("ruled_out", "collision")
    assert "via[1]" in found.reason and "obstacles[0]" in found.reason


def test_a_payload_that_is_too_heavy_is_named():
    refusal = refusal_of("arm", OPEN | {"robot.payloads": [{"link": "tool0", "mass": 60}], "planner.samples": 300})
    assert refusal.diagnosis.verdict == "ruled_out" and "robot.payloads[0]" in str(refusal)


def test_a_goal_for_a_link_that_a_contact_holds_points_to_steps():
    paw = FREE | {"goal": {"links": {"FL_FOOT": {"offset": [0, 0, 0.05]}}}, "planner.samples": 300}
    found = refusal_of("quadruped", paw).diagnosis
    assert (found.constraint, found.subject) == ("contact", "front_left")
    (advice,) = (each for each in found.advice if "steps" in each.changes)
    assert not proven("quadruped", paw | advice.changes).touching["front_left"][-1]


def test_a_goal_in_the_scenarios_form_is_checked_by_name(planner_for):
    with pytest.raises(cr.InputError, match="FL_KFE"):
        planner_for("quadruped").plan({"joints": {"FL_KF": 0.1}})

"""How init stands a robot up, and what else it writes around the start."""

import re

import numpy as np
import pytest
from sample_robots import arm, biped, hexapod, hinge, link, posed

import contactreach_dart as cr
from contactreach_dart.cli import main
from contactreach_dart.starter.limbs import mentions
from contactreach_dart.task.feet import support_warnings


def without_right_leg(urdf):
    return re.sub(r'<link name="r\d">.*?</link>|<joint name="r\d_joint".*?</joint>', "", urdf)


def with_parts(urdf, *parts):
    return urdf.replace("</robot>", f"{''.join(parts)}</robot>")


def position(skeleton, name):
    return skeleton.getBodyNode(name).getWorldTransform().translation()


@pytest.mark.parametrize("name", ["rfoot", "LFOOT", "leftfoot_link", "RFootPad", "l_foot2", "footl"])
def test_a_word_is_found_where_it_is_run_together_with_a_side(name):
    assert mentions(name, ["foot"])


@pytest.mark.parametrize(("name", "word"), [("base_footprint", "foot"), ("console", "sole"), ("free", "ee")])
def test_a_word_is_not_found_inside_another(name, word):
    assert not mentions(name, [word])


def test_a_biped_stands_ready_to_walk(init):
    scenario, _ = init(biped())
    skeleton = posed(scenario)
    assert scenario.start.base_rpy == (0, 0, 0)
    assert 0.7 < scenario.start.joints["l3_joint"] < 1.1
    assert position(skeleton, "l3")[0] > position(skeleton, "l5")[0] + 0.1
    assert (scenario.output.axes, scenario.planner.pace) == ((0, 1, 2), "gentle")


def test_a_humanoid_with_wide_hip_ranges_bends_its_knees_and_does_not_straddle(init):
    joints = init("package://example-robot-data/robots/g1_description/urdf/g1_29dof_with_hand_rev_1_0.urdf")[
        0
    ].start.joints
    assert 0.7 < joints["left_knee_joint"] < 1.1
    assert abs(joints.get("left_hip_roll_joint", 0)) < 0.1


def test_feet_that_overlap_at_zero_are_set_apart(init):
    skeleton = posed(init(biped().replace("0 0.1 0", "0 0.045 0").replace("0 -0.1 0", "0 -0.045 0"))[0])
    assert position(skeleton, "l5")[1] - position(skeleton, "r5")[1] > 0.1 + 0.04


def test_a_pose_with_straight_knees_in_an_srdf_is_bent(init, tmp_path):
    joints = "".join(f'<joint name="{side}{n}_joint" value="0"/>' for side in "lr" for n in range(6))
    (tmp_path / "robot.srdf").write_text(f'<robot><group_state name="home">{joints}</group_state></robot>')
    scenario, guesses = init(biped())
    assert "'home' of robot.srdf would not do" in guesses
    assert scenario.start.joints["r3_joint"] > 0.7


def test_knees_whose_limits_are_mirrored_are_pointed_out(init):
    left, right = biped().split('<joint name="r3_joint"')
    mirrored = right.replace('lower="0" upper="2.4"', 'lower="-2.4" upper="0"')
    assert "'l3_joint', 'r3_joint' bend opposite ways" in init(f'{left}<joint name="r3_joint"{mirrored}')[1]


def test_arms_that_hang_beside_the_hips_are_held_out(init):
    parts = []
    for side, y in (("left", 0.18), ("right", -0.18)):
        parts += [link(f"{side}_shoulder", 0.5), hinge("a", f"{side}_shoulder", f"0 {y} 0.45", "0 1 0")]
        parts += [link(f"{side}_arm", 1, "0 0 -0.1"), hinge(f"{side}_shoulder", f"{side}_arm", "0 0 0", "1 0 0")]
        parts += [link(f"{side}_forearm", 1, "0 0 -0.15", '<box size="0.05 0.05 0.3"/>')]
        parts += [hinge(f"{side}_arm", f"{side}_forearm", "0 0 -0.25", "0 1 0")]
    hips = link("a", 20, "0 0 0.2", '<box size="0.2 0.3 0.4"/>')
    scenario, guesses = init(with_parts(biped().replace(link("a", 20, "0 0 0.2"), hips), *parts))
    assert "arms are held out" in guesses
    assert 0.2 <= scenario.start.joints["left_arm_joint"] == -scenario.start.joints["right_arm_joint"] <= 0.4


def test_the_middle_legs_of_a_hexapod_are_no_fingers(init):
    assert len(init(hexapod().replace("tibia1", "middle_left_tibia"))[0].contacts) == 6


def test_a_robot_with_one_leg_and_a_sole_floats_and_balances_on_it(init):
    scenario, guesses = init(without_right_leg(biped()).replace("l5", "lfoot"))
    assert "It has one leg" in guesses
    assert (scenario.robot.floating, [contact.size for contact in scenario.contacts]) == (True, [(0.24, 0.1)])
    assert cr.replay(cr.Planner(scenario).plan()).passed


def test_a_free_leg_with_a_round_foot_is_planned_as_an_arm(init):
    urdf = without_right_leg(biped()).replace("l5", "lfoot")
    scenario, guesses = init(urdf.replace('<box size="0.24 0.1 0.02"/>', '<sphere radius="0.03"/>'))
    assert (scenario.robot.floating, scenario.contacts) == (False, ())
    assert "named like a leg" in guesses


def test_a_leg_on_a_rig_stands_with_the_rigs_joints_passive(init):
    scenario, _ = init("package://contactreach_dart/urdf/draco.urdf")
    known = cr.load_scenario("draco")
    assert (scenario.robot.floating, scenario.robot.passive) == (False, known.robot.passive)
    assert [(c.link, c.position, c.size) for c in scenario.contacts] == [
        (c.link, c.position, c.size) for c in known.contacts
    ]
    assert cr.replay(cr.Planner(scenario).plan()).passed


def test_a_hopper_on_a_short_slider_stands_on_a_ground_that_it_can_reach(init):
    slider = hinge("world", "carriage", "0 0 0", "0 0 1", (-0.2, 0.2)).replace("revolute", "prismatic")
    parts = [link("carriage", 2), slider, link("thigh", 0.3, "0 0 -0.1"), hinge("carriage", "thigh", "0 0 0", "0 1 0")]
    parts += [link("shank", 0.2, "0 0 -0.2", '<sphere radius="0.02"/>'), hinge("thigh", "shank", "0 0 -0.2", "0 1 0")]
    scenario, guesses = init(with_parts('<robot name="hopper"><link name="world"/></robot>', *parts))
    assert (scenario.robot.passive, scenario.contacts[0].radius) == (("carriage_joint",), 0.02)
    assert "CHECK" not in guesses
    assert cr.replay(cr.Planner(scenario).plan()).passed


def test_a_body_that_only_spins_gets_a_goal_on_its_rim(init):
    parts = [link("stand", 3), link("disc", 1, shape='<cylinder radius="0.2" length="0.02"/>')]
    scenario, _ = init(with_parts('<robot name="table"></robot>', *parts, hinge("stand", "disc", "0 0 0.1", "0 0 1")))
    assert np.linalg.norm(scenario.output.position) == pytest.approx(0.2)
    assert np.linalg.norm(scenario.goal.offset) > 5 * scenario.goal.tolerance
    assert cr.replay(cr.Planner(scenario).plan()).passed


def test_the_goal_of_a_tiny_robot_is_further_off_than_its_tolerance(init):
    scenario, _ = init(arm().replace("0.4 0 0", "0.004 0 0").replace("0.2 0 0", "0.002 0 0"))
    assert np.linalg.norm(scenario.goal.offset) > 4 * scenario.goal.tolerance


def test_a_robot_that_can_reach_no_goal_still_gets_one_that_is_not_the_start(init):
    scenario, guesses = init(arm().replace('lower="-2" upper="2"', 'lower="0.3" upper="0.301"'))
    assert np.linalg.norm(scenario.goal.offset) > 0.01
    assert "CHECK: No goal could be reached" in guesses


def test_an_arm_whose_limits_allow_no_motion_is_refused(tmp_path, capsys):
    (tmp_path / "arm.urdf").write_text(arm().replace('lower="-2" upper="2"', 'lower="0.3" upper="0.3"'))
    assert main(["init", str(tmp_path / "arm.urdf"), "--out", str(tmp_path / "s.yaml")]) == 2
    assert "'upper_joint', 'fore_joint' leave no room" in capsys.readouterr().err


def test_an_arm_gets_the_floor_under_its_base_unless_it_hangs(init):
    standing, _ = init(arm(shape='<box size="0.1 0.1 0.2"/>'))
    hanging, _ = init(arm().replace("0 0 0.5", "0 0 -0.5"), "hanging.yaml")
    assert (standing.ground, hanging.ground is False) == (-0.1, True)
    assert support_warnings(posed(standing), standing) == support_warnings(posed(hanging), hanging) == []


def test_xacro_arguments_are_carried_into_the_scenario(init):
    head = '<robot name="arm" xmlns:xacro="http://www.ros.org/wiki/xacro">'
    xacro = arm(second="$(arg end)").replace('<robot name="arm">', head).replace("0.4 0 0", "$(arg reach) 0 0")
    scenario, _ = init(xacro, name="arm.xacro", arguments=["end:=no", "reach:=0.50"])
    assert scenario.robot.arguments == {"end": "no", "reach": "0.50"}
    assert np.linalg.norm(position(posed(scenario), "no") - [0, 0, 0.5]) == pytest.approx(0.5)

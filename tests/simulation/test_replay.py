import dataclasses
import re

import numpy as np
import pytest

import contactreach_dart as cr
from contactreach_dart.model.skeleton import build_skeleton
from contactreach_dart.scenario.spec import Box, JointLimits, Output, Sphere
from contactreach_dart.simulation.track import Track


def with_scenario(plan, **changes):
    return dataclasses.replace(plan, scenario=dataclasses.replace(plan.scenario, **changes))


def with_limits(plan, **limits):
    return with_scenario(plan, robot=dataclasses.replace(plan.scenario.robot, limits=limits))


def first_time(reason):
    return float(re.match(r"At ([\d.]+) s ", reason)[1])


@pytest.mark.parametrize("open_loop", [False, True])
def test_draco_follows_its_plan_to_a_thousandth_of_its_weight(draco_plan, open_loop):
    result = cr.replay(draco_plan, open_loop)
    assert (result.passed, result.reason) == (True, "")
    assert result.force_rms <= 0.001 and result.force_peak <= 0.02
    assert result.slip <= 2e-4 and result.goal_error <= 2e-3
    assert np.abs(result.wrenches["sole"] - draco_plan.wrenches["sole"]).max() < 1.0
    assert not result.wrenches["sole"][:, [1, 3, 5]].any(), "a planar robot feels nothing out of its plane"
    assert not result.effort[:, :3].any(), "the base has no motors"
    assert np.allclose(result.effort, draco_plan.effort, atol=1e-9) == open_loop


def test_a_slippery_support_is_caught(draco_plan):
    result = cr.replay(draco_plan, friction={"sole": 0.02})
    assert not result.passed and result.slip > 1e-3
    assert "contact 'sole' slipped" in result.reason


def test_a_body_three_percent_heavier_is_caught(draco_plan, draco_urdf):
    result = cr.replay(draco_plan, robot=draco_urdf(1.03))
    assert not result.passed and "the force at contact 'sole'" in result.reason
    assert result.force_rms == pytest.approx(0.03 * 11.313 / 21.586, rel=0.15)


def test_a_corrupted_torque_is_caught_when_it_happens(draco_plan):
    effort = draco_plan.effort.copy()
    effort[300:320, draco_plan.joint_names.index("knee")] += 10.0
    result = cr.replay(dataclasses.replace(draco_plan, effort=effort))
    assert not result.passed and first_time(result.reason) == pytest.approx(0.3, abs=0.002)


def test_feedback_does_not_hide_a_wrong_torque_on_an_arm(hand_plan):
    plan = hand_plan(hand_plan.arm(), {"shoulder": 0.3})
    assert cr.replay(plan).passed
    result = cr.replay(dataclasses.replace(plan, effort=plan.effort + np.array([2.0, 0, 0])))
    assert result.goal_error < 5e-3 and "the effort at joint 'shoulder'" in result.reason


@pytest.mark.parametrize("torque", [1e3, 1e300, np.nan])
def test_a_wild_torque_ends_in_a_failed_replay_with_finite_figures(draco_plan, torque):
    plan = with_limits(draco_plan, ankle=JointLimits(effort=1e301))
    effort = plan.effort.copy()
    effort[50:, plan.joint_names.index("ankle")] = torque
    result = cr.replay(dataclasses.replace(plan, effort=effort), open_loop=True)
    assert not result.passed and len(result.time) == len(result.coordinates) < len(plan.time)
    assert first_time(result.reason) == pytest.approx(0.05, abs=0.002)
    assert np.isfinite([result.force_rms, result.force_peak, result.slip, result.goal_error]).all()
    assert np.isfinite(result.coordinates).all()


def test_torques_are_clipped_to_their_limits(hand_plan):
    result = cr.replay(with_limits(hand_plan(hand_plan.arm(), {}), shoulder=JointLimits(effort=5.0)))
    assert np.abs(result.effort[:, 0]).max() == 5.0
    assert not result.passed and result.goal_error > 0.05


@pytest.mark.parametrize(
    ("limits", "told"),
    [(JointLimits(position=(-1, 0.28)), "position limit"), (JointLimits(velocity=1.3), "speed limit")],
)
def test_passing_a_joint_limit_fails(hand_plan, limits, told):
    plan = hand_plan(hand_plan.arm(), {"shoulder": 0.3})
    assert f"joint 'shoulder' passed its {told}" in cr.replay(with_limits(plan, shoulder=limits)).reason
    assert cr.replay(with_limits(plan, shoulder=JointLimits((0, 0.3), plan.velocity.max()))).passed


def test_entering_a_keep_out_region_fails(hand_plan):
    plan = hand_plan(hand_plan.arm(), {"shoulder": 0.3})
    middle = tuple(plan.output[150])
    for region in (Box(middle, (0.1, 0.1, 0.002)), Sphere(middle, 0.01)):
        assert "entered keep_out[0]" in cr.replay(with_scenario(plan, keep_out=(region,))).reason


def test_a_goal_with_a_wide_tolerance_is_judged_by_it(hand_plan):
    plan = hand_plan(hand_plan.arm(), {})
    for tolerance, passes in ((0.001, False), (0.02, True)):
        goal = dataclasses.replace(plan.scenario.goal, offset=(0.02, 0, 0), tolerance=tolerance)
        assert cr.replay(with_scenario(plan, goal=goal)).passed == passes


@pytest.mark.parametrize("hand_mass", [0.5, 0.002])
def test_damping_and_friction_act(hand_plan, hand_mass):
    drag = '<dynamics damping="2" friction="1"/>'
    travel = {"shoulder": 0.3, "wrist": -0.5}
    plan = hand_plan(hand_plan.arm(drag, drag, drag, hand_mass), travel)
    assert cr.replay(plan).passed and cr.replay(plan, open_loop=True).passed
    for kind in ('damping="2"', 'friction="1"'):
        planned_without = hand_plan(hand_plan.arm(*[drag.replace(kind, "")] * 3, hand_mass), travel)
        assert cr.replay(planned_without, open_loop=True, robot=plan.robot).goal_error > 0.02


@pytest.mark.parametrize("hand_mass", [0.5, 0.002])
def test_a_mimic_joint_is_driven_through_its_leader(hand_plan, hand_mass):
    links = hand_plan.arm(wrist='<mimic joint="elbow" multiplier="-2" offset="0.1"/>', hand_mass=hand_mass)
    plan = hand_plan(links, {"elbow": 0.3, "wrist": -0.6})
    result = cr.replay(plan)
    assert result.passed and not result.effort[:, 2].any()
    assert np.abs(result.effort - plan.effort).max() < 0.1
    weak = cr.replay(with_limits(plan, elbow=JointLimits(effort=0.01)))
    assert np.abs(weak.effort[:, 1]).max() <= 0.01 and not weak.passed
    _, leader, follower = weak.coordinates.T
    assert np.abs(follower + 2 * leader - 0.1).max() < 0.03 * np.ptp(follower), "it follows a leader that gives way"


def test_a_locked_joint_is_held_by_its_motor_and_a_passive_one_is_not(hand_plan):
    plan = hand_plan(hand_plan.arm(), {"shoulder": 0.3}, robot={"locked": ["wrist"]})
    result = cr.replay(plan)
    assert result.passed and np.abs(result.effort[:, 2]).max() > 0.5
    assert "'wrist' left its locked position" in cr.replay(with_limits(plan, wrist=JointLimits(effort=0.1))).reason
    limp = cr.replay(with_scenario(plan, robot=dataclasses.replace(plan.scenario.robot, locked=(), passive=("wrist",))))
    assert not limp.effort[:, 2].any() and np.ptp(limp.coordinates[:, 2]) > 0.1


def test_a_rectangle_carries_its_whole_wrench_on_a_slope(stand):
    plan = stand(start={"base": {"position": [3, -2, 1], "rpy": [0.2, -0.15, 2.5]}})
    result = cr.replay(plan)
    assert result.passed and result.slip < 1e-5
    assert np.abs(result.wrenches["sole"] - plan.wrenches["sole"]).max() < 0.2
    assert np.abs(plan.wrenches["sole"][:, 3:]).max() > 1


@pytest.mark.parametrize("heading", [0, np.pi / 4])
def test_friction_has_a_round_cone(stand, heading):
    start = {"base": {"rpy": [0, np.arctan(0.3), heading]}}
    assert cr.replay(stand(swing=0, friction=0.31, start=start)).passed
    assert "slipped" in cr.replay(stand(swing=0, friction=0.28, start=start)).reason


def test_a_centre_of_pressure_off_the_sole_tips_the_robot(stand):
    sole = {"link": "block", "position": [0.06, 0, -0.1], "size": [0.1, 0.2], "friction": 1}
    assert "slipped or lifted" in cr.replay(stand({"sole": sole}, swing=0)).reason


def test_points_on_one_link_are_compared_only_in_what_the_robot_feels(stand):
    places = [(0.03, 0.03), (0.03, -0.03), (-0.03, 0.03), (-0.03, -0.03)]
    plan = stand({f"p{i}": {"link": "block", "position": [*at, -0.1], "friction": 1} for i, at in enumerate(places)})
    squeeze = np.array([10.0, 0, 0, 0, 0, 0])
    for sign, passes in ((-1, True), (1, False)):
        wrenches = plan.wrenches | {"p0": plan.wrenches["p0"] + squeeze, "p2": plan.wrenches["p2"] + sign * squeeze}
        assert cr.replay(dataclasses.replace(plan, wrenches=wrenches)).passed == passes


def test_neighbouring_supports_do_not_lend_each_other_friction(stand):
    halves = {
        name: {"link": "block", "position": [x, 0, -0.1], "size": [0.04, 0.2], "friction": 0.5}
        for name, x in (("heel", -0.02), ("toe", 0.02))
    }
    plan = stand(halves, swing=0, start={"base": {"rpy": [np.arctan(0.35), 0, 0]}})
    assert cr.replay(plan).passed
    assert cr.replay(plan, friction={"toe": 0.0}).slip > 1e-3


def test_another_robot_is_refused_by_name(hand_plan, tmp_path):
    plan = hand_plan(hand_plan.arm(), {}, 0.01)
    for links, told in (
        (hand_plan.arm().replace('"elbow"', '"elbow2"'), "no movable joint 'elbow'.*elbow2"),
        (hand_plan.arm() + hand_plan.link("tip", 1) + hand_plan.joint("new", "hand", "tip", "0 0 0"), "joint 'new'"),
    ):
        (tmp_path / "other.urdf").write_text(f'<robot name="other">{links}</robot>')
        with pytest.raises(cr.InputError, match=f"other.urdf.*{told}"):
            cr.replay(plan, robot=tmp_path / "other.urdf")


def test_a_light_damped_joint_has_its_own_friction_and_no_more(hand_plan):
    links = hand_plan.arm(wrist='<dynamics damping="3" friction="10"/>', hand_mass=0.01)
    plan = hand_plan(links, {"wrist": 0.3}, output={"link": "hand", "position": [0.1, 0, 0]})
    assert cr.replay(plan, open_loop=True).coordinates[-1, 2] == pytest.approx(0.3, abs=0.003)
    for torque, travel in ((9.9, 0.0), (13.0, 0.3)):
        effort = np.c_[plan.effort[:, :2], np.full(len(plan.time), torque)]
        result = cr.replay(dataclasses.replace(plan, effort=effort), open_loop=True)
        assert result.coordinates[-1, 2] == pytest.approx(travel, abs=0.003)


def test_a_light_damped_finger_stays_locked_on_an_arm_with_friction(hand_plan):
    links = hand_plan.arm(elbow='<dynamics friction="5"/>', wrist='<dynamics damping="0.5"/>', hand_mass=0.02)
    assert cr.replay(hand_plan(links, {"elbow": 0.5}, robot={"locked": ["wrist"]})).reason == ""


def test_a_joint_that_sticks_does_not_kick_one_that_slides(hand_plan):
    drag = '<dynamics damping="8" friction="10"/>'
    links = (
        hand_plan.link("base", 1) + hand_plan.link("lower", 0.02, "0.02 0 0") + hand_plan.link("hand", 0.02, "0.02 0 0")
    )
    links += hand_plan.joint("knuckle", "base", "lower", "0 0 0", drag)
    links += hand_plan.joint("tip", "lower", "hand", "0.04 0 0", drag)
    plan = hand_plan(links, {"tip": 0.3})
    result = cr.replay(dataclasses.replace(plan, effort=plan.effort + np.array([5.0, 0])), open_loop=True)
    assert result.coordinates[-1] == pytest.approx([0, 0.3], abs=0.003)


def test_a_damped_ankle_does_not_bias_the_contact_force(hand_plan):
    sole = {"link": "foot", "position": [0, 0, -0.02], "size": [0.4, 0.1], "friction": 0.8}
    results = []
    for damping in (0, 1, 10):
        links = hand_plan.link("foot", 0.7) + hand_plan.link("hand", 10, "0.1 0 0.3")
        links += hand_plan.joint("ankle", "foot", "hand", "0 0 0.02", f'<dynamics damping="{damping}"/>')
        plan = hand_plan(links, {"ankle": 0.02}, 0.1, {"base": "floating"}, contacts={"sole": sole})
        results.append(cr.replay(plan))
    assert all(result.passed and result.force_rms < 1.1 * results[0].force_rms for result in results)


def test_a_loaded_foot_creeps_too_slowly_to_fail_a_motion_of_two_minutes():
    slow = {"keep_out": None, "planner.duration": 5, "robot.feet": "declared"}
    plan = cr.Planner(cr.load_scenario("draco", slow)).plan()
    result = cr.replay(plan)
    track = Track(build_skeleton(plan.robot, False), result.coordinates[[3500, 5000]])
    rate = np.linalg.norm(np.diff(track.point(Output("foot", (0.1, 0, -0.03))), axis=0)) / 1.5
    assert result.passed and result.slip + 120 * rate < 1e-3

"""Each test breaks a good plan in one way, and sees the replay fail for that reason alone."""

import dataclasses
import pickle
import re

import numpy as np
import pytest

import contactreach_dart as cr
from contactreach_dart.cli import main

ARRAYS = ("time", "position", "velocity", "effort", "coupling", "output")


def only_fault(plan, **options):
    result = cr.replay(plan, **options)
    assert not result.passed and len(re.findall(r"At [\d.]+ s ", result.reason)) == 1, result.reason
    return result.reason


@pytest.fixture
def swing(hand_plan):
    """The straight arm turns down about its shoulder by 0.3 rad, and is half way at 0.15 s."""
    return hand_plan(hand_plan.arm(), {"shoulder": 0.3})


@pytest.mark.parametrize(
    ("column", "added", "kind"), [(0, 10, "force"), (2, -10, "force"), (4, 1000, "moment"), (4, 5, "moment")]
)
def test_a_wrong_wrench_fails(draco_plan, changed, column, added, kind):
    wrenches = {"sole": draco_plan.wrenches["sole"] + added * np.eye(6)[column]}
    plan = changed(dataclasses.replace(draco_plan, wrenches=wrenches), {"robot.feet": "declared"})
    assert f"the {kind} at contact 'sole' left the plan" in only_fault(plan)


def test_a_force_that_is_wrong_for_one_row_fails_by_its_peak(stand):
    plan = stand()
    plan.wrenches["sole"][120, 2] += 0.06 * 11 * 9.81
    assert only_fault(plan).startswith("At 0.120 s the force")


def test_a_wrench_that_the_mechanism_cannot_carry_fails(draco_plan, changed):
    wrenches = {"sole": draco_plan.wrenches["sole"] + 1000 * np.eye(6)[3]}
    plan = changed(dataclasses.replace(draco_plan, wrenches=wrenches), {"robot.feet": "declared"})
    assert "the moment at contact 'sole'" in only_fault(plan)


@pytest.mark.parametrize(
    ("met", "missed", "told"),
    [
        ({"offset": [-0.0268, 0, -0.1773]}, {"offset": [-0.0268, 0.006, -0.1773]}, "6 mm from the goal"),
        ({"rpy": [0, 0.3, 0]}, {"rpy": [0, 0.32, 0]}, "0.02 rad from goal.rpy"),
        ({"turn": [0, 0.3, 0]}, {"turn": [0, 0.3, 0.02]}, "rad from goal.turn"),
        ({"joints": {"shoulder": 0.3}}, {"joints": {"shoulder": 0.3, "wrist": 0.02}}, "from goal.joints.wrist"),
        (
            {"links": {"lower": {"position": [0.2866, 0, -0.0887]}}},
            {"links": {"lower": {"position": [0.2866, 0.006, -0.0887]}}},
            "mm from goal.links.lower",
        ),
        ({"links": {"upper": {"rpy": [0, 0.3, 0]}}}, {"links": {"upper": {"rpy": [0, 0.28, 0]}}}, "goal.links.upper"),
    ],
)
def test_each_part_of_a_goal_is_judged(swing, changed, met, missed, told):
    assert cr.replay(changed(swing, {"goal": met})).passed
    assert told in only_fault(changed(swing, {"goal": missed}))


def test_a_via_must_be_met_in_its_turn_and_held_for_its_stop(swing, changed):
    early, late = {"joints": {"shoulder": 0.1}}, {"position": swing.output[200].tolist()}
    assert cr.replay(changed(swing, {"via": [early, late]})).passed
    beside = {"position": (swing.output[200] + [0, 0.004, 0]).tolist()}
    for vias, told in (
        ([early, beside], r"missed via\[1\].*by 4 mm"),
        ([late, early], r"missed via\[1\].* in its turn"),
        ([early | {"stop": 0.1}], r"left via\[0\] after 0\.02\d s of its 0.1 s stop"),
    ):
        assert re.search(told, only_fault(changed(swing, {"via": vias})))


def test_a_link_that_should_stay_level_must(swing, changed):
    assert cr.replay(changed(swing, {"keep_level": {"hand": 0.3}})).passed
    assert "link 'hand' tilted too far" in only_fault(changed(swing, {"keep_level": {"hand": 0.29}}))


def test_a_power_limit_is_judged(swing, changed):
    peak = float(np.abs(swing.effort * swing.velocity)[:, 0].max())
    assert cr.replay(changed(swing, {"robot.limits.shoulder.power": peak})).passed
    for limit in (peak / 1.1, peak / 25):
        assert "passed its power limit" in only_fault(changed(swing, {"robot.limits.shoulder.power": limit}))


def test_a_planned_effort_beyond_its_limit_fails_though_the_motor_clips_it(swing, changed):
    limit = 0.99 * float(np.abs(swing.effort[:, 0]).max())
    assert "more than its effort limit" in only_fault(changed(swing, {"robot.limits.shoulder.effort": limit}))


def test_a_motion_that_is_cut_off_at_full_speed_fails(swing, changed):
    cut = dataclasses.replace(swing, **{name: getattr(swing, name)[:151] for name in ARRAYS})
    told = only_fault(changed(cut, {"goal": {"position": cut.output[-1].tolist()}}))
    assert "joint 'shoulder' still moved at 1.57 rad/s" in told


@pytest.mark.parametrize(
    ("value", "kept", "broken"),
    [
        (lambda state: state.position["neck"], 0.1, 0.09),
        (lambda state: state.velocity["neck"], 0.786, 0.6),
        (lambda state: -state.effort["neck"], 0.76, 0.3),
        (lambda state: state.force["sole"], 108.2, 100),
        (lambda state: state.moment["sole"][1], 1.0, -0.5),
        (lambda state: state.link_position["hand"][2] + 1, 1.0, 0.998),
        (lambda state: state.link_rotation["hand"][0, 2], 0.1, 0.09),
        (lambda state: state.output[0] + 1, 1.0, 0.998),
    ],
)
def test_a_constraint_of_the_users_own_is_judged(stand, value, kept, broken):
    plan = stand()
    assert cr.replay(dataclasses.replace(plan, constraints=(cr.Constraint("mine", value, upper=kept),))).passed
    for constraint in (
        cr.Constraint("mine", value, upper=broken),
        cr.Constraint("mine", lambda state: -value(state), lower=-broken),
    ):
        assert "constraint 'mine' was broken" in only_fault(dataclasses.replace(plan, constraints=(constraint,)))


def test_a_plan_keeps_its_constraints_and_a_stored_one_says_that_it_has_lost_them(tmp_path):
    light = cr.Constraint("light", lambda state: state.force["sole"][2], upper=250, unit="N")
    plan = cr.Planner(cr.load_scenario("draco", {"keep_out": None, "robot.feet": "declared"}), None, [light]).plan()
    result = cr.replay(plan)
    assert plan.constraints == (light,) and result.passed and not result.notes
    plan.save(tmp_path)
    assert pickle.loads(pickle.dumps(plan)).constraints == ()
    assert "Constraint 'light' was not checked" in cr.replay(cr.load_plan(tmp_path)).notes[0]


def test_forces_that_squeeze_a_block_in_a_groove_are_darts_and_are_said_not_to_be_compared(hand_plan):
    sides = {
        name: {"link": "block", "position": [x, 0, 0], "rpy": [0, -5 * x, 0], "size": [0.1, 0.1], "friction": 0.5}
        for name, x in (("left", -0.2), ("right", 0.2))
    }
    links = hand_plan.link("block", 10) + hand_plan.link("hand", 0.5, "0 0 0.1")
    robot = hand_plan(links + hand_plan.joint("neck", "block", "hand", "0 0 0"), {}, 0.01).scenario.robot.urdf
    task = {"output": {"link": "hand", "position": [0, 0, 0.2], "axes": ["x"]}, "goal": {"offset": [0.05]}}
    scenario = {"robot": {"urdf": robot}, "contacts": sides, "planner": {"duration": 0.4}, **task}
    plan = cr.Planner(cr.load_scenario(scenario)).plan()
    result = cr.replay(plan)
    differs = np.linalg.norm((result.wrenches["left"] - plan.wrenches["left"])[:, :3], axis=1).max() / (10.5 * 9.81)
    told = re.search(r"'left', 'right' squeeze .* were not compared.* up to ([\d.]+)% of the weight", result.notes[0])
    assert result.passed and differs > 0.02
    assert float(told[1]) / 100 == pytest.approx(differs, abs=0.002)


def test_another_xacro_file_gets_the_scenarios_arguments_and_a_plain_urdf_needs_none(swing, changed, tmp_path):
    plain = (tmp_path / "robot.urdf").read_text()
    declared = '<robot name="small" xmlns:xacro="http://www.ros.org/wiki/xacro"><xacro:arg name="kg" default="5"/>'
    xacro = plain.replace('<robot name="small">', declared).replace('mass value="0.5"', 'mass value="$(arg kg)"')
    (tmp_path / "robot.xacro").write_text(xacro)
    assert not cr.replay(swing, robot=tmp_path / "robot.xacro").passed
    changed(swing, {"robot.arguments": {"kg": "0.5"}}).save(tmp_path / "plan")
    for name in ("robot.xacro", "robot.urdf"):
        assert main(["replay", str(tmp_path / "plan"), "--urdf", str(tmp_path / name)]) == 0

import dataclasses

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from independent import assert_sound

import contactreach_dart as cr

TROT = {"gait": "trot", "goal.offset": [0.25, 0, 0], "planner.duration": None}


@pytest.fixture(scope="module")
def walker():
    return cr.Planner(cr.load_scenario("quadruped", TROT))


@pytest.fixture(scope="module")
def walk(walker):
    return walker.plan()


def assert_joins(before, time, after):
    row = round(1000 * time)
    for name, tolerance in (("position", 1e-6), ("velocity", 1e-4), ("effort", 1e-3), ("base", 1e-6)):
        assert getattr(after, name)[0] == pytest.approx(getattr(before, name)[row], abs=tolerance)
    assert_sound(after, stride=25, moving=True)


def in_mid_swing(plan):
    rows = np.flatnonzero(~plan.touching["front_left"])
    return float(plan.time[rows[60]])


@settings(max_examples=8)
@given(st.integers(0, 1300), st.tuples(*[st.floats(-0.02, 0.02)] * 3))
def test_a_new_goal_at_any_time_joins_the_old_motion(planner_for, planned, row, shift):
    before = planned("quadruped")
    after = planner_for("quadruped").plan(goal=before.output[-1] + shift, start=before.at(row / 1000))
    assert_joins(before, min(row / 1000, before.duration), after)


def test_a_gait_is_replanned_in_mid_swing_and_the_replay_starts_there(walker, walk):
    time, goal = in_mid_swing(walk), walk.output[-1] + [-0.03, 0.05, 0]
    after = walker.plan(goal=goal, start=walk.at(time))
    assert_joins(walk, time, after)
    assert not after.touching["front_left"][0] and after.output[-1] == pytest.approx(goal, abs=1e-3)
    replay = cr.replay(after)
    assert replay.passed, replay.reason


def test_a_gait_is_replanned_just_before_a_landing(walker, walk):
    time = walk.footholds[4].start - 0.003
    assert_joins(walk, time, walker.plan(goal=walk.output[-1] + [0.03, 0, 0], start=walk.at(time)))


def test_a_measured_state_is_projected_with_a_note(planner_for, planned):
    exact, rng = planned("quadruped").at(0.5), np.random.default_rng(0)
    noisy = {name: getattr(exact, name) + rng.normal(0, 0.002, 12) for name in ("position", "velocity")}
    state = cr.RobotState(**noisy, base=exact.base, base_velocity=exact.base_velocity)
    after = planner_for("quadruped").plan(start=state)
    assert_sound(after, stride=25, moving=True)
    assert after.position[0] == pytest.approx(state.position, abs=0.01)
    assert after.output[-1] == pytest.approx(planned("quadruped").output[-1], abs=2e-3)
    assert any("projected" in note for note in after.evidence.notes)


def test_an_offset_in_a_new_goal_counts_from_the_given_start(planner_for, planned):
    after = planner_for("quadruped").plan({"offset": [0, 0.02, 0]}, planned("quadruped").at(0.6))
    assert after.output[-1] - after.output[0] == pytest.approx([0, 0.02, 0], abs=1e-3)


def test_a_via_that_is_behind_is_not_visited_again():
    planner = cr.Planner(cr.load_scenario("quadruped", {"via": [{"offset": [-0.03, 0, 0]}]}))
    before = planner.plan()
    after = planner.plan(start=before.at(before.time[before.output[:, 0].argmin()] + 0.3))
    assert not after.scenario.via and after.output[:, 0].min() > before.output[:, 0].min() + 0.005


def test_a_robot_that_cannot_stop_in_time_says_so():
    planner = cr.Planner(
        cr.load_scenario("arm", {"obstacles": [], "robot.limits.shoulder_pan_joint.position": [-1, 1]})
    )
    resting = planner.plan().at(0)
    pan = np.eye(6)[0]
    rushing = cr.RobotState(position=resting.position - 0.148 * pan, velocity=-3 * pan)
    with pytest.raises(cr.NoPlanError, match="stop in time"):
        planner.plan(start=rushing)


@pytest.mark.parametrize(
    ("state", "message"),
    [
        ({"position": [0.0] * 3}, "position"),
        ({"position": [np.nan] * 12}, "position"),
        ({"touching": ["front_lfet"]}, "front_left"),
    ],
)
def test_a_state_that_does_not_fit_the_robot_is_bad_input(planner_for, planned, state, message):
    with pytest.raises(cr.InputError, match=message):
        planner_for("quadruped").plan(start=dataclasses.replace(planned("quadruped").at(0.3), **state))

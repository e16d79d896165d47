import json

import numpy as np
import pytest
from independent import assert_sound, configurations, frames, pinocchio_model
from outcomes import plan_of, proven, refusal_of

import contactreach_dart as cr

FEET = ("front_left", "front_right", "hind_left", "hind_right")
DIAGONALS = (FEET[::3], FEET[1:3])


def stepping(groups, way, **timing):
    """The changes with which the quadruped moves each group of feet, and then its body, by one offset."""
    steps = [{"move": {name: {"offset": way} for name in group}, **timing} for group in groups]
    return {"steps": steps, "goal.offset": way, "planner.duration": None}


def track(plan, name):
    contact, model = next(c for c in plan.scenario.contacts if c.name == name), pinocchio_model(plan.scenario)
    q = configurations(model, plan.joint_names, plan.position, plan.base)
    return frames(model, q, contact.link, contact.position)[:, :3, 3]


@pytest.fixture(scope="module")
def trot():
    return proven("quadruped", stepping(DIAGONALS, [0.06, 0.01, 0], duration=0.2))


def test_a_trot_keeps_its_order_its_timing_and_its_places(trot):
    lifts = [np.flatnonzero(~trot.touching[name]) for name in FEET]
    assert [len(rows) for rows in lifts] == pytest.approx([200] * 4, abs=1)
    assert lifts[0][0] == lifts[3][0] < lifts[0][-1] < lifts[1][0] == lifts[2][0]
    for name, rows in zip(FEET, lifts, strict=True):
        places = track(trot, name)
        assert places[rows[-1] + 1] - places[0] == pytest.approx([0.06, 0.01, 0], abs=1e-4)


def test_a_swing_clears_the_ground_and_lands_without_an_impact(trot):
    for name in FEET:
        places, landing = track(trot, name), np.flatnonzero(~trot.touching[name])[-1] + 1
        assert places[:, 2].min() > places[0, 2] - 1e-6 and np.ptp(places[:, 2]) > 0.01
        assert abs(places[landing, 2] - places[landing - 1, 2]) < 1e-6


def test_loads_fade_so_that_torques_are_continuous_and_the_body_does_not_stop(trot):
    assert np.abs(np.diff(trot.effort, axis=0)).max() < 0.1 * np.abs(trot.effort).max()
    down = np.flatnonzero(~trot.touching[FEET[0]])[-1] + 1
    assert np.gradient(trot.output[:, 0], trot.time)[down] > 0.06 / trot.duration


def test_in_flight_nothing_touches_and_the_timing_is_chosen():
    plan = proven("quadruped", stepping([FEET], [0.1, 0, 0]))
    assert (~np.any(list(plan.touching.values()), axis=0)).sum() == pytest.approx(1000 * plan.steps[0].duration, abs=1)


def test_footholds_that_are_left_open_follow_the_goal():
    steps = [{"move": {name: {} for name in group}} for group in DIAGONALS * 2]
    plan = proven("quadruped", {"steps": steps, "goal.offset": [0.2, 0, 0], "planner.duration": None})
    for name in FEET:
        assert np.diff(track(plan, name)[[0, -1]], axis=0)[0] == pytest.approx([0.2, 0, 0], abs=0.04)


def test_the_steps_of_a_summary_can_be_pasted_into_a_scenario(trot, tmp_path):
    trot.save(tmp_path / "plan")
    steps = json.loads((tmp_path / "plan" / "summary.json").read_text())["steps"]
    again = plan_of(trot.scenario, {"steps": steps})
    for before, after in zip(trot.footholds, again.footholds, strict=True):
        assert (before.contact, before.frame[:3, 3]) == (after.contact, pytest.approx(after.frame[:3, 3], abs=1e-4))


def test_a_via_is_met_between_steps():
    crouch = {"via": [{"offset": [0.03, 0, -0.04], "stop": 0.1}]}
    assert_sound(plan_of("quadruped", stepping(DIAGONALS, [0.06, 0, 0]) | crouch), stride=25)


def test_a_contact_that_starts_free_lands():
    raised = {"contacts.front_left.touching": False, "start.joints.FL_KFE": -2.0, "start.joints.FL_HFE": 1.0}
    load = {"robot.payloads": [{"link": "base_link", "mass": 0.5, "position": [-0.15, -0.1, 0]}]}
    plan = proven("quadruped", raised | load | {"steps": [{"move": {"front_left": {}}}], "planner.duration": None})
    assert plan.touching["front_left"][[0, -1]].tolist() == [False, True]


def test_a_swing_passes_over_an_obstacle():
    foot = track(plan_of("quadruped"), FEET[0])[0]
    stone = {"box": {"center": [float(foot[0]) + 0.06, float(foot[1]), 0.015], "size": [0.02, 0.1, 0.03]}}
    changes = stepping([FEET[:1]], [0.12, 0, 0]) | {"goal.offset": [0.02, 0, 0], "obstacles": [stone]}
    assert track(proven("quadruped", changes), FEET[0])[:, 2].max() > 0.045


def test_a_step_out_of_reach_is_named_with_one_that_is_not():
    changes = stepping(DIAGONALS[:1], [3, 0, 0]) | {"goal.offset": [0.05, 0, 0]}
    found = refusal_of("quadruped", changes).diagnosis
    assert (found.constraint, found.subject) == ("reach", "steps[0]") and found.amount > 2
    assert_sound(plan_of("quadruped", changes | found.advice[0].changes), stride=25)


def test_a_landing_inside_the_ground_is_named():
    found = refusal_of("quadruped", stepping([FEET[:1]], [0.05, 0, -0.01])).diagnosis
    assert (found.subject, found.amount) == ("steps[0].move.front_left", pytest.approx(0.01))


def test_a_landing_on_an_obstacle_points_to_terrain(trot):
    x, y, z = (trot.footholds[0].frame[:3, 3] + [0.1, 0, 0.03 - 0.016]).tolist()
    block = {"box": {"center": [x, y, z - 0.015], "size": [0.06, 0.06, 0.03]}}
    step = {"steps": [{"move": {trot.footholds[0].contact: {"offset": [0.1, 0, 0.03]}}}], "planner.duration": None}
    refusal = refusal_of("quadruped", step | {"obstacles": [block]})
    assert "lands on obstacles[0]" in str(refusal) and "'terrain'" in str(refusal)
    assert_sound(plan_of("quadruped", step | {"terrain": [block]}), stride=50)


def test_a_jump_far_too_long_is_refused_with_the_speed_that_it_takes():
    found = refusal_of("quadruped", stepping([FEET], [5, 0, 0])).diagnosis
    assert found.subject == "steps[0]" and "7 m/s" in found.reason
    assert all(place[0] < 0.5 for place in found.advice[0].changes.values())


@pytest.mark.parametrize(
    ("changes", "cause"),
    [({"contacts.sole.friction": 0.01}, "friction"), ({"robot.limits.knee.velocity": 0.5}, "speed")],
)
def test_a_hop_that_cannot_be_made_says_what_is_lacking(changes, cause):
    found = refusal_of("draco_hop", changes | {"planner.margin": 0.05}).diagnosis
    assert found.subject == "steps[0]" and f"too little {cause}" in found.reason and found.advice


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"steps": [{"lift": ["front_lfet"]}]}, r"steps\[0\](?s:.*)front_left"),
        (stepping(DIAGONALS, [0.1, 0, 0]) | {"gait": "auto"}, "gait"),
    ],
)
def test_steps_that_make_no_sense_are_bad_input(changes, message):
    with pytest.raises(cr.InputError, match=message):
        cr.load_scenario("quadruped", changes)

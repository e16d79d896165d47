import pickle

import pytest
from independent import assert_sound
from outcomes import refusal_of
from small_robots import joint, link, write

import contactreach_dart as cr

WALL = {"box": {"center": [0.5, 0.44], "size": [3, 0.02]}}
STONE = {"sphere": {"center": [0.51, 0.53], "radius": 0.03}}
SLOPE = {"start.joints.base_pitch": -0.3, "start.joints.ankle": -1.1, "contacts.sole.friction": 0.1, "ground": False}
SHORT_FOOT = {"contacts.sole.position": [0, 0, -0.03], "contacts.sole.size": [0.2, 0.1]}
FAR_STONE = {"sphere": {"center": [0.2, 0.7], "radius": 0.02}}
CASES = {  # scenario, changes, verdict, constraint, subject, amount
    "short foot": ("draco", SHORT_FOOT, "ruled_out", "tipping", "sole", 0.040),
    "weak knee": ("draco", {"robot.limits.knee.effort": 20}, "ruled_out", "effort", "knee", 35.44),
    "icy slope": ("draco", SLOPE | {"goal.offset": [0.02, 0.05]}, "ruled_out", "friction", "sole", 0.0511),
    "beyond the toe": ("draco", {"goal.position": [0.9, 0.55]}, "ruled_out", "tipping", "sole", 0.161),
    "too high": ("draco", {"goal.position": [0.51, 1.1]}, "ruled_out", "reach", "hip", 0.27),
    "walled in": ("draco", {"keep_out": [FAR_STONE, WALL]}, "ruled_out", "keep_out", "keep_out[1]", None),
    "goal in a region": ("draco", {"keep_out": [STONE]}, "ruled_out", "keep_out", "keep_out[0]", 0.02),
    "greedy margin": ("draco", {"planner.margin": 0.85}, "ruled_out", "margin", "planner.margin", None),
    "no time": ("draco", {"planner.time_budget": 1e-3}, "gave_up", "time_budget", "planner.time_budget", None),
    "too quick": ("draco", {"planner.duration": 0.2}, "gave_up", "duration", None, None),
    "leans too far": ("quadruped", {"goal.offset": [0, 0.4, 0]}, "ruled_out", None, None, None),
    "goal in a post": ("arm", {"goal.position": [0.53, 0, 0.2]}, "ruled_out", "collision", None, None),
}


@pytest.mark.parametrize("case", CASES)
def test_a_refusal_names_its_cause_and_following_its_advice_gives_a_plan(case):
    name, changes, verdict, constraint, subject, amount = CASES[case]
    quick = {"planner.samples": 1500} | ({"keep_out": []} if name == "draco" else {})
    scenario = cr.load_scenario(name, quick | changes)
    found = refusal_of(scenario).diagnosis
    assert (found.verdict, found.constraint) == (verdict, constraint or found.constraint)
    assert found.subject == (subject or found.subject) and (
        subject is None or subject in found.reason + found.advice[0].text
    )
    assert amount is None or found.amount == pytest.approx(amount, rel=0.01)
    followed = [advice.changes for advice in found.advice if advice.changes]
    assert followed
    for changes in followed:
        assert_sound(cr.Planner(cr.load_scenario(scenario, changes)).plan())


def test_an_arm_that_was_left_floating_is_told_to_fix_its_base(tmp_path):
    urdf = write(tmp_path, link("base"), joint("shoulder", "base", "arm", (0, 0, 0.1)), link("arm", 1, (0, 0, 0.2)))
    output = {"link": "arm", "position": [0, 0, 0.3], "axes": ["x"]}
    scenario = cr.load_scenario({"robot": {"urdf": urdf}, "output": output, "goal": {"offset": [0.1]}})
    found = refusal_of(scenario).diagnosis
    assert (found.constraint, found.amount) == ("balance", pytest.approx(2 * 9.81, rel=1e-3))
    assert_sound(cr.Planner(cr.load_scenario(scenario, found.advice[0].changes)).plan())


def test_a_refusal_crosses_processes_whole():
    refusal = refusal_of(cr.load_scenario("draco", {"robot.limits.knee.effort": 20, "planner.samples": 500}))
    assert str(pickle.loads(pickle.dumps(refusal))) == str(refusal)
    assert "55.4 N m" in str(refusal) and "ruled out" in str(refusal)

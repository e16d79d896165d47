import numpy as np
import pytest
import sample_robots
from independent import assert_sound
from outcomes import plan_of, proven, refusal_of
from scipy.spatial.transform import Rotation

import contactreach_dart as cr
from contactreach_dart.cli import main


def walking(offset, gait="auto", **more):
    return {"gait": gait, "goal": {"offset": offset}, "planner.duration": None, **more}


def slab(begin, end, top):
    return {"box": {"center": [(begin + end) / 2, 0, top - 0.25], "size": [end - begin, 1, 0.5]}}


def over(*slabs):
    return {"terrain": list(slabs), "ground": False}


def most_in_the_air(plan):
    return (~np.array(list(plan.touching.values()))).sum(0).max()


def started(folder, urdf):
    (folder / "robot.urdf").write_text(urdf)
    assert main(["init", str(folder / "robot.urdf"), "--out", str(folder / "robot.yaml")]) == 0
    return folder / "robot.yaml"


@pytest.fixture(scope="module")
def floor():
    return float(plan_of("quadruped", walking([0.1, 0, 0], "trot")).footholds[0].frame[2, 3]) - 0.016


def test_with_auto_a_goal_that_needs_no_step_gets_none():
    plan = plan_of("quadruped", walking([0.03, 0, -0.02]))
    assert not plan.steps and most_in_the_air(plan) == 0


@pytest.mark.parametrize(("gait", "feet"), [("walk", 1), ("trot", 2)])
def test_a_walk_lifts_one_foot_and_a_trot_a_diagonal_pair(gait, feet):
    plan = plan_of("quadruped", walking([0.12, 0, 0], gait))
    assert_sound(plan, stride=50)
    assert most_in_the_air(plan) == feet
    assert np.array_equal(plan.touching["front_left"], plan.touching["hind_right"]) == (gait == "trot")


@pytest.mark.parametrize(
    "goal", [{"offset": [-0.25, 0, 0]}, {"offset": [0, 0.2, 0]}, {"offset": [0, 0, 0], "turn": [0, 0, 1]}]
)
def test_a_quadruped_goes_backward_and_sideways_and_turns(goal):
    plan = plan_of("quadruped", walking(None) | {"goal": goal})
    assert_sound(plan, stride=50)
    assert 0 < len(plan.steps) <= 10
    assert "turn" in goal or Rotation.from_quat(plan.base[:, 3:]).magnitude().max() < 0.5


def test_footholds_on_stairs_and_across_a_gap_lie_inside_one_face(floor):
    pieces = [(-0.4, 0.28, floor), (0.28, 0.45, floor + 0.04), (0.51, 1.2, floor + 0.04)]
    plan = proven("quadruped", walking([0.78, 0, 0.04], "trot") | over(*(slab(*piece) for piece in pieces)))
    for x, _, z in (foothold.frame[:3, 3] for foothold in plan.footholds):
        assert any(begin + 0.004 < x < end - 0.004 and abs(z - 0.016 - top) < 1e-6 for begin, end, top in pieces)


@pytest.mark.parametrize("first", [0.34, 0.35])
def test_stones_that_are_barely_larger_than_a_foot_are_crossed(floor, first):
    stones = [
        {"box": {"center": [x, y, floor - 0.05], "size": [0.05, 0.05, 0.1]}}
        for x in (first + 0.116 * np.arange(5)).tolist()
        for y in (-0.169, 0.169)
    ]
    plan = plan_of("quadruped", walking([1.2, 0, 0]) | over(slab(-0.4, 0.27, floor), *stones, slab(0.9, 1.6, floor)))
    assert_sound(plan, stride=100)
    between = [foothold for foothold in plan.footholds if 0.27 < foothold.frame[0, 3] < 0.9]
    assert {foothold.contact for foothold in between} == set(plan.touching)
    centers = np.array([stone["box"]["center"][:2] for stone in stones])
    assert all(np.abs(centers - each.frame[:2, 3]).max(1).min() < 0.025 - 0.016 for each in between)


def test_a_walk_goes_round_a_post_and_through_a_via():
    post = {"cylinder": {"center": [0.55, 0.02, 0.3], "radius": 0.04, "length": 0.6}}
    plan = plan_of("quadruped", walking([1.1, 0, 0], obstacles=[post], via=[{"offset": [0, 0, -0.03], "stop": 0.1}]))
    assert_sound(plan, stride=100)
    assert np.linalg.norm(plan.output[:, :2] - [0.55, 0.02], axis=1).min() > 0.15


def test_a_humanoid_walks_to_what_its_hand_cannot_reach():
    plan = plan_of("humanoid", walking([1.1, 0, 0.25]))
    assert_sound(plan, stride=100)
    assert plan.steps and Rotation.from_quat(plan.base[:, 3:]).as_matrix()[:, 2, 2].min() > np.cos(0.2)


@pytest.mark.parametrize("length", [0.6, 1.0])
def test_a_walk_has_even_steps_and_no_lunge(length):
    plan = plan_of("humanoid_walk", {"goal.offset": [length, 0, 0]})
    leads = np.diff([foothold.frame[0, 3] for foothold in plan.footholds])[1:-1]
    assert leads.max() < min(0.4, 1.5 * leads.min())


def test_a_hexapod_walks_on_tripods(tmp_path):
    plan = proven(started(tmp_path, sample_robots.hexapod()), walking([0.2, 0, 0]))
    assert most_in_the_air(plan) == 3


def test_a_biped_whose_names_say_nothing_walks(tmp_path):
    assert most_in_the_air(proven(started(tmp_path, sample_robots.biped()), walking([0.5, 0, 0]))) == 1


def test_one_leg_hops():
    plan = proven("draco_hop", walking([0.45, 0], steps=None))
    assert len(plan.steps) > 1


@pytest.mark.parametrize(
    ("begin", "rise", "constraint", "words"),
    [(1.0, 0.0, "gap", r"gap at x = 0\.[67]"), (0.4, 0.4, "stair", r"stair at x = 0\.[34].* 0\.4 m")],
)
def test_a_gap_too_wide_and_a_stair_too_high_are_placed(floor, begin, rise, constraint, words):
    terrain = over(slab(-0.4, 0.4, floor), slab(begin, 2.5, floor + rise))
    refusal = refusal_of("quadruped", walking([1.8, 0, rise]) | terrain)
    assert refusal.diagnosis.constraint == constraint
    with pytest.raises(cr.NoPlanError, match=words):
        raise refusal


def test_a_wall_with_no_way_round_is_named(floor):
    wall = {"box": {"center": [0.8, 0, 0.4], "size": [0.05, 1.2, 0.8]}}
    found = refusal_of("quadruped", walking([1.5, 0, 0], obstacles=[wall]) | over(slab(-0.4, 2.5, floor))).diagnosis
    assert found.subject == "obstacles[0]" and "no way round" in found.reason


def test_a_goal_over_nothing_is_refused(floor):
    found = refusal_of("quadruped", walking([1.5, 0, 0]) | over(slab(-0.4, 0.6, floor))).diagnosis
    assert found.constraint == "foothold" and "nothing to stand on" in found.reason


@pytest.mark.parametrize(("duration", "dropped"), [(None, {}), (1.2, {"planner.duration": None})])
def test_a_goal_beyond_reach_advises_a_gait_at_its_own_pace(duration, dropped):
    changes = {"goal.offset": [0.6, 0, 0], "planner.samples": 300, "planner.duration": duration}
    found = refusal_of("quadruped", changes).diagnosis
    assert {"gait": "auto"} | dropped in [advice.changes for advice in found.advice]

"""The second replay, on the collision shapes of the URDF."""

import json

import pytest

import contactreach_dart as cr

BLOCK = '<box size="0.3 0.2 0.2"/>'
SLOPE = {"base": {"rpy": [0, 0.25, 0]}}


def test_a_block_holds_on_a_sole_that_it_has(stand, tmp_path):
    stand(shape=BLOCK, start=SLOPE).save(tmp_path / "plan")
    summary = json.loads((tmp_path / "plan/summary.json").read_text())
    assert summary["status"] == "validated" and summary["steps"] == []
    assert summary["own_feet"] == {"passed": True, "goal_error": pytest.approx(0, abs=1e-3)}


@pytest.mark.parametrize("shape", ['<box size="0.02 0.2 0.2"/>', '<sphere radius="0.1"/>'])
def test_a_block_that_stands_only_on_its_declared_sole_is_not_validated(stand, tmp_path, shape):
    stand(shape=shape, start=SLOPE).save(tmp_path / "plan")
    summary = json.loads((tmp_path / "plan/summary.json").read_text())
    assert summary["status"] == "replay_failed" and not summary["own_feet"]["passed"]
    assert summary["reason"].startswith("On the robot's own feet") and "robot.feet: declared" in summary["reason"]


def test_a_robot_that_topples_only_after_the_end_fails(stand):
    """The centre of mass ends 0.3 mm beyond the edge of the real sole."""
    result = cr.replay(stand(shape='<box size="0.003 0.2 0.2"/>'))
    assert result.reason.startswith("On the robot's own feet") and not result.own_feet.passed


def test_declared_feet_skip_the_second_replay(stand):
    result = cr.replay(stand(shape='<box size="0.02 0.2 0.2"/>', start=SLOPE, robot={"feet": "declared"}))
    assert (result.passed, result.own_feet, result.notes) == (True, None, ())


def test_a_link_with_no_shapes_is_noted(stand):
    result = cr.replay(stand())
    assert result.passed and result.own_feet is None
    assert result.notes == ("Link 'block' has no collision shapes, so contact 'sole' was replayed only as declared.",)


def test_the_friction_that_is_given_acts_on_the_own_feet_too(stand):
    assert not cr.replay(stand(shape=BLOCK, start=SLOPE), friction={"sole": 0.2}).own_feet.passed


def test_a_humanoid_that_leans_out_on_soles_longer_than_its_own_is_not_validated():
    changes = {f"contacts.{name}.size": [0.4, 0.1] for name in (c.name for c in cr.load_scenario("humanoid").contacts)}
    changes |= {"output": {"center_of_mass": True, "axes": ["x"]}, "goal": {"offset": [0.15]}, "planner.duration": 1.0}
    result = cr.replay(cr.Planner(cr.load_scenario("humanoid", changes | {"obstacles": None})).plan())
    assert not result.passed and result.force_peak < 0.01, "on the declared soles, all is well"
    assert result.reason.startswith("On the robot's own feet it fell")
    assert "overhangs the sole by 0.1" in result.reason and "is a sole of 0.18" in result.reason

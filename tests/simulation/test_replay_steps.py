"""The replay, the controller and the force tests of plans in which contacts lift and land."""

import dataclasses
import json
import re
import runpy
from pathlib import Path

import numpy as np
import pytest

import contactreach_dart as cr
from contactreach_dart.model.skeleton import build_skeleton
from contactreach_dart.simulation.checks.collisions import collision_faults
from contactreach_dart.simulation.mechanism import shapeless_skeleton
from contactreach_dart.simulation.world import create_world
from contactreach_dart.testing import assert_forces_match

HOP = {
    "start.joints": {"base_x": 0, "base_z": 0.78855, "base_pitch": 0, "hip": -0.75, "knee": 1.7, "ankle": -0.95},
    "keep_out": None,
    "steps": [{"move": {"sole": {"offset": [0.15, 0, 0]}}, "duration": 0.2}],
    "goal": {"offset": [0.15, 0]},
    "robot.feet": "declared",
}
FEET = ("front_left", "hind_right", "front_right", "hind_left")
TROT = {
    **{f"contacts.{name}.radius": 0.016 for name in FEET},
    "steps": [{"move": {name: {"offset": [0.05, 0, 0]} for name in pair}} for pair in (FEET[:2], FEET[2:])],
    "goal": {"offset": [0.05, 0, 0]},
    "planner.duration": None,
}


@pytest.fixture(scope="module")
def hop():
    return cr.Planner(cr.load_scenario("draco", HOP)).plan()


@pytest.fixture(scope="module")
def trot():
    return cr.Planner(cr.load_scenario("quadruped", TROT)).plan()


def flight(plan, contact):
    """The first row in the air, and the first after it."""
    rows = np.flatnonzero(~plan.touching[contact])
    return rows[0], rows[-1] + 1


def own_world(plan):
    skeleton, world = shapeless_skeleton(plan.robot, plan.base is not None), create_world(0.0005)
    world.addSkeleton(skeleton)
    cr.set_start_pose(plan, skeleton)
    return skeleton, world, cr.add_supports(plan, skeleton, world)


def drive(controller, world, until):
    while world.getTime() < until:
        controller.apply(world.getTime())
        world.step()


def test_a_hop_flies_and_keeps_to_its_planned_forces(hop):
    result, (lift, landing) = cr.replay(hop), flight(hop, "sole")
    assert result.passed and result.force_rms < 0.005 and result.force_peak < 0.03
    assert result.slip < 5e-4 and result.goal_error < 1e-3
    assert np.abs(result.wrenches["sole"][lift + 10 : landing - 10]).max() < 1e-3
    assert not result.effort[:, :3].any(), "the base has no motors"


def test_a_jump_with_too_weak_a_push_fails(hop):
    effort, (lift, _) = hop.effort.copy(), flight(hop, "sole")
    effort[lift - 150 : lift] *= 0.8
    result = cr.replay(dataclasses.replace(hop, effort=effort))
    assert not result.passed and result.force_peak > 0.1 and "contact 'sole'" in result.reason


def test_a_landing_that_the_scenario_does_not_give_needs_the_ground_or_the_terrain(hop, changed):
    def on_a_platform(end):
        floor = hop.footholds[0].frame[2, 3]
        box = {"center": [end - 0.5, 0, floor - 0.05], "size": [1, 1, 0.1]}
        return changed(hop, {"steps": [{"move": {"sole": {}}}], "ground": False, "terrain": [{"box": box}]})

    start, landing = (each.frame[0, 3] for each in hop.footholds)
    assert cr.replay(on_a_platform(landing + 0.25)).passed
    result = cr.replay(on_a_platform(start - 0.25))
    assert not result.passed and "contact 'sole'" in result.reason
    assert flight(hop, "sole")[1] < len(result.time) < len(hop.time), "it stops when the robot has fallen"


def test_a_slippery_floor_fails(hop):
    result = cr.replay(hop, friction={"sole": 0.05})
    assert not result.passed and result.slip > 0.002 and "contact 'sole' slipped" in result.reason


def test_a_foot_that_lands_beside_its_foothold_fails(hop):
    start, landing = hop.footholds
    frame = landing.frame.copy()
    frame[0, 3] += 0.012
    result = cr.replay(dataclasses.replace(hop, footholds=(start, dataclasses.replace(landing, frame=frame))))
    assert re.fullmatch(r"At \S+ s contact 'sole' missed the place where it should land, by 1[12].*", result.reason)


def test_a_foot_may_dip_a_little_into_the_terrain_and_no_more(hop, changed):
    def faults(height):
        kerb = {"center": (hop.footholds[0].frame[:3, 3] + [0.28, 0, 0]).tolist(), "size": [0.02, 1, 2 * height]}
        plan = changed(hop, {"terrain": [{"box": kerb}]})
        return [fault.text for fault in collision_faults(plan, build_skeleton(plan.robot, False), plan.position)]

    assert faults(0.004) == [] and faults(0.007) == ["link 'foot' hit terrain[0]"]


def test_a_trot_on_ball_feet_is_validated_and_replays_the_same_from_its_folder(trot, tmp_path):
    trot.save(tmp_path)
    loaded, summary = cr.load_plan(tmp_path), json.loads((tmp_path / "summary.json").read_text())
    np.testing.assert_equal(*([dataclasses.astuple(each) for each in plan.footholds] for plan in (loaded, trot)))
    again = cr.replay(loaded)
    assert summary["status"] == "validated" and again.passed
    assert again.force_rms < 0.005 and again.force_peak < 0.03 and again.slip < 5e-4
    assert summary["replay"] == {name: getattr(again, name) for name in summary["replay"]}
    assert summary["own_feet"] == {"passed": True, "goal_error": again.own_feet.goal_error}
    assert cr.load_scenario(trot.scenario, {"steps": summary["steps"]}).steps == trot.steps == loaded.steps
    assert [set(step["move"]) for step in summary["steps"]] == [set(FEET[:2]), set(FEET[2:])]


def test_a_baseline_of_a_hop_passes_a_body_that_is_a_thousandth_heavier_and_not_a_hundredth(hop, draco_urdf, tmp_path):
    assert_forces_match(hop, tmp_path / "forces.json", update=True)
    assert_forces_match(hop, tmp_path / "forces.json", draco_urdf(1.001))
    with pytest.raises(AssertionError, match=r"Contact 'sole', force\.z") as caught:
        assert_forces_match(hop, tmp_path / "forces.json", draco_urdf(1.01))
    assert "The replay failed" not in str(caught.value)


def test_wrenches_are_read_on_the_feet_that_are_down_in_the_users_world(trot):
    skeleton, world, _ = own_world(trot)
    controller, weight = cr.TrackingController(trot, skeleton), 9.81 * skeleton.getMass()
    for lifted in (FEET[:2], FEET[2:]):
        row = sum(flight(trot, lifted[0])) // 2
        drive(controller, world, trot.time[row])
        for name, wrench in cr.read_wrenches(trot, skeleton, world).items():
            assert wrench.any() != (name in lifted)
            assert wrench[:3] == pytest.approx(trot.wrenches[name][row, :3], abs=0.02 * weight)
            assert wrench[3:] == pytest.approx(trot.wrenches[name][row, 3:], abs=0.02 * weight * 0.016)


@pytest.mark.parametrize("height", [0.004, -0.004], ids=["early", "late"])
@pytest.mark.parametrize("name", ["hop", "trot"])
def test_the_controller_copes_with_an_early_or_a_late_landing(request, name, height):
    """While each foot is in the air, its floor is put higher or lower than the plan has it."""
    plan = request.getfixturevalue(name)
    skeleton, world, supports = own_world(plan)
    controller = cr.TrackingController(plan, skeleton)
    landings = sorted((each for each in plan.footholds if each.start), key=lambda each: each.start)
    for landing in landings:
        drive(controller, world, plan.time[sum(flight(plan, landing.contact)) // 2])
        supports[landing.contact].setPositions(supports[landing.contact].getPositions() + height)
    drive(controller, world, plan.duration + 0.3)
    contact = next(contact for contact in plan.scenario.contacts if contact.name == landing.contact)
    point = skeleton.getBodyNode(contact.link).getWorldTransform().multiply(contact.position)
    assert point[2] - landing.frame[2, 3] == pytest.approx(height, abs=2e-4)
    end = skeleton.getBodyNode(plan.scenario.output.link).getWorldTransform().translation()
    assert end[list(plan.scenario.output.axes)] == pytest.approx(plan.output[-1], abs=0.002)
    assert np.abs(skeleton.getVelocities()).max() < 0.05


def test_disturbed_trots_succeed_unless_the_floor_is_too_slippery(trot, changed):
    study = cr.robustness(trot, 1)
    assert study.success == 1 and all(0.02 < needed < 0.7 for needed in study.friction_needed.values())
    slippery = changed(trot, {f"contacts.{name}.friction": study.friction_needed[name] / 4 for name in FEET})
    assert not cr.robustness(slippery, 1).runs[0].kept_contact


def test_the_example_changes_its_goal_twice_on_the_move_and_arrives(capsys):
    names = runpy.run_path(str(Path(__file__).parents[2] / "examples/change_goal_while_walking.py"))
    speeds = re.findall(r"moves at ([\d.]+) m/s", capsys.readouterr().out)
    assert len(speeds) == 2 and min(map(float, speeds)) > 0.1
    assert [names[axis] for axis in "xyz"] == pytest.approx(names["goal"], abs=0.005)

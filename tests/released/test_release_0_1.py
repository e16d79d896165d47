"""What release 0.1 promised. Its files in format_1/ and the calls below stand for users' own: never update them."""

import dataclasses
import json
import logging
import shutil
from pathlib import Path

import casadi as ca
import dartpy as dart
import numpy as np
import pytest
import yaml

import contactreach_dart as cr
from contactreach_dart.cli import main
from contactreach_dart.scenario.paths import data_folder
from contactreach_dart.testing import assert_forces_match, assert_replay_passes

STORED = Path(__file__).with_name("format_1")
NAMES = """Constraint ContactReachError InputError NoPlanError Plan Planner PrerequisiteError Replay Scenario
    TrackingController add_supports load_plan load_scenario reach read_wrenches replay robustness set_start_pose"""
FLAGS = {
    "plan": "--out --seed --set --viewer",
    "replay": "--viewer --record --open-loop --urdf --save-baseline --baseline --robustness --seed --workers "
    "--scheduler",
    "reach": "--horizon --out --seed --set",
    "inspect": "",
    "init": "--out",
    "export": "--rosbag",
    "sweep": "--vary --out --workers --scheduler",
}
QUICK = {"keep_out": [], "planner.samples": 300, "goal.offset": [0.01, 0.02], "planner.duration": 0.3}


@pytest.fixture(scope="module")
def plan():
    return cr.Planner(cr.load_scenario(source="draco", changes=QUICK), skeleton=None, constraints=()).plan(goal=None)


def test_the_stored_plan_opens_whole():
    plan, record = cr.load_plan(STORED / "tower"), json.loads((STORED / "tower/plan.json").read_text())
    table = np.genfromtxt(STORED / "tower/trajectory.csv", delimiter=",", skip_header=1)
    np.testing.assert_array_equal(np.column_stack([plan.time, plan.base]), table[:, :8])
    joints = np.stack([plan.position, plan.velocity, plan.effort], axis=2).reshape(len(table), -1)
    np.testing.assert_array_equal(np.hstack([joints, plan.wrenches["sole"]]), table[:, 8:26])
    np.testing.assert_array_equal(plan.output, table[:, -2:])
    assert {name: list(gains) for name, gains in plan.gains.items()} == record["gains"]
    assert [dataclasses.asdict(margin) for margin in plan.margins] == record["margins"]
    assert plan.scenario == cr.load_scenario(STORED / "tower.yaml", {"robot.packages.towers": str(STORED)})


def test_the_stored_baseline_matches_the_stored_plan_and_its_copy(tmp_path):
    plan = cr.load_plan(STORED / "tower")
    assert_forces_match(plan, STORED / "tower-forces.json", robot=None, tolerance=0.005, update=False)
    plan.save(tmp_path / "again")
    assert main(["replay", str(tmp_path / "again"), "--baseline", str(STORED / "tower-forces.json")]) == 0


@pytest.mark.parametrize("name", ["tower", "draco"])
def test_a_stored_scenario_still_validates_with_the_released_summary(name, tmp_path, capsys):
    assert main(["plan", str(STORED / f"{name}.yaml"), "--out", str(tmp_path), "--json"]) == 0
    summary, released = json.loads(capsys.readouterr().out), json.loads((STORED / "tower/summary.json").read_text())
    assert summary.keys() >= released.keys() and summary["replay"].keys() >= released["replay"].keys()
    assert summary["timings"].keys() >= {"load", "plan", "replay", "report", "folder", "total"}


@pytest.mark.parametrize("command", FLAGS)
def test_a_command_keeps_its_flags(command, capsys):
    with pytest.raises(SystemExit):
        main([command, "--help"])
    assert {*FLAGS[command].split(), "--json", "--debug"} <= set(capsys.readouterr().out.split())


def test_a_program_plans_saves_and_loads(plan, tmp_path, caplog):
    assert set(NAMES.split()) <= set(cr.__all__)
    assert isinstance(plan, cr.Plan) and isinstance(plan.scenario, cr.Scenario) and plan.base is None
    assert plan.position.shape == plan.velocity.shape == plan.effort.shape == (len(plan.time), len(plan.joint_names))
    assert (plan.duration, plan.wrenches["sole"].shape, plan.output.shape) == (0.3, (301, 6), (301, 2))
    effort = next(m for m in plan.margins if (m.constraint, m.subject) == ("effort", "knee"))
    assert effort.slack > 0 and effort.unit == "N m" and 0 <= effort.time <= 0.3
    plan.save(folder=tmp_path)
    loaded = cr.load_plan(folder=tmp_path)
    assert isinstance(loaded, cr.Plan) and set(loaded.gains) == {"hip", "knee", "ankle"}
    with caplog.at_level(logging.INFO, "contactreach_dart"):
        other = cr.Planner(scenario=cr.load_scenario(loaded.scenario, {"planner.seed": 2})).plan(goal=[0.39, 0.36])
    assert other.output[-1] == pytest.approx([0.39, 0.36], abs=1e-3) and caplog.records
    as_dict = yaml.safe_load((data_folder("config") / "draco.yaml").read_text())
    assert cr.load_scenario(as_dict) == cr.load_scenario("draco")


def test_a_program_constrains_every_attribute_of_the_state():
    def everything(state):
        joints = (state.position["knee"], state.velocity["knee"], state.effort["knee"])
        frames = (state.link_position["body"], state.link_rotation["body"][:, 0], state.output)
        return ca.vertcat(*joints, state.force["sole"], state.moment["sole"], *frames)

    loose = cr.Constraint(name="loose", value=everything, lower=-500, upper=500, unit="things")
    plan = cr.Planner(cr.load_scenario("draco", QUICK), constraints=[loose]).plan()
    (margin,) = (margin for margin in plan.margins if margin.constraint == "custom")
    assert (margin.subject, margin.unit) == ("loose", "things")
    assert margin.slack == pytest.approx(500 - plan.wrenches["sole"][:, 2].max())


def test_a_program_replays_and_tests_forces(plan, tmp_path):
    urdf = shutil.copy(data_folder("urdf") / "draco.urdf", tmp_path)
    result = cr.replay(plan, open_loop=False, robot=urdf, friction={"sole": 0.5})
    assert isinstance(result, cr.Replay) and result.passed and not result.reason
    assert max(result.force_rms, result.force_peak, result.slip, result.goal_error) < 0.01
    arrays = (result.time, result.coordinates, result.output, result.wrenches["sole"], result.effort)
    assert {len(array) for array in arrays} == {len(plan.time)}
    assert assert_replay_passes(plan, robot=None).passed
    disturbed = cr.robustness(plan, runs=1, seed=0, robot=None, open_loop=False, mapper=map)
    (run,) = disturbed.runs
    assert disturbed.success == (run.kept_contact and run.reached_goal) == (not run.reason)
    assert 0 < disturbed.friction_needed["sole"] < 0.4


def test_a_program_drives_its_own_world():
    skeleton = dart.utils.DartLoader().parseSkeleton(str(data_folder("urdf") / "draco.urdf"))
    plan = cr.Planner(cr.load_scenario("draco", QUICK), skeleton=skeleton).plan()
    world = dart.simulation.World()
    world.addSkeleton(skeleton)
    cr.set_start_pose(plan=plan, skeleton=skeleton)
    assert list(cr.add_supports(plan=plan, skeleton=skeleton, world=world, friction=None)) == ["sole"]
    controller = cr.TrackingController(plan=plan, skeleton=skeleton, open_loop=False)
    while world.getTime() < plan.duration + 0.1:
        efforts = controller.apply(time=world.getTime())
        world.step()
    assert efforts == pytest.approx(plan.effort[-1], abs=0.5)
    wrench = cr.read_wrenches(plan=plan, skeleton=skeleton, world=world)["sole"]
    assert wrench == pytest.approx(plan.wrenches["sole"][-1], abs=1)


def test_a_program_finds_the_reach():
    result = cr.reach(cr.load_scenario("draco", {"planner.input_samples": 30}), 0.01, skeleton=None, constraints=())
    resting, reached = result.resting, result.reached
    assert resting.base is reached.base is None and len(result.time) == len(result.size)
    assert len(resting.output) == len(resting.margin) == len(resting.position)
    rows = reached.witness(reached.output[:, 0].argmax())
    assert reached.parent[rows[0]] == -1 and reached.time[rows[-1]] > 0
    assert reached.effort[rows].shape == (len(rows), 3, len(result.joints))
    assert reached.position.shape == reached.velocity.shape


def test_a_program_handles_the_errors():
    errors = (cr.InputError, cr.NoPlanError, cr.PrerequisiteError)
    assert all(issubclass(error, cr.ContactReachError) for error in errors)
    with pytest.raises(cr.InputError) as bad:
        cr.load_scenario("draco", {"contacts.sole.friction": -1})
    assert (bad.value.field, bad.value.line) == ("contacts.sole.friction", None)
    assert bad.value.file and bad.value.problem and bad.value.remedy
    weak = cr.load_scenario("draco", QUICK | {"robot.limits.knee.effort": 20})
    with pytest.raises(cr.NoPlanError) as refusal:
        cr.Planner(weak).plan()
    found = refusal.value.diagnosis
    assert (found.verdict, found.constraint, found.subject, found.unit) == ("ruled_out", "effort", "knee", "N m")
    assert found.amount == pytest.approx(35.4, abs=0.1) and found.reason and found.advice[0].text
    assert cr.Planner(cr.load_scenario(weak, found.advice[0].changes)).plan().duration == 0.3

import csv
import errno
import json
from dataclasses import replace
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest

import contactreach_dart as cr
from contactreach_dart.cli import main
from contactreach_dart.planning import reachability as analysis
from contactreach_dart.results import reach_folder


@pytest.fixture(scope="module", autouse=True)
def little_work():
    with pytest.MonkeyPatch.context() as patch:
        for name, value in {
            "DRAWS": (0, 60, 60),
            "STRETCHED": (0, 2, 2),
            "MOVES": (0, 60, 60),
            "LEAST_STEPS": 4,
        }.items():
            patch.setattr(analysis, name, value)
        patch.setattr("contactreach_dart.planning.reach.resting.ROUNDS", 3)
        yield


@pytest.fixture(scope="module")
def result(little_work):
    return analysis.reach(cr.load_scenario("draco"), 0.04)


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_reach_writes_pictures_and_witnesses_whatever_the_goal(tmp_path, monkeypatch, capsys, result):
    monkeypatch.chdir(tmp_path)
    assert main(["reach", "draco", "--horizon", "0.04", "--set", "goal.position=[9,9]", "--json"]) == 0
    summary, folder = json.loads(capsys.readouterr().out), Path("out/draco-reach")
    assert summary.pop("folder") == str(folder) and summary == json.loads((folder / "reach.json").read_text())
    assert [step["time"] for step in summary["steps"]] == [0, 0.01, 0.02, 0.03, 0.04]
    assert 0 == summary["steps"][0]["size"] < summary["steps"][2]["size"] < summary["steps"][4]["size"]
    assert sorted(contents(folder)) == sorted(reach_folder.file_names(2))
    assert all(ElementTree.parse(path).getroot().tag.endswith("svg") for path in folder.glob("*.svg"))
    rows = list(csv.DictReader((folder / "reachable.csv").read_text().splitlines()))
    assert [float(row["output.z"]) for row in rows] == result.reached.output[:, 1].tolist()  # the same seed
    assert float(rows[0]["effort_end.knee"]) == pytest.approx(-55.44, abs=0.01)
    for row in rows[1:]:
        parent = rows[int(row["parent"])]
        moved = float(row["position.knee"]) - float(parent["position.knee"])
        assert moved == pytest.approx(0.005 * (float(row["velocity.knee"]) + float(parent["velocity.knee"])), abs=1e-5)


def test_a_witness_runs_from_the_start_a_step_at_a_time(result):
    rows = result.reached.witness(-1)
    assert rows[0] == 0 and (result.reached.time[rows] == result.time).all()


@pytest.mark.parametrize("axes", ["[z]", "[y]", "[z,x,y]"])
def test_outputs_of_other_dimensions_and_ones_that_cannot_move(tmp_path, axes, result):
    reach_folder.save_reach(result, tmp_path)
    count = axes.count(",") + 1
    changes = [f"--set=output.axes={axes}", "--set=keep_out=null", f"--set=goal.position={[0.5] * count}"]
    assert main(["reach", "draco", "--horizon=0.04", f"--out={tmp_path}", *changes]) == 0
    assert sorted(contents(tmp_path)) == sorted(reach_folder.file_names(count))
    if count == 3:
        header, _, body = (tmp_path / "reachable.ply").read_text().partition("end_header\n")
        vertices = np.loadtxt(body.splitlines())
        assert f"element vertex {len(vertices)}\n" in header and vertices.shape[1] == header.count("property")
        assert vertices[0, :3] == pytest.approx([0.384, 0, 0.352])


@pytest.mark.parametrize("horizon", ["0", "-1", "nan", "inf", "2.5"])
def test_a_horizon_out_of_range_is_refused_with_the_limits(tmp_path, capsys, horizon):
    assert main(["reach", "draco", f"--horizon={horizon}", f"--out={tmp_path}"]) == 2
    assert "from 0.001 to 2 s" in capsys.readouterr().err and not contents(tmp_path)


def test_a_start_that_cannot_be_held_gets_the_planner_s_refusal():
    scenario = cr.load_scenario("draco", {"robot.limits.knee.effort": 20, "planner.samples": 200})
    with pytest.raises(cr.NoPlanError, match="knee") as ours:
        analysis.reach(scenario)
    with pytest.raises(cr.NoPlanError) as planners:
        cr.Planner(scenario).plan()
    assert ours.value.diagnosis == planners.value.diagnosis


def test_one_s_own_constraint_holds_in_every_pose_and_state():
    bent = cr.Constraint(name="bent", value=lambda state: state.position["knee"], lower=2.17)
    found = analysis.reach(cr.load_scenario("draco"), 0.04, constraints=[bent])
    for part in (found.resting, found.reached):
        assert 2.17 <= part.position[:, found.joints.index("knee")].min() < 2.18


@pytest.mark.parametrize("name", reach_folder.file_names(2))
def test_someone_else_s_file_is_never_replaced(tmp_path, capsys, name):
    (tmp_path / name).write_text("mine")
    assert main(["reach", "draco", f"--out={tmp_path}"]) == 2
    assert name in capsys.readouterr().err and contents(tmp_path) == {name: b"mine"}


def test_a_full_disk_leaves_the_earlier_results_and_other_files_whole(tmp_path, monkeypatch, result):
    (tmp_path / "resting.ply").write_text("mine")
    reach_folder.save_reach(result, tmp_path)
    before, write = contents(tmp_path), reach_folder.write_durably

    def fill_up(path, content):
        if path.name == "reach.json":
            raise OSError(errno.ENOSPC, "No space left on device")
        write(path, content + b"new")

    monkeypatch.setattr(reach_folder, "write_durably", fill_up)
    with pytest.raises(cr.InputError, match="No space"):
        reach_folder.save_reach(result, tmp_path)
    assert contents(tmp_path) == before and before["resting.ply"] == b"mine"


def test_names_stay_text(tmp_path, result):
    reach_folder.save_reach(replace(result, joints=("=a,b", *result.joints[1:]), warnings=("<b>x</b>",)), tmp_path)
    assert "&lt;b&gt;x" in (tmp_path / "reach.html").read_text("utf-8")
    assert "position.=a,b" in next(csv.reader((tmp_path / "resting.csv").read_text().splitlines()))


def test_running_out_of_time_is_a_refusal_early_and_a_warning_late(monkeypatch, result):
    with pytest.raises(cr.NoPlanError, match="time budget"):
        analysis.reach(cr.load_scenario("draco", {"planner.time_budget": 1e-9}))
    stretch = analysis.stretch

    def too_late(*arguments):
        monkeypatch.setattr(analysis.Budget, "remaining", -1.0)
        return stretch(*arguments)

    monkeypatch.setattr(analysis, "stretch", too_late)
    found = analysis.reach(cr.load_scenario("draco"), 0.04)
    assert found.warnings == (*result.warnings, analysis.CUT_SHORT) and 0 < found.size[-1] < result.size[-1]

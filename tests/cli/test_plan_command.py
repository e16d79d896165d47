import dataclasses
import importlib
import json
import shutil

import numpy as np
import pytest

import contactreach_dart as cr
from contactreach_dart.cli import main

SHORT_MOVE = ["--set", "keep_out=null", "--set", "goal.offset=[0.02, 0.02]", "--set", "planner.duration=0.4"]


def summary_in(folder):
    return json.loads((folder / "summary.json").read_text())


@pytest.fixture(scope="module")
def short_plan(tmp_path_factory):
    """The folder that a short move leaves, under its default name."""
    place = tmp_path_factory.mktemp("run")
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(place)
        assert main(["plan", "draco", "--seed", "3", *SHORT_MOVE]) == 0
    return place / "out" / "draco"


def test_a_validated_plan_fills_its_folder(short_plan):
    summary, plan = summary_in(short_plan), cr.load_plan(short_plan)
    assert (summary["format"], summary["status"], summary["reason"]) == (1, "validated", "")
    assert summary["duration"] == plan.duration == pytest.approx(0.4)
    assert set(summary["replay"]) == {"force_rms", "force_peak", "slip", "goal_error"}
    assert {"load", "plan", "replay", "report", "folder", "total"} < set(summary["timings"])
    assert plan.scenario.planner.seed == 3
    assert {"hip", "knee", "ankle"} <= set(plan.gains)
    assert plan.output[-1] - plan.output[0] == pytest.approx([0.02, 0.02], abs=1e-3)
    assert (short_plan / "report.html").read_text("utf-8").startswith("<!DOCTYPE html>")


def test_a_saved_plan_replays_to_the_same_figures(short_plan, tmp_path):
    cr.load_plan(short_plan).save(tmp_path)
    assert summary_in(tmp_path)["replay"] == summary_in(short_plan)["replay"]
    assert (tmp_path / "trajectory.csv").read_bytes() == (short_plan / "trajectory.csv").read_bytes()


def test_a_failed_replay_exits_1_and_is_saved_as_such(tmp_path, monkeypatch, capsys):
    planner = importlib.import_module("contactreach_dart.planning.planner").Planner
    sound = planner.plan

    def without_torques(self):
        plan = sound(self)
        return dataclasses.replace(plan, effort=np.zeros_like(plan.effort))

    monkeypatch.setattr(planner, "plan", without_torques)
    assert main(["plan", "draco", *SHORT_MOVE, "--out", str(tmp_path)]) == 1
    summary, printed = summary_in(tmp_path), capsys.readouterr()
    assert summary["status"] == "replay_failed"
    assert summary["reason"] and summary["reason"] in printed.err
    assert "replay failed" in printed.out


def test_a_plan_that_fails_its_replay_is_followed_by_one_with_more_margin(tmp_path, monkeypatch):
    planner = importlib.import_module("contactreach_dart.planning.planner").Planner
    sound = planner.plan

    def weak_without_margin(self):
        plan = sound(self)
        return plan if plan.scenario.planner.margin == 0.3 else dataclasses.replace(plan, effort=0 * plan.effort)

    monkeypatch.setattr(planner, "plan", weak_without_margin)
    assert main(["plan", "draco", *SHORT_MOVE, "--out", str(tmp_path)]) == 0
    assert any("first one failed its replay: At" in note for note in summary_in(tmp_path)["notes"])
    assert cr.load_plan(tmp_path).scenario.planner.margin == 0.3
    assert main(["plan", "draco", *SHORT_MOVE, "--set", "planner.margin=0.1", "--out", str(tmp_path)]) == 1


def test_an_unreachable_goal_exits_1_and_leaves_no_stale_motion(short_plan, tmp_path, monkeypatch, capsys):
    shutil.copytree(short_plan, tmp_path, dirs_exist_ok=True)
    (tmp_path / "notes.txt").write_text("mine")
    monkeypatch.chdir(tmp_path)
    assert main(["plan", "draco", "--set", "goal.position=[0.4, 3]", "--out", ".", "--json"]) == 1
    summary, printed = summary_in(tmp_path), capsys.readouterr()
    assert json.loads(printed.out) == {**summary, "folder": "."}
    assert (summary["status"], summary["diagnosis"]["verdict"]) == ("no_plan", "ruled_out")
    assert summary["reason"] in printed.err
    assert "--set 'goal." in printed.err
    assert {path.name for path in tmp_path.iterdir()} == {"notes.txt", "report.html", "summary.json"}


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["gone.yaml"], "gone.yaml: no such file"),
        (["typo.yaml"], "typo.yaml:2: gaol: unknown key. Did you mean 'goal'?"),
        (["draco", "--set", "output.link=bdy"], "--set: output.link: the robot has no link 'bdy'. Did you mean 'body'"),
        (["draco", "--set", "robot.urdf=gone.urdf"], "--set: robot.urdf: no such file: "),
        (["draco", "--set", "robot.urdf=package://gone/a.urdf"], "--set: robot.urdf: package 'gone' cannot be found"),
        (["draco", "--set", "start.joints.knee=120"], "120 degrees is 2.0944"),
        (["draco", "--seed", "-1"], "--seed: planner.seed"),
        (["draco", "--out", "typo.yaml"], "typo.yaml: is not a folder"),
        (["draco", "--out", ""], "--out: is empty"),
        (["draco", "--out", "."], "report.html: was not written by"),
        (["draco", "--viewer"], "display"),
    ],
)
def test_bad_input_exits_2_and_writes_nothing(tmp_path, monkeypatch, capsys, arguments, words):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("DISPLAY", raising=False)
    files = {"typo.yaml": "robot: {urdf: a.urdf}\ngaol: {}\n", "report.html": "mine"}
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    assert main(["plan", *arguments]) == 2
    printed = capsys.readouterr()
    assert words in printed.err
    assert printed.out == ""
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == files

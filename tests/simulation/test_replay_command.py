import json
import re
import runpy
from pathlib import Path

import pytest

from contactreach_dart.cli import main


@pytest.fixture
def folder(stand, tmp_path):
    stand().save(tmp_path / "plan")
    return str(tmp_path / "plan")


def test_a_baseline_passes_on_the_same_model_and_fails_on_a_heavier_one_after_a_move(
    draco_plan, draco_urdf, tmp_path, monkeypatch, capsys
):
    monkeypatch.chdir(tmp_path)
    draco_plan.save("plan")
    assert main(["replay", "plan", "--save-baseline", "forces.json"]) == 0
    Path("plan").rename("moved")
    assert main(["replay", "moved", "--baseline", "forces.json", "--urdf", draco_urdf(1).name]) == 0
    assert "matches forces.json" in capsys.readouterr().out
    before = Path("forces.json").read_bytes()
    heavier = ["--urdf", draco_urdf(1.05).name, "--save-baseline", "forces.json"]
    assert main(["replay", "moved", "--baseline", "forces.json", *heavier, "--json"]) == 1
    printed = capsys.readouterr()
    assert re.search(r"Contact 'sole', force\.z, at \d\.\d+ s: .* a difference of \+[\d.]+ N", printed.err)
    report = json.loads(printed.out)
    assert not report["passed"] and report["baseline"]["differences"] and report["saved_baseline"] is None
    assert Path("forces.json").read_bytes() == before


def test_a_change_too_small_to_fail_the_replay_still_fails_the_baseline(folder, tmp_path, capsys):
    baseline, urdf = str(tmp_path / "forces.json"), tmp_path / "robot.urdf"
    assert main(["replay", folder, "--save-baseline", baseline]) == 0
    urdf.write_text(urdf.read_text().replace('mass value="10"', 'mass value="10.08"'))
    capsys.readouterr()
    assert main(["replay", folder, "--baseline", baseline, "--urdf", str(urdf), "--json"]) == 1
    assert json.loads(capsys.readouterr().out)["replay"]["passed"]


def test_robustness_is_reported(folder, capsys):
    assert main(["replay", folder, "--robustness", "2", "--seed", "3"]) == 0
    assert re.search(r"100% of 2 disturbed runs.*\n.*'sole' needs at least 0\.0", capsys.readouterr().out)


def test_bad_input_exits_2_and_writes_nothing(folder, tmp_path, monkeypatch, capsys):
    monkeypatch.delenv("DISPLAY", raising=False)
    summary = Path(folder, "summary.json")
    before = summary.read_bytes()
    for arguments, told in (
        (["--save-baseline", str(summary)], "is not a baseline"),
        (["--save-baseline", folder], "is not a baseline"),
        (["--baseline", str(summary)], "not a force baseline"),
        (["--baseline", str(tmp_path / "none.json")], "no such file"),
        (["--urdf", str(tmp_path / "none.urdf")], "none.urdf"),
        (["--robustness", "0"], "from 1 to"),
        (["--robustness", "1", "--seed", "-1"], "no seed"),
        (["--seed", "1"], "--robustness"),
        (["--viewer"], "display"),
    ):
        assert main(["replay", folder, *arguments]) == 2
        assert told in capsys.readouterr().err
    assert summary.read_bytes() == before


def test_the_own_world_example_reaches_the_goal_with_its_payload(capsys):
    runpy.run_path(str(Path(__file__).parents[2] / "examples/draco_own_world.py"))
    assert "x = 0.51 m, z = 0.52 m, with 228 N" in capsys.readouterr().out

import dataclasses
import json
import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import contactreach_dart as cr
from contactreach_dart.results.baseline import differences, load_baseline, save_baseline
from contactreach_dart.testing import assert_forces_match, assert_replay_passes

FORMAT_1 = Path(__file__).parent / "format_1_baseline.json"


@pytest.fixture
def saved(stand, tmp_path):
    plan, path = stand(), tmp_path / "forces.json"
    return plan, assert_forces_match(plan, path, update=True), path


def test_a_stored_format_1_baseline_still_matches(stand):
    assert load_baseline(FORMAT_1).weight == pytest.approx(11 * 9.81)
    assert_forces_match(stand(), FORMAT_1)


@pytest.mark.parametrize(("column", "told"), [(1, r"force\.y.*\+2 N "), (4, r"moment\.y.*\+2 N m")])
def test_a_difference_is_named_by_contact_component_time_and_size(saved, column, told):
    plan, result, path = saved
    wrench = result.wrenches["sole"].copy()
    wrench[120:130, column] += 2.0
    (found,) = differences(load_baseline(path), plan, dataclasses.replace(result, wrenches={"sole": wrench}))
    assert re.match(f"Contact 'sole', {told}", found) and "at 0.125 s" in found


def test_other_contacts_or_another_duration_differ(saved):
    plan, result, path = saved
    stored, wrench = load_baseline(path), result.wrenches["sole"]
    renamed = dataclasses.replace(result, wrenches={"heel": wrench})
    assert differences(stored, plan, renamed) == ["The contacts are 'heel', but the baseline's are 'sole'."]
    for rows in (1, 100, 199):
        short = dataclasses.replace(result, time=result.time[:rows], wrenches={"sole": wrench[:rows]})
        assert any("the baseline's 0.200 s" in each for each in differences(stored, plan, short)) == (rows < 199)


def test_the_assertions_fail_on_another_motion_and_on_a_failed_replay(saved, stand):
    _, _, path = saved
    before = path.read_bytes()
    with pytest.raises(AssertionError, match="differ from the baseline"):
        assert_forces_match(stand(swing=0.2), path)
    assert_forces_match(stand(swing=0.2), path, tolerance=0.1)
    slipping = stand(friction=0.001, start={"base": {"rpy": [0.2, 0, 0]}})
    for check in (assert_replay_passes, lambda plan: assert_forces_match(plan, path, update=True)):
        with pytest.raises(AssertionError, match="slipped"):
            check(slipping)
    assert path.read_bytes() == before


@pytest.mark.parametrize(
    "resave",
    [
        lambda text: text.encode("utf-16"),
        lambda text: text.encode("utf-8-sig"),
        lambda text: text.replace("\n", "\r\n").encode(),
        lambda text: json.dumps(json.loads(text), indent=4, sort_keys=True).encode(),
    ],
)
def test_a_baseline_saved_by_an_editor_reads_the_same(tmp_path, resave):
    (path := tmp_path / "resaved.json").write_bytes(resave(FORMAT_1.read_text()))
    assert np.array_equal(load_baseline(path).wrenches["sole"], load_baseline(FORMAT_1).wrenches["sole"])


@pytest.mark.parametrize(
    ("damage", "told"),
    [
        (lambda text: text[:-40], "damaged"),
        (lambda text: re.sub(r"\n\[.*\],", "", text, count=1), "20 rows"),
        (lambda text: re.sub(r"\n\[[^,]*", "\n[NaN", text, count=1), r"sole\[0\].*finite"),
        (lambda text: re.sub(r"\n\[", "\n[1,", text, count=1), "6 finite"),
        (lambda text: text.replace('"weight": ', '"weight": -'), "weight"),
        (lambda text: text.replace('"format": 1', '"format": 1, "duration": 3'), "repeated"),
        (lambda text: text.replace('"force.x", "force.y"', '"force.y", "force.x"'), "columns"),
        (lambda text: text.replace('"format": 1', '"format": 2'), "format 2.*Upgrade"),
        (lambda text: text[:60] + "[" * 100_000, "damaged"),
        (lambda text: "", "not a force baseline"),
        (lambda text: "[1]", "not a force baseline"),
    ],
)
def test_a_damaged_or_newer_baseline_is_refused_by_name(tmp_path, damage, told):
    (path := tmp_path / "bad.json").write_text(damage(FORMAT_1.read_text()))
    with pytest.raises(cr.InputError, match=f"bad.json.*{told}"):
        load_baseline(path)


def test_saving_replaces_only_a_baseline(saved):
    _, result, path = saved
    good = path.read_bytes()
    for content in (b"my notes", b'{"format": 1}', b"\0\1\2", good.replace(b'"format": 1', b'"format": 2')):
        path.write_bytes(content)
        with pytest.raises(cr.InputError, match=r"forces\.json"):
            save_baseline(path, result, 11 * 9.81)
        assert path.read_bytes() == content
    for content in (b"", good[:100]):
        path.write_bytes(content)
        save_baseline(path, result, 11 * 9.81)
        assert path.read_bytes() == good


def test_a_plan_without_contacts_has_no_baseline(hand_plan, tmp_path):
    with pytest.raises(cr.InputError, match="no contacts"):
        assert_forces_match(hand_plan(hand_plan.arm(), {}, 0.01), tmp_path / "none.json", update=True)


def test_the_plugin_imports_nothing_heavy():
    code = "import sys, contactreach_dart.pytest_plugin; sys.exit('numpy' in sys.modules or 'dartpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


def test_the_example_test_fails_until_its_baseline_is_stored(tmp_path, draco_plan, monkeypatch, capsys):
    test = shutil.copy(Path(__file__).parents[2] / "examples/test_draco_forces.py", tmp_path)
    monkeypatch.setattr(cr.Planner, "plan", lambda self: draco_plan)
    arguments = ["-p", "no:contactreach", "-p", "contactreach_dart.pytest_plugin", "--import-mode=importlib", test]
    assert pytest.main(arguments) == 1 and "--update-force-baselines" in capsys.readouterr().out
    assert pytest.main([*arguments, "--update-force-baselines"]) == 0
    path = tmp_path / "baselines/draco_rising.json"
    stored = json.loads(path.read_text())
    stored["contacts"]["sole"][3][2] += 5
    path.write_text(json.dumps(stored))
    assert pytest.main(arguments) == 1 and "Contact 'sole', force.z, at 0.035 s" in capsys.readouterr().out

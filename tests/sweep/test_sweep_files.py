"""What a sweep reads and writes, with no workers."""

import csv
import io
import json
import shutil
import xml.etree.ElementTree as ET
from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st

import contactreach_dart as cr
from contactreach_dart.cli import main
from contactreach_dart.model.urdf import load_description
from contactreach_dart.model.urdf.overview import overview
from contactreach_dart.scenario.paths import data_folder
from contactreach_dart.sweep import study
from contactreach_dart.sweep.case import run_case
from contactreach_dart.sweep.grid import label, parse_grid
from contactreach_dart.sweep.journal import Journal
from contactreach_dart.sweep.parcel import Packer, unpack, without_places
from contactreach_dart.sweep.plot import draw_sweep
from contactreach_dart.sweep.table import format_table


def test_every_combination_is_made_with_the_last_key_fastest():
    grid = parse_grid(["goal.position=[0.5,0.5],[0.45, 0.55]", "planner.duration=2e0,null"])
    assert grid.labels()[1] == ("[0.5, 0.5]", "null")
    scenarios = grid.scenarios(cr.load_scenario("draco"))
    assert [scenario.goal.position for scenario in scenarios] == [(0.5, 0.5)] * 2 + [(0.45, 0.55)] * 2
    assert [scenario.planner.duration for scenario in scenarios] == [2, None] * 2


@given(
    st.lists(
        st.recursive(st.floats(allow_nan=False).map(repr), lambda inner: st.lists(inner, max_size=3), max_leaves=5),
        min_size=1,
        max_size=4,
    )
)
def test_a_label_reads_back_as_its_value(values):
    assert parse_grid([f"key={','.join(map(label, values))}"]).values == {"key": values}


@pytest.mark.parametrize(
    ("varied", "said"),
    [
        (["contacts.sole.frction=0.3"], "Did you mean 'friction'"),
        (["robot.limits.nee.effort=50"], "Did you mean 'knee'"),
        (["contacts.sole.friction=0.3,-1"], "--vary: contacts.sole.friction"),
        (["goal.position=0.5,0.5"], "square brackets"),
        (["goal.position=[0.5,0.5"], "not valid YAML"),
        (["planner.seed"], "needs a key and values"),
        (["planner.seed=1", "planner.seed=2"], "given twice"),
        (["robot.urdf=nowhere.urdf"], "nowhere.urdf"),
        (["obstacles=[{mesh: {file: gone.stl}}]"], "gone.stl"),
        ([f"keep_out.0.box.{key}={','.join('1' * 50)}" for key in ("size.0", "size.1", "center.0")], "limit of 100000"),
    ],
)
def test_bad_input_is_refused_before_any_work(varied, said, tmp_path, capsys):
    assert main(["sweep", "draco", "--out", str(tmp_path / "out"), *(f"--vary={each}" for each in varied)]) == 2
    assert said in capsys.readouterr().err
    assert not (tmp_path / "out").exists()


def test_a_table_that_no_sweep_wrote_is_left_alone(tmp_path, capsys):
    (tmp_path / "results.csv").write_text("mine")
    assert main(["sweep", "draco", "--vary", "planner.seed=1", "--out", str(tmp_path)]) == 2
    assert "--out" in capsys.readouterr().err
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("results.csv", "mine")]


def test_text_stays_text_and_numbers_stay_numbers_in_the_table():
    row = {"key": "-0.5", "status": "no_plan", "duration": 0.1 + 0.2, "subject": "=SUM(A1)", "reason": '-a, "b"\nc'}
    (read,) = csv.DictReader(io.StringIO(format_table(["key"], [row]), newline=""))
    assert (read["key"], float(read["duration"]), read["slip"]) == ("-0.5", 0.1 + 0.2, "")
    assert (read["subject"], read["reason"]) == ("'=SUM(A1)", '\'-a, "b"\nc')


def test_the_picture_names_values_as_text():
    grid = parse_grid(["output.link=<b>x</b>,foot,shank", "planner.seed=1,2"])
    rows = [dict(zip(grid.values, each, strict=True), status="validated", duration=1.0) for each in grid.labels()]
    rows[0] |= {"status": "no_plan"}
    assert {"<b>x</b>", "planner.seed = 2", "no validated plan"} <= set(
        ET.fromstring(draw_sweep(grid, rows)).itertext()
    )


def test_a_torn_or_altered_line_costs_only_its_own_case(tmp_path):
    path = tmp_path / "journal"
    for case in "abc":
        Journal(path).add(case, {"status": case * 3})
    path.write_bytes(path.read_bytes().replace(b'"aaa"', b'"zzz"')[:-9])
    Journal(path).add("d", {"status": "ddd"})
    assert [Journal(path).get(case) for case in "abcd"] == [None, {"status": "bbb"}, None, {"status": "ddd"}]


def test_a_packed_case_changes_with_the_content_of_its_files_and_not_their_place(tmp_path):
    def pack(folder):
        obstacles = [{"points": {"file": str(folder / "scan.xyz"), "radius": 0.01}}]
        return Packer().pack(
            cr.load_scenario("draco", {"robot.urdf": str(folder / "draco.urdf"), "obstacles": obstacles})
        )

    here = shutil.copytree(data_folder("urdf"), tmp_path / "here")
    (here / "scan.xyz").write_text("5 5 5\n")
    first = pack(here)
    assert pack(shutil.copytree(here, tmp_path / "there")) == first
    (here / "scan.xyz").write_text("5 5 6\n")
    second = pack(here)
    (here / "draco.urdf").write_text((here / "draco.urdf").read_text().replace("11.313", "12"))
    assert len({first, second, pack(here)}) == 3


def test_a_packed_robot_with_meshes_gets_the_plan_of_the_original(planned):
    packer, plan = Packer(), planned("arm")
    packed = packer.pack(plan.scenario)
    row = run_case(packer.files, packed)
    assert (row["status"], row["duration"]) == ("validated", plan.duration)
    assert row["peak_effort"] == pytest.approx(abs(plan.effort).max(), rel=1e-9)


@pytest.mark.parametrize(
    ("name", "varied"),
    [
        ("stairs", ["gait=walk,trot", "terrain.0.box.size.2=0.06,0.1"]),
        ("quadruped_trot", ["goal.turn.2=0,1", "via=[{joints: {FL_hip_joint: 0.1}, stop: 0.2}],null"]),
        ("arm", ["goal.links.wrist_2_link.rpy=[0,0,1],[0,1,0]", "robot.payloads=[{link: tool0, mass: 1}],null"]),
    ],
)
def test_gaits_terrain_and_goals_are_varied_and_reach_the_worker_unchanged(name, varied):
    packer, scenarios = Packer(), parse_grid(varied).scenarios(cr.load_scenario(name))
    packed = [packer.pack(scenario) for scenario in scenarios]
    assert len(set(packed)) == 4
    for scenario, text in zip(scenarios, packed, strict=True):
        sent = cr.load_scenario(json.loads(text))
        assert replace(sent, robot=replace(sent.robot, urdf=scenario.robot.urdf)) == scenario


def test_values_that_cannot_go_together_are_a_row():
    packer = Packer()
    row = run_case(packer.files, packer.pack(cr.load_scenario("draco", {"robot.limits.knee.position": [0.5, 1]})))
    assert row["status"] == "bad_input" and "start.joints.knee" in row["reason"]


def test_collision_meshes_travel_with_their_robot(tmp_path):
    packer = Packer()
    urdf = json.loads(packer.pack(cr.load_scenario("arm")))["robot"]["urdf"]
    unpack(packer.files, tmp_path)
    description = load_description(urdf, tmp_path, {})
    meshes = [mesh.get("filename") for mesh in ET.fromstring(description.xml).iter("mesh")]
    assert meshes and all(mesh.startswith(str(tmp_path)) for mesh in meshes)
    assert not description.missing_collision_meshes
    assert without_places(f"in {tmp_path / urdf}:3", tmp_path) == "in robot.urdf:3"


def test_each_value_of_a_xacro_argument_is_a_robot_of_its_own(tmp_path):
    text = (data_folder("urdf") / "draco.urdf").read_text().replace("11.313", "$(arg torso)")
    (tmp_path / "draco.xacro").write_text(text.replace("<robot ", '<robot xmlns:xacro="x" '))
    base, packer = cr.load_scenario("draco", {"robot.urdf": str(tmp_path / "draco.xacro")}), Packer()
    robots = [json.loads(packer.pack(s))["robot"] for s in parse_grid(["robot.arguments.torso=9,13"]).scenarios(base)]
    unpack(packer.files, tmp_path)
    light, heavy = (load_description(r["urdf"], tmp_path, {}, r.get("arguments")) for r in robots)
    assert overview(heavy)["mass"] - overview(light)["mass"] == pytest.approx(4)


def test_a_sweep_that_is_refused_late_leaves_no_folder_either(tmp_path, monkeypatch, capsys):
    words = ["sweep", "draco", "--vary=robot.limits.knee.position=[0.5,1]", "--out", str(tmp_path / "a/b")]
    assert main([*words, "--workers=0"]) == 2
    assert not list(tmp_path.iterdir())
    monkeypatch.setattr(study, "_run", lambda files, cases, *_: ((case, run_case(files, case)) for case in cases))
    assert main(words) == 2
    assert "no case can be planned" in capsys.readouterr().err
    assert not list(tmp_path.iterdir())

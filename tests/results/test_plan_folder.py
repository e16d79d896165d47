import csv
import dataclasses
import errno
import io
import itertools
import json
import os
import re
import resource
import shutil
import signal
import threading
from pathlib import Path
from xml.sax.saxutils import quoteattr

import numpy as np
import pytest

from contactreach_dart import InputError, Plan, atomic, load_plan, load_scenario, replay
from contactreach_dart.evidence import Evidence
from contactreach_dart.model.skeleton import build_skeleton
from contactreach_dart.model.urdf import load_description
from contactreach_dart.model.urdf.shapes import mesh_file
from contactreach_dart.planning.plan import Margin
from contactreach_dart.results.destination import FILES, check_destination, write_folder
from contactreach_dart.results.folder import plan_files
from contactreach_dart.results.summary import heading
from contactreach_dart.scenario.paths import resolve

ROWS = 12
JOINTS = ('=hip,"left"', "kn;ee é")
CONTACT = "=SUM(1,2)"
TRIANGLE = (
    "solid t\nfacet normal 0 0 1\nouter loop\nvertex 0 0 0\nvertex 1 0 0\nvertex 0 1 0\nendloop\nendfacet\nendsolid\n"
)


def link(name, mesh):
    inertial = '<inertial><mass value="1"/><inertia ixx="1" iyy="1" izz="1" ixy="0" ixz="0" iyz="0"/></inertial>'
    return f'<link name="{name}">{inertial}<collision><geometry><mesh filename="{mesh}"/></geometry></collision></link>'


def joint(name, child, inside=""):
    return f'<joint name={quoteattr(name)} type="continuous"><parent link="a"/><child link="{child}"/>{inside}</joint>'


@pytest.fixture
def project(tmp_path, monkeypatch):
    monkeypatch.delenv("ROS_PACKAGE_PATH", raising=False)
    folder = tmp_path / "R&D"
    (folder / "vendor").mkdir(parents=True)
    for name in ("near.stl", "table.stl", "vendor/far.stl"):
        (folder / name).write_text(TRIANGLE)
    parts = [link("a", "near.stl"), link("b", "package://parts/far.stl"), link("c", "near.stl")]
    parts += [joint(JOINTS[0], "b"), joint(JOINTS[1], "c", f"<mimic joint={quoteattr(JOINTS[0])}/>")]
    (folder / "robot.urdf").write_text(f'<robot name="r">{"".join(parts)}</robot>', "utf-8")
    return folder


@pytest.fixture
def plan(project):
    """Every field filled, with awkward names and doubles of every size. It need not be a motion."""
    task = {
        "robot": {"urdf": "robot.urdf", "packages": {"parts": "vendor"}},
        "contacts": {CONTACT: {"link": "a", "friction": 1, "normal": [1, 2, 3]}},
        "output": {"center_of_mass": True, "axes": ["z", "x"]},
        "goal": {"position": [0.1, 0.2]},
        "obstacles": [{"mesh": {"file": "table.stl"}}, {"mesh": {"file": "package://parts/far.stl"}}],
    }
    scenario = dataclasses.replace(load_scenario(task), folder=project)
    random = np.random.default_rng(0)

    def values(*shape):
        return random.normal(size=shape) * 10.0 ** random.integers(-30, 30, shape)

    evidence = Evidence(values(2), values(2), {"drawn": np.int64(5)}, values(5, 2), values(5) > 0, route=values(0, 2))
    evidence.grid_open, evidence.grid_step, evidence.notes = values(3, 4) > 0, np.float64(0.1), ["A note."]
    return Plan(
        scenario=scenario,
        robot=load_description("robot.urdf", project, scenario.robot.packages),
        joint_names=JOINTS,
        time=np.arange(ROWS) / 1000,
        base=np.hstack([values(ROWS, 3), np.full((ROWS, 4), 0.5)]),
        position=values(ROWS, 2),
        velocity=values(ROWS, 2),
        effort=values(ROWS, 2),
        coupling=values(ROWS, 2) * [0, 1],
        wrenches={CONTACT: values(ROWS, 6)},
        output=random.normal(size=(ROWS, 2)),
        margins=(Margin("effort", JOINTS[0], np.inf, "N m", 0.004),),
        evidence=evidence,
        gains={JOINTS[0]: (10.0, 0.1)},
    )


def save(plan, folder):
    summary = json.dumps({**heading(), "status": "validated"})
    write_folder(
        folder, {**plan_files(plan, folder), "summary.json": summary, "report.html": "<!DOCTYPE html>\n<html></html>"}
    )
    return folder


@pytest.fixture
def saved(plan, project):
    return save(plan, project / "out")


@pytest.fixture
def other(plan):
    return dataclasses.replace(plan, effort=plan.effort + 1, gains={JOINTS[0]: (2.0, 3.0)})


def same(first, second):
    try:
        np.testing.assert_equal(*({**dataclasses.asdict(plan), "scenario": plan.scenario} for plan in (first, second)))
    except AssertionError:
        return False
    return True


def contents(folder):
    return {path.name: path.is_file() and path.read_bytes() for path in folder.iterdir()}


def test_a_saved_plan_comes_back_whole(plan, other, saved):
    assert same(load_plan(saved), plan)
    assert not same(load_plan(saved), other)


def test_awkward_names_stay_one_cell_of_text(plan, saved):
    with (saved / "trajectory.csv").open(newline="", encoding="utf-8") as file:
        header, *rows = csv.reader(file)
    columns = dict(zip(header, np.array(rows, float).T, strict=True))
    assert all(name[0].isalpha() for name in header)
    assert np.array_equal(columns[f"effort.{JOINTS[0]}"], plan.effort[:, 0])
    assert np.array_equal(columns[f"moment.{CONTACT}.y"], plan.wrenches[CONTACT][:, 4])


@pytest.mark.parametrize(("encoding", "ending"), [("utf-8", ""), ("utf-8-sig", "\r\n\r\n"), ("utf-16", "\r\n")])
def test_an_edited_effort_is_read_as_edited(plan, saved, encoding, ending):
    header, *rows = (saved / "trajectory.csv").read_text("utf-8").splitlines()
    cells = rows[3].split(",")
    rows[3] = ",".join([*cells[:10], "123", *cells[11:]])
    (saved / "trajectory.csv").write_bytes(("\r\n".join([header, *rows]) + ending).encode(encoding))
    plan.effort[3, 0] = 123
    assert same(load_plan(saved), plan)


def resave(saved, cell=str, separator=",", before="", notes=None):
    """Write trajectory.csv as a spreadsheet would, with no final line end."""
    with (saved / "trajectory.csv").open(newline="", encoding="utf-8") as file:
        header, *rows = csv.reader(file)
    rows = [header, *([cell(value) for value in row] for row in rows)]
    for row, note in zip(rows, itertools.chain(["notes", 'see; "this",\nand 1,5'], itertools.repeat("")), strict=False):
        if notes is not None:
            row.insert(notes, note)
    csv.writer(text := io.StringIO(), delimiter=separator).writerows(rows)
    (saved / "trajectory.csv").write_bytes((before + text.getvalue().rstrip("\r\n")).encode("utf-8-sig"))


def with_comma(cell):
    return cell.replace(".", ",")


SPREADSHEETS = {
    "semicolons and decimal commas": ({"cell": with_comma, "separator": ";"}, 0),
    "quoted decimal commas": ({"cell": with_comma}, 0),
    "tabs under a title": ({"separator": "\t", "before": "Run 4\r\n\r\n"}, 0),
    "a declared separator": ({"separator": ";", "before": "sep=;\r\n"}, 0),
    "notes first": ({"notes": 0}, 0),
    "notes last": ({"notes": 999, "cell": with_comma, "separator": ";"}, 0),
    "six decimals": ({"cell": lambda cell: f"{float(cell):.6f}"}, 5e-7),
    "nine digits": ({"cell": lambda cell: f"{float(cell):.9G}"}, 5e-9),
}


@pytest.mark.parametrize("way", SPREADSHEETS)
def test_a_trajectory_that_a_spreadsheet_saved_is_read(plan, saved, way):
    options, rounding = SPREADSHEETS[way]
    resave(saved, **options)
    loaded = load_plan(saved)
    for field in ("time", "base", "position", "velocity", "effort", "coupling", "output"):
        assert getattr(loaded, field) == pytest.approx(getattr(plan, field), rel=rounding, abs=rounding)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"cell": lambda cell: "1.234.567" if cell == "0.002" else cell}, ":4: time: .* thousands separators"),
        ({"cell": lambda cell: "1,234" if cell == "0.002" else cell}, ":4: .* both points and commas"),
        ({"cell": lambda cell: f"{float(cell):.2f}"}, ":3: time: .* millisecond"),
    ],
)
def test_what_a_spreadsheet_spoilt_is_named(saved, options, words):
    resave(saved, **options)
    with pytest.raises(InputError, match=words) as caught:
        load_plan(saved)
    assert "damaged" not in str(caught.value) and re.search("plain numbers|six decimals", caught.value.remedy)


def test_a_trajectory_that_is_empty_or_missing_is_damage(saved):
    for spoil in (lambda path: path.write_text(""), os.remove):
        spoil(saved / "trajectory.csv")
        with pytest.raises(InputError, match="The plan is damaged"):
            load_plan(saved)


def in_row(text, row, change):
    lines = text.splitlines(keepends=True)
    return "".join([*lines[:row], change(lines[row]), *lines[row + 1 :]])


@pytest.mark.parametrize(
    ("name", "damage", "words"),
    [
        ("trajectory.csv", lambda text: "", "no header"),
        ("trajectory.csv", lambda text: in_row(text, ROWS, lambda row: ""), "11 rows where 12"),
        ("trajectory.csv", lambda text: text[:-9], "cut short"),
        ("trajectory.csv", lambda text: text[:-100], ":13: has .* values under"),
        ("trajectory.csv", lambda text: text.replace("base.x", "base.w"), "base.x: this column is missing"),
        ("trajectory.csv", lambda text: text.replace("base.x", "base.y"), "twice"),
        ("trajectory.csv", lambda text: in_row(text, 2, lambda row: "nan" + row[5:]), ":3: time: not a finite"),
        ("trajectory.csv", lambda text: in_row(text, 2, lambda row: "x" + row), ":3: time: 'x0.001' is not a number"),
        ("trajectory.csv", lambda text: in_row(text, 2, lambda row: "1" + row), ":3: time: .* millisecond"),
        ("trajectory.csv", lambda text: text.replace(",0.5,", ",0.0,"), "quaternion"),
        ("summary.json", lambda text: text[:20], "not valid JSON"),
        ("summary.json", lambda text: "[" * 100_000, "not valid JSON"),
        ("summary.json", lambda text: "[]", "format"),
        ("summary.json", lambda text: text.replace('"format": 1', '"format": 2'), "format 2, newer .* Update"),
        ("summary.json", lambda text: text.replace("validated", "no_plan"), "found no plan"),
        ("plan.json", lambda text: text[: len(text) // 2], "not valid JSON"),
        ("plan.json", lambda text: text.replace('"format": 1', '"format": 2'), "newer"),
        ("plan.json", lambda text: text.replace('"<f8"', '"O"'), "evidence.start: is not a whole array"),
        ("plan.json", lambda text: text.replace('"margins"', '"m"'), "margins: is missing"),
        ("plan.json", lambda text: text.replace('"N m"', "1"), r"margins\[0\].unit: has the wrong form"),
        ("plan.json", lambda text: text.replace("</robot>", ""), "robot.xml"),
        ("plan.json", lambda text: text.replace('"link": "a"', '"link": "z"'), "no link 'z'"),
        ("plan.json", lambda text: text.replace(" 10.0,", " -10.0,"), "gain"),
    ],
)
def test_a_damaged_or_newer_plan_is_refused_by_name(saved, name, damage, words):
    (saved / name).write_text(damage((saved / name).read_text("utf-8")), "utf-8")
    with pytest.raises(InputError, match=words) as caught:
        load_plan(saved)
    assert caught.value.file == str(saved / name)


@pytest.mark.parametrize("name", ["summary.json", "plan.json", "trajectory.csv"])
def test_a_missing_file_is_named(saved, name):
    (saved / name).unlink()
    with pytest.raises(InputError, match=f"{name}: no such file"):
        load_plan(saved)


def referenced_files(plan):
    skeleton, scenario = build_skeleton(plan.robot, floating=True), plan.scenario
    meshes = [mesh_file(skeleton.getShapeNode(i).getShape()) for i in range(skeleton.getNumShapeNodes())]
    return {*meshes, *(resolve(shape.file, scenario.folder, scenario.robot.packages) for shape in scenario.obstacles)}


def test_a_plan_that_moves_with_its_project_finds_its_meshes(saved, project, tmp_path):
    moved = project.rename(tmp_path / "Q&A")
    assert referenced_files(load_plan(moved / "out")) == set(moved.rglob("*.stl"))


def test_a_plan_that_moves_alone_finds_packages_and_files_put_beside_it(saved, project, tmp_path, monkeypatch):
    moved = saved.rename(tmp_path / "plan")
    assert referenced_files(load_plan(moved)) == set(project.rglob("*.stl"))
    (tmp_path / "ros").mkdir()
    (project / "vendor").rename(tmp_path / "ros" / "parts")
    for name in ("near.stl", "table.stl"):
        (project / name).rename(moved / name)
    shutil.rmtree(project)
    monkeypatch.setenv("ROS_PACKAGE_PATH", str(tmp_path / "ros"))
    assert referenced_files(load_plan(moved)) == set(tmp_path.rglob("*.stl"))


def test_saving_again_leaves_the_users_files(other, saved):
    (saved / "notes.txt").write_text("mine")
    assert same(load_plan(save(other, saved)), other)
    assert set(contents(saved)) == {*FILES, "notes.txt"}


@pytest.mark.parametrize("name", FILES)
def test_a_users_file_under_one_of_our_names_is_never_replaced(other, saved, name):
    (saved / name).write_text('{"format": 1, "status": "validated"}')
    before = contents(saved)
    with pytest.raises(InputError, match=f"{name}: was not written by"):
        save(other, saved)
    assert contents(saved) == before


def test_a_damaged_plan_can_be_replaced(other, saved):
    for name in FILES:
        os.truncate(saved / name, (saved / name).stat().st_size - 10)
    assert same(load_plan(save(other, saved)), other)


def test_a_file_is_no_destination(project):
    with pytest.raises(InputError, match=r"robot\.urdf: is not a folder"):
        check_destination(project / "robot.urdf" / "out")


def fail_at(patch, step, failure):
    """Make the ``step``-th change to the disk fail."""
    calls = itertools.count()

    def failing(real):
        return lambda *args, **options: failure() if next(calls) == step else real(*args, **options)

    for name in ("replace", "fsync", "mkdir"):
        patch.setattr(os, name, failing(getattr(os, name)))


@pytest.mark.parametrize("error", [KeyboardInterrupt(), OSError(errno.ENOSPC, "No space left")], ids=repr)
def test_an_interrupt_or_a_full_disk_at_any_step_leaves_the_earlier_folder(other, saved, monkeypatch, error):
    def fail():
        raise error

    before = contents(saved)
    for step in itertools.count(1):  # step 0 makes the folder, which is there
        with monkeypatch.context() as patch:
            fail_at(patch, step, fail)
            try:
                save(other, saved)
                break
            except (KeyboardInterrupt, InputError):
                assert contents(saved) == before, step
    assert step > 2 * len(FILES)


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_kill_at_any_step_leaves_the_earlier_plan(plan, other, saved, monkeypatch):
    for step in itertools.count():
        if (child := os.fork()) == 0:
            try:
                fail_at(monkeypatch, step, lambda: os.kill(os.getpid(), signal.SIGKILL))
                save(other, saved)
            finally:
                os._exit(0)
        if os.waitpid(child, 0)[1] == 0:
            break
        assert same(load_plan(saved), plan), step
        assert set(contents(save(plan, saved))) == set(FILES)
    assert step > 2 * len(FILES)
    assert same(load_plan(saved), other)


def test_a_write_that_the_system_cuts_short_leaves_the_earlier_file(tmp_path):
    atomic.write_text(tmp_path / "new" / "baseline.json", "old")
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (100, limits[1]))
    try:
        with pytest.raises(InputError, match="cannot be written"):
            atomic.write_text(tmp_path / "new" / "baseline.json", "x" * 1000)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert contents(tmp_path / "new") == {"baseline.json": b"old"}


def test_two_writers_and_a_reader_never_mix_two_plans(plan, other, saved):
    writers = [threading.Thread(target=lambda p=p: [save(p, saved) for _ in range(10)]) for p in (plan, other)]
    for writer in writers:
        writer.start()
    loaded = [load_plan(saved) for _ in range(10)]
    for writer in writers:
        writer.join()
    assert all(same(each, plan) or same(each, other) for each in loaded)


def test_a_stored_format_1_plan_loads_and_replays():
    """The stored files stand for users' old plans: they are never regenerated."""
    plan = load_plan(Path(__file__).with_name("format_1_plan"))
    assert (plan.duration, plan.joint_names[3:]) == (0.06, ("hip", "knee", "ankle"))
    assert plan.position[0] == pytest.approx([0.384, 0.352, 0, -0.95, 2.2, -1.25])
    assert plan.output[-1] == pytest.approx(plan.evidence.goal, abs=1e-3)
    assert set(plan.gains) >= {"hip", "knee", "ankle"}
    assert replay(plan).passed

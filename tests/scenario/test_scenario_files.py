import codecs
import resource
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from contactreach_dart import InputError, load_scenario
from contactreach_dart.scenario import scenario_to_dict
from contactreach_dart.scenario.names import check_names
from contactreach_dart.scenario.paths import data_folder
from contactreach_dart.scenario.spec import Box, Contact, Mesh
from contactreach_dart.scenario.text import read_text

CLEAN = """\
robot:
  urdf: leg.urdf
  base: floating
  passive: [toe]
contacts:
  fuß:
    link: foot
    size: [0.4, 0.1]
    friction: 0.4
start:
  joints: {hip: -0.95, knee: 2.2}
output: {link: body, axes: [x, z]}
goal:
  position: [0.51, 0.52]
  tolerance: 0.002
keep_out:
  - box: {center: [0.3, 0.4], size: [0.1, 0.2]}
obstacles:
  - mesh: {file: table.stl, scale: 0.001, rpy: [0, 0, 1.5]}
planner: {samples: 20000}
"""


@pytest.fixture
def load(tmp_path):
    def load(content):
        path = tmp_path / "task.yaml"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return load_scenario(path)

    return load


def test_a_clean_file_gives_its_values(load, tmp_path):
    scenario = load(CLEAN)
    assert scenario.contacts == (Contact("fuß", "foot", 0.4, size=(0.4, 0.1)),)
    assert scenario.keep_out == (Box((0.3, 0.4), (0.1, 0.2)),)
    assert scenario.obstacles == (Mesh("table.stl", rpy=(0, 0, 1.5), scale=(0.001,) * 3),)
    assert (scenario.output.axes, scenario.goal.tolerance, scenario.planner.samples) == ((0, 2), 0.002, 20000)
    assert (scenario.folder, scenario.start.joints) == (tmp_path, {"hip": -0.95, "knee": 2.2})


SAME = {
    **{name: CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")},
    "utf-16-be marked": codecs.BOM_UTF16_BE + CLEAN.encode("utf-16-be"),
    "stray byte": b"# caf\xe9\n" + CLEAN.encode(),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "exponents": CLEAN.replace("0.002", "2e-3").replace("20000", "2E4"),
    "grouped digits": CLEAN.replace("20000", "20_000"),
    "leading zero": CLEAN.replace("20000", "020000"),
    "pasted": CLEAN.replace(" ", "\u00a0").replace("-0.95", "\u22120.95").replace("goal", "goal\u200b"),
    "document marks": f"---\n{CLEAN}---\n",
    "merge": CLEAN.replace("size: [0.4, 0.1]", "<<: {size: [0.4, 0.1], friction: 9}"),
    "alias": CLEAN.replace("friction: 0.4", "friction: &a 0.4").replace("[0.3, 0.4]", "[0.3, *a]"),
    "empty sections": CLEAN.replace("  passive:", "  locked:\n  limits:\n  passive:") + "ground: null\n",
}


@pytest.mark.parametrize("way", SAME)
def test_a_file_saved_another_way_gives_the_same_scenario(load, way):
    assert load(SAME[way]) == load(CLEAN)


@pytest.mark.parametrize("name", ["on", "no", "010", "1.10", "1e3", "12:30", "2024-01-01"])
def test_a_name_that_yaml_would_convert_stays_as_typed(load, name):
    scenario = load(CLEAN.replace("knee", name).replace("foot", name))
    assert (scenario.contacts[0].link, scenario.start.joints[name]) == (name, 2.2)


@pytest.mark.parametrize(
    ("old", "new", "line", "field", "words"),
    [
        ("friction", "frcition", 9, "contacts.fuß.frcition", "Did you mean 'friction'"),
        ("    friction: 0.4\n", "", 6, "contacts.fuß.friction", "is missing"),
        ("knee", "hip", 11, "start.joints.hip", "repeats the key on line 11"),
        ("planner", "goal", 20, "goal", "repeats the key on line 13"),
        ("[toe]", "[toe, toe]", 4, "robot.passive[1]", "twice"),
        ("floating", "", 3, "robot.base", "found nothing"),
        ("floating", "flaoting", 3, "robot.base", "Did you mean 'floating'"),
        ("[0.51, 0.52]", "[0.51, 0, 0.52]", 14, "goal.position", "output.axes: x, z"),
        ("[0.3, 0.4]", "[0.3]", 17, "keep_out[0].box.center", "has 1 value, not 2"),
        ("[0.4, 0.1]", "[0,4, 0,1]", 8, "contacts.fuß.size", "with a point"),
        ("[0.4, 0.1]", "[0.4, -0.1]", 8, "contacts.fuß.size[1]", "not positive"),
        ("friction: 0.4", "friction: 0,4", 9, "contacts.fuß.friction", "with a point"),
        ("friction: 0.4", "friction: yes", 9, "contacts.fuß.friction", "Give a number"),
        ("friction: 0.4", "friction: 0.4\n    normal: [0, 0, 1]", 10, "contacts.fuß.normal", "cannot go with"),
        ("size: [0.4, 0.1]", "normal: [0, 0, 0]", 8, "contacts.fuß.normal", "no direction"),
        ("size: [0.4, 0.1]", "rpy: [0, 1, 0]", 8, "contacts.fuß.rpy", "point contact"),
        ("2.2", "2,2", 11, "start.joints.2", "with a point"),
        ("knee: 2.2", "knee:2.2", 11, "start.joints.knee:2.2", "space after the colon"),
        ("2.2", ".nan", 11, "start.joints.knee", "finite"),
        ("2.2", "-.inf", 11, "start.joints.knee", "finite"),
        ("2.2", "1e999", 11, "start.joints.knee", "finite"),
        ("2.2", "90 deg", 11, "start.joints.knee", "90 degrees is 1.5708"),
        ("2.2", "pi/2", 11, "start.joints.knee", "expressions"),
        ("1.5]", "90]", 19, "obstacles[0].mesh.rpy[2]", "90 degrees is 1.5708"),
        ("tolerance: 0.002", "offset: [0, 0]", 15, "goal.offset", "cannot go with 'position'"),
        ("link: body", "link: body, center_of_mass: true", 12, "output.link", "cannot go with"),
        ("passive: [toe]", "limits: {knee: {position: [2, 1]}}", 4, "robot.limits.knee.position", "Swap"),
        ("passive: [toe]", "limits: {knee: {effort: 0}}", 4, "robot.limits.knee.effort", "not positive"),
        ("20000", "2.5", 20, "planner.samples", "whole"),
        ("20000", "1e9", 20, "planner.samples", "limit of 100000000"),
        ("samples: 20000", "duration: 1e5", 20, "planner.duration", "limit of 120"),
        ("leg.urdf", r'"robots\new.urdf"', 2, "robot.urdf", "single quotes"),
        ("leg.urdf", r'"C:\Users\leg.urdf"', 2, None, "single quotes"),
        ("leg.urdf", "!!python/object/apply:os.getcwd []", 2, "robot.urdf", "tag"),
        ("  base", "\tbase", 3, None, "not tabs"),
        ("[0.51, 0.52]", "[0.51, 0.52", 15, None, "begins on line 14"),
        ("planner", "---\nplanner", 20, None, "second document"),
    ],
)
def test_a_mistake_is_named_by_file_line_and_field(load, tmp_path, old, new, line, field, words):
    with pytest.raises(InputError) as caught:
        load(CLEAN.replace(old, new))
    assert str(caught.value).startswith(f"{tmp_path / 'task.yaml'}:{line}: {field or ''}")
    assert words in str(caught.value)


@pytest.mark.parametrize(
    ("content", "words"),
    [("# nothing\n", "is empty"), ("- a\n", "no keys"), ("<robot/>", "is XML"), (b"\x89PNG\0\0\1", "not a text file")],
)
def test_a_file_that_is_no_scenario_is_refused(load, content, words):
    with pytest.raises(InputError, match=words):
        load(content)


@pytest.mark.parametrize(
    ("old", "new", "line", "nearest"),
    [("foot", "fot", 7, "foot"), ("body", "Body", 12, "body"), ("knee", "kne", 11, "knee"), ("toe", "to", 4, "toe")],
)
def test_a_misspelt_link_or_joint_gets_the_nearest_name(load, old, new, line, nearest):
    robot = (["body", "foot"], ["hip", "knee", "toe"])
    check_names(load(CLEAN), *robot)
    with pytest.raises(InputError, match=f":{line}: .*Did you mean '{nearest}'"):
        check_names(load(CLEAN.replace(f" {old}", f" {new}").replace(f"[{old}]", f"[{new}]")), *robot)


def test_a_fixed_base_cannot_be_placed():
    with pytest.raises(InputError, match=r"start\.base\.position: a fixed base"):
        load_scenario("draco", {"start.base.position": [0, 0, 1]})


def test_a_dict_may_hold_numpy_values_and_paths(load):
    data = scenario_to_dict(load(CLEAN))
    data["goal"]["position"], data["planner"]["samples"] = np.array([0.51, 0.52]), np.int64(20000)
    data["robot"]["urdf"] = Path("leg.urdf")
    assert load_scenario(data) == load(CLEAN)


def test_a_dict_that_holds_itself_is_refused():
    data = {}
    data["robot"] = data
    with pytest.raises(InputError, match="cycle"):
        load_scenario(data)


def test_a_bundled_name_is_found_beside_a_folder_of_that_name(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "draco").mkdir()
    assert load_scenario("draco").folder == data_folder("config")
    with pytest.raises(InputError, match="Did you mean 'draco'"):
        load_scenario("darco")
    with pytest.raises(InputError, match="no such file"):
        load_scenario("elsewhere/draco.yaml")


def test_xml_is_read_in_the_encoding_that_it_declares(tmp_path):
    text = '<?xml version="1.0" encoding="windows-1251"?><robot name="нога"/>'
    (tmp_path / "leg.urdf").write_bytes(text.encode("cp1251"))
    assert read_text(tmp_path / "leg.urdf") == text


def doubling(first, each):
    return f"a0: &a0 {first}\n" + "".join(f"a{n + 1}: &a{n + 1} {each.replace('*', f'*a{n}')}\n" for n in range(60))


def test_files_past_the_limits_are_refused_within_a_cap_on_memory_and_time(tmp_path):
    excessive = {
        "size": "#" * 5_000_000,
        "brackets": "a: " + "[" * 3_000_000,
        "dashes": "a:\n" + "- " * 1_000_000,
        "aliases": doubling("[1]", "[*, *, *, *]"),
        "merges": doubling("{k: 1}", "{<<: [*, *]}"),
        "alias depth": doubling("[1]", "[*]"),
        "values": "a: [" + "1," * 1_500_000 + "]",
        "key": "? " + "k" * 1_000_000 + "\n: [" + "1," * 100_000 + "]",
        "obstacles": CLEAN.replace("obstacles:\n", "obstacles:\n" + "  - {}\n" * 10_001),
        "cells": CLEAN.replace("samples: 20000", "cells: 100000"),
    }
    for name, text in excessive.items():
        (tmp_path / name).write_text(text, "utf-8")
    script = (
        "import sys, contactreach_dart as cr\n"
        "for file in sys.argv[1:]:\n"
        "    try: cr.load_scenario(file)\n"
        "    except cr.InputError as error: print(error)\n"
    )

    def cap():
        resource.setrlimit(resource.RLIMIT_AS, (400 * 2**20,) * 2)
        resource.setrlimit(resource.RLIMIT_CPU, (20, 20))

    command = [sys.executable, "-c", script, *(tmp_path / name for name in excessive)]
    done = subprocess.run(command, capture_output=True, text=True, preexec_fn=cap, check=True)
    assert ["the limit of" in line for line in done.stdout.splitlines()] == [True] * len(excessive), done.stdout

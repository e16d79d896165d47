import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import contactreach_dart
from contactreach_dart import InputError
from contactreach_dart.scenario.paths import resolve


@pytest.fixture(autouse=True)
def no_ros(monkeypatch):
    monkeypatch.delenv("ROS_PACKAGE_PATH", raising=False)
    monkeypatch.delenv("AMENT_PREFIX_PATH", raising=False)


def package(folder, name=None):
    (folder / "meshes").mkdir(parents=True)
    (folder / "meshes" / "a b.stl").touch()
    if name:
        (folder / "package.xml").write_text(f"<package><name> {name} </name></package>")
    return folder / "meshes" / "a b.stl"


@pytest.mark.parametrize(
    "reference",
    [
        "../meshes/a b.stl",
        r"..\meshes\a b.stl",
        r"C:\Users\me\leg\meshes\a b.stl",
        "file://{root}/leg/meshes/a b.stl",
        "file://{root}/leg/meshes/a%20b.stl",
        "package://leg/meshes/a b.stl",
        "package:///leg/meshes/a b.stl",
        r"package://leg\meshes\a b.stl",
        "package://named_inside/meshes/a b.stl",
    ],
)
def test_each_spelling_finds_the_file(tmp_path, reference):
    mesh = package(tmp_path / "leg", "named_inside")
    (tmp_path / "leg" / "urdf").mkdir()
    assert resolve(reference.format(root=tmp_path), tmp_path / "leg" / "urdf", {}) == mesh


def test_packages_are_searched_in_order(tmp_path, monkeypatch):
    here = tmp_path / "work" / "here"
    here.mkdir(parents=True)
    monkeypatch.setenv("ROS_PACKAGE_PATH", f"{tmp_path / 'gone'}:{tmp_path / 'ros'}")
    monkeypatch.setenv("AMENT_PREFIX_PATH", str(tmp_path / "ament"))
    monkeypatch.syspath_prepend(tmp_path / "site")
    places = ["work/leg", "ros/repository/renamed", "ament/share/leg", "site/cmeel.prefix/share/leg"]
    meshes = [package(tmp_path / place, "leg") for place in places]
    given = package(tmp_path / "given")
    assert resolve("package://leg/meshes/a b.stl", here, {"leg": "../../given"}) == given
    for mesh in meshes:
        assert resolve("package://leg/meshes/a b.stl", here, {}) == mesh
        mesh.unlink()


def test_a_parent_step_after_a_link_goes_where_the_system_goes(tmp_path):
    mesh = package(tmp_path / "leg")
    (tmp_path / "leg" / "urdf").mkdir()
    (tmp_path / "link").symlink_to(tmp_path / "leg" / "urdf")
    assert resolve("../meshes/a b.stl", tmp_path / "link", {}) == mesh


@pytest.mark.parametrize(
    ("reference", "packages", "words"),
    [
        ("package://nowhere/a.stl", {}, "robot.packages"),
        ("package://leg/a.stl", {"leg": "gone"}, "no folder"),
        ("ftp://example.invalid/a.stl", {}, "not a file on this machine"),
    ],
)
def test_what_cannot_be_found_says_what_to_do(tmp_path, reference, packages, words):
    with pytest.raises(InputError, match=words):
        resolve(reference, tmp_path, packages)


@pytest.mark.parametrize("data", ["contactreach_dart", "."], ids=["wheel", "checkout"])
def test_the_bundled_data_is_found_inside_or_beside_the_package(tmp_path, data):
    source, copy = Path(contactreach_dart.__file__).parent, tmp_path / "contactreach_dart"
    shutil.copytree(source / "scenario", copy / "scenario")
    for name in ("__init__.py", "errors.py"):
        shutil.copy(source / name, copy)
    (tmp_path / data / "config").mkdir()
    script = "from contactreach_dart.scenario.paths import *; print(data_folder('urdf'))"
    done = subprocess.run([sys.executable, "-c", script], cwd=tmp_path, capture_output=True, text=True, check=True)
    assert Path(done.stdout.strip()) == tmp_path / data / "urdf"

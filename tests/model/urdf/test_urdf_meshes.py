import shutil

import pytest
from urdf_samples import BALL, BOX, WEDGE, changed, load, shapes

from contactreach_dart.model.skeleton import build_skeleton
from contactreach_dart.model.urdf.shapes import mesh_file

ROLES = ("visual", "collision")
UNREADABLE = {
    "not found": None,
    "empty": "",
    "Git LFS": "version https://git-lfs.github.com/spec/v1\noid sha256:00\nsize 1\n",
}


def with_mesh(name, shape=BOX):
    return changed(shape, f'<mesh filename="{name}" scale="2 2 2"/>')


def put_wedge(path):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(WEDGE)


@pytest.mark.parametrize("package", ["my_robot", "a #1? é"])
@pytest.mark.parametrize(
    "name",
    ["../meshes/a.obj", "..\\meshes\\a.obj", "package://p/meshes/a.obj", "package:///p/meshes/a.obj", "file://{}"],
)
def test_a_mesh_is_found_however_it_is_named(tmp_path, package, name):
    put_wedge(mesh := tmp_path / package / "meshes/a.obj")
    description = load(tmp_path, with_mesh(name.format(mesh)), f"{package}/urdf/arm.urdf", {"p": package})
    (shape,) = shapes(build_skeleton(description, False))
    assert list(shape.getBoundingBox().getMax()) == pytest.approx([0.2, 0.4, 0.6])
    assert mesh_file(shape).read_text() == WEDGE
    assert not description.warnings


@pytest.mark.parametrize("fault", UNREADABLE)
@pytest.mark.parametrize(("shape", "missing"), [(BALL, {}), (BOX, {"upper": "a.stl"})])
def test_an_unreadable_mesh_is_a_warning(tmp_path, capfd, fault, shape, missing):
    if UNREADABLE[fault] is not None:
        (tmp_path / "a.stl").write_text(UNREADABLE[fault])
    description = load(tmp_path, with_mesh("a.stl", shape))
    assert fault in description.warnings[0]
    assert description.missing_collision_meshes == missing
    assert len(shapes(build_skeleton(description, True, visuals=True))) == 1
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize("name", ["a.stl", "a.dae", "a.obj", "a.txt"])
def test_a_damaged_collision_mesh_is_listed_without_a_word_from_dart(tmp_path, capfd, name):
    (tmp_path / name).write_bytes(bytes(range(200)))
    assert load(tmp_path, with_mesh(name)).missing_collision_meshes == {"upper": name}
    assert capfd.readouterr() == ("", "")


def test_a_stored_description_finds_a_package_that_has_moved_and_does_without_one_that_has_gone(tmp_path, monkeypatch):
    put_wedge(tmp_path / "here/p/a.obj")
    description = load(tmp_path, with_mesh("package://p/a.obj"), "here/p/arm.urdf")
    assert description.packages == {"p": str(tmp_path / "here/p")}
    shutil.move(tmp_path / "here", tmp_path / "there")
    assert shapes(build_skeleton(description, False)) == []
    monkeypatch.setenv("ROS_PACKAGE_PATH", str(tmp_path / "there"))
    assert [str(mesh_file(shape)) for shape in shapes(build_skeleton(description, False))] == [
        str(tmp_path / "there/p/a.obj")
    ]


@pytest.mark.parametrize(
    ("name", "place"),
    [
        ("package:///a.obj", "urdf/a.obj"),
        ("package://a.obj", "urdf/a.obj"),
        ("package:///assets/a.obj", "urdf/assets/a.obj"),
        ("package://meshes/a.obj", "meshes/a.obj"),
        ("meshes/a.obj", "meshes/a.obj"),
        ("meshes\\a.obj", "meshes/a.obj"),
    ],
)
def test_a_mesh_is_found_where_exporters_put_it(tmp_path, name, place):
    put_wedge(tmp_path / "kit" / place)
    description = load(tmp_path, with_mesh(name), "kit/urdf/arm.urdf")
    assert [mesh_file(shape) for shape in shapes(build_skeleton(description, False))] == [tmp_path / "kit" / place]
    assert not description.warnings


def test_no_mesh_is_taken_from_beyond_the_package(tmp_path):
    put_wedge(tmp_path / "meshes/a.obj")
    assert not load(tmp_path, with_mesh("meshes/a.obj"), "kit/urdf/arm.urdf").missing_collision_meshes
    (tmp_path / "kit/package.xml").write_text("<name>kit</name>")
    assert load(tmp_path, with_mesh("meshes/a.obj"), "kit/urdf/arm.urdf").missing_collision_meshes


def test_a_package_whose_folder_was_renamed_is_used_with_a_warning(tmp_path):
    put_wedge(tmp_path / "kit-main/meshes/a.obj")
    description = load(tmp_path, with_mesh("package://kit/meshes/a.obj"), "kit-main/urdf/arm.urdf")
    assert description.packages == {"kit": str(tmp_path / "kit-main")}
    assert "package 'kit': was not found" in description.warnings[0]


def test_many_missing_meshes_share_one_warning(tmp_path):
    meshes = (f'<{tag}><geometry><mesh filename="{n}.stl"/></geometry></{tag}>' for tag in ROLES for n in range(20))
    description = load(tmp_path, changed('<link name="tool"/>', f'<link name="tool">{"".join(meshes)}</link>'))
    (warning,) = description.warnings
    assert "'0.stl' was not found, like 39 more" in warning and "20 visual" in warning
    assert description.missing_collision_meshes == {"tool": "0.stl"}


def test_a_collision_mesh_that_is_cut_short_is_not_used(tmp_path):
    (tmp_path / "a.off").write_text("OFF\n4 2 0\n0 0 0\n1 0 0\n0 1 0\n0 0 1\n3 0 1 2\n")
    description = load(tmp_path, with_mesh("a.off"))
    assert "'a.off' is cut short" in description.warnings[0]
    assert description.missing_collision_meshes and not shapes(build_skeleton(description, False))

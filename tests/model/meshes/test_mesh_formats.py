"""Shapes of known size in every format, and files from which a part would be lost."""

import json
import struct

import numpy as np
import open3d
import pytest
import trimesh

from contactreach_dart.errors import InputError
from contactreach_dart.model.meshes import read_cloud, read_mesh, reading, refusals
from contactreach_dart.model.urdf.shapes import collision_mesh, mesh_file, visual_mesh

BOX = trimesh.creation.box((0.1, 0.2, 0.3)).apply_translation((1, 2, 3))
BALL = trimesh.creation.icosphere(1)
EXPORTS = {
    "binary.STL": {"file_type": "stl"},
    "text.stl": {"file_type": "stl_ascii"},
    "binary.ply": {"file_type": "ply"},
    "text.ply": {"file_type": "ply", "encoding": "ascii"},
    "a.obj": {"file_type": "obj", "include_normals": True},
    "a.off": {"file_type": "off"},
    "a.dae": {"file_type": "dae"},
    "a.glb": {"file_type": "glb"},
}
POINTS = np.random.default_rng(0).uniform(-1, 1, (50, 3)).round(4)
CLOUDS = {
    "binary.ply": {},
    "text.ply": {"write_ascii": True},
    "binary.pcd": {},
    "text.pcd": {"write_ascii": True},
    "packed.pcd": {"compressed": True},
    "a.pts": {},
    "a.xyz": {},
    "a.xyzrgb": {},
}

# A prism on a U of area 5 and height 1. A fan around the first corner would fill the U's notch.
U = [(0, 0), (3, 0), (3, 2), (2, 2), (2, 1), (1, 1), (1, 2), (0, 2)]
CORNERS = [(x, y, z) for z in (0, 1) for x, y in U]
FACES = [[*range(7, -1, -1)], [*range(8, 16)], *([i, (i + 1) % 8, (i + 1) % 8 + 8, i + 8] for i in range(8))]
PRISM_AREA = 2 * 5 + 12


def words(rows, before=""):
    return "".join(f"{before}{' '.join(map(str, row))}\n" for row in rows)


def ply_header(form):
    vertices = "".join(f"property float {axis}\n" for axis in "xyz")
    faces = "property list uchar int vertex_indices\nproperty uchar red\n"
    return f"ply\nformat {form} 1.0\nelement vertex 16\n{vertices}element face 10\n{faces}end_header\n"


def binary_prism(form, order):
    faces = b"".join(struct.pack(f"{order}B{len(face)}iB", len(face), *face, 9) for face in FACES)
    return ply_header(form).encode() + np.array(CORNERS, f"{order}f4").tobytes() + faces


def collada(nodes='<node><instance_geometry url="#g"/></node>', asset="", more=""):
    axes = "".join(f'<param name="{axis}" type="float"/>' for axis in "XYZ")
    return f"""<COLLADA xmlns="http://www.collada.org/2005/11/COLLADASchema" version="1.4.1"><asset>{asset}</asset>
<library_geometries><geometry id="g"><mesh><source id="p"><float_array id="a" count="48">{words(CORNERS)}</float_array>
<technique_common><accessor source="#a" count="16" stride="3">{axes}</accessor></technique_common></source>
<vertices id="v"><input semantic="POSITION" source="#p"/></vertices>
<polylist count="10"><input semantic="VERTEX" source="#v" offset="0"/><vcount>{words([map(len, FACES)])}</vcount>
<p>{words(FACES)}</p></polylist>{more}</mesh></geometry></library_geometries>
<library_visual_scenes><visual_scene id="s">{nodes}</visual_scene></library_visual_scenes>
<scene><instance_visual_scene url="#s"/></scene></COLLADA>"""


OBJ = words(CORNERS, "v ") + words([[f"{i + 1}/1/1" for i in face] for face in FACES], "f ")
PRISMS = {
    "a.obj": OBJ,
    "tabs.obj": OBJ.replace(" ", "\t").replace("\nf", " # note\r\n  f").encode("utf-16"),
    "relative.obj": "".join(words([CORNERS[i] for i in f], "v ") + words([range(-len(f), 0)], "f ") for f in FACES),
    "a.off": "OFF\n# note\n16 10 0\n" + words(CORNERS) + words([len(face), *face, 9, 9, 9] for face in FACES),
    "text.ply": ply_header("ascii") + words(CORNERS) + words([len(face), *face, 9] for face in FACES),
    "little.ply": binary_prism("binary_little_endian", "<"),
    "big.ply": binary_prism("binary_big_endian", ">"),
    "a.dae": collada(),
}


@pytest.fixture
def put(tmp_path):
    def write(name, content):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return tmp_path / name

    return write


def bounds(triangles):
    return np.array([triangles.min(axis=(0, 1)), triangles.max(axis=(0, 1))])


def area(triangles):
    return trimesh.triangles.area(triangles).sum()


def volume(triangles):
    return np.linalg.det(triangles).sum() / 6


def write_cloud(path):
    cloud = open3d.geometry.PointCloud(open3d.utility.Vector3dVector(POINTS)).paint_uniform_color([1, 0, 0])
    assert open3d.io.write_point_cloud(str(path), cloud, **CLOUDS[path.name])
    return path


def refusal(read, path):
    with pytest.raises(InputError) as caught:
        read(path)
    assert caught.value.file == str(path) and caught.value.remedy
    return caught.value.problem


@pytest.mark.parametrize("name", EXPORTS)
def test_a_box_has_its_size_in_every_format_and_in_dart(put, name):
    triangles = read_mesh(path := put(name, BOX.export(**EXPORTS[name])))
    assert bounds(triangles) == pytest.approx(BOX.bounds, abs=1e-6)
    assert (len(triangles), volume(triangles)) == (12, pytest.approx(0.006, rel=1e-4))
    for shape in (collision_mesh(path, (2, 2, 2)), visual_mesh(path, (2, 2, 2))):
        assert shape.getBoundingBox().getMax() == pytest.approx(2 * BOX.bounds[1], abs=1e-5)
        assert mesh_file(shape) == path


@pytest.mark.parametrize("name", PRISMS)
def test_quads_and_concave_polygons_are_covered_exactly(put, name):
    triangles = read_mesh(put(name, PRISMS[name]))
    assert (area(triangles), volume(triangles)) == pytest.approx((PRISM_AREA, 5))


def test_a_concave_quad_is_split_along_its_inner_diagonal(put):
    assert area(read_mesh(put("dart.obj", "v 0 0 0\nv 1 1 0\nv 2 0 0\nv 1 3 0\nf 1 2 3 4"))) == pytest.approx(2)


def test_collada_applies_its_unit_and_every_nested_node_but_not_its_up_axis(put):
    instance = '<instance_geometry url="#g"><bind_material><broken/></bind_material></instance_geometry>'
    mirrored = f"<node><translate>0 0 10</translate><node><scale>-2 1 1</scale>{instance}</node></node>"
    text = collada(f"<node>{instance}</node>{mirrored}", '<unit name="mm" meter="0.001"/><up_axis>Y_UP</up_axis>')
    triangles = read_mesh(put("a.dae", text))
    assert bounds(triangles) == pytest.approx(np.array([[-6, 0, 0], [3, 2, 11]]) / 1000)
    assert volume(triangles) == pytest.approx(15e-9)


def test_gltf_applies_nested_nodes_and_reads_the_files_beside_it(put):
    scene = trimesh.Scene()
    scene.add_geometry(BOX, "upper", transform=trimesh.transformations.translation_matrix((0, 0, 1)))
    scene.add_geometry(BOX, "lower", parent_node_name="upper", transform=np.diag([-1.0, 1, 1, 1]))
    files = {name: put(name, content) for name, content in scene.export(file_type="gltf").items()}
    triangles = read_mesh(files["model.gltf"])
    assert bounds(triangles) == pytest.approx(np.array([[-1.05, 1.9, 3.85], [1.05, 2.1, 4.15]]))
    assert volume(triangles) == pytest.approx(0.012, rel=1e-4)
    document = json.loads(files["model.gltf"].read_text())
    document["meshes"][0]["primitives"][0]["mode"] = 6
    assert "fans" in refusal(read_mesh, put("fans.gltf", json.dumps(document)))


def test_a_3ds_file_is_read(put):
    def chunk(kind, content):
        return struct.pack("<HI", kind, len(content) + 6) + content

    vertices = chunk(0x4110, struct.pack("<H", 8) + BOX.vertices.astype("<f4").tobytes())
    faces = chunk(0x4120, struct.pack("<H", 12) + np.pad(BOX.faces, ((0, 0), (0, 1))).astype("<u2").tobytes())
    path = put("a.3ds", chunk(0x4D4D, chunk(0x3D3D, chunk(0x4000, b"box\0" + chunk(0x4100, vertices + faces)))))
    assert bounds(read_mesh(path)) == pytest.approx(BOX.bounds, abs=1e-6)


@pytest.mark.parametrize("name", EXPORTS)
def test_a_mesh_that_is_cut_short_is_refused(put, name):
    content = put(name, BALL.export(**EXPORTS[name])).read_bytes()
    last = 0.65 if name.endswith("obj") else 0.98  # OBJ declares no counts, and later faces use no new vertex
    for share in np.linspace(0.02, last, 25):
        assert refusal(read_mesh, put(name, content[: int(share * len(content))]))


@pytest.mark.parametrize("name", CLOUDS)
def test_a_cloud_is_whole_in_every_format(tmp_path, name):
    assert read_cloud(write_cloud(tmp_path / name)) == pytest.approx(POINTS, abs=1e-6)


@pytest.mark.parametrize("name", CLOUDS)
def test_a_cloud_that_is_cut_short_is_refused(put, tmp_path, capfd, name):
    content = write_cloud(tmp_path / name).read_bytes()
    assert "cut short" in refusal(read_cloud, put(name, content[:-20]))
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize("text", ["x,y,z\n1.5,2,3\nnan,0,0\n", "1.5, 2, 3", "1,5;2;3\r\n", "\ufeff# scan\n1,5\t2\t3"])
def test_a_list_of_points_may_come_from_a_spreadsheet(put, text):
    assert read_cloud(put("a.xyz", text)).tolist() == [[1.5, 2, 3]]


@pytest.mark.parametrize(
    ("name", "content", "said"),
    [
        ("a.obj", OBJ + "surf 0 1 0 1 1 2 3 4\n", "free-form"),
        ("a.obj", OBJ + "v 9 9 9\nl 1 17\n", "lines or points beyond"),
        ("a.obj", OBJ + "f 1 2\n", "three corners"),
        ("a.obj", OBJ + "f 1 2 17\n", "not among its 16"),
        ("a.obj", OBJ.replace("v 3 0 0", "v 3,5 0 0"), "'3,5'"),
        ("a.obj", OBJ.replace("v 3 0 0", "v nan 0 0"), "not a number"),
        ("a.obj", "v 0 0 0\nv 1 0 0\nv 2 0 0\nf 1 2 3\n", "has an area"),
        ("a.obj", words(CORNERS, "v "), "no faces"),
        ("a.stl", BOX.export(file_type="stl") + bytes(100), "14 triangles and declares 12"),
        ("a.off", PRISMS["a.off"] + "3 0 1 2\n", "declares 26"),
        ("a.dae", collada(more="<polygons><ph/></polygons>"), "holes"),
        ("a.dae", collada('<node><instance_geometry url="#other"/></node>'), "other"),
        ("a.step", "ISO-10303-21;", "known mesh format"),
    ],
    ids=lambda value: value if len(value) < 30 else "",
)
def test_a_file_from_which_something_would_be_dropped_is_refused(put, name, content, said):
    assert said in refusal(read_mesh, put(name, content))


def test_a_line_of_a_cloud_is_never_passed_over(put):
    assert "'oops'" in refusal(read_cloud, put("a.xyz", "1 2 3\noops\n4 5 6\n"))


def test_a_file_past_a_limit_is_refused_by_its_size_or_its_header(put):
    with (huge := put("huge.stl", b"")).open("wb") as file:
        file.truncate(reading.MAX_FILE_BYTES + 1)
    assert "limit of 256 MiB" in refusal(read_mesh, huge)
    header = ply_header("binary_little_endian").replace("vertex 16", f"vertex {refusals.MAX_ELEMENTS + 1}")
    assert "limit of 5,000,000" in refusal(read_cloud, put("many.ply", header))


def test_a_file_is_read_once_until_it_changes_or_memory_is_needed(put, monkeypatch):
    first = read_mesh(path := put("a.obj", OBJ))
    assert read_mesh(path) is first and not first.flags.writeable
    second = read_mesh(put("a.obj", OBJ.replace("v 3 ", "v 3.5 ")))
    assert second.max() == 3.5
    monkeypatch.setattr(reading, "KEPT_BYTES", second.nbytes)
    read_mesh(put("b.obj", OBJ))
    assert read_mesh(path) is not second

"""A ball that flies, and a leg that stands, among obstacles whose distances are known."""

from dataclasses import replace

import numpy as np
import open3d
import pytest
from scipy.spatial import cKDTree

from contactreach_dart.errors import InputError
from contactreach_dart.model.pose import set_start
from contactreach_dart.model.skeleton import build_skeleton
from contactreach_dart.model.urdf import load_description
from contactreach_dart.scenario import load_scenario
from contactreach_dart.scenario.spec import Box
from contactreach_dart.task.collision.model import CollisionModel

RADIUS, CLEARANCE = 0.1, 0.01
BALL = f'<sphere radius="{RADIUS}"/>'
MASS = '<inertial><mass value="1"/><inertia ixx="1" iyy="1" izz="1" ixy="0" ixz="0" iyz="0"/></inertial>'
TABLE = [((0, 0, 0.98), (2, 1, 0.04))] + [((x, y, 0.48), (0.06, 0.06, 0.96)) for x in (-0.9, 0.9) for y in (-0.4, 0.4)]


def link(name, geometry, xyz="0 0 0"):
    return (
        f'<link name="{name}">{MASS}<collision><origin xyz="{xyz}"/><geometry>{geometry}</geometry></collision></link>'
    )


def slider(name, parent, child):
    limit = '<limit lower="-9" upper="9" effort="9" velocity="9"/>'
    return f'<joint name="{name}" type="prismatic"><parent link="{parent}"/><child link="{child}"/>{limit}</joint>'


def model_of(scenario):
    description = load_description(scenario.robot.urdf, scenario.folder, {})
    skeleton = build_skeleton(description, scenario.robot.floating)
    set_start(skeleton, scenario.start, description.mimics)
    links = [skeleton.getBodyNode(index) for index in range(skeleton.getNumBodyNodes())]
    return CollisionModel(skeleton, scenario, description), np.array(
        [[b.getWorldTransform().matrix()[:3] for b in links]]
    )


@pytest.fixture
def scene(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def build(*obstacles, body=None, start=(0, 0, 3), robot=None, **more):
        (tmp_path / "robot.urdf").write_text(f'<robot name="r">{body or link("ball", BALL)}</robot>')
        document = {
            "robot": {"urdf": "robot.urdf", **(robot or {})},
            "start": {"base": {"position": list(start)}},
            "output": {"center_of_mass": True},
            "goal": {"offset": [0, 0, 0.1]},
            "obstacles": list(obstacles),
            "planner": {"clearance": CLEARANCE},
        }
        return model_of(load_scenario(document | more))[0]

    return build


def at(*points):
    rows = np.tile(np.eye(3, 4), (len(points), 1, 1, 1))
    rows[:, 0, :, 3] = points
    return rows


def write_boxes(file, boxes, inside_out=False):
    mesh = open3d.geometry.TriangleMesh()
    for center, size in boxes:
        mesh += open3d.geometry.TriangleMesh.create_box(*size).translate(np.array(center) - np.array(size) / 2)
    if inside_out:
        mesh.triangles = open3d.utility.Vector3iVector(np.asarray(mesh.triangles)[:, ::-1].copy())
    open3d.io.write_triangle_mesh(file, mesh.compute_triangle_normals())
    return mesh


def distance_to_boxes(points, boxes):
    return np.min([np.linalg.norm(np.maximum(abs(points - c) - np.array(s) / 2, 0), axis=1) for c, s in boxes], axis=0)


@pytest.mark.parametrize(
    "obstacle",
    [
        {"box": {"center": [0, 0, 0], "size": [2, 1, 3], "rpy": [0, 0, np.pi / 2]}},
        {"sphere": {"center": [0, 0, 0], "radius": 0.5}},
        {"cylinder": {"center": [0, 0, 0], "radius": 2, "length": 1, "rpy": [0, np.pi / 2, 0]}},
    ],
)
def test_a_gap_is_the_signed_distance_less_the_clearance(scene, obstacle):
    model = scene(obstacle)
    found = model.near(at([0.63, 0, 0], [0.45, 0, 0], [0.7, 0, 0]), 0.05)
    assert found.row.tolist() == [0, 1]
    assert found.gap == pytest.approx([0.02, -0.16], abs=1e-5)
    assert found.normal == pytest.approx(np.array([[1, 0, 0]] * 2), abs=1e-3)
    assert found.point_a[:, 0] == pytest.approx([0.53, 0.35], abs=1e-5)
    assert found.point_b[:, 0] == pytest.approx([0.5, 0.5], abs=1e-5)
    assert (found.link_a.tolist(), found.link_b.tolist()) == ([0, 0], [-1, -1])
    assert (model.describe(found.pair[0]), model.obstacle_of(found.pair[0])) == ("link 'ball' and obstacles[0]", 0)
    assert model.blocks(np.array([[0, 0, 0], [0.54, 0, 0], [0.56, 0, 0]]), 0.05).tolist() == [True, True, False]


@pytest.mark.parametrize("kind", ["mesh", "points"])
def test_a_table_stays_concave(scene, kind):
    mesh = write_boxes("table.stl", TABLE)
    open3d.utility.random.seed(0)
    cloud = mesh.sample_points_uniformly(30_000)
    open3d.io.write_point_cloud("table.ply", cloud)
    points = np.random.default_rng(0).uniform([-1.2, -0.7, 0], [1.2, 0.7, 1.2], (200, 3))
    if kind == "mesh":
        model, truth = scene({"mesh": {"file": "table.stl"}}), distance_to_boxes(points, TABLE)
    else:
        model = scene({"points": {"file": "table.ply", "radius": 0.025}})
        truth = cKDTree(np.asarray(cloud.points)).query(points)[0] - 0.025
    gaps, found = np.full(len(points), np.inf), model.near(at(*points), 0.05)
    np.minimum.at(gaps, found.row, found.gap)
    outside = (truth > 0.01) & (truth < 0.14)
    assert outside.sum() > 30
    overhang = truth[outside] - RADIUS - CLEARANCE - gaps[outside]
    assert overhang.min() > -1e-5
    assert overhang.max() < (1e-5 if kind == "mesh" else 0.01)
    assert np.array_equal(model.free(at(*points)), gaps >= 0)
    assert np.bincount(found.row).max() <= 3
    assert np.array_equal(model.blocks(points, 0.05), truth < 0.05)
    assert not len(model.sweep(at(*np.linspace([-2, 0, 0.8], [2, 0, 0.8], 200))))
    through_two_legs = model.sweep(at(*np.linspace([-2, 0.4, 0.5], [2, 0.4, 0.5], 200)))
    assert len(through_two_legs) == 2


def test_a_pair_has_the_same_number_whatever_was_asked_before(scene):
    write_boxes("table.stl", TABLE)
    fresh, used = (scene({"mesh": {"file": "table.stl"}}) for _ in range(2))
    used.near(at([-0.8, -0.3, 0.5], [0, 0, 1.1]), 0.1)
    assert np.array_equal(*(model.near(at([0.8, 0.3, 0.85]), 0.1).pair for model in (fresh, used)))


def test_a_robot_may_start_in_a_room_but_not_in_a_block(scene):
    write_boxes("room.stl", [((0, 0, 3), (2, 2, 2))], inside_out=True)
    room = scene({"mesh": {"file": "room.stl"}})
    assert room.free(at([0, 0, 3], [0.88, 0.88, 3.88], [0.9, 0, 3])).tolist() == [True, True, False]
    write_boxes("block.stl", [((0, 0, 3), (2, 2, 2))])
    with pytest.raises(InputError, match=r"obstacles\[0\].*link 'ball' touches"):
        scene({"mesh": {"file": "block.stl"}})


def test_a_mesh_obstacle_is_scaled_then_turned_then_moved(scene):
    write_boxes("block.stl", [((1, 0, 0), (1, 1, 1))])
    model = scene({"mesh": {"file": "block.stl", "scale": [2, 1, 1], "rpy": [0, 0, np.pi / 2], "center": [0, 1, 0]}})
    assert model.near(at([0, 4.15, 0]), 0.05).gap == pytest.approx([0.04], abs=1e-5)


@pytest.mark.parametrize("kind", [{"mesh": {"file": "x.ply"}}, {"points": {"file": "x.ply", "radius": 0.01}}])
@pytest.mark.parametrize("content", [None, b"", b"ply\nnonsense"])
def test_a_file_that_cannot_be_read_is_refused_by_its_field(scene, tmp_path, capfd, kind, content):
    if content is not None:
        (tmp_path / "x.ply").write_bytes(content)
    with pytest.raises(InputError, match=r"obstacles\[0\].*x\.ply"):
        scene(kind)
    assert capfd.readouterr().out == ""


def test_a_close_start_gets_a_smaller_clearance_and_a_touching_one_is_refused(scene):
    far = {"sphere": {"center": [9, 0, 0], "radius": 1}}
    model = scene(far, {"sphere": {"center": [0, 0, 0], "radius": 1}}, start=(0, 0, 1.102))
    assert model.free(at([0, 0, 1.102], [0, 0, 1.1005])).tolist() == [True, False]
    with pytest.raises(InputError, match=r"obstacles\[1\]"):
        scene(far, {"sphere": {"center": [0, 0, 0], "radius": 1}}, start=(0, 0, 1.09))


@pytest.mark.parametrize("wall", [0.103, 0.10003])
def test_a_hook_around_an_obstacle_is_cut_until_its_start_is_free(scene, wall):
    write_boxes(
        "hook.stl", [((x * (wall + 0.02), 0, 0), (0.04, 0.3, 0.4)) for x in (-1, 1)] + [((0, 0, 0.2), (0.3, 0.3, 0.04))]
    )
    model = scene({"sphere": {"center": [0, 0, 3], "radius": 0.1}}, body=link("hook", '<mesh filename="hook.stl"/>'))
    assert model.free(at([0, 0, 3], [0, 0, 3.1], [0.004, 0, 3], [0, 0, 2.9])).tolist() == [True, True, False, False]


def test_a_sweep_catches_a_single_row_and_allows_half_the_clearance(scene):
    model = scene({"box": {"center": [0, 0, -0.5], "size": [9, 9, 1]}})
    path = np.linspace([-1, 0, 0.107], [1, 0, 0.107], 1000)
    clear = model.sweep(at(*path))
    assert (len(clear), clear.smallest_gap) == (0, pytest.approx(0.002, abs=1e-6))
    path[[333, 334, 999], 2] = 0.104, 0.103, 0.104
    offending = model.sweep(at(*path))
    assert (offending.row.tolist(), offending.closest_row) == ([334, 999], 334)
    path[5] = np.nan
    assert not model.free(at(*path[4:6]))[1]
    with pytest.raises(ValueError, match="finite"):
        model.sweep(at(*path))


@pytest.mark.parametrize(
    ("robot", "checked"), [({}, True), ({"self_collision": False}, False), ({"locked": ["one", "two"]}, False)]
)
def test_links_are_kept_apart_across_two_joints_that_can_move(scene, robot, checked):
    links = link("a", BALL) + link("b", BALL, "0.3 0 0") + link("c", BALL, "0.6 0 0")
    model = scene(body=links + slider("one", "a", "b") + slider("two", "b", "c"), robot=robot)
    rows = np.tile(np.eye(3, 4), (1, 3, 1, 1))
    rows[0, :, 0, 3] = 0, -0.3, -0.55
    assert [model.describe(pair) for pair in model.near(rows, 0).pair] == ["link 'a' and link 'c'"] * checked


def test_a_point_foot_may_rest_on_an_obstacle_but_not_lean_on_another(scene):
    foot = {"foot": {"link": "ball", "position": [0, 0, -RADIUS], "friction": 1}}
    step = {"box": {"center": [0, 0, 2.4], "size": [1, 1, 1]}}
    model = scene(step, contacts=foot)
    assert model.free(at([0, 0, 3])).all()
    assert model.ground_height == pytest.approx(2.9)
    with pytest.raises(InputError, match=r"obstacles\[1\]"):
        scene(step, {"sphere": {"center": [0, 0, 3.15], "radius": 0.1}}, contacts=foot)


def test_the_ground_is_where_the_scenario_says(scene):
    assert scene(contacts={"hand": {"link": "ball", "friction": 1, "normal": [1, 0, 0]}}).ground_height is None
    model = scene(ground=1.0)
    assert model.free(at([0, 0, 1.111], [50, 0, 1.109], [0, 0, -5])).tolist() == [True, False, False]
    assert model.near(at([2, 3, 1.0]), 0).point_b == pytest.approx(np.array([[2, 3, 1]]))
    assert model.blocks(np.array([[0, 0, 0.99], [0, 0, 1.01]]), 0.1).tolist() == [True, False]
    assert "touches the ground" in scene(ground=3.0).warnings[0]


def test_a_sole_may_stand_on_an_obstacle():
    scenario = load_scenario("draco")
    bare, start = model_of(scenario)
    step = Box((0.0, 0.0, bare.ground_height - 0.5), (9.0, 9.0, 1.0))
    assert bare.ground_height == pytest.approx(-0.2325, abs=1e-4)
    assert model_of(replace(scenario, obstacles=(step,)))[0].free(start).all()


def test_a_missing_collision_mesh_matters_only_among_obstacles(scene):
    body = link("lost", '<mesh filename="lost.stl"/>')
    assert "lost.stl" in scene(body=body).warnings[0]
    with pytest.raises(InputError, match=r"lost\.stl.*link 'lost'"):
        scene({"sphere": {"center": [9, 0, 0], "radius": 1}}, body=body)

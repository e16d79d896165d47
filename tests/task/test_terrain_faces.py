"""The faces that are found in boxes, meshes and clouds, and what may be stood on."""

import itertools

import numpy as np
import pytest
import shapely
import trimesh
from hypothesis import Phase, example, given, settings
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation
from staircases import Staircase, extruded, grid_mesh, saved

import contactreach_dart as cr
from contactreach_dart.task import outlines
from contactreach_dart.task.collision.obstacles import build_barriers
from contactreach_dart.task.planes import find_planes, measure_noise
from contactreach_dart.task.terrain import Terrain

STAIRS = Staircase()
FORMS = {
    "cloud": STAIRS.cloud,
    "cloud without noise": lambda: STAIRS.cloud(0.0),
    "cloud without risers": lambda: STAIRS.cloud(risers=False),
    "noisy mesh": lambda: STAIRS.sheet(0.003, 0.02),
    "open mesh": STAIRS.sheet,
    "fine mesh": lambda: STAIRS.sheet(0.0, 0.03),
    "closed mesh": STAIRS.solid,
}


def terrain_of(*solids, ground=None, headroom=0.3, obstacles=()):
    return Terrain(scenario_of(*solids, obstacles=obstacles), ground, headroom)


def scenario_of(*solids, obstacles=()):
    return cr.load_scenario("draco", {"terrain": list(solids), "obstacles": list(obstacles)})


def heights_at(terrain, *places, near=0.0, half=0.0):
    """Of the face that holds a square at each place; infinite where there is none."""
    square = half * np.array([[1, 1], [1, -1], [-1, -1], [-1, 1]])
    return terrain.under(np.array(places, float)[:, None] + square, 0.005, near).height


def share_within(shape, other):
    """Points that are strewn at random leave a notch here and there."""
    return shape.intersection(other).area / shape.area


def level(noise=0.003, spacing=0.01, half=0.3):
    rng, count = np.random.default_rng(1), round((2 * half / spacing) ** 2)
    return rng.normal(rng.uniform([-half, -half, 0], [half, half, 0], (count, 3)), noise)


@pytest.mark.parametrize("form", FORMS)
def test_each_tread_is_one_face_and_the_ground_inside_the_stairs_is_not_free(form, tmp_path):
    terrain = terrain_of(saved(FORMS[form](), tmp_path), ground=-0.05, headroom=0.2)
    ground, *treads = sorted(terrain.faces, key=lambda face: face.offset)
    assert [face.offset for face in treads] == pytest.approx([0, 0.12, 0.24, 0.36], abs=3e-4)
    for index, face in enumerate(treads):
        assert face.normal == pytest.approx([0, 0, 1], abs=1e-6)
        assert STAIRS.tread(index).buffer(0.003).contains(face.free)
        assert share_within(STAIRS.tread(index).buffer(-0.03), face.free) > 0.98
    assert not ground.free.intersects(shapely.box(-0.37, -0.37, 1.37, 0.37))
    assert heights_at(terrain, (0.5, 0.45), (1.45, 0)) == pytest.approx([-0.05, -0.05])


@pytest.mark.parametrize("form", FORMS)
def test_distances_are_those_of_the_true_stairs_and_have_their_gradient(form, tmp_path):
    terrain, exact = terrain_of(saved(FORMS[form](), tmp_path)), terrain_of(*STAIRS.boxes())
    points = np.random.default_rng(0).uniform([-0.3, -0.3, 0], [1.3, 0.3, 0.45], (2000, 3))
    points = points[np.abs(exact.distances(points)[0] - 0.045) < 0.04]
    distances, normals = terrain.distances(points)
    assert distances == pytest.approx(
        exact.distances(points)[0], abs=0.02 if "cloud" in form or "noisy" in form else 1e-5
    )
    slopes = [(terrain.distances(points + 1e-7 * axis)[0] - distances) / 1e-7 for axis in np.eye(3)]
    assert np.transpose(slopes) == pytest.approx(normals, abs=1e-3)
    assert terrain.distances(np.array([0.65, 0, 0.15]))[0] < -0.02


@pytest.mark.parametrize("form", ["cloud", "noisy mesh", "closed mesh"])
def test_noise_does_not_stand_out_of_a_face_and_risers_stay_solid(form, tmp_path):
    (barrier,) = build_barriers(scenario_of(saved(FORMS[form](), tmp_path)), 0.005)
    rng = np.random.default_rng(0)
    assert not barrier.within(rng.uniform([0.33, -0.35, 0.121], [0.56, 0.35, 0.13], (2000, 3)), 0.0).any()
    assert barrier.within(rng.uniform([0.6, -0.35, 0.14], [0.6, 0.35, 0.22], (200, 3)), 0.015).all()


@settings(max_examples=10, phases=[Phase.generate])
@given(
    st.tuples(st.floats(-0.4, 0.4), st.floats(-0.4, 0.4), st.floats(-3, 3)),
    st.tuples(*[st.floats(-20, 20)] * 3),
    st.sampled_from([0.0, 0.001, 0.003, 0.005]),
    st.sampled_from([0.03, 0.07, 0.2]),
    st.booleans(),
)
def test_faces_move_with_their_scan(tmp_path_factory, rpy, center, noise, rise, is_mesh):
    stairs = Staircase((0, 0.3, 0.6, 0.9), rise, 0.5)
    shape = stairs.sheet(noise, 0.02) if is_mesh else stairs.cloud(noise)
    terrain = terrain_of(
        saved(shape, tmp_path_factory.mktemp("scan"), rpy=list(rpy), center=list(center)), headroom=0.01
    )
    turn = Rotation.from_euler("xyz", rpy)
    assert len(terrain.faces) == 3
    for index, face in enumerate(sorted(terrain.faces, key=lambda face: face.offset - face.normal @ center)):
        corners = shapely.get_coordinates(stairs.tread(index))
        corners = turn.apply(np.insert(corners, 2, index * rise, axis=1)) + center
        assert np.abs(corners @ face.normal - face.offset).max() < 1e-5 + 0.7 * noise
        true = shapely.Polygon(corners[:, :2])
        assert true.buffer(1e-5 + noise).contains(face.outline)
        assert share_within(true.buffer(-0.04), face.outline) > 0.95


def test_planes_are_the_same_every_time():
    points = STAIRS.cloud()
    noise = measure_noise(points)
    assert noise == pytest.approx(0.003, rel=0.1)
    for first, second in zip(find_planes(points, noise), find_planes(points, noise), strict=True):
        assert all(map(np.array_equal, first, second))


@pytest.mark.parametrize("spacing", [0.002, 0.01])
def test_no_foot_is_put_over_a_hole_a_bump_or_a_stone(spacing, tmp_path):
    points, places = level(spacing=spacing), np.array([(-0.15, -0.15), (0.15, -0.15), (0.15, 0.15)])
    hole, bump, stone = (np.linalg.norm(points[:, :2] - place, axis=1) for place in places)
    points[:, 2] += 0.01 * (bump < 0.035) + 0.04 * (stone < 0.015)
    terrain = terrain_of(saved(points[hole > 0.035], tmp_path))
    assert (heights_at(terrain, *places) > 0.009).all()  # the top of the bump may be a face itself
    assert np.isinf(heights_at(terrain, *places - [0.045, 0.045], half=0.08)).all()  # with every corner on the face
    assert heights_at(terrain, (-0.15, 0.15), half=0.08) == pytest.approx([0], abs=2e-4)


def test_ground_is_not_free_where_a_stair_hid_the_next(tmp_path):
    points = STAIRS.cloud(risers=False)
    terrain = terrain_of(
        saved(points[(points[:, 0] > 0.3) & (np.abs(points[:, 0] - 0.83) > 0.07)], tmp_path), ground=0.0
    )
    assert heights_at(terrain, (0.83, 0), (0.1, 0)) == pytest.approx([np.inf, 0])


def test_the_floor_of_a_scanned_room_is_free_under_its_ceiling(tmp_path):
    block = {"box": {"center": [0.2, 0.2, 0.05], "size": [0.15, 0.15, 0.1]}}
    terrain = terrain_of(saved(np.vstack([level(), np.add(level(), [0, 0, 2])]), tmp_path), block)
    assert heights_at(terrain, (0, 0), (0.2, 0.2)) == pytest.approx([0, 0.1], abs=2e-4)


@pytest.mark.parametrize(("headroom", "under_the_arch"), [(0.3, 0.0), (0.7, 1.0)])
def test_ground_under_an_arch_is_free_if_there_is_headroom(headroom, under_the_arch, tmp_path):
    arch = extruded(shapely.box(-1, 0, 1, 1) - shapely.box(-0.5, -1, 0.5, 0.5), 1.0)
    terrain = terrain_of(saved(arch, tmp_path), ground=0.0, headroom=headroom)
    assert heights_at(terrain, (0, 0), (0.75, 0)) == pytest.approx([under_the_arch, 1.0])


def test_nothing_is_free_inside_overlapping_parts_of_a_mesh_or_inside_an_obstacle(tmp_path):
    parts = [trimesh.creation.box(bounds=each) for each in ([(0, 0, 0), (3, 1, 1)], [(1, 0, 0), (2, 1, 2)])]
    tower = saved(trimesh.creation.box(bounds=[(4, 0, -1), (5, 1, 2)]), tmp_path)
    terrain = terrain_of(saved(trimesh.util.concatenate(parts), tmp_path), ground=0.0, obstacles=[tower])
    assert heights_at(terrain, (0.5, 0.5), (1.5, 0.5), (3.5, 0.5), (4.5, 0.5)) == pytest.approx([1, 2, 0, np.inf])


@pytest.mark.parametrize("spacing", [0.02, 0.15])
def test_a_rolling_height_field_is_stood_on_within_a_few_millimetres(spacing, tmp_path):
    x, y = np.meshgrid(*[np.arange(0, 1.21, spacing)] * 2, indexing="ij")
    hills = lambda x, y: 0.5 + 0.03 * np.sin(2 * x) * np.cos(2 * y)  # noqa: E731
    terrain = terrain_of(saved(grid_mesh(np.stack([x, y, hills(x, y)], axis=-1)), tmp_path), ground=0.0)
    places = np.random.default_rng(0).uniform(0.05, 1.15, (500, 2))
    heights = heights_at(terrain, *places)
    assert np.isfinite(heights).mean() > 0.5
    assert np.abs(heights - hills(*places.T))[np.isfinite(heights)].max() < 0.002


@pytest.mark.parametrize(
    ("shape", "advice"),
    [
        (lambda: level()[:, ::-1], "z is up"),
        (lambda: level()[:5], "less than 4 cm apart"),
        (lambda: 1000 * level(), "in metres (it measures 6"),
        (lambda: level(noise=0.03, spacing=0.02, half=0.6), "noise is under 10 mm"),
        (lambda: STAIRS.sheet().copy().apply_transform(np.diag([1, -1, -1, 1])), "triangles face outward"),
        (lambda: trimesh.creation.icosphere(3, 0.05), "z is up"),
    ],
)
def test_a_scan_with_no_flat_face_is_refused(shape, advice, tmp_path):
    with pytest.raises(cr.InputError, match=r"terrain\[0\].*\.(ply|stl)' has no flat face") as caught:
        _ = terrain_of(saved(shape(), tmp_path)).faces
    assert advice in str(caught.value)


@settings(max_examples=25, phases=[Phase.explicit, Phase.generate])
@given(st.floats(-3.2, 3.2))
@example(-2.17)  # at which a union in plain floating point loses a whole stair
def test_no_cover_is_lost_among_stairs_whose_sides_nearly_coincide(heading):
    along, starts = np.array([np.cos(heading), np.sin(heading)]), 0.3 * np.arange(1, 5)
    boxes = [
        {"center": [*along * (a + b) / 2, 0.05 * i], "size": [b - a, 1, 0.1 * i], "rpy": [0, 0, heading]}
        for i, (a, b) in enumerate(zip(starts, starts + 0.3, strict=True), 1)
    ]
    terrain = terrain_of(*({"box": box} for box in boxes), ground=0.0, headroom=0.9)
    assert heights_at(terrain, *np.outer(starts + 0.1, along)) == pytest.approx([0.1, 0.2, 0.3, 0.4])


def test_a_foot_cannot_span_a_thin_post_between_the_points_of_its_outline():
    post = {"cylinder": {"center": [0.03, 0.02, 0.1], "radius": 0.005, "length": 0.2}}
    assert heights_at(terrain_of(ground=0.0, obstacles=[post]), (0, 0), (0.2, 0), half=0.1) == pytest.approx(
        [np.inf, 0]
    )


def test_a_union_is_snapped_and_holds_every_shape():
    squares = [shapely.box(x + 1e-9, y, x + 1, y + 1 - 1e-9) for x, y in itertools.product(range(3), repeat=2)]
    assert outlines.union([*squares, shapely.LineString([(5, 5), (6, 6)])]).equals(shapely.box(0, 0, 3, 3))

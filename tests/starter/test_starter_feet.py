"""The feet that init finds, against the sizes that the robots were built with."""

import itertools
from pathlib import Path

import numpy as np
import pytest
from sample_robots import biped, posed
from scipy.spatial import ConvexHull
from scipy.spatial.transform import Rotation
from small_robots import numbers

from contactreach_dart.cli import main
from contactreach_dart.model.pose import placement, support_frame, surface_frame
from contactreach_dart.task.feet import check_feet

CASES = Path(__file__).parent / "cases"
SOLE = '<box size="0.24 0.1 0.02"/>'
# Each joint of a leg: where it is, its axis and its limits, with every frame upright and the leg straight at zero.
LEG = [
    ((0, 0, 0), (0, 0, 1), (-0.7, 0.7)),
    ((0, 0, 0), (1, 0, 0), (-0.5, 0.5)),
    ((0, 0, 0), (0, 1, 0), (-1.6, 0.8)),
    ((0, 0, -0.4), (0, 1, 0), (0.0, 2.3)),
    ((0, 0, -0.4), (0, 1, 0), (-1.0, 0.7)),
    ((0, 0, 0), (1, 0, 0), (-0.5, 0.5)),
]


def case(name):
    return str(next((CASES / name).rglob("robot.urdf")))


def assert_level_on_the_ground(scenario):
    skeleton = posed(scenario)
    supports = np.array([surface_frame(support_frame(skeleton, contact), contact) for contact in scenario.contacts])
    assert supports[:, 2] == pytest.approx(np.tile([0, 0, 1, 0], (len(supports), 1)), abs=3e-4)
    assert check_feet(skeleton, scenario) == []
    assert len(scenario.goal.offset) == 3
    assert np.linalg.norm(scenario.goal.offset) > 0.01
    return skeleton


def origin(transform):
    rpy = Rotation.from_matrix(transform[:3, :3]).as_euler("xyz")
    return f'<origin xyz="{numbers(transform[:3, 3])}" rpy="{numbers(rpy)}"/>'


def turned(rotation):
    transform = np.eye(4)
    transform[:3, :3] = rotation.as_matrix()
    return transform


def write_hull(path, points):
    faces = ConvexHull(points).simplices + 1
    path.write_text("".join([*(f"v {numbers(p)}\n" for p in points), *(f"f {a} {b} {c}\n" for a, b, c in faces)]))
    return f'<mesh filename="{path}"/>'


def random_foot(rng, folder, kind):
    """A sole's centre and size under an upright ankle, and the shapes that make it, each with its place."""
    size = np.array([rng.uniform(0.14, 0.3), rng.uniform(0.03, 0.12)])
    center = np.array([rng.uniform(0.1, 0.3) * size[0], rng.uniform(-0.2, 0.2) * size[1], -rng.uniform(0.04, 0.1)])
    corners, height = np.array(list(itertools.product((-0.5, 0.5), repeat=2))), rng.uniform(0.01, 0.08)
    if kind == "box":
        shapes = [(np.add(center, [0, 0, height / 2]), f'<box size="{numbers([*size, height])}"/>')]
    elif kind == "cleats":
        shapes = [(np.add(center, [*corner * size, 0.008]), '<sphere radius="0.008"/>') for corner in corners]
    else:  # a shoe with a chamfered edge
        layers = ((size, 0), (size + 0.012, 0.006), (size + 0.012, 0.006 + height / 2), (size / 2, 0.006 + height))
        points = np.array([[*corner * extent, z] for extent, z in layers for corner in corners])
        shapes = [(center, write_hull(folder / "shoe.obj", points))]
    return center, size, [*shapes, (np.zeros(3), '<sphere radius="0.025"/>')]


def scrambled_biped(rng, shapes):
    """A biped whose links have random frames and whose joints have random zeros; and its feet's frames."""

    def body(name, mass, frame, center=(0, 0, 0), shapes=()):
        inverse = np.linalg.inv(frame)
        inertia = f'<inertia ixx="{mass / 200}" iyy="{mass / 200}" izz="{mass / 200}" ixy="0" ixz="0" iyz="0"/>'
        solids = "".join(
            f"<collision>{origin(inverse @ placement(at, (0, 0, 0)))}<geometry>{shape}</geometry></collision>"
            for at, shape in shapes
        )
        mass = f'{origin(inverse @ placement(center, (0, 0, 0)))}<mass value="{mass}"/>{inertia}'
        return f'<link name="{name}"><inertial>{mass}</inertial>{solids}</link>'

    root = turned(Rotation.create_group("O")[int(rng.integers(24))])
    parts, feet = [body("trunk", 20, root, (0, 0, 0.2))], []
    for side, y in (("l", 0.11), ("r", -0.11)):
        parent, before = "trunk", root
        for index, (at, axis, limits) in enumerate(LEG):
            frame, zero = turned(Rotation.random(rng=rng)), rng.uniform(-1, 1) * (0.4 if index < 3 else 1.6)
            name = f"{side}foot" if index == 5 else f"{side}{index}"
            place = placement(np.add(at, (0, y * (index == 0), 0)), (0, 0, 0))
            mount = np.linalg.inv(before) @ place @ turned(Rotation.from_rotvec(zero * np.array(axis))) @ frame
            parts += [
                body(name, 1, frame, shapes=shapes if index == 5 else ()),
                f'<joint name="to_{name}" type="revolute"><parent link="{parent}"/><child link="{name}"/>'
                f'{origin(mount)}<axis xyz="{numbers(axis @ frame[:3, :3])}"/>'
                f'<limit lower="{limits[0] - zero}" upper="{limits[1] - zero}" effort="200" velocity="6"/></joint>',
            ]
            parent, before = name, frame
        feet.append(before)
    return f'<robot name="scrambled">{"".join(parts)}</robot>', root, feet


@pytest.mark.filterwarnings("ignore:Gimbal lock")
@pytest.mark.parametrize("seed", range(9))
def test_the_sole_of_a_random_foot_is_found_in_random_frames_and_at_random_zeros(init, tmp_path, seed):
    rng = np.random.default_rng(seed)
    center, size, shapes = random_foot(rng, tmp_path, ("box", "cleats", "shoe")[seed % 3])
    urdf, root, feet = scrambled_biped(rng, shapes)
    scenario, guesses = init(urdf)
    assert "CHECK" not in guesses
    for contact, frame in zip(scenario.contacts, feet, strict=True):
        assert frame @ placement(contact.position, contact.rpy) == pytest.approx(placement(center, (0, 0, 0)), abs=2e-4)
        assert np.all(contact.size <= size + 1e-6)
        assert contact.size == pytest.approx(size, abs=2e-4)
    assert_level_on_the_ground(scenario)
    assert placement((0, 0, 0), scenario.start.base_rpy) == pytest.approx(root, abs=1e-6)


@pytest.mark.parametrize(
    ("name", "size"),
    [("narrow_sole", (0.26, 0.028)), ("ankle_zero_outside_limits", (0.2, 0.09)), ("package_no_name", (0.2, 0.09))],
)
def test_a_sole_has_its_real_size_and_place(init, name, size):
    scenario, guesses = init(case(name))
    assert [(c.position, c.size, c.rpy) for c in scenario.contacts] == [((0.03, 0, -0.06), size, (0, 0, 0))] * 2
    assert "CHECK" not in guesses
    assert_level_on_the_ground(scenario)


def test_legs_with_no_ankle_roll_are_not_asked_to_move_sideways(init):
    assert init(case("narrow_sole"))[0].goal.offset[1] == 0


def test_a_square_shank_stands_on_its_lowest_edge(init):
    scenario, _ = init(case("mesh_from_package_root"))
    assert [(c.position, c.radius) for c in scenario.contacts] == [((-0.008, 0, -0.14), None)] * 4
    assert_level_on_the_ground(scenario)


def test_a_limit_that_is_far_too_wide_is_named_and_leaves_a_normal_stance(init):
    scenario, guesses = init(case("wide_joint_range"))
    assert "CHECK: The limits of 'fl_swing'" in guesses
    assert 0.3 < scenario.start.joints["fl_swing"] < 1.2
    assert 0.15 < scenario.start.base_position[2] < 0.25
    assert_level_on_the_ground(scenario)


def test_wheels_of_any_name_are_locked_and_stood_on_as_balls_at_their_hubs(init):
    scenario, _ = init(case("wheel_named_foot"))
    assert sorted(scenario.robot.locked) == ["fl_foot_joint", "fr_foot_joint", "hl_foot_joint", "hr_foot_joint"]
    for contact in scenario.contacts:
        assert [*contact.position, contact.radius] == pytest.approx([0, 0, 0, 0.04], abs=2e-4)
    assert_level_on_the_ground(scenario)


@pytest.mark.parametrize("mesh", [False, True], ids=["sphere", "mesh"])
def test_a_round_foot_is_a_ball(init, tmp_path, mesh):
    points = np.random.default_rng(0).normal(size=(1500, 3))
    ball = write_hull(tmp_path / "ball.obj", 0.02 * points / np.linalg.norm(points, axis=1)[:, None])
    foot = f'<origin xyz="0 0 -0.14"/><geometry>{ball if mesh else """<sphere radius="0.02"/>"""}</geometry>'
    shank = '<box size="0.016 0.016 0.14"/></geometry></collision>'
    urdf = Path(case("wide_joint_range")).read_text().replace(shank, f"{shank}<collision>{foot}</collision>")
    scenario, _ = init(urdf)
    for contact in scenario.contacts:
        assert [*contact.position, contact.radius] == pytest.approx([0, 0, -0.14, 0.02], abs=1.5e-3 * mesh)
    assert_level_on_the_ground(scenario)


def test_a_foot_that_touches_along_a_line_gets_a_narrow_sole_and_a_warning(init):
    lying = '<origin xyz="0.03 0 -0.04" rpy="0 1.5707963 0"/><geometry><cylinder radius="0.02" length="0.2"/>'
    scenario, guesses = init(biped().replace(f'<origin xyz="0.03 0 -0.04"/><geometry>{SOLE}', lying))
    assert (scenario.contacts[0].position, scenario.contacts[0].size) == ((0.03, 0, -0.06), (0.2, 0.01))
    assert "CHECK: On 'l5', 'r5': a very narrow sole" in guesses
    assert_level_on_the_ground(scenario)


def test_a_round_foot_on_a_full_leg_gets_no_sole_that_it_does_not_have(init):
    scenario, guesses = init(biped().replace(SOLE, '<sphere radius="0.03"/>'))
    assert [(contact.size, contact.radius) for contact in scenario.contacts] == [(None, 0.03)] * 2
    assert "CHECK: Two points" in guesses


def test_visual_shapes_give_the_sole_where_there_are_no_others(init):
    scenario, guesses = init(biped().replace("collision>", "visual>"))
    assert scenario.contacts[0].size == (0.24, 0.1)
    assert "its visual shapes" in guesses


def test_an_invented_sole_is_the_last_thing_said_and_is_marked_in_the_file(tmp_path, capsys):
    shape = f'<collision><origin xyz="0.03 0 -0.04"/><geometry>{SOLE}</geometry></collision>'
    (tmp_path / "robot.urdf").write_text(biped().replace(shape, ""))
    assert main(["init", str(tmp_path / "robot.urdf"), "--out", str(tmp_path / "s.yaml")]) == 0
    said = "CHECK: On 'l5', 'r5': a sole of the usual size, INVENTED"
    assert capsys.readouterr().out.splitlines()[-2].startswith(said)
    assert f"# {said}" in (tmp_path / "s.yaml").read_text()

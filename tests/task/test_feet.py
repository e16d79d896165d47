"""Declared contacts against the shapes of their links, and against what they stand on."""

import numpy as np
import pytest
from sample_robots import arm, biped, posed
from staircases import Staircase, saved

import contactreach_dart as cr
from contactreach_dart.task.feet import check_feet, support_warnings

BOX = '<box size="0.24 0.1 0.02"/>'
SOLE = {"link": "l5", "position": [0.03, 0, -0.05], "size": [0.24, 0.1], "friction": 0.7}
BALL = {"link": "l5", "position": [0.03, 0, -0.04], "radius": 0.03, "friction": 0.7}
SPHERE = '<sphere radius="0.03"/>'
PLATFORM = {"box": {"center": [0, 0, -0.05], "size": [1, 1, 0.1]}}


@pytest.fixture
def scenario(tmp_path):
    """A biped whose box feet are on z = 0, with one contact."""

    def load(contact, shape=BOX, changes=None, **keys):
        (tmp_path / "robot.urdf").write_text(biped().replace(BOX, shape))
        data = {
            "robot": {"urdf": str(tmp_path / "robot.urdf")},
            "contacts": {"left": contact},
            "start": {"base": {"position": [0, 0, 0.85]}},
            "output": {"center_of_mass": True},
            "goal": {"offset": [0, 0, -0.02]},
        }
        return cr.load_scenario(data | keys, changes or {})

    return load


def misfits(scenario):
    return check_feet(posed(scenario), scenario)


def warnings(scenario):
    return support_warnings(posed(scenario), scenario)


@pytest.mark.parametrize(
    "change",
    [{}, {"size": [0.1, 0.05]}, {"size": [0.25, 0.105]}, {"position": [0.03, 0, -0.052]}],
    ids=["exact", "smaller", "rounded up", "2 mm off"],
)
def test_a_rectangle_on_the_sole_fits(scenario, change):
    assert misfits(scenario(SOLE | change)) == []


@pytest.mark.parametrize(
    ("change", "fault"),
    [
        ({"size": [0.4, 0.1]}, "overhangs the sole by 0.08 m"),
        ({"size": [0.24, 0.14]}, "overhangs the sole by 0.02 m"),
        ({"position": [0, 0, -0.05]}, "overhangs the sole by 0.03 m"),
        ({"position": [0.03, 0, -0.07]}, "floats 0.02 m off"),
        ({"position": [0.03, 0, 0]}, "is sunk 0.05 m into"),
        ({"rpy": [0, 0.2, 0], "size": [0.2, 0.1]}, "is tilted by 0.2 rad"),
    ],
)
def test_a_rectangle_off_the_sole_is_named_with_the_one_that_fits(scenario, change, fault):
    (misfit,) = misfits(scenario(SOLE | change))
    assert misfit.contact == "left"
    for words in ("'left'", fault, "0.24 x 0.1 m at [0.03, 0, -0.05]", "robot.feet: declared"):
        assert words in misfit.sentence
    assert scenario(SOLE | change, changes=misfit.changes).contacts == scenario(SOLE).contacts


@pytest.mark.parametrize(
    ("contact", "fault"),
    [
        (SOLE, "have no sole there"),
        (BALL | {"radius": 0.05}, "floats 0.02 m off"),
        (BALL | {"radius": 0.01}, "is sunk 0.02 m into"),
        (BALL | {"position": [0.1, 0, -0.04]}, "0.07 m beside"),
    ],
)
def test_a_round_foot_is_answered_with_its_ball(scenario, contact, fault):
    (misfit,) = misfits(scenario(contact, SPHERE))
    assert fault in misfit.sentence
    assert scenario(contact, SPHERE, misfit.changes).contacts == scenario(BALL, SPHERE).contacts
    assert misfits(scenario(BALL, SPHERE)) == []


def test_a_point_inside_a_ball_misfits_only_where_the_height_of_its_support_matters(scenario):
    point = {key: value for key, value in BALL.items() if key != "radius"}
    assert misfits(scenario(point, SPHERE)) == []
    for keys in ({"gait": "walk"}, {"ground": 0.0}):
        assert [misfit.changes for misfit in misfits(scenario(point, SPHERE, **keys))] == [
            {"contacts.left.radius": 0.03}
        ]


def test_a_point_at_a_corner_of_a_sole_fits(scenario):
    assert misfits(scenario({"link": "l5", "position": [0.15, 0.05, -0.05], "friction": 0.7})) == []


def test_a_free_contact_is_held_against_the_nearest_surface(scenario):
    toe = {"link": "l5", "position": [0.15, 0, -0.04], "friction": 0.7, "touching": False}
    assert misfits(scenario(toe)) == []
    (misfit,) = misfits(scenario(toe | {"position": [0.2, 0, -0.04]}))
    assert "floats 0.05 m off" in misfit.sentence


def test_the_shapes_beyond_a_locked_joint_count_and_a_link_with_none_is_not_judged(scenario):
    above = SOLE | {"link": "l4", "size": [0.4, 0.1]}
    assert misfits(scenario(above)) == []
    assert len(misfits(scenario(above, changes={"robot.locked": ["l5_joint"]}))) == 1


def test_declared_feet_are_not_judged(scenario):
    assert misfits(scenario(SOLE | {"size": [0.4, 0.1]}, changes={"robot.feet": "declared"})) == []


def test_soles_that_are_too_long_for_a_real_humanoid_are_named_with_its_own():
    longer = {f"contacts.{name}.size": [0.4, 0.1] for name in ("left_foot", "right_foot")}
    found = misfits(cr.load_scenario("humanoid", longer))
    assert [misfit.contact for misfit in found] == ["left_foot", "right_foot"]
    mended = cr.load_scenario("humanoid", {**longer, **found[0].changes, **found[1].changes})
    assert np.all(np.abs(np.subtract(mended.contacts[0].size, (0.195, 0.12))) < 0.015)
    assert misfits(mended) == []


@pytest.mark.parametrize("name", ["draco", "humanoid", "quadruped"])
def test_the_bundled_scenarios_raise_no_alarm(name):
    assert (misfits(cr.load_scenario(name)), warnings(cr.load_scenario(name))) == ([], [])


@pytest.mark.parametrize(
    "keys",
    [
        {},
        {"ground": 0.0},
        {"ground": False},
        {"ground": False, "terrain": [PLATFORM]},
        {"ground": -1, "obstacles": [PLATFORM]},
    ],
)
def test_a_contact_on_something_gets_no_warning(scenario, keys):
    assert warnings(scenario(SOLE, **keys)) == []


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"ground": -0.1}, "0.1 m above the ground"),
        ({"ground": 0.05}, "0.05 m below the ground"),
        ({"ground": False, "terrain": [{"box": {"center": [2, 0, -0.05], "size": [1, 1, 0.1]}}]}, "on no terrain"),
    ],
)
def test_a_contact_with_nothing_under_it_is_named(scenario, keys, words):
    (warning,) = warnings(scenario(SOLE, **keys))
    assert "'left' has nothing under it" in warning
    assert words in warning
    assert warnings(scenario(SOLE | {"touching": False}, **keys)) == []


@pytest.mark.parametrize(("height", "words"), [(0.0, []), (0.004, ["inside the terrain"]), (-0.02, ["nothing under"])])
def test_a_start_is_held_against_the_face_of_a_scan_and_not_against_its_points(scenario, tmp_path, height, words):
    floor = saved(Staircase((-0.3, 0.3), width=0.6).cloud(), tmp_path, radius=0.001, center=[0, 0, height])
    found = warnings(scenario(SOLE, ground=False, terrain=[floor], gait="auto"))
    assert len(found) == len(words)
    assert all(word in warning for word, warning in zip(words, found, strict=True))


def test_a_ball_stands_on_its_lowest_point(scenario):
    assert warnings(scenario(BALL, SPHERE, ground=-0.02)) == []
    assert len(warnings(scenario(BALL, SPHERE, ground=0.01))) == 1


def test_a_fixed_base_is_asked_for_its_floor_until_the_scenario_says(tmp_path):
    (tmp_path / "arm.urdf").write_text(arm())
    data = {"robot": {"urdf": str(tmp_path / "arm.urdf"), "base": "fixed"}, "output": {"link": "fore"}}
    data["goal"] = {"offset": [0, 0, 0.1]}
    (warning,) = warnings(cr.load_scenario(data))
    assert "no floor" in warning
    assert [warnings(cr.load_scenario(data | {"ground": ground})) for ground in (0.0, False)] == [[], []]

import dataclasses

import numpy as np
import pytest

import contactreach_dart as cr
from contactreach_dart.model.meshes.stl import write_stl
from contactreach_dart.model.skeleton import build_skeleton
from contactreach_dart.simulation.checks.collisions import collision_faults

SIDE = 0.01  # m, the y of the side of the arm's bars
TETRAHEDRON = "v 0 0 0.05\nv 0.05 0 0\nv -0.05 0.05 0\nv -0.05 -0.05 0\nf 1 2 3\nf 1 3 4\nf 1 4 2\nf 2 4 3\n"


def faults(plan):
    return list(collision_faults(plan, build_skeleton(plan.robot, False), plan.position))


@pytest.fixture
def swing(hand_plan):
    """The arm turns down by 0.5 rad, so the hand's centre passes (0.73, 0, -0.19)."""
    return lambda **sections: hand_plan(hand_plan.arm(), {"shoulder": 0.5}, 0.2, **sections)


@pytest.mark.parametrize("kind", ["box", "sphere", "cylinder", "mesh", "points"])
def test_each_kind_of_obstacle_is_hit_only_where_it_is(swing, tmp_path, kind):
    (tmp_path / "rock.obj").write_text(TETRAHEDRON)
    np.savetxt(tmp_path / "scan.xyz", np.random.default_rng(0).uniform(-0.04, 0.04, (200, 3)))
    shape = {
        "box": {"size": [0.05, 0.05, 0.05], "rpy": [0.3, 0.2, 0.1]},
        "sphere": {"radius": 0.03},
        "cylinder": {"radius": 0.02, "length": 0.1, "rpy": [1.57, 0, 0]},
        "mesh": {"file": str(tmp_path / "rock.obj")},
        "points": {"file": str(tmp_path / "scan.xyz"), "radius": 0.005},
    }[kind]
    (hit,) = faults(swing(obstacles=[{kind: {"center": [0.73, 0, -0.19], **shape}}]))
    assert hit.text == "link 'hand' hit obstacles[0]" and 70 < hit.row < 100
    assert not faults(swing(obstacles=[{kind: {"center": [0.73, 0.07, -0.19], **shape}}]))


def test_a_collision_fails_the_replay(swing):
    result = cr.replay(swing(ground=-0.3))
    assert not result.passed and "link 'hand' hit the ground" in result.reason


def test_a_shape_that_starts_in_the_ground_may_go_no_deeper(hand_plan):
    """The lower arm's cylinder starts 5 mm deep, and is 0.45 m from the shoulder."""
    for sinks, expected in ((0.0005, []), (0.002, ["link 'lower' hit the ground, by 7.1 mm (6.0 mm is allowed)"])):
        plan = hand_plan(hand_plan.arm(), {"shoulder": sinks / 0.45}, 0.05, ground=-0.015)
        assert [fault.text for fault in faults(plan)] == expected


def test_a_link_may_not_start_in_an_obstacle_unless_it_carries_a_contact(swing):
    plan = swing(obstacles=[{"box": {"center": [0.75, 0, 0], "size": [0.1, 0.1, 0.1]}}])
    assert [fault.row for fault in faults(plan)] == [0]
    carrying = swing(contacts={"palm": {"link": "hand", "friction": 1}}, ground=False).scenario.contacts
    assert not faults(
        dataclasses.replace(plan, scenario=dataclasses.replace(plan.scenario, contacts=carrying, ground=False))
    )


def test_links_that_no_joint_connects_must_not_meet(hand_plan):
    links = hand_plan.arm().replace("0.26 0.02", "0.4 0.02")
    fold = {"elbow": 2.3, "wrist": 2.3}
    assert [fault.text for fault in faults(hand_plan(links, fold))] == ["link 'hand' hit link 'upper'"]
    assert not faults(hand_plan(links, {"wrist": 3.0})), "the hand folds through its parent"
    assert not faults(hand_plan(links, fold, robot={"self_collision": False}))
    assert not faults(hand_plan(links, {"elbow": 0.1}, start={"joints": fold})), "they touch at the start"


@pytest.mark.parametrize("kind", ["mesh", "points"])
def test_a_large_obstacle_is_hit_by_its_one_part_that_is_in_the_way(swing, tmp_path, kind):
    """A dense wall stands 1 mm beside the hand's path, and one triangle or point may stand out from it."""
    x, z = np.random.default_rng(0).uniform((0.62, -0.4), (0.9, 0.1), (25_000, 2)).T
    for name, stray, expected in (("clear", 0, []), ("stray", 1, ["link 'hand' hit obstacles[0]"])):
        points = np.vstack([np.column_stack([x, np.full_like(x, SIDE + 0.002), z]), *[(0.73, SIDE, -0.19)] * stray])
        if kind == "points":
            np.savetxt(file := tmp_path / f"{name}.xyz", points)
        else:
            offsets = np.array([(0, -1, 0), (2, 0, 0), (0, 0, 2)]) / 1000
            (file := tmp_path / f"{name}.stl").write_bytes(write_stl(points[:, None] + offsets))
        obstacle = {"file": str(file)} | ({"radius": 0.001} if kind == "points" else {})
        assert [fault.text for fault in faults(swing(obstacles=[{kind: obstacle}]))] == expected


def test_a_link_that_carries_a_contact_may_rest_on_all_of_a_cloud(swing, tmp_path):
    np.savetxt(tmp_path / "scan.xyz", [(0.75, SIDE, 0), (0.73, SIDE, -0.19)])
    plan = swing(obstacles=[{"points": {"file": str(tmp_path / "scan.xyz"), "radius": 0.001}}])
    assert faults(plan)
    carrying = swing(contacts={"palm": {"link": "hand", "friction": 1}}, ground=False).scenario.contacts
    assert not faults(
        dataclasses.replace(plan, scenario=dataclasses.replace(plan.scenario, contacts=carrying, ground=False))
    )

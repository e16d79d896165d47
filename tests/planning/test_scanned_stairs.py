"""A small biped climbs a staircase that is known only as a noisy point cloud."""

from dataclasses import replace

import numpy as np
import pytest
import shapely
from sample_robots import hinge, link
from staircases import Staircase, saved

import contactreach_dart as cr
from contactreach_dart.scenario.spec import Points

STAIRS = Staircase((-0.15, 0.1, 0.27, 0.5), rise=0.04, width=0.4)
SOLE = (0.08, 0.05)
FLOOR = -5e-4  # m; a start pose is never exactly on the floor of a scan


def biped():
    parts = [link("body", 3, "0 0 0.06", '<box size="0.08 0.12 0.08"/>')]
    bone, sole = '<box size="0.02 0.02 0.13"/>', f'<box size="{SOLE[0]} {SOLE[1]} 0.02"/>'
    for side, y in (("l", 0.05), ("r", -0.05)):
        chain = [
            ("yaw", f"0 {y} 0", "0 0 1", "0 0 0", ""),
            ("roll", "0 0 0", "1 0 0", "0 0 0", ""),
            ("thigh", "0 0 0", "0 1 0", "0 0 -0.09", bone),
            ("shin", "0 0 -0.18", "0 1 0", "0 0 -0.08", bone),
            ("ankle", "0 0 -0.18", "0 1 0", "0 0 0", ""),
            ("foot", "0 0 0", "1 0 0", "0 0 -0.02", sole),
        ]
        parent = "body"
        for name, place, axis, center, shape in chain:
            parts += [link(side + name, 0.15, center, shape), hinge(parent, side + name, place, axis, effort=20)]
            parent = side + name
    return f'<robot name="biped">{"".join(parts)}</robot>'


@pytest.fixture(scope="module")
def climb(tmp_path_factory):
    folder, bends = tmp_path_factory.mktemp("stairs"), {"thigh": -0.5, "shin": 1.0, "ankle": -0.5}
    (folder / "biped.urdf").write_text(biped())
    scenario = {
        "robot": {"urdf": str(folder / "biped.urdf")},
        "contacts": {
            side: {"link": f"{side}foot", "position": [0, 0, -0.03], "size": SOLE, "friction": 0.7} for side in "lr"
        },
        "start": {
            "base": {"position": [0, 0, 0.36 * np.cos(0.5) + 0.03 + FLOOR]},
            "joints": {f"{side}{name}_joint": bend for side in "lr" for name, bend in bends.items()},
        },
        "output": {"link": "body"},
        "goal": {"offset": [0.37, 0, 2 * STAIRS.rise]},
        "gait": "walk",
        "ground": False,
        "terrain": [saved(STAIRS.cloud(noise=0.003, spacing=0.007), folder)],
    }
    return cr.Planner(cr.load_scenario(scenario)).plan()


def test_a_scanned_staircase_is_climbed(climb):
    replay = cr.replay(climb)
    assert replay.passed, replay.reason
    assert replay.own_feet.passed
    assert replay.output[-1] - replay.output[0] == pytest.approx([0.37, 0, 0.08], abs=2e-3)


def test_every_foothold_is_wholly_on_a_true_tread(climb):
    corners, treads = np.array([[1, 1], [1, -1], [-1, -1], [-1, 1]]) * SOLE / 2, set()
    for foothold in (each for each in climb.footholds if each.start > 0):
        sole = corners @ foothold.frame[:3, :2].T + foothold.frame[:3, 3]
        treads.add(tread := round(sole[0, 2] / STAIRS.rise))
        assert sole[:, 2] == pytest.approx(tread * STAIRS.rise, abs=5e-4)
        assert STAIRS.tread(tread).contains(shapely.Polygon(sole[:, :2]))
    assert treads >= {1, 2}


def on(plan, points, folder):
    return replace(
        plan, scenario=replace(plan.scenario, terrain=(Points(saved(points, folder)["points"]["file"], 0.01),))
    )


def test_the_replay_falls_where_a_tread_was_not_scanned(climb, tmp_path):
    points = STAIRS.cloud(spacing=0.007)
    replay = cr.replay(on(climb, points[(points[:, 0] < 0.11) | (points[:, 0] > 0.26)], tmp_path))
    assert not replay.passed
    assert replay.slip > 0.01
    assert not replay.own_feet.passed


def test_the_replay_sees_a_foot_in_a_low_stone(climb, tmp_path):
    place = max(climb.footholds, key=lambda foothold: foothold.start).frame[:3, 3]
    stone = np.random.default_rng(0).normal(place + np.array([0, 0, 0.019]), 0.0005, (5, 3))
    replay = cr.replay(on(climb, np.vstack([STAIRS.cloud(spacing=0.007), stone]), tmp_path))
    assert "foot' hit terrain[0]" in replay.reason

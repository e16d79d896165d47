import itertools
import re
from pathlib import Path

import numpy as np
import open3d
import pytest
import trimesh
from independent import assert_sound, configurations, frames, pinocchio_model
from outcomes import plan_of, proven
from sample_robots import hexapod
from scipy.spatial.transform import Rotation
from small_robots import joint, link, write

import contactreach_dart as cr
from contactreach_dart.cli import main
from contactreach_dart.planning import search
from contactreach_dart.planning.cautions import SINGULAR_START, crossed_supports
from contactreach_dart.scenario.paths import resolve

UPPER_BODY = [f"arm_{side}_{n}_joint" for side in ("left", "right") for n in (5, 6, 7)] + [
    "head_1_joint",
    "head_2_joint",
]


def test_a_humanoid_reaches_on_one_foot():
    lean = {"leg_left_2_joint": -0.11, "leg_left_6_joint": 0.11, "leg_right_3_joint": -0.7, "leg_right_4_joint": 1.4}
    changes = {f"start.joints.{name}": angle for name, angle in lean.items()}
    plan = proven("humanoid", changes | {"contacts.right_foot": None, "robot.locked": UPPER_BODY})
    assert list(plan.wrenches) == ["left_foot"]


def test_a_humanoid_leans_on_a_wall_with_one_hand():
    wall = {"link": "arm_right_7_link", "position": [0, 0, -0.2], "normal": [-1, 0, 0], "friction": 0.6}
    changes = {"contacts.hand": wall, "start.joints.arm_right_4_joint": -1.5, "goal.offset": [0.15, 0, 0.1]}
    assert proven("humanoid", changes).wrenches["hand"][:, 0].max() < -0.5


def test_a_humanoid_squats_from_straight_knees():
    straight = {f"start.joints.leg_{side}_{n}_joint": 0 for side in ("left", "right") for n in (3, 4, 5)}
    changes = {"output": {"center_of_mass": True}, "goal.offset": [0, 0.02, -0.05], "robot.locked": UPPER_BODY}
    plan = proven("humanoid", straight | changes)
    assert plan.position[-1, plan.joint_names.index("leg_left_4_joint")] > 0.2


def test_a_singular_start_is_warned_of(planned, tmp_path):
    parts = [link("body", 5)]
    for side, y in (("left", 0.1), ("right", -0.1)):
        chain = ["body", f"{side}_thigh", f"{side}_shin", f"{side}_foot"]
        for (parent, child), at in zip(itertools.pairwise(chain), [(0, y, 0), (0, 0, -0.3), (0, 0, -0.3)], strict=True):
            parts += [joint(child, parent, child, at), link(child)]
    straight = {
        "robot": {"urdf": write(tmp_path, *parts)},
        "contacts": {side: {"link": f"{side}_foot", "size": [0.2, 0.1], "friction": 0.7} for side in ("left", "right")},
        "output": {"link": "body", "axes": ["z"]},
        "goal": {"offset": [0.1]},
        "planner": {"samples": 100},
    }
    with pytest.raises(cr.NoPlanError) as caught:
        cr.Planner(cr.load_scenario(straight)).plan()
    assert SINGULAR_START in caught.value.evidence.notes
    assert SINGULAR_START not in planned("quadruped").evidence.notes


def test_feet_on_slopes_steeper_than_friction_push_outward(planner_for):
    sides = {each.contact.name: np.sign(each.frame[1, 3]) for each in planner_for("quadruped").scene.contacts.supports}
    changes = {f"contacts.{name}.normal": [0, float(-side), 1] for name, side in sides.items()}
    plan = proven("quadruped", changes | {"ground": False})
    for name, side in sides.items():
        assert (side * plan.wrenches[name][:, 1]).max() < 0


def test_several_points_on_one_link_are_redundant_but_work():
    corners = {
        f"{x}{y}": [0.1 + 0.2 * i, 0.05 * j, -0.03] for i, x in ((1, "f"), (-1, "b")) for j, y in ((1, "l"), (-1, "r"))
    }
    contacts = {name: {"link": "foot", "position": at, "friction": 0.4} for name, at in corners.items()}
    assert len(proven("draco", {"contacts": contacts, "keep_out": []}).wrenches) == 4


def test_a_base_that_starts_upside_down_may_turn_past_a_right_angle(tmp_path):
    parts = link("body", 1), joint("waist", "body", "foot", (0, 0, 0.2), (0, 0, 1), span=3), link("foot", 3)
    scenario = {
        "robot": {"urdf": write(tmp_path, *parts)},
        "contacts": {"sole": {"link": "foot", "size": [0.4, 0.4], "rpy": [np.pi, 0, 0], "friction": 0.8}},
        "start": {"base": {"position": [0, 0, 0.2], "rpy": [np.pi, 0, 1]}},
        "output": {"link": "body", "position": [0.3, 0, 0], "axes": ["x", "y"]},
        "goal": {"position": [0.3 * float(np.cos(3.4)), 0.3 * float(np.sin(3.4))]},
    }
    first, last = Rotation.from_quat(proven(scenario, {}).base[[0, -1], 3:])
    assert (last * first.inv()).magnitude() == pytest.approx(2.4, abs=0.01)


def test_a_passive_joint_with_no_contact_swings_as_physics_has_it(tmp_path):
    cart = link("rail"), joint("slide", "rail", "cart", (0, 0, 1), (1, 0, 0), "prismatic"), link("cart", 3)
    rope = joint("swing", "cart", "load", (0, 0, 0)), link("load", 2, (0, 0, -0.4))
    scenario = {
        "robot": {"urdf": write(tmp_path, *cart, *rope), "base": "fixed", "passive": ["swing"]},
        "output": {"link": "load", "position": [0, 0, -0.4], "axes": ["x"]},
        "goal": {"offset": [0.2]},
    }
    assert np.abs(proven(scenario, {"planner.duration": 2.0}).position[:, 1]).max() > 0.01


@pytest.mark.parametrize("kind", ["mesh", "points"])
def test_a_mesh_or_a_point_cloud_changes_the_route(tmp_path, kind):
    clear = proven("arm", {"obstacles": [], "planner.samples": 1500, "planner.reach": "always"})
    ball = open3d.geometry.TriangleMesh.create_sphere(0.1, 12).translate(clear.output[[0, -1]].mean(0))
    file = str(tmp_path / "ball.ply")
    if kind == "mesh":
        open3d.io.write_triangle_mesh(file, ball)
    else:
        open3d.io.write_point_cloud(file, open3d.geometry.PointCloud(ball.subdivide_midpoint(2).vertices))
    obstacle = {kind: {"file": file} | ({"radius": 0.01} if kind == "points" else {})}
    plan = proven("arm", {"obstacles": [obstacle], "planner.samples": 1500})

    def nearest(points):
        return np.linalg.norm(points - ball.get_center(), axis=1).min()

    assert nearest(clear.evidence.route) < 0.1 < min(nearest(plan.evidence.route), nearest(plan.output))


def test_an_overconstrained_quadruped_moves_only_as_its_planar_legs_allow():
    legs, bent = {"FL": 1, "FR": 1, "HL": -1, "HR": -1}, {"HFE": 0.8, "KFE": -1.6}
    joints = {f"{leg}_{name}": sign * angle for leg, sign in legs.items() for name, angle in bent.items()}
    changes = {
        "robot.urdf": "package://example-robot-data/robots/solo_description/robots/solo.urdf",
        "start.joints": joints,
    }
    output = {"link": "base_link", "position": [0.1, 0.1, 0], "axes": ["x", "z"]}  # a yaw would help, to first order
    plan = proven("quadruped", changes | {"output": output, "goal.offset": [0.04, -0.03]})
    assert np.abs(plan.base[:, 5]).max() < 1e-5


def test_a_joints_whole_friction_counts_against_its_effort_limit(tmp_path):
    parts = (
        link("base"),
        joint("hinge", "base", "arm", (0, 0, 0), (0, 0, 1), effort=1, more='<dynamics friction="0.8"/>'),
    )
    scenario = {
        "robot": {"urdf": write(tmp_path, *parts, link("arm", 1, (0.3, 0, 0))), "base": "fixed"},
        "output": {"link": "arm", "position": [0.3, 0, 0], "axes": ["y"]},
        "goal": {"offset": [0.1]},
    }
    assert 0.9 < proven(scenario, {}).effort.max() <= 1


def test_where_output_cells_mislead_the_samples_poses_show_the_way(monkeypatch):
    monkeypatch.setattr(search, "ROUTES_PER_GRID", 1)
    monkeypatch.setattr(search.Search, "_with_reach", lambda *_: None)
    monkeypatch.setattr(search.Search, "_without_reach", lambda *_: None)
    plan = proven("arm", {"planner.samples": 1500})
    assert any("sampled poses" in note for note in plan.evidence.notes)


def test_a_link_that_crosses_the_plane_of_a_wall_is_warned_of(planner_for):
    assert not crossed_supports(planner_for("quadruped").scene, planner_for("quadruped").scene.contacts.probes)
    scene = cr.Planner(cr.load_scenario("quadruped", {"contacts.front_left.normal": [-1, 0, 0.3]})).scene
    forward = scene.robot.home + 0.1 * np.eye(len(scene.robot.home))[0]
    assert not crossed_supports(scene, scene.robot.home[None])
    assert "support of 'front_left'" in crossed_supports(scene, np.array([scene.robot.home, forward]))[0]


def test_a_free_foot_that_starts_on_the_ground_goes_no_deeper():
    plan = plan_of(Path(__file__).parent / "cases" / "foot_through_floor.yaml")
    assert_sound(plan, stride=25)
    model = pinocchio_model(plan.scenario)
    q = configurations(model, plan.joint_names, plan.position, plan.base)
    mesh = resolve("package://example-robot-data/robots/go2_description/collisions/foot_convex.stl", Path(), {})
    upward = frames(model, q, "FL_foot")[:, 2]
    heights = (upward[:, :3] @ trimesh.load(mesh).vertices.T).min(1) + upward[:, 3]
    assert heights.min() > heights[0] - 1e-4


def test_placeholder_inertias_give_a_slow_plan_and_a_warning(tmp_path):
    (tmp_path / "robot.urdf").write_text(re.sub(r'(i(xx|yy|zz))="[^"]*"', r'\1="20"', hexapod()))
    assert main(["init", str(tmp_path / "robot.urdf"), "--out", str(tmp_path / "robot.yaml")]) == 0
    plan = plan_of(tmp_path / "robot.yaml", {"goal": {"offset": [0, 0, -0.005]}, "planner.pace": "brisk"})
    assert plan.duration > 1 and any("inertia" in warning for warning in plan.robot.warnings)

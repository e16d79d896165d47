import numpy as np
import pytest
import yaml
from sample_robots import arm, biped, hexapod, link, posed

import contactreach_dart as cr
from contactreach_dart.cli import main
from contactreach_dart.model.pose import movable_joints, support_frame, surface_frame

REAL = "package://example-robot-data/robots"


@pytest.mark.parametrize(
    ("robot", "feet", "flat"),
    [
        (hexapod(), 6, False),
        (biped(), 2, True),
        (f"{REAL}/laikago_description/urdf/laikago.urdf", 4, False),
        (f"{REAL}/human_description/robots/human.urdf", 2, True),
    ],
    ids=["hexapod", "biped", "no SRDF", "y up"],
)
def test_a_searched_stance_is_level_balanced_and_free_to_move(init, robot, feet, flat):
    scenario, _ = init(robot)
    skeleton = posed(scenario)
    supports = np.array([surface_frame(support_frame(skeleton, contact), contact) for contact in scenario.contacts])
    assert [bool(contact.size) for contact in scenario.contacts] == [flat] * feet
    assert supports[:, 2, 2:] == pytest.approx(np.tile([1, 0], (feet, 1)), abs=3e-4)
    assert skeleton.getCOM()[:2] == pytest.approx(supports[:, :2, 3].mean(axis=0), abs=0.01)
    assert scenario.start.base_position[2] > 0.05
    assert all(
        joint.getPositionLowerLimit(0) + 0.02 < joint.getPosition(0) < joint.getPositionUpperLimit(0) - 0.02
        for joint in movable_joints(skeleton).values()
    )
    for contact in scenario.contacts:
        jacobian = skeleton.getWorldJacobian(skeleton.getBodyNode(contact.link), np.array(contact.position))
        assert np.linalg.svd(jacobian[0 if flat else 3 :, 6:], compute_uv=False)[-1] > 0.005
    assert np.linalg.norm(scenario.goal.offset) > 0.01


def test_legs_that_are_alike_bend_alike(init):
    joints = init(hexapod())[0].start.joints
    assert np.ptp([joints[f"tibia{n}_joint"] for n in range(6)]) < 0.05
    assert joints["tibia0_joint"] > 0.5


def test_a_sole_is_the_underside_of_the_foot(init):
    contact = init(biped())[0].contacts[0]
    assert (contact.link, contact.position, contact.size) == ("l5", (0.03, 0, -0.05), (0.24, 0.1))


@pytest.mark.parametrize("robot", [biped(), arm()], ids=["biped", "arm"])
def test_the_scenario_plans_and_replays_as_it_stands(init, robot):
    assert cr.replay(cr.Planner(init(robot)[0]).plan()).passed


def test_a_humanoid_whose_head_is_a_point_mass_stands_on_its_own_feet(init):
    result = cr.replay(cr.Planner(init(f"{REAL}/icub_description/robots/icub.urdf")[0]).plan())
    assert result.passed and result.own_feet.goal_error < 1e-3


def test_an_arm_starts_with_its_elbow_up_and_says_how_its_end_is_turned(init):
    scenario, guesses = init(f"{REAL}/ur_description/urdf/ur10_robot.urdf")
    assert scenario.start.joints["elbow_joint"] > 0
    z_axis = posed(scenario).getBodyNode("tool0").getWorldTransform().matrix()[:3, 2]
    assert f"and {z_axis.round(2).tolist()}." in guesses
    plan = cr.Planner(scenario).plan({"position": [0.7, 0.3, 0.1], "rpy": [np.pi, 0, 0]})
    assert np.ptp(plan.position[:, plan.joint_names.index("shoulder_pan_joint")]) < 0.5


def test_an_srdf_gives_the_pose_and_an_installed_robot_is_named_by_its_package(init):
    scenario, guesses = init(urdf := f"{REAL}/a1_description/urdf/a1.urdf")
    assert (scenario.robot.urdf, scenario.robot.packages) == (urdf, {})
    assert "'standing' of a1.srdf" in guesses
    assert scenario.start.joints["FL_calf_joint"] == pytest.approx(-1.81, abs=0.05)


def test_an_arm_is_fixed_with_its_fingers_locked_and_their_mimic_written_out(init):
    scenario, _ = init(f"{REAL}/panda_description/urdf/panda_collision.urdf")
    assert (scenario.robot.floating, scenario.robot.locked) == (False, ("panda_finger_joint1",))
    assert scenario.output.link == "panda_hand_tcp"
    assert scenario.start.joints["panda_finger_joint2"] == scenario.start.joints["panda_finger_joint1"]


def test_a_planar_arm_starts_bent_and_has_two_output_axes(init):
    scenario, _ = init(arm())
    assert scenario.output.axes == (0, 2)
    assert abs(scenario.start.joints["fore_joint"]) > 0.1


def test_a_damaged_srdf_is_passed_over(init, tmp_path):
    (tmp_path / "robot.srdf").write_text("<robot>")
    assert "robot.srdf:1" in init(arm())[1]


def test_limits_that_allow_nothing_are_replaced_aloud(init):
    scenario, guesses = init(arm(limits=(0, 0)))
    assert scenario.robot.limits["upper_joint"].position == (-3.14, 3.14)
    assert "real range" in guesses
    scenario, guesses = init(arm(limits=(-0.1, 0.1), effort=1), "weak.yaml")
    assert scenario.robot.limits["upper_joint"].effort == 8
    assert "'upper_joint' holds no pose" in guesses


@pytest.mark.parametrize(
    ("written", "name"),
    [("no", "no"), ("1e3", "1e3"), ("a: #b", "a: #b"), ("&quot;x\\n", '"x\\n'), ("*é🦿", "*é🦿")],
)
def test_odd_names_stay_text(init, tmp_path, written, name):
    scenario, _ = init(arm(second=written), name="~odd: #1.urdf", out="scenario.yaml")
    assert scenario.output.link == name
    assert f"{name}_joint" in yaml.safe_load((tmp_path / "scenario.yaml").read_text("utf-8"))["start"]["joints"]
    assert posed(scenario).getBodyNode(name)


def test_paths_and_packages_hold_from_the_scenarios_folder(init, tmp_path):
    (tmp_path / "kit").mkdir()
    (tmp_path / "kit/a.obj").write_text(
        "v 0 0 0\nv 0.1 0 0\nv 0 0.1 0\nv 0 0 0.1\nf 1 3 2\nf 1 2 4\nf 2 3 4\nf 3 1 4\n"
    )
    scenario, _ = init(arm(shape='<mesh filename="package://kit/a.obj"/>'), "a/b/s.yaml", "kit/arm.urdf")
    assert (scenario.robot.urdf, scenario.robot.packages) == ("../../kit/arm.urdf", {"kit": "../../kit"})


def test_an_existing_file_is_never_overwritten(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "robot.urdf").write_text(arm())
    (tmp_path / "robot.yaml").write_text("mine")
    assert main(["init", "robot.urdf"]) == 2
    assert "--out" in capsys.readouterr().err
    assert (tmp_path / "robot.yaml").read_text() == "mine"


def test_a_robot_that_cannot_move_is_refused(tmp_path, capsys):
    (tmp_path / "brick.urdf").write_text(f"<robot>{link('brick', 1)}</robot>")
    assert main(["init", str(tmp_path / "brick.urdf"), "--out", str(tmp_path / "s.yaml")]) == 2
    assert "no movable joint" in capsys.readouterr().err
    assert not (tmp_path / "s.yaml").exists()


def test_a_lone_joint_named_hand_is_a_wrist(init):
    scenario, _ = init(arm().replace("fore_joint", "hand_joint"))
    assert "hand_joint" not in scenario.robot.locked
    assert scenario.output.link == init(arm(), out="other.yaml")[0].output.link

import numpy as np
import pinocchio as pin
import pytest
from independent import configurations, link_pose, pinocchio_model

import contactreach_dart as cr
from contactreach_dart.planning.budget import Budget
from contactreach_dart.planning.reach.resting import resting_poses
from contactreach_dart.planning.reach.stability import Stability


def rest(planner, count):
    return resting_poses(
        planner.scene,
        planner.in_place.statics,
        planner.in_place.held[0],
        0.0,
        count,
        np.random.default_rng(0),
        Budget(),
    )


def test_a_leg_s_margin_is_the_push_that_slides_or_tips_it_and_the_region_ends_where_that_is_zero(planner_for):
    robot, scene = planner_for("draco").robot, planner_for("draco").scene
    (poses, margins), model = rest(planner_for("draco"), 700), pinocchio_model(scene.scenario)
    data, levers = model.createData(), []
    for q in poses:
        pin.framesForwardKinematics(model, data, q)
        levers.append(pin.centerOfMass(model, data, q) - link_pose(model, data, "foot", (0.1, 0, -0.03)).translation)
    ahead, _, height = np.transpose(levers)
    expected = robot.weight * np.minimum(0.4, (0.2 - np.abs(ahead)) / height)
    assert np.abs(margins - expected).max() < 0.01
    assert -0.2 <= ahead.min() < -0.195 and 0.195 < ahead.max() <= 0.2
    assert (poses[0] == robot.home).all() and scene.regions.clearance(scene.outputs(poses)).min() > 0


def test_an_arm_s_margin_is_the_push_on_its_tool_that_brings_a_motor_to_its_limit(planner_for):
    robot, scene = planner_for("arm").robot, planner_for("arm").scene
    (poses, margins), model = rest(planner_for("arm"), 100), pinocchio_model(scene.scenario)
    data, angles = model.createData(), np.arange(4) * np.pi / 4
    sides = np.vstack([np.column_stack([np.cos(angles), np.sin(angles), 0 * angles]), [0, 0, 1]])
    for q, margin in zip(configurations(model, robot.joints.names, robot.joint_positions(poses)), margins, strict=True):
        spare = model.effortLimit - np.abs(pin.computeGeneralizedGravity(model, data, q))
        jacobian = pin.computeFrameJacobian(model, data, q, model.getFrameId("tool0"), pin.LOCAL_WORLD_ALIGNED)
        assert margin == pytest.approx(1 / (np.abs(sides @ jacobian[:3]) / spare).max(), rel=1e-4)
    assert len(poses) > 30 and scene.collision.free(robot.transforms(poses)).all()


def test_four_feet_share_a_push_until_all_of_them_slide():
    slippery = {f"contacts.{end}_{side}.friction": 0.1 for end in ("front", "hind") for side in ("left", "right")}
    planner = cr.Planner(cr.load_scenario("quadruped", slippery))
    share = (
        Stability(planner.scene, planner.in_place.statics, 0.0).margins(planner.robot.home[None])[0]
        / planner.robot.weight
    )
    assert share == pytest.approx(0.1 * np.cos(np.pi / 12), rel=1e-3)  # the flats of the twelve-sided cones

import numpy as np
import pinocchio as pin
import pytest
from independent import configurations, link_pose, pinocchio_model

import contactreach_dart as cr
from contactreach_dart.model.manifold import Manifold
from contactreach_dart.planning.budget import Budget
from contactreach_dart.planning.holding import hold_start
from contactreach_dart.planning.reachability.resting import resting_poses
from contactreach_dart.planning.reachability.stability import Stability
from contactreach_dart.planning.scene import Scene


def rest(robot, count):
    scene = Scene(Manifold(robot))
    return resting_poses(scene, hold_start(scene)[0], 0.0, count, np.random.default_rng(0), Budget())


def test_a_leg_s_margin_is_the_push_that_slides_or_tips_it_and_the_region_ends_where_that_is_zero(planner_for):
    robot = planner_for("draco").robot
    (poses, margins), model = rest(robot, 700), pinocchio_model(robot.scenario)
    data, levers = model.createData(), []
    for q in poses:
        pin.framesForwardKinematics(model, data, q)
        levers.append(pin.centerOfMass(model, data, q) - link_pose(model, data, "foot", (0.1, 0, -0.03)).translation)
    ahead, _, height = np.transpose(levers)
    expected = robot.weight * np.minimum(0.4, (0.2 - np.abs(ahead)) / height)
    assert np.abs(margins - expected).max() < 0.01
    assert -0.2 <= ahead.min() < -0.195 and 0.195 < ahead.max() <= 0.2
    assert (poses[0] == robot.start).all() and Scene(Manifold(robot)).regions.clearance(robot.outputs(poses)).min() > 0


def test_an_arm_s_margin_is_the_push_on_its_tool_that_brings_a_motor_to_its_limit(planner_for):
    robot = planner_for("arm").robot
    (poses, margins), model = rest(robot, 100), pinocchio_model(robot.scenario)
    data, angles = model.createData(), np.arange(4) * np.pi / 4
    sides = np.vstack([np.column_stack([np.cos(angles), np.sin(angles), 0 * angles]), [0, 0, 1]])
    for q, margin in zip(configurations(model, robot.joints.names, robot.joint_positions(poses)), margins, strict=True):
        spare = model.effortLimit - np.abs(pin.computeGeneralizedGravity(model, data, q))
        jacobian = pin.computeFrameJacobian(model, data, q, model.getFrameId("tool0"), pin.LOCAL_WORLD_ALIGNED)
        assert margin == pytest.approx(1 / (np.abs(sides @ jacobian[:3]) / spare).max(), rel=1e-4)
    assert len(poses) > 30 and robot.collision.free(robot.transforms(poses)).all()


def test_four_feet_share_a_push_until_all_of_them_slide():
    slippery = {f"contacts.{end}_{side}.friction": 0.1 for end in ("front", "hind") for side in ("left", "right")}
    robot = cr.Planner(cr.load_scenario("quadruped", slippery)).robot
    share = Stability(robot, 0.0).margins(robot.start[None])[0] / robot.weight
    assert share == pytest.approx(0.1 * np.cos(np.pi / 12), rel=1e-3)  # the flats of the twelve-sided cones

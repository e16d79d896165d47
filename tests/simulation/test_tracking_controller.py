import dataclasses

import dartpy as dart
import numpy as np
import pytest

import contactreach_dart as cr
from contactreach_dart.model.skeleton import build_skeleton
from contactreach_dart.simulation.controller import default_gains
from contactreach_dart.simulation.world import add_supports, create_world, set_start_pose
from contactreach_dart.simulation.wrenches import read_wrenches


def own_world(plan, skeleton, step=0.001, supports=True):
    world = create_world(step)
    world.addSkeleton(skeleton)
    set_start_pose(plan, skeleton)
    if supports:
        add_supports(plan, skeleton, world)
    return world


def add_box(body, size, height):
    node = body.createShapeNode(dart.dynamics.BoxShape(size))
    node.setRelativeTranslation([0, 0, height])
    node.createCollisionAspect()
    node.createDynamicsAspect()


def box_floor(top):
    floor = dart.dynamics.Skeleton("floor")
    add_box(floor.createWeldJointAndBodyNodePair()[1], [2, 2, 0.1], top - 0.05)
    return floor


def drive(plan, skeleton, world, until):
    controller = cr.TrackingController(plan, skeleton)
    while world.getTime() < until:
        controller.apply(world.getTime())
        world.step()


def joint_error(plan, skeleton):
    return np.abs([skeleton.getJoint(name).getPosition(0) for name in plan.joint_names] - plan.position[-1]).max()


@pytest.mark.parametrize("step", [0.00025, 0.005])
def test_draco_from_darts_loader_reaches_and_holds_its_goal_at_any_time_step(draco_plan, draco_urdf, step):
    skeleton = dart.utils.DartLoader().parseSkeleton(str(draco_urdf(1)))
    world = own_world(draco_plan, skeleton, step)
    drive(draco_plan, skeleton, world, draco_plan.duration + 1000 * step)
    assert joint_error(draco_plan, skeleton) < 0.005 and np.abs(skeleton.getVelocities()).max() < 0.01
    wrench = read_wrenches(draco_plan, skeleton, world)["sole"]
    assert wrench[:3] == pytest.approx([0, 0, 9.81 * skeleton.getMass()], abs=0.5)


@pytest.mark.parametrize("name", ["quadruped", "humanoid"])
def test_a_floating_robot_holds_its_last_pose_at_a_coarse_time_step(planned, name):
    plan = planned(name)
    skeleton = build_skeleton(plan.robot, True)
    for body in skeleton.getBodyNodes():
        body.removeAllShapeNodes()
    drive(plan, skeleton, own_world(plan, skeleton, 0.005), plan.duration + 1.5)
    assert joint_error(plan, skeleton) < 0.02
    assert skeleton.getPositions()[3:6] == pytest.approx(plan.base[-1, :3], abs=0.005)


@pytest.mark.parametrize("step", [0.001, 0.005])
def test_a_light_foot_in_the_air_does_not_diverge(draco_plan, step):
    skeleton = build_skeleton(draco_plan.robot, False)
    world = own_world(draco_plan, skeleton, step, supports=False)
    drive(draco_plan, skeleton, world, 1.0)
    assert np.abs(skeleton.getVelocities()).max() < 100


def test_saved_gains_are_used_and_missing_ones_follow_the_inertia(hand_plan):
    plan = hand_plan(hand_plan.arm(), {})
    skeleton = build_skeleton(plan.robot, False)
    own_world(plan, skeleton, step=1e-8)
    skeleton.setPositions([0.001, 0.001, 0.0])
    skeleton.setVelocities([0.1, 0.0, 0.0])
    applied = cr.TrackingController(dataclasses.replace(plan, gains={"shoulder": (200, 3)}), skeleton).apply(0.1)
    elbow_stiffness = default_gains(plan)["elbow"][0]
    assert applied - plan.effort[100] == pytest.approx([-0.5, -0.001 * elbow_stiffness, 0], abs=1e-4)
    assert skeleton.getForces() == pytest.approx(applied)
    assert elbow_stiffness == pytest.approx(30**2 * skeleton.getMassMatrix()[1, 1], rel=1e-3)


def test_joints_are_matched_by_name_and_others_are_left_alone(hand_plan):
    extra = hand_plan.link("flag", 1) + hand_plan.joint("a_flag", "base", "flag", "0 0 1")
    skeleton = build_skeleton(hand_plan(extra + hand_plan.arm(), {}, 0.01).robot, False)
    plan = hand_plan(hand_plan.arm(), {"shoulder": 0.3, "wrist": -0.4})
    assert skeleton.getJoint("shoulder").getIndexInSkeleton(0) != 0
    drive(plan, skeleton, own_world(plan, skeleton), 0.4)
    assert joint_error(plan, skeleton) < 1e-3
    skeleton.getJoint("a_flag").setForce(0, 7.0)
    cr.TrackingController(plan, skeleton).apply(0.0)
    assert skeleton.getJoint("a_flag").getForce(0) == 7.0


def test_the_first_pose_is_held_before_the_start(hand_plan):
    plan = hand_plan(hand_plan.arm(), {"shoulder": 0.3})
    skeleton = build_skeleton(plan.robot, False)
    own_world(plan, skeleton)
    assert cr.TrackingController(plan, skeleton).apply(-1.0) == pytest.approx(skeleton.getGravityForces())


@pytest.mark.parametrize("floor_first", [False, True])
def test_wrenches_are_read_on_the_users_own_floor(stand, floor_first):
    plan = stand(swing=0)
    skeleton, floor = build_skeleton(plan.robot, True), box_floor(-0.099)
    add_box(skeleton.getBodyNode("block"), [0.3, 0.2, 0.2], 0)
    world = create_world(0.001)
    world.setCollisionDetector(dart.collision.DARTCollisionDetector())
    for each in (floor, skeleton) if floor_first else (skeleton, floor):
        world.addSkeleton(each)
    drive(plan, skeleton, world, 0.05)
    assert read_wrenches(plan, skeleton, world)["sole"] == pytest.approx(plan.wrenches["sole"][0], abs=0.1)


@pytest.mark.parametrize("overlap", [0, 1e-4, 5e-4])
def test_draco_reaches_its_goal_on_a_plain_floor(draco_plan, overlap):
    skeleton = build_skeleton(draco_plan.robot, False)
    world = own_world(draco_plan, skeleton, supports=False)
    world.addSkeleton(box_floor(skeleton.getBodyNode("foot").getWorldTransform().translation()[2] - 0.03 + overlap))
    drive(draco_plan, skeleton, world, draco_plan.duration + 0.3)
    end = skeleton.getBodyNode("body").getWorldTransform().translation()[[0, 2]]
    assert np.linalg.norm(end - draco_plan.output[-1]) < 0.008


def test_the_body_stays_upright_when_a_jolt_leaves_the_foot_at_a_tilt(draco_plan):
    skeleton = build_skeleton(draco_plan.robot, False)
    world = own_world(draco_plan, skeleton, supports=False)
    controller, foot = cr.TrackingController(draco_plan, skeleton), skeleton.getBodyNode("foot")
    controller.apply(0.0)
    ankle = skeleton.getJoint("ankle")
    ankle.setPosition(0, ankle.getPosition(0) + 0.03)
    ankle.setVelocity(0, 1.0)
    add_supports(draco_plan, skeleton, world)
    while world.getTime() < draco_plan.duration + 0.5:
        controller.apply(world.getTime())
        world.step()
    assert foot.getWorldTransform().rotation()[0, 2] == pytest.approx(0.03, abs=0.003)
    pitch = draco_plan.position[-1, draco_plan.joint_names.index("base_pitch")]
    assert skeleton.getJoint("base_pitch").getPosition(0) == pytest.approx(pitch, abs=0.005)


def test_misuse_is_refused_with_a_remedy(stand):
    plan = stand()
    with pytest.raises(cr.InputError, match="base is floating"):
        cr.TrackingController(plan, build_skeleton(plan.robot, False))
    skeleton = build_skeleton(plan.robot, True)
    world = own_world(plan, skeleton)
    with pytest.raises(cr.InputError, match="already has a support"):
        add_supports(plan, skeleton, world)
    with pytest.raises(cr.InputError, match="Did you mean 'sole'"):
        cr.replay(plan, friction={"sol": 1.0})
    with pytest.raises(cr.InputError, match=r"gains\.neck"):
        cr.TrackingController(dataclasses.replace(plan, gains={"neck": (-1.0, 0.0)}), skeleton)
    skeleton.getJoint("neck").setActuatorType(dart.dynamics.ActuatorType.SERVO)
    with pytest.raises(cr.InputError, match="'neck' takes no torque"):
        cr.TrackingController(plan, skeleton)


def test_feet_that_creep_apart_are_not_squeezed_back_with_the_full_gains(hand_plan):
    links = hand_plan.link("hand", 5)
    for side, x in (("front", 0.2), ("back", -0.2)):
        links += hand_plan.link(side, 0.5, "0 0 -0.15") + hand_plan.joint(side, "hand", side, f"{x} 0 0")
    feet = {side: {"link": side, "position": [0, 0, -0.3], "friction": 1} for side in ("front", "back")}
    plan = hand_plan(links, {}, 0.01, {"base": "floating"}, contacts=feet)
    plan = dataclasses.replace(plan, gains=dict.fromkeys(feet, (100.0, 0.0)))
    skeleton = build_skeleton(plan.robot, True)
    own_world(plan, skeleton, step=1e-8)
    for errors, share in (([0.001, 0.001], 1.0), ([0.001, -0.001], 0.05)):
        skeleton.setPositions([0] * 6 + errors)
        added = cr.TrackingController(plan, skeleton).apply(0.0) - plan.effort[0]
        assert added == pytest.approx(-100 * share * np.array(errors), rel=0.01)


def test_a_mimic_joint_from_darts_loader_is_left_to_dart(hand_plan):
    links = hand_plan.arm(wrist='<mimic joint="elbow" multiplier="-2" offset="0.1"/>')
    plan = hand_plan(links, {"elbow": 0.3, "wrist": -0.6})
    fixed = '<link name="world"/><joint name="mount" type="fixed"><parent link="world"/><child link="base"/></joint>'
    skeleton = dart.utils.DartLoader().parseSkeletonString(f'<robot name="small">{fixed}{links}</robot>', "")
    assert skeleton.getJoint("wrist").getActuatorType() == dart.dynamics.ActuatorType.MIMIC
    drive(plan, skeleton, own_world(plan, skeleton), 0.8)
    assert joint_error(plan, skeleton) < 0.01


@pytest.mark.parametrize(("rocking", "softened"), [(0.02, False), (0.2, True)])
def test_an_ankle_is_driven_softly_as_soon_as_its_foot_rocks(draco_plan, rocking, softened):
    """The gains that hold the body up would make a light foot rattle on its edge."""
    skeleton, column = build_skeleton(draco_plan.robot, False), draco_plan.joint_names.index("ankle")
    own_world(draco_plan, skeleton)
    skeleton.getJoint("ankle").setVelocity(0, rocking)
    damping = (draco_plan.effort[0] - cr.TrackingController(draco_plan, skeleton).apply(0.0))[column] / rocking
    assert (damping < 0.1 * default_gains(draco_plan)["ankle"][1]) == softened

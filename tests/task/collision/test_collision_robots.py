"""Real robots, against Pinocchio's check on their true meshes."""

import functools
import itertools
import sysconfig
from pathlib import Path
from types import SimpleNamespace

import coal
import numpy as np
import pinocchio as pin
import pytest

from contactreach_dart.model.pose import movable_joints, set_start
from contactreach_dart.model.skeleton import build_skeleton
from contactreach_dart.model.urdf import load_description
from contactreach_dart.scenario import load_scenario
from contactreach_dart.task.collision.model import CollisionModel

SHARE = Path(sysconfig.get_path("purelib")) / "cmeel.prefix/share"
LEGS = {f"{leg}_{joint}": angle for leg in ("FL", "FR", "HL", "HR") for joint, angle in (("HFE", 0.8), ("KFE", -1.6))}
ARMS = {"arm_left_1_joint": 0.26, "arm_left_2_joint": 0.17, "arm_right_1_joint": -0.26, "arm_right_2_joint": -0.17}
ROBOTS = {  # file, start, an obstacle's centre, and how far the joints stray in rad
    "ur5": (
        "ur_description/urdf/ur5_robot.urdf",
        {"shoulder_lift_joint": -1.3, "elbow_joint": 1.7},
        [0.5, 0.4, 0.3],
        0.8,
    ),
    "solo": ("solo_description/robots/solo12.urdf", LEGS, [0.0, 0.36, -0.1], 0.7),
    "anymal": ("anymal_c_simple_description/urdf/anymal.urdf", {}, [0.0, 0.5, -0.4], 0.4),
    "talos": ("talos_data/robots/talos_reduced.urdf", ARMS, [0.35, -0.3, 0.0], 0.1),
}


@functools.cache
def load(name):
    file, start, center, spread = ROBOTS[name]
    urdf = str(SHARE / "example-robot-data/robots" / file)
    description = load_description(urdf, Path.cwd(), {})
    skeleton = build_skeleton(description, floating=False)
    scenario = load_scenario(
        {
            "robot": {"urdf": urdf, "base": "fixed"},
            "start": {"joints": start},
            "output": {"center_of_mass": True},
            "goal": {"offset": [0, 0, 0.01]},
            "obstacles": [{"box": {"center": center, "size": [0.2, 0.2, 0.2]}}],
            "planner": {"clearance": 3e-4},  # Solo's legs truly pass within a millimetre of its body
        }
    )
    set_start(skeleton, scenario.start, description.mimics)
    model = CollisionModel(skeleton, scenario, description)
    start = skeleton.getPositions().copy()
    return SimpleNamespace(model=model, skeleton=skeleton, start=start, urdf=urdf, center=center, spread=spread)


def transforms(robot, poses):
    links = [robot.skeleton.getBodyNode(index) for index in range(robot.skeleton.getNumBodyNodes())]
    rows = []
    for pose in poses:
        robot.skeleton.setPositions(pose)
        rows.append([link.getWorldTransform().matrix()[:3] for link in links])
    return np.array(rows)


def random_poses(robot, count, seed=0):
    return robot.start + robot.spread * np.random.default_rng(seed).standard_normal((count, len(robot.start)))


def truly_free(robot, poses):
    model = pin.buildModelFromUrdf(robot.urdf)
    shapes = pin.buildGeomFromUrdf(model, robot.urdf, pin.COLLISION, package_dirs=[str(SHARE)])
    links, where = shapes.ngeoms, pin.SE3(np.eye(3), np.array(robot.center))
    shapes.addGeometryObject(pin.GeometryObject("box", 0, 0, where, coal.Box(0.2, 0.2, 0.2)))
    joints = [shape.parentJoint for shape in shapes.geometryObjects]
    for a, b in itertools.combinations(range(links + 1), 2):
        joined = joints[a] in (joints[b], model.parents[joints[b]]) or joints[b] == model.parents[joints[a]]
        if b == links or not joined:
            shapes.addCollisionPair(pin.CollisionPair(a, b))
    order = [movable_joints(robot.skeleton)[name].getIndexInSkeleton(0) for name in list(model.names)[1:]]
    data, shape_data = model.createData(), shapes.createData()

    def touching(pose):
        pin.computeCollisions(model, data, shapes, shape_data, pose[order], False)
        return np.array([result.isCollision() for result in shape_data.collisionResults])

    exempt = touching(robot.start)
    return np.array([not (touching(pose) & ~exempt).any() for pose in poses])


@pytest.fixture(params=ROBOTS)
def robot(request):
    return load(request.param)


def test_the_start_has_room(robot):
    assert robot.model.near(transforms(robot, [robot.start]), 0.05).smallest_gap > 1e-4


def test_a_free_pose_is_free_for_the_true_meshes_and_few_are_lost(robot):
    poses = random_poses(robot, 80)
    free, truth = robot.model.free(transforms(robot, poses)), truly_free(robot, poses)
    assert 5 < truth.sum() < 75
    assert not (free & ~truth).any()
    assert free.sum() > 0.7 * truth.sum()


def test_a_row_is_free_exactly_if_no_gap_is_negative(robot):
    rows = transforms(robot, random_poses(robot, 60))
    assert set(robot.model.near(rows, 0.0).row) == set(np.flatnonzero(~robot.model.free(rows)))


def test_links_can_be_given_a_shorter_range_than_obstacles(robot):
    rows = transforms(robot, random_poses(robot, 10))
    wide, mixed = robot.model.near(rows, 0.05), robot.model.near(rows, 0.05, between_links=0.001)
    kept = (wide.link_b < 0) | (wide.gap < 0.001)
    assert not kept.all()
    assert sorted(mixed.gap) == sorted(wide.gap[kept])


def test_gaps_change_as_their_normals_and_points_say(robot):
    poses, step = random_poses(robot, 15), 1e-5
    direction = np.random.default_rng(1).standard_normal(poses.shape)
    before, now, after = (transforms(robot, poses + sign * step * direction) for sign in (-1, 0, 1))
    found = robot.model.near(now, 0.05)
    assert (found.gap < 0).any()

    def velocity(links, points):
        frame, change = now[found.row, links], (after - before)[found.row, links] / (2 * step)
        local = np.einsum("nij,ni->nj", frame[:, :, :3], points - frame[:, :, 3])
        return (np.einsum("nij,nj->ni", change[:, :, :3], local) + change[:, :, 3]) * (links >= 0)[:, None]

    def gaps(rows):
        near = robot.model.near(rows, 0.06)
        by_name = dict(zip(zip(near.row, near.pair, strict=True), near.gap, strict=True))
        return np.array([by_name.get(name, np.nan) for name in zip(found.row, found.pair, strict=True)])

    rates = (found.normal * (velocity(found.link_a, found.point_a) - velocity(found.link_b, found.point_b))).sum(1)
    errors = np.abs(rates - (gaps(after) - gaps(before)) / (2 * step))
    assert np.linalg.norm(found.normal, axis=1) == pytest.approx(1)
    assert np.mean(errors < 5e-3) > 0.9  # a distance has kinks where faces are parallel
    assert np.nanmedian(errors) < 1e-4


@pytest.mark.parametrize("seed", range(2))
def test_a_sweep_finds_the_worst_row_that_a_look_at_every_row_finds(robot, seed):
    end = random_poses(robot, 1, seed)[0]
    rows = transforms(robot, robot.start + 1.5 * np.sin(np.linspace(0, 2.5, 60))[:, None] * (end - robot.start))
    swept = robot.model.sweep(rows)
    singly = [robot.model.sweep(row[None]) for row in rows]
    assert set(swept.pair) == {pair for result in singly for pair in result.pair}
    assert (swept.smallest_gap < 0) == bool(len(swept))
    if len(swept):
        assert swept.gap.min() == pytest.approx(min(result.smallest_gap for result in singly))
    assert not robot.model.free(rows[swept.row]).any()

import numpy as np
import pinocchio as pin
import pytest
from independent import configurations, pinocchio_model
from small_robots import random_task

import contactreach_dart as cr
from contactreach_dart.model.loading import check_against_dart, load_robot
from contactreach_dart.task.contacts import ContactSet

ROBOTS = ["draco", "quadruped", "humanoid", "arm"]


def assert_loads_match_pinocchio(scenario, robot, seed):
    model, joints, rng = pinocchio_model(scenario), robot.joints, np.random.default_rng(seed)
    q, v, a = rng.uniform(-1, 1, (3, 1, len(robot.home)))
    step = 1e-4
    poses = np.vstack([robot.home + q + time * v + time**2 / 2 * a for time in (-step, 0, step)])
    before, now, after = configurations(model, joints.names, robot.joint_positions(poses), robot.base_poses(poses))
    back, ahead = pin.difference(model, now, before), pin.difference(model, now, after)
    velocity = (ahead - back) / (2 * step)
    expected = pin.rnea(model, model.createData(), now, velocity, (ahead + back) / step**2) + model.damping * velocity
    if joints.base_axes:
        expected[:6] = np.kron(np.eye(2), pin.XYZQUATToSE3(now[:7]).rotation) @ expected[:6]
    columns = [*range(joints.base_axes), *(model.joints[model.getJointId(name)].idx_v for name in joints.names)]
    loads = ContactSet(robot, (), robot.home).axis_loads(poses[1:2], v, a, np.zeros(0), np.zeros(0))[0][0]
    np.testing.assert_allclose(loads, expected[columns], atol=1e-6 * robot.weight)


@pytest.mark.parametrize("name", ROBOTS)
def test_dynamics_agree_with_pinocchio(planner_for, name):
    assert_loads_match_pinocchio(planner_for(name).scene.scenario, planner_for(name).robot, seed=1)


@pytest.mark.parametrize("seed", range(12))
def test_dynamics_of_random_chains_agree_with_pinocchio(tmp_path, seed):
    scenario = cr.load_scenario(random_task(tmp_path, seed))
    assert_loads_match_pinocchio(scenario, load_robot(scenario), seed)


def test_a_trace_that_differs_from_dart_is_refused():
    robot = load_robot(cr.load_scenario("draco"))
    robot.skeleton.getBodyNode("shank").setMass(3.78)
    with pytest.raises(cr.ContactReachError, match="traced dynamics and DART's differ"):
        check_against_dart(robot, [])


def test_holding_dracos_start_takes_the_known_torques(draco_plan):
    np.testing.assert_allclose(draco_plan.effort[0], [0, 0, 0, -0.78, -55.44, 29.04], atol=0.006)
    np.testing.assert_allclose(draco_plan.output[0], [0.384, 0.352])


@pytest.mark.parametrize(
    ("name", "directions", "free", "internal"), [("draco", 3, 3, 0), ("quadruped", 12, 6, 6), ("humanoid", 12, 24, 6)]
)
def test_contacts_constrain_only_what_the_mechanism_can_move(planner_for, name, directions, free, internal):
    robot, manifold = planner_for(name).robot, planner_for(name).scene.manifold
    assert sum("is held still" in note for note in robot.notes) == 2 * (name == "humanoid")  # its grippers
    assert (manifold.contacts.wrench.numel(), manifold.size, planner_for(name).scene.dynamics.internal_size) == (
        directions,
        free,
        internal,
    )


@pytest.mark.parametrize("name", ["draco", "quadruped"])
def test_slopes_of_the_constraints_match_finite_differences(planner_for, name):
    manifold, rng = planner_for(name).scene.manifold, np.random.default_rng(2)
    ends = manifold.size * np.arange(1, 4)

    def instants(x):
        z, rate, change, internal = np.split(x, ends, axis=1)
        return planner_for(name).scene.dynamics.instants(manifold.lift(z), rate, change, internal, 0.1)

    x = rng.normal(0, 0.2, (8, ends[-1] + planner_for(name).scene.dynamics.internal_size))
    step = 1e-5 * rng.normal(size=x.shape)
    expected = (instants(x + step).limits - instants(x - step).limits) / 2
    np.testing.assert_allclose(np.matvec(instants(x).by_state.limits, step), expected, atol=1e-10)


def test_lifted_motions_keep_the_contacts_and_have_exact_derivatives(planner_for):
    manifold, step = planner_for("quadruped").scene.manifold, 1e-3
    z, rate, change = np.random.default_rng(3).normal(0, 0.3, (3, 1, manifold.size))
    poses = manifold.lift(np.vstack([z + t * rate + t**2 / 2 * change for t in (-step, 0, step)]))
    at = planner_for("quadruped").scene.dynamics.instants(poses.take(slice(1, 2)), rate, change, np.zeros((1, 6)), 0.0)
    assert manifold.contacts.drift(poses.q).max() < 1e-10
    np.testing.assert_allclose(at.v[0], (poses.q[2] - poses.q[0]) / (2 * step), atol=1e-6)
    np.testing.assert_allclose(at.a[0], np.diff(poses.q, 2, axis=0)[0] / step**2, atol=1e-4)
    np.testing.assert_allclose(at.load[0, :6], 0, atol=1e-9)


def test_a_pose_that_cannot_close_the_contacts_is_marked_and_stays_finite(planner_for):
    manifold = planner_for("quadruped").scene.manifold
    poses = manifold.lift(np.outer([0, 30, np.nan], np.ones(manifold.size)))
    assert poses.closed.tolist() == [True, False, False]
    assert np.isfinite(poses.q).all()

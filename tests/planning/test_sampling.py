import numpy as np
import pinocchio as pin
import pytest
from independent import configurations, link_pose, pinocchio_model

import contactreach_dart as cr
from contactreach_dart.planning.sampling.ellipsoid import output_ellipsoid
from contactreach_dart.planning.sampling.states import sample_states


def draw(planner, count, **options):
    survey = planner.survey()
    return sample_states(survey.problems, survey.gaussian, count, survey.wrench, np.random.default_rng(5), **options)


@pytest.fixture(scope="module")
def weak_draco():
    limits = {f"robot.limits.{joint}.effort": effort for joint, effort in (("hip", 1.5), ("knee", 60), ("ankle", 30))}
    gaussian = {"planner.position_variance": 3.14, "planner.velocity_variance": 25, "planner.samples": 200}
    return cr.Planner(cr.load_scenario("draco", limits | gaussian))


@pytest.mark.parametrize("name", ["weak", "draco", "quadruped", "humanoid"])
def test_the_batched_path_agrees_with_quadprog(planner_for, weak_draco, name):
    planner = weak_draco if name == "weak" else planner_for(name)
    batched, reference = draw(planner, 150), draw(planner, 150, reference=True)
    assert batched.projected == reference.projected > 75
    np.testing.assert_allclose(batched.q, reference.q, atol=1e-5)
    np.testing.assert_allclose(batched.v, reference.v, atol=1e-5)
    np.testing.assert_array_equal(batched.holdable, reference.holdable)
    assert batched.holdable.any() and (name == "quadruped" or not batched.holdable.all())


def test_weak_motors_make_fast_states_infeasible(weak_draco):
    samples = draw(weak_draco, 400)
    assert 0 < len(samples.q) < samples.projected


def test_samples_keep_the_foot_and_do_not_pile_up_on_the_limits(weak_draco):
    robot, samples = weak_draco.robot, draw(weak_draco, 2000)
    limits = robot.joints.limits
    shares = ((samples.q - limits.lower) / (limits.upper - limits.lower))[:, 3:]
    assert shares.min() > 0 and shares.max() < 1
    assert (np.abs(shares - 0.5) > 0.48).mean() < 0.04
    assert weak_draco.scene.contacts.drift(samples.q + 1e-5 * samples.v).max() < 2e-7


def test_draco_can_hold_a_pose_exactly_when_its_centre_of_mass_is_over_the_sole(planner_for):
    planner = planner_for("draco")
    samples, model = draw(planner, 300), pinocchio_model(planner.scene.scenario)
    data, over = model.createData(), []
    for q in configurations(model, planner.robot.joints.names, samples.q):
        pin.framesForwardKinematics(model, data, q)
        over.append(
            abs(pin.centerOfMass(model, data, q)[0] - link_pose(model, data, "foot").translation[0] - 0.1) < 0.2
        )
    np.testing.assert_array_equal(samples.holdable, over)


def test_the_ellipsoid_matches_monte_carlo_thanks_to_its_second_order_terms(planner_for):
    robot, scene = planner_for("arm").robot, planner_for("arm").scene
    poses = robot.home + 0.15 * np.random.default_rng(0).standard_normal((200_000, len(robot.home)))
    outputs, ellipsoid = scene.outputs(poses), output_ellipsoid(scene, poses)
    first_order_error = np.linalg.norm(scene.outputs(poses.mean(0, keepdims=True))[0] - outputs.mean(0))
    assert np.linalg.norm(ellipsoid.mean - outputs.mean(0)) < 0.05 * first_order_error
    np.testing.assert_allclose(ellipsoid.covariance, np.cov(outputs.T), atol=0.07 * outputs.var(0).max())
    assert np.mean([ellipsoid.contains(output) for output in outputs[:3000]]) == pytest.approx(0.95, abs=0.02)


def test_a_goal_outside_the_ellipsoid_steers_the_sampling_and_is_not_refused():
    planner = cr.Planner(
        cr.load_scenario("draco", {"keep_out": [], "planner.reach": "always", "planner.position_variance": 1e-3})
    )
    evidence = planner.plan().evidence
    assert not planner.survey().ellipsoid.contains(evidence.goal)
    assert evidence.sample_counts["drawn"] > planner.survey().samples.drawn
    assert np.linalg.norm(evidence.route[-1] - evidence.goal) < 2 * evidence.grid_step
    assert any("ellipsoid" in note for note in evidence.notes)

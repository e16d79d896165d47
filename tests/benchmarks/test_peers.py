"""The benchmarks' peers do the same job as the planner, and their judge can find a fault."""

import importlib
from dataclasses import replace
from pathlib import Path

import numpy as np
import pinocchio as pin
import pytest

from contactreach_dart import Planner, load_scenario
from contactreach_dart.planning.sampling.states import Gaussian, sample_states
from contactreach_dart.scenario.spec import Contact


@pytest.fixture
def benchmark_module(monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parents[2] / "benchmarks")
    return importlib.import_module


def test_the_planar_leg_has_pinocchios_dynamics(benchmark_module):
    scenario = load_scenario("draco")
    leg, robot = (
        benchmark_module("planar_leg").PlanarLeg(scenario),
        benchmark_module("reference").ReferenceRobot(scenario),
    )
    q, v, a, (fx, fz, ty, *_) = np.random.default_rng(0).standard_normal((4, 6))
    (frame,) = robot.contacts.values()
    jacobian = pin.computeFrameJacobian(robot.model, robot.data, q, frame, pin.LOCAL_WORLD_ALIGNED)
    expected = pin.rnea(robot.model, robot.data, q, v, a) - robot.weight * jacobian.T @ [fx, 0, fz, 0, ty, 0]
    sliders = 1e-4  # N; the two slider links, of a milligram each, are left out
    np.testing.assert_allclose(leg.efforts(q, v, a, [fx, fz, ty]).full().ravel(), expected, atol=sliders)


@pytest.mark.parametrize("deviation", [0.3, 1.8])
def test_the_per_sample_loop_keeps_the_shares_that_batched_sampling_does(benchmark_module, deviation):
    problems, count = Planner(load_scenario("draco", {"planner.samples": 10})).survey().problems, 1000
    gaussian = Gaussian(problems.robot.home, deviation * np.eye(6), np.ones(6))
    batched = sample_states(problems, gaussian, count, np.array([0.0, 1, 0]), np.random.default_rng(0))
    looped = benchmark_module("sample_loop").SampleLoop(problems).run(*gaussian.draw(count, np.random.default_rng(0)))
    assert problems.scene.contacts.drift(looped.q).max() < 1e-6
    assert 0.1 < looped.holdable.mean() < 0.99
    assert len(looped.q) == pytest.approx(len(batched.q), abs=0.03 * count)
    assert looped.holdable.mean() == pytest.approx(batched.holdable.mean(), abs=0.05)


def test_the_judge_passes_a_plan_and_finds_a_slip_and_a_shear(benchmark_module, draco_plan):
    robot = benchmark_module("reference").ReferenceRobot(draco_plan.scenario)
    trajectory, goal = robot.trajectory(draco_plan), draco_plan.evidence.goal
    sound = robot.judge(trajectory, goal)
    assert sound.cone == sound.limit == 0 and sound.slip < 1e-6 and sound.goal_error < 1e-3 and sound.end_speed < 1e-6

    q, wrench = trajectory.q.copy(), trajectory.wrenches["sole"].copy()
    q[10, 0] += 0.002
    wrench[20] = robot.weight * np.array([0.5, 0, 1, 0, 0, 0])  # the friction coefficient is 0.4
    faulty = robot.judge(replace(trajectory, q=q, wrenches={"sole": wrench}), goal)
    assert (faulty.slip, faulty.cone) == pytest.approx((0.002, 0.1), abs=1e-6)


@pytest.mark.parametrize(("column", "limit"), [("effort", "effortLimit"), ("velocity", "velocityLimit")])
def test_the_judge_finds_a_joint_beyond_its_limit(benchmark_module, draco_plan, column, limit):
    robot = benchmark_module("reference").ReferenceRobot(draco_plan.scenario)
    knee = robot.model.idx_vs[robot.model.getJointId("knee")]
    values = getattr(draco_plan, column).copy()
    values[10, draco_plan.joint_names.index("knee")] = -1.25 * getattr(robot.model, limit)[knee]
    faulty = robot.trajectory(replace(draco_plan, **{column: values}))
    assert robot.judge(faulty, draco_plan.evidence.goal).limit == pytest.approx(0.25)


def test_a_ball_that_rolls_or_stays_does_not_slip_and_one_that_skids_does(benchmark_module):
    slip, ball = benchmark_module("reference")._slip, Contact("foot", "foot", 0.7, radius=0.02)

    def stay(turn, distance):
        shares = np.linspace(0, 1, 9)
        return [pin.SE3(pin.rpy.rpyToMatrix(0, s * turn, 0), np.array([s * distance, 0, 0.02])) for s in shares]

    assert [slip(ball, stay(0.5, distance)) for distance in (0.01, 0.0, -0.01)] == pytest.approx([0, 0, 0.01], abs=1e-9)


@pytest.mark.parametrize("resume_at", [None, 0.68])
def test_crocoddyls_trot_takes_the_scenarios_steps_to_its_goal(benchmark_module, resume_at):
    pytest.importorskip("crocoddyl")
    scenario = load_scenario(benchmark_module("harness").SCENARIOS / "anymal_trot.yaml")
    robot, gaits = benchmark_module("reference").ReferenceRobot(scenario), benchmark_module("crocoddyl_gaits")
    peer, goal = gaits.GaitPeer(robot, gaits.GaitTuning(knot=0.01, stop=1.0)), np.array([0.225, 0, 0.54])
    solver = peer.solve(goal)
    if resume_at:
        solver = peer.resume(solver, resume_at)(goal := goal - 0.02)
    trajectory = peer.trajectory(solver)
    assert 0.01 * (len(trajectory.q) - 1) == pytest.approx(scenario.planner.duration - (resume_at or 0))
    assert robot.judge(trajectory, goal).goal_error < scenario.goal.tolerance
    for frame in robot.contacts.values():
        moved = robot.pose(trajectory.q[-1], frame).translation - robot.pose(robot.start, frame).translation
        assert moved == pytest.approx([0.225, 0, 0], abs=0.005)

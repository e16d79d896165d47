from dataclasses import replace

import numpy as np
import pytest

import contactreach_dart as cr
from contactreach_dart.planning import search
from contactreach_dart.planning.budget import Budget
from contactreach_dart.planning.holding import hold_pose, hold_start
from contactreach_dart.planning.legs import straight_path
from contactreach_dart.planning.optimise import SOLVERS, Optimiser
from contactreach_dart.planning.reach import reach_towards
from contactreach_dart.planning.spline import fit
from contactreach_dart.planning.transcription import MotionProgram, Target
from contactreach_dart.planning.verify import verify


def task(planner, goal, tolerance=1e-4):
    scene = planner.survey().scene
    start, _ = hold_start(scene)
    target = Target(np.array(goal), tolerance, 0.1, np.full(len(scene.regions), 0.003))
    return scene, start, target


def straight_guess(scene, start, target, duration):
    end, _ = hold_pose(scene, start, target, start.q, Budget())
    return fit(straight_path(scene, start, end), start, 8, duration)


@pytest.fixture(scope="module")
def free_draco():
    return cr.Planner(cr.load_scenario("draco", {"keep_out": [], "planner.samples": 2000}))


def test_each_state_of_a_legs_reachable_set_follows_from_an_admissible_input(planner_for):
    scene, start, target = task(planner_for("draco"), [0.5, 0.4], 0.01)
    reach, manifold = reach_towards(scene, start, target, 32, np.random.default_rng(0), Budget()), scene.manifold
    assert reach.arrived
    for before, layer in zip(reach.layers, reach.layers[1:], strict=False):
        z, rate, step = before.z[layer.parent], before.rate[layer.parent], reach.step
        np.testing.assert_allclose(layer.z, z + step * rate + step**2 / 2 * layer.change)
        assert manifold.instants(manifold.lift(z), rate, layer.change, layer.internal, 0.0).rows.max() <= 0
        assert scene.regions.clearance(layer.output).min() > 0
    resting = manifold.lift(reach.witness().z[-1:])
    assert np.linalg.norm(scene.robot.outputs(resting.q) - target.goal) < 0.02


@pytest.mark.parametrize("moving", [False, True])
def test_the_programs_derivatives_match_finite_differences(planner_for, moving):
    planner, rng = planner_for("quadruped"), np.random.default_rng(1)
    scene, start, target = task(planner, [0.03, 0, 0.2])
    guess = straight_guess(scene, start, target, 0.8)
    start = replace(start, rate=moving * rng.normal(0, 0.2, 6), change=moving * rng.normal(size=6))
    program = MotionProgram(scene, start, target, guess, timed=False)
    at, step = program.evaluate(program.x), 1e-6 * rng.normal(size=len(program.x))
    after, before = program.evaluate(at.x + step), program.evaluate(at.x - step)
    smooth = np.flatnonzero(at.families != 2)  # distances between meshes have kinks
    np.testing.assert_allclose(at.change(step)[smooth], (after.values - before.values)[smooth] / 2, atol=1e-10)
    np.testing.assert_allclose(at.jacobian(smooth) @ step, at.change(step)[smooth], atol=1e-14)
    if not moving:
        assert at.gradient @ step == pytest.approx((after.cost - before.cost) / 2, rel=1e-5)


def test_the_slope_of_a_distance_to_an_obstacle_matches_finite_differences(planner_for):
    scene = planner_for("arm").survey().scene
    manifold, robot = scene.manifold, scene.robot
    poses = robot.start + np.outer(np.linspace(0.5, 1.2, 8), np.eye(6)[0])
    z, step = manifold.coordinates(poses), 1e-5 * np.random.default_rng(0).normal(size=6)
    at, after, before = (scene.collision_rows(manifold.lift(z + shift)) for shift in (0, step, -step))
    assert len(at.values) > 3
    errors = np.abs(at.slopes() @ step - (after.values - before.values) / 2)
    assert np.median(errors) < 0.01 * np.median(np.abs(at.slopes() @ step))


@pytest.mark.parametrize("solver", SOLVERS)
def test_each_solver_meets_active_constraints_at_about_the_same_cost(free_draco, solver):
    scene, start, target = task(free_draco, [0.51, 0.52])
    program = MotionProgram(scene, start, target, straight_guess(scene, start, target, 0.6), timed=True)
    assert program.evaluate(program.x).violations.max() > 0.01
    solution = SOLVERS[solver](program, Budget())
    assert solution.feasible
    assert solution.at.cost == pytest.approx(SOLVERS["sqp"](program, Budget()).at.cost, abs=0.03)


@pytest.mark.parametrize("solver", SOLVERS)
def test_no_solver_calls_an_impossible_motion_feasible(free_draco, solver):
    scene, start, target = task(free_draco, [0.51, 0.52])
    program = MotionProgram(scene, start, target, straight_guess(scene, start, target, 0.15), timed=True)
    assert not SOLVERS[solver](program, Budget()).feasible


def test_the_check_catches_a_wall_a_cone_and_a_missed_goal(planner_for, free_draco):
    scene, start, target = task(free_draco, [0.51, 0.52])
    motion = Optimiser(scene, start, target.goal, (0.1,), "sqp", Budget()).solve(
        straight_guess(scene, start, target, 1), target, True
    )

    def broken(scene, motion, goal):
        verdict = verify(scene, motion, goal, 1e-3, 0.0)
        kinds = {margin.constraint for margin in verdict.margins if margin.slack < 0}
        assert bool(kinds) == bool(len(verdict.faults))
        return kinds

    assert broken(scene, motion.motion, target.goal) == set()
    assert broken(scene, motion.motion, target.goal + 1e-3) == {"goal"}
    assert broken(planner_for("draco").survey().scene, motion.motion, target.goal) == {"keep_out"}
    assert "friction" in broken(scene, replace(motion.motion, duration=0.3), target.goal)


def test_a_leg_that_fails_leads_to_another_route(planner_for, draco_plan, monkeypatch):
    solve, routes = search.solve_legs, []

    def failing_once(scene, start, waypoints, *rest):
        routes.append(waypoints)
        unreachable = waypoints + (len(routes) == 1) * (np.arange(len(waypoints)) == 2)[:, None] * [0, 2]
        return solve(scene, start, unreachable, *rest)

    monkeypatch.setattr(search, "solve_legs", failing_once)
    plan = planner_for("draco").plan()
    assert len(routes) >= 2
    assert not np.array_equal(plan.evidence.route, draco_plan.evidence.route)

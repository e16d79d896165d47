from dataclasses import replace

import numpy as np
import pytest

import contactreach_dart as cr
from contactreach_dart.planning import search
from contactreach_dart.planning.budget import Budget
from contactreach_dart.planning.motion.guesses import straight_path
from contactreach_dart.planning.motion.motion import fit
from contactreach_dart.planning.motion.optimise import SOLVERS, Optimiser
from contactreach_dart.planning.motion.transcription import MotionProgram
from contactreach_dart.planning.motion.verify import plainly_breaks_a_limit, verify
from contactreach_dart.planning.reach.directed import reach_towards
from contactreach_dart.planning.statics.poses import PoseSearch
from contactreach_dart.task.goals import PointGoal


def task(planner, goal, tolerance=1e-4):
    scene = planner.scene
    goals = [PointGoal("goal", "goal.position", np.array(goal), tolerance, scene.output)]
    return scene, planner.in_place.held[0], scene.task(goals, 0.1, scene.origin[None])


def straight_guess(scene, start, target, *durations):
    end, _ = PoseSearch(scene, start, Budget()).hold(target, start.q)
    return fit(straight_path(scene, start, end), start, (8,) * len(durations), np.array(durations, float))


@pytest.fixture(scope="module")
def free_draco():
    return cr.Planner(cr.load_scenario("draco", {"keep_out": [], "planner.samples": 2000}))


def test_each_state_of_a_segments_reachable_set_follows_from_an_admissible_input(planner_for):
    scene, start, target = task(planner_for("draco"), [0.5, 0.4], 0.01)
    reach, manifold = reach_towards(scene, start, target, 32, np.random.default_rng(0), Budget()), scene.manifold
    assert reach.arrived
    for before, layer in zip(reach.layers, reach.layers[1:], strict=False):
        z, rate, step = before.z[layer.parent], before.dz[layer.parent], reach.step
        np.testing.assert_allclose(layer.z, z + step * rate + step**2 / 2 * layer.ddz)
        assert scene.dynamics.instants(manifold.lift(z), rate, layer.ddz, layer.internal, 0.0).limits.max() <= 0
        assert scene.regions.clearance(layer.output).min() > 0
    resting = manifold.lift(reach.witness().z[-1:])
    assert np.linalg.norm(scene.outputs(resting.q) - target.goals[0].target) < 0.02


@pytest.mark.parametrize("durations", [(0.8,), (0.3, 0.5, 0.2)])
@pytest.mark.parametrize("moving", [False, True])
def test_the_programs_derivatives_match_finite_differences(planner_for, moving, durations):
    planner, rng = planner_for("quadruped"), np.random.default_rng(1)
    scene, start, target = task(planner, [0.03, 0, 0.2])
    start = replace(start, dz=moving * rng.normal(0, 0.2, 6), ddz=moving * rng.normal(size=6))
    guess, target = (
        straight_guess(scene, start, target, *durations),
        replace(target, phases=target.phases * len(durations)),
    )
    program = MotionProgram(scene, target, guess, timed=False)
    at, step = program.evaluate(program.x), 1e-6 * rng.normal(size=len(program.x))
    after, before = program.evaluate(at.x + step), program.evaluate(at.x - step)
    smooth = np.flatnonzero(at.families != 2)  # distances between meshes have kinks
    np.testing.assert_allclose(at.change(step)[smooth], (after.values - before.values)[smooth] / 2, atol=1e-10)
    np.testing.assert_allclose(at.jacobian(smooth) @ step, at.change(step)[smooth], atol=1e-14)
    assert at.gradient @ step == pytest.approx((after.cost - before.cost) / 2, rel=1e-5)


def test_following_a_motion_gives_the_poses_that_lifting_each_row_does(planner_for):
    scene, start, target = task(planner_for("quadruped"), [0.08, 0.03, 0.18])
    progress = np.linspace(0, 1, 1000)
    z, *_, near = straight_guess(scene, start, target, 1.0).at(progress)
    followed = scene.manifold.follow(z, near, progress)
    assert followed.closed.all() and np.abs(followed.q - near).max() > 1e-3
    np.testing.assert_allclose(followed.q, scene.manifold.lift(z, near).q, atol=1e-9)


@pytest.mark.parametrize(("duration", "breaks"), [(0.1, True), (2.0, False)])
def test_a_glance_finds_a_hurried_guess_out(planner_for, duration, breaks):
    scene, start, target = task(planner_for("quadruped"), [0.03, 0, 0.2])
    guess = straight_guess(scene, start, target, duration)
    assert plainly_breaks_a_limit(scene, target, guess) == bool(len(verify(scene, target, guess).faults)) == breaks


def test_the_slope_of_a_distance_to_an_obstacle_matches_finite_differences(planner_for):
    scene = planner_for("arm").scene
    manifold, robot = scene.manifold, scene.robot
    poses = robot.home + np.outer(np.linspace(0.5, 1.2, 8), np.eye(6)[0])
    z, step = manifold.coordinates(poses), 1e-5 * np.random.default_rng(0).normal(size=6)
    at, after, before = (scene.clearance.inequalities(manifold.lift(z + shift)) for shift in (0, step, -step))
    assert len(at.values) > 3
    errors = np.abs(at.jacobian() @ step - (after.values - before.values) / 2)
    assert np.median(errors) < 0.01 * np.median(np.abs(at.jacobian() @ step))


@pytest.mark.parametrize("solver", SOLVERS)
def test_each_solver_meets_active_constraints_at_about_the_same_cost(free_draco, solver):
    scene, start, target = task(free_draco, [0.51, 0.52])
    program = MotionProgram(scene, target, straight_guess(scene, start, target, 0.6), timed=True)
    assert program.evaluate(program.x).violations.max() > 0.01
    solution = SOLVERS[solver](program, Budget())
    assert solution.feasible
    assert solution.at.cost == pytest.approx(SOLVERS["sqp"](program, Budget()).at.cost, abs=0.03)


@pytest.mark.parametrize("solver", SOLVERS)
def test_no_solver_calls_an_impossible_motion_feasible(free_draco, solver):
    scene, start, target = task(free_draco, [0.51, 0.52])
    program = MotionProgram(scene, target, straight_guess(scene, start, target, 0.15), timed=True)
    assert not SOLVERS[solver](program, Budget()).feasible


def test_the_check_catches_a_wall_a_cone_and_a_missed_goal(planner_for, free_draco):
    scene, start, target = task(free_draco, [0.51, 0.52])
    motion = Optimiser(scene, start, task(free_draco, [0.51, 0.52], 1e-3)[2], (0.1,), "sqp", Budget()).solve(
        straight_guess(scene, start, target, 1), target, True
    )

    def broken(scene, motion, goal):
        verdict = verify(
            scene, scene.task([PointGoal("goal", "goal.position", np.array(goal), 1e-3, scene.output)], 0.0), motion
        )
        kinds = {margin.constraint for margin in verdict.margins if margin.slack < 0}
        assert bool(kinds) == bool(len(verdict.faults))
        return kinds

    assert broken(scene, motion.motion, [0.51, 0.52]) == set()
    assert broken(scene, motion.motion, [0.511, 0.521]) == {"goal"}
    assert broken(planner_for("draco").scene, motion.motion, [0.51, 0.52]) == {"keep_out"}
    assert "friction" in broken(scene, replace(motion.motion, durations=np.array([0.3])), [0.51, 0.52])


def test_a_segment_that_fails_leads_to_another_route(planner_for, draco_plan, monkeypatch):
    solve, routes = search.solve_segments, []

    def failing_once(scene, start, waypoints, *rest):
        routes.append(waypoints)
        unreachable = waypoints + (len(routes) == 1) * (np.arange(len(waypoints)) == 2)[:, None] * [0, 2]
        return solve(scene, start, unreachable, *rest)

    monkeypatch.setattr(search, "solve_segments", failing_once)
    plan = planner_for("draco").plan()
    assert len(routes) >= 2
    assert not np.array_equal(plan.evidence.route, draco_plan.evidence.route)

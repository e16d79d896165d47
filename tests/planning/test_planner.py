import casadi as ca
import dartpy
import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from independent import assert_sound
from scipy.spatial.transform import Rotation
from small_robots import joint, link, random_task, write

import contactreach_dart as cr
from contactreach_dart.model.skeleton import build_skeleton
from contactreach_dart.model.urdf import describe_skeleton


def draco(changes, **options):
    return cr.Planner(cr.load_scenario("draco", changes), **options)


def box(center, size):
    return {"box": {"center": center, "size": size}}


@pytest.mark.parametrize("name", ["draco", "quadruped", "humanoid", "arm"])
def test_bundled_scenarios_plan(planned, name):
    assert_sound(planned(name))
    assert min(margin.slack for margin in planned(name).margins) >= 0


def test_the_papers_experiment_runs_every_stage():
    assert set(draco({}).plan().evidence.timings) == {
        "sample",
        "screen",
        "route",
        "reach",
        "legs",
        "optimise",
        "verify",
    }


def test_with_no_duration_the_motion_is_brisk_smooth_and_does_not_stop(draco_plan):
    speed = np.linalg.norm(np.diff(draco_plan.output, axis=0), axis=1)
    assert draco_plan.duration < 1.3
    assert speed[len(speed) // 6 : -len(speed) // 6].min() > 0.2 * speed.mean()
    assert np.abs(np.diff(draco_plan.effort, axis=0)).max() < 0.03 * np.abs(draco_plan.effort).max()


def test_the_same_seed_gives_the_same_plan_whatever_was_planned_before(draco_plan):
    planner = draco({})
    assert_sound(planner.plan(goal=[0.3, 0.55]))
    np.testing.assert_array_equal(planner.plan().effort, draco_plan.effort)
    assert not np.array_equal(draco({"planner.seed": 1}).plan().effort, draco_plan.effort)


def test_the_route_backs_out_of_a_cup():
    cup = [box([0.375, 0.415], [0.15, 0.03]), box([0.435, 0.36], [0.03, 0.14]), box([0.375, 0.3], [0.15, 0.03])]
    plan = draco({"keep_out": cup}).plan()
    assert_sound(plan)
    assert plan.output[:, 0].min() < 0.3


def test_a_finer_grid_finds_a_gap_that_the_first_one_misses(draco_plan):
    plan = draco({"keep_out": [box([-0.56, 0.44], [2, 0.004]), box([1.452, 0.44], [2, 0.004])]}).plan()
    assert_sound(plan)
    assert plan.evidence.grid_step < draco_plan.evidence.grid_step / 1.5


def test_a_power_limit_and_a_short_duration_shape_the_motion():
    plan = draco({"keep_out": [], "robot.limits.knee.power": 70, "planner.duration": 0.6}).plan()
    assert_sound(plan)
    assert plan.duration == pytest.approx(0.6)
    assert np.abs(plan.effort * plan.velocity)[:, plan.joint_names.index("knee")].max() > 60


def test_a_requested_margin_holds_on_every_row():
    force = draco({"planner.margin": 0.4}).plan().wrenches["sole"]
    assert 0.55 * 0.4 < np.abs(force[:, 0] / force[:, 2]).max() <= 0.6 * 0.4


@pytest.mark.parametrize("heading", [0, 0.4, np.pi / 4])
def test_a_flat_foot_stands_on_a_slope_for_which_its_friction_is_enough(tmp_path, heading):
    parts = link("foot", 5), joint("lift", "foot", "top", (0, 0, 0.1), (1, 0, 1), "prismatic"), link("top")
    tilt = Rotation.from_rotvec(np.arctan(0.5) * np.array([np.sin(heading), np.cos(heading), 0]))

    def on_slope(friction):
        scenario = {
            "robot": {"urdf": write(tmp_path, *parts)},
            "contacts": {"sole": {"link": "foot", "size": [0.3, 0.2], "friction": friction}},
            "start": {"base": {"rpy": tilt.as_euler("xyz").tolist()}},
            "output": {"link": "top", "axes": ["x"]},
            "goal": {"offset": [0.03]},
            "planner": {"samples": 300, "duration": 1.0},
        }
        return cr.Planner(cr.load_scenario(scenario)).plan()

    assert_sound(plan := on_slope(0.56))
    assert cr.replay(plan).passed
    with pytest.raises(cr.NoPlanError, match=r"needs a friction of 0\.5([0-4]\d?)?,"):
        on_slope(0.49)


@pytest.mark.parametrize("key", ["reach=never", "reach=always", "route=never", "solver=ipopt"])
def test_stages_can_be_switched(key):
    name, value = key.split("=")
    plan = draco({"keep_out": [box([0.38, 0.42], [0.12, 0.02])], f"planner.{name}": value}).plan()
    assert_sound(plan)
    assert ("reach" in plan.evidence.timings) == (value == "always")
    assert (plan.evidence.route is None) == (name == "route")


@pytest.mark.parametrize("center", [[0.39, 0.42], [0.39, 0.44], [0.4, 0.44]])
def test_without_a_route_a_thin_wall_that_is_met_head_on_is_passed(center):
    assert_sound(draco({"keep_out": [box(center, [0.12, 0.02])], "planner.route": "never"}).plan())


def test_constraints_of_ones_own_hold_on_the_state_and_on_the_inputs(draco_plan):
    upright = cr.Constraint("upright", lambda state: state.link_rotation["body"][0, 2], -0.03, 0.03)
    gentle = cr.Constraint("gentle", lambda state: ca.sumsqr(state.force["sole"]), upper=260**2)

    def extremes(plan):
        pitch, force = plan.position[:, plan.joint_names.index("base_pitch")], plan.wrenches["sole"][:, :3]
        return np.array([np.abs(np.sin(pitch)).max() / 0.03, np.linalg.norm(force, axis=1).max() / 260])

    plan = draco({}, constraints=[upright, gentle]).plan()
    assert_sound(plan)
    assert (extremes(plan) <= 1).all() and (extremes(draco_plan) > 1).all()


def test_a_bad_constraint_is_refused_by_name():
    with pytest.raises(cr.InputError, match="Did you mean 'knee'"):
        draco({}, constraints=[cr.Constraint("bend", lambda state: state.position["kne"], upper=2.5)])
    with pytest.raises(cr.InputError, match="'loose' has the bounds"):
        cr.Constraint("loose", lambda state: state.output)


@pytest.mark.parametrize(
    ("value", "message"),
    [
        (lambda state: [state.position["knee"], state.position["hip"]], r"'mine' returns a list(?s:.*)vertcat"),
        (lambda _: None, "'mine' returns a NoneType"),
        (lambda _: ca.MX.sym("x"), "'mine' returns a MX"),
        (lambda state: state.position["knee"] * ca.SX.sym("gain"), "'mine' uses the symbol 'gain'"),
    ],
)
def test_a_constraint_that_is_no_expression_of_the_state_is_refused(value, message):
    with pytest.raises(cr.InputError, match=message):
        draco({}, constraints=[cr.Constraint("mine", value, upper=2.5)])


def test_a_live_skeleton_with_a_payload_is_planned_for_and_left_untouched(draco_plan):
    skeleton = build_skeleton(draco_plan.robot, floating=False)
    skeleton.getBodyNode("body").setMass(skeleton.getBodyNode("body").getMass() + 4)
    skeleton.setPositions(np.arange(6) / 10)
    skeleton.setVelocities(np.ones(6))
    plan = draco({}, skeleton=skeleton).plan()
    assert plan.wrenches["sole"][0, 2] - draco_plan.wrenches["sole"][0, 2] == pytest.approx(4 * 9.81)
    np.testing.assert_array_equal([skeleton.getPositions(), skeleton.getVelocities()], [np.arange(6) / 10, np.ones(6)])
    assert cr.replay(plan).passed


def test_a_goal_at_the_start_gives_a_short_plan_that_stays_there(planner_for):
    plan = planner_for("draco").plan(goal=[0.384, 0.352])
    assert_sound(plan)
    assert plan.duration < 0.5 and np.ptp(plan.position, axis=0).max() < 1e-2


@pytest.mark.parametrize("goal", [[0.5], [0.5, np.nan], "here", [[0.5, 0.5]]])
def test_a_goal_that_is_no_position_is_refused(planner_for, goal):
    with pytest.raises(cr.InputError, match="Give 2 finite"):
        planner_for("draco").plan(goal=goal)


def test_a_start_inside_a_keep_out_region_is_bad_input():
    with pytest.raises(cr.InputError, match=r"keep_out\[0\].*inside"):
        draco({"keep_out": [box([0.38, 0.35], [0.1, 0.1])]})


@settings(max_examples=25, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(st.integers(0, 10**6))
def test_a_random_small_robot_gets_a_sound_plan_or_a_clear_refusal(tmp_path, seed):
    try:
        plan = cr.Planner(cr.load_scenario(random_task(tmp_path, seed))).plan()
    except cr.NoPlanError as refusal:
        found = refusal.diagnosis
        assert found.verdict in ("ruled_out", "gave_up") and found.subject and found.advice
        assert found.constraint != "time_budget" and "nan" not in str(refusal)
    else:
        assert_sound(plan)


@pytest.mark.parametrize(
    "changes",
    [
        {"goal": {"position": [0.51, 1.1], "tolerance": 0.3}},
        {"goal": {"position": [0.9, 0.55], "tolerance": 0.3}},
        {"goal.tolerance": 0.05, "keep_out": [{"sphere": {"center": [0.51, 0.53], "radius": 0.04}}]},
    ],
)
def test_a_goal_that_cannot_be_held_is_met_within_its_tolerance(changes):
    assert_sound(draco({"keep_out": [], "planner.samples": 2000} | changes).plan())


def test_the_advised_duration_may_be_shorter_than_an_unhurried_motion():
    quick = {"keep_out": [], "planner.samples": 500, "goal.offset": [0, 0.005], "planner.duration": 0.01}
    with pytest.raises(cr.NoPlanError) as caught:
        draco(quick).plan()
    assert caught.value.diagnosis.advice[0].changes["planner.duration"] < 0.1


def test_a_sole_in_millimetres_is_bad_input():
    with pytest.raises(cr.InputError, match=r"contacts\.sole\.size.*metres"):
        draco({"contacts.sole.size": [400, 100]})


def test_darts_default_inertia_in_a_live_skeleton_is_warned_of(draco_plan):
    skeleton = build_skeleton(draco_plan.robot, floating=False)
    skeleton.getBodyNode("foot").setInertia(dartpy.dynamics.Inertia())
    assert any("'foot'" in text and "default" in text for text in describe_skeleton(skeleton).warnings)

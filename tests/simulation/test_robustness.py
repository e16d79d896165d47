import dataclasses
import pickle

import numpy as np
import pytest

import contactreach_dart as cr
from contactreach_dart.simulation.robustness import lowest_friction, robustness

SLOPE = {"base": {"rpy": [0, np.arctan(0.3), 0]}}


def test_the_friction_needed_on_a_slope_is_its_gradient(stand):
    assert lowest_friction(stand(swing=0, start=SLOPE)) == {"sole": pytest.approx(0.3)}


@pytest.mark.parametrize("sign", [1, -1])
def test_a_yaw_moment_needs_friction_too(stand, sign):
    plan = stand(swing=0)
    twisted = dataclasses.replace(plan, wrenches={"sole": np.tile([0, 0, 100, 0, 0, sign * 5.0], (len(plan.time), 1))})
    assert lowest_friction(twisted)["sole"] == pytest.approx(5 / (100 * (0.15 + 0.1)))


def test_draco_holds_at_the_friction_it_needs_and_slides_on_less(draco_plan):
    needed = lowest_friction(draco_plan)["sole"]
    assert cr.replay(draco_plan, friction={"sole": 1.02 * needed}).passed
    assert not cr.replay(draco_plan, friction={"sole": 0.7 * needed}).passed


def test_runs_depend_on_the_seed_alone_wherever_they_are_made(stand):
    def elsewhere(function, items):
        return [pickle.loads(pickle.dumps(function))(item) for item in reversed(items)][::-1]

    plan = stand(swing=0, friction=0.31, start=SLOPE)
    study = robustness(plan, 6, seed=1)
    assert 0 < study.success < 1 and any("'sole' slipped" in run.reason for run in study.runs)
    assert robustness(plan, 6, seed=1, mapper=elsewhere) == study != robustness(plan, 6, seed=2)


def test_ample_friction_keeps_contact_in_every_run(stand):
    assert robustness(stand(swing=0, start=SLOPE), 4).success == 1


def test_a_larger_margin_keeps_contact_in_more_runs():
    task = {"keep_out": None, "contacts.sole.friction": 0.15}
    tight, ample = (
        robustness(cr.Planner(cr.load_scenario("draco", task | {"planner.margin": margin})).plan(), 4, seed=1)
        for margin in (0.02, 0.3)
    )
    assert tight.success < ample.success == 1
    assert ample.friction_needed["sole"] < 0.71 * 0.15 < tight.friction_needed["sole"] <= 0.15


def test_the_impossible_inertias_of_a_real_humanoid_raise_no_flood_of_warnings(planned, capfd):
    plan = planned("humanoid")
    arrays = {name: value[:5] for name, value in vars(plan).items() if isinstance(value, np.ndarray)}
    start = dataclasses.replace(plan, **arrays, wrenches={name: rows[:5] for name, rows in plan.wrenches.items()})
    capfd.readouterr()
    assert robustness(start, 2).runs[0].kept_contact
    assert capfd.readouterr() == ("", "")

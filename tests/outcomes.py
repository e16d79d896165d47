"""Planning a scenario whose outcome a test knows."""

import pytest
from independent import assert_sound

import contactreach_dart as cr


def plan_of(scenario, changes=None):
    return cr.Planner(cr.load_scenario(scenario, {"planner.samples": 500} | (changes or {}))).plan()


def proven(scenario, changes=None):
    """A plan that Pinocchio finds sound and that passes its replay."""
    plan = plan_of(scenario, changes)
    assert_sound(plan, stride=25)
    replay = cr.replay(plan)
    assert replay.passed, replay.reason
    return plan


def refusal_of(scenario, changes=None):
    with pytest.raises(cr.NoPlanError) as caught:
        cr.Planner(cr.load_scenario(scenario, changes or {})).plan()
    return caught.value

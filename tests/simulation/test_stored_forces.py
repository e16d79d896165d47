"""After an intended change to the planner or the replay, run this file with --update-force-baselines."""

import pytest


@pytest.mark.parametrize("name", ["draco", "quadruped", "humanoid"])
def test_a_bundled_scenario_keeps_its_contact_forces(planned, force_baseline, name):
    force_baseline(planned(name), name)

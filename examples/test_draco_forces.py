"""A regression test of Draco's contact forces.

pytest examples/test_draco_forces.py --update-force-baselines    # once, and after each intended change
pytest examples/test_draco_forces.py
"""

import contactreach_dart as cr


def test_rising_keeps_its_contact_forces(force_baseline):
    plan = cr.Planner(cr.load_scenario("draco")).plan()
    force_baseline(plan, "draco_rising")

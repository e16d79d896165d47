import functools

import pytest
from hypothesis import settings

import contactreach_dart as cr

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def planner_for():
    """The planner of a bundled scenario, loaded once."""
    return functools.cache(lambda name: cr.Planner(cr.load_scenario(name)))


@pytest.fixture(scope="session")
def planned(planner_for):
    """The plan of a bundled scenario, made once."""
    return functools.cache(lambda name: planner_for(name).plan())


@pytest.fixture(scope="session")
def draco_plan(planned):
    return planned("draco")

import contextlib
import copy
import dataclasses
import json
from pathlib import Path

import jsonschema
import pytest
import yaml
from hypothesis import given, settings
from hypothesis import strategies as st

from contactreach_dart import InputError, load_scenario
from contactreach_dart.scenario import scenario_to_dict
from contactreach_dart.scenario.paths import data_folder
from contactreach_dart.scenario.schema import json_schema
from contactreach_dart.scenario.spec import PlannerSettings
from contactreach_dart.scenario.table import SCENARIO

SCHEMA = json.loads((data_folder("config") / "scenario.schema.json").read_text())
VALIDATOR = jsonschema.Draft7Validator(SCHEMA)
EVERYTHING = yaml.safe_load("""
robot: {urdf: a, packages: {p: b}, base: floating, passive: [j, k], locked: [l], self_collision: false,
        limits: {j: {position: [-1, 1], velocity: 1, effort: 2, power: 3}}}
contacts:
  sole: {link: a, position: [1, 2, 3], size: [1, 2], rpy: [0, 1, 2], friction: 0.5}
  toe: {link: b, normal: [0, 3, 5], friction: 0.5}
start: {joints: {j: 0.5}, base: {position: [1, 2, 3], rpy: [0, 1, 2]}}
output: {link: a, position: [1, 2, 3], axes: [z, x]}
goal: {offset: [1, 2], tolerance: 0.5}
keep_out: [box: {center: [1, 2], size: [1, 2]}, sphere: {center: [1, 2], radius: 1}]
obstacles:
  - box: {center: [1, 2, 3], size: [1, 2, 3], rpy: [0, 1, 2]}
  - sphere: {center: [1, 2, 3], radius: 1}
  - cylinder: {center: [1, 2, 3], radius: 1, length: 2, rpy: [0, 1, 2]}
  - mesh: {file: a, center: [1, 2, 3], rpy: [0, 1, 2], scale: [1, 2, 3]}
  - points: {file: a, radius: 1, center: [1, 2, 3], rpy: [0, 1, 2]}
ground: 1.0
planner: {duration: 1, seed: 3, margin: 0.1, time_budget: 5, route: never}
""")


def places(value, path=()):
    entries = value.items() if isinstance(value, dict) else enumerate(value) if isinstance(value, list) else ()
    for step, entry in entries:
        yield (*path, step)
        yield from places(entry, (*path, step))


def holder(data, path):
    for step in path[:-1]:
        data = data[step]
    return data


def test_the_shipped_schema_is_the_tables():
    jsonschema.Draft7Validator.check_schema(SCHEMA)
    assert json_schema() == SCHEMA, "Run: python -m contactreach_dart.scenario.schema > config/scenario.schema.json"


def test_every_planner_setting_has_a_key():
    assert set(SCHEMA["properties"]["planner"]["properties"]) == {f.name for f in dataclasses.fields(PlannerSettings)}


@pytest.mark.parametrize("path", sorted(data_folder("config").glob("*.yaml")), ids=lambda path: path.stem)
def test_a_bundled_scenario_fits_the_schema_and_survives_a_round_trip(path):
    VALIDATOR.validate(yaml.safe_load(path.read_text()))
    assert load_scenario(scenario_to_dict(load_scenario(path.stem))) == load_scenario(path)


def test_every_kind_of_field_survives_a_round_trip():
    scenario = load_scenario(EVERYTHING)
    data = json.loads(json.dumps(scenario_to_dict(scenario)))
    VALIDATOR.validate(data)
    assert load_scenario(data) == scenario
    assert type(load_scenario(data).ground) is float


@pytest.mark.parametrize("value", [..., 0, -1, 0.5, 90, 10**31, True, "word", [], [1, 2], {"odd": 1}], ids=str)
def test_the_schema_and_the_loader_agree_on_each_changed_field(value):
    for path in places(EVERYTHING):
        data = copy.deepcopy(EVERYTHING)
        if value is ...:
            del holder(data, path)[path[-1]]
        else:
            holder(data, path)[path[-1]] = value
        try:
            accepted = bool(SCENARIO.read(data, ""))
        except InputError:
            accepted = False
        assert VALIDATOR.is_valid(data) == accepted, path


ANYTHING = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=5),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.text(max_size=3), inner, max_size=2),
    max_leaves=4,
)


@settings(max_examples=60)
@given(st.sampled_from(list(places(EVERYTHING))), ANYTHING)
def test_any_value_anywhere_is_refused_or_gives_a_scenario_that_fits_the_schema(path, value):
    with contextlib.suppress(InputError):
        VALIDATOR.validate(scenario_to_dict(load_scenario(EVERYTHING, {".".join(map(str, path)): value})))


def test_the_manual_names_every_key_and_its_example_loads():
    manual = (Path(__file__).parents[2] / "docs" / "scenario.md").read_text("utf-8")
    keys = {path[-1] for path in places(SCHEMA) if path[-2:-1] == ("properties",)}
    assert {key for key in keys if f"`{key}`" not in manual} == set()
    example = yaml.safe_load(manual.split("```yaml")[1].split("```")[0])
    assert load_scenario(example).robot.limits["knee"].power == 110

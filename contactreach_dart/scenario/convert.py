"""Between a scenario's keys and its dataclasses, with the rules that tie one field to another."""

from __future__ import annotations

import dataclasses
import math
import sys
from collections.abc import Mapping, Sequence
from typing import Any

from . import spec
from .fields import fault
from .steps import check_steps
from .table import MAX_GRID_CELLS, SCENARIO

AXES = "xyz"
SHAPES = {"box": spec.Box, "sphere": spec.Sphere, "cylinder": spec.Cylinder, "mesh": spec.Mesh, "points": spec.Points}
ROUNDING = 4 * sys.float_info.epsilon  # a normal this near unit length is left alone, so that saving changes nothing


def scenario_from_dict(data: Any) -> spec.Scenario:
    """Check the keys and build the scenario. An error names its field, but no file."""
    values = SCENARIO.read(data, "")
    robot = _robot(values["robot"])
    goals = {**{f"via[{index}]": via for index, via in enumerate(values.get("via", ()))}, "goal": values["goal"]}
    output = _output(values["output"]) if "output" in values else _default_output(goals, values)
    start = values.get("start", {})
    base = {f"base_{name}": value for name, value in start.get("base", {}).items()}
    for name, value in start.get("base", {}).items():
        if any(value) and not robot.floating:
            raise fault(f"start.base.{name}", "a fixed base stays at the origin", "Remove it, or make the base float.")
    scenario = spec.Scenario(
        robot=robot,
        output=output,
        goal=_goal(values["goal"]),
        contacts=tuple(_contact(name, contact) for name, contact in values.get("contacts", {}).items()),
        start=spec.Start(start.get("joints", {}), **base),
        keep_out=_shapes(values.get("keep_out", ())),
        obstacles=_shapes(values.get("obstacles", ())),
        ground=values.get("ground", True),
        planner=spec.PlannerSettings(**values.get("planner", {})),
        via=tuple(map(_goal, values.get("via", ()))),
        keep_level=values.get("keep_level", {}),
        steps=tuple(_step(f"steps[{index}]", step) for index, step in enumerate(values.get("steps", ()))),
        gait=values.get("gait"),
        terrain=_shapes(values.get("terrain", ())),
    )
    _check_dimensions(values, goals, output)
    check_steps(scenario)
    return scenario


def _robot(values: dict[str, Any]) -> spec.RobotSpec:
    limits = {name: spec.JointLimits(**given) for name, given in values.pop("limits", {}).items()}
    for name, given in limits.items():
        if given.position and given.position[0] > given.position[1]:
            raise fault(f"robot.limits.{name}.position", "the lower limit is above the upper one", "Swap them.")
    floating = values.pop("base", "floating") == "floating"
    payloads = tuple(spec.Payload(**payload) for payload in values.pop("payloads", ()))
    return spec.RobotSpec(floating=floating, limits=limits, payloads=payloads, **values)


def _contact(name: str, values: dict[str, Any]) -> spec.Contact:
    if "size" not in values and any(values.get("rpy", ())):
        remedy = "Give the rectangle's size, or use 'normal' for a point on a slope."
        raise fault(f"contacts.{name}.rpy", "a point contact has no frame to turn", remedy)
    return spec.Contact(name, **_with_unit_normal(f"contacts.{name}", values))


def _with_unit_normal(key: str, values: dict[str, Any]) -> dict[str, Any]:
    length = math.hypot(*values.get("normal", [1.0]))
    if length < sys.float_info.min:
        raise fault(f"{key}.normal", "has no direction", "Level ground has [0, 0, 1].")
    if abs(length - 1) > ROUNDING:
        values["normal"] = tuple(part / length for part in values["normal"])
    return values


def _goal(values: dict[str, Any]) -> spec.Goal:
    links = {link: spec.LinkGoal(**each) for link, each in values.get("links", {}).items()}
    return dataclasses.replace(spec.Goal(**values), links=links)


def _step(key: str, values: dict[str, Any]) -> spec.Step:
    move = {name: _with_unit_normal(f"{key}.move.{name}", each) for name, each in values.get("move", {}).items()}
    landings = {name: spec.Landing(**each) for name, each in move.items()}
    return spec.Step(landings, values.get("lift", ()), values.get("duration"))


def _default_output(goals: dict[str, Any], values: dict[str, Any]) -> spec.Output:
    """A point to choose routes by, in a scenario that needs no output."""
    needs = [
        f"{key}.{name}" for key, goal in goals.items() for name in goal if name in ("position", "offset", "rpy", "turn")
    ]
    if needs or values.get("keep_out"):
        user = needs[0] if needs else "keep_out"
        raise fault("output", "is missing", f"Add it: the point of which {user} speaks, such as {{link: hand}}.")
    for goal in reversed(goals.values()):
        for link, each in goal.get("links", {}).items():
            return spec.Output(link, each.get("point", spec.ZERO))
    return spec.Output(None)


def _output(values: dict[str, Any]) -> spec.Output:
    if values.get("center_of_mass"):
        for name in ("link", "position"):
            if name in values:
                raise fault(f"output.{name}", "cannot go with 'center_of_mass'", "Keep one of the two.")
    elif "link" not in values:
        raise fault("output", "names no point", "Give a link, or center_of_mass: true.")
    axes = tuple(AXES.index(axis) for axis in values.get("axes", AXES))
    return spec.Output(values.get("link"), values.get("position", spec.ZERO), axes)


def _shapes(entries: tuple[dict[str, Any], ...]) -> tuple[Any, ...]:
    return tuple(SHAPES[kind](**values) for entry in entries for kind, values in entry.items())


def _check_dimensions(values: dict[str, Any], goals: dict[str, Any], output: spec.Output) -> None:
    axes = output.axes
    sections = {key: {name: goal.get(name) for name in ("position", "offset")} for key, goal in goals.items()}
    for key, name in ((key, name) for key, goal in goals.items() for name in ("rpy", "turn") if name in goal):
        if output.link is None:
            raise fault(f"{key}.{name}", "the centre of mass has no orientation", f"Name a link under {key}.links.")
    for index, region in enumerate(values.get("keep_out", ())):
        sections |= {f"keep_out[{index}].{kind}": shape for kind, shape in region.items()}
    for key, section in sections.items():
        for name, value in section.items():
            if isinstance(value, tuple) and len(value) != len(axes):
                problem = f"has {len(value)} value{'s' * (len(value) != 1)}, not {len(axes)}"
                listed = ", ".join(AXES[axis] for axis in axes)
                raise fault(f"{key}.{name}", problem, f"Give one for each of output.axes: {listed}.")
    if (cells := values.get("planner", {}).get("cells", 1)) ** len(axes) > MAX_GRID_CELLS:
        problem = f"{cells} along each of {len(axes)} axes is more than the limit of {MAX_GRID_CELLS} cells"
        raise fault("planner.cells", problem, f"Give at most {round(MAX_GRID_CELLS ** (1 / len(axes)))}.")


def scenario_to_dict(scenario: spec.Scenario) -> dict[str, Any]:
    """The scenario's keys as dicts, lists, numbers and strings. Paths stay relative to ``scenario.folder``."""
    robot, start, output = _keys(scenario.robot), scenario.start, _keys(scenario.output)
    robot["base"] = "floating" if robot.pop("floating") else "fixed"
    output["axes"] = [AXES[axis] for axis in scenario.output.axes]
    if scenario.output.link is None:
        output = {"center_of_mass": True, "axes": output["axes"]}
    base = {"base": {"position": start.base_position, "rpy": start.base_rpy}} if scenario.robot.floating else {}
    contacts = {c.name: _keys(c, "name", "rpy" if c.size is None else "normal") for c in scenario.contacts}
    kinds = {shape: kind for kind, shape in SHAPES.items()}
    data = {
        "robot": robot,
        "contacts": contacts,
        "start": {"joints": start.joints, **base},
        "output": output,
        "goal": scenario.goal,
        "keep_out": [{kinds[type(region)]: _keys(region, "rpy")} for region in scenario.keep_out],
        "obstacles": [{kinds[type(obstacle)]: obstacle} for obstacle in scenario.obstacles],
        "ground": scenario.ground,
        "planner": scenario.planner,
        "via": scenario.via,
        "keep_level": scenario.keep_level,
        "steps": steps_to_list(scenario.steps),
        "terrain": [{kinds[type(solid)]: solid} for solid in scenario.terrain],
        **({"gait": scenario.gait} if scenario.gait else {}),
    }
    return {key: _plain(value) for key, value in data.items()}


def steps_to_list(steps: Sequence[spec.Step]) -> list[dict[str, Any]]:
    """Steps as a scenario writes them."""
    return [{name: value for name, value in _plain(step).items() if value} for step in steps]


def _keys(record: Any, *without: str) -> dict[str, Any]:
    values = {field.name: getattr(record, field.name) for field in dataclasses.fields(record)}
    return {name: value for name, value in values.items() if value is not None and name not in without}


def _plain(value: Any) -> Any:
    if dataclasses.is_dataclass(value):
        value = _keys(value)
    if isinstance(value, Mapping):
        return {name: _plain(entry) for name, entry in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return value.tolist() if hasattr(value, "tolist") else value

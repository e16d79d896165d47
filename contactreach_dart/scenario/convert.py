"""Between a scenario's keys and its dataclasses, with the rules that tie one field to another."""

from __future__ import annotations

import dataclasses
import math
import sys
from collections.abc import Mapping
from typing import Any

from . import spec
from .fields import fault
from .table import MAX_GRID_CELLS, SCENARIO

AXES = "xyz"
SHAPES = {"box": spec.Box, "sphere": spec.Sphere, "cylinder": spec.Cylinder, "mesh": spec.Mesh, "points": spec.Points}
ROUNDING = 4 * sys.float_info.epsilon  # a normal this near unit length is left alone, so that saving changes nothing


def scenario_from_dict(data: Any) -> spec.Scenario:
    """Check the keys and build the scenario. An error names its field, but no file."""
    values = SCENARIO.read(data, "")
    robot, output = _robot(values["robot"]), _output(values["output"])
    start = values.get("start", {})
    base = {f"base_{name}": value for name, value in start.get("base", {}).items()}
    for name, value in start.get("base", {}).items():
        if any(value) and not robot.floating:
            raise fault(f"start.base.{name}", "a fixed base stays at the origin", "Remove it, or make the base float.")
    scenario = spec.Scenario(
        robot=robot,
        output=output,
        goal=spec.Goal(**values["goal"]),
        contacts=tuple(_contact(name, contact) for name, contact in values.get("contacts", {}).items()),
        start=spec.Start(start.get("joints", {}), **base),
        keep_out=_shapes(values.get("keep_out", ())),
        obstacles=_shapes(values.get("obstacles", ())),
        ground=values.get("ground", True),
        planner=spec.PlannerSettings(**values.get("planner", {})),
    )
    _check_dimensions(values, output.axes)
    return scenario


def _robot(values: dict[str, Any]) -> spec.RobotSpec:
    limits = {name: spec.JointLimits(**given) for name, given in values.pop("limits", {}).items()}
    for name, given in limits.items():
        if given.position and given.position[0] > given.position[1]:
            raise fault(f"robot.limits.{name}.position", "the lower limit is above the upper one", "Swap them.")
    floating = values.pop("base", "floating") == "floating"
    return spec.RobotSpec(floating=floating, limits=limits, **values)


def _contact(name: str, values: dict[str, Any]) -> spec.Contact:
    if "size" not in values and any(values.get("rpy", ())):
        remedy = "Give the rectangle's size, or use 'normal' for a point on a slope."
        raise fault(f"contacts.{name}.rpy", "a point contact has no frame to turn", remedy)
    if "normal" in values:
        length = math.hypot(*values["normal"])
        if length < sys.float_info.min:
            raise fault(f"contacts.{name}.normal", "has no direction", "Level ground has [0, 0, 1].")
        if abs(length - 1) > ROUNDING:
            values["normal"] = tuple(part / length for part in values["normal"])
    return spec.Contact(name, **values)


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


def _check_dimensions(values: dict[str, Any], axes: tuple[int, ...]) -> None:
    sections = {"goal": values["goal"]}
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
    }
    return {key: _plain(value) for key, value in data.items()}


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

"""Motion planning for robots that must keep their footing, proven by replay in DART."""

from __future__ import annotations

import importlib
from typing import Any

__version__ = "0.1.0"

# Each public name and its module, imported on first use so that a command loads only what it needs.
_PUBLIC = {
    "ContactReachError": "errors",
    "InputError": "errors",
    "NoPlanError": "errors",
    "PrerequisiteError": "errors",
    "Scenario": "scenario",
    "load_scenario": "scenario",
    "Constraint": "task.custom",
    "Plan": "api",
    "Planner": "api",
    "RobotState": "planning.replanning.state",
    "TrackingController": "simulation.controller",
    "reach": "planning.reachability",
    "Replay": "simulation.result",
    "set_start_pose": "simulation.world",
    "add_supports": "simulation.world",
    "read_wrenches": "simulation.wrenches",
    "robustness": "simulation.robustness",
    "replay": "simulation.replay",
    "load_plan": "api",
}
__all__ = sorted(_PUBLIC)


def __getattr__(name: str) -> Any:
    if name not in _PUBLIC:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f".{_PUBLIC[name]}", __name__), name)

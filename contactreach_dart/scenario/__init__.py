"""The user's file, read and checked."""

from .convert import scenario_to_dict
from .load import load_scenario
from .spec import Scenario

__all__ = ["Scenario", "load_scenario", "scenario_to_dict"]

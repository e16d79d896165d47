"""URDF intake: real files are checked and normalised here, before DART sees any of them."""

from .intake import load_description, scenario_description
from .live import describe_skeleton

__all__ = ["describe_skeleton", "load_description", "scenario_description"]

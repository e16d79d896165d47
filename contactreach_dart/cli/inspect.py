"""``contactreach inspect``: what the planner sees in a URDF."""

from __future__ import annotations

import argparse
import json
from pathlib import Path

from ..model.urdf import load_description
from ..model.urdf.overview import format_overview, overview
from .robot_file import add_robot_file


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's arguments."""
    add_robot_file(parser)


def run(args: argparse.Namespace) -> int:
    """Print the robot's mass, joints, links and warnings."""
    seen = overview(load_description(args.urdf, Path.cwd(), {}, dict(args.arguments)))
    print(json.dumps(seen, indent=2) if args.json else format_overview(seen))
    return 0

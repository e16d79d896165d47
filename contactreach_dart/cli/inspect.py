"""``contactreach inspect``: what the planner sees in a URDF."""

from __future__ import annotations

import argparse
import json
from pathlib import Path

from ..model.urdf import load_description
from ..model.urdf.overview import format_overview, overview


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's arguments."""
    parser.add_argument("urdf", metavar="URDF", help="a URDF or xacro file, by path or by package://")


def run(args: argparse.Namespace) -> int:
    """Print the robot's mass, joints, links and warnings."""
    seen = overview(load_description(args.urdf, Path.cwd(), {}))
    print(json.dumps(seen, indent=2) if args.json else format_overview(seen))
    return 0

"""``contactreach export``: a saved plan as a rosbag2."""

from __future__ import annotations

import argparse
import json
from pathlib import Path


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", type=Path, metavar="DIR", help="a plan folder")
    parser.add_argument("--rosbag", type=Path, metavar="BAG", required=True, help="a new folder for the bag (MCAP)")


def run(args: argparse.Namespace) -> int:
    from ..results.folder import load_plan
    from ..results.rosbag import write_rosbag

    counts = write_rosbag(load_plan(args.folder), args.rosbag)
    if args.json:
        print(json.dumps({"rosbag": str(args.rosbag), "messages": counts}, indent=2))
    else:
        print(f"Wrote {args.rosbag}", *(f"{count:8} {topic}" for topic, count in counts.items()), sep="\n")
    return 0

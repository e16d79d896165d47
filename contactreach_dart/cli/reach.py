"""``contactreach reach``: where the output can rest, and where it can be after each step of a horizon."""

from __future__ import annotations

import argparse
import json
from pathlib import Path

from ..errors import InputError
from ..scenario import load_scenario
from ..scenario.changes import parse_changes


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("scenario", metavar="SCENARIO", help="a YAML file or a bundled name; its goal is only drawn")
    parser.add_argument("--horizon", metavar="SECONDS", type=float, help="from 0.001 to 2 (default: 0.2)")
    parser.add_argument("--out", metavar="DIR", help="the folder of the pictures and data (default: out/NAME-reach)")
    parser.add_argument("--seed", metavar="N", type=int, help="of the random draws (default: 0)")
    parser.add_argument("--set", metavar="KEY=VALUE", action="append", default=[], help="change a value, as for plan")


def run(args: argparse.Namespace) -> int:
    if args.out == "":
        raise InputError("is empty", "Name a folder; '.' is the current one.", "--out")
    changes = parse_changes(args.set)
    if args.seed is not None:
        changes.add("planner.seed", args.seed, "--seed")
    scenario = load_scenario(args.scenario, changes)

    from ..planning.reachability import DEFAULT_HORIZON, check_horizon, reach
    from ..results.reach_data import summarise
    from ..results.reach_folder import PAGE, check_folder, save_reach
    from ..results.reach_report import headline

    horizon = DEFAULT_HORIZON if args.horizon is None else args.horizon
    check_horizon(horizon, "--horizon")
    folder = Path(args.out).expanduser() if args.out else Path("out", f"{Path(scenario.file or 'scenario').stem}-reach")
    check_folder(folder, len(scenario.output.axes))
    result = reach(scenario, horizon)
    save_reach(result, folder)
    if args.json:
        print(json.dumps({**summarise(result), "folder": str(folder)}, indent=2))
        return 0
    print(f"Found {len(result.resting.margin):,} poses at rest and {len(result.reached.time):,} reachable states.")
    for name, value in [*headline(result), ("pictures", str(folder / PAGE))]:
        print(f"  {name:<20} {value}".replace("²", "^2").replace("³", "^3"))  # a terminal may have only ASCII
    return 0

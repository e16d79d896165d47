"""``contactreach sweep``: plan and replay every combination of some scenario values."""

from __future__ import annotations

import argparse
import json
import logging
from collections import Counter
from pathlib import Path

from .export import add_rate, npz_rate

INTERRUPTED = 130  # a shell's status for a command ended by Ctrl-C

log = logging.getLogger(__name__)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("scenario", metavar="SCENARIO", help="a YAML file, or the name of a bundled scenario")
    parser.add_argument(
        "--vary",
        metavar="KEY=V1,V2",
        action="append",
        required=True,
        help="a dotted scenario key and its values; repeat it for each key",
    )
    parser.add_argument("--out", type=Path, metavar="DIR", help="where results go (default: out/NAME-sweep)")
    parser.add_argument("--workers", type=int, metavar="N", help="local worker processes (default: one for each core)")
    parser.add_argument("--scheduler", metavar="ADDRESS", help="use this Dask scheduler's workers instead")
    parser.add_argument("--npz", action="store_true", help="also export each validated motion as NumPy arrays")
    add_rate(parser)


def run(args: argparse.Namespace) -> int:
    from ..scenario import load_scenario
    from ..sweep.grid import parse_grid
    from ..sweep.study import MOTIONS, PICTURE, TABLE, run_sweep

    grid, base = parse_grid(args.vary), load_scenario(args.scenario)
    folder = args.out or Path("out", f"{Path(args.scenario).stem}-sweep")
    if args.workers is not None and args.scheduler is not None:
        log.warning("--workers has no effect with --scheduler: all of the cluster's workers are used.")
    try:
        rows = run_sweep(base, grid, folder, args.workers, args.scheduler, npz_rate(args))
    except KeyboardInterrupt:
        log.warning("Interrupted. The finished cases are kept; run the same command to go on.")
        return INTERRUPTED
    counts = Counter(row["status"] for row in rows)
    if args.json:
        print(json.dumps({"results": str(folder / TABLE), "plot": str(folder / PICTURE), "rows": rows}, indent=2))
    else:
        print(", ".join(f"{count} {status}" for status, count in counts.most_common()))
        print(f"Wrote {folder / TABLE} and {folder / PICTURE}")
        if args.npz and counts["validated"]:
            print(f"The validated motions are in {folder / MOTIONS}; the table's last column names each one's file.")
    return int(counts["error"] > 0)

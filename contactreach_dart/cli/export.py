"""``contactreach export``: a saved plan as a rosbag2, or as NumPy arrays."""

from __future__ import annotations

import argparse
import json
import logging
from pathlib import Path
from typing import Any

from ..errors import InputError

log = logging.getLogger(__name__)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", type=Path, metavar="DIR", help="a plan folder")
    parser.add_argument("--rosbag", type=Path, metavar="BAG", help="a new folder for the bag (MCAP)")
    parser.add_argument("--npz", type=Path, metavar="FILE", help="a file for the motion as NumPy arrays")
    add_rate(parser)


def add_rate(parser: argparse.ArgumentParser) -> None:
    """The flag that goes with ``--npz``."""
    parser.add_argument("--rate", type=float, metavar="HZ", help="samples a second with --npz (default: 50)")


def npz_rate(args: argparse.Namespace) -> float | None:
    """The rate at which to export; None without ``--npz``."""
    if not args.npz:
        if args.rate is not None:
            raise InputError("is only for NumPy arrays", "Add --npz, or leave it out.", field="--rate")
        return None
    from ..results.npz import DEFAULT_RATE, check_rate

    rate = DEFAULT_RATE if args.rate is None else float(args.rate)
    check_rate(rate)
    return rate


def run(args: argparse.Namespace) -> int:
    if args.rosbag is None and args.npz is None:
        raise InputError("there is nothing to write", "Add --npz FILE or --rosbag BAG.", field="export")
    from ..results.folder import load_plan

    rate, plan = npz_rate(args), load_plan(args.folder)
    result: dict[str, Any] = {}
    lines: list[str] = []
    if rate is not None:
        from ..results.npz import npz_content, sample_count, write_npz

        write_npz(npz_content(plan, rate), args.npz)
        result |= {"npz": str(args.npz), "samples": sample_count(plan, rate), "rate": rate}
        lines.append(f"Wrote {args.npz}: {result['samples']} samples at {rate:g} Hz")
        _warn_of_failed_replay(args.folder)
    if args.rosbag is not None:
        from ..results.rosbag import write_rosbag

        counts = write_rosbag(plan, args.rosbag)
        result |= {"rosbag": str(args.rosbag), "messages": counts}
        lines += [f"Wrote {args.rosbag}", *(f"{count:8} {topic}" for topic, count in counts.items())]
    print(json.dumps(result, indent=2) if args.json else "\n".join(lines))
    return 0


def _warn_of_failed_replay(folder: Path) -> None:
    from ..results.destination import SUMMARY
    from ..results.summary import REPLAY_FAILED
    from ..results.swap import whole_files
    from ..scenario.text import MAX_TEXT_BYTES, read_text

    summary = json.loads(read_text(whole_files(folder) / SUMMARY, MAX_TEXT_BYTES))
    if summary["status"] == REPLAY_FAILED:
        log.warning("Warning: this plan failed its replay. %s", summary.get("reason", ""))

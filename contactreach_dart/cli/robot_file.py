"""The robot file that ``inspect`` and ``init`` take, with its xacro arguments."""

from __future__ import annotations

import argparse


def add_robot_file(parser: argparse.ArgumentParser) -> None:
    """Declare ``urdf``, and ``arguments`` as pairs of a name and a value."""
    parser.add_argument("urdf", metavar="URDF", help="a URDF or xacro file, by path or by package://")
    parser.add_argument(
        "arguments", nargs="*", default=[], type=_assignment, metavar="NAME:=VALUE", help="arguments for xacro"
    )


def _assignment(word: str) -> tuple[str, str]:
    name, separator, value = word.partition(":=")
    if not name or not separator:
        raise argparse.ArgumentTypeError(f"'{word}' is not a xacro argument; write it as in ur_type:=ur10e")
    return name, value

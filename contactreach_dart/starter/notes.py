"""The sentences that say what was guessed."""

from __future__ import annotations

from collections.abc import Iterable

from ..arrays import Array
from .srdf import NamedPose

SECTIONS = ("robot", "contacts", "start", "ground", "output", "goal", "planner")
CHECK = "CHECK: "  # begins a note on a value that was made up, and that the user must put right

Notes = dict[str, list[str]]  # by the scenario's section


def quoted(names: Iterable[str]) -> str:
    """Names as a list in a sentence."""
    return ", ".join(f"'{name}'" for name in names)


def pose_note(named: NamedPose | None, kept: bool, aim: str) -> str:
    """Where the start pose comes from. ``aim`` says what a search looked for."""
    if named is None:
        return f"No SRDF gives a pose, so one was searched for, {aim}."
    if kept:
        return f"The pose is '{named.name}' of {named.file}, adjusted where it had to be."
    return f"The pose '{named.name}' of {named.file} would not do, so one near it was searched for, {aim}."


def start_note(position: Array, rotation: Array) -> str:
    """Where an arm's end starts and how it is turned, which a goal for its orientation needs."""
    place, x, y, z = ((vector.round(2) + 0.0).tolist() for vector in (position, *rotation.T))
    return f"It starts at {place}, with its link's x, y and z axes along {x}, {y} and {z}."

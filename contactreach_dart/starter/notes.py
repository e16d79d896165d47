"""The sentences that say what was guessed."""

from __future__ import annotations

from collections.abc import Iterable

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

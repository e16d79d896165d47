"""The run itself: its warnings and notes, and where its time went."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from .markup import Markup, tag
from .page import bar, folded, section, table
from .words import count

LISTED = 6  # lines of a list; the others are folded away


def notes_section(notes: Sequence[str], warnings: Sequence[str] = ()) -> Markup:
    """The planner's notes, and the warnings about the robot's file."""
    items = [tag("li", text) for text in dict.fromkeys([*notes, *warnings])]
    first, rest = (tag("ul", *part) if part else "" for part in (items[:LISTED], items[LISTED:]))
    return section("Notes and warnings", "", first, folded(count(len(items) - LISTED, "more line"), rest))


def timings_section(timings: Mapping[str, float]) -> Markup:
    """Seconds by stage."""
    longest = max(timings.values(), default=0.0) or 1.0
    rows = [(stage, f"{seconds:.3f}", bar(seconds / longest)) for stage, seconds in timings.items()]
    return section("Timings", "", tag("div", table(("Stage", "Seconds", ""), rows), class_="timings") if rows else "")

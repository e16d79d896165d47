"""The errors that the package raises on purpose."""

from __future__ import annotations

import difflib
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from .evidence import Evidence

NAMES_LISTED = 12  # more valid names than this drown the message


class ContactReachError(Exception):
    """Base of every error that the package raises on purpose."""


class InputError(ContactReachError):
    """A file or an argument cannot be used. The message gives the place, the problem and the remedy."""

    def __init__(
        self, problem: str, remedy: str = "", file: str | None = None, line: int | None = None, field: str | None = None
    ) -> None:
        super().__init__(problem, remedy, file, line, field)
        self.problem, self.remedy, self.file, self.line, self.field = problem, remedy, file, line, field

    def __str__(self) -> str:
        place = f"{self.file}:{self.line}" if self.file and self.line else self.file
        message = ": ".join(part for part in (place, self.field, self.problem) if part)
        return f"{message.rstrip('.')}. {self.remedy}" if self.remedy else message


class PrerequisiteError(ContactReachError):
    """Something that this machine lacks is needed: a display, say, or an optional library."""


@dataclass(frozen=True)
class Advice:
    """One change that would help.

    Attributes:
        text: The change, as a sentence.
        changes: The same as dotted scenario keys and their new values, as ``--set`` takes them.
    """

    text: str
    changes: dict[str, Any]


@dataclass(frozen=True)
class Diagnosis:
    """Why there is no plan.

    Attributes:
        verdict: ``ruled_out`` if a named constraint forbids the task, ``gave_up`` if the search ended first.
        constraint: The kind of constraint at fault, such as ``effort``, ``friction`` or ``keep_out``.
        subject: The joint, contact or region that it belongs to.
        amount: By how much it is missed, in ``unit``; None where no figure applies.
        reason: All of that as a sentence.
    """

    verdict: str
    constraint: str
    subject: str
    amount: float | None
    unit: str
    reason: str
    advice: tuple[Advice, ...] = ()


class NoPlanError(ContactReachError):
    """There is no plan. ``diagnosis`` says why, and ``evidence`` holds what the stages had found."""

    def __init__(self, diagnosis: Diagnosis, evidence: Evidence | None = None) -> None:
        super().__init__(diagnosis, evidence)
        self.diagnosis, self.evidence = diagnosis, evidence

    def __str__(self) -> str:
        verdict = self.diagnosis.verdict.replace("_", " ")
        return " ".join([f"No plan ({verdict}): {self.diagnosis.reason}", *(a.text for a in self.diagnosis.advice)])


def suggest(name: str, valid: Iterable[str]) -> str:
    """The remedy for an unknown name: the nearest valid one, and the others."""
    names = list(valid)
    by_folded = {candidate.casefold(): candidate for candidate in names}
    nearest = difflib.get_close_matches(name.casefold(), by_folded, n=1, cutoff=0.5)
    guess = f"Did you mean '{by_folded[nearest[0]]}'? " if nearest else ""
    more = f" and {len(names) - NAMES_LISTED} more" if len(names) > NAMES_LISTED else ""
    return f"{guess}Valid names: {', '.join(names[:NAMES_LISTED]) or 'none'}{more}."

"""Rows of numbers that may differ in length, as the text formats hold them, parsed without a loop over the rows."""

from __future__ import annotations

import re
import warnings
from dataclasses import dataclass

import numpy as np

from ...arrays import Array, Indices
from ...scenario.text import narrow_text
from .refusals import cut_short, damaged

_NOT_A_NUMBER = re.compile(rb"(?<!\S)(?![+-]?(?:(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?|nan|inf)(?!\S))\S+", re.IGNORECASE)
SHOWN_LENGTH = 30  # characters of a word that a message repeats


@dataclass(frozen=True)
class Rows:
    """Row i is ``values[starts[i] : starts[i] + lengths[i]]``."""

    values: Array
    starts: Indices
    lengths: Indices

    def __len__(self) -> int:
        return len(self.starts)

    def __getitem__(self, rows: slice) -> Rows:
        return Rows(self.values, self.starts[rows], self.lengths[rows])

    def columns(self, places: list[int]) -> Array:
        """Some places of every row, (rows, places)."""
        self._require(max(places) + 1)
        return np.column_stack([self.values[self.starts + place] for place in places])

    def lists(self, place: int) -> tuple[Array, Indices]:
        """The list in every row whose length stands at ``place``: all their entries, and their lengths."""
        counts = self.columns([place])[:, 0].astype(np.intp)
        self._require(place + 1 + counts)
        return self.values[ranges(self.starts + place + 1, counts)], counts

    def _require(self, length: int | Indices) -> None:
        if (short := self.lengths < length).any():
            row = int(short.argmax())
            if self.starts[row] + self.lengths[row] == len(self.values):
                raise cut_short("its last row has too few numbers")
            raise damaged(f"vertex or face number {row + 1:,} has too few numbers")


def ranges(starts: Indices, lengths: Indices) -> Indices:
    """The ranges that begin at ``starts`` and have ``lengths``, one after another."""
    return np.repeat(starts - (np.cumsum(lengths) - lengths), lengths) + np.arange(lengths.sum())


def plain_lines(content: bytes) -> bytes:
    """Text with Unix line ends and without ``#`` comments, however an editor saved it."""
    text = narrow_text(content)
    return re.sub(rb"#[^\n]*", b"", text) if b"#" in text else text


def parse_rows(text: bytes) -> Rows:
    """The numbers on each line that is not blank."""
    characters = np.frombuffer(text, np.uint8)
    filled = np.concatenate([[False], characters > ord(" ")])
    words = np.flatnonzero(filled[1:] > filled[:-1])
    try:
        with warnings.catch_warnings(action="ignore"):  # an older NumPy warns where a newer one raises
            values = np.fromstring(text, sep=" ") if len(words) else np.zeros(0)
    except ValueError:
        values = np.zeros(0)
    if len(values) != len(words):
        word = match[0][:SHOWN_LENGTH].decode("ascii", "replace") if (match := _NOT_A_NUMBER.search(text)) else ""
        raise damaged(f"{word!r} stands where a number with a decimal point should")
    bounds = np.concatenate([[0], np.searchsorted(words, np.flatnonzero(characters == ord("\n"))), [len(words)]])
    lengths = np.diff(bounds)
    return Rows(values, bounds[:-1][lengths > 0], lengths[lengths > 0])

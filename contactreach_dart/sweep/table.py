"""A sweep's results as CSV."""

from __future__ import annotations

import csv
import io
from collections.abc import Iterable, Sequence
from typing import Any

from .case import COLUMNS, MOTION, Result
from .grid import as_number

FORMULA_STARTS = ("=", "+", "-", "@")


def format_table(keys: Sequence[str], rows: Iterable[Result], motions: bool = False) -> str:
    """A column for each varied key, then the figures, with floats at full precision, and last any ``motions``."""
    text, columns = io.StringIO(), [*keys, *COLUMNS, *[MOTION] * motions]
    writer = csv.writer(text)
    writer.writerow(map(_cell, columns))
    writer.writerows([_cell(row.get(column)) for column in columns] for row in rows)
    return text.getvalue()


def _cell(value: Any) -> Any:
    """Text that a spreadsheet would run as a formula gets an apostrophe in front."""
    if isinstance(value, str) and value.lstrip().startswith(FORMULA_STARTS) and as_number(value) is None:
        return f"'{value}"
    return value

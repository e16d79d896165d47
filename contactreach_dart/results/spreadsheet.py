"""Columns of numbers from a CSV file, however a spreadsheet saved it."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ..arrays import Array, Mask
from ..errors import InputError

SEPARATORS = ",;\t"
TITLE_LINES = 20  # that may stand above the header: a title, or Excel's "sep=;"
SHOWN_LENGTH = 40  # characters of a cell that a message repeats

_PLAIN_NUMBERS = "Save the column as plain numbers, with one decimal mark and no thousands separator."


@dataclass(frozen=True)
class Sheet:
    """Some columns of a file.

    Attributes:
        columns: By heading.
        lines: The file's line for each row, from 1.
        last_heading: That of the file's last column, whether or not it was asked for.
    """

    columns: dict[str, Array]
    lines: Sequence[int]
    last_heading: str

    def require(self, holds: Mask, column: str, problem: str, remedy: str = "") -> None:
        """Refuse the first row in which something does not hold."""
        if not holds.all():
            raise InputError(problem, remedy, line=self.lines[int(np.argmin(holds))], field=column)


def read_sheet(text: str, wanted: Collection[str]) -> Sheet:
    """Those of the ``wanted`` columns that are there. Other columns may hold anything, and blank rows are passed over.

    Raises:
        InputError: With the line and the column. It has a remedy only if a spreadsheet may be the cause.
    """
    separator, above = _find_header(text, wanted)
    records = _records(text.split("\n", above)[-1], separator, above)
    header = [cell.strip() for cell in next(records)[1]]
    places = {name: place for place, name in enumerate(header) if name in wanted}
    for name in places:
        if header.count(name) > 1:
            raise InputError("this column is there twice", "Rename or remove the copy.", line=above + 1, field=name)
    lines, rows, needed = [], [], max(places.values()) + 1
    for line, cells in records:
        if not any(map(str.strip, cells)):
            continue
        if len(cells) < needed or (any(map(str.strip, cells[len(header) :])) and separator == ","):
            remedy = "Give every column a heading, and quote decimal commas." if len(cells) > len(header) else ""
            raise InputError(f"has {len(cells)} values under {len(header)} columns", remedy, line=line)
        numbers = "|".join([cells[place] for place in places.values()])
        try:
            rows.append(np.array(_plain(numbers).split("|"), float).reshape(len(places)))
        except ValueError:
            raise _bad_cell({name: cells[place] for name, place in places.items()}, line) from None
        rarer = min(".,", key=numbers.count)
        if rarer in numbers and (grouped := re.search(rf"(?<!\d)[1-9]\d{{0,2}}[{rarer}]\d{{3}}(?!\d)", numbers)):
            problem = f"the row has both points and commas, so {grouped[0]} may have a thousands separator"
            raise InputError(problem, _PLAIN_NUMBERS, line=line)
        lines.append(line)
    sheet = Sheet(dict(zip(places, np.reshape(rows, (-1, len(places))).T, strict=True)), lines, header[-1])
    for name, values in sheet.columns.items():
        sheet.require(np.isfinite(values), name, "not a finite number")
    return sheet


def _find_header(text: str, wanted: Collection[str]) -> tuple[str, int]:
    """The separator, and the number of lines above the first one that names two wanted columns."""
    for above, line in enumerate(text.split("\n", TITLE_LINES + 1)[: TITLE_LINES + 1]):
        for separator in SEPARATORS:
            _, cells = next(_records(line, separator, above), (0, []))
            if sum(cell.strip() in wanted for cell in cells) > 1:
                return separator, above
    remedy = "Save it as CSV, with its header row." if text.strip() else ""
    raise InputError(
        "has no header with the headings that were written, parted by commas, semicolons or tabs", remedy, line=1
    )


def _records(text: str, separator: str, above: int) -> Iterator[tuple[int, list[str]]]:
    """The cells of each row, with the line on which it ends."""
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    try:
        for cells in reader:
            yield above + reader.line_num, cells
    except csv.Error as error:
        remedy = "Check for a quote that is not closed."
        raise InputError(f"cannot be read as CSV ({error})", remedy, line=above + reader.line_num) from None


def _plain(numbers: str) -> str:
    return numbers.replace(",", ".").replace("\N{MINUS SIGN}", "-")


def _bad_cell(cells: dict[str, str], line: int) -> InputError:
    for name, cell in cells.items():
        try:
            float(_plain(cell))
        except ValueError:
            grouped = re.fullmatch(r"\W?\d+([.,'\s]\d+)+(E.\d+)?", cell.strip(), re.IGNORECASE)
            cause = ": it has thousands separators, or was taken for a date" if grouped else ""
            return InputError(f"{cell[:SHOWN_LENGTH]!r} is not a number{cause}", _PLAIN_NUMBERS, line=line, field=name)
    return InputError("is not a row of numbers", _PLAIN_NUMBERS, line=line)

"""Rows and numbers of text files, as people and spreadsheets save them."""

import csv
import math
import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import product
from typing import Any

from dpmtl.traces.clock import seconds
from dpmtl_core.errors import InputError
from dpmtl_core.limits import MAX_MAGNITUDE
from dpmtl_core.text import read_number

_DELIMITERS = ",;\t| "
_MOST_TITLE_LINES = 100
_LONGEST_OPENING = 100_000  # characters; the csv module refuses a much longer cell
_COMMENT = re.compile(r"#(?![A-Z/]{3}|#+$)")  # not a spreadsheet's #N/A, #REF! or ####
_MISSING = frozenset(("", "nan", "-nan", "+nan", "na", "n/a", "#n/a", "null", "none"))


def openings(lines: Sequence[str]) -> Iterator[tuple[int, str, list[str]]]:
    """Where a format may show itself: each early line, a delimiter, and the cells that it gives."""
    for (line, text), delimiter in product(enumerate(lines[:_MOST_TITLE_LINES], 1), _DELIMITERS):
        cells = next(_reader([text[:_LONGEST_OPENING].lstrip("#")], delimiter))
        yield line, delimiter, [cell.strip() for cell in cells]


def rows(lines: Sequence[str], after: int, delimiter: str) -> Iterator[tuple[int, list[str]]]:
    """The line and the cells of each row after a line. Blank rows and comments are left out."""
    reader = _reader(lines[after:], delimiter)
    try:
        for row in reader:
            cells = [cell.strip() for cell in row]
            if any(cells) and not _COMMENT.match(cells[0]):
                yield after + reader.line_num, cells
    except csv.Error as error:
        raise InputError(f"this is not CSV: {error}", line=after + reader.line_num) from None


def fitted(cells: list[str], width: int, line: int) -> list[str]:
    """A row with as many cells as its header."""
    if any(cells[width:]):
        raise InputError(f"this row has {len(cells)} cells, and the header has {width}", line=line)
    return cells + [""] * (width - len(cells))


def trimmed(cells: list[str]) -> list[str]:
    """A row without the empty cells at its end."""
    end = len(cells)
    while end and not cells[end - 1]:
        end -= 1
    return cells[:end]


def number(cell: str) -> float:
    """The number in a cell, with either decimal mark; NaN if there is none."""
    return read_number(cell.replace(",", "."))


def is_missing(cell: str) -> bool:
    """Whether a cell says that there is no value."""
    return cell.casefold() in _MISSING


class Numbers:
    """Reads cells with a decimal point or a decimal comma, but not both in one file."""

    def __init__(self) -> None:
        self._first_lines: dict[str, int] = {}

    def read(self, cell: str, column: str, line: int, limit: float = MAX_MAGNITUDE) -> float:
        """The cell's number, or NaN if it says that it has none."""
        for mark in ".,":
            if mark in cell:
                self._first_lines.setdefault(mark, line)
        if len(self._first_lines) == 2:
            point, comma = self._first_lines["."], self._first_lines[","]
            raise InputError(
                f"{column} is '{cell}', which is ambiguous: numbers have a point on line {point} "
                f"and a comma on line {comma}; use one decimal mark and no thousands separator",
                line=line,
            )
        value = number(cell)
        if math.isnan(value) and not is_missing(cell):
            raise InputError(f"{column} must be a finite number, not '{cell}'", line=line)
        if abs(value) > limit:
            raise InputError(f"{column} is {cell}, past the limit of {limit:g}", line=line)
        return value

    def time(self, cell: str, column: str, line: int, per_second: float | None = None) -> float:
        """A time in seconds. With no unit given, its size tells the unit."""
        value = self.read(cell, column, line, limit=math.inf)
        try:
            return seconds(value / (per_second or 1))
        except InputError as error:
            raise InputError(f"{column} is {cell}, {error.cause}", line=line) from None


def _reader(lines: Iterable[str], delimiter: str) -> Any:
    tidy = (text.replace("\t", " ").strip() if delimiter == " " else text for text in lines)
    return csv.reader(tidy, delimiter=delimiter, skipinitialspace=True)

"""True motion as CSV: written exactly, and read as people and spreadsheets save it."""

import csv
import math
import pathlib
import re
from array import array
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np

from dpmtl_core import formula as f
from dpmtl_core.arrays import Array
from dpmtl_core.errors import InputError
from dpmtl_core.limits import MAX_MAGNITUDE, MAX_TRACE_BYTES
from dpmtl_core.monitor import Path, Trace
from dpmtl_core.scenario import ROBOT_STATES, Scenario
from dpmtl_core.text import blamed_on, decode, read_bytes, read_number

_UNITS = {"t": "s", "agent": "", "x": "m", "y": "m", "vx": "m/s", "vy": "m/s"}
_NUMBERS = ("t", *ROBOT_STATES)
_SYNONYMS = {"time": "t", "robot": "agent", "v_x": "vx", "v_y": "vy"}
_HEADING = re.compile(r"(\w+)\s*(?:[(\[]([^)\]]*)[)\]])?")
_COMMENT = re.compile(r"#(?![A-Z/]{3}|#+$)")  # not a spreadsheet's #N/A, #REF! or ####
_DELIMITERS = ",;\t| "
_MOST_TITLE_LINES = 100


def trace_text(trace: Trace) -> str:
    """`t,agent,x,y,vx,vy` in order of time, with every digit kept."""
    rows = [
        (time + 0.0, agent, *state)
        for agent, path in trace.items()
        for time, state in zip(path.times.tolist(), path.states.tolist(), strict=True)
    ]
    rows.sort(key=lambda row: row[0])
    return "".join(f"{','.join(map(str, row))}\n" for row in (_UNITS, *rows))


def load_trace(path: pathlib.Path, scenario: Scenario) -> Trace:
    """The paths in a file, or an `InputError` with the line and cause.

    Cells that `scenario`'s formula does not read may hold anything, and come back as 0.
    """
    file = str(path)
    # Nothing that is read lies outside ASCII, so a title in a legacy code page does no harm.
    lines = decode(read_bytes(path, MAX_TRACE_BYTES), file, errors="replace").split("\n")
    with blamed_on(file):
        return _trace(lines, scenario)


def path_from_rows(agent: str, rows: Array) -> Path:
    """An agent's rows of t, x, y, vx, vy in any order. A row may be repeated, not contradicted."""
    rows = rows[np.argsort(rows[:, 0], kind="stable")]
    repeated = np.diff(rows[:, 0]) == 0
    differs = repeated & np.any(np.abs(np.diff(rows, axis=0)) > 0, axis=1)
    if differs.any():
        time = rows[differs.argmax(), 0]
        raise InputError(f"the trace gives '{agent}' two different states at t = {time:g} s")
    rows = np.delete(rows, np.flatnonzero(repeated), axis=0)
    return Path(rows[:, 0], rows[:, 1:])


@dataclass(frozen=True)
class _Header:
    line: int
    delimiter: str
    width: int
    columns: Mapping[str, int]


def _trace(lines: list[str], scenario: Scenario) -> Trace:
    header, numbers = _find_header(lines), _Numbers()
    needed = {
        agent: {ROBOT_STATES[index] for index in indices}
        for agent, indices in f.coordinates_read(scenario.spec).items()
    }
    for column in sorted(set().union(*needed.values()) - header.columns.keys()):
        raise InputError(f"there is no column '{column}', which the spec reads", line=header.line)
    by_folded = {name.casefold(): name for name in scenario.agents}
    tables: dict[str, array[float]] = defaultdict(lambda: array("d"))
    for line, cells in _rows(lines, header):
        name = cells["agent"]
        name = name if name in scenario.agents else by_folded.get(name.casefold(), name)
        for column in _NUMBERS:
            used = column == "t" or column in needed.get(name, ())
            tables[name].append(numbers.read(cells[column], column, line) if used else 0.0)
        if not name:
            raise InputError("this row names no agent", line=line)
    return {
        name: path_from_rows(name, np.reshape(table, (-1, len(_NUMBERS))))
        for name, table in tables.items()
    }


def _find_header(lines: list[str]) -> _Header:
    for (line, text), delimiter in product(enumerate(lines[:_MOST_TITLE_LINES], 1), _DELIMITERS):
        cells = next(_reader([text[:10_000].lstrip("#")], delimiter))
        headings = [_heading(cell.strip()) for cell in cells]
        names = {name for name, _ in headings}
        if names >= {"t", "agent"} and names & {*ROBOT_STATES}:
            return _Header(line, delimiter, len(cells), _columns(headings, line))
    raise InputError(f"there is no header row such as {','.join(_UNITS)}", line=1)


def _heading(cell: str) -> tuple[str, str]:
    """A column's name, and its unit if it has one."""
    match = _HEADING.fullmatch(cell.casefold())
    return (_SYNONYMS.get(match[1], match[1]), (match[2] or "").strip()) if match else ("", "")


def _columns(headings: list[tuple[str, str]], line: int) -> dict[str, int]:
    columns: dict[str, int] = {}
    for index, (name, unit) in enumerate(headings):
        if name in columns:
            raise InputError(f"the column '{name}' is repeated", line=line)
        if name in _NUMBERS and unit not in ("", _UNITS[name]):
            raise InputError(f"'{name}' must be in {_UNITS[name]}, not in {unit}", line=line)
        if name in _UNITS:
            columns[name] = index
    return columns


def _reader(lines: Iterable[str], delimiter: str) -> Any:
    trimmed = (text.strip() if delimiter == " " else text for text in lines)
    return csv.reader(trimmed, delimiter=delimiter, skipinitialspace=True)


def _rows(lines: list[str], header: _Header) -> Iterator[tuple[int, Mapping[str, str]]]:
    """Each data row's line and cells. Blank rows, comments and repeated headers are left out."""
    reader = _reader(lines[header.line :], header.delimiter)
    try:
        for row in reader:
            line, cells = header.line + reader.line_num, [cell.strip() for cell in row]
            if not any(cells) or _COMMENT.match(cells[0]):
                continue
            if any(cells[header.width :]):
                cause = f"this row has {len(cells)} cells, and the header has {header.width}"
                raise InputError(cause, line=line)
            named = dict.fromkeys(_UNITS, "")
            named |= {name: cells[i] for name, i in header.columns.items() if i < len(cells)}
            if not (named["t"][:1].isalpha() and _heading(named["t"])[0] == "t"):
                yield line, named
    except csv.Error as error:
        raise InputError(f"this is not CSV: {error}", line=header.line + reader.line_num) from None


class _Numbers:
    """Reads cells with a decimal point or a decimal comma, but not both in one file."""

    def __init__(self) -> None:
        self._first_lines: dict[str, int] = {}

    def read(self, cell: str, column: str, line: int) -> float:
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
        value = read_number(cell.replace(",", "."))
        if math.isnan(value):
            raise InputError(f"{column} must be a finite number, not '{cell}'", line=line)
        if abs(value) > MAX_MAGNITUDE:
            hint = "; t = 0 is the mission's step 0" if column == "t" else ""
            cause = f"{column} is {cell}, past the limit of {MAX_MAGNITUDE:g}{hint}"
            raise InputError(cause, line=line)
        return value

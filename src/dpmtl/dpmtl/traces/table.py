"""The table `t,agent,x,y,vx,vy`, as in a run folder's trace.csv."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from dpmtl.traces import cells
from dpmtl.traces.clock import is_unix
from dpmtl.traces.naming import agent_called
from dpmtl.traces.recording import Channel, Kind, Recording
from dpmtl_core.errors import InputError
from dpmtl_core.scenario import ROBOT_STATES, Scenario

_PER_SECOND = {"": None, "s": 1.0, "ms": 1e3, "us": 1e6, "μs": 1e6, "ns": 1e9}
_UNITS = {"x": "m", "y": "m", "vx": "m/s", "vy": "m/s"}
_NAMES = ("t", "agent", *ROBOT_STATES)
_SYNONYMS = {"time": "t", "robot": "agent", "v_x": "vx", "v_y": "vy"}
_STAMP = re.compile(r"(?:t|time|timestamp|stamp)(?:_(s|ms|us|ns))?")
_HEADING = re.compile(r"(\w+)\s*(?:[(\[]([^)\]]*)[)\]])?")


@dataclass(frozen=True)
class _Header:
    line: int
    delimiter: str
    headings: Sequence[tuple[str, str]]


def read(lines: Sequence[str], recording: Recording, scenario: Scenario) -> bool:
    """Fill `recording`, if the lines have such a header.

    Cells that the verdict does not depend on may hold anything.
    """
    if not (header := _find_header(lines)):
        return False
    columns, numbers = _columns(header), cells.Numbers()
    needed = _needed_columns(scenario, columns, header.line)
    per_second = _PER_SECOND[header.headings[columns["t"]][1]]
    channels: dict[str, tuple[Channel, set[str]]] = {}
    first_lines: dict[bool, int] = {}
    untimed = []
    for line, row in cells.rows(lines, header.line, header.delimiter):
        row = cells.fitted(row, len(header.headings), line)
        named = dict.fromkeys(_NAMES, "") | {name: row[index] for name, index in columns.items()}
        if named["t"][:1].isalpha() and _STAMP.fullmatch(_heading(named["t"])[0]):
            continue  # the header again
        if math.isnan(time := numbers.time(named["t"], "t", line, per_second)):
            untimed.append(line)
            continue
        first_lines.setdefault(is_unix(time), line)
        if len(first_lines) == 2:
            cause = f"t is a Unix time on line {first_lines[True]}, and not on line "
            raise InputError(f"{cause}{first_lines[False]}; use one clock", line=line)
        if not (name := named["agent"]) and "agent" in columns:
            raise InputError("this row names no agent", line=line)
        if name not in channels:
            robots = [agent_called(name, scenario.agents)] if name else needed
            used = {column for robot in robots for column in needed.get(robot, ())}
            channels[name] = Channel(Kind.TABLE, agent=name), used
            if untimed and 0 < time <= scenario.step:  # it was the row of step 0 that was lost
                recording.add_state(channels[name][0], 0.0, [math.nan] * len(ROBOT_STATES))
        channel, used = channels[name]
        state = [
            numbers.read(named[one], one, line) if one in used else cells.number(named[one])
            for one in ROBOT_STATES
        ]
        recording.add_state(channel, time, state)
    recording.skipped(untimed)
    return True


def _find_header(lines: Sequence[str]) -> _Header | None:
    """The first line that names agents, or else the one that is most like a header."""
    best, best_share = None, 0.0
    for line, delimiter, row in cells.openings(lines):
        headings = _headings(row)
        names = [name for name, _ in headings]
        if "t" not in names or not {*names} & {*ROBOT_STATES}:
            continue
        if "agent" in names:
            return _Header(line, delimiter, headings)
        share = sum(name in _NAMES for name in names) / len(names)
        if share > best_share and (delimiter != " " or share >= 0.5):  # or it is a sentence
            best, best_share = _Header(line, delimiter, headings), share
    return best


def _headings(row: Sequence[str]) -> list[tuple[str, str]]:
    """With no column `t`, one such as `stamp` or `time_ns` is the time."""
    headings = [_heading(cell) for cell in row]
    if all(name != "t" for name, _ in headings):
        for index, (name, unit) in enumerate(headings):
            if match := _STAMP.fullmatch(name):
                headings[index] = "t", match[1] or unit
    return headings


def _heading(cell: str) -> tuple[str, str]:
    """A column's name, and its unit if it has one."""
    match = _HEADING.fullmatch(cell.casefold())
    return (_SYNONYMS.get(match[1], match[1]), (match[2] or "").strip()) if match else ("", "")


def _columns(header: _Header) -> dict[str, int]:
    columns: dict[str, int] = {}
    for index, (name, unit) in enumerate(header.headings):
        if name in columns:
            raise InputError(f"the column '{name}' is repeated", line=header.line)
        if name == "t" and unit not in _PER_SECOND:
            raise InputError(f"'t' must be in s, ms, us or ns, not in {unit}", line=header.line)
        if name in _UNITS and unit not in ("", _UNITS[name]):
            raise InputError(f"'{name}' must be in {_UNITS[name]}, not in {unit}", line=header.line)
        if name in _NAMES:
            columns[name] = index
    return columns


def _needed_columns(
    scenario: Scenario, columns: Mapping[str, int], line: int
) -> dict[str, set[str]]:
    """For each robot, what the verdict depends on. A position stands in for its velocity."""
    needed: dict[str, set[str]] = {}
    for agent, indices in scenario.coordinates_read.items():
        for name in (ROBOT_STATES[index] for index in sorted(indices)):
            column = name if name in columns else name.removeprefix("v")
            if column not in columns:
                raise InputError(f"there is no column '{name}', which the verdict needs", line=line)
            needed.setdefault(agent, set()).add(column)
    return needed

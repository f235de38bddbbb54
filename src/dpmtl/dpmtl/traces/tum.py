"""TUM trajectories: `timestamp tx ty tz qx qy qz qw` on each line, with no header."""

import math
from collections.abc import Sequence
from itertools import dropwhile

from dpmtl.traces import cells
from dpmtl.traces.recording import Channel, Kind, Recording
from dpmtl_core.errors import InputError

_COLUMNS = ("timestamp", "tx", "ty", "tz", "qx", "qy", "qz", "qw")


def read(lines: Sequence[str], recording: Recording) -> bool:
    """Fill `recording`, if the lines are such poses."""
    delimiter = next((one for _, one, row in cells.openings(lines) if _is_pose(row)), None)
    if delimiter is None:
        return False
    channel, numbers, broken = Channel(Kind.POSE), cells.Numbers(), []
    for line, row in dropwhile(lambda one: _is_title(one[1]), cells.rows(lines, 0, delimiter)):
        if len(row := cells.trimmed(row)) > len(_COLUMNS):
            cause = f"this row has {len(row)} cells, and a TUM pose is {' '.join(_COLUMNS)}"
            raise InputError(cause, line=line)
        if len(row) < len(_COLUMNS) or cells.is_missing(row[0]):
            broken.append(line)
        elif not _is_title(row):
            time = numbers.time(row[0], _COLUMNS[0], line)
            pose = [numbers.read(*one, line) for one in zip(row[1:], _COLUMNS[1:], strict=True)]
            recording.add_pose(channel, time, pose[:2], pose[3:])
        elif row[0].casefold() != _COLUMNS[0]:
            broken.append(line)
    recording.skipped(broken)
    return True


def _is_pose(row: list[str]) -> bool:
    """Eight numbers, of which the last four are a unit quaternion, or all 0."""
    values = [cells.number(cell) for cell in cells.trimmed(row)]
    if len(values) != len(_COLUMNS) or any(map(math.isnan, values)):
        return False
    length = math.hypot(*values[4:])
    return length == 0 or abs(length - 1) < 0.05


def _is_title(row: list[str]) -> bool:
    return len(row) < len(_COLUMNS) or math.isnan(cells.number(row[0]))

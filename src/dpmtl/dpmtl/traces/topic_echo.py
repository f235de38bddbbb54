"""The output of `ros2 topic echo --csv`.

A line is one message's fields in order, with no names, so the layout has to tell the type. Every
type that is read begins with a header: sec, nanosec, frame_id. `--include-message-info` puts four
cells before it, the second of which is the time of receipt.
"""

import math
from collections.abc import Sequence

from dpmtl.traces import cells
from dpmtl.traces.recording import Channel, Kind, Recording
from dpmtl_core.errors import InputError
from dpmtl_core.topics import frame_name

_INFO = 4
_HEADER = 3
_POSE = ("position.x", "position.y", "position.z", *(f"orientation.{one}" for one in "xyzw"))
_TWIST = 6
_COVARIANCE = 36
_TRANSFORM = _HEADER + 1 + len(_POSE)


def read(lines: Sequence[str], recording: Recording) -> bool:
    """Fill `recording`, if the lines are stamped messages."""
    stamped = [
        (line, delimiter, _kind(message))
        for line, delimiter, row in cells.openings(lines)
        if delimiter != " " and (message := _message(row))
    ]
    if not stamped:
        return False
    if not (known := [one for one in stamped if one[2]]):
        raise InputError(
            "these look like messages from `ros2 topic echo --csv`, but not of Odometry, "
            "PoseStamped, PoseWithCovarianceStamped or TFMessage",
            line=stamped[0][0],
        )
    first, delimiter, kind = known[0]
    numbers, broken = cells.Numbers(), []
    for line, row in cells.rows(lines, stamped[0][0] - 1, delimiter):
        message = _message(row)
        # A line that was cut short may look like another type.
        if not kind or not message or _kind(message) is not kind:
            broken += [line] * (line > first or bool(message))
            continue
        received = math.nan if _is_header(row) else cells.number(row[1]) / 1e9
        size = _TRANSFORM if kind is Kind.TRANSFORM else len(message)
        for start in range(0, len(message), size):
            _add(recording, kind, message[start : start + size], received, numbers, line)
    recording.skipped(broken)
    return True


def _message(row: list[str]) -> list[str]:
    """The cells from the header on; none if the row has no header."""
    row = cells.trimmed(row)
    return next((one for one in (row, row[_INFO:]) if _is_header(one)), [])


def _is_header(row: list[str]) -> bool:
    if len(row) < 2 * _HEADER or not _is_name(row[2]):
        return False
    sec, nanosec = map(cells.number, row[:2])
    return sec.is_integer() and nanosec.is_integer() and 0 <= sec < 2**31 and 0 <= nanosec < 1e9


def _is_name(cell: str) -> bool:
    return math.isnan(cells.number(cell)) and cell.lstrip("-").casefold() not in ("nan", "inf")


def _kind(message: list[str]) -> Kind | None:
    body = message[_HEADER:]
    if not _is_name(body[0]):
        if len(body) == len(_POSE):
            return Kind.POSE
        return Kind.LOCALISER if _is_covariance(body[len(_POSE) :]) else None
    starts = range(0, len(message), _TRANSFORM)
    if len(message) % _TRANSFORM == 0 and all(_is_header(message[one:]) for one in starts):
        return Kind.TRANSFORM
    rest = body[1 + len(_POSE) :]
    size = (len(rest) - _TWIST) // 2
    whole = _is_covariance(rest[:size]) and _is_covariance(rest[size + _TWIST :])
    return Kind.ODOMETRY if whole else None


def _is_covariance(row: list[str]) -> bool:
    """All of it, or what `--truncate-length` or `--no-arr` leaves."""
    if len(row) == _COVARIANCE:
        return True
    return 0 < len(row) < _COVARIANCE and (row[-1] == "..." or row[0].startswith("<array"))


def _add(
    recording: Recording,
    kind: Kind,
    message: list[str],
    received: float,
    numbers: cells.Numbers,
    line: int,
) -> None:
    time = cells.number(message[0]) + cells.number(message[1]) / 1e9
    has_child = kind in (Kind.ODOMETRY, Kind.TRANSFORM)
    frames = [_frame(cell) for cell in message[_HEADER - 1 : _HEADER + has_child]]
    body = message[_HEADER + has_child :]
    pose = [numbers.read(cell, name, line) for cell, name in zip(body, _POSE, strict=False)]
    twist = [math.nan, math.nan]
    if kind is Kind.ODOMETRY:
        start = len(_POSE) + (len(body) - len(_POSE) - _TWIST) // 2
        twist = [numbers.read(cell, "twist.linear", line) for cell in body[start : start + 2]]
    recording.add_pose(Channel(kind, "", *frames), time, pose[:2], pose[3:], twist, received)


def _frame(cell: str) -> str:
    """`--no-str` leaves only a string's length."""
    return "" if cell.startswith("<string") else frame_name(cell)

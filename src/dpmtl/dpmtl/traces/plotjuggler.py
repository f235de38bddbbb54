"""PlotJuggler's CSV export.

There is a column for each field of each topic, such as `/odom/pose/pose/position/x`, and a row for
each time at which any topic had a message. The cells of the other topics are empty in that row.
"""

import math
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

from dpmtl.traces import cells
from dpmtl.traces.recording import Channel, Kind, Recording, Status
from dpmtl_core.errors import InputError
from dpmtl_core.messages import Phase
from dpmtl_core.topics import frame_name

_TIMES = ("__time", "time")
_POSE = re.compile(r"(.*)/position/x")
_TRANSFORM = re.compile(r"(.*?/tf(?:_static)?)/(.+/.+)/translation/x")
_ARRAY_ITEM = re.compile(r"\[\d+\]|\.\d+")
_STAMP_ROUNDING = 0.0051  # s; the newer exporter keeps twelve digits of a stamp


@dataclass(frozen=True)
class _Series:
    """The names of one channel's columns. Only the position's must exist."""

    channel: Channel
    position: str
    orientation: str
    twist: str = ""


class _Row:
    def __init__(self, named: Mapping[str, str], line: int, numbers: cells.Numbers) -> None:
        self._named, self._line, self._numbers = named, line, numbers

    def text(self, column: str) -> str:
        return self._named.get(column, "")

    def parts(self, prefix: str, parts: str) -> list[float]:
        """A vector. A part that was not exported is 0, unless none was."""
        names = [f"{prefix}/{part}" for part in parts]
        absent = "0" if any(name in self._named for name in names) else ""
        return [self._numbers.read(self._named.get(one, absent), one, self._line) for one in names]

    def time(self, column: str) -> float:
        return self._numbers.time(self.text(column), column, self._line)


def read(lines: Sequence[str], recording: Recording) -> bool:
    """Fill `recording`, if the lines have PlotJuggler's header."""
    for after, delimiter, row in cells.openings(lines):
        clock = next((cell for cell in row if cell.casefold() in _TIMES), None)
        if clock and any(cell[:1] == "/" or "/position/" in cell for cell in row):
            header = next(cells.rows([lines[after - 1].lstrip("#")], 0, delimiter))[1]
            break
    else:
        return False
    if not any(_all_series(header)):  # a spreadsheet may have changed the case
        header, clock = [name.casefold() for name in header], clock.casefold()
    series, numbers, untimed = list(_all_series(header)), cells.Numbers(), []
    starts = [name for name in header if name.endswith("mission_status/start_time")]
    if not series and not starts:
        cause = "this export from PlotJuggler has no columns such as /odom/pose/pose/position/x"
        raise InputError(f"{cause} and y", line=after)
    for line, row in cells.rows(lines, after, delimiter):
        if row == header:
            continue
        named = dict(zip(header, cells.fitted(row, len(header), line), strict=False))
        values = _Row(named, line, numbers)
        if math.isnan(received := values.time(clock)):
            untimed.append(line)
            continue
        recording.statuses += [_status(name, values, named) for name in starts if named[name]]
        for one in series:
            if named[f"{one.position}/x"] or named[f"{one.position}/y"]:
                _add(recording, one, values, received)
    recording.skipped(untimed)
    return True


def _all_series(header: Sequence[str]) -> Iterator[_Series]:
    names = set(header)
    for name in header:
        if f"{name[:-1]}y" not in names or _ARRAY_ITEM.search(name):
            continue
        if match := _TRANSFORM.fullmatch(name):
            # Both frames are in the name, and each may have a prefix: r1/odom/r1/base_link.
            topic, parts = match[1], [part for part in match[2].split("/") if part]
            cut = -2 if len(parts) > 2 else -1
            frames = "/".join(parts[:cut]), "/".join(parts[cut:])
            link = f"{topic}/{match[2]}"
            channel = Channel(Kind.of_transforms(topic), topic, *frames)
            yield _Series(channel, f"{link}/translation", f"{link}/rotation")
        elif match := _POSE.fullmatch(name):
            yield _pose_series(match[1], header)


def _pose_series(pose: str, header: Sequence[str]) -> _Series:
    """Versions differ in how many `/pose` follow the topic, whose own name may end so too."""

    def has(prefix: str) -> bool:
        return any(name.startswith(prefix) for name in header)

    once = pose.removesuffix("/pose")
    twice = once.removesuffix("/pose")
    marked = (one for one in (once, twice) if has(f"{one}/header/") or has(f"{one}/twist/"))
    topic = next(marked, twice if re.search(r"(odom|pose|truth)[^/]*$", twice) else once)
    if has(f"{topic}/twist/") or "odom" in topic:
        kind = Kind.ODOMETRY
    else:
        with_covariance = topic != once or has(f"{topic}/pose/covariance") or "amcl" in topic
        kind = Kind.LOCALISER if with_covariance else Kind.POSE
    twist = f"{topic}/twist/twist" if has(f"{topic}/twist/twist/") else f"{topic}/twist"
    return _Series(Channel(kind, topic), f"{pose}/position", f"{pose}/orientation", twist)


def _status(start: str, values: "_Row", named: Mapping[str, str]) -> Status:
    """The status whose start time is in this column."""
    topic = start.removesuffix("start_time")
    changes = {
        int(match[1]): cells.number(cell)
        for name, cell in named.items()
        if cell and (match := re.fullmatch(rf"{re.escape(topic)}clock_changes\W(\d+)\W?", name))
    }
    stop_time = cells.number(named.get(f"{topic}stop_time", ""))
    return Status(
        values.time(start),
        stopped=cells.number(named.get(f"{topic}phase", "")) == Phase.STOPPED,
        clock_changes=tuple(changes[index] for index in sorted(changes)),
        stop_time=stop_time,
    )


def _add(recording: Recording, series: _Series, row: _Row, received: float) -> None:
    channel, topic = series.channel, series.channel.topic
    if not channel.is_transform:
        frame, child = (row.text(f"{topic}/{one}") for one in ("header/frame_id", "child_frame_id"))
        channel = replace(channel, frame=frame_name(frame), child=frame_name(child))
    stamp = row.time(f"{topic}/header/stamp")
    if math.isnan(stamp):
        nanosec = cells.number(row.text(f"{topic}/header/stamp/nanosec"))
        stamp = row.time(f"{topic}/header/stamp/sec") + nanosec / 1e9
    time = stamp if abs(stamp - received) > _STAMP_ROUNDING else received
    whole = all(row.text(f"{series.orientation}/{part}") for part in "zw")
    quaternion = row.parts(series.orientation, "xyzw") if whole else [math.nan] * 4
    twist = row.parts(f"{series.twist}/linear", "xy")
    recording.add_pose(channel, time, row.parts(series.position, "xy"), quaternion, twist, received)

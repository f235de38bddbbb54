"""From the times in a recording to the mission's time."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from dpmtl.traces.recording import RECEIVED, TIME, Kind, Status, Stream
from dpmtl_core.arrays import Array
from dpmtl_core.errors import InputError
from dpmtl_core.mission_clock import Clock, Hold, Holds
from dpmtl_core.scenario import Scenario
from dpmtl_core.text import presentable

_UNIX = 1e8, 1e10  # s: the years 1973 to 2286
_MOST_SLACK = 0.1  # s
_MOST_DELAY = 0.5  # s from a stamp to its receipt
_MOST_DISORDER = 2.0  # s by which a stamp may precede the one before it


@dataclass(frozen=True)
class MissionClock:
    """The one place where a time on the robots' clock becomes a time of the mission."""

    start: float
    """Step 0, in seconds on the robots' clock."""
    origin: str = ""
    """Where that comes from, in words; empty for a table that is in the mission's time."""
    warnings: tuple[str, ...] = ()
    pace: Clock = field(default_factory=Clock)
    """From the seconds since step 0 to mission time."""
    holds: tuple[Hold, ...] = ()

    def mission_time(self, times: Array) -> Array:
        """Seconds since step 0, less those that were spent in holds."""
        return self.pace.judged(self.elapsed(times))

    def elapsed(self, times: Array) -> Array:
        """Seconds since step 0. A float holds a Unix time only to a quarter of a microsecond."""
        return (
            np.round(times - self.start, 6 if is_unix(self.start) else 9) if self.start else times
        )


def is_unix(time: float) -> bool:
    """Whether these seconds count from 1970, and not from the start of a mission or simulation."""
    return bool(time >= _UNIX[0])


def seconds(time: float) -> float:
    """A time that is in seconds, or else a Unix time in nanoseconds."""
    if _UNIX[0] <= time / 1e9 < _UNIX[1]:
        return time / 1e9
    if abs(time) >= _UNIX[1]:
        raise InputError("which is neither seconds nor a Unix time in nanoseconds")
    return time


def slack(scenario: Scenario) -> float:
    """The seconds by which a trace may begin late or end early."""
    return min(_MOST_SLACK, scenario.step / 2) + 1e-6


def spelt(time: float) -> str:
    """A clock time with all the digits that matter."""
    return f"{time:.6f}".rstrip("0").rstrip(".")


def given(start_time: float) -> MissionClock:
    """The clock whose step 0 the user names."""
    try:
        if math.isfinite(start_time):
            return MissionClock(seconds(float(start_time)), "as given")
    except (TypeError, OverflowError, InputError):
        pass
    raise InputError(f"the start time must be a number of seconds, not {start_time!r}")


def announced(
    statuses: Sequence[Status], streams: Sequence[Stream], scenario: Scenario
) -> MissionClock | None:
    """The clock that the cloud announced; None if no status was recorded."""
    if not statuses:
        return None
    started = [one for one in statuses if math.isfinite(one.start_time)]
    if not started:
        raise InputError(
            "the recorded mission status never has a start time: the mission did not start, or "
            "the recording ended first. To judge the poses all the same, give --start-time"
        )
    ours = [one for one in started if one.scenario == scenario.digest] or started
    latest = {one.start_time: one for one in ours}
    seen = [start for start in latest if _has_poses(streams, start, start + scenario.duration)]
    if len(starts := sorted(seen or latest)) > 1:
        listed = ", ".join(map(spelt, starts[:8]))
        raise InputError(f"missions started at {listed} s; choose one with --start-time")
    status, warnings = latest[starts[0]], []
    if status.scenario not in ("", scenario.digest):
        warnings.append("step 0 is that of a mission that ran with another scenario than this one.")
    if status.stopped:
        detail = f" ({status.detail})" if status.detail else ""
        warnings.append(f"the mission was stopped{detail}; the verdict is on the poses alone.")
    return MissionClock(status.start_time, "from the mission's status", tuple(warnings))


def with_holds(clock: MissionClock, statuses: Sequence[Status], scenario: Scenario) -> MissionClock:
    """The clock, slowed by the holds of the mission that started then."""
    holds, causes = Holds(), {}
    ours = [one for one in statuses if abs(one.start_time - clock.start) <= _MOST_DELAY]
    for status in ours:
        rows = np.array(status.clock_changes[: len(status.clock_changes) // 2 * 2]).reshape(-1, 2)
        holds = holds.merged(rows, status.hold_cause)
        causes[len(rows)] = presentable(status.hold_cause)
    if stop := next((one for one in ours if one.stopped), None):
        holds = holds.ended(stop.stop_time - stop.start_time)
    warnings = clock.warnings
    if holds.is_open and holds.clock.stops_at < scenario.duration:
        warnings += ("the recorded status ends during a hold, so mission time stops there.",)
    listed = holds.listed(causes, holds.clock.settles, scenario.duration)
    return replace(clock, pace=holds.clock, holds=tuple(listed), warnings=warnings)


def assumed(streams: Sequence[Stream], scenario: Scenario) -> MissionClock:
    """The clock of traces that do not say when the mission began."""
    firsts = [float(one.times.min()) for one in streams]
    tables = [one.channel.kind is Kind.TABLE and not is_unix(one.times[0]) for one in streams]
    if all(tables):
        return MissionClock(0.0)
    start, origin = min(firsts), "the first sample"
    if any(tables) or max(firsts) < 0:
        start, origin = 0.0, "the zero of the trace's clock"
    elif max(firsts) - start > slack(scenario):
        start, origin = max(firsts), "the first time at which every robot has a sample"
    warning = (
        f"step 0 is taken to be {origin}, at {spelt(start)} s. If the mission began at another "
        "time, give --start-time, or add a bag that has /dpmtl/mission_status."
    )
    return MissionClock(start, origin, (warning,))


def on_robots_clock(
    stream: Stream, ticks: Sequence[tuple[float, float]], clock: MissionClock | None
) -> Stream:
    """The stream with times that compare with step 0: its own stamps, wherever those do."""
    stamps, received = stream.times, stream.rows[:, RECEIVED]
    if stream.channel.kind in (Kind.TABLE, Kind.STATIC_TRANSFORM):
        return stream
    unix, timed = is_unix(stamps.max()), bool(np.isfinite(received).all())
    other_clock = clock is not None and is_unix(clock.start) != unix
    simulated = bool(ticks) and not (clock and is_unix(clock.start))
    if timed and simulated and (other_clock or not stamps.any()):
        heard, told = np.array(sorted(ticks)).T
        times = np.interp(received, heard, told, left=np.nan, right=np.nan)
        return _retimed(stream, times, "has no stamps in simulated time, so /clock gave its times")
    comparable = clock is None or is_unix(clock.start) == is_unix(received[0])
    if timed and comparable and not stamps.any() and received.any():
        return _retimed(stream, received, "has no stamps, so its times are those of receipt")
    if timed and clock and other_clock and not unix and comparable:
        # The stamps still give durations, since a simulation need not run in real time.
        nearest = np.abs(received - clock.start).argmin()
        note = "is not stamped in Unix time, so step 0 was found in it by the time of receipt"
        return _retimed(stream, stamps + (received[nearest] - stamps[nearest]), note)
    if unix and not is_unix(stamps.min()):
        times = np.where(stamps >= _UNIX[0], stamps, np.nan)
        return _retimed(stream, times, "has some stamps that are no Unix times, which are left out")
    if timed and np.diff(stamps).min(initial=0) < -_MOST_DISORDER:
        return _retimed(stream, stamps, "has stamps that go back in time, and was sorted by them")
    return stream


def delay_warnings(stream: Stream) -> list[str]:
    """Say if the sender's clock and the recorder's disagree."""
    stamps, received = stream.times, stream.rows[:, RECEIVED]
    if not (is_unix(stamps[0]) and is_unix(received[0])):
        return []
    delay = float(np.median(received - stamps))
    warning = (
        f"{stream.label} is stamped {abs(delay):.3g} s {'behind' if delay > 0 else 'ahead of'} "
        "the recorder's clock. The stamps are taken to be right."
    )
    return [warning] * (abs(delay) > _MOST_DELAY)


def _has_poses(streams: Sequence[Stream], start: float, end: float) -> bool:
    return any(((one.times > start) & (one.times < end)).any() for one in streams)


def _retimed(stream: Stream, times: Array, note: str) -> Stream:
    rows = stream.rows.copy()
    rows[:, TIME] = times
    notes = (*stream.notes, f"{stream.label} {note}.")
    return replace(stream, rows=rows[np.isfinite(times)], notes=notes)

"""The mission's clock, which a hold slows to a stop and then lets go on.

All robots follow x*(τ) for one mission time τ. Its rate τ′ moves between 1 and 0 along half a
cosine, so the fleet stops on the joint path that was checked. *Elapsed* time is the seconds since
the start on the robots' own clocks.
"""

import math
from bisect import bisect_right
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from dpmtl_core.arrays import Array

LEAST_RAMP = 0.5
"""Seconds in which the clock may slow, even if no robot moves."""

TOO_LATE = "it heard too late that the fleet goes on"
"""The cause of a hold after which the cloud gives longer notice."""

_CREEP = 1e-6  # s of mission time for each second of a hold, in a judged trace


class Reading(NamedTuple):
    """τ, τ′ and τ″."""

    time: float
    rate: float = 1.0
    change: float = 0.0

    @property
    def stands(self) -> bool:
        """Whether the clock has stopped."""
        return not (self.rate or self.change)


class _Knot(NamedTuple):
    """From `elapsed` on, the `phase` of the ramp moves at `slope` to 0 (stopped) or 1."""

    elapsed: float
    time: float
    phase: float
    slope: float

    def at(self, elapsed: float) -> "_Knot":
        since, goal = elapsed - self.elapsed, float(self.slope > 0)
        left = (goal - self.phase) / self.slope
        phase = goal if since >= left - 1e-9 else self.phase + self.slope * since
        ramped = (_area(phase) - _area(self.phase)) / self.slope
        cruised = max(since - left, 0.0) if goal else 0.0
        return _Knot(elapsed, self.time + ramped + cruised, phase, self.slope)


def _area(phase: float) -> float:
    return phase / 2 - math.sin(math.pi * phase) / (2 * math.pi)


@dataclass(frozen=True)
class Clock:
    """Mission time as a function of elapsed time. With no knots they are the same."""

    knots: tuple[_Knot, ...] = ()

    @classmethod
    def stopped_at(cls, time: float) -> "Clock":
        """A clock that has always stood at this mission time."""
        return cls((_Knot(-math.inf, time, 0.0, -1.0),))

    def read(self, elapsed: float) -> Reading:
        """The clock at this elapsed time."""
        if not self.knots:
            return Reading(elapsed)
        _, time, phase, slope = self._at(elapsed)
        if phase in (0, 1):
            return Reading(time, phase)
        angle = math.pi * phase
        return Reading(time, (1 - math.cos(angle)) / 2, slope * math.pi / 2 * math.sin(angle))

    def is_slowed(self, elapsed: float) -> bool:
        """Whether it is slowing or stands."""
        return self._at(elapsed).slope < 0

    def slowed(self, elapsed: float, ramp: float) -> "Clock":
        """The same up to `elapsed`. From there it slows, as from full rate in `ramp` seconds."""
        return self._turned(elapsed, -1 / ramp)

    def resumed(self, elapsed: float, ramp: float) -> "Clock":
        """The same up to `elapsed`. From there it returns to full rate."""
        return self._turned(elapsed, 1 / ramp)

    def until(self, elapsed: float) -> "Clock":
        """Without the changes that begin at `elapsed` or later."""
        return Clock(tuple(knot for knot in self.knots if knot.elapsed < elapsed))

    @property
    def settles(self) -> float:
        """The elapsed time at which its last ramp ends."""
        if not self.knots:
            return -math.inf
        last = self.knots[-1]
        return last.elapsed + ((last.slope > 0) - last.phase) / last.slope

    @property
    def stops_at(self) -> float:
        """The mission time at which it will stand for good; infinite if it runs on."""
        if not self.knots or self.knots[-1].slope > 0:
            return math.inf
        return self.knots[-1].at(math.inf).time

    def elapsed_at(self, time: float) -> float:
        """When it first shows this mission time; infinite if it never does."""
        if time > self.stops_at:
            return math.inf
        if not self.knots or time <= self.knots[0].time:
            return time
        low, high = time, self.settles
        if (settled := self.read(high).time) < time:
            return high + time - settled
        for _ in range(60):
            middle = (low + high) / 2
            low, high = (middle, high) if self.read(middle).time < time else (low, middle)
        return high

    def judged(self, elapsed: Array) -> Array:
        """Mission times for a trace. They creep on while the clock stands, by 1 μs a second.

        So the samples of a hold stay apart and in order, and the monitor sees each of them.
        """
        if not self.knots:
            return elapsed
        times = np.array([self.read(one).time for one in elapsed.tolist()])
        return np.asarray(np.round(times + _CREEP * (elapsed - times), 10))

    def _at(self, elapsed: float) -> _Knot:
        index = bisect_right(self.knots, elapsed, key=lambda knot: knot.elapsed)
        return self.knots[index - 1].at(elapsed) if index else _Knot(elapsed, elapsed, 1.0, 1.0)

    def _turned(self, elapsed: float, slope: float) -> "Clock":
        return Clock((*self.until(elapsed).knots, self._at(elapsed)._replace(slope=slope)))


class Change(NamedTuple):
    """When a ramp begins, in elapsed time, and how many seconds it takes."""

    elapsed: float
    ramp: float


@dataclass(frozen=True)
class Hold:
    """One hold, as a run's summary gives it."""

    time: float
    """The mission time at which the clock stood."""
    seconds: float
    """By how much it delayed the mission."""
    cause: str


@dataclass(frozen=True)
class Holds:
    """What the fleet has agreed to do to its clock. Robots and the cloud all repeat it.

    Anyone may open a hold, and only the cloud closes one. Everyone keeps the longer of two lists,
    or else the one that slows sooner, so all come to the same list whatever messages are lost.
    """

    changes: tuple[Change, ...] = ()
    """Slowing and going on, in turn. One that is dated before its predecessor begins with that."""
    cause: str = ""
    """Of the latest hold."""

    @property
    def is_open(self) -> bool:
        """Whether the clock is to stand until further notice."""
        return len(self.changes) % 2 == 1

    @property
    def rows(self) -> Array:
        """The changes as a message carries them."""
        return np.array(self.changes, dtype=float).reshape(-1, 2)

    @cached_property
    def clock(self) -> Clock:
        """The shared clock."""
        clock, latest = Clock(), -math.inf
        for index, (elapsed, ramp) in enumerate(self.changes):
            latest = max(latest, elapsed)
            clock = (clock.resumed if index % 2 else clock.slowed)(latest, ramp)
        return clock

    def merged(self, rows: Array, cause: str = "") -> "Holds":
        """With what a message says. A malformed list is ignored."""
        if not len(rows) or len(rows) < len(self.changes) or rows.shape[1:] != (2,):
            return self
        changes = tuple(Change(*row) for row in rows.tolist())
        if len(changes) == len(self.changes) and (changes, cause) >= (self.changes, self.cause):
            return self
        is_sound = np.isfinite(rows).all() and (rows[:, 1] > 1e-3).all()
        return Holds(changes, cause) if is_sound else self

    def opened(self, elapsed: float, ramp: float, cause: str) -> "Holds":
        """With a hold that begins at `elapsed`, unless one is open that begins no later."""
        if self.is_open and self.changes[-1].elapsed <= elapsed:
            return self
        return Holds((*self.changes[: len(self.changes) // 2 * 2], Change(elapsed, ramp)), cause)

    def closed(self, elapsed: float, ramp: float) -> "Holds":
        """With the open hold ending at `elapsed`."""
        return Holds((*self.changes, Change(elapsed, ramp)), self.cause)

    def ended(self, elapsed: float) -> "Holds":
        """For the judge of a mission that was stopped then: a stop gains no time for a deadline."""
        if not self.is_open:
            return self
        last = self.changes[-1]
        if not elapsed > last.elapsed:
            return Holds(self.changes[:-1], self.cause)
        return self.closed(elapsed, last.ramp)

    def listed(self, causes: Mapping[int, str], until: float, duration: float) -> list[Hold]:
        """Each hold of a mission of this `duration`. An open one counts up to the time `until`.

        `causes` has the cause that was given with each length of the list. A failed attempt to go
        on is part of the hold before it.
        """
        holds: list[Hold] = []
        lost = 0.0
        for count in range(1, len(self.changes) + 1, 2):
            clock = Holds(self.changes[: count + 1]).clock
            end = clock.settles if count < len(self.changes) else until
            end = min(end, clock.elapsed_at(duration))
            before, lost = lost, end - clock.read(end).time
            time = min(max(Holds(self.changes[:count]).clock.stops_at, 0.0), duration)
            cause = causes.get(count + 1) or causes.get(count, "")
            is_retry = holds and (cause.endswith(TOO_LATE) or cause == holds[-1].cause)
            if is_retry and time < holds[-1].time + 1e-3:
                holds[-1] = replace(holds[-1], seconds=holds[-1].seconds + lost - before)
            elif lost - before > 1e-3:
                holds.append(Hold(time, lost - before, cause))
        return holds

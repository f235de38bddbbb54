"""A robot's own copy of the mission's clock, and how it keeps to the fleet's.

The two differ only if it hears of a hold too late, or has had to stop sooner. It then goes on
earlier or later than the others by just that difference, which brings it back to their clock.
"""

import math
from collections.abc import Collection

from dpmtl_core.messages import TIME_TOLERANCE, AgentState, AgentStatus, MissionStatus
from dpmtl_core.mission_clock import LEAST_RAMP, TOO_LATE, Change, Clock, Holds

AT_ONCE = 0.1
"""Seconds of notice for a hold that cannot wait: enough for the news to go round."""


class Pace:
    """Times are elapsed since the start, except in messages."""

    def __init__(self, name: str, others: Collection[str], longest_tick: float) -> None:
        self._name = name
        self._ramps = dict.fromkeys(others, LEAST_RAMP)
        self._heard = dict.fromkeys(others, -math.inf)
        self._all_heard = -math.inf
        self._silence = 1.5 + 1.5 * longest_tick
        self._followed: tuple[Change, ...] = ()
        self.notice = longest_tick / 2 if others else 0.0
        """Seconds by which a hold is announced ahead, so that all begin to slow together."""
        self.own_ramp = LEAST_RAMP
        self.holds = Holds()
        self.clock = Clock()
        self.announced = -math.inf
        """When this robot last opened a hold."""

    @property
    def ramp(self) -> float:
        """The seconds that the slowest robot of the fleet needs to stop."""
        return self.fleet_ramp(self.own_ramp)

    def fleet_ramp(self, own: float) -> float:
        """The same, if this robot needs `own`."""
        return max([own, *self._ramps.values()])

    def hear(self, status: AgentStatus | MissionStatus, start_time: float) -> None:
        """Take the status of the cloud or of another robot."""
        if isinstance(status, MissionStatus):
            self._all_heard = max(self._all_heard, status.heard_time)
        elif status.agent in self._heard:
            if LEAST_RAMP < status.ramp < math.inf:
                self._ramps[status.agent] = status.ramp
            if status.state != AgentState.WAITING:
                heard = math.inf if status.state > AgentState.RUNNING else status.time
                self._heard[status.agent] = max(self._heard[status.agent], heard)
        if status.start_time == start_time:
            self.holds = self.holds.merged(status.clock_changes, status.hold_cause)

    def unheard(self, start_time: float, now: float) -> tuple[str, float] | None:
        """A robot of which neither this one nor the cloud has word, and when to hold for it.

        That time follows from the last heartbeat, so both sides of a cut link slow together.
        """
        due = max(self._all_heard - start_time, 0.0) + self._silence
        if not self._heard or due > now + self.notice:
            return None
        name = min(self._heard, key=self._heard.__getitem__)
        due = max(due, self._heard[name] - start_time + self._silence)
        return (name, due) if due <= now + self.notice else None

    def hold(self, cause: str, now: float, begin: float, ramp: float | None = None) -> None:
        """Open a hold at `begin`, unless the fleet is slowing by then or by now."""
        holds = self.holds
        if holds.is_open and holds.changes[-1].elapsed <= max(begin, now):
            return
        self.holds = holds.opened(begin, ramp or self.ramp, f"{self._name}: {cause}")
        self.announced = now
        self.keep_up(now)

    def drop_out(self, cause: str, now: float, stop: float) -> None:
        """This robot brakes by itself, so the others may slow as fast as they alone can.

        The hold is dated for the clock to stop by the mission time that is `stop` seconds away. If
        that is too soon, they begin at once.
        """
        ramp = self.fleet_ramp(LEAST_RAMP)
        self.hold(cause, now, now + min(stop - ramp / 2, AT_ONCE), ramp)

    def keep_up(self, now: float) -> None:
        """Apply the fleet's latest change to the robot's own clock, which never jumps."""
        if self.holds.changes == self._followed:
            return
        self._followed = self.holds.changes
        when, ramp = self._followed[-1]
        if self.holds.is_open:
            begin = max(when, now)
            self.clock = self.clock.until(begin)
            if not self.clock.is_slowed(begin):
                self.clock = self.clock.slowed(begin, max(ramp, self.own_ramp))
            return
        own = self.clock.until(now)
        begin = when + own.stops_at - self.holds.clock.read(when).time
        if max(now, own.settles) - TIME_TOLERANCE <= begin < math.inf:
            self.clock = own.resumed(begin, ramp)
        else:
            self.hold(TOO_LATE, now, now)

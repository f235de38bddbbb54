"""Whether a sensor stamps its messages by the robot's own clock.

The robot compares each measurement with the plan at the time of its stamp. If stamps are Δt behind,
it therefore drives Δt behind its plan, and sees no error.
"""

import math

from dpmtl_core.scenario import Agent

_LEAST_OFFSET, _MOST_OFFSET = 0.1, 0.5  # s
_LEAST_AHEAD = 0.25  # s; an early stamp counts as the present, so it does less harm
_STRIKES = 3  # messages in a row; fewer may just have been held up
_NOTICE = 0.3  # s, which is less than it takes to find that odometry has stopped
_PATIENCE = 1.0  # s


def usual_clock_offset(agent: Agent, top_speed: float) -> float:
    """The offset that uses up half of `tracking_error` at top speed, within practical bounds."""
    speed = min(top_speed, agent.max_speed or math.inf)
    return min(max(agent.tracking_error / (2 * speed), _LEAST_OFFSET), _MOST_OFFSET)


class StampCheck:
    """For one stream of messages, such as `odometry`, which may be `allowed` seconds old."""

    def __init__(self, stream: str, allowed: float) -> None:
        self._stream, self._allowed = stream, allowed
        self._stamp = math.nan
        self._strikes, self._since, self._lasted = 0, 0.0, 0.0
        self.offset = 0.0
        """The latest stamp, less the clock when it came."""

    def accepts(self, stamp: float, now: float) -> bool:
        """Note a message. A stamp that stands still is a stalled sensor, and not a wrong clock."""
        is_new, self._stamp, self.offset = stamp != self._stamp, stamp, stamp - now
        if -self._allowed <= self.offset <= max(self._allowed, _LEAST_AHEAD):
            self._strikes = 0
            return True
        if is_new:
            self._since = self._since if self._strikes else now
            self._strikes, self._lasted = self._strikes + 1, abs(now - self._since)
        return False

    @property
    def complaint(self) -> str:
        """Empty unless the stamps keep being wrong. It may be public, so it gives no figure."""
        if self._strikes < _STRIKES or self._lasted < _NOTICE:
            return ""
        side = "behind" if self.offset < 0 else "ahead of"
        return f"its {self._stream} is stamped {side} its clock; synchronise the clocks"

    @property
    def is_lasting(self) -> bool:
        """Whether they have been wrong for longer than a busy network explains."""
        return bool(self.complaint) and self._lasted >= _PATIENCE

"""What a base's driver does between its topics and its wheels."""

import math

from dpmtl_agent.base import BaseProfile
from dpmtl_agent.steering import clipped

TURN_ACCEL = 8.0
"""rad/s²"""


class Driver:
    """Limits commands as a base of this profile does, ramps towards them, and lets them expire."""

    def __init__(self, profile: BaseProfile) -> None:
        self._profile = profile
        self._wanted, self._stamp = (0.0, 0.0), -math.inf
        self._speed = self._turn_rate = 0.0

    def command(self, speed: float, turn_rate: float, stamp: float) -> None:
        """Take a command. `stamp` is its header's time, or else the time at which it came."""
        if math.isfinite(speed) and math.isfinite(turn_rate):
            speed = max(speed, 0.0) if self._profile.forward_only else speed
            turn_rate = clipped(turn_rate, self._profile.max_turn_rate)
            self._wanted, self._stamp = (clipped(speed, self._profile.max_speed), turn_rate), stamp

    def advance(self, now: float, seconds: float) -> tuple[float, float]:
        """The speed and turn rate for the next `seconds`."""
        timeout = self._profile.command_timeout or math.inf
        speed, turn_rate = (0.0, 0.0) if now - self._stamp > timeout else self._wanted
        self._speed += clipped(speed - self._speed, self._profile.max_accel * seconds)
        self._turn_rate += clipped(turn_rate - self._turn_rate, TURN_ACCEL * seconds)
        return self._speed, self._turn_rate

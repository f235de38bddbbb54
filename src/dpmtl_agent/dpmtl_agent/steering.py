"""The paper's feedback linearisation, guarded where it divides by the speed."""

import math
from dataclasses import dataclass

import numpy as np

from dpmtl_agent.base import BaseProfile
from dpmtl_agent.tracking import Demand
from dpmtl_core.scenario import Agent

CONTROL_PERIOD = 0.04
"""Seconds between commands."""

_LEAST_SPEED = 0.05  # m/s: the guard on the division
_FORESIGHT = 0.5  # s: the direction of travel this far ahead decides which way to turn
_HAIRPIN_NOTICE = 0.8  # s before the robot would stop
_HAIRPIN_RATE = 2.0  # rad/s: a base cannot reach more within a hairpin's short turn
_HAIRPIN_EXCESS = 1.5  # falling this far behind in the turn costs as much as reversing
_AT_REST = 0.02  # m/s
_AIM_RATE = 3.0  # 1/s
_FIRM_DEMAND = 0.02  # m/s²: for less, a base that cannot reverse is slower to turn about
_LONGEST_PERIOD = 0.25  # s


@dataclass(frozen=True)
class Command:
    """What goes on cmd_vel."""

    speed: float = 0.0
    turn_rate: float = 0.0


class Steering:
    """Turns an acceleration u in the plane into v̇ = u·heading and vω = u·normal."""

    def __init__(self, agent: Agent, base: BaseProfile) -> None:
        self._base = base
        self._top_speed = min(base.max_speed, agent.max_speed or math.inf)
        self._braking = min(base.max_accel, agent.max_accel)
        # v̇ is integrated on the command, not on the measured speed, which lags behind it.
        self._speed = 0.0
        self._will_reverse: bool | None = None

    @property
    def longest_braking(self) -> float:
        """The seconds after which the command is zero, from any speed."""
        return self._top_speed / self._braking + _LONGEST_PERIOD

    def command(
        self, demand: Demand | None, heading: float, speed: float, elapsed: float
    ) -> Command:
        """The next command, `elapsed` seconds after the last. With no demand, brake straight."""
        period = elapsed if 0 <= elapsed <= _LONGEST_PERIOD else CONTROL_PERIOD
        if demand is None:
            self._speed -= clipped(self._speed, self._braking * period)
            return Command(self._speed, 0.0)
        cos, sin = math.cos(heading), math.sin(heading)
        to_body = np.array([[cos, sin], [-sin, cos]])
        along, across = (to_body @ demand.acceleration).tolist()
        self._speed += clipped(along, self._base.max_accel) * period
        self._speed = clipped(self._speed, self._top_speed)
        if self._base.forward_only:
            self._speed = max(self._speed, 0.0)
        if abs(speed) < _AT_REST and math.hypot(*demand.upcoming) > 3 * math.hypot(along, across):
            turn_rate = self._aim(*(to_body @ demand.upcoming))
        else:
            turn_rate = self._turn(along, across, speed)
        return Command(self._speed, clipped(turn_rate, self._base.max_turn_rate))

    def _turn(self, along: float, across: float, speed: float) -> float:
        soon = speed + _FORESIGHT * along
        if self._base.forward_only and (soon < 0 or speed < _LEAST_SPEED):
            urgency = min(1.0, math.hypot(along, across) / _FIRM_DEMAND)
            return urgency * self._aim(soon, _FORESIGHT * across)
        direction = soon
        if speed * along >= 0 or abs(speed) < _AT_REST:
            self._will_reverse = None
        elif not self._base.forward_only:
            direction = -speed if self._reverses(along, across, speed) else speed
        return math.copysign(1.0, direction) * across / max(abs(speed), _LEAST_SPEED)

    def _reverses(self, along: float, across: float, speed: float) -> bool:
        """While slowing down: whether to stop and back out of a hairpin, or to drive round it.

        Under a constant u the least speed is |v·across| / |u|, and the turn rate there is |u| over
        that. The choice is made once: half a turn and then a reversal is worse than either.
        """
        if self._will_reverse is None and abs(speed) < _HAIRPIN_NOTICE * abs(along):
            sharpest = _HAIRPIN_EXCESS * min(self._base.max_turn_rate, _HAIRPIN_RATE)
            self._will_reverse = along**2 + across**2 > sharpest * abs(speed * across)
        return bool(self._will_reverse)

    def _aim(self, along: float, across: float) -> float:
        """At or near rest, turn on the spot to face where the plan is about to go."""
        if along < 0 and not self._base.forward_only:
            along, across = -along, -across
        return _AIM_RATE * math.atan2(across, along)


def clipped(value: float, limit: float) -> float:
    """The value, within ±`limit`."""
    return min(max(value, -limit), limit)

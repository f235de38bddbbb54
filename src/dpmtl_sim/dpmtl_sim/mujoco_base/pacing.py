"""How fast simulated time may pass: never above a cap, and never away from the controllers."""

import math

LEAD = 0.08
"""Simulated seconds that the world may run past a controller's latest command: two periods."""
PATIENCE = 3.0
"""Real seconds of silence after which a controller counts as dead, until it speaks again."""
STANDING_SPEED = 4.0
"""The cap while every robot is told to stand: hurrying then only takes cores from the planner."""
_CATCH_UP = 0.05  # real seconds of lost time that may be made up


class Pacer:
    """On a loaded machine the simulation slows down, and the robots drive as on an idle one."""

    def __init__(self, speed: float) -> None:
        self._speed = speed
        self._due = -math.inf
        self._latest: dict[str, tuple[float, float]] = {}
        self._moving: set[str] = set()

    def heard(self, agent: str, simulated: float, wall: float, *, moving: bool = True) -> None:
        """Note a command that was made at this simulated time and came at this real one."""
        self._latest[agent] = simulated, wall
        (self._moving.add if moving else self._moving.discard)(agent)

    def advanced(self, seconds: float, wall: float) -> None:
        """Note that simulated time passed. Until a controller speaks there is no hurry."""
        at_rest = STANDING_SPEED if self._latest else 1.0
        speed = self._speed if self._moving else min(self._speed, at_rest)
        self._due = max(self._due, wall - _CATCH_UP) + seconds / speed

    def delay(self, simulated: float, wall: float) -> float:
        """Real seconds to wait, unless a command comes, before going on from `simulated`."""
        until = [came + PATIENCE for made, came in self._latest.values() if simulated > made + LEAD]
        return max(0.0, max([self._due, *until]) - wall)

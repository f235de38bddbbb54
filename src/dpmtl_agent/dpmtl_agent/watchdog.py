"""Whether the robot can still trust its clock and its odometry, and is still in its tube."""

import math
from dataclasses import dataclass

from dpmtl_agent.tracking import Departure
from dpmtl_core.arrays import Array
from dpmtl_core.messages import InputPlan
from dpmtl_core.scenario import Agent, Scenario
from dpmtl_core.tracking_error import reads_velocity

ODOMETRY_STOPPED = "its odometry stopped"

_TUBE_TOLERANCE = 1e-6  # m or m/s


@dataclass(frozen=True)
class Tolerances:
    """What the watchdog lets pass."""

    odometry_timeout: float = 0.5
    """Seconds with no new odometry."""
    clock_jump: float = 1.0
    """Seconds between two ticks."""
    position_jump: float = 0.25
    """Metres between two poses that their velocities do not explain."""


class Watchdog:
    """Keeps the latest sound state. Each check returns the fault's name, or an empty string."""

    def __init__(self, agent: Agent, tolerances: Tolerances) -> None:
        self._agent = agent
        self._tolerances = tolerances
        self._silence = 0.0
        self.now: float | None = None
        """The clock at the latest tick that did not jump."""
        self.stamp = -math.inf
        self.state: Array | None = None

    @property
    def is_fresh(self) -> bool:
        """Whether odometry is arriving."""
        return self.state is not None and self._silence <= self._tolerances.odometry_timeout

    def check_clock(self, now: float, settled: bool) -> str:
        """Note a tick. Until the robot is `settled` on a start time, the clock may still be set."""
        elapsed = 0.0 if self.now is None else now - self.now
        if not 0 <= elapsed <= self._tolerances.clock_jump:
            if settled:
                return "its clock jumped"
            elapsed, self.stamp, self.state = 0.0, -math.inf, None
        self.now = now
        # One long tick means that this process was kept waiting, not that the base is silent.
        self._silence += min(elapsed, self._tolerances.odometry_timeout / 3)
        return ""

    def check_odometry(self, stamp: float, state: Array) -> str:
        """Note a measured state. One with no newer stamp is no sign of life."""
        x, y, vx, vy = state.tolist()
        if not math.isfinite(x + y + vx + vy + stamp):
            return "its odometry holds NaN"
        if stamp <= self.stamp:
            return ""
        fault = ""
        if self.state is not None:
            last_x, last_y, last_vx, last_vy = self.state.tolist()
            gap = stamp - self.stamp
            unexplained = math.hypot(
                x - last_x - (vx + last_vx) / 2 * gap, y - last_y - (vy + last_vy) / 2 * gap
            )
            # The noise term is 27 standard deviations, so the model itself never trips this.
            allowed = self._agent.max_accel * gap**2 + 8 * self._agent.process_noise * gap**1.5
            if unexplained > allowed + self._tolerances.position_jump:
                fault = "its odometry jumped"
        self.stamp, self.state, self._silence = stamp, state, 0.0
        return fault


def check_tube(scenario: Scenario, plan: InputPlan, departure: Departure) -> str:
    """The fault's name if the robot is outside its margins, or an empty string.

    The velocity counts only if the formula reads it and the plan keeps a margin for it.
    """
    x, y, vx, vy = departure.error.tolist()
    if math.hypot(x, y) > plan.position_margin_between[departure.index] + _TUBE_TOLERANCE:
        is_allowed_for = scenario.agents[plan.agent].tracking_error > 0
        return "it left its tube" + ("" if is_allowed_for else ", for which tracking_error is 0")
    margin = plan.velocity_margin_between[departure.index]
    if 0 < margin < math.hypot(vx, vy) - _TUBE_TOLERANCE and reads_velocity(scenario, plan.agent):
        return "it left its tube in velocity; see velocity_error"
    return ""

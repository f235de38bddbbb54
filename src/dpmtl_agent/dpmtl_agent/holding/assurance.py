"""Whether a robot can still stand behind the guarantee once the fleet has held.

The certified probability knows nothing of holds. So from the first one on, the robot checks what
that probability was for: that it is within its margins of its plan, at the fleet's mission time.
"""

import math

import numpy as np

from dpmtl_core.messages import TIME_TOLERANCE, InputPlan
from dpmtl_core.mission_clock import Holds
from dpmtl_core.scenario import Scenario
from dpmtl_core.tracking_error import reads_velocity

_IN_STEP = 1e-4  # s


class Assurance:
    """Reads the error and all of the alternatives, and so nothing of the secret."""

    def __init__(self, scenario: Scenario, name: str) -> None:
        self._scenario, self._reads_velocity = scenario, reads_velocity(scenario, name)
        self._step = 0

    def doubt(self, plan: InputPlan, holds: Holds, now: float, own: float, error: float) -> str:
        """Why it cannot, at its `own` mission time and `error` metres from its plan; or empty."""
        step, shared = self._scenario.step, holds.clock.read(now).time
        before, self._step = self._step, self._index(shared)
        if not holds.changes or now < holds.changes[0].elapsed:
            return ""
        if (skew := abs(own - shared)) <= _IN_STEP:
            is_outside = self._step != before and error > plan.position_margin[self._step] + 1e-6
            return "it was outside its margin at a step" if is_outside else ""
        slowed = holds.clock.read(holds.changes[(len(holds.changes) - 1) // 2 * 2].elapsed).time
        first, last = self._index(min(own, shared, slowed)), self._index(max(own, shared) + step)
        steps = slice(first, last + 1)
        speed = max(np.hypot(*one.states[steps, 2:].T).max() for one in plan.alternatives)
        is_outside = error + skew * speed > plan.position_margin[steps].min()
        return "it fell out of step with the fleet" if is_outside or self._reads_velocity else ""

    def _index(self, time: float) -> int:
        step = math.floor((time + TIME_TOLERANCE) / self._scenario.step)
        return min(max(step, 0), self._scenario.horizon)

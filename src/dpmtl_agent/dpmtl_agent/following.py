"""What a robot drives at each moment, on its true path and by its own mission clock."""

import math
from dataclasses import replace

from dpmtl_agent.plans import PlanKeeper
from dpmtl_agent.secret import Secret
from dpmtl_agent.tracking import Demand, Departure, demand, paced, slowed_demand
from dpmtl_core.arrays import Array
from dpmtl_core.messages import TIME_TOLERANCE, InputPlan
from dpmtl_core.mission_clock import Clock
from dpmtl_core.scenario import Agent


class Follower:
    """`waking` is the seconds before the end of a hold in which a robot turns to face its path."""

    def __init__(
        self, agent: Agent, step: float, secret: Secret, plans: PlanKeeper, waking: float
    ) -> None:
        self._agent, self._step, self._secret, self._plans = agent, step, secret, plans
        self._waking = waking

    def demand(
        self, plan: InputPlan, clock: Clock, now: float, departure: Departure
    ) -> Demand | None:
        """At the elapsed time `now`. None while the clock stands, so that the wheels do too."""
        reading, (path, extremes) = clock.read(now), self._secret.course(plan)
        if reading.stands and clock.read(now + self._waking).stands:
            return None
        if reading.rate < 1 and reading.time >= 0:
            wanted = slowed_demand(self._agent, plan, path, self._step, reading, departure)
        else:
            wanted = demand(self._agent, path, self._step, reading.time, departure, extremes)
        if not clock.knots:
            return wanted
        return replace(wanted, nominal_after=lambda later: self._nominal(plan, clock, now + later))

    def _nominal(self, plan: InputPlan, clock: Clock, elapsed: float) -> Array:
        """x*, without the jump of a plan that takes over on the way there."""
        time, rate, _ = clock.read(elapsed)
        path, waiting, step = self._secret.course(plan)[0], self._plans.waiting, self._step
        index, since = path.locate(max(time, 0.0), step)
        if not waiting or waiting.take_over > math.floor((time + TIME_TOLERANCE) / step):
            return paced(path.nominal(index, since), rate)
        new, start = self._secret.course(waiting)[0], waiting.take_over
        return paced(new.nominal(index, since) - new.states[start] + path.states[start], rate)

"""Following a plan: u = u* + K(x − x*), with the true state x, which never leaves the robot."""

from dataclasses import dataclass

import numpy as np

from dpmtl_core.arrays import Array
from dpmtl_core.messages import TIME_TOLERANCE, InputPlan
from dpmtl_core.scenario import Agent

_LOOK_AHEAD = 1.5  # s


@dataclass(frozen=True, eq=False)
class Demand:
    """What the plan asks of the robot now, in the world frame."""

    acceleration: Array
    """u, within `max_accel` on each axis."""
    upcoming: Array
    """The acceleration that will soon be asked for, which a robot at rest can turn to face."""
    nominal: Array | None = None
    """x*; None before the start."""
    nominal_input: Array | None = None
    """u*"""


@dataclass(frozen=True, eq=False)
class Departure:
    """How far the robot was from its plan when it was last measured."""

    error: Array
    """x − x*"""
    index: int
    """The step in which it was measured."""

    @classmethod
    def of(cls, plan: InputPlan, step: float, time: float, state: Array) -> "Departure":
        """For a state measured at mission time `time`."""
        index, since = plan.locate(max(time, 0.0), step)
        return cls(state - plan.nominal(index, since), index)

    def state_at(self, plan: InputPlan, step: float, time: float) -> Array:
        """The state at a nearby mission time, supposing that the error is the same then."""
        return plan.nominal(self.index, time - self.index * step) + self.error


def demand(agent: Agent, plan: InputPlan, step: float, time: float, departure: Departure) -> Demand:
    """The demand at mission time `time`, which is negative before the start."""
    started = time >= -TIME_TOLERANCE
    index, since = plan.locate(max(time, 0.0), step)
    nominal = plan.nominal(index, since)
    error = departure.error
    if index != departure.index:  # a take-over may have moved x* since the measurement
        error = departure.state_at(plan, step, time) - nominal
    wanted = plan.inputs[index] + agent.system.gain @ error
    acceleration = np.minimum(np.maximum(wanted, -agent.max_accel), agent.max_accel)
    if not started:
        return Demand(np.zeros(2), acceleration)
    upcoming = plan.inputs[plan.locate(time + _LOOK_AHEAD, step)[0]]
    return Demand(acceleration, upcoming, nominal, plan.inputs[index])

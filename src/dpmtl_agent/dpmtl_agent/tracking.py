"""Following a plan: u = u* + K(x − x*), with the true state x, which never leaves the robot."""

from dataclasses import dataclass

import numpy as np

from dpmtl_core.arrays import Array
from dpmtl_core.messages import TIME_TOLERANCE, InputPlan
from dpmtl_core.scenario import Agent

_LOOK_AHEAD = 1.5  # s
_ROUNDING = 1e-12  # m/s²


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
    is_saturated: bool = False
    """Whether the feedback is at its limit."""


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


def demand(
    agent: Agent,
    plan: InputPlan,
    step: float,
    time: float,
    departure: Departure,
    extremes: Array | None = None,
) -> Demand:
    """The demand at mission time `time`, which is negative before the start.

    `extremes` gives the least and the greatest u* of a robot's alternatives, for each step. The
    feedback gets only the room that all of them leave, so that its limit tells nothing of the path.
    """
    started = time >= -TIME_TOLERANCE
    index, since = plan.locate(max(time, 0.0), step)
    nominal = plan.nominal(index, since)
    error = departure.error
    if index != departure.index:  # a take-over may have moved x* since the measurement
        error = departure.state_at(plan, step, time) - nominal
    least, greatest = (plan.inputs[index],) * 2 if extremes is None else extremes[index]
    low, high = -agent.max_accel - least, agent.max_accel - greatest
    feedback = agent.system.gain @ error
    wanted = plan.inputs[index] + np.minimum(np.maximum(feedback, low), high)
    acceleration = np.minimum(np.maximum(wanted, -agent.max_accel), agent.max_accel)
    if not started:
        return Demand(np.zeros(2), acceleration)
    upcoming = plan.inputs[plan.locate(time + _LOOK_AHEAD, step)[0]]
    room = min(np.minimum(feedback - low, high - feedback).tolist())
    return Demand(acceleration, upcoming, nominal, plan.inputs[index], room < _ROUNDING)

"""Following a plan: u = u* + K(x − x*), with the true state x, which never leaves the robot."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from dpmtl_core.arrays import Array
from dpmtl_core.messages import TIME_TOLERANCE, InputPlan
from dpmtl_core.mission_clock import Reading
from dpmtl_core.scenario import Agent

_LOOK_AHEAD = 1.5  # s
_ROUNDING = 1e-12  # m/s²
_MOST_PLANNED = 0.95  # of the acceleration that is allowed while the clock changes its rate
_MOVING = 0.02  # m/s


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
    nominal_after: Callable[[float], Array] | None = None
    """x* some seconds from now. It is given once a hold has put the steps out of line."""


@dataclass(frozen=True, eq=False)
class Departure:
    """How far the robot was from its plan when it was last measured."""

    error: Array
    """x − x*"""
    index: int
    """The step in which it was measured."""

    @classmethod
    def of(
        cls, plan: InputPlan, step: float, time: float, state: Array, rate: float = 1.0
    ) -> "Departure":
        """For a state measured at mission time `time`, with the mission's clock at this `rate`."""
        index, since = plan.locate(max(time, 0.0), step)
        return cls(state - paced(plan.nominal(index, since), rate), index)

    def state_at(self, plan: InputPlan, step: float, time: float) -> Array:
        """The state at a nearby mission time, supposing that the error is the same then."""
        return plan.nominal(self.index, time - self.index * step) + self.error


def paced(state: Array, rate: float) -> Array:
    """A planned state, while the mission's clock runs at this rate."""
    return state if rate == 1 else state * np.array([1.0, 1.0, rate, rate])


def slowing_limit(agent: Agent, plan: InputPlan) -> float:
    """The most acceleration in a ramp: `max_accel`, or up to 5% more if the plan takes all that."""
    planned = np.abs(np.vstack([plan.inputs, plan.other_inputs])).max(initial=0)
    return max(agent.max_accel, float(planned) / _MOST_PLANNED)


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
    index, since = plan.locate(max(time, 0.0), step)
    nominal, planned = plan.nominal(index, since), plan.inputs[index]
    least, greatest = (planned, planned) if extremes is None else extremes[index]
    feedback = _feedback(agent, plan, step, time, departure)
    acceleration, is_saturated = _limited(planned, feedback, least, greatest, agent.max_accel)
    if time < -TIME_TOLERANCE:
        return Demand(np.zeros(2), acceleration)
    upcoming = plan.inputs[plan.locate(time + _LOOK_AHEAD, step)[0]]
    return Demand(acceleration, upcoming, nominal, planned, is_saturated)


def slowed_demand(
    agent: Agent,
    whole: InputPlan,
    path: InputPlan,
    step: float,
    reading: Reading,
    departure: Departure,
) -> Demand:
    """The demand while the clock is below full rate, on one `path` of the `whole` plan."""
    time, rate, change = reading
    index, since = path.locate(time, step)
    planned, *every = (
        one.inputs[index] * rate**2 + one.nominal(index, since)[2:] * change
        for one in (path, *whole.alternatives)
    )
    feedback, limit = _feedback(agent, path, step, time, departure), slowing_limit(agent, whole)
    acceleration, is_saturated = _limited(
        planned, feedback, np.min(every, axis=0), np.max(every, axis=0), limit
    )
    nominal = path.nominal(index, since)
    is_moving = np.hypot(*nominal[2:]) > _MOVING
    upcoming = nominal[2:] if is_moving else path.inputs[path.locate(time + _LOOK_AHEAD, step)[0]]
    return Demand(acceleration, upcoming, paced(nominal, rate), planned, is_saturated)


def _feedback(
    agent: Agent, plan: InputPlan, step: float, time: float, departure: Departure
) -> Array:
    index, since = plan.locate(max(time, 0.0), step)
    error = departure.error
    if index != departure.index:  # a take-over may have moved x* since the measurement
        error = departure.state_at(plan, step, time) - plan.nominal(index, since)
    return np.asarray(agent.system.gain @ error)


def _limited(
    planned: Array, feedback: Array, least: Array, greatest: Array, limit: float
) -> tuple[Array, bool]:
    """u within the limit, and whether the feedback had to be cut for that."""
    low, high = np.minimum(-limit - least, 0.0), np.maximum(limit - greatest, 0.0)
    wanted = planned + np.minimum(np.maximum(feedback, low), high)
    room = min(np.minimum(feedback - low, high - feedback).tolist())
    return np.minimum(np.maximum(wanted, -limit), limit), room < _ROUNDING

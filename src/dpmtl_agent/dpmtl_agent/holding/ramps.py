"""How gently the mission's clock must slow for a robot to keep to its path.

At the rate τ′ the plan asks for u*·τ′² + v*·τ″. Each figure here reads all of a robot's
alternatives, so none depends on its secret.
"""

import math

import numpy as np

from dpmtl_agent.tracking import slowing_limit
from dpmtl_core.messages import InputPlan
from dpmtl_core.mission_clock import LEAST_RAMP
from dpmtl_core.scenario import Agent

_ANGLES = np.linspace(0, math.pi, 65)[:, np.newaxis]
_CRUISING_SHARE = 0.85  # of max_accel; the rest is left to the feedback
_URGENT = 1.2  # times as long as braking in a straight line takes


def gentle_ramp(agent: Agent, plan: InputPlan) -> float:
    """Seconds in which the clock may stop or start anywhere on the plan, within `max_accel`."""
    ramp, limit = LEAST_RAMP, slowing_limit(agent, plan)
    rates, changes = (1 - np.cos(_ANGLES)) / 2, math.pi / 2 * np.sin(_ANGLES)
    for path in plan.alternatives:
        speeds = np.maximum(np.abs(path.states[:-1, 2:]), np.abs(path.states[1:, 2:])).ravel()
        room = np.minimum(limit - np.abs(path.inputs).ravel() * rates**2, _CRUISING_SHARE * limit)
        ramp = max(ramp, (speeds * changes / room).max(initial=0))
    return math.ceil(10.1 * ramp) / 10


def urgent_ramp(agent: Agent, plan: InputPlan, steps: slice) -> float:
    """The seconds for an emergency in these steps. The input may saturate."""
    fastest = max(np.abs(path.states[steps, 2:]).max() for path in plan.alternatives)
    return max(LEAST_RAMP, _URGENT * float(fastest) / agent.max_accel)

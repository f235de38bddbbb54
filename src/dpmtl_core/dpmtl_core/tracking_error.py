"""How far a physical base may be from its linear model, in position and in velocity."""

import math

from dpmtl_core.scenario import Agent, Scenario


def velocity_error(agent: Agent) -> float:
    """The agent's `velocity_error`, or else √(`max_accel` · `tracking_error`).

    That is the speed of a gap that opens to `tracking_error` as fast as the robot can accelerate,
    and stops there. A base that strays in position must stray in velocity too.
    """
    if agent.velocity_error is not None:
        return agent.velocity_error
    return math.sqrt(agent.max_accel * agent.tracking_error)


def velocity_allowance(scenario: Scenario, name: str) -> float:
    """The part of a robot's velocity margin that is not noise. Only a formula needs one."""
    return velocity_error(scenario.agents[name]) if reads_velocity(scenario, name) else 0.0


def reads_velocity(scenario: Scenario, name: str) -> bool:
    """Whether the formula reads this robot's `vx`, `vy` or speed."""
    return not scenario.coordinates_read.get(name, set()).isdisjoint((2, 3))

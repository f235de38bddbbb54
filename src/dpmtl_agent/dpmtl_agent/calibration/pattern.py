"""The path that a calibration drives, in the frame of the robot's first pose."""

import math
from dataclasses import dataclass

import numpy as np

from dpmtl_agent.base import BaseProfile
from dpmtl_core.messages import InputPlan
from dpmtl_core.scenario import Agent

_EFFORT = 0.7  # of the agent's limits; a plan leaves the rest to the feedback
_STEPS_A_LEG = 2
# Each leg's velocity, and None for a stop. The lap holds what plans hold: starts straight ahead and
# sideways, a corner taken without stopping, and a reversal with no pause.
# No corner is square: there, forward and reverse are equally good, and laps would differ by chance.
_LEGS = ((0.8, 0), None, (0.2, 1), None, (-0.8, 0), (-0.2, -1), None, (1, 1), None, (-1, -1), None)


@dataclass(frozen=True, eq=False)
class Pattern:
    """Equal laps of a parallelogram and its diagonal, within a square of this `side`."""

    plan: InputPlan
    step: float
    laps: int
    side: float

    @property
    def duration(self) -> float:
        """In seconds."""
        return len(self.plan.inputs) * self.step


def pattern_for(agent: Agent, base: BaseProfile, size: float, laps: int) -> Pattern:
    """A pattern near the agent's limits, with a side of at most `size` metres."""
    accel = _EFFORT * agent.max_accel
    axis_speed = _EFFORT * min(base.max_speed, agent.max_speed or math.inf) / math.sqrt(2)
    step = min(axis_speed / accel, math.sqrt(size / (_STEPS_A_LEG * accel)))
    lap = [knot for leg in _LEGS for knot in ([leg] * _STEPS_A_LEG if leg else [(0, 0)])]
    velocities = accel * step * np.array([(0, 0), *lap * laps])
    moves = step * (velocities[:-1] + velocities[1:]) / 2
    positions = np.vstack([[0, 0], np.cumsum(moves, axis=0)])
    no_margin = np.zeros(0)
    plan = InputPlan(
        mission="",
        scenario="",
        agent=agent.name,
        fleet="",
        take_over=0,
        earlier=(),
        inputs=np.diff(velocities, axis=0) / step,
        states=np.hstack([positions, velocities]),
        position_margin=no_margin,
        velocity_margin=no_margin,
        position_margin_between=no_margin,
        velocity_margin_between=no_margin,
    )
    return Pattern(plan, step, laps, _STEPS_A_LEG * accel * step**2)

"""How fast a robot can be at each step, and how far it can have come."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from dpmtl_cloud.diagnosis.mission import TOLERANCE, Mission
from dpmtl_cloud.diagnosis.needs import Need
from dpmtl_core import formula as f
from dpmtl_core.arrays import Array
from dpmtl_core.scenario import Agent

_AT_REST = 1e-5  # m/s


@dataclass(frozen=True, eq=False)
class Pace:
    """Upper bounds, with a row for each step. The columns are along x, along y, and along a way."""

    pushes: Array
    """The bounds on the input."""
    caps: Array
    """The bounds on the speed, by `max_speed` and by the formula."""
    step: float
    ends_at_rest: bool

    @classmethod
    def of(cls, mission: Mission, robot: str) -> "Pace":
        """Until the mission's horizon."""
        problem, body = mission.problem, mission.problem.bodies[robot]
        caps = np.full(problem.horizon + 1, np.inf)
        if (limit := body.speed_limit) is not None:
            caps = np.minimum(np.append(limit, np.inf), np.append(np.inf, limit))
        for need in mission.demands:
            if isinstance(need, Need) and isinstance(atom := need.atom, f.Slow) and need.holds:
                surely = slice(need.deadline, need.moment.steps[0] + need.stay + 1)
                if atom.agent == robot:
                    caps[surely] = np.minimum(caps, atom.limit - mission.at_steps(need))[surely]
        return cls(body.input_high.clip(0), caps.clip(0), problem.step, problem.end_at_rest)

    def longer(self, steps: int, agent: Agent) -> "Pace":
        """With more steps, in which the robot has its full limits."""
        pushes = np.vstack([self.pushes, np.full((steps, 2), agent.max_accel)])
        caps = np.append(self.caps, np.full(steps, agent.max_speed or np.inf))
        return replace(self, pushes=pushes, caps=caps)

    @cached_property
    def speeds(self) -> Array:
        """A cap at one step bounds the speed at every other, by what can be gained in between."""
        caps = self.caps[:, None].copy()
        caps[[0, -1] if self.ends_at_rest else 0] = _AT_REST
        gains = self.step * np.column_stack([self.pushes, np.hypot(*self.pushes.T)])
        gained = np.vstack([np.zeros(3), gains.cumsum(axis=0)])
        rising = gained + np.minimum.accumulate(caps - gained)
        falling = np.minimum.accumulate((caps + gained)[::-1])[::-1] - gained
        return np.asarray(np.minimum(rising, falling))

    @cached_property
    def covered(self) -> Array:
        """Since step 0."""
        strides = self.step * (self.speeds[:-1] + self.speeds[1:]) / 2
        return np.vstack([np.zeros(3), strides.cumsum(axis=0)])

    def arrival(self, departure: int, distances: Array) -> int:
        """The first step by which all three distances are covered, or one past the last."""
        if departure >= len(self.covered):
            return departure
        wanted = self.covered[departure] + distances - TOLERANCE
        return max(departure, *(int(self.covered[:, i].searchsorted(wanted[i])) for i in range(3)))

"""How long a way takes, and where a robot is along it."""

import math
from dataclasses import dataclass

import numpy as np

from dpmtl_cloud.problem import Problem
from dpmtl_core.arrays import Array


@dataclass(frozen=True)
class Drive:
    """A robot's limits, in metres and steps."""

    speed: float
    accel: float

    @classmethod
    def of(cls, problem: Problem, name: str) -> "Drive":
        """The limits that hold for most of the mission."""
        body = problem.bodies[name]
        pushes = np.minimum(body.input_high, -body.input_low).min(axis=1)
        accel = np.median(pushes[pushes > 0]) if (pushes > 0).any() else 1e-9
        speed = math.inf if body.speed_limit is None else 0.98 * np.median(body.speed_limit)
        return cls(float(max(speed, 1e-9)) * problem.step, min(float(accel), 1e9) * problem.step**2)

    def duration(self, length: float) -> float:
        """The steps that a straight way takes, from rest to rest."""
        top = min(self.speed, math.sqrt(self.accel * length))
        return length / top + top / self.accel if length else 0.0

    def along(self, way: Array, steps: int) -> Array:
        """The positions at each half step, at the lowest top speed that takes so many steps."""
        covered = np.concatenate([[0], np.linalg.norm(np.diff(way, axis=0), axis=1).cumsum()])
        ramp = (1 - math.sqrt(max(0, 1 - 4 * covered[-1] / (self.accel * steps**2)))) / 2
        middles = (np.arange(2 * steps) + 0.5) / (2 * steps)
        shares = np.minimum(np.minimum(middles, 1 - middles), ramp + 1e-9).cumsum()
        at = covered[-1] * np.concatenate([[0], shares / shares[-1]])
        return np.column_stack([np.interp(at, covered, column) for column in way.T])


def last_moving_step(problem: Problem, name: str) -> int:
    """The step from which the robot has no input left, and stands."""
    pushes = np.flatnonzero((problem.bodies[name].input_high > 0).any(axis=1))
    return int(pushes.max(initial=-1)) + 1 if problem.end_at_rest else problem.horizon

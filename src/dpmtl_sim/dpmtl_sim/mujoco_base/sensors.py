"""What a real base would make of its true motion: odometry that drifts, and a localiser's poses."""

import math
from dataclasses import dataclass, replace

import numpy as np

from dpmtl_agent.pose import Pose
from dpmtl_core.errors import InputError

_MAX_DRIFT = 0.2
_POSITION_NOISE, _HEADING_NOISE = 0.01, 0.01  # m and rad, one standard deviation


def check_drift(drift: float) -> None:
    """Raise `InputError` unless odometry can be so far off."""
    if not abs(drift) <= _MAX_DRIFT:
        raise InputError(f"drift is a fraction of at most {_MAX_DRIFT:g}, not {drift:g}")


@dataclass(frozen=True)
class Motion:
    """The axle's midpoint: its pose, and its velocity in the robot's frame."""

    pose: Pose
    forward: float
    sideways: float
    turn_rate: float


class Odometer:
    """Odometry that reads `first` at the true pose `start`, on wheels that are not as it believes.

    It overstates distances and turns by the fraction `drift`, and on a straight line it veers left
    by `drift` radians a metre.
    """

    def __init__(self, start: Pose, first: Pose, drift: float) -> None:
        self._true, self._pose, self._drift = start, first, drift

    def read(self, true: Motion) -> Motion:
        """The odometry for the next true motion."""
        step, self._true = self._true.inverse().then(true.pose), true.pose
        scale, turn = 1 + self._drift, math.remainder(step.heading, math.tau)
        step = Pose(scale * step.x, scale * step.y, scale * turn + self._drift * step.x)
        self._pose = self._pose.then(step)
        turn_rate = scale * true.turn_rate + self._drift * true.forward
        return Motion(self._pose, scale * true.forward, scale * true.sideways, turn_rate)


@dataclass(frozen=True)
class Habits:
    """When a localiser speaks. The figures are each package's defaults."""

    distance: float
    """Metres of odometry between two poses."""
    turn: float
    """Or radians."""
    is_latched: bool


LOCALISERS = {"amcl": Habits(0.25, 0.2, True), "slam_toolbox": Habits(0.5, math.inf, False)}


class Localiser:
    """Gives the true pose with some noise: at first, and then only after enough motion."""

    def __init__(self, habits: Habits, random: np.random.Generator) -> None:
        self.habits, self._random = habits, random
        self._updated_at: Pose | None = None
        self.updates = 0
        self.correction = Pose(0.0, 0.0, 0.0)
        """The odometry's frame in the map."""

    def update(self, true: Pose, odometry: Pose) -> Pose | None:
        """Call this with each scan. Returns a new pose, if one is due."""
        if last := self._updated_at:
            turn = abs(math.remainder(odometry.heading - last.heading, math.tau))
            if last.distance(odometry) < self.habits.distance and turn < self.habits.turn:
                return None
        x, y = self._random.normal((true.x, true.y), _POSITION_NOISE).tolist()
        pose = replace(true, x=x, y=y, heading=self._random.normal(true.heading, _HEADING_NOISE))
        self._updated_at, self.correction = odometry, pose.then(odometry.inverse())
        self.updates += 1
        return pose

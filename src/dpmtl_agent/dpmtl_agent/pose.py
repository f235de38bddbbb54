"""The robot's motion in the world frame, from whatever frame its base reports in."""

import math
from bisect import bisect_left
from collections import deque
from dataclasses import dataclass

import numpy as np

from dpmtl_core.arrays import Array

_HISTORY = 500  # odometry messages


@dataclass(frozen=True)
class Pose:
    """A position (m) and a heading (rad)."""

    x: float
    y: float
    heading: float

    def then(self, relative: "Pose") -> "Pose":
        """The pose that is `relative` as seen from this one."""
        cos, sin = math.cos(self.heading), math.sin(self.heading)
        return Pose(
            self.x + cos * relative.x - sin * relative.y,
            self.y + sin * relative.x + cos * relative.y,
            self.heading + relative.heading,
        )

    def inverse(self) -> "Pose":
        """The origin as seen from this pose."""
        return Pose(0.0, 0.0, -self.heading).then(Pose(-self.x, -self.y, 0.0))

    def towards(self, other: "Pose", share: float) -> "Pose":
        """The pose that share of the way to `other`, turning the short way round."""
        turn = math.remainder(other.heading - self.heading, math.tau)
        return Pose(
            self.x + share * (other.x - self.x),
            self.y + share * (other.y - self.y),
            self.heading + share * turn,
        )

    def distance(self, other: "Pose") -> float:
        """Metres between the two positions."""
        return math.hypot(other.x - self.x, other.y - self.y)

    @property
    def is_finite(self) -> bool:
        """Whether it holds no NaN and no infinity."""
        return math.isfinite(self.x + self.y + self.heading)

    def state(self, speed: float) -> Array:
        """x, y, vx, vy when driving at `speed` along the heading."""
        velocity = speed * math.cos(self.heading), speed * math.sin(self.heading)
        return np.array([self.x, self.y, *velocity])


class WorldFrame:
    """Where the odometry's origin lies in the world.

    Odometry is smooth and frequent, so it always gives the motion. A known start fixes its origin
    once; localisation or motion capture fixes it again with each pose.
    """

    def __init__(self, origin: Pose | None = None, start: Pose | None = None) -> None:
        self.origin = origin
        self._start = start
        self._recent: deque[tuple[float, Pose]] = deque(maxlen=_HISTORY)

    @property
    def has_start(self) -> bool:
        """Whether the first odometry will fix the origin."""
        return self._start is not None

    def locate(self, stamp: float, odometry: Pose) -> Pose | None:
        """The world pose for this odometry; None until the origin is known."""
        while self._recent and self._recent[-1][0] >= stamp:  # the clock was set back
            self._recent.pop()
        self._recent.append((stamp, odometry))
        if self.origin is None and self._start is not None:
            self.fix(stamp, self._start)
        return self.origin.then(odometry) if self.origin else None

    def fix(self, stamp: float, world: Pose) -> None:
        """The robot was at `world` at time `stamp`."""
        if self._recent:
            self.origin = world.then(self._odometry_at(stamp).inverse())

    def pose_at(self, stamp: float) -> Pose | None:
        """Where the robot was at a recent time; None until the origin is known."""
        return self.origin.then(self._odometry_at(stamp)) if self.origin and self._recent else None

    def _odometry_at(self, stamp: float) -> Pose:
        """Interpolated. Outside the times that are kept, the nearest."""
        after = bisect_left(self._recent, stamp, key=lambda one: one[0])
        if after in (0, len(self._recent)):
            return self._recent[-1 if after else 0][1]
        (begin, first), (end, second) = self._recent[after - 1], self._recent[after]
        return first.towards(second, (stamp - begin) / (end - begin))

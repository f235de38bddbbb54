"""The robot's motion in the world frame, from whatever frame its base reports in."""

import math
from dataclasses import dataclass

import numpy as np

from dpmtl_core.arrays import Array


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
        self._origin = origin
        self._start = start
        self._recent: list[tuple[float, Pose]] = []

    def locate(self, stamp: float, odometry: Pose) -> Pose | None:
        """The world pose for this odometry; None until the origin is known."""
        self._recent = [*self._recent[-199:], (stamp, odometry)]
        if self._origin is None and self._start is not None:
            self.fix(stamp, self._start)
        return self._origin.then(odometry) if self._origin else None

    def fix(self, stamp: float, world: Pose) -> None:
        """The robot was at `world` at time `stamp`."""
        if self._recent:
            _, odometry = min(reversed(self._recent), key=lambda one: abs(one[0] - stamp))
            self._origin = world.then(odometry.inverse())

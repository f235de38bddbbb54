"""Tubes: how far an agent's true state may be from its plan, step by step."""

import math
from dataclasses import dataclass, fields
from typing import Protocol

import numpy as np

from dpmtl_core.arrays import Array


class Tube(Protocol):
    """Bounds on direction·(x − x*), indexed by the mission's steps."""

    def at_step(self, direction: Array, step: int) -> float:
        """The bound at the instant `step`."""

    def over_step(self, direction: Array, step: int) -> float:
        """The bound throughout the interval from `step` to `step + 1`, both ends included."""


@dataclass(frozen=True, eq=False)
class DiscTube:
    """A robot's tube: the radii of its position (m) and velocity (m/s) errors."""

    position: Array
    """At each step: horizon + 1 entries."""
    velocity: Array
    position_between: Array
    """Throughout each interval: horizon entries."""
    velocity_between: Array

    @classmethod
    def constant(cls, radius: float, horizon: int) -> "DiscTube":
        """The tube of a fixed margin on the position alone."""
        position, velocity = np.full(horizon + 1, radius), np.zeros(horizon + 1)
        return cls(position, velocity, position[1:], velocity[1:])

    def widened(self, position: float, velocity: float) -> "DiscTube":
        """With these radii added at all times."""
        return DiscTube(
            self.position + position,
            self.velocity + velocity,
            self.position_between + position,
            self.velocity_between + velocity,
        )

    def widest(self, between_steps: bool) -> Array:
        """The position's radius at each step or, with `between_steps`, until the next one."""
        if not between_steps:
            return self.position
        return np.asarray(np.maximum(self.position, np.append(self.position_between, 0.0)))

    def at_step(self, direction: Array, step: int) -> float:
        """See `Tube`."""
        return _support(direction, self.position[step], self.velocity[step])

    def over_step(self, direction: Array, step: int) -> float:
        """See `Tube`."""
        return _support(direction, self.position_between[step], self.velocity_between[step])

    def after(self, earlier: "DiscTube", step: int) -> "DiscTube":
        """This tube taking over from `earlier` at `step`. That instant is still `earlier`'s."""
        spliced = {}
        for name in (field.name for field in fields(self)):
            cut = step if name.endswith("between") else step + 1
            spliced[name] = np.concatenate(
                [getattr(earlier, name)[:cut], getattr(self, name)[cut:]]
            )
        return DiscTube(**spliced)


def _support(direction: Array, position: float, velocity: float) -> float:
    return float(math.hypot(*direction[:2]) * position + math.hypot(*direction[2:]) * velocity)

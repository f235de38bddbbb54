"""What Gazebo's systems lack: a command timeout, and contacts in words."""

from collections.abc import Iterable

from dpmtl_core.scenario import Scenario
from dpmtl_sim.gazebo.world import SCENERY, region_link

SETTLED = 0.5
"""Simulated seconds after which odometry is sound. OdometryPublisher's first velocities include
a leap from the world's origin to the robot's start."""


class CommandTimeout:
    """DiffDrive holds its last command for ever. This says when to replace it with a stop."""

    def __init__(self, timeout: float) -> None:
        self._timeout = timeout
        self._silence: float | None = None
        self._now = 0.0

    def heard(self) -> None:
        """Note a command."""
        self._silence = 0.0

    def is_due(self, now: float) -> bool:
        """Note the simulated time. True once for each timeout that passes with no command."""
        elapsed, self._now = now - self._now, now
        if self._silence is None:
            return False
        # One long gap means that this process was kept waiting, with commands in its queue.
        self._silence += min(max(elapsed, 0.0), self._timeout / 3)
        if self._silence < self._timeout - 1e-9:
            return False
        self._silence = 0.0
        return True


def touching(scenario: Scenario, collisions: Iterable[str]) -> tuple[str, ...]:
    """The robots and regions that own these collisions, which are named `model::link::name`."""
    regions = {region_link(index): name for index, name in enumerate(scenario.regions)}
    owners = (collision.split("::")[:2] for collision in collisions)
    return tuple(
        sorted(
            regions.get(link, f"the {link}") if model == SCENERY else model
            for model, link in owners
        )
    )

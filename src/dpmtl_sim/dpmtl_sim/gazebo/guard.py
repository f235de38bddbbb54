"""What Gazebo lacks: a command timeout, patience with slow controllers, and contacts in words.

Simulated times here are whole nanoseconds.
"""

import math
from collections.abc import Collection, Iterable

from dpmtl_core.scenario import Scenario
from dpmtl_sim.gazebo.world import SCENERY, region_link
from dpmtl_sim.mujoco_base.pacing import PATIENCE

LEAD = 180_000_000
"""How far Gazebo may run ahead once every controller has spoken. It ends between two odometries:
paused just on one, Gazebo would repeat its joint states a thousand times a second."""

_STRIDE = 80_000_000  # the least that is worth a request to Gazebo
_SETTLING = 500_000_000


class Guard:
    """Keeps the robots' clock, which is the time of the odometry that all of them have sent.

    Gazebo's own clock ticks at every physics step, and faster still in a pause, which is more than
    a Python node can hear.
    """

    def __init__(self, agents: Collection[str], command_timeout: float) -> None:
        self.now = 0
        self._timeout = round(1e9 * command_timeout)
        self._odometry = dict.fromkeys(agents, 0)
        self._commanded: dict[str, int] = {}
        self._echoes: set[str] = set()
        self._awaited: set[str] = set()
        self._spoken: set[str] = set()
        self._limit, self._granted = 0, -math.inf

    @property
    def is_settled(self) -> bool:
        """Whether odometry is sound: its first velocities include a leap from the origin."""
        return self.now >= _SETTLING

    def hear_odometry(self, agent: str, stamp: int) -> bool:
        """Note a robot's odometry; say whether the clock has moved."""
        self._odometry[agent] = stamp
        before, self.now = self.now, max(self.now, min(self._odometry.values()))
        return self.now > before

    def hear_command(self, agent: str) -> None:
        """Note a message on a robot's cmd_vel. The guard's own stops come back here too."""
        if agent in self._echoes:
            self._echoes.remove(agent)
        else:
            self._commanded[agent] = self.now
            self._spoken.add(agent)

    def timed_out(self) -> list[str]:
        """The robots to send a stop to now, as DiffDrive holds its last command for ever."""
        silent = [name for name, at in self._commanded.items() if self.now - at >= self._timeout]
        self._commanded |= dict.fromkeys(silent, self.now)
        self._echoes.update(silent)
        return silent

    def grant(self, wall: float) -> int | None:
        """The time to which Gazebo may now run, if it is to be told a new one.

        It pauses there, so on a loaded machine the robots drive as on an idle one. A controller
        that stays silent for `PATIENCE` is not waited for until it speaks again.
        """
        on_time = self._awaited <= self._spoken and self.now + LEAD >= self._limit + _STRIDE
        if not (on_time or wall - self._granted >= PATIENCE):
            return None
        self._awaited, self._spoken = self._spoken, set()
        self._limit, self._granted = self.now + LEAD, wall
        return self._limit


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

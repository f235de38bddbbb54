"""Every robot's driver and the world that they share, with the simulation's clock."""

from collections.abc import Mapping

from dpmtl_agent.base import BaseProfile
from dpmtl_agent.pose import Pose
from dpmtl_core.monitor import SAMPLES_PER_STEP
from dpmtl_core.scenario import Scenario
from dpmtl_sim.mujoco_base.driver import Driver
from dpmtl_sim.mujoco_base.physics import TIMESTEP, World
from dpmtl_sim.recorder.private_topics import Meetings

_TICK = 20_000_000  # ns
_SPARSEST_TRUTH = 2  # ticks


class Fleet:
    """Commands in, one tick at a time."""

    def __init__(
        self, scenario: Scenario, starts: Mapping[str, Pose], profile: BaseProfile
    ) -> None:
        self.world = World(scenario, starts)
        self._drivers = {name: Driver(profile) for name in scenario.agents}
        self._meetings = Meetings()
        row = round(1e9 * scenario.step / SAMPLES_PER_STEP)
        self.tick = _TICK if row >= _TICK else round(1e9 * TIMESTEP)
        """Nanoseconds for each `advance`."""
        self.truth_period = self.tick * max(1, min(_SPARSEST_TRUTH, row // self.tick))
        """Nanoseconds between the rows of a trace."""
        self.nanoseconds = 0

    @property
    def time(self) -> float:
        """The clock, in seconds."""
        return 1e-9 * self.nanoseconds

    def command(self, agent: str, speed: float, turn_rate: float, stamp: float) -> None:
        """See `Driver.command`."""
        self._drivers[agent].command(speed, turn_rate, stamp)

    def advance(self) -> list[tuple[str, ...]]:
        """Run one tick; return the pairs that have just met."""
        seconds = 1e-9 * self.tick
        for name, driver in self._drivers.items():
            self.world.drive(name, *driver.advance(self.time, seconds))
        self.world.advance(seconds)
        self.nanoseconds += self.tick
        return self._meetings.new(self.world.touching(), self.time)

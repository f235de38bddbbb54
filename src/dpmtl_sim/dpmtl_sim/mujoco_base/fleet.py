"""Every robot's driver and the world that they share, with the simulation's clock."""

from collections.abc import Mapping, Sequence

from dpmtl_agent.base import BaseProfile
from dpmtl_agent.pose import Pose
from dpmtl_core.monitor import SAMPLES_PER_STEP
from dpmtl_core.scenario import Scenario
from dpmtl_sim.mujoco_base.driver import Driver
from dpmtl_sim.mujoco_base.people import RADIUS, Person
from dpmtl_sim.mujoco_base.physics import TIMESTEP, World
from dpmtl_sim.recorder.private_topics import Meetings

_TICK = 20_000_000  # ns
_SPARSEST_TRUTH = 2  # ticks


class Fleet:
    """Commands in, one tick at a time."""

    def __init__(
        self,
        scenario: Scenario,
        starts: Mapping[str, Pose],
        profile: BaseProfile,
        crossings: Sequence[tuple[str, float]] = (),
    ) -> None:
        self.world = World(scenario, starts)
        self._drivers = {name: Driver(profile) for name in scenario.agents}
        self._meetings = Meetings()
        self.people = {
            name: Person(agent, (time for robot, time in crossings if robot == name))
            for name, agent in scenario.agents.items()
        }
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
        self._move_people(seconds)
        self.world.advance(seconds)
        self.nanoseconds += self.tick
        return self._meetings.new(self.world.touching(), self.time)

    def _move_people(self, seconds: float) -> None:
        world = self.world
        motions = {name: world.motion(name) for name in self.people}
        discs = [(m.pose.x, m.pose.y, world.robots[name].radius) for name, m in motions.items()]
        for name, person in self.people.items():
            if point := person.due_at(self.time, motions[name]):
                self._try_crossing(name, motions[name].pose, point, discs)
            person.walk(seconds, discs)
            world.put_person(name, person.place)

    def _try_crossing(
        self, agent: str, robot: Pose, point: Pose, discs: Sequence[Sequence[float]]
    ) -> None:
        """Only where the robot can see the person, and the person has room to stand."""
        sight, reach = Pose(robot.x, robot.y, point.heading), robot.distance(point) + RADIUS
        if self.world.ranges(agent, sight, 1, reach)[0] > reach:
            around = self.world.ranges(agent, point, 16, reach)
            if around.min() > RADIUS:
                self.people[agent].begin(point, around[4], around[12], discs)

"""The true motion of one robot, for the loop in one process."""

import math
from typing import Literal, Protocol

import numpy as np

from dpmtl_agent.base import PROFILES, BaseProfile, check_scenario
from dpmtl_agent.steering import CONTROL_PERIOD, Command, Steering
from dpmtl_agent.tracking import Demand
from dpmtl_core.arrays import Array
from dpmtl_core.covariance import square_root
from dpmtl_core.linear import discretise_noise
from dpmtl_core.monitor import SAMPLES_PER_STEP
from dpmtl_core.scenario import Agent

PlantName = Literal["linear", "unicycle"]
_WHEEL_LAG = 0.1  # s


class Plant(Protocol):
    """`state` is x, y, vx, vy."""

    state: Array

    def advance(self, demand: Demand | None) -> None:
        """Move for one tick. With no demand, brake."""


def tick_length(plant: PlantName, step: float) -> float:
    """Seconds between ticks: a whole fraction of the step."""
    controls = math.ceil(step / CONTROL_PERIOD - 1e-9) if plant == "unicycle" else 0
    return step / max(SAMPLES_PER_STEP, controls)


class LinearPlant:
    """The model that the guarantee is about, integrated exactly, with continuous feedback.

    A tick that begins with the input saturated is driven with that input held instead.
    """

    def __init__(
        self, agent: Agent, start: Array, tick: float, generator: np.random.Generator
    ) -> None:
        self.state, self._tick, self._generator = start, tick, generator
        self._max_accel = agent.max_accel
        self._system = agent.system.sampled(tick)
        self._noise = square_root(self._system.process_covariance)
        open_loop = discretise_noise(agent.system.dynamics, agent.system.diffusion, tick)[1]
        self._open_loop_noise = square_root(open_loop)

    def advance(self, demand: Demand | None) -> None:
        """See `Plant`. A standing or braking robot has no process noise."""
        if demand is None:
            self._brake()
            return
        nominal, planned = demand.nominal, demand.nominal_input
        if nominal is not None and planned is not None:
            draw = self._generator.standard_normal(4)
            if not demand.is_saturated:
                mean = self._system.advance(self.state, nominal, planned)
                self.state = mean + self._noise @ draw
            else:
                mean = self._system.advance(self.state, self.state, demand.acceleration)
                self.state = mean + self._open_loop_noise @ draw
        if after := demand.nominal_after:  # u* changes within the tick, and the plant follows it
            if nominal is None or planned is None:
                nominal, planned = after(0.0), np.zeros(2)
            shortfall = after(self._tick) - self._system.advance(nominal, nominal, planned)
            self.state = self.state + shortfall

    def _brake(self) -> None:
        velocity = self.state[2:]
        if speed := math.hypot(*velocity):
            seconds = min(self._tick, speed / self._max_accel)
            kept = 1 - seconds * self._max_accel / speed if seconds == self._tick else 0.0
            position = self.state[:2] + velocity * (1 + kept) / 2 * seconds
            self.state = np.concatenate([position, kept * velocity])


class UnicyclePlant:
    """A kinematic base with lagging wheels, driven by the agent's own steering law."""

    def __init__(
        self,
        agent: Agent,
        start: Array,
        tick: float,
        generator: np.random.Generator,
        base: BaseProfile = PROFILES["baxter"],
    ) -> None:
        check_scenario(agent, base)
        self.state, self._tick, self._generator = start, tick, generator
        self.heading, self.speed, self._turn_rate = agent.heading, 0.0, 0.0
        self._steering = Steering(agent, base)
        self._noise = agent.process_noise * math.sqrt(tick)
        self.command = Command()

    def advance(self, demand: Demand | None) -> None:
        """See `Plant`. Process noise disturbs the speed of a robot that is on its way."""
        self.command = self._steering.command(demand, self.heading, self.speed, self._tick)
        caught_up = -math.expm1(-self._tick / _WHEEL_LAG)
        before = self.speed
        self.speed += caught_up * (self.command.speed - self.speed)
        self._turn_rate += caught_up * (self.command.turn_rate - self._turn_rate)
        if demand is not None and demand.nominal is not None:
            self.speed += self._noise * self._generator.standard_normal()
        midway = self.heading + self._turn_rate * self._tick / 2
        self.heading += self._turn_rate * self._tick
        distance = (before + self.speed) / 2 * self._tick
        x, y = self.state[:2].tolist()
        self.state = np.array(
            [
                x + distance * math.cos(midway),
                y + distance * math.sin(midway),
                self.speed * math.cos(self.heading),
                self.speed * math.sin(self.heading),
            ]
        )


PLANTS = {"linear": LinearPlant, "unicycle": UnicyclePlant}

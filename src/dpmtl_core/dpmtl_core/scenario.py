"""A mission as values. `scenario_file` reads and validates one."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import Literal

import numpy as np

from dpmtl_core import formula as f
from dpmtl_core.arrays import Array
from dpmtl_core.floor_plan import FloorPlan
from dpmtl_core.geometry import Point, Region
from dpmtl_core.linear import LinearSystem, SampledSystem, planar_robot
from dpmtl_core.privacy import Privacy

ROBOT_STATES = ("x", "y", "vx", "vy")
Objective = Literal["effort", "time"]


def _robot(body: str) -> str:
    return body.partition("/")[0]


@dataclass(frozen=True)
class Gain:
    """K on each axis, in 1/s² and 1/s."""

    position: float = 1.0
    velocity: float = 2.0


@dataclass(frozen=True)
class Alternative:
    """One of the things that a robot may be doing. The list is public; which one is true is not."""

    name: str
    start: Point
    heading: float
    spec: f.Formula | None = None
    """It reads this robot alone, and must hold beside the shared formula."""


@dataclass(frozen=True)
class Agent:
    """One robot; the fields are the scenario file's keys. With no `privacy` it reports nothing."""

    name: str
    max_accel: float
    start: Point = (0.0, 0.0)
    heading: float = 0.0
    start_sigma: float = 0.0
    radius: float = 0.0
    max_speed: float | None = None
    process_noise: float = 0.0
    gain: Gain = field(default_factory=Gain)
    tracking_error: float = 0.0
    privacy: Privacy | None = None
    velocity_error: float | None = field(default=None, repr=False)
    alternatives: tuple[Alternative, ...] = field(default=(), repr=False)
    """With any, `start` and `heading` are those of the first, on which the robot seems to be."""

    @property
    def robot(self) -> str:
        """Its name; or its robot's, if it is one of the `bodies` of a robot with alternatives."""
        return _robot(self.name)

    @property
    def bodies(self) -> tuple[str, ...]:
        """The names under which it is planned: `r1/cold` for each alternative, or else its own."""
        return tuple(f"{self.name}/{one.name}" for one in self.alternatives) or (self.name,)

    def taking(self, alternative: Alternative) -> "Agent":
        """The robot, once it is known to be on this alternative."""
        return replace(self, start=alternative.start, heading=alternative.heading, alternatives=())

    @cached_property
    def system(self) -> LinearSystem:
        """Its linear model."""
        return planar_robot(self.process_noise, self.gain.position, self.gain.velocity)

    @property
    def start_state(self) -> Array:
        """The mean of its state at step 0."""
        return np.array([*self.start, 0.0, 0.0])

    @property
    def start_states(self) -> Array:
        """The same for each of its `bodies`, in rows."""
        starts = [one.start for one in self.alternatives] or [self.start]
        return np.array([[*start, 0.0, 0.0] for start in starts])

    @property
    def start_covariance(self) -> Array:
        """The covariance of that state before any report."""
        return np.diag([self.start_sigma**2] * 2 + [0.0] * 2)


@dataclass(frozen=True)
class GaussianBound:
    """The whole mission holds with at least this probability."""

    probability: float
    between_steps: bool = True


@dataclass(frozen=True)
class MarkovBound:
    """The paper's Theorem 1: each plan holds with probability at least γη."""

    gamma: float
    eta: float
    between_steps: bool = True


@dataclass(frozen=True)
class FixedMargin:
    """Each position may be off by `margin` metres; no probability is claimed."""

    margin: float
    between_steps: bool = True


Guarantee = GaussianBound | MarkovBound | FixedMargin


@dataclass(frozen=True)
class Scenario:
    """One mission, for every node and command."""

    step: float
    workspace: Region
    regions: Mapping[str, Region]
    agents: Mapping[str, Agent]
    spec: f.Formula
    """The shared formula. An agent's alternatives may add their own."""
    guarantee: Guarantee
    period: int = 10
    warmup: int = 0
    end_at_rest: bool = False
    name: str = field(default="scenario", compare=False, repr=False)
    source: bytes = field(default=b"", compare=False, repr=False)
    """The file that it was read from, unchanged."""
    objective: Objective = field(default="effort", repr=False)
    walls: bool = field(default=False, repr=False)
    """Whether the workspace's edge is solid."""
    map: FloorPlan | None = field(default=None, repr=False)
    whole: "Scenario | None" = field(default=None, compare=False, repr=False)
    """For what is left once the secrets are known: the scenario with all alternatives."""

    @property
    def has_alternatives(self) -> bool:
        """Whether any robot has."""
        return any(agent.alternatives for agent in self.agents.values())

    @property
    def formulas(self) -> list[f.Formula]:
        """The shared formula, and that of each alternative."""
        every = (one for agent in self.agents.values() for one in agent.alternatives)
        return [self.spec, *(one.spec for one in every if one.spec)]

    @cached_property
    def horizon(self) -> int:
        """The mission's last step, which is the same whichever alternatives are true."""
        return self.whole.horizon if self.whole else max(map(f.horizon, self.formulas))

    @property
    def duration(self) -> float:
        """The mission's length in seconds."""
        return self.horizon * self.step

    @cached_property
    def coordinates_read(self) -> Mapping[str, set[int]]:
        """For each agent that a run is judged on, the indices of the state that are needed.

        What one alternative reads counts for all of its robot's, so that they share one tube.
        """
        read = {one.robot: {0, 1} for one in self.agents.values() if self.map or self.walls}
        for formula in self.formulas:
            for name, indices in f.coordinates_read(formula).items():
                read.setdefault(_robot(name), set()).update(indices)
        return {name: read[one.robot] for name, one in self.agents.items() if one.robot in read}

    @property
    def take_overs(self) -> range:
        """The steps at which a plan may take over: 0, then one for each period."""
        return range(0, max(self.horizon, 1), self.period)

    @property
    def false_alarm_risk(self) -> float:
        """The most probability that any hub stops a mission whose robots follow their models."""
        if isinstance(self.guarantee, GaussianBound):
            return (1 - self.guarantee.probability) / 1000
        return 1e-6

    @cached_property
    def sampled(self) -> Mapping[str, SampledSystem]:
        """Each agent's model from one step to the next."""
        return {name: agent.system.sampled(self.step) for name, agent in self.agents.items()}

    @cached_property
    def digest(self) -> str:
        """Identifies the mission in messages. Privacy is left out: each robot sets its own.

        Stored ledgers name it, so a field that was added later is left out of its class's repr,
        and counts only where a scenario uses it.
        """
        if self.whole:
            return self.whole.digest
        agents = {name: replace(self.agents[name], privacy=None) for name in sorted(self.agents)}
        shared = replace(self, agents=agents, regions=dict(sorted(self.regions.items())))
        owners: list[Scenario | Agent] = [shared, *agents.values()]
        added = [
            f"{one.name}={getattr(owner, one.name)!r} of {index}"
            for index, owner in enumerate(owners)
            for one in fields(owner)
            if one.compare and not one.repr and getattr(owner, one.name) != one.default
        ]
        return hashlib.sha256("".join([repr(shared), *added]).encode()).hexdigest()[:16]

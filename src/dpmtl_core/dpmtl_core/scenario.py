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


@dataclass(frozen=True)
class Gain:
    """K on each axis, in 1/s² and 1/s."""

    position: float = 1.0
    velocity: float = 2.0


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

    @cached_property
    def system(self) -> LinearSystem:
        """Its linear model."""
        return planar_robot(self.process_noise, self.gain.position, self.gain.velocity)

    @property
    def start_state(self) -> Array:
        """The mean of its state at step 0."""
        return np.array([*self.start, 0.0, 0.0])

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

    @cached_property
    def horizon(self) -> int:
        """The mission's last step."""
        return f.horizon(self.spec)

    @property
    def duration(self) -> float:
        """The mission's length in seconds."""
        return self.horizon * self.step

    @cached_property
    def coordinates_read(self) -> Mapping[str, set[int]]:
        """For each agent that a run is judged on, the indices of the state that are needed."""
        read = f.coordinates_read(self.spec)
        if self.map or self.walls:
            return {name: read.get(name, set()) | {0, 1} for name in self.agents}
        return read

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

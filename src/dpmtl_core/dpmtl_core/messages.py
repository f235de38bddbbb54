"""What agents, hubs and the cloud say to each other, free of ROS.

Each class mirrors the message of the same name in `dpmtl_msgs`, field for field; the `.msg` files
give the meanings and units. All of them are public. All are safe to repeat, and are repeated
rather than acknowledged.
"""

import math
from dataclasses import dataclass, field, replace
from enum import IntEnum

import numpy as np

from dpmtl_core.arrays import Array
from dpmtl_core.tube import DiscTube

NO_PLAN = -1
"""A plan is known by the step at which it takes over. This stands for none."""

HEARTBEAT = 0.5
"""Seconds of the robot's clock between its status messages."""

TIME_TOLERANCE = 1e-6
"""Seconds within which two clock readings are the same instant."""


class AgentState(IntEnum):
    """What a robot is doing."""

    WAITING = 0
    READY = 1
    RUNNING = 2
    FINISHED = 3
    HALTED = 4


class Phase(IntEnum):
    """Where the mission stands."""

    WAITING = 0
    PLANNING = 1
    READY = 2
    RUNNING = 3
    FINISHED = 4
    NO_PLAN = 5
    STOPPED = 6

    @property
    def is_over(self) -> bool:
        """Whether nothing more will move."""
        return self >= Phase.FINISHED


@dataclass(frozen=True, eq=False)
class Envelope:
    """Names the run and the scenario that a message belongs to."""

    mission: str
    scenario: str


@dataclass(frozen=True, eq=False)
class NoisyOutput(Envelope):
    """One step's state with privacy noise."""

    agent: str
    step: int
    output: Array
    sigma: float
    plan: int


@dataclass(frozen=True, eq=False)
class StateEstimate(Envelope):
    """A hub's belief about its robot."""

    agent: str
    step: int
    state: Array
    covariance: Array
    plan: int
    reports: int
    consistent: bool


@dataclass(frozen=True, eq=False)
class InputPlan(Envelope):
    """One robot's nominal path for the whole mission, the part already driven included.

    For a robot with alternatives that is the path of the first. The others follow, with the same
    margins, so that all are sent, checked and repeated together.
    """

    agent: str
    fleet: str
    take_over: int
    earlier: tuple[int, ...]
    inputs: Array
    states: Array
    position_margin: Array
    velocity_margin: Array
    position_margin_between: Array
    velocity_margin_between: Array
    other_inputs: Array = field(default_factory=lambda: np.zeros((0, 2)))
    other_states: Array = field(default_factory=lambda: np.zeros((0, 4)))

    @property
    def alternatives(self) -> list["InputPlan"]:
        """A plan for each alternative alone, in the scenario's order; with none, just this plan."""
        if not len(self.other_states):
            return [self]
        count = len(self.other_states) // len(self.states)
        inputs = [self.inputs, *np.split(self.other_inputs, count)]
        states = [self.states, *np.split(self.other_states, count)]
        alone = replace(self, other_inputs=self.inputs[:0], other_states=self.states[:0])
        return [replace(alone, inputs=u, states=x) for u, x in zip(inputs, states, strict=True)]

    @property
    def tube(self) -> DiscTube:
        """The margins as a tube."""
        return DiscTube(
            self.position_margin,
            self.velocity_margin,
            self.position_margin_between,
            self.velocity_margin_between,
        )

    def nominal(self, index: int, seconds: float) -> Array:
        """The nominal state `seconds` into step `index`."""
        (x, y, vx, vy), (ax, ay) = self.states[index].tolist(), self.inputs[index].tolist()
        dvx, dvy = ax * seconds, ay * seconds
        return np.array(
            [x + (vx + dvx / 2) * seconds, y + (vy + dvy / 2) * seconds, vx + dvx, vy + dvy]
        )

    def positions(self, times: Array, step: float) -> Array:
        """The nominal positions at mission times. Outside the mission, those at its ends."""
        if not len(self.inputs):
            return np.tile(self.states[0, :2], (len(times), 1))
        times = np.clip(times, 0, len(self.inputs) * step)
        index = np.minimum((times / step).astype(int), len(self.inputs) - 1)
        since, states = (times - index * step)[:, np.newaxis], self.states[index]
        return np.asarray(states[:, :2] + (states[:, 2:] + self.inputs[index] * since / 2) * since)

    def locate(self, time: float, step: float) -> tuple[int, float]:
        """The step that holds a mission time, or else the nearest, and the seconds into it."""
        index = min(max(int((time + TIME_TOLERANCE) / step), 0), len(self.inputs) - 1)
        return index, time - index * step

    @property
    def cost(self) -> float:
        """The sum of |u*| over the mission."""
        return float(abs(self.inputs).sum())


@dataclass(frozen=True, eq=False)
class ActivePlan(InputPlan):
    """The plan that a robot runs, as the robot repeats it. On the wire it is an `InputPlan`."""


@dataclass(frozen=True, eq=False)
class AgentStatus(Envelope):
    """A robot's heartbeat."""

    agent: str
    time: float
    state: AgentState
    step: int
    plan: int
    fleet: str
    start_time: float
    sigma: float
    seeded: bool
    detail: str
    clock_changes: Array = field(default_factory=lambda: np.zeros((0, 2)))
    hold_cause: str = ""
    holding: str = ""
    standing_at: float = math.nan
    ramp: float = 0.0
    places: Array = field(default_factory=lambda: np.zeros((0, 5)))
    doubt: str = ""


@dataclass(frozen=True, eq=False)
class MissionStatus(Envelope):
    """The cloud's view of the mission, which also starts, holds and stops the robots."""

    phase: Phase
    fleet: str
    start_time: float
    brake_times: Array
    step: int
    certified: float
    guarantee_holds: bool
    detail: str
    solve_step: int
    solve_status: str
    solve_seconds: float
    milp_binaries: int = 0
    milp_status: str = ""
    milp_seconds: float = 0.0
    milp_improved: bool = False
    clock_changes: Array = field(default_factory=lambda: np.zeros((0, 2)))
    hold_cause: str = ""
    heard_time: float = math.nan
    stop_time: float = math.nan


Message = NoisyOutput | StateEstimate | InputPlan | AgentStatus | MissionStatus

"""What the planner is asked, and what it answers."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from enum import StrEnum
from typing import Any, Protocol

import numpy as np

from dpmtl_core.arrays import Array
from dpmtl_core.formula import Formula
from dpmtl_core.geometry import Region
from dpmtl_core.linear import SampledSystem
from dpmtl_core.tube import Tube


@dataclass(frozen=True, eq=False)
class Track:
    """An agent's nominal path for the whole mission, spliced from the plans that it took."""

    take_overs: tuple[int, ...]
    """The step at which each of those plans took over, from 0."""
    states: Array
    """Row k is the state from which step k is driven. It jumps at a take-over."""
    inputs: Array
    tube: Tube

    def plan_at(self, step: int, between: bool) -> int:
        """The plan whose tube covers the instant `step`, or the interval that follows it."""
        return max((s for s in self.take_overs if s < step + between), default=0)


@dataclass(frozen=True, eq=False)
class Body:
    """One agent as the planner sees it. Arrays and tubes are indexed by the mission's steps."""

    system: SampledSystem
    state: Array
    """The nominal state at the problem's `first_step`."""
    tube: Tube
    """Of the plan that is asked for."""
    input_low: Array
    """Bounds on u*, a row for each step, with the feedback's headroom taken off."""
    input_high: Array
    speed_limit: Array | None = None
    """For a planar robot: the bound on |v*| throughout each step, with its margin taken off."""
    tracking_error: float = 0.0
    """The part of the tube's position radius that is not noise."""
    previous: Track | None = None
    """In a re-plan: what it has driven, and goes on driving if the new plan does not reach it."""
    radius: float = 0.0
    """Of the disc that must keep clear of the problem's `blocks` and `walls`."""


@dataclass(frozen=True)
class Share:
    """One agent's part in the margin of a half-space."""

    agent: str
    direction: Array
    previous: bool = False
    """Whether the agent is on its previous track rather than the new plan."""


def joint_bound(parts: Sequence[tuple[Any, Any, Any]]) -> Any:
    """The margin of a sum over agents in a joint tube, for numbers or for arrays.

    Each part is an agent's own bound, its tracking allowance within that, and its plan. Allowances
    add up, and the noise of agents on one plan adds in squares.
    """
    noises = [(bound - allowance, plan) for bound, allowance, plan in parts]
    total = sum(allowance for _, allowance, _ in parts)
    for noise, plan in noises:
        squares = sum(other**2 * (others_plan == plan) for other, others_plan in noises)
        total = total + noise**2 / (squares + 1e-300) ** 0.5
    return total


@dataclass(frozen=True, eq=False)
class Problem:
    """Minimise Σ|u*| from `first_step` on, so that `spec` holds for all states in the tubes.

    Atoms up to and at `first_step` of a re-plan are judged on the previous tracks. A new plan may
    reach only some of the agents, so in a conjunct that reads several of them an atom counts only
    if it holds for every mix of previous and new tracks.
    """

    spec: Formula
    bodies: Mapping[str, Body]
    step: float
    horizon: int
    first_step: int = 0
    workspace: Region | None = None
    between_steps: bool = False
    """Hold invariants in continuous time. For planar robots only."""
    end_at_rest: bool = False
    """Velocities are 0 at the horizon. For planar robots only."""
    joint_tube: bool = False
    """One plan's tubes bound the stacked error of all agents, as in Theorem 1."""
    walls: tuple[Region, ...] = ()
    """Regions that each robot's disc stays inside at all times."""
    blocks: Array = field(default_factory=lambda: np.zeros((0, 4, 2)))
    """The corners of a map's rectangles, which no robot's disc may touch at any time."""
    least_time: bool = False
    """Before the effort, minimise the step from which every robot stands still."""

    def margin(self, shares: Iterable[Share], step: int, between: bool = False) -> float:
        """How far Σ direction·x may be from nominal at `step`, or in the interval after."""
        parts = []
        for share in shares:
            body = self.bodies[share.agent]
            tube, plan = body.tube, self.first_step
            if share.previous and body.previous:
                tube, plan = body.previous.tube, body.previous.plan_at(step, between)
            bound = (tube.over_step if between else tube.at_step)(share.direction, step)
            parts.append((bound, body.tracking_error * math.hypot(*share.direction[:2]), plan))
        return float(joint_bound(parts) if self.joint_tube else sum(part[0] for part in parts))


@dataclass(frozen=True, eq=False)
class Settings:
    """How hard the planner tries."""

    time_limit: float = 10.0
    """Seconds, model building included."""
    quick: bool = False
    """Return the first checked plan. The result then does not depend on the machine's speed."""
    repeatable: bool = False
    """Search for a fixed amount of work, a second or two, so that every run gives the same plan."""
    solver: str = "highs"
    """The Pyomo solver for the mixed-integer program."""
    hint: Mapping[str, Array] | None = None
    """Whole-mission states of a similar plan, whose choices are tried first."""
    always_milp: bool = False
    """Solve a mixed-integer program whatever the search does, at worst just after the limit."""


@dataclass(frozen=True)
class MilpRecord:
    """The Pyomo model that a solve handed to its solver."""

    binaries: int
    status: str
    """The solver's answer about that model, as a value of `Status`, or `failed`."""
    seconds: float
    """Building the model included."""
    improved: bool
    """Whether it gave a better plan than the one that it started from."""


class Status(StrEnum):
    """What is known about a problem."""

    OPTIMAL = "optimal"
    FEASIBLE = "feasible"
    INFEASIBLE = "infeasible"
    TIMEOUT = "timeout"


@dataclass(frozen=True, eq=False)
class Motion:
    """One agent's part of a plan, from the problem's `first_step` to its horizon."""

    inputs: Array
    states: Array


@dataclass(frozen=True, eq=False)
class PlanResult:
    """The planner's answer. `motions` is empty and `cost` None unless a plan passed its check."""

    status: Status
    seconds: float
    cost: float | None = None
    lower_bound: float | None = None
    motions: Mapping[str, Motion] = field(default_factory=dict)
    explanation: str = ""
    """Why there is no plan, in plain words."""
    first_plan_seconds: float | None = None
    """When the first checked plan was ready."""
    milp: MilpRecord | None = None


class Solver(Protocol):
    """Solves one problem at a time, without making its caller wait."""

    def submit(self, problem: Problem, settings: Settings) -> None:
        """Begin, dropping any solve that is under way."""

    def poll(self) -> PlanResult | None:
        """The result, once, when it is ready."""

"""What privacy costs: margin and effort against ε and adjacency, and where plans run out."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal

from dpmtl_cloud.diagnosis import plan_mission
from dpmtl_cloud.margins import largest_margin
from dpmtl_cloud.problem import PlanResult, Settings, Status
from dpmtl_core.errors import InputError
from dpmtl_core.scenario import FixedMargin, Scenario

Knob = Literal["epsilon", "adjacency"]

_FACTORS = (8.0, 4.0, 2.0, 1.0, 0.5, 0.25)  # of the file's privacy, strongest first
_PRECISION = 1.01
_RANGE = 1e6  # how far from the file's value the search for the edge goes


@dataclass(frozen=True)
class Row:
    """The first plan with every robot's `knob` set to `value`."""

    knob: Knob
    value: float
    sigma: float
    """The largest of the robots'."""
    margin: float
    status: Status
    cost: float | None


@dataclass(frozen=True)
class Edge:
    """The strongest setting of a knob at which a plan was found."""

    value: float | None
    """None if there is no limit; 0 for an adjacency, or ∞ for ε, if no setting has a plan."""
    proved: bool = True
    """Whether a setting 1% stronger was proved infeasible, rather than running out of time."""


@dataclass(frozen=True)
class Tradeoff:
    """The whole study."""

    rows: Sequence[Row]
    max_adjacency: Edge
    min_epsilon: Edge
    needs_reports: bool


def with_privacy(scenario: Scenario, **changes: Any) -> Scenario:
    """The scenario with these fields of every robot's privacy changed."""
    agents = {
        name: replace(agent, privacy=agent.privacy and replace(agent.privacy, **changes))
        for name, agent in scenario.agents.items()
    }
    return replace(scenario, agents=agents)


def tradeoff(scenario: Scenario, time_limit: float = 2.0) -> Tradeoff:
    """Each plan is from the scenario's own starts, and gets `time_limit` seconds."""
    if isinstance(scenario.guarantee, FixedMargin):
        raise InputError(
            "a fixed margin does not depend on privacy; use 'guarantee: {probability: 0.9}'"
        )
    if not any(agent.privacy for agent in scenario.agents.values()):
        raise InputError("no robot sends reports, so there is no noise to vary; give one 'privacy'")
    silent = {name: replace(agent, privacy=None) for name, agent in scenario.agents.items()}
    return Tradeoff(
        rows=_rows(scenario, time_limit),
        max_adjacency=edge(scenario, "adjacency", time_limit),
        min_epsilon=edge(scenario, "epsilon", time_limit),
        needs_reports=not _attempt(replace(scenario, agents=silent), time_limit).motions,
    )


def _setting(scenario: Scenario, knob: Knob, strength: float) -> float:
    """The knob's value for privacy `strength` times that of the file's most private robot."""
    values = [float(getattr(a.privacy, knob)) for a in scenario.agents.values() if a.privacy]
    return max(values) * strength if knob == "adjacency" else min(values) / strength


def _attempt(scenario: Scenario, time_limit: float) -> PlanResult:
    return plan_mission(scenario, Settings(time_limit, quick=True))


def _rows(scenario: Scenario, time_limit: float) -> list[Row]:
    knobs: tuple[Knob, ...] = ("adjacency", "epsilon")
    settings = [(knob, _setting(scenario, knob, factor)) for knob in knobs for factor in _FACTORS]
    varied = [with_privacy(scenario, **{knob: value}) for knob, value in settings]
    results: dict[tuple[float, ...], PlanResult] = {}
    hint = None
    # A plan for wider margins also fits narrower ones, so each solve starts from a noisier one's.
    for sigmas, one in sorted({_sigmas(one): one for one in varied}.items(), reverse=True):
        results[sigmas] = result = plan_mission(one, Settings(time_limit, hint=hint))
        hint = {name: motion.states for name, motion in result.motions.items()} or None
    rows = []
    for (knob, value), one in zip(settings, varied, strict=True):
        result, sigma = results[_sigmas(one)], max(_sigmas(one))
        rows.append(Row(knob, value, sigma, largest_margin(one), result.status, result.cost))
    return rows


def _sigmas(scenario: Scenario) -> tuple[float, ...]:
    return tuple(agent.privacy.sigma() for agent in scenario.agents.values() if agent.privacy)


def edge(scenario: Scenario, knob: Knob, time_limit: float = 2.0) -> Edge:
    """Find the edge by bisection: margins only grow with the noise."""

    def attempt(strength: float) -> PlanResult:
        value = _setting(scenario, knob, strength)
        return _attempt(with_privacy(scenario, **{knob: value}), time_limit)

    strength, proved = _strongest(attempt)
    if strength == 0:
        return Edge(0.0 if knob == "adjacency" else math.inf, proved)
    return Edge(None if strength == math.inf else _setting(scenario, knob, strength), proved)


def _strongest(attempt: Callable[[float], PlanResult]) -> tuple[float, bool]:
    low, high = 1 / _RANGE, _RANGE
    if (failure := attempt(high)).motions:
        return math.inf, True
    if not (weakest := attempt(low)).motions:
        return 0.0, weakest.status == Status.INFEASIBLE
    while high > low * _PRECISION:
        middle = math.sqrt(low * high)
        if (result := attempt(middle)).motions:
            low = middle
        else:
            high, failure = middle, result
    return low, failure.status == Status.INFEASIBLE

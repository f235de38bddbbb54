"""A scenario's guarantee as tubes, input headroom and one probability for the whole mission."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from dpmtl_cloud.gaussian import ErrorLaw, Risks, share_risk
from dpmtl_core.arrays import Array
from dpmtl_core.bisimulation import Bisimulation, TheoremOne, bisimulation, theorem_one
from dpmtl_core.covariance import corrected, steady_state
from dpmtl_core.limits import MAX_AGENTS
from dpmtl_core.linear import planar_robot
from dpmtl_core.scenario import Agent, FixedMargin, Gain, GaussianBound, MarkovBound, Scenario
from dpmtl_core.tracking_error import velocity_allowance
from dpmtl_core.tube import DiscTube

_POSITION, _VELOCITY = np.eye(4)[:2], np.eye(4)[2:]


@dataclass(frozen=True, eq=False)
class Allowance:
    """What one robot's plan must leave free. Entries before its take-over are not used."""

    tube: DiscTube
    headroom: Array
    """For the feedback K(x − x*): m/s² on each axis, a row for each step."""


def certified_probability(scenario: Scenario) -> float | None:
    """The least probability that the whole mission holds, re-plans and fall-backs included."""
    guarantee = scenario.guarantee
    if isinstance(guarantee, GaussianBound):
        return guarantee.probability
    if isinstance(guarantee, MarkovBound):
        risk = len(scenario.take_overs) * (1 - guarantee.gamma * guarantee.eta)
        return max(0.0, 1 - risk - scenario.false_alarm_risk)
    return None


def first_covariances(scenario: Scenario) -> dict[str, Array]:
    """Each filter's covariance at step 0: its robot has stood still for `warmup` + 1 reports."""
    covariances = {}
    for name, agent in scenario.agents.items():
        covariances[name] = agent.start_covariance
        if agent.privacy:
            of_their_mean = agent.privacy.sigma() / (scenario.warmup + 1) ** 0.5
            covariances[name] = corrected(agent.start_covariance, np.eye(4), of_their_mean)[1]
    return covariances


def allowances(
    scenario: Scenario, covariances: Mapping[str, Array], take_over: int = 0
) -> dict[str, Allowance]:
    """For a plan that starts at `take_over` from estimates with these covariances.

    Theorem 1 needs all robots' covariances. Under the other guarantees any may be left out.
    """
    guarantee, horizon = scenario.guarantee, scenario.horizon
    agents = [agent for name, agent in scenario.agents.items() if name in covariances]
    if isinstance(guarantee, FixedMargin):
        fixed = Allowance(DiscTube.constant(guarantee.margin, horizon), np.zeros((horizon, 2)))
        for_noise = [fixed] * len(agents)
    elif isinstance(guarantee, MarkovBound):
        margin = markov_margin(scenario, guarantee, covariances, take_over).margin
        for_noise = [_ball(agent, margin, horizon) for agent in agents]
    else:
        total = 1 - guarantee.probability - scenario.false_alarm_risk
        risks = share_risk(total, len(_robots(scenario)), horizon, scenario.take_overs)
        for_noise = [
            _gaussian(
                agent.process_noise,
                agent.gain,
                tuple(covariances[agent.name].ravel()),
                scenario.step,
                range(take_over, horizon),
                risks,
            )
            for agent in agents
        ]
    return {
        agent.name: Allowance(
            one.tube.widened(agent.tracking_error, velocity_allowance(scenario, agent.name)),
            one.headroom + (0 if isinstance(guarantee, FixedMargin) else tracking_headroom(agent)),
        )
        for agent, one in zip(agents, for_noise, strict=True)
    }


def tracking_headroom(agent: Agent) -> float:
    """The feedback that undoes `tracking_error`, up to a quarter of `max_accel`.

    With none to spare, a base that falls behind in a hairpin falls further until the push ends.
    """
    return min(agent.gain.position * agent.tracking_error, agent.max_accel / 4)


def first_margins(scenario: Scenario) -> dict[str, Array]:
    """What the first plan allows for each robot's position at each step, as the spec reads it."""
    return {
        name: allowance.tube.widest(scenario.guarantee.between_steps)
        for name, allowance in allowances(scenario, first_covariances(scenario)).items()
    }


def under_way(radii: Array) -> float:
    """The largest in the mission's second half, by when a damped loop has forgotten its start."""
    return float(radii[len(radii) // 2 :].max())


def largest_margin(scenario: Scenario) -> float:
    """The largest of `first_margins`."""
    return float(max(radii.max() for radii in first_margins(scenario).values()))


def markov_margin(
    scenario: Scenario, bound: MarkovBound, covariances: Mapping[str, Array], take_over: int = 0
) -> TheoremOne:
    """Theorem 1 to the mission's end, from the paper's Σ̄ unless a filter is in fact worse."""
    functions, worst = [], []
    for agent in _robots(scenario):
        function, steady = _paper_terms(agent, scenario.step)
        options = [covariances[agent.name], steady]
        functions.append(function)
        worst.append(options[int(np.argmax([np.trace(function.metric @ one) for one in options]))])
    seconds = (scenario.horizon - take_over) * scenario.step
    return theorem_one(functions, worst, seconds, bound.gamma, bound.eta)


def _robots(scenario: Scenario) -> list[Agent]:
    """One agent for each robot. Its alternatives have one and the same error, so one risk."""
    return list({agent.robot: agent for agent in scenario.agents.values()}.values())


@lru_cache(maxsize=MAX_AGENTS)
def _paper_terms(agent: Agent, step: float) -> tuple[Bisimulation, Array]:
    function = bisimulation(agent.system)
    if agent.privacy is None:
        return function, np.zeros((4, 4))
    return function, steady_state(agent.system.sampled(step), agent.privacy.sigma())


def _ball(agent: Agent, margin: float, horizon: int) -> Allowance:
    radii = np.full(horizon + 1, margin)
    headroom = np.tile(margin * np.linalg.norm(agent.system.gain, axis=1), (horizon, 1))
    return Allowance(DiscTube(radii, radii, radii[1:], radii[1:]), headroom)


@lru_cache(maxsize=32)  # like robots share their margins, and so do the runs of a Monte Carlo
def _gaussian(
    process_noise: float,
    gain: Gain,
    covariance: tuple[float, ...],
    step: float,
    steps: range,
    risks: Risks,
) -> Allowance:
    system = planar_robot(process_noise, gain.position, gain.velocity)
    law = ErrorLaw.of(system, step, np.reshape(covariance, (4, 4)), len(steps))
    position = law.radii_at_steps(_POSITION, risks)
    between = law.between_steps([_POSITION, _VELOCITY, *system.gain[:, np.newaxis]], risks)
    # Robots start at rest. Later, each step takes the bound of the interval that ends at it.
    velocity = np.concatenate([[0.0], between[:, 1]])
    position, velocity = (np.pad(radii, (steps.start, 0)) for radii in (position, velocity))
    between = np.pad(between, ((steps.start, 0), (0, 0)))
    return Allowance(DiscTube(position, velocity, between[:, 0], between[:, 1]), between[:, 2:])

"""One certified plan for any linear agents, as in the paper's general formulation."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from dpmtl_cloud.gaussian import ErrorLaw, share_risk
from dpmtl_cloud.planner import plan
from dpmtl_cloud.problem import Body, PlanResult, Problem, Settings
from dpmtl_core import formula as f
from dpmtl_core.arrays import Array
from dpmtl_core.bisimulation import bisimulation, theorem_one
from dpmtl_core.errors import InputError
from dpmtl_core.geometry import Region
from dpmtl_core.linear import LinearSystem
from dpmtl_core.parser import Vocabulary, parse_formula
from dpmtl_core.scenario import GaussianBound, MarkovBound


@dataclass(frozen=True, eq=False)
class LinearAgent:
    """An agent as the cloud knows it at step 0."""

    system: LinearSystem
    states: tuple[str, ...]
    """Names for the formula, as in `room.air >= 20`."""
    estimate: Array
    """x̂, from its hub's filter or from a public prior."""
    covariance: Array
    """Of x − x̂."""
    input_low: Array
    """Bounds on the whole input u, feedback included."""
    input_high: Array

    def __post_init__(self) -> None:
        inputs, states = self.system.gain.shape
        if not len(self.states) == len(set(self.states)) == states:
            raise InputError(f"states must be {states} different names, one for each row of A")
        for name, shape in {
            "estimate": (states,),
            "covariance": (states, states),
            "input_low": (inputs,),
            "input_high": (inputs,),
        }.items():
            value = np.asarray(getattr(self, name), dtype=float)
            if value.shape != shape or not np.isfinite(value).all():
                raise InputError(f"{name} must be finite numbers in the shape {shape}")
            object.__setattr__(self, name, value)
        spectrum = np.linalg.eigvalsh(self.covariance)
        if (
            not np.allclose(self.covariance, self.covariance.T)
            or spectrum[0] < -1e-9 * spectrum[-1]
        ):
            raise InputError("covariance must be symmetric and positive semidefinite")


@dataclass(frozen=True, eq=False)
class EllipsoidTube:
    """A `Tube` that is an ellipsoid at each step, and a ball between steps."""

    factors: Array
    """For each step, L: the error is Lz for some |z| ≤ 1."""
    radii: Array

    def at_step(self, direction: Array, step: int) -> float:
        """See `Tube`."""
        return float(np.linalg.norm(direction @ self.factors[step]))

    def over_step(self, direction: Array, step: int) -> float:
        """See `Tube`."""
        return float(np.linalg.norm(direction) * self.radii[step])


@dataclass(frozen=True, eq=False)
class LinearPlan:
    """If each agent drives u* + K(x − x*), the formula holds with probability `certified`."""

    result: PlanResult
    certified: float
    problem: Problem
    """Holds the parsed formula, and each agent's tube and input bounds."""


def plan_linear(
    agents: Mapping[str, LinearAgent],
    spec: str,
    step: float,
    guarantee: GaussianBound | MarkovBound,
    regions: tuple[Region, ...] = (),
    time_limit: float = 10.0,
) -> LinearPlan:
    """Plan `spec`, judged at the steps only. A region reads an agent's first two states."""
    is_gaussian = isinstance(guarantee, GaussianBound)
    chances = [value for name, value in vars(guarantee).items() if name != "between_steps"]
    if not (agents and 0 < step < np.inf and all(0 < chance < 1 for chance in chances)):
        raise InputError("a plan needs an agent, a step above 0, and probabilities between 0 and 1")
    names = {name: agent.states for name, agent in agents.items()}
    formula = parse_formula(spec, Vocabulary(names, {region.name: region for region in regions}))
    horizon = f.horizon(formula)
    if isinstance(guarantee, GaussianBound):
        allowances = _gaussian(agents, formula, step, guarantee)
    else:
        allowances = _markov(agents, horizon, step, guarantee)
    bodies = {
        name: Body(
            system=agent.system.sampled(step),
            state=agent.estimate,
            tube=allowances[name][0],
            input_low=agent.input_low + allowances[name][1],
            input_high=agent.input_high - allowances[name][1],
        )
        for name, agent in agents.items()
    }
    problem = Problem(formula, bodies, step, horizon, joint_tube=not is_gaussian)
    return LinearPlan(plan(problem, Settings(time_limit)), float(np.prod(chances)), problem)


_Allowances = dict[str, tuple[EllipsoidTube, Array]]
"""Each agent's tube, and its feedback's headroom at each step."""


def _gaussian(
    agents: Mapping[str, LinearAgent], formula: f.Formula, step: float, bound: GaussianBound
) -> _Allowances:
    horizon, read = f.horizon(formula), f.coordinates_read(formula)
    risks = share_risk(1 - bound.probability, len(agents), horizon, [0])
    allowances = {}
    for name, agent in agents.items():
        law = ErrorLaw.of(agent.system, step, agent.covariance, horizon)
        readouts = [np.eye(len(agent.states)), *agent.system.gain[:, np.newaxis]]
        between = law.between_steps(readouts, risks)
        tube = EllipsoidTube(law.at_steps(len(read.get(name, ())), risks), between[:, 0])
        allowances[name] = tube, between[:, 1:]
    return allowances


def _markov(
    agents: Mapping[str, LinearAgent], horizon: int, step: float, bound: MarkovBound
) -> _Allowances:
    functions = [bisimulation(agent.system) for agent in agents.values()]
    covariances = [agent.covariance for agent in agents.values()]
    margin = theorem_one(functions, covariances, horizon * step, bound.gamma, bound.eta).margin
    allowances = {}
    for name, agent in agents.items():
        ball = np.tile(margin * np.eye(len(agent.states)), (horizon + 1, 1, 1))
        headroom = np.tile(margin * np.linalg.norm(agent.system.gain, axis=1), (horizon, 1))
        allowances[name] = EllipsoidTube(ball, np.full(horizon, margin)), headroom
    return allowances

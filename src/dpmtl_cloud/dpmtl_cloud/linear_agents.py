"""One certified plan for any linear agents, as in the paper's general formulation."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from dpmtl_cloud.gaussian import ErrorLaw, share_risk
from dpmtl_cloud.problem import Body, PlanResult, Problem, Settings
from dpmtl_cloud.scaling import plan_at_unit_scale
from dpmtl_core import formula as f
from dpmtl_core.arrays import Array
from dpmtl_core.bisimulation import bisimulation, theorem_one
from dpmtl_core.errors import InputError
from dpmtl_core.geometry import Region
from dpmtl_core.linear import LinearSystem
from dpmtl_core.parser import Vocabulary, parse_formula
from dpmtl_core.scenario import GaussianBound, MarkovBound
from dpmtl_core.units import correlations, deviations, fastest_rate, propagated, reciprocal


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
        relative, is_exact = correlations(self.covariance), self.covariance.diagonal() <= 0
        if (
            not np.allclose(relative, relative.T)
            or np.linalg.eigvalsh(relative)[0] < -1e-6
            or self.covariance[is_exact].any()
            or self.covariance[:, is_exact].any()
        ):
            raise InputError("covariance must be symmetric and positive semidefinite")


@dataclass(frozen=True, eq=False)
class EllipsoidTube:
    """A `Tube` that is an ellipsoid at each step, and a scaled ball between steps."""

    factors: Array
    """For each step, L: the error is Lz for some |z| ≤ 1."""
    radii: Array
    """For each interval: the error is `scales` times z, for some |z| up to this."""
    scales: Array

    def at_step(self, direction: Array, step: int) -> float:
        """See `Tube`."""
        return float(np.linalg.norm(direction @ self.factors[step]))

    def over_step(self, direction: Array, step: int) -> float:
        """See `Tube`."""
        return float(np.linalg.norm(direction * self.scales) * self.radii[step])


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
    places = {region.name: region for region in regions}
    formula = parse_formula(spec, Vocabulary(names, places, step=step))
    horizon = f.horizon(formula)
    errors = {name: _ScaledError.of(agent, step) for name, agent in agents.items()}
    if isinstance(guarantee, GaussianBound):
        allowances = _gaussian(errors, formula, step, guarantee)
    else:
        allowances = _markov(errors, horizon, step, guarantee)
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
    noise = {name: error.scales for name, error in errors.items()}
    result = plan_at_unit_scale(problem, noise, Settings(time_limit))
    return LinearPlan(result, float(np.prod(chances)), problem)


@dataclass(frozen=True, eq=False)
class _ScaledError:
    """An agent's error x − x*, with each state measured in the size of the noise that reaches it.

    The system and the covariance are then the same, whatever units the agent was given in.
    """

    scales: Array
    """0 for a state that no noise reaches, and that therefore has no error."""
    system: LinearSystem
    covariance: Array

    @classmethod
    def of(cls, agent: LinearAgent, step: float) -> "_ScaledError":
        system = agent.system
        sizes = deviations(agent.covariance + step * system.diffusion @ system.diffusion.T)
        rate = max(fastest_rate(system.closed_loop), 1 / step)
        scales = propagated(sizes, system.closed_loop, rate)
        inverse = reciprocal(scales)[:, np.newaxis]
        scaled = replace(
            system,
            dynamics=inverse * system.dynamics * scales,
            input_matrix=inverse * system.input_matrix,
            diffusion=inverse * system.diffusion,
            gain=system.gain * scales,
        )
        return cls(scales, scaled, inverse * agent.covariance * inverse.T)

    def tube(self, factors: Array, radii: Array) -> EllipsoidTube:
        """A tube of the scaled error, in the agent's own units."""
        return EllipsoidTube(self.scales[:, np.newaxis] * factors, radii, self.scales)


_Allowances = dict[str, tuple[EllipsoidTube, Array]]
"""Each agent's tube, and its feedback's headroom at each step."""


def _gaussian(
    errors: Mapping[str, _ScaledError], formula: f.Formula, step: float, bound: GaussianBound
) -> _Allowances:
    horizon, read = f.horizon(formula), f.coordinates_read(formula)
    risks = share_risk(1 - bound.probability, len(errors), horizon, [0])
    allowances = {}
    for name, error in errors.items():
        law = ErrorLaw.of(error.system, step, error.covariance, horizon)
        readouts = [np.eye(len(error.scales)), *error.system.gain[:, np.newaxis]]
        between = law.between_steps(readouts, risks)
        tube = error.tube(law.at_steps(len(read.get(name, ())), risks), between[:, 0])
        allowances[name] = tube, between[:, 1:]
    return allowances


def _markov(
    errors: Mapping[str, _ScaledError], horizon: int, step: float, bound: MarkovBound
) -> _Allowances:
    """Theorem 1 bounds the sum of eᵀMe over the agents by the square of its margin."""
    functions = [bisimulation(error.system) for error in errors.values()]
    covariances = [error.covariance for error in errors.values()]
    margin = theorem_one(functions, covariances, horizon * step, bound.gamma, bound.eta).margin
    allowances = {}
    for (name, error), function in zip(errors.items(), functions, strict=True):
        factor = margin * np.linalg.inv(np.linalg.cholesky(function.metric)).T
        tube = error.tube(np.tile(factor, (horizon + 1, 1, 1)), np.full(horizon, margin))
        headroom = np.linalg.norm(error.system.gain @ factor, axis=1)
        allowances[name] = tube, np.tile(headroom, (horizon, 1))
    return allowances

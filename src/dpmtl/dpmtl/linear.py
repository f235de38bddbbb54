"""The paper's method for any linear agents. docs/linear-agents.md has an example."""

from dpmtl_agent.noise import PrivateMechanism
from dpmtl_cloud.linear_agents import LinearAgent, LinearPlan, plan_linear
from dpmtl_core.bisimulation import (
    Bisimulation,
    TheoremOne,
    bisimulation,
    mse_bounds,
    output_sigma,
    stabilising_gain,
    theorem_one,
)
from dpmtl_core.covariance import steady_state
from dpmtl_core.geometry import Region
from dpmtl_core.linear import LinearSystem, SampledSystem
from dpmtl_core.privacy import Privacy
from dpmtl_core.scenario import GaussianBound, MarkovBound
from dpmtl_hub.kalman import Belief

__all__ = [
    "Belief",
    "Bisimulation",
    "GaussianBound",
    "LinearAgent",
    "LinearPlan",
    "LinearSystem",
    "MarkovBound",
    "Privacy",
    "PrivateMechanism",
    "Region",
    "SampledSystem",
    "TheoremOne",
    "bisimulation",
    "mse_bounds",
    "output_sigma",
    "plan_linear",
    "stabilising_gain",
    "steady_state",
    "theorem_one",
]

"""The case study of "Differentially Private Controller Synthesis With Metric Temporal Logic
Specifications", at both ends of its ranges of ε and δ.
"""

import math
from dataclasses import dataclass

from dpmtl.loop import simulate
from dpmtl.runs.record import RunRecord
from dpmtl.studies.tradeoff import with_privacy
from dpmtl_cloud.margins import first_covariances, markov_margin
from dpmtl_core.bisimulation import TheoremOne, mse_bounds
from dpmtl_core.privacy import Privacy
from dpmtl_core.scenario import MarkovBound
from dpmtl_core.scenario_file import SHIPPED, load_scenario

ENDS = {"strongest": (math.log(6), 0.1), "weakest": (math.log(10), 0.4)}
"""(ε, δ)"""


@dataclass(frozen=True)
class Case:
    """One closed-loop run, and the paper's quantities for it."""

    privacy: Privacy
    mse: float
    """tr Σ̄ over both agents."""
    theorem: TheoremOne
    record: RunRecord


def case_study(seed: int) -> dict[str, Case]:
    """Run the shipped scenario `paper` at each of `ENDS`."""
    paper, cases = load_scenario(SHIPPED / "paper.yaml"), {}
    assert isinstance(paper.guarantee, MarkovBound)
    for end, (epsilon, delta) in ENDS.items():
        scenario = with_privacy(paper, epsilon=epsilon, delta=delta)
        levels = {agent: agent.privacy for agent in scenario.agents.values() if agent.privacy}
        mse = sum(mse_bounds(a.system, scenario.step, [level])[1] for a, level in levels.items())
        theorem = markov_margin(scenario, paper.guarantee, first_covariances(scenario))
        cases[end] = Case(next(iter(levels.values())), mse, theorem, simulate(scenario, seed))
    return cases

"""How a large fleet's first plan gets its time."""

from types import SimpleNamespace

import numpy as np
import pytest

from dpmtl_cloud.margins import first_covariances
from dpmtl_cloud.problem import Motion, PlanResult, Settings, Status
from dpmtl_cloud.rounds import Rounds
from dpmtl_core.scenario_file import parse_scenario

ROBOTS = ", ".join(f"r{index}: {{start: [{index}, 0]}}" for index in range(100))
SCENARIO = parse_scenario(
    f"""
version: 1
step: 1
workspace: {{x: [-1, 100], y: [-1, 1]}}
defaults: {{max_accel: 1}}
agents: {{{ROBOTS}}}
spec: G[0,2] r0.x <= 1
guarantee: {{margin: 0.1}}
""".encode()
)
STILL = {
    name: Motion(np.zeros((2, 2)), np.tile(agent.start_state, (3, 1)))
    for name, agent in SCENARIO.agents.items()
}


def solved(seconds, cost):
    return PlanResult(Status.FEASIBLE, seconds, cost, 0.0, STILL)


@pytest.mark.parametrize(
    ("answers", "limits", "cost"),
    [
        ([solved(20, 9)], [60], 9),
        ([solved(1, 9), solved(4, 7)], [60, 4], 7),
        ([solved(1, 9), PlanResult(Status.TIMEOUT, 4)], [60, 4], 9),
        ([PlanResult(Status.TIMEOUT, 60), solved(20, 9)], [60, 60], 9),
    ],
)
def test_any_plan_is_found_first_and_the_time_left_improves_it(answers, limits, cost):
    asked, covariances = [], first_covariances(SCENARIO)
    solver = SimpleNamespace(
        submit=lambda _, settings: asked.append(settings), poll=lambda: answers[len(asked) - 1]
    )
    estimates = {
        name: SimpleNamespace(state=agent.start_state, covariance=covariances[name])
        for name, agent in SCENARIO.agents.items()
    }
    fleet = SimpleNamespace(estimates=estimates, step=0)
    rounds = Rounds(SCENARIO, "run", solver, Settings(5), Settings(1))
    rounds.begin_first(fleet)
    assert [rounds.collect(fleet) for _ in answers][-1]
    assert [one.time_limit for one in asked] == limits
    assert asked[0].quick and all(one.quick == (not one.hint) for one in asked)
    assert rounds.result.cost == cost and len(rounds.offered) == 100

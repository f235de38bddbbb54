"""A plan for agents that are not robots, driven here in small Euler steps."""

from dataclasses import replace

import numpy as np
import pytest

from dpmtl_cloud.linear_agents import LinearAgent, plan_linear
from dpmtl_cloud.problem import Status
from dpmtl_core.bisimulation import stabilising_gain
from dpmtl_core.errors import InputError
from dpmtl_core.linear import LinearSystem
from dpmtl_core.scenario import GaussianBound, MarkovBound

DYNAMICS, INPUT = [[-0.5, 0.4], [0.1, -0.1]], [[1.0], [0.0]]
ROOM = LinearAgent(
    LinearSystem(DYNAMICS, INPUT, [[1, 0]], 0.02 * np.eye(2), stabilising_gain(DYNAMICS, INPUT)),
    ("air", "wall"),
    estimate=[2, 2],
    covariance=[[0.01, 0.005], [0.005, 0.02]],
    input_low=[-2],
    input_high=[9],
)
TANK = LinearAgent(
    LinearSystem([[0]], [[1]], [[1]], [[0.02]], [[-1]]), ("level",), [0], [[0]], [-3], [3]
)
AGENTS = {"room": ROOM, "tank": TANK}
SPEC = "G[4,6] (room.air >= 6 & room.air <= 11) & F[1,6] tank.level - room.wall >= 1"


def drive(agent, motion, random, runs=1500, pieces=100):
    system, nominal = agent.system, motion.states[0]
    states = [random.multivariate_normal(agent.estimate, agent.covariance, runs)]
    for push in motion.inputs:
        state = states[-1]
        for _ in range(pieces):
            wanted = push + (state - nominal) @ system.gain.T
            applied = np.clip(wanted, agent.input_low, agent.input_high)
            noise = random.normal(0, pieces**-0.5, state.shape) @ system.diffusion.T
            state = state + (state @ system.dynamics.T + applied @ system.input_matrix.T) / pieces
            state += noise
            nominal = nominal + (system.dynamics @ nominal + system.input_matrix @ push) / pieces
        states.append(state)
    return np.array(states)


def test_both_bounds_keep_their_word_and_the_gaussian_one_costs_less():
    costs = []
    for guarantee in (GaussianBound(0.9), MarkovBound(0.95, 0.95)):
        planned, random = plan_linear(AGENTS, SPEC, 1.0, guarantee), np.random.default_rng(0)
        room, tank = (drive(AGENTS[name], planned.result.motions[name], random) for name in AGENTS)
        warm = ((room[4:, :, 0] >= 6) & (room[4:, :, 0] <= 11)).all(axis=0)
        ahead = (tank[1:, :, 0] - room[1:, :, 1] >= 1).any(axis=0)
        assert 0.9 <= planned.certified <= (warm & ahead).mean()
        costs.append(planned.result.cost)
    assert costs[0] < costs[1]


def test_a_band_narrower_than_the_margin_is_infeasible():
    spec = "G[4,6] (room.air >= 6 & room.air <= 6.05)"
    assert plan_linear(AGENTS, spec, 1.0, GaussianBound(0.9)).result.status == Status.INFEASIBLE


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"states": ("air",)}, "2 different names"),
        ({"estimate": [1, np.nan]}, "estimate"),
        ({"covariance": [[1, 2], [2, 1]]}, "semidefinite"),
    ],
)
def test_an_agent_that_does_not_fit_its_system_is_refused(change, cause):
    with pytest.raises(InputError, match=cause):
        replace(ROOM, **change)

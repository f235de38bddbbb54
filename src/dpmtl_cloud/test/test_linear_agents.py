"""A plan for agents that are not robots, driven here in small Euler steps."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from dpmtl_cloud.linear_agents import LinearAgent, plan_linear
from dpmtl_cloud.problem import Status
from dpmtl_core.bisimulation import stabilising_gain
from dpmtl_core.errors import InputError
from dpmtl_core.geometry import Region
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
        ({"covariance": [[4e8, 0], [0, -1e-6]]}, "semidefinite"),
        ({"covariance": [[4e8, 30], [30, 1e-6]]}, "semidefinite"),
        ({"covariance": [[1e-12, 1e-13], [0, 1e-12]]}, "symmetric"),
    ],
)
def test_an_agent_that_does_not_fit_its_system_is_refused(change, cause):
    with pytest.raises(InputError, match=cause):
        replace(ROOM, **change)


def test_a_small_deviation_beside_a_large_one_keeps_its_margin():
    system = LinearSystem(np.zeros((2, 2)), [[0], [1]], np.eye(2), np.zeros((2, 1)), [[0, 0]])
    agent = LinearAgent(system, ("large", "small"), [0, 0], np.diag([2e4, 1e-3]) ** 2, [-1], [1])
    planned = plan_linear({"a": agent}, "G[1,1] a.small >= 0.5", 1.0, GaussianBound(0.9999))
    reached = planned.result.motions["a"].states[1, 1]
    assert 0.9999 <= stats.norm(reached, 1e-3).sf(0.5) < 0.99999


def in_units(agent, states, inputs):
    """The agent whose states and inputs are these multiples of the given agent's."""
    system, states = agent.system, np.array(states)[:, np.newaxis]
    return LinearAgent(
        LinearSystem(
            states * system.dynamics / states.T,
            states * system.input_matrix / inputs,
            system.output_matrix / states.T,
            states * system.diffusion,
            inputs * system.gain / states.T,
        ),
        agent.states,
        states[:, 0] * agent.estimate,
        states * agent.covariance * states.T,
        inputs * agent.input_low,
        inputs * agent.input_high,
    )


@pytest.mark.parametrize("guarantee", [GaussianBound(0.9), MarkovBound(0.9, 0.9)])
@pytest.mark.parametrize(
    "units", [(2e4, 1e-3, 1, 1), (1e-7, 1e-7, 1e-7, 1e-8), (1e-6, 1e7, 1e3, 1e9), (1e7, 1, 1e-5, 1)]
)
def test_the_plan_is_the_same_in_any_units(guarantee, units):
    def planned(air, wall, level, push):
        agents = {"room": in_units(ROOM, [air, wall], push), "tank": in_units(TANK, [level], push)}
        mild = Region.box("mild", (6 * air, 12 * air), (0, 9 * wall))
        spec = f"G[4,6] in(room, mild) & F[1,6] tank.level / {level} - room.wall / {wall} >= 1"
        result = plan_linear(agents, spec, 1.0, guarantee, (mild,)).result
        room, tank = result.motions.values()
        return result.cost / push, room.states[-1] / [air, wall], tank.states[-1] / level

    for value, expected in zip(planned(*units), planned(1, 1, 1, 1), strict=True):
        np.testing.assert_allclose(value, expected, rtol=1e-5)


@pytest.mark.parametrize("guarantee", [GaussianBound(0.9), MarkovBound(0.9, 0.9)])
@pytest.mark.parametrize("unit", [1e-8, 1, 1e8])
def test_an_agent_with_no_noise_needs_no_margin(guarantee, unit):
    system = LinearSystem([[0, 1], [0, 0]], [[0], [1]], [[1, 0]], [[0], [0]], [[0, 0]])
    cart = LinearAgent(system, ("x", "v"), [0, 0], np.zeros((2, 2)), [-1e9], [1e9])
    agents = {"cart": in_units(cart, [unit, 1 / unit], 1)}
    result = plan_linear(agents, f"F[4,4] cart.x >= {3.5 * unit}", 1.0, guarantee).result
    assert result.cost == pytest.approx(1, rel=1e-4)  # one push of u goes 3.5u by step 4


def test_the_margins_and_the_headroom_of_a_tank_are_their_closed_forms():
    """Its error is an Ornstein-Uhlenbeck process, of variance b²(1 − e^(−2t))/2."""
    spec, level = "F[3,3] in(room, mild) & F[3,3] tank.level >= 1", np.ones(1)
    regions = (Region.box("mild", (0, 9), (0, 9)),)
    bodies = plan_linear(AGENTS, spec, 2.0, GaussianBound(0.9), regions).problem.bodies
    tank, risk = bodies["tank"], 0.5 * 0.1 / (2 * 4)
    deviation = 0.02 * np.sqrt((1 - np.exp(-12)) / 2)
    assert tank.tube.at_step(level, 3) == pytest.approx(stats.norm.isf(risk / 2) * deviation)
    assert bodies["room"].tube.at_step(np.eye(2)[0], 0) == pytest.approx(
        stats.rayleigh.isf(risk) * 0.1
    )
    assert 3 - tank.input_high[2] == pytest.approx(tank.tube.over_step(level, 2))  # K is −1
    assert 3 + tank.input_low[2] > tank.tube.at_step(level, 3)

    alone = plan_linear({"tank": TANK}, "F[3,3] tank.level >= 1", 2.0, MarkovBound(0.9, 0.8))
    tank, margin = alone.problem.bodies["tank"], 0.02 * np.sqrt(6 / 0.2)
    assert (tank.tube.at_step(level, 3), 3 - tank.input_high[0, 0]) == pytest.approx((margin,) * 2)

import math
from dataclasses import replace

import numpy as np
import pytest

from dpmtl_core.messages import ActivePlan, AgentState, AgentStatus, NoisyOutput
from dpmtl_core.scenario_file import load_scenario
from dpmtl_hub.hub import MEMORY, Hub

SCENARIO = load_scenario("private_start")
HEAD = ("run", SCENARIO.digest, "r1")
STAY = ActivePlan(
    *HEAD, "fleet", 0, (), np.zeros((30, 2)), np.zeros((31, 4)), *map(np.ones, (31, 31, 30, 30))
)


def report(step):
    output = np.random.default_rng(step + 100).normal(size=4)
    return NoisyOutput(*HEAD, step, output, 1.0, 0 if step > 0 else -1)


def heartbeat(step, plan=0):
    return AgentStatus(*HEAD, step, AgentState.RUNNING, step, plan, "fleet", 0.0, 1.0, True, "")


def last_estimate(*messages):
    hub = Hub(SCENARIO, "run", "r1")
    return [estimate for message in messages for estimate in hub.receive(message)][-1]


def test_standing_reports_are_averaged_with_the_prior():
    reports = [report(step) for step in range(-20, 1)]
    estimate, variance = last_estimate(*reports), 1 / (1 / 25 + 21)
    assert (estimate.step, estimate.reports) == (0, 21)
    np.testing.assert_allclose(estimate.covariance, np.diag([variance, variance, 0, 0]), atol=1e-12)
    np.testing.assert_allclose(estimate.state[:2], variance * sum(r.output[:2] for r in reports))


@pytest.mark.parametrize("seed", range(5))
def test_order_and_repeats_do_not_matter(seed):
    messages = [STAY, *map(report, range(-3, 12))]
    expected = last_estimate(*messages)
    estimate = last_estimate(*np.random.default_rng(seed).permutation(messages * 2))
    assert (estimate.step, estimate.reports) == (11, 15)
    np.testing.assert_allclose(estimate.state, expected.state, atol=1e-12)
    np.testing.assert_allclose(estimate.covariance, expected.covariance, atol=1e-12)


def test_a_gap_is_predicted_across_and_widens_the_covariance():
    heard = last_estimate(STAY, *map(report, range(8)))
    missed = last_estimate(STAY, *map(report, range(3)), heartbeat(7))
    assert (heard.step, missed.step) == (7, 7)
    assert np.linalg.eigvalsh(missed.covariance - heard.covariance).min() > -1e-12
    assert np.trace(missed.covariance) > 2 * np.trace(heard.covariance)


def test_no_estimate_is_given_along_a_plan_that_the_hub_has_not_seen():
    assert last_estimate(STAY, report(9), heartbeat(12, plan=10)).step == 9


@pytest.mark.parametrize(
    "change",
    [
        {"output": np.full(4, math.nan)},
        {"output": np.zeros(3)},
        {"sigma": 0.0},
        {"step": 31},
        {"step": 1},
        {"mission": "other"},
        {"scenario": "other"},
        {"agent": "r2"},
    ],
)
def test_a_report_that_is_unsound_foreign_or_too_late_changes_nothing(change):
    now = heartbeat(MEMORY + 5)
    estimate = last_estimate(STAY, now, replace(report(now.step), **change), now)
    assert estimate.reports == 0
    np.testing.assert_array_equal(estimate.covariance, last_estimate(STAY, now).covariance)


def test_a_robot_far_from_its_model_is_noticed_and_not_forgotten():
    before = [STAY, *map(report, range(-20, 5))]
    assert last_estimate(*before).consistent
    pushed = replace(report(5), output=np.array([12.0, 0, 0, 0]))
    assert not last_estimate(*before, pushed, *map(report, range(6, 30))).consistent


@pytest.mark.parametrize("departure", [(0.2, 0, 0, 0), (0, 0, 0.3, 0)])
def test_the_alarm_bears_the_allowed_departures_and_no_more(departure):
    """The reports are nearly exact, and the robot swings from side to side of its model."""
    agent = replace(SCENARIO.agents["r1"], start_sigma=0, tracking_error=0.2, velocity_error=0.3)
    scenario = replace(SCENARIO, agents={**SCENARIO.agents, "r1": agent})

    def is_consistent(times):
        hub = Hub(scenario, "run", "r1")
        hub.receive(replace(STAY, scenario=scenario.digest))
        for step in range(1, 20):
            output = times * (-1) ** (step // 2) * np.array(departure)
            (estimate,) = hub.receive(
                NoisyOutput("run", scenario.digest, "r1", step, output, 1e-3, 0)
            )
        return estimate.consistent

    assert is_consistent(1) and not is_consistent(3)

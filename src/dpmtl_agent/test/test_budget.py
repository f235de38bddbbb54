"""A robot's privacy over all of its missions."""

import math

import numpy as np
import pytest

from dpmtl_agent.budget import Budget
from dpmtl_agent.ledger import FileLedger, Overspent
from dpmtl_agent.noise import SeededMechanism
from dpmtl_core.messages import AgentState
from dpmtl_core.privacy import Privacy

TERMS = Privacy(1.0, 1e-5, 0.05)


@pytest.fixture
def mission(bench, tmp_path):
    """Opens a ledger, and lets the robot stand for some seconds with it."""

    def run(name, cap=math.inf, terms=TERMS, seconds=3, agent="r1"):
        ledger = FileLedger(tmp_path, name, agent, bench.scenario.digest, Budget(terms, cap))
        rig = bench(SeededMechanism(terms.sigma(), np.random.default_rng(0)), ledger)
        rig.wait(seconds)
        if seconds:
            ledger.close()
        return ledger, rig

    return run


def test_ten_runs_at_epsilon_1_spend_3_6(mission):
    totals = [mission(f"try.{number}")[0].total for number in range(10)]
    assert totals[0].epsilon == pytest.approx(1) and round(totals[-1].epsilon, 1) == 3.6
    assert "in 10 missions, this one included: epsilon 3.62, at delta 1e-05" in str(totals[-1])


@pytest.mark.slow
def test_the_total_agrees_with_dp_accounting():
    pld = pytest.importorskip("dp_accounting.pld.privacy_loss_distribution")
    random = np.random.default_rng(0)
    for sigmas in ([TERMS.sigma()] * 10, *(random.uniform(0.1, 1, n) for n in (1, 3, 6))):
        total = pld.identity(1e-3)
        for sigma in sigmas:
            one = pld.from_gaussian_mechanism(sigma, 0.05, value_discretization_interval=1e-3)
            total = total.compose(one)
        expected = total.get_epsilon_for_delta(1e-5)
        assert TERMS.total_epsilon(sigmas) == pytest.approx(expected, abs=2e-3)
    assert TERMS.total_epsilon([]) == TERMS.total_epsilon([1e9]) == 0


def test_only_this_robots_missions_that_reported_count_and_each_counts_once(mission):
    mission("silent", seconds=0)[0].close()
    mission("first", agent="r2")
    mission("first")
    assert mission("first")[0].total.missions == 1
    assert mission("second")[0].total.missions == 2


def test_a_mission_counts_with_the_noise_that_it_had(mission):
    mission("loose", terms=Privacy(4.0, 1e-5, 0.05))
    assert 4.1 < mission("tight")[0].total.epsilon < 4.3


def test_the_cap_stops_the_mission_that_would_pass_it(mission):
    for name in "abc":
        assert mission(name, cap=2)[1].reports
    with pytest.raises(Overspent, match=r"max_total_epsilon is 2.*epsilon 2\.15"):
        mission("d", cap=2)
    assert mission("c", cap=2)[0].total.missions == 3  # a restart spends nothing


def test_a_cap_of_one_missions_epsilon_allows_one_also_if_two_open_at_once(mission):
    late, rig = mission("late", cap=1, seconds=0)
    assert mission("early", cap=1)[1].reports
    rig.wait(3)
    late.close()
    assert rig.reports == [] and rig.robot.state == AgentState.HALTED
    assert rig.robot.detail == "its privacy budget is spent"


def test_a_ledger_that_cannot_be_read_is_named_and_stops_a_robot_with_a_cap(mission, tmp_path):
    (tmp_path / "old.r1.jsonl").write_text("not JSON\n")
    assert "old.r1.jsonl cannot be read" in str(mission("new")[0].total)
    with pytest.raises(Overspent, match=r"old\.r1\.jsonl cannot be read"):
        mission("newer", cap=100)

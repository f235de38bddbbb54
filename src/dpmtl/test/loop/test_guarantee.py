"""The certified probability against the closed loop, and what it gains over the paper's bound."""

import json
import math
from collections import Counter
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from dpmtl.cli import main
from dpmtl.loop import simulate
from dpmtl.studies.charts import tradeoff_chart
from dpmtl.studies.tradeoff import Edge, Row, Tradeoff, edge, with_privacy
from dpmtl.studies.verify import Ending, Verification, lower_bound, verify
from dpmtl_cloud import margins
from dpmtl_cloud.problem import Status
from dpmtl_core.scenario import Gain, MarkovBound
from dpmtl_core.scenario_file import load_scenario, parse_scenario
from dpmtl_core.tube import DiscTube

pytestmark = pytest.mark.slow

# The noise is a large part of every clearance here, so the margins are what keeps these true.
NOISY = """
version: 1
step: 1
period: 3
warmup: 2
workspace: {x: [-20, 20], y: [-20, 20]}
regions:
  goal: {center: [8, 0], size: [3, 3]}
  home: {center: [0, 0], size: [3, 3]}
  rock: {polygon: [[3, -2], [5, -2], [4, 0.5]]}
defaults:
  radius: 0.3
  max_accel: 4
  start_sigma: 0.3
  process_noise: 0.1
  privacy: {epsilon: 1, delta: 1.0e-5, adjacency: 0.1}
"""
CASES = {
    "round a rock": """
agents: {r1: {max_speed: 4}}
spec: F[0,7] in(r1, goal) & G !touches(r1, rock)
guarantee: {probability: 0.8}
""",
    "an undamped swap": """
agents: {r1: {gain: {velocity: 0}}, r2: {start: [8, 0], gain: {velocity: 0.3}}}
spec: F[0,7] in(r1, goal) & F[0,7] in(r2, home) & G !collision
guarantee: {probability: 0.7}
""",
    "a slow arrival": """
agents: {r1: {}}
spec: (r1.y <= 2 U[3,8] (in(r1, goal) & r1.vx <= 0.5))
guarantee: {probability: 0.5, between_steps: false}
""",
}


def noisy(name):
    return parse_scenario((NOISY + CASES[name]).encode())


@pytest.mark.parametrize("name", CASES)
def test_the_rate_is_not_below_the_certified_one_but_is_without_margins(name, monkeypatch):
    result = verify(noisy(name), 40, seed=1, jobs=1)
    assert result.holds
    assert result.satisfied / 40 >= result.certified

    def nothing(*arguments):
        horizon = arguments[4].stop
        return margins.Allowance(DiscTube.constant(0, horizon), np.zeros((horizon, 2)))

    monkeypatch.setattr(margins, "_gaussian", nothing)
    monkeypatch.setattr("dpmtl_agent.watchdog._TUBE_TOLERANCE", math.inf)  # fail by the formula
    result = verify(noisy(name), 80, seed=1, jobs=1)
    assert not result.holds
    assert result.endings[Ending.VIOLATED] + result.satisfied == 80


def test_verify_gives_the_same_counts_on_two_cores_as_on_one(tmp_path, capsys):
    path = tmp_path / "rock.yaml"
    path.write_text(NOISY + CASES["round a rock"])
    outputs = []
    for jobs in "12":
        assert main(["verify", str(path), "--runs=20", "--seed=3", "--jobs", jobs, "--json"]) == 0
        outputs.append(json.loads(capsys.readouterr().out))
    assert outputs[0] == outputs[1]
    assert (outputs[0]["runs"], outputs[0]["certified"]) == (20, 0.8)


@pytest.mark.parametrize(("held", "runs"), [(0, 10), (7, 10), (950, 1000), (1000, 1000)])
def test_the_confidence_bound_is_the_exact_binomial_one(held, runs):
    exact = stats.binomtest(held, runs, alternative="greater").proportion_ci(0.95).low
    assert lower_bound(held, runs, 0.95) == pytest.approx(exact)


def test_only_a_significant_shortfall_refutes_the_certified_figure():
    def holds(held, certified):
        return Verification(
            Counter({Ending.SATISFIED: held, Ending.STOPPED: 1000 - held}), certified
        ).holds

    assert [holds(890, 0.9), holds(860, 0.9), holds(999, None)] == [True, False, False]
    assert not Verification(Counter(), 0.9).holds
    seldom = Verification(Counter({Ending.SATISFIED: 46, Ending.NOT_STARTED: 54}), 0.99)
    assert (seldom.holds_if_started, seldom.holds) == (True, False)


def test_the_default_has_a_plan_where_the_papers_method_has_none():
    ours = load_scenario("private_start")
    papers = replace(ours, guarantee=MarkovBound(0.95, 0.95, between_steps=False))
    limit = edge(with_privacy(papers, calibration="classic"), "adjacency", time_limit=30)
    assert limit.proved
    assert limit.value == pytest.approx(2.32, rel=0.02)  # where β̂ reaches the zones' half-width
    record = simulate(with_privacy(ours, adjacency=3.1 * limit.value), seed=0, time_limit=60)
    assert record.completed
    assert record.verdict().satisfied


@pytest.mark.parametrize(("damping", "papers", "ours"), [(0, 3.31, 0.68), (2, 3.31, 0.67)])
def test_at_the_same_noise_and_probability_the_margins_are_those_in_the_docs(damping, papers, ours):
    scenario = load_scenario("private_start")
    agents = {name: replace(one, gain=Gain(1, damping)) for name, one in scenario.agents.items()}
    scenario = replace(scenario, agents=agents)
    markov = replace(scenario, guarantee=MarkovBound(0.977, 0.9895, between_steps=False))
    assert margins.certified_probability(markov) == pytest.approx(0.9005, abs=5e-4)
    found = [margins.largest_margin(one) for one in (markov, scenario)]
    assert found == pytest.approx([papers, ours], abs=0.005)


def test_a_flat_tradeoff_is_drawn_flat():
    rows = [
        Row(knob, value, 1.0, 0.38 + 1e-7 * value, Status.OPTIMAL, 1.2 + 1e-9 * value)
        for knob in ("adjacency", "epsilon")
        for value in (1.0, 2.0, 4.0)
    ]
    for axes in tradeoff_chart(Tradeoff(rows, Edge(None), Edge(None), False)).axes:
        low, high = axes.get_ylim()
        assert low == 0 and high > 1.05 * max(axes.lines[0].get_ydata())


def test_tradeoff_finds_the_edge_or_says_that_no_reports_are_needed(tmp_path, capsys):
    path = tmp_path / "stay.yaml"
    mission = (
        "agents: {r1: {start_sigma: %s}}\nspec: G[0,2] in(r1, home)\nguarantee: {probability: 0.9}"
    )
    path.write_text(NOISY + mission % 2)
    assert main(["tradeoff", str(path), "--out", str(tmp_path), "--json"]) == 0
    figures = json.loads(capsys.readouterr().out)
    at_edge = with_privacy(load_scenario(path), adjacency=figures["max_adjacency"])
    tube = margins.allowances(at_edge, margins.first_covariances(at_edge))["r1"].tube
    assert 1.47 < tube.position_between.max() <= 1.5
    assert figures["needs_reports"]
    assert (tmp_path / "tradeoff.png").read_bytes().startswith(b"\x89PNG")
    path.write_text(NOISY + mission % 0)
    assert main(["tradeoff", str(path), "--out", str(tmp_path)]) == 0
    text = capsys.readouterr().out
    assert "no limit" in text
    assert "needs no reports at all" in text


def test_the_case_study_holds_at_both_ends_with_the_reference_values(tmp_path, capsys):
    assert main(["case-study", "--out", str(tmp_path), "--json"]) == 0
    figures = json.loads(capsys.readouterr().out)
    strongest, weakest = figures["strongest"], figures["weakest"]
    assert (strongest["sigma"], weakest["sigma"]) == pytest.approx((0.995550, 0.524240), abs=1e-6)
    assert (strongest["mse"], strongest["margin"]) == pytest.approx((0.0561168, 1.549302), abs=1e-6)
    assert min(strongest["robustness"], weakest["robustness"]) > 0
    assert (tmp_path / "inputs.png").exists()


def test_a_seed_repeats_a_run_and_marks_it_as_not_private():
    scenario = noisy("round a rock")
    first, again, unseeded = (simulate(scenario, seed) for seed in (5, 5, None))
    assert first.truth == again.truth
    assert (first.private, unseeded.private) == (False, True)

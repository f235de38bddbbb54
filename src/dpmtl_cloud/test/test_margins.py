"""The tubes against closed forms, and against finely sampled errors."""

import math
from dataclasses import replace

import numpy as np
import pytest
from scipy import linalg, stats

from dpmtl_cloud import margins
from dpmtl_cloud.gaussian import ErrorLaw, Risks, share_risk
from dpmtl_cloud.missions import first_problem
from dpmtl_cloud.problem import Share
from dpmtl_core.errors import InputError
from dpmtl_core.linear import planar_robot
from dpmtl_core.scenario import GaussianBound
from dpmtl_core.scenario_file import load_scenario


def test_the_paper_scenario_has_theorem_ones_margin_and_a_whole_mission_figure():
    paper = load_scenario("paper")
    assert margins.largest_margin(paper) == pytest.approx(1.549302, abs=1e-6)
    assert margins.certified_probability(paper) == pytest.approx(1 - 3 * (1 - 0.95**2), abs=1e-5)
    east = np.array([1.0, 0, 0, 0])
    pair = [Share("r1", east), Share("r2", -east)]
    assert first_problem(paper).margin(pair, 5) == pytest.approx(math.sqrt(2) * 1.549302)


def test_theorem_one_uses_the_filters_own_covariance_when_that_is_worse():
    paper = load_scenario("paper")
    theorem = margins.markov_margin(paper, paper.guarantee, dict.fromkeys(paper.agents, np.eye(4)))
    assert theorem.beta == pytest.approx(8 / 0.05)


def test_the_risks_of_all_events_of_all_plans_add_up_to_the_total():
    risks, agents = share_risk(0.1, 3, 25, [0, 10, 20]), 3
    intervals = 25 + 15 + 5
    total = (intervals + 1) * risks.step + 3 * risks.start + intervals * risks.noise
    assert agents * total == pytest.approx(0.1)


def test_a_steps_radius_is_rayleighs():
    law = ErrorLaw.of(planar_robot(0, 1, 0), 1.0, np.diag([4.0, 4, 0, 0]), 5)
    factors = law.at_steps(2, Risks(1e-3, 1, 1))
    expected = stats.rayleigh.isf(1e-3) * 2 * np.abs(np.cos(np.arange(6)))
    np.testing.assert_allclose(np.linalg.norm(factors[:, 0], axis=1), expected)


def test_the_bound_between_steps_catches_a_peak_that_falls_between_them():
    law = ErrorLaw.of(planar_robot(0, 1, 0), 2.0, np.diag([1.0, 1, 0, 0]), 1)
    peak = law.between_steps([np.eye(4)[2:]], Risks(1, 0.01, 1))[0, 0] / stats.rayleigh.isf(0.01)
    assert 1 <= peak < 1.01  # |sin t| at t = π/2


@pytest.mark.parametrize(
    ("noise", "gains", "start"),
    [(0.3, (1, 2), 0), (0.05, (1, 0), 0.5), (0, (4, 1), 1), (0.2, (0, 0), 0.1)],
)
def test_sampled_errors_leave_the_tube_no_more_often_than_its_risk(noise, gains, start):
    system, steps, pieces, runs = planar_robot(noise, *gains), 4, 200, 2000
    law = ErrorLaw.of(system, 1.0, np.diag([start**2] * 2 + [0.0] * 2), steps)
    readouts = [np.eye(4)[:2], np.eye(4)[2:], system.gain[:1]]
    risks = Risks(step=0.1, start=0.1, noise=0.1 / steps)
    bounds = law.between_steps(readouts, risks)
    random, advance = np.random.default_rng(0), linalg.expm(system.closed_loop / pieces)
    error = np.pad(random.normal(0, start, (runs, 2)), ((0, 0), (0, 2)))
    worst = np.zeros(runs)
    for step in range(steps):
        for _ in range(pieces):
            error = (
                error @ advance.T + random.normal(0, pieces**-0.5, (runs, 2)) @ system.diffusion.T
            )
            for readout, bound in zip(readouts, bounds[step], strict=True):
                if bound:
                    worst = np.maximum(worst, np.linalg.norm(error @ readout.T, axis=1) / bound)
    allowed = 0.1 * (start > 0) + 0.1 * (noise > 0)
    assert stats.binomtest(int((worst > 1).sum()), runs, allowed, "greater").pvalue > 0.001
    assert np.quantile(worst, 1 - allowed) > 0.35  # and the tube is not absurdly wide
    radius = np.linalg.norm(law.at_steps(2, risks)[-1, 0])
    outside = int((np.linalg.norm(error[:, :2], axis=1) > radius).sum())
    assert stats.binomtest(outside, runs, risks.step).pvalue > 0.001


def test_the_inputs_keep_headroom_for_the_feedback_and_the_speed_its_margin():
    scenario = load_scenario("two_baxters")
    agent, body = scenario.agents["r1"], first_problem(scenario).bodies["r1"]
    deviation = math.sqrt(margins.first_covariances(scenario)["r1"][0, 0])
    assert body.input_high[0, 0] < agent.max_accel - 3 * agent.gain.position * deviation
    assert (body.speed_limit < agent.max_speed).all()


def test_an_error_that_explodes_is_refused():
    with pytest.raises(InputError, match="stabilising gain"):
        ErrorLaw.of(planar_robot(1, -100, 0), 1.0, np.eye(4), 100)


def test_a_higher_probability_needs_a_wider_margin():
    scenario = load_scenario("private_start")
    widths = [
        margins.largest_margin(replace(scenario, guarantee=GaussianBound(probability)))
        for probability in (0.5, 0.9, 0.999999)
    ]
    assert widths[0] < widths[1] < widths[2]

"""The filter against the Riccati solution, and against the error that it really makes."""

import itertools

import numpy as np
import pytest
from scipy import linalg, stats

from dpmtl_core.covariance import steady_state
from dpmtl_core.errors import InputError
from dpmtl_core.linear import LinearSystem, planar_robot
from dpmtl_hub.alarm import Alarm
from dpmtl_hub.bias import Bias
from dpmtl_hub.kalman import Belief

SYSTEMS = {
    "the paper's oscillator": planar_robot(0.05, 1, 0),
    "a damped robot": planar_robot(0.3, 1, 2),
    "one output of two states": LinearSystem(
        [[0, 1], [0.5, -0.2]], [[0], [1]], [[2, 0]], [[0.1, 0], [0, 0.4]], [[-1, -0.3]]
    ),
}


@pytest.mark.parametrize("system", SYSTEMS.values(), ids=SYSTEMS)
def test_the_covariance_converges_to_the_riccati_solution(system):
    sampled, (inputs, size) = system.sampled(1), system.gain.shape
    output = sampled.output_matrix
    belief = Belief(np.zeros(size), 25 * np.eye(size))
    for _ in range(400):
        prior = belief.predict(sampled, np.zeros(size), np.zeros(inputs))
        belief = prior.correct(sampled, np.zeros(len(output)), 0.8)
    riccati = linalg.solve_discrete_are(
        sampled.error_transition.T, output.T, sampled.process_covariance, 0.64 * np.eye(len(output))
    )
    np.testing.assert_allclose(prior.covariance, riccati, atol=1e-10)
    np.testing.assert_allclose(belief.covariance, steady_state(sampled, 0.8), atol=1e-10)


@pytest.mark.parametrize("system", SYSTEMS.values(), ids=SYSTEMS)
def test_the_sampled_error_has_the_filters_covariance(system):
    """The truth is integrated here in small Euler steps, with none of the filter's matrices."""
    random, runs, pieces = np.random.default_rng(1), 600, 400
    sampled, (inputs, size) = system.sampled(1), system.gain.shape
    truth, nominal = random.normal(size=(runs, size)), np.ones(size)
    beliefs = [Belief(np.zeros(size), np.eye(size))] * runs
    for step in range(6):
        push = random.normal(size=inputs)
        beliefs = [belief.predict(sampled, nominal, push) for belief in beliefs]
        for _ in range(pieces):
            applied = push + (truth - nominal) @ system.gain.T
            noise = random.normal(0, pieces**-0.5, (runs, system.diffusion.shape[1]))
            truth = truth + (truth @ system.dynamics.T + applied @ system.input_matrix.T) / pieces
            truth += noise @ system.diffusion.T
            nominal = nominal + (system.dynamics @ nominal + system.input_matrix @ push) / pieces
        if step != 3:  # a lost report
            outputs = random.normal(truth @ system.output_matrix.T, 0.8)
            beliefs = [b.correct(sampled, y, 0.8) for b, y in zip(beliefs, outputs, strict=True)]
    errors = truth - [belief.mean for belief in beliefs]
    whitened = np.linalg.solve(np.linalg.cholesky(beliefs[0].covariance), errors.T)
    np.testing.assert_allclose(whitened @ whitened.T / runs, np.eye(size), atol=0.2)
    assert stats.kstest((whitened**2).sum(axis=0), stats.chi2(size).cdf).pvalue > 0.001


def raised(surprises, risk, allowance=0.0):
    alarm = Alarm(4, len(surprises), risk)
    for surprise in surprises:
        alarm.test(surprise, np.array([allowance, 0.0]))
    return alarm.is_raised


def test_the_alarm_keeps_to_its_risk_and_sees_a_drift_that_no_one_report_shows():
    random = np.random.default_rng(2)
    assert 0 < sum(raised(random.normal(size=(30, 4)), 0.1) for _ in range(400)) <= 40
    drifting = random.normal([2.5, 0, 0, 0], 1, (16, 4))
    assert not any(raised([one], 1e-6) for one in drifting)
    assert raised(drifting, 1e-6)
    assert not raised(drifting, 1e-6, allowance=2.5)
    assert raised(drifting[:, ::-1], 1e-6, allowance=2.5)  # the velocity has its own


def test_a_report_with_no_noise_is_believed_unless_the_state_is_known_already():
    system = planar_robot(0, 1, 2).sampled(1)
    belief = Belief([0, 0, 0, 0], np.diag([4, 0, 0, 0])).correct(system, [1, 0, 0, 0], 0)
    for one in (belief, belief.correct(system, [1, 0, 0, 0], 0)):
        np.testing.assert_allclose(one.mean, [1, 0, 0, 0])
        np.testing.assert_allclose(one.covariance, 0, atol=1e-20)
    assert not Belief(np.ones(4), np.zeros((4, 4))).surprise(system, np.ones(4), 0).any()


@pytest.mark.parametrize(
    ("output", "sigma", "cause"),
    [([0, np.nan, 0, 0], 1, "4 finite"), ([0], 1, "4 finite"), ([0] * 4, np.nan, "sigma")],
)
def test_a_report_that_would_spoil_the_belief_is_refused(output, sigma, cause):
    with pytest.raises(InputError, match=cause):
        Belief(np.zeros(4), np.eye(4)).correct(planar_robot(0, 1, 2).sampled(1), output, sigma)


@pytest.mark.parametrize("gains", [(1, 2), (0.05, 0.1), (4, 0)])
def test_the_allowance_is_the_most_that_any_departures_do_to_an_innovation(gains):
    """Against the filter itself, on every extreme choice of departures in three reports."""
    system, sigma = planar_robot(0.1, *gains).sampled(1), 0.05

    def last_surprise(outputs):
        belief, bias = Belief(np.zeros(4), np.diag([1.0, 1, 0, 0])), Bias.at_start(0.2, 0.1)
        for output in outputs:
            belief, bias = belief.predict(system, np.zeros(4), np.zeros(2)), bias.predict(system)
            surprise = belief.surprise(system, output, sigma)
            allowance = bias.allowance(system, belief.covariance, sigma)
            bias = bias.correct(system, belief.covariance, sigma)
            belief = belief.correct(system, output, sigma)
        return np.abs(surprise[::2]), allowance

    corners = list(itertools.product([-0.2, 0.2], [0], [-0.1, 0.1], [0]))
    surprises, allowances = zip(
        *map(last_surprise, itertools.product(corners, repeat=3)), strict=True
    )
    np.testing.assert_allclose(np.max(surprises, axis=0), allowances[0])

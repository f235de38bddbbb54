import math

import numpy as np
import pytest
from scipy import integrate, linalg

from dpmtl_core.bisimulation import (
    bisimulation,
    mse_bounds,
    output_sigma,
    stabilising_gain,
    theorem_one,
)
from dpmtl_core.covariance import steady_state
from dpmtl_core.errors import InputError
from dpmtl_core.linear import LinearSystem, discretise_noise, planar_robot
from dpmtl_core.privacy import Privacy

STRONGEST = Privacy(math.log(6), 0.1, 1, "classic")
WEAKEST = Privacy(math.log(10), 0.4, 1, "classic")


def autonomous(dynamics):
    size = len(dynamics)
    return LinearSystem(dynamics, np.eye(size), np.eye(size), np.eye(size), np.zeros((size, size)))


def test_the_double_integrator_matches_its_closed_form():
    step, noise = 0.7, 0.3
    sampled = planar_robot(noise, 0, 0).sampled(step)
    axis = np.ix_([0, 2], [0, 2])
    np.testing.assert_allclose(sampled.transition[axis], [[1, step], [0, 1]], atol=1e-14)
    np.testing.assert_allclose(sampled.input_matrix[[0, 2], 0], [step**2 / 2, step])
    expected = noise**2 * np.array([[step**3 / 3, step**2 / 2], [step**2 / 2, step]])
    np.testing.assert_allclose(sampled.process_covariance[axis], expected)


@pytest.mark.parametrize("seed", range(5))
def test_the_process_covariance_is_its_integral(seed):
    random = np.random.default_rng(seed)
    dynamics, diffusion = random.normal(size=(3, 3)), random.normal(size=(3, 2))

    def integrand(time):
        moved = linalg.expm(dynamics * time) @ diffusion
        return moved @ moved.T

    transition, covariance = discretise_noise(dynamics, diffusion, 1.5)
    np.testing.assert_allclose(transition, linalg.expm(1.5 * dynamics), atol=1e-10)
    np.testing.assert_allclose(covariance, integrate.quad_vec(integrand, 0, 1.5)[0], atol=1e-8)


def test_a_stiff_system_does_not_overflow():
    assert discretise_noise(np.array([[-500.0]]), np.eye(1), 4)[1] == pytest.approx(1 / 1000)


def test_the_papers_case_study_has_the_reference_values():
    system = planar_robot(0.01, 1, 0)
    function, steady = bisimulation(system), steady_state(system.sampled(1), STRONGEST.sigma())
    np.testing.assert_array_equal(function.metric, np.eye(4))
    assert function.decay == 0
    assert 2 * np.trace(steady) == pytest.approx(0.0561168, abs=1e-7)
    for seconds, margin in ((10, 1.342247), (30, 1.549302)):
        theorem = theorem_one([function] * 2, [steady] * 2, seconds, 0.95, 0.95)
        assert (theorem.beta, theorem.alpha) == pytest.approx((1.122336, 4e-4), abs=1e-6)
        assert theorem.margin == pytest.approx(margin, abs=1e-6)


def test_the_scalar_steady_state_is_the_root_of_its_quadratic():
    sampled = autonomous([[0.0]]).sampled(2)  # a random walk with W = 2
    prior = 1 + math.sqrt(1 + 2 * 9)
    assert steady_state(sampled, 3) == pytest.approx(prior * 9 / (prior + 9))


@pytest.mark.parametrize("sigma", [1e3, 1e6, 1e9])
def test_an_undamped_loop_has_a_steady_state_however_noisy_its_reports(sigma):
    steady = steady_state(planar_robot(0.01, 1, 0).sampled(1), sigma)
    assert np.trace(steady) == pytest.approx(4 * sigma * math.sqrt(0.5e-4), rel=1e-3)


@pytest.mark.parametrize("unseen", [0, 0.1])
def test_an_unseen_mode_that_does_not_decay_has_no_steady_state(unseen):
    system = LinearSystem(np.diag([-1, unseen]), np.eye(2), [[1, 0]], np.eye(2), np.zeros((2, 2)))
    with pytest.raises(InputError, match="no steady state"):
        steady_state(system.sampled(1), 1)


@pytest.mark.parametrize(
    "dynamics",
    [
        [[0, 1], [-4, 0]],
        [[0, 1], [-0.5, -1.4]],
        [[-1, 10], [0, -1]],
        [[0, 1], [0, -1]],
        [[0, 3, 1, 0], [-1, 0, 0, 2], [0, 0, -1, 5], [0, 0, 0, -1]],
    ],
)
def test_the_bisimulation_function_meets_its_inequality(dynamics):
    system = autonomous(dynamics)
    function, loop = bisimulation(system), system.closed_loop
    metric = function.metric
    assert np.linalg.eigvalsh(metric)[0] == pytest.approx(1)
    residual = loop.T @ metric + metric @ loop + function.decay * metric
    assert np.linalg.eigvalsh(residual)[-1] == pytest.approx(0, abs=1e-7)
    assert function.growth == pytest.approx(np.trace(metric))
    state = np.arange(1.0, len(loop) + 1)
    later = linalg.expm(3 * loop) @ state
    assert function(later, 0 * state) <= function(state, 0 * state) * (1 + 1e-9)


@pytest.mark.parametrize("dynamics", [[[0.1]], [[0, 1], [0, 0]], [[-1, 0], [0, 1e-3]]])
def test_a_growing_error_has_no_bisimulation_function(dynamics):
    with pytest.raises(InputError, match="no bisimulation function"):
        bisimulation(autonomous(dynamics))


def test_the_stabilising_gain_of_a_double_integrator_is_the_textbook_one():
    gain = stabilising_gain([[0, 1], [0, 0]], [[0], [1]])
    np.testing.assert_allclose(gain, [[-1, -math.sqrt(3)]])
    with pytest.raises(InputError, match="cannot be stabilised"):
        stabilising_gain([[1, 0], [0, 1]], [[1], [0]])


def test_the_sensitivity_is_the_outputs_largest_singular_value():
    system = LinearSystem(-np.eye(2), np.eye(2), [[3, 4]], np.eye(2), np.zeros((2, 2)))
    assert output_sigma(system, STRONGEST) == pytest.approx(5 * 0.995550, abs=1e-5)


def test_the_mse_bounds_enclose_every_level_in_the_range():
    system = planar_robot(0.01, 0.5, 0.1)
    metric = bisimulation(system).metric
    low, high = mse_bounds(system, 1, [STRONGEST, WEAKEST], metric)
    assert 0 < low < high
    for epsilon, delta in np.random.default_rng(0).uniform([1.8, 0.1], [2.3, 0.4], (10, 2)):
        steady = steady_state(system.sampled(1), Privacy(epsilon, delta, 1, "classic").sigma())
        assert low <= np.trace(metric @ steady) <= high


def test_matrices_that_do_not_fit_are_named():
    with pytest.raises(InputError, match=r"gain must have shape \(2, 2\)"):
        LinearSystem(np.eye(2), np.eye(2), np.eye(2), np.eye(2), np.zeros((1, 2)))

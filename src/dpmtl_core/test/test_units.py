"""The same system in other units gives the same results, in those units."""

import numpy as np
import pytest
from scipy import linalg

from dpmtl_core.bisimulation import bisimulation, theorem_one
from dpmtl_core.covariance import corrected, square_root, steady_state, whitener
from dpmtl_core.errors import InputError
from dpmtl_core.linear import LinearSystem

SEEDS = range(12)


def example(seed):
    """A stable system of four states that is dense, triangular or a chain; and other units."""
    random = np.random.default_rng(seed)
    dense = random.normal(size=(4, 4))
    dynamics = [dense, np.triu(dense), np.eye(4, k=1)][seed % 3]
    dynamics = dynamics - (np.linalg.eigvals(dynamics).real.max() + 0.3) * np.eye(4)
    inputs, outputs = random.normal(size=(4, 1)), random.normal(size=(2, 4))
    diffusion = np.eye(4)[:, 3:] if seed % 3 == 2 else random.normal(size=(4, 4))
    system = LinearSystem(dynamics, inputs, outputs, diffusion, np.zeros((1, 4)))
    return system, 10 ** random.uniform(-9, 9, (4, 1))


def in_units(system, units):
    return LinearSystem(
        units * system.dynamics / units.T,
        units * system.input_matrix,
        system.output_matrix / units.T,
        units * system.diffusion,
        system.gain / units.T,
    )


def assert_same(covariance, units, expected):
    np.testing.assert_allclose(covariance / units / units.T, expected, rtol=1e-6, atol=1e-10)


@pytest.mark.parametrize("seed", SEEDS)
def test_the_discretisation_and_the_filter(seed):
    system, units = example(seed)
    usual, other = system.sampled(1.5), in_units(system, units).sampled(1.5)
    assert_same(other.process_covariance, units, usual.process_covariance)
    for name in ("transition", "error_transition"):
        back = getattr(other, name) / units * units.T
        np.testing.assert_allclose(back, getattr(usual, name), atol=1e-8)
    np.testing.assert_allclose(other.input_matrix / units, usual.input_matrix, atol=1e-8)
    assert_same(steady_state(other, 0.7), units, steady_state(usual, 0.7))


def test_a_small_slow_state_settles_beside_a_large_quick_one():
    rates, noise = np.array([-5.0, -1e-3]), np.array([1e6, 1e-6])
    system = LinearSystem(np.diag(rates), np.eye(2), [[1, 0]], np.diag(noise), np.zeros((2, 2)))
    variance = steady_state(system.sampled(1), 1.0)[1, 1]
    assert variance / (noise[1] ** 2 / (-2 * rates[1])) == pytest.approx(1)


@pytest.mark.parametrize("rank", [1, 3, 4])
@pytest.mark.parametrize("seed", range(4))
def test_the_square_root_and_the_whitener(seed, rank):
    factor, units = np.random.default_rng(seed).normal(size=(4, rank)), example(seed)[1]
    covariance = units * (factor @ factor.T) * units.T
    root, whiten = square_root(covariance), whitener(covariance)
    assert_same(root @ root.T, units, factor @ factor.T)
    spectrum = np.linalg.eigvalsh(whiten @ covariance @ whiten.T)
    np.testing.assert_allclose(spectrum, np.arange(4) >= 4 - rank, atol=1e-6)


def test_a_small_variance_across_two_large_states_is_not_dropped():
    large, small = np.array([1.0, 1.0]), np.array([1.0, -1.0])
    root = square_root(2e4**2 * np.outer(large, large) + 1e-4**2 * np.outer(small, small))
    assert 2e-4 <= np.linalg.norm(small @ root) < 2e-3


@pytest.mark.parametrize("seed", range(4))
def test_an_exact_report_conditions_the_gaussian(seed):
    factor, units = np.random.default_rng(seed).normal(size=(4, 4)), example(seed)[1]
    prior, twice = factor @ factor.T, np.eye(4)[[0, 1, 1]]
    expected = linalg.block_diag(np.zeros((2, 2)), np.linalg.inv(np.linalg.inv(prior)[2:, 2:]))
    assert_same(corrected(units * prior * units.T, twice, 0.0)[1], units, expected)


@pytest.mark.parametrize("seed", SEEDS)
def test_a_stable_system_has_a_bisimulation_function_and_an_unstable_one_has_none(seed):
    system, units = example(seed)
    function = bisimulation(in_units(system, units))
    metric = units * function.metric * units.T
    for state in np.random.default_rng(seed).normal(size=(20, 4)):
        later = linalg.expm(system.dynamics) @ state
        assert later @ metric @ later <= state @ metric @ state * (1 + 1e-9)
    theorem = theorem_one([function], [np.zeros((4, 4))], 1.0, 0.5, 0.5)
    assert theorem.margin == pytest.approx(np.sqrt(2 * function.growth))  # λ_min(M) is 1
    unstable = LinearSystem(**vars(system) | {"dynamics": system.dynamics + 0.31 * np.eye(4)})
    with pytest.raises(InputError, match="no bisimulation function"):
        bisimulation(in_units(unstable, units))


def test_slow_growth_is_growth_in_any_unit_of_time():
    with pytest.raises(InputError, match="no bisimulation function"):
        bisimulation(LinearSystem([[1e-10]], [[1]], [[1]], [[1]], [[0]]))

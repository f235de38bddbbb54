import math

import numpy as np
import pytest
from scipy import integrate, stats

from dpmtl_core.errors import InputError
from dpmtl_core.privacy import Privacy, achieved_delta, analytic_sigma, classic_sigma

LEVELS = [
    (math.log(6), 0.1, 0.995550, 0.780387),
    (math.log(10), 0.4, 0.524240, 0.435667),
    (1, 1e-5, 4.379070, 3.730632),
    (0.1, 1e-5, 42.765824, 30.749566),
]


@pytest.mark.parametrize(("epsilon", "delta", "classic", "analytic"), LEVELS)
def test_reference_values(epsilon, delta, classic, analytic):
    assert classic_sigma(epsilon, delta) == pytest.approx(classic, abs=1e-6)
    assert analytic_sigma(epsilon, delta) == pytest.approx(analytic, abs=1e-6)


def test_analytic_agrees_with_dp_accounting_and_never_exceeds_classic():
    accounting = pytest.importorskip("dp_accounting.gaussian_mechanism")
    random = np.random.default_rng(0)
    for epsilon, delta in 10 ** random.uniform([-2, -12], [1.5, -0.4], (60, 2)):
        sigma = analytic_sigma(epsilon, delta)
        assert sigma == pytest.approx(accounting.get_sigma_gaussian(epsilon, delta), rel=1e-6)
        assert sigma <= classic_sigma(epsilon, delta)


@pytest.mark.parametrize(("epsilon", "delta"), [level[:2] for level in LEVELS])
def test_analytic_meets_the_definition_exactly(epsilon, delta):
    sigma = analytic_sigma(epsilon, delta)

    def excess(x):
        return stats.norm.pdf(x, 1, sigma) - math.exp(epsilon) * stats.norm.pdf(x, 0, sigma)

    crossing = 0.5 + epsilon * sigma**2
    assert integrate.quad(excess, crossing, crossing + 12 * sigma)[0] == pytest.approx(delta, 1e-6)
    assert achieved_delta(epsilon, sigma) <= delta  # rounded to the private side


def test_sigma_grows_with_the_adjacency_and_the_output_gain():
    assert Privacy(1, 1e-5, 2).sigma(output_gain=3) == pytest.approx(6 * 3.730632)


@pytest.mark.parametrize(
    ("level", "cause"),
    [
        ((0, 0.1, 1), "epsilon"),
        ((math.nan, 0.1, 1), "epsilon"),
        ((1, 0.5, 1), "delta"),
        ((1, 0, 1), "delta"),
        ((1, 0.1, -1), "adjacency"),
        ((1, 0.1, 1, "exact"), "calibration"),
    ],
)
def test_a_level_out_of_range_is_refused(level, cause):
    with pytest.raises(InputError, match=cause):
        Privacy(*level)

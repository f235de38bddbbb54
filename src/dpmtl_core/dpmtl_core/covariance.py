"""The Kalman filter's covariance, which depends on when reports arrive but not on their values."""

from contextlib import suppress

import numpy as np

from dpmtl_core.arrays import Array
from dpmtl_core.errors import InputError
from dpmtl_core.linear import SampledSystem


def square_root(covariance: Array) -> Array:
    """L with LLᵀ = Σ, for a covariance that may be singular, or a stack of them."""
    values, vectors = np.linalg.eigh(covariance)
    values[values < 1e-14 * values[..., -1:]] = 0  # rounding, not variance
    return np.asarray(vectors * np.sqrt(np.maximum(values, 0))[..., np.newaxis, :])


def predicted(covariance: Array, system: SampledSystem, steps: int = 1) -> Array:
    """The covariance `steps` later with no report: ΦΣΦᵀ + W each step."""
    transition = system.error_transition
    for _ in range(steps):
        covariance = transition @ covariance @ transition.T + system.process_covariance
    return covariance


def innovation_covariance(covariance: Array, output_matrix: Array, sigma: float) -> Array:
    """CΣCᵀ + σ²I"""
    return output_matrix @ covariance @ output_matrix.T + sigma**2 * np.eye(len(output_matrix))


def corrected(covariance: Array, output_matrix: Array, sigma: float) -> tuple[Array, Array]:
    """The Kalman gain and the covariance after one report with noise σ, in Joseph's form."""
    innovation = innovation_covariance(covariance, output_matrix, sigma)
    gain = np.linalg.solve(innovation, output_matrix @ covariance).T
    keep = np.eye(len(covariance)) - gain @ output_matrix
    return gain, keep @ covariance @ keep.T + sigma**2 * gain @ gain.T


def steady_state(system: SampledSystem, sigma: float) -> Array:
    """The paper's Σ̄: the covariance just after a report, in the limit of the Riccati recursion.

    Each pass doubles the number of steps covered. SciPy's solver gives up on an undamped loop
    whose reports are very noisy, which is where a study of privacy goes.
    """
    output, transition = system.output_matrix, system.error_transition.T
    information, prior = output.T @ output / sigma**2, system.process_covariance
    with np.errstate(over="ignore", invalid="ignore"), suppress(np.linalg.LinAlgError):
        for _ in range(64):
            shrink = np.linalg.inv(np.eye(len(prior)) + information @ prior)
            growth = transition.T @ prior @ shrink @ transition
            information = information + transition @ shrink @ information @ transition.T
            prior, transition = prior + growth, transition @ shrink @ transition
            if np.abs(growth).max() <= 1e-14 * np.abs(prior).max() < np.inf:
                return corrected(prior, output, sigma)[1]
    raise InputError("the filter has no steady state: the outputs miss a mode that does not decay")

"""The Kalman filter's covariance, which depends on when reports arrive but not on their values."""

import numpy as np
from scipy.linalg import LinAlgError, solve_discrete_are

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
    """The paper's Σ̄: the covariance just after a report, from the Riccati equation."""
    output, transition = system.output_matrix, system.error_transition
    if not system.process_covariance.any() and max(abs(np.linalg.eigvals(transition))) < 1 + 1e-7:
        return np.zeros_like(transition)
    try:
        # Solved for Σ/σ², which keeps the equation well scaled for any noise.
        prior = sigma**2 * solve_discrete_are(
            transition.T, output.T, system.process_covariance / sigma**2, np.eye(len(output))
        )
    except (LinAlgError, ValueError) as error:
        raise InputError(
            "the filter has no steady state: a mode that does not decay is not seen in the "
            "outputs, or the reports are too noisy to tell"
        ) from error
    return corrected(prior, output, sigma)[1]

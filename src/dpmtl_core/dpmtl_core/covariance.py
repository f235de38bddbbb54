"""The Kalman filter's covariance, which depends on when reports arrive but not on their values."""

from contextlib import suppress
from functools import lru_cache

import numpy as np

from dpmtl_core.arrays import Array
from dpmtl_core.errors import InputError
from dpmtl_core.linear import SampledSystem
from dpmtl_core.units import correlations, deviations, reciprocal

_ROUNDING = 1e-15
"""How much of an eigenvalue of a correlation matrix rounding may hide, for each of its rows."""


def square_root(covariance: Array) -> Array:
    """L with LLᵀ = Σ, for a covariance that may be singular, or a stack of them.

    A variance that rounding may hide is kept, so that no margin leaves it out. Only a state whose
    own variance is 0 gets a row of zeros.
    """
    values, vectors = _spectrum(covariance)
    roots = np.sqrt(np.maximum(values, _ROUNDING * values.shape[-1]))
    return np.asarray(deviations(covariance)[..., np.newaxis] * _with_values(vectors, roots))


def whitener(covariance: Array) -> Array:
    """T such that Te has the covariance I, or 0 in any direction in which e does not vary."""
    return _whitener(np.asarray(covariance, dtype=float).tobytes(), len(covariance)).copy()


@lru_cache(maxsize=256)  # a filter asks several times a step, and soon for the same at every step
def _whitener(entries: bytes, size: int) -> Array:
    covariance = np.frombuffer(entries).reshape(size, size)
    values, vectors = _spectrum(covariance)
    roots = np.sqrt(np.where(values > _ROUNDING * size, values, 0.0))
    return _with_values(vectors, reciprocal(roots)) * reciprocal(deviations(covariance))


def _spectrum(covariance: Array) -> tuple[Array, Array]:
    """Of the correlations: those of Σ itself would lose a small state beside a large one."""
    values, vectors = np.linalg.eigh(np.clip(correlations(covariance), -1.0, 1.0))
    return values, vectors


def _with_values(vectors: Array, values: Array) -> Array:
    return np.asarray(vectors * values[..., np.newaxis, :] @ np.swapaxes(vectors, -1, -2))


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
    """The Kalman gain and the covariance after one report with noise σ, in Joseph's form.

    With σ = 0, an output that is already known exactly teaches nothing.
    """
    whiten = whitener(innovation_covariance(covariance, output_matrix, sigma))
    gain = (whiten @ output_matrix @ covariance).T @ whiten
    keep = np.eye(len(covariance)) - gain @ output_matrix
    return gain, keep @ covariance @ keep.T + sigma**2 * gain @ gain.T


def steady_state(system: SampledSystem, sigma: float) -> Array:
    """The paper's Σ̄: the covariance just after a report, in the limit of the Riccati recursion.

    Each pass doubles the number of steps covered. SciPy's solver gives up on an undamped loop
    whose reports are very noisy, which is where a study of privacy goes.
    """
    if not 0 < sigma < np.inf:
        raise InputError(f"a steady state needs a finite sigma above 0, not {sigma:g}")
    output, transition = system.output_matrix, system.error_transition.T
    information, prior = output.T @ output / sigma**2, system.process_covariance
    with np.errstate(over="ignore", invalid="ignore"), suppress(np.linalg.LinAlgError):
        for _ in range(64):
            shrink = np.linalg.inv(np.eye(len(prior)) + information @ prior)
            growth = transition.T @ prior @ shrink @ transition
            information = information + transition @ shrink @ information @ transition.T
            prior, transition = prior + growth, transition @ shrink @ transition
            if np.isfinite(prior).all() and (deviations(growth) <= 1e-7 * deviations(prior)).all():
                return corrected(prior, output, sigma)[1]
    raise InputError("the filter has no steady state: the outputs miss a mode that does not decay")

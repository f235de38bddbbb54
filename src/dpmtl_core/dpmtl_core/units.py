"""Scales that move with the units of the states, so that no tolerance depends on those units."""

import numpy as np

from dpmtl_core.arrays import Array


def reciprocal(scales: Array) -> Array:
    """1/s for each scale, and 0 where the scale is 0."""
    return np.asarray(np.divide(1.0, scales, out=np.zeros_like(scales), where=scales > 0))


def deviations(covariance: Array) -> Array:
    """Each state's standard deviation, for a covariance or a stack of them."""
    return np.asarray(np.sqrt(np.maximum(np.diagonal(covariance, axis1=-2, axis2=-1), 0.0)))


def correlations(covariance: Array) -> Array:
    """The covariance in units of `deviations`. A state that is known exactly gets zeros."""
    inverse = reciprocal(deviations(covariance))
    return np.asarray(covariance * inverse[..., :, np.newaxis] * inverse[..., np.newaxis, :])


def fastest_rate(dynamics: Array) -> float:
    """The spectral radius of |A|: the least that any choice of units can make ‖A‖∞."""
    return float(np.abs(np.linalg.eigvals(np.abs(dynamics))).max())


def propagated(sizes: Array, dynamics: Array, rate: float) -> Array:
    """The least scales, none below `sizes`, in which no entry of A exceeds `rate`.

    `rate` is at least `fastest_rate`. A state that nothing of any size drives gets 0.
    """
    for _ in range(len(sizes)):
        sizes = np.maximum(sizes, (np.abs(dynamics) * sizes).max(axis=1) / rate)
    return sizes

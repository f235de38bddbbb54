"""The time-varying Kalman filter, for any linear agent that follows a known plan."""

from dataclasses import dataclass

import numpy as np

from dpmtl_core.arrays import Array
from dpmtl_core.covariance import corrected, innovation_covariance, predicted, whitener
from dpmtl_core.errors import InputError
from dpmtl_core.linear import SampledSystem


@dataclass(frozen=True, eq=False)
class Belief:
    """The estimate x̂, and the covariance of x − x̂."""

    mean: Array
    covariance: Array

    def __post_init__(self) -> None:
        for name in ("mean", "covariance"):
            object.__setattr__(self, name, np.asarray(getattr(self, name), dtype=float))

    def predict(self, system: SampledSystem, nominal: Array, nominal_input: Array) -> "Belief":
        """One step later, for an agent that drives u* + K(x − x*) from x* = `nominal`."""
        mean = system.advance(self.mean, nominal, nominal_input)
        return Belief(mean, predicted(self.covariance, system))

    def correct(self, system: SampledSystem, output: Array, sigma: float) -> "Belief":
        """After a report with noise σ, which may be 0."""
        innovation = self._innovation(system, output, sigma)
        gain, covariance = corrected(self.covariance, system.output_matrix, sigma)
        return Belief(self.mean + gain @ innovation, covariance)

    def surprise(self, system: SampledSystem, output: Array, sigma: float) -> Array:
        """The report's innovation, whitened: N(0, I) and independent while the model holds."""
        innovation = self._innovation(system, output, sigma)
        spread = innovation_covariance(self.covariance, system.output_matrix, sigma)
        return whitener(spread) @ innovation

    def _innovation(self, system: SampledSystem, output: Array, sigma: float) -> Array:
        expected, reported = system.output_matrix @ self.mean, np.asarray(output, dtype=float)
        if reported.size != expected.size or not np.isfinite(reported).all():
            raise InputError(
                f"a report must be {len(expected)} finite numbers, one for each output"
            )
        if not 0 <= sigma < np.inf:
            raise InputError(f"sigma must be a finite number, 0 or more, not {sigma:g}")
        return np.asarray(reported.reshape(expected.shape) - expected)

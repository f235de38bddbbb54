"""The time-varying Kalman filter, for any linear agent that follows a known plan."""

from dataclasses import dataclass

import numpy as np

from dpmtl_core.arrays import Array
from dpmtl_core.covariance import corrected, innovation_covariance, predicted
from dpmtl_core.linear import SampledSystem


@dataclass(frozen=True, eq=False)
class Belief:
    """The estimate x̂, and the covariance of x − x̂."""

    mean: Array
    covariance: Array

    def predict(self, system: SampledSystem, nominal: Array, nominal_input: Array) -> "Belief":
        """One step later, for an agent that drives u* + K(x − x*) from x* = `nominal`."""
        mean = system.advance(self.mean, nominal, nominal_input)
        return Belief(mean, predicted(self.covariance, system))

    def correct(self, system: SampledSystem, output: Array, sigma: float) -> "Belief":
        """After a report with noise σ."""
        gain, covariance = corrected(self.covariance, system.output_matrix, sigma)
        return Belief(self.mean + gain @ (output - system.output_matrix @ self.mean), covariance)

    def surprise(self, system: SampledSystem, output: Array, sigma: float) -> Array:
        """The report's innovation, whitened: N(0, I) and independent while the model holds."""
        spread = innovation_covariance(self.covariance, system.output_matrix, sigma)
        innovation = output - system.output_matrix @ self.mean
        return np.linalg.solve(np.linalg.cholesky(spread), innovation)

"""How much of a robot's innovations its allowed tracking error can explain.

A base's departure from its model is in each report, and through the earlier reports in the
estimate too. The filter is linear and treats both axes alike, so the most that it can make of
bounded departures is the sum of the sizes of its responses to each.
"""

from dataclasses import dataclass

import numpy as np

from dpmtl_core.arrays import Array
from dpmtl_core.covariance import corrected, innovation_covariance, whitener
from dpmtl_core.linear import SampledSystem

_FORGOTTEN = 1e-12  # m or m/s


@dataclass(frozen=True, eq=False)
class Bias:
    """What a planar robot's departures from its model may have done to its estimate."""

    departures: Array
    """Two columns: the largest departure in x, and the largest in vx."""
    responses: Array
    """A column for each of those in each past report: what it has added to the estimate."""

    @classmethod
    def at_start(cls, tracking_error: float, velocity_error: float) -> "Bias":
        """A robot that stands has not departed from its model yet."""
        return cls(np.eye(4)[:, ::2] * [tracking_error, velocity_error], np.zeros((4, 0)))

    def predict(self, system: SampledSystem) -> "Bias":
        """One step later."""
        responses = system.error_transition @ self.responses
        return Bias(self.departures, responses[:, np.abs(responses).max(axis=0) > _FORGOTTEN])

    def correct(self, system: SampledSystem, covariance: Array, sigma: float) -> "Bias":
        """After a report with noise σ, which reached a filter with this covariance."""
        if not self.departures.any():
            return self
        gain = corrected(covariance, system.output_matrix, sigma)[0]
        before = np.hstack([self.responses, np.zeros((4, 2))])
        return Bias(self.departures, before + gain @ self._innovations)

    def allowance(self, system: SampledSystem, covariance: Array, sigma: float) -> Array:
        """The most that they add to that report's whitened position, and to its velocity."""
        whiten = whitener(innovation_covariance(covariance, system.output_matrix, sigma))
        return np.asarray(np.abs(whiten @ self._innovations).sum(axis=1)[::2])

    @property
    def _innovations(self) -> Array:
        return np.hstack([-self.responses, self.departures])

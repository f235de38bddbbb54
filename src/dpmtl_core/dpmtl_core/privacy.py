"""How much Gaussian noise (ε, δ)-differential privacy needs."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache
from typing import Literal

from scipy.special import log_ndtr, ndtri

from dpmtl_core.errors import InputError

Calibration = Literal["analytic", "classic"]


@dataclass(frozen=True)
class Privacy:
    """(ε, δ) for trajectories within `adjacency` (the paper's ν) in ℓ2 over the whole run."""

    epsilon: float
    delta: float
    adjacency: float
    calibration: Calibration = "analytic"

    def __post_init__(self) -> None:
        for name, value in (("epsilon", self.epsilon), ("adjacency", self.adjacency)):
            if not 0 < value < math.inf:
                raise InputError(f"{name} must be above 0, not {value:g}")
        if not 0 < self.delta < 0.5:
            raise InputError(f"delta must be above 0 and below 0.5, not {self.delta:g}")
        if self.calibration not in ("analytic", "classic"):
            raise InputError(f"calibration must be analytic or classic, not '{self.calibration}'")

    def sigma(self, output_gain: float = 1.0) -> float:
        """The noise on each output. The sensitivity is ‖C‖ν, with ‖C‖ = `output_gain`."""
        unit = analytic_sigma if self.calibration == "analytic" else classic_sigma
        return output_gain * self.adjacency * unit(self.epsilon, self.delta)

    def total_epsilon(self, sigmas: Iterable[float]) -> float:
        """The least ε, at this δ, of several runs with these σ that each differ by `adjacency`.

        Gaussian releases compose exactly, also if each depends on the last (Dong, Roth and Su
        2022): together they are one release whose (ν/σ)² is the sum of theirs.
        """
        ratio = math.hypot(*(self.adjacency / sigma for sigma in sigmas))
        if not ratio or achieved_delta(0.0, 1 / ratio) <= self.delta:
            return 0.0
        low, high = 0.0, ratio * (ratio / 2 - float(ndtri(self.delta)))
        while high - low > 1e-12 * high:
            middle = (low + high) / 2
            is_enough = achieved_delta(middle, 1 / ratio) <= self.delta
            low, high = (low, middle) if is_enough else (middle, high)
        return high


def classic_sigma(epsilon: float, delta: float) -> float:
    """The paper's Lemma 1 for sensitivity 1: σ = (ι + √(ι² + 2ε)) / 2ε, with ι = Q⁻¹(δ)."""
    iota = -float(ndtri(delta))
    return (iota + math.sqrt(iota**2 + 2 * epsilon)) / (2 * epsilon)


@cache
def analytic_sigma(epsilon: float, delta: float) -> float:
    """The least σ for sensitivity 1 (Balle and Wang 2018). Bisection ends on the private side."""
    low, high = 0.0, classic_sigma(epsilon, delta)
    while high - low > 1e-12 * high:
        middle = (low + high) / 2
        low, high = (low, middle) if achieved_delta(epsilon, middle) <= delta else (middle, high)
    return high


def achieved_delta(epsilon: float, sigma: float) -> float:
    """The exact δ of the Gaussian mechanism for sensitivity 1: Φ(1/2σ − εσ) − e^ε Φ(−1/2σ − εσ)."""
    first = float(log_ndtr(0.5 / sigma - epsilon * sigma))
    second = epsilon + float(log_ndtr(-0.5 / sigma - epsilon * sigma))
    return -math.exp(first) * math.expm1(min(0.0, second - first))

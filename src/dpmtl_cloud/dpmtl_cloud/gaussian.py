"""Tubes from the exact Gaussian law of the error. docs/guarantee.md gives the argument.

Under a plan, the error is e(t) = Φ(t)e₀ + n(t): the filter's error at take-over, carried by the
closed loop, plus the process noise since. Three kinds of event bound it, each an ellipsoid whose
probability is a χ² tail. None depends on the plan, so they cover any half-plane that a plan
chooses after seeing the reports.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.linalg import expm
from scipy.special import chdtri

from dpmtl_core.arrays import Array
from dpmtl_core.covariance import square_root
from dpmtl_core.errors import InputError
from dpmtl_core.linear import LinearSystem, discretise_noise

STEP_SHARE, START_SHARE, NOISE_SHARE = 0.5, 0.35, 0.15
"""How a mission's risk is divided among the three kinds of event."""

_PIECE = 0.5  # ‖A + BK‖ × the seconds that one noise event covers
_GRID = 0.1  # ‖A + BK‖ × the seconds between the points at which a sweep is evaluated
_STIFFEST = 2000.0


@dataclass(frozen=True)
class Risks:
    """The probability allowed to each event, for one agent under one plan."""

    step: float
    """That the coordinates which the formula reads leave their ellipsoid at one step."""
    start: float
    """That e₀ is outside its ellipsoid."""
    noise: float
    """That n(t) leaves its ellipsoid at some time in one interval between steps."""


def share_risk(total: float, agents: int, horizon: int, take_overs: Sequence[int]) -> Risks:
    """Divide `total` over every agent, every plan that may be made, and every step left to it."""
    intervals = sum(horizon - step for step in take_overs)
    return Risks(
        step=STEP_SHARE * total / (agents * (intervals + 1)),
        start=START_SHARE * total / (agents * len(take_overs)),
        noise=NOISE_SHARE * total / (agents * max(intervals, 1)),
    )


@dataclass(frozen=True, eq=False)
class ErrorLaw:
    """The error of one agent over the steps of one plan, as factors L with covariance LLᵀ."""

    system: LinearSystem
    step: float
    carried: Array
    """Of Φ(t)e₀, at each step."""
    noise: Array
    """Of n(t), at each step."""

    @classmethod
    def of(cls, system: LinearSystem, step: float, covariance: Array, steps: int) -> "ErrorLaw":
        """The law for `steps` steps after a take-over with this covariance."""
        if np.linalg.norm(system.closed_loop, 2) * step > _STIFFEST:
            raise InputError("the closed loop is too fast for the step; lower the gain or the step")
        transition, added = discretise_noise(system.closed_loop, system.diffusion, step)
        carried, noise = [square_root(covariance)], [np.zeros_like(added)]
        with np.errstate(over="ignore", invalid="ignore"):
            for _ in range(steps):
                carried.append(transition @ carried[-1])
                noise.append(transition @ noise[-1] @ transition.T + added)
        if not max(np.abs(carried[-1]).max(), np.abs(noise[-1]).max()) < 1e100:
            raise InputError("the error grows without bound; choose a stabilising gain")
        return cls(system, step, np.array(carried), square_root(np.array(noise)))

    def at_steps(self, coordinates: int, risks: Risks) -> Array:
        """For each step, L with |c·e| ≤ |Lᵀc| for all c on a fixed set of that many coordinates."""
        both = np.concatenate([self.carried, self.noise], axis=2)
        return _radius(coordinates, risks.step) * both

    def between_steps(self, readouts: Sequence[Array], risks: Risks) -> Array:
        """Bounds on |G·e(t)| throughout each interval: a row for each, a column for each G.

        n(t) = Φ(t − T)·m(t), where m has independent symmetric increments and m(T) = n(T). By
        Lévy's inequality, m leaves an ellipsoid before T at most twice as often as n(T) is
        outside it. The covariance of n only grows, so that at the interval's end serves all of it.
        """
        loop = self.system.closed_loop
        pieces = max(1, math.ceil(np.linalg.norm(loop, 2) * self.step / _PIECE))
        rank = int(np.count_nonzero(self.carried[0].any(axis=0)))
        carried = _sweep(loop, self.step, self.carried[:-1], readouts)
        noise = _sweep(-loop, self.step / pieces, self.noise[1:], readouts)
        return (
            _radius(rank, risks.start) * carried
            + _radius(len(loop), risks.noise / (2 * pieces)) * noise
        )


def _radius(dimensions: int, risk: float) -> float:
    """The r with P(χ² > r²) = risk."""
    return math.sqrt(chdtri(dimensions, risk)) if dimensions else 0.0


def largest_gain(matrices: Array) -> Array:
    """The largest singular value of each matrix in a stack."""
    squares = matrices @ np.swapaxes(matrices, -1, -2)
    return np.asarray(np.sqrt(np.maximum(np.linalg.eigvalsh(squares)[..., -1], 0)))


def _sweep(dynamics: Array, seconds: float, factors: Array, readouts: Sequence[Array]) -> Array:
    """Upper bounds on ‖G·exp(At)·L‖ over 0 ≤ t ≤ seconds, for each L (rows) and G (columns).

    Between grid points d apart, a curve is within d²/8 times its second derivative of its chord.
    """
    speed = float(np.linalg.norm(dynamics, 2))
    points = max(8, math.ceil(speed * seconds / _GRID))
    gap = seconds / points
    advance = expm(dynamics * gap)
    bounds, size = np.zeros((len(factors), len(readouts))), np.zeros(len(factors))
    for _ in range(points + 1):
        size = np.maximum(size, np.linalg.norm(factors, axis=(1, 2)))
        bounds = np.maximum(bounds, np.column_stack([largest_gain(g @ factors) for g in readouts]))
        factors = advance @ factors
    bends = [np.linalg.norm(readout @ dynamics @ dynamics, 2) for readout in readouts]
    return bounds + gap**2 / 8 * math.exp(speed * gap) * np.outer(size, bends)

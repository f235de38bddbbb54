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
_FORGOTTEN = 1e-16  # the size of Φ(t) from which the law changes by less than rounding
_BATCH = 50_000  # matrices in one array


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
    """The error of one agent over the steps of one plan, as factors L with covariance LLᵀ.

    A damped loop soon forgets its start. The factors end there, and the last serves for the rest,
    so a long plan costs no more than a short one. The states must be in comparable units.
    """

    system: LinearSystem
    step: float
    steps: int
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
        flows = np.array([np.eye(len(transition)), transition])
        with np.errstate(over="ignore", invalid="ignore"):
            while len(flows) <= steps and np.abs(flows[-2]).max() > _FORGOTTEN:
                flows = np.concatenate([flows, flows[-1] @ flows[1:]])
            flows = flows[: steps + 1]
            carried = flows @ square_root(covariance)
            noise = np.zeros_like(flows)
            noise[1:] = np.cumsum(flows[:-1] @ added @ np.swapaxes(flows[:-1], 1, 2), axis=0)
        if not (np.abs(carried).max() < 1e100 and np.abs(noise).max() < 1e100):
            raise InputError("the error grows without bound; choose a stabilising gain")
        return cls(system, step, steps, carried, square_root(noise))

    def at_steps(self, coordinates: int, risks: Risks) -> Array:
        """For each step, L with |c·e| ≤ |Lᵀc| for all c on a fixed set of that many coordinates."""
        return _prolonged(_radius(coordinates, risks.step) * self._whole, self.steps + 1)

    def radii_at_steps(self, readout: Array, risks: Risks) -> Array:
        """For each step, a bound on |G·e|."""
        radii = _radius(len(readout), risks.step) * _largest_gain(
            np.moveaxis(readout @ self._whole, 0, 2)
        )
        return _prolonged(radii, self.steps + 1)

    @property
    def _whole(self) -> Array:
        return np.concatenate([self.carried, self.noise], axis=2)

    def between_steps(self, readouts: Sequence[Array], risks: Risks) -> Array:
        """Bounds on |G·e(t)| throughout each interval: a row for each, a column for each G.

        n(t) = Φ(t − T)·m(t), where m has independent symmetric increments and m(T) = n(T). By
        Lévy's inequality, m leaves an ellipsoid before T at most twice as often as n(T) is
        outside it. The covariance of n only grows, so that at the interval's end serves all of it.
        """
        loop = self.system.closed_loop
        pieces = max(1, math.ceil(np.linalg.norm(loop, 2) * self.step / _PIECE))
        rank = int(np.count_nonzero(self.carried[0].any(axis=1)))
        carried = _sweep(loop, self.step, self.carried[:-1], readouts)
        noise = _sweep(-loop, self.step / pieces, self.noise[1:], readouts)
        bounds = _radius(rank, risks.start) * carried
        bounds += _radius(len(loop), risks.noise / (2 * pieces)) * noise
        return _prolonged(bounds, self.steps)


def _prolonged(rows: Array, length: int) -> Array:
    return rows[np.minimum(np.arange(length), len(rows) - 1)]


def _radius(dimensions: int, risk: float) -> float:
    """The r with P(χ² > r²) = risk."""
    return math.sqrt(chdtri(dimensions, risk)) if dimensions else 0.0


def _largest_gain(matrices: Array) -> Array:
    """The largest singular value of each matrix. The first two axes are the matrices' own."""
    squares = np.einsum("ik...,jk...->ij...", matrices, matrices)
    if len(matrices) <= 2:  # in closed form, which is ten times as fast
        first, last = squares[0, 0], squares[-1, -1]
        across = squares[0, 1] if len(matrices) == 2 else 0.0
        largest = (first + last) / 2 + np.hypot((first - last) / 2, across)
    else:
        largest = np.maximum(np.linalg.eigvalsh(np.moveaxis(squares, (0, 1), (-2, -1)))[..., -1], 0)
    return np.asarray(np.sqrt(largest))


def _sweep(dynamics: Array, seconds: float, factors: Array, readouts: Sequence[Array]) -> Array:
    """Upper bounds on ‖G·exp(At)·L‖ over 0 ≤ t ≤ seconds, for each L (rows) and G (columns).

    Between grid points d apart, a curve is within d²/8 times its second derivative of its chord.
    """
    speed = float(np.linalg.norm(dynamics, 2))
    points = max(8, math.ceil(speed * seconds / _GRID))
    gap = seconds / points
    advance, flows = expm(dynamics * gap), [np.eye(len(dynamics))]
    for _ in range(points):
        flows.append(advance @ flows[-1])
    bounds, size = np.zeros((len(factors), len(readouts))), np.zeros(len(factors))
    batch = max(1, _BATCH // max(len(factors), 1))
    for first in range(0, len(flows), batch):
        some = np.array(flows[first : first + batch])
        moved = np.einsum("tij,sjk->ikts", some, factors, order="C", optimize=True)
        size = np.maximum(size, np.linalg.norm(moved, axis=(0, 1)).max(axis=0))
        gains = [_largest_gain(np.tensordot(one, moved, 1)).max(axis=0) for one in readouts]
        bounds = np.maximum(bounds, np.column_stack(gains))
    bends = [np.linalg.norm(readout @ dynamics @ dynamics, 2) for readout in readouts]
    return bounds + gap**2 / 8 * math.exp(speed * gap) * np.outer(size, bends)
